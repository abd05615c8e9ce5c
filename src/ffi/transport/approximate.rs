//! Unregularised transport, and rounding.

use super::cost;
use super::outputs::{dualstep_transport_summary, triplets, write_summary};
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix, dualstep_output};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::{ApproximateTransport, ApproximateTransportSolver, Error, Rescale, Rounding};
use core::ffi::c_void;

type Live = ApproximateTransportSolver<'static>;

/// Transport without regularisation: an exactly feasible plan whose cost <C, X> is proved to be
/// within `eps` of the least. Start from `DUALSTEP_APPROXIMATE_TRANSPORT_INIT`.
///
/// The default method tries a rounded entropic plan where `eps` is loose, and otherwise finishes
/// exactly. Sinkhorn's lowers the regularisation until the proof holds. PDASTM is the
/// published APDAGD route, which FPDGM and STM take too. Those three need a finite cost.
#[repr(C)]
pub struct dualstep_approximate_transport {
    /// The size of this struct.
    pub size: usize,
    /// The row sums: finite, not negative, and of any positive total.
    pub source: *const f64,
    /// The length of `source`, and the cost's number of rows.
    pub source_length: usize,
    /// The column sums, of the same total.
    pub target: *const f64,
    /// The length of `target`, and the cost's number of columns.
    pub target_length: usize,
    /// The cost, as for `dualstep_transport`. Its arrays stay borrowed.
    pub cost: *const dualstep_matrix,
    /// The accuracy, in the units of <C, X>: cost times mass.
    pub eps: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// The most bytes that the block may take, as for `dualstep_transport`.
    pub max_workspace: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_approximate_transport {}

unsafe fn read(
    host: *const dualstep_approximate_transport,
) -> Result<ApproximateTransport<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        Ok(ApproximateTransport {
            source: pointers::array("source", problem.source, problem.source_length)?,
            target: pointers::array("target", problem.target, problem.target_length)?,
            cost: cost::read(fields!("cost"), problem.cost)?,
            rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
            max_workspace: pointers::limit(problem.max_workspace),
            eps: problem.eps,
        })
    }
}

/// The bytes that `dualstep_approximate_transport_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_approximate_transport_size(
    problem: *const dualstep_approximate_transport,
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
pub unsafe extern "C" fn dualstep_approximate_transport_init(
    problem: *const dualstep_approximate_transport,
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

/// Writes as many rows of the plan as `out` has, from `first_row` on. This and the other readers can
/// be called after any step, and may then take a few passes over the cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_approximate_transport_plan(
    solver: *mut dualstep_solver,
    first_row: usize,
    out: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                live.plan(first_row, matrix::output("out", out)?)
            })
        })
    }
}

/// As `dualstep_transport_plan_entries`. A plan that has been rounded is dense, so give it a `least`
/// above zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_approximate_transport_plan_entries(
    solver: *mut dualstep_solver,
    least: f64,
    rows: *mut usize,
    columns: *mut usize,
    values: *mut f64,
    room: usize,
    count: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (count, (rows, columns, values)) =
                (pointers::place("count", count)?, triplets(rows, columns, values, room)?);
            count.write(handle::with(solver, |live: &mut Live| {
                live.plan_entries(least, rows, columns, values)
            })?);
            Ok(())
        })
    }
}

/// Writes the potentials of the bound, which have f[i] + g[j] <= C[i][j]. That of an empty bin is
/// -infinity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_approximate_transport_potentials(
    solver: *mut dualstep_solver,
    f: *mut f64,
    f_length: usize,
    g: *mut f64,
    g_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let f = pointers::array_mut("f", f, f_length)?;
            let g = pointers::array_mut("g", g, g_length)?;
            handle::with(solver, |live: &mut Live| live.potentials(f, g))
        })
    }
}

/// Reads the exact cost, bound and residual of the plan. Its objective is its cost, and the bound is
/// on the unregularised optimum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_approximate_transport_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_transport_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::check_writable("summary", summary)?;
            write_summary(summary, handle::with(solver, |live: &mut Live| Ok(live.summary()))?)
        })
    }
}

/// The bytes that `dualstep_round_plan` needs for a plan of this shape.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_round_plan_size(
    rows: usize,
    columns: usize,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::place("bytes", bytes)?.write(Rounding::size(rows, columns)?);
            Ok(())
        })
    }
}

/// Rounds a dense plan that is not negative onto exact margins, moving it by at most twice its l1
/// margin error. Entries that were zero may become positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_round_plan(
    source: *const f64,
    source_length: usize,
    target: *const f64,
    target_length: usize,
    plan: *const dualstep_matrix,
    block: *mut c_void,
    bytes: usize,
    out: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let source = pointers::array("source", source, source_length)?;
            let target = pointers::array("target", target, target_length)?;
            let block = pointers::array_mut("block", block.cast::<u8>(), bytes)?;
            Rounding::new(source, target, matrix::dense("plan", plan)?)
                .round(block, matrix::output("out", out)?)
        })
    }
}
