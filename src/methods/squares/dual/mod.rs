//! Methods on the dual of a fit whose penalty is strongly convex.
//!
//! | files | hold |
//! |---|---|
//! | `function` | the dual function F, and the x that a dual point gives |
//! | `newton`, `engine` | the Hessian of F, and the switch between L-BFGS and Newton's method |
//! | `driver` | runs any [`DualMethod`](crate::methods::dual::DualMethod) on F |
//! | `row_action` | runs `coordinate_ascent` or `row_scaling`, which update one multiplier at a time |

pub(crate) mod coordinate_ascent;
pub(crate) mod driver;
mod engine;
pub(crate) mod function;
mod newton;
pub(crate) mod row_action;
pub(crate) mod row_scaling;
