//! Methods for the penalised fit: minimise P(x) = ½‖Ax − b‖² + g(x).
//!
//! Throughout, r = Ax − b and w = Aᵀr. These methods use the structure of the squares, so they
//! work on the matrix directly. Each is a [`Fitter`](fit::Fitter), by itself or through one of three drivers:
//!
//! | driver | what it adds | its methods |
//! |---|---|---|
//! | `primal` | the duality gap of x | `working_set`, `conjugate`, `composite_fgm`, `fista`, `strong_entropy`, `coordinate`, `approx` |
//! | `smooth` | the dual function, to any [`DualMethod`](super::dual::DualMethod) | L-BFGS, the dual FGMs, `second_order` |
//! | `by_rows` | the figures of a dual point | `dual_ascent`, `row_scaling` |
//!
//! `relay` lets a primal and a dual method take turns, and `sharded` runs two on some of the columns.
//! `doubling`, `noise` and `sides` each solve a sequence of fits, and `mirror` stands alone.
//! `unpenalised` finds the dual point that `primal` needs when there is no penalty.

pub(crate) mod approx;
pub(crate) mod by_rows;
pub(crate) mod composite_fgm;
pub(crate) mod conjugate;
pub(crate) mod coordinate;
pub(crate) mod doubling;
mod dual;
pub(crate) mod dual_ascent;
pub(crate) mod dual_engine;

mod entropy;
pub(crate) mod fista;
pub(crate) mod fit;
pub(crate) mod mirror;
pub(crate) mod mirror_prox;
pub(crate) mod noise;
pub(crate) mod penalty;
pub(crate) mod primal;
pub(crate) mod relay;
pub(crate) mod row_scaling;
mod second_order;
pub(crate) mod sharded;
pub(crate) mod sides;
pub(crate) mod smooth;
pub(crate) mod strong_entropy;
pub(crate) mod unpenalised;
pub(crate) mod working_set;
