//! Vectorised building blocks, written once and compiled for every instruction set.
//!
//! Each function takes the [`Backend`](crate::Backend) to run on, allocates nothing, and leaves
//! its output alone when it returns an error.
//!
//! ```
//! use dualstep::{Backend, kernels};
//!
//! let mut scores = [1000.0, 1000.0, f64::NEG_INFINITY];
//! kernels::softmax_in_place(Backend::Auto, &mut scores)?;
//! assert_eq!(scores, [0.5, 0.5, 0.0]);
//! # Ok::<(), dualstep::Error>(())
//! ```

// `backend` compiles a kernel for each instruction set, `lanes` lets it read like its formula, and
// `vector` has the loops that methods are made of. `checked` is what users call.
#[macro_use]
pub(crate) mod backend;
#[macro_use]
mod elementwise;

pub(crate) mod aggregation;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bits;
mod checked;
pub(crate) mod cholesky;
mod coefficients;
pub(crate) mod convolution;
pub(crate) mod distance;
pub(crate) mod element;
pub(crate) mod exp;
pub(crate) mod gibbs;
pub(crate) mod lanes;
pub(crate) mod laplacian;
pub(crate) mod ln;
pub(crate) mod matvec;
pub(crate) mod prefetch;
pub(crate) mod pricing;
pub(crate) mod radix;
pub(crate) mod reduced;
pub(crate) mod softmax;
pub(crate) mod sort;
pub(crate) mod threshold;
pub(crate) mod tiles;
pub(crate) mod tournament;
pub(crate) mod vector;

pub use crate::matrix::product::matvec;
pub use checked::{exp, exp_in_place, ln, ln_in_place, log_sum_exp, softmax, softmax_in_place};

#[cfg(test)]
mod tests;
