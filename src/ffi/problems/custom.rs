//! Problems that the host evaluates.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, copy_out};
use crate::{Custom, CustomSolver, Error};
use core::ffi::c_void;

/// A problem of the host's own: minimise a convex f(x) over a set Q, under linear constraints.
/// Start from `DUALSTEP_CUSTOM_INIT`. The solver never sees f, Q or A: it returns
/// `DUALSTEP_REQUEST`, and the host answers. The rows of A are in this order: equalities,
/// inequalities, cones. The arrays here are read during the call alone.
#[repr(C)]
pub struct dualstep_custom {
    /// The size of this struct.
    pub size: usize,
    /// The length of x.
    pub variables: usize,
    /// The number of rows with Ax = b.
    pub equalities: usize,
    /// The number of rows with Ax <= b.
    pub inequalities: usize,
    /// The number of rows of each second-order cone. Its b - Ax = (t, u) must have |u| <= t.
    pub cones: *const usize,
    /// The number of cones.
    pub cone_count: usize,
    /// Multipliers to start from, one for each row, or null.
    pub warm: *const f64,
    /// An estimate of the diagonal of the dual's Hessian, one for each row, or null for ones.
    /// L-BFGS and the adaptive FGM scale their steps by it.
    pub metric: *const f64,
    /// What the gap is relative to. Zero means |f(x(0))|.
    pub objective_scale: f64,
    /// What the equalities' Euclidean residual is relative to. Zero means its value at x(0).
    pub equality_scale: f64,
    /// The same for the inequalities and cones together.
    pub inequality_scale: f64,
    /// For APDSGD: the root mean square of |A (sample - x(lambda))| for one sample of x(lambda).
    pub noise: f64,
    /// For APDSGD: the error in f that its batches are sized for. Any noise needs it.
    pub accuracy: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_custom {}

unsafe fn read<'a>(host: *const dualstep_custom) -> Result<Custom<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let shape = Custom::new(given.variables, given.equalities)
            .with_inequalities(given.inequalities)
            .with_cones(pointers::array("cones", given.cones, given.cone_count)?);
        let rows = shape.constraints().rows();
        Ok(Custom {
            warm: pointers::optional_array("warm", given.warm, rows)?,
            metric: pointers::optional_array("metric", given.metric, rows)?,
            objective_scale: pointers::unless_zero(given.objective_scale),
            equality_scale: pointers::unless_zero(given.equality_scale),
            inequality_scale: pointers::unless_zero(given.inequality_scale),
            noise: given.noise,
            accuracy: pointers::unless_zero(given.accuracy),
            ..shape
        })
    }
}

/// The bytes of the block that `dualstep_custom_init` needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_custom_size(
    problem: *const dualstep_custom,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = read(problem)?.workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<CustomSolver>(workspace)?);
            Ok(())
        })
    }
}

/// Starts a solver in `block`. Each step opens one request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_custom_init(
    problem: *const dualstep_custom,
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

/// Starts again after the host's data has changed, from the problem's warm start or else from
/// the present multipliers. The shape must be the same. An open request is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_custom_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_custom,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |solver: &mut CustomSolver| solver.update(&read(problem)?))
        })
    }
}

/// Copies the primal point. It is zero until the first reply that holds an x.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_custom_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |solver: &mut CustomSolver| copy_out("x", solver.x(), x, length))
        })
    }
}

/// Copies the multipliers, one for each row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_custom_multipliers(
    solver: *mut dualstep_solver,
    multipliers: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |solver: &mut CustomSolver| {
                copy_out("multipliers", solver.multipliers(), multipliers, length)
            })
        })
    }
}
