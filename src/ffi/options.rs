//! The settings that every problem shares.

use super::pointers::{self, Versioned};
use crate::{Backend, Error, Method, Options, Shard};

/// Settings that every problem shares. Start from `DUALSTEP_OPTIONS_INIT`, or pass null for the
/// defaults.
#[repr(C)]
pub struct dualstep_options {
    /// The size of this struct.
    pub size: usize,
    /// A `dualstep_method`. Default: `DUALSTEP_METHOD_AUTO`.
    pub method: i32,
    /// A `dualstep_backend`. Default: the widest instruction set that the processor has.
    pub backend: i32,
    /// The relative accuracy of residuals and gap at which a solve is converged. Zero leaves
    /// stopping to the host. Default: 1e-6.
    pub tolerance: f64,
    /// The number of steps after which a solve reports its limit. Zero means one million.
    pub max_steps: u64,
    /// The Lipschitz constant of the gradient for a method with a fixed step, or the first guess
    /// of an adaptive one. Zero means the problem's own bound, and 1 as a first guess.
    pub lipschitz: f64,
    /// Fixes the random numbers of a method that draws any.
    pub seed: u64,
    /// If not zero, the solver is one of so many that each own a slice of the problem.
    pub shard_count: usize,
    /// Which one it is, from zero.
    pub shard_index: usize,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_options {
    fn defaults() -> Self {
        let tolerance = Options::default().tolerance;
        Self {
            size: 0,
            method: 0,
            backend: 0,
            tolerance,
            max_steps: 0,
            lipschitz: 0.0,
            seed: 0,
            shard_count: 0,
            shard_index: 0,
        }
    }
}

/// Converts a step limit, for which zero means the default.
pub(super) fn step_limit(max_steps: u64) -> u64 {
    if max_steps == 0 { Options::default().max_steps } else { max_steps }
}

#[cfg_attr(target_os = "none", inline(never))]
pub(super) unsafe fn read(host: *const dualstep_options) -> Result<Options, Error> {
    if host.is_null() {
        return Ok(Options::default());
    }
    // SAFETY: the header's contract.
    let options = unsafe { pointers::read("options", host)? };
    Ok(Options {
        method: pointers::choice("method", options.method, Method::from_code)?,
        tolerance: options.tolerance,
        max_steps: step_limit(options.max_steps),
        backend: pointers::choice("backend", options.backend, Backend::from_code)?,
        lipschitz: pointers::unless_zero(options.lipschitz),
        seed: options.seed,
        shard: pointers::limit(options.shard_count)
            .map(|count| Shard { index: options.shard_index, count }),
    })
}
