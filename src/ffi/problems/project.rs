//! The projection of a prior onto constraints.

use crate::ffi::error::{dualstep_error, guard, position};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::problems::project::MATRICES;
use crate::{Divergence, Error, Project, ProjectSolver};
use core::ffi::c_void;

type Live = ProjectSolver<'static>;

/// The x nearest a prior that meets linear constraints, second-order cones and bounds. Start
/// from `DUALSTEP_PROJECT_INIT`, and leave null whatever you do not need. The constraints are
/// numbered in the order of their multipliers: equalities, inequalities, rows of cones, total.
/// The solver goes on reading `prior`, `lower`, `upper` and the arrays of the matrices.
#[repr(C)]
pub struct dualstep_project {
    /// The size of this struct.
    pub size: usize,
    /// The point to stay near.
    pub prior: *const f64,
    /// The length of x, of `prior` and of the bounds.
    pub prior_length: usize,
    /// A `dualstep_divergence`. Default: `DUALSTEP_DIVERGENCE_KL`.
    pub divergence: i32,
    /// The matrix of the equalities Ax = b.
    pub a_eq: *const dualstep_matrix,
    /// Their targets.
    pub b_eq: *const f64,
    /// The length of `b_eq`.
    pub b_eq_length: usize,
    /// The matrix of the inequalities Ax <= b.
    pub a_ub: *const dualstep_matrix,
    /// Their limits.
    pub b_ub: *const f64,
    /// The length of `b_ub`.
    pub b_ub_length: usize,
    /// The matrix of the second-order cones. The b - Ax = (t, u) of each must have |u| <= t.
    pub a_cone: *const dualstep_matrix,
    /// Their offsets.
    pub b_cone: *const f64,
    /// The length of `b_cone`.
    pub b_cone_length: usize,
    /// The number of rows of each cone.
    pub cones: *const usize,
    /// The number of cones.
    pub cone_count: usize,
    /// Lower bounds on x. Null means zeros. Only a Euclidean projection can go below zero.
    pub lower: *const f64,
    /// Upper bounds on x, which may be infinite. Null means none.
    pub upper: *const f64,
    /// The sum that x must have. Zero leaves it free.
    pub total: f64,
    /// Multipliers to start from if they are better than zeros, one for each constraint.
    pub warm: *const f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_project {}

fn divergence(code: i32) -> Option<Divergence> {
    [Divergence::Kl, Divergence::Euclidean].into_iter().find(|&known| known as i32 == code)
}

unsafe fn read(host: *const dualstep_project) -> Result<Project<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let optional = |k: usize, host: *const dualstep_matrix| {
            (!host.is_null()).then(|| matrix::any(MATRICES[k], host)).transpose()
        };
        let problem = Project {
            prior: pointers::array("prior", given.prior, given.prior_length)?,
            divergence: pointers::choice("divergence", given.divergence, divergence)?,
            a_eq: optional(0, given.a_eq)?,
            b_eq: pointers::array("b_eq", given.b_eq, given.b_eq_length)?,
            a_ub: optional(1, given.a_ub)?,
            b_ub: pointers::array("b_ub", given.b_ub, given.b_ub_length)?,
            a_cone: optional(2, given.a_cone)?,
            b_cone: pointers::array("b_cone", given.b_cone, given.b_cone_length)?,
            cones: pointers::array("cones", given.cones, given.cone_count)?,
            lower: pointers::optional_array("lower", given.lower, given.prior_length)?,
            upper: pointers::optional_array("upper", given.upper, given.prior_length)?,
            total: pointers::unless_zero(given.total),
            warm: None,
        };
        problem.check_shape()?;
        let warm = pointers::optional_array("warm", given.warm, problem.constraints())?;
        Ok(Project { warm, ..problem })
    }
}

/// The bytes of the block that `dualstep_project_init` needs. Of the arrays it reads only `cones`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_size(
    problem: *const dualstep_project,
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

/// Checks the problem and starts a solver in `block`. A step is one iteration of the method.
///
/// A shard is given some of the columns of the matrices, with their prior and bounds, and all the
/// rest. It refuses bad numbers in its first reply instead, so that all shards end together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_init(
    problem: *const dualstep_project,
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

/// Takes new data and continues from the problem's warm start, or else from the present
/// multipliers. The shapes and formats of the matrices must be the same, and so must the
/// divergence and which of bounds and total are given. An open request is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_project,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Takes a new right-hand side for each constraint, and continues from the present multipliers.
/// It is cheaper than `dualstep_project_update`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_set_targets(
    solver: *mut dualstep_solver,
    targets: *const f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let targets = pointers::array("targets", targets, length)?;
            handle::with(solver, |live: &mut Live| live.set_targets(targets))
        })
    }
}

/// Writes x, which always lies within its bounds. It takes a pass over the matrix. With
/// `DUALSTEP_PRODUCTS` it is zero until the first step. A shard writes its own part, and only
/// between steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let x = pointers::array_mut("x", x, length)?;
            handle::with(solver, |live: &mut Live| live.x(x))
        })
    }
}

/// Writes the multiplier y of each constraint. Within its bounds x is p exp(-A'y) for KL, and
/// p - A'y for the Euclidean distance. A size of 1e100 marks a row that holds its variables at zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_multipliers(
    solver: *mut dualstep_solver,
    multipliers: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let multipliers = pointers::array_mut("multipliers", multipliers, length)?;
            handle::with(solver, |live: &mut Live| live.multipliers(multipliers))
        })
    }
}

/// Writes the proof of `DUALSTEP_INFEASIBLE`: a y, with the signs of multipliers, for which
/// y'(Ax - b) >= 1 at every x within the bounds. A feasible x would make that at most zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_certificate(
    solver: *mut dualstep_solver,
    certificate: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let certificate = pointers::array_mut("certificate", certificate, length)?;
            handle::with(solver, |live: &mut Live| live.certificate(certificate))
        })
    }
}

/// Writes the number of the constraint that x violates most for its scale, or -1 if it violates
/// none. Of an infeasible problem, it is the one that carries most of the proof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_project_worst_constraint(
    solver: *mut dualstep_solver,
    constraint: *mut i64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let worst = handle::with(solver, |live: &mut Live| Ok(live.worst_constraint()))?;
            pointers::place("constraint", constraint)?.write(position(worst));
            Ok(())
        })
    }
}
