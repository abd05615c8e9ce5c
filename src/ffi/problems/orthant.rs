//! A smooth convex function over x ≥ 0.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::problems::orthant::MATRIX;
use crate::{Error, Orthant, OrthantSolver};
use core::ffi::c_void;

type Live = OrthantSolver<'static>;

/// Minimise a smooth convex f(x) over x >= 0, by potential reduction. Start from
/// `DUALSTEP_ORTHANT_INIT`. With `a`, f is |Ax - b|^2. Without it f is the host's, who answers
/// `DUALSTEP_WANT_VALUE` and `DUALSTEP_WANT_GRADIENT`, always at points x > 0. The solver goes on
/// reading the arrays of `a`, but no others.
#[repr(C)]
pub struct dualstep_orthant {
    /// The size of this struct.
    pub size: usize,
    /// The length of x, of `start` and of `metric`.
    pub variables: usize,
    /// The last so many variables may have either sign. With any, the bound rises only if there
    /// is a `radius`.
    pub free: usize,
    /// The A of least squares, in any format, or null.
    pub a: *const dualstep_matrix,
    /// The b of least squares.
    pub b: *const f64,
    /// The length of `b` and of `direction`.
    pub b_length: usize,
    /// For least squares, an h with A'h > 0, which lets the bound rise sooner. Null means ones.
    pub direction: *const f64,
    /// The point to start from, positive except in its free variables. Null means ones, which for
    /// least squares are scaled to the data.
    pub start: *const f64,
    /// An estimate of the diagonal of the Hessian, up to a factor. Null means the squared norms of
    /// the columns of a stored A, and otherwise ones.
    pub metric: *const f64,
    /// A number that is surely at most the minimum. The certificate rests on it.
    pub lower_bound: f64,
    /// A number that is surely at least the 1-norm of some minimiser. Zero means none.
    pub radius: f64,
    /// The weight of the objective in the potential. It must exceed the number n of positive
    /// variables. Zero means 10n.
    pub rho: f64,
    /// The gap is relative to |f(x)|, or to this if it is larger. Zero means the tolerance times
    /// |b|^2 for least squares; otherwise the tolerance times the first gap, but at most 1.
    pub objective_scale: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_orthant {}

unsafe fn read(host: *const dualstep_orthant) -> Result<Orthant<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        Ok(Orthant {
            variables: given.variables,
            free: given.free,
            a: (!given.a.is_null()).then(|| matrix::any(MATRIX, given.a)).transpose()?,
            b: pointers::array("b", given.b, given.b_length)?,
            direction: pointers::optional_array("direction", given.direction, given.b_length)?,
            start: pointers::optional_array("start", given.start, given.variables)?,
            metric: pointers::optional_array("metric", given.metric, given.variables)?,
            lower_bound: given.lower_bound,
            radius: pointers::unless_zero(given.radius),
            rho: pointers::unless_zero(given.rho),
            objective_scale: pointers::unless_zero(given.objective_scale),
        })
    }
}

/// The bytes of the block that `dualstep_orthant_init` needs. It reads no array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_orthant_size(
    problem: *const dualstep_orthant,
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

/// Checks the problem and starts a solver in `block`. A step is one gradient and the trials that
/// follow it. The progress is always certified.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_orthant_init(
    problem: *const dualstep_orthant,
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

/// Starts again after f has changed, from the problem's start or else from the present x. The
/// shape and the format of `a` must be the same. An open request is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_orthant_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_orthant,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Takes a lower bound on the minimum that the host has proved, at any time. One that is no
/// better than the solver's changes nothing. A stalled solve goes on with a better one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_orthant_raise_bound(
    solver: *mut dualstep_solver,
    bound: f64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.raise_bound(bound))) }
}

/// Copies x. All but its free variables are positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_orthant_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| pointers::copy_out("x", live.x(), x, length))
        })
    }
}
