//! Linear differential games, solved through the multipliers of their end states (Dvurechensky,
//! Nesterov and Spokoiny, 2015). Each file uses only those above it.
//!
//! | files | hold |
//! |---|---|
//! | `player`, `description`, `retained` | what the host poses, and what a solver keeps of it |
//! | `transition`, `end_state` | a player's transition matrices, and its end state as a function of its controls |
//! | `payoff` | the built-in costs |
//! | `state` | the fields of the solver |
//! | `check`, `newton` | the certificate, and Newton's method |
//! | `start`, `solver` | the layout and the steps |

mod check;
mod description;
mod end_state;
mod newton;
mod payoff;
mod player;
mod retained;
mod solver;
mod start;
mod state;
mod transition;

pub use description::{Game, RunningCost};
pub use player::Player;
pub use solver::GameSummary;
pub use state::GameSolver;
