//! Linear programs.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::problems::linprog::MATRIX;
use crate::{Error, Form, Linprog, LinprogSolver};
use core::ffi::c_void;

type Live = LinprogSolver<'static>;

/// Minimise c'x subject to row_lower <= Ax <= row_upper and lower <= x <= upper. Start from
/// `DUALSTEP_LINPROG_INIT`. Any bound may be infinite, and one of size 1e20 or more counts as
/// that. The solver goes on reading the arrays of `a`, but no others.
#[repr(C)]
pub struct dualstep_linprog {
    /// The size of this struct.
    pub size: usize,
    /// The cost c of each variable.
    pub cost: *const f64,
    /// The length of x, of `cost` and of the bounds on x.
    pub cost_length: usize,
    /// The matrix, dense or sparse. It may have no rows.
    pub a: *const dualstep_matrix,
    /// A lower bound for each row of Ax. Null means none.
    pub row_lower: *const f64,
    /// An upper bound for each row of Ax. Null means none.
    pub row_upper: *const f64,
    /// Lower bounds on x. Null means zeros.
    pub lower: *const f64,
    /// Upper bounds on x. Null means none.
    pub upper: *const f64,
    /// The `dualstep_form` that potential reduction works on. Default: `DUALSTEP_FORM_SELF_DUAL`.
    pub form: i32,
    /// An x for PDHG to start from, or null.
    pub warm_x: *const f64,
    /// Multipliers for PDHG to start from, one for each row, or null.
    pub warm_multipliers: *const f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_linprog {}

fn form(code: i32) -> Option<Form> {
    [Form::SelfDual, Form::PrimalDual].into_iter().find(|&known| known as i32 == code)
}

unsafe fn read(host: *const dualstep_linprog) -> Result<Linprog<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let c = pointers::array("cost", given.cost, given.cost_length)?;
        let shape = Linprog::new(c, matrix::any(MATRIX, given.a)?);
        shape.check_shape()?;
        let of_rows = |field, first| pointers::optional_array(field, first, shape.a.rows());
        let of_columns = |field, first| pointers::optional_array(field, first, c.len());
        Ok(Linprog {
            row_lower: of_rows("row_lower", given.row_lower)?,
            row_upper: of_rows("row_upper", given.row_upper)?,
            lower: of_columns("lower", given.lower)?,
            upper: of_columns("upper", given.upper)?,
            form: pointers::choice("form", given.form, form)?,
            warm_x: of_columns("warm_x", given.warm_x)?,
            warm_multipliers: of_rows("warm_multipliers", given.warm_multipliers)?,
            ..shape
        })
    }
}

/// The bytes of the block that `dualstep_linprog_init` needs. It reads no array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_size(
    problem: *const dualstep_linprog,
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

/// Checks and scales the program, and starts a solver in `block`. A step is one iteration of the
/// method. The residuals and the gap are recomputed at least every 64 steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_init(
    problem: *const dualstep_linprog,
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

/// Takes a program of the same shape, with `a` in the same format. PDHG goes on from the warm
/// start, or else from the present point; potential reduction starts afresh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_linprog,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Copies x, which always lies within its own bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_x(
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

/// Copies the multiplier y of each row: the rate at which the optimum follows the row's bound. It
/// is positive at a lower bound and negative at an upper one. The reduced costs are c - A'y.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_multipliers(
    solver: *mut dualstep_solver,
    multipliers: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                pointers::copy_out("multipliers", live.multipliers(), multipliers, length)
            })
        })
    }
}

/// Copies the proof of `DUALSTEP_INFEASIBLE`: a y, with the signs of multipliers, for which
/// y'(w - Ax) >= 1 whenever x and w are within their bounds, so that w is never Ax.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_certificate(
    solver: *mut dualstep_solver,
    certificate: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                pointers::copy_out("certificate", live.certificate()?, certificate, length)
            })
        })
    }
}

/// Copies the proof of `DUALSTEP_UNBOUNDED`: a d with c'd = -1 along which x stays feasible.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_linprog_ray(
    solver: *mut dualstep_solver,
    ray: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                pointers::copy_out("ray", live.ray()?, ray, length)
            })
        })
    }
}
