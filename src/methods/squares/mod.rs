//! Methods for penalised least squares: minimise P(x) = ½‖Ax − b‖² + g(x).
//!
//! Throughout, A is m × n, r = Ax − b and w = Aᵀr. These methods use the structure of the squares,
//! so they work on the matrix directly. Each part uses only those above it.
//!
//! | part | its job |
//! |---|---|
//! | `penalty` | g: the elastic net or KL, with its prox and its conjugate |
//! | `fit` | the problem data, and the interface [`Fitter`](fit::Fitter) |
//! | `monitor` | tells when a method has stalled |
//! | `primal` | methods that move x |
//! | `dual` | methods that move the multipliers of the rows |
//! | `minimax` | methods for the least ‖r‖∞ |

pub(crate) mod dual;
pub(crate) mod fit;
pub(crate) mod minimax;
pub(crate) mod monitor;
pub(crate) mod penalty;
pub(crate) mod primal;
