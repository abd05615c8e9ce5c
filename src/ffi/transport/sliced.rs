//! The sliced Wasserstein distance.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix, dualstep_output};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::{Error, Rescale, SlicedWasserstein, SlicedWassersteinSolver};
use core::ffi::c_void;

type Live = SlicedWassersteinSolver<'static>;

/// The mean over unit directions of the least cost of moving the projections of x to those of y at
/// |.|^p, to the power 1 / p. That distance is the objective. All the arrays stay borrowed. Start from
/// `DUALSTEP_SLICED_WASSERSTEIN_INIT`.
#[repr(C)]
pub struct dualstep_sliced_wasserstein {
    /// The size of this struct.
    pub size: usize,
    /// The sources, as a dense matrix with one point to a row.
    pub x: *const dualstep_matrix,
    /// The targets, with as many columns.
    pub y: *const dualstep_matrix,
    /// The weight of each source, or null for equal weights of total 1.
    pub source: *const f64,
    /// The weight of each target, likewise.
    pub target: *const f64,
    /// A dense matrix with one direction to a row, of any length but zero. Null takes random ones.
    pub directions: *const dualstep_matrix,
    /// The number of random directions, which the seed of the options fixes. Zero means 50.
    pub count: usize,
    /// The power of the distance, at least 1. Zero means 2.
    pub p: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// If not zero, the gradient in the points is summed too.
    pub gradients: i32,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_sliced_wasserstein {}

unsafe fn read(
    host: *const dualstep_sliced_wasserstein,
) -> Result<SlicedWasserstein<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        let (x, y) = (matrix::dense("x", problem.x)?, matrix::dense("y", problem.y)?);
        let (defaults, given) = (SlicedWasserstein::new(x, y), !problem.directions.is_null());
        Ok(SlicedWasserstein {
            source: pointers::optional_array("source", problem.source, x.rows())?,
            target: pointers::optional_array("target", problem.target, y.rows())?,
            directions: given
                .then(|| matrix::dense("directions", problem.directions))
                .transpose()?,
            count: pointers::limit(problem.count).unwrap_or(defaults.count),
            p: pointers::unless_zero(problem.p).unwrap_or(defaults.p),
            rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
            gradients: problem.gradients != 0,
            ..defaults
        })
    }
}

/// The bytes that `dualstep_sliced_wasserstein_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sliced_wasserstein_size(
    problem: *const dualstep_sliced_wasserstein,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = read(problem)?.workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(workspace)?);
            Ok(())
        })
    }
}

/// Checks every number and starts a solver in `block`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sliced_wasserstein_init(
    problem: *const dualstep_sliced_wasserstein,
    options: *const dualstep_options,
    block: *mut c_void,
    bytes: usize,
    solver: *mut *mut dualstep_solver,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (problem, options) = (read(problem)?, options::read(options)?);
            let workspace = problem.workspace_size(&options)?;
            handle::start(workspace, block, bytes, solver, |block| problem.init(&options, block))
        })
    }
}

/// Writes the gradient of the objective in the points, if the problem asked for `gradients`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sliced_wasserstein_point_gradients(
    solver: *mut dualstep_solver,
    x: *const dualstep_output,
    y: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (x, y) = (matrix::output("x", x)?, matrix::output("y", y)?);
            handle::with(solver, |live: &mut Live| live.point_gradients(x, y))
        })
    }
}
