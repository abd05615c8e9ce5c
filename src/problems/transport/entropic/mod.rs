//! Sinkhorn's method and the default: L-BFGS on the semi-dual in a trust region, preconditioned by
//! its Hessian, under ε-scaling. docs/default-method.md has the mathematics.
//!
//! - `engine` is the main loop. It climbs any `dual`, and takes its decisions from the `controller`,
//!   which has the `schedule` of γ and the convergence `monitor`.
//! - `semi_dual` is the dual of one transport problem. It is made of the `gradient`, the `defects` of
//!   an f32 kernel, the `accelerator` with its `lbfgs` and `preconditioner`, and the `refinement`.
//! - `solve` joins the two as [`Entropic`], for other solvers to drive.

mod accelerator;
mod controller;
mod defects;
mod dual;
mod engine;
mod gradient;
mod lbfgs;
mod monitor;
mod preconditioner;
mod refinement;
mod schedule;
mod semi_dual;
mod setup;
mod solve;

pub(super) use controller::Outcome;
pub(super) use defects::Defects;
pub(super) use dual::{Dual, Movement, set_plan};
pub(super) use engine::Engine;
pub(super) use lbfgs::{Evaluation, Space, TrustRegionLbfgs};
pub(super) use preconditioner::GridCorrection;
pub(super) use schedule::{Schedule, typical_cost};
pub(super) use setup::Setup;
pub(super) use solve::{Entropic, Settings};
