//! Penalised least squares.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::problems::regress::MATRIX;
use crate::{Error, ErrorKind, LassoSolver, Loss, Regress, RegressSolver};
use core::ffi::c_void;

type Live = RegressSolver<'static>;
type Lean = LassoSolver<'static>;

/// [`handle::with`] for a solver of either type.
macro_rules! with_either {
    ($solver:expr, |$live:ident| $body:expr) => {
        match handle::with($solver, |$live: &mut Live| $body) {
            Err(Error { kind: ErrorKind::Solver, .. }) => {
                handle::with($solver, |$live: &mut Lean| $body)
            }
            outcome => outcome,
        }
    };
}

/// The x that minimises |Ax - b|^2/2 + l1 |x|_1 + l2 |x - p|^2/2, or |Ax - b|^2/2 + kl KL(x, p).
/// Start from `DUALSTEP_REGRESS_INIT`, and leave zero whatever you do not need. The solver goes on
/// reading `prior`, `b_ub` and the arrays of the matrices.
#[repr(C)]
pub struct dualstep_regress {
    /// The size of this struct.
    pub size: usize,
    /// The design, dense or sparse, with a row for each sample.
    pub a: *const dualstep_matrix,
    /// The response.
    pub b: *const f64,
    /// The length of `b` and of `weights`.
    pub b_length: usize,
    /// The weight of the sum of |x|.
    pub l1: f64,
    /// The weight of half the squared distance from the prior.
    pub l2: f64,
    /// The weight of the sum of x ln(x/p) - x + p, which keeps x >= 0. It excludes `l1` and `l2`.
    pub kl: f64,
    /// One number for each column. Null means zeros, or with `kl` equal shares of the total, or
    /// else ones.
    pub prior: *const f64,
    /// The sum that x must have, with `kl` or `DUALSTEP_LOSS_LARGEST`. Zero leaves it free.
    pub total: f64,
    /// Unless zero, the sum may also be below the total.
    pub at_most: i32,
    /// Unless zero, x >= 0.
    pub nonneg: i32,
    /// Unless zero, a constant without a penalty is added to Ax.
    pub intercept: i32,
    /// A `dualstep_loss`. Default: `DUALSTEP_LOSS_SQUARES`.
    pub loss: i32,
    /// The noise level of `DUALSTEP_LOSS_BOUNDED`. Zero asks for Ax = b.
    pub noise: f64,
    /// What each squared miss is multiplied by. Null means ones.
    pub weights: *const f64,
    /// The dense matrix of a few side constraints Cx <= d, or null. They need `l2`.
    pub a_ub: *const dualstep_matrix,
    /// Their limits.
    pub b_ub: *const f64,
    /// The length of `b_ub`.
    pub b_ub_length: usize,
    /// An x to start from, or null.
    pub warm: *const f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_regress {}

/// The numbers that go with a regression's x. Start from `DUALSTEP_REGRESS_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_regress_summary {
    /// The size of this struct.
    pub size: usize,
    /// The `dualstep_method` in charge, which is never `DUALSTEP_METHOD_AUTO`.
    pub method: i32,
    /// The constant to add to Ax. It is zero unless an intercept was asked for.
    pub intercept: f64,
    /// |Ax + intercept - b|, each square multiplied by its weight. Beyond 1e154 it is infinite.
    pub misfit: f64,
    /// With `DUALSTEP_LOSS_BOUNDED`, the multiple of the penalties at which the squared loss has
    /// the same x: infinite if the prior itself fits. With another loss, 1.
    pub penalty_factor: f64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_regress_summary {}

fn loss(code: i32) -> Option<Loss> {
    [Loss::Squares, Loss::Bounded, Loss::Largest].into_iter().find(|&known| known as i32 == code)
}

unsafe fn read(host: *const dualstep_regress) -> Result<Regress<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let a = matrix::any(MATRIX, given.a)?;
        Ok(Regress {
            a,
            b: pointers::array("b", given.b, given.b_length)?,
            l1: given.l1,
            l2: given.l2,
            kl: given.kl,
            prior: pointers::optional_array("prior", given.prior, a.columns())?,
            nonneg: given.nonneg != 0,
            total: pointers::unless_zero(given.total),
            at_most: given.at_most != 0,
            intercept: given.intercept != 0,
            weights: pointers::optional_array("weights", given.weights, given.b_length)?,
            loss: pointers::choice("loss", given.loss, loss)?,
            noise: given.noise,
            a_ub: (!given.a_ub.is_null()).then(|| matrix::dense("a_ub", given.a_ub)).transpose()?,
            b_ub: pointers::array("b_ub", given.b_ub, given.b_ub_length)?,
            warm: pointers::optional_array("warm", given.warm, a.columns())?,
        })
    }
}

/// The bytes of the block that `dualstep_regress_init` needs. It reads no array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_size(
    problem: *const dualstep_regress,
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

/// Checks the problem and starts a solver in `block`. A step is one iteration or one epoch of the
/// method.
///
/// A shard is given some of the columns, with their prior and warm start, and all the rest. It
/// refuses a bad entry of an array in its first reply instead, so that all shards end together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_init(
    problem: *const dualstep_regress,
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

/// The bytes of the block that `dualstep_regress_lasso_init` needs. It reads no array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_lasso_size(
    problem: *const dualstep_regress,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = read(problem)?.lasso_workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Lean>(workspace)?);
            Ok(())
        })
    }
}

/// As `dualstep_regress_init` with `DUALSTEP_METHOD_WORKING_SET`, which solves the LASSO and every
/// other model of `l1` and `l2`. A static link then takes in no other method.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_lasso_init(
    problem: *const dualstep_regress,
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
            let workspace = problem.lasso_workspace_size(&options)?;
            handle::start(workspace, block, bytes, solver, |block| {
                problem.lasso_init(&options, block)
            })
        })
    }
}

/// Takes new data and continues from the problem's warm start, or else from where it stands. The
/// shapes and the format of the matrix must be the same, and so must the loss, the signs, and
/// which of `kl`, prior, total, intercept and weights are given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_regress,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || with_either!(solver, |live| live.update(&read(problem)?))) }
}

/// Takes new penalties and continues from where it stands: the next point of a path. The method
/// stays, so it must solve the new model too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_set_penalties(
    solver: *mut dualstep_solver,
    l1: f64,
    l2: f64,
    kl: f64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || with_either!(solver, |live| live.set_penalties(l1, l2, kl))) }
}

/// Takes a new response and continues from where it stands. It is cheaper than
/// `dualstep_regress_update`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_set_targets(
    solver: *mut dualstep_solver,
    b: *const f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let b = pointers::array("b", b, length)?;
            with_either!(solver, |live| live.set_targets(b))
        })
    }
}

/// Writes x, which always meets its signs and its total. It certifies the progress first.
/// A shard writes its own part, only between steps, and certifies nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let x = pointers::array_mut("x", x, length)?;
            with_either!(solver, |live| live.x(x))
        })
    }
}

/// Writes the numbers that go with x. It certifies the progress first. A shard cannot do that
/// alone: its intercept and misfit are NaN unless it is between steps, and certified.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_regress_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::check_writable("summary", summary)?;
            let found = with_either!(solver, |live| Ok(live.summary()))?;
            let found = dualstep_regress_summary {
                size: 0,
                method: found.method as i32,
                intercept: found.intercept,
                misfit: found.misfit,
                penalty_factor: found.penalty_factor,
            };
            pointers::write("summary", summary, &found)
        })
    }
}

/// Writes the multiplier of each side constraint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_multipliers(
    solver: *mut dualstep_solver,
    multipliers: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let multipliers = pointers::array_mut("multipliers", multipliers, length)?;
            with_either!(solver, |live| live.multipliers(multipliers))
        })
    }
}

/// Writes the proof of `DUALSTEP_INFEASIBLE`: a unit y with y'r > noise for every x that is allowed,
/// where r is the miss of each row times the root of its weight.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_regress_certificate(
    solver: *mut dualstep_solver,
    certificate: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let certificate = pointers::array_mut("certificate", certificate, length)?;
            with_either!(solver, |live| live.certificate(certificate))
        })
    }
}
