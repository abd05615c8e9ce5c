//! Linear differential games, solved through the multipliers of their end states (Dvurechensky,
//! Nesterov and Spokoiny, 2015).

mod check;
mod description;
mod flow;
mod newton;
mod payoff;
mod player;
mod retained;
mod side;
mod solver;
mod start;

pub use description::{Game, RunningCost};
pub use player::Player;
pub use solver::{GameSolver, GameSummary};
