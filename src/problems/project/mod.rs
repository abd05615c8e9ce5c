//! The projection of a prior onto linear and conic constraints.
//!
//! Each file uses only those before it in this table.
//!
//! | file | its job |
//! |---|---|
//! | `description` | the problem as the host gives it, and the checks of its input |
//! | `terms`, `summary` | the divergence and the bounds of each variable; properties of all columns |
//! | `rows` | the target, scale and residual of each constraint |
//! | `pass`, `matrix_free`, `all_reduce`, `sweep` | a pass over the matrix, which may be stored, known by its products, or sharded |
//! | `dual` | the dual function, its gradient, Hessian and Lipschitz constant |
//! | `presolve` | row scaling and forcing rows |
//! | `farkas` | the search for a certificate of infeasibility |
//! | `portfolio` | the methods of `auto`, and when to switch between them |
//! | `state` | the solver's fields and their layout |
//! | `step`, `setup`, `sharding` | the phases of a solve |
//! | `solver`, `outputs` | the public verbs, and the loop over the phases |

mod all_reduce;
mod description;
mod dual;
mod farkas;
mod matrix_free;
mod outputs;
mod pass;
mod portfolio;
mod presolve;
mod rows;
mod setup;
mod sharding;
mod solver;
mod state;
mod step;
mod summary;
mod sweep;
mod terms;

#[cfg(feature = "capi")]
pub(crate) use description::MATRICES;
pub use description::{Divergence, Project};
pub use state::ProjectSolver;
