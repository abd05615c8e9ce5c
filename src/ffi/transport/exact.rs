//! Exact transport.

use super::cost;
use super::outputs::{dualstep_transport_summary, triplets, write_summary};
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix, dualstep_output};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::{Error, ExactTransport, ExactTransportSolver, Rescale};
use core::ffi::c_void;

type Live = ExactTransportSolver<'static>;

/// Exact transport: minimise <C, X> over X >= 0 with these row and column sums. Start from
/// `DUALSTEP_EXACT_TRANSPORT_INIT`.
///
/// The answer is a vertex. It has at most m + n - 1 entries, which are whole numbers if the weights
/// are. Its potentials prove it optimal. The one method is the default.
#[repr(C)]
pub struct dualstep_exact_transport {
    /// The size of this struct.
    pub size: usize,
    /// The row sums: finite, not negative, and of any positive total.
    pub source: *const f64,
    /// The length of `source`, and the cost's number of rows.
    pub source_length: usize,
    /// The column sums, of the same total unless `mass` is set.
    pub target: *const f64,
    /// The length of `target`, and the cost's number of columns.
    pub target_length: usize,
    /// The cost, as for `dualstep_transport`. Its arrays stay borrowed.
    pub cost: *const dualstep_matrix,
    /// Unless zero, makes the problem partial: only this mass is moved, and the weights are caps.
    pub mass: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// The most bytes that the block may take, as for `dualstep_transport`.
    pub max_workspace: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_exact_transport {}

unsafe fn read(host: *const dualstep_exact_transport) -> Result<ExactTransport<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        Ok(ExactTransport {
            source: pointers::array("source", problem.source, problem.source_length)?,
            target: pointers::array("target", problem.target, problem.target_length)?,
            cost: cost::read(fields!("cost"), problem.cost)?,
            rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
            max_workspace: pointers::limit(problem.max_workspace),
            mass: Some(problem.mass).filter(|&mass| mass != 0.0),
        })
    }
}

/// The bytes that `dualstep_exact_transport_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_size(
    problem: *const dualstep_exact_transport,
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
pub unsafe extern "C" fn dualstep_exact_transport_init(
    problem: *const dualstep_exact_transport,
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

/// Takes a new problem of the same shape, model and kind of cost, and goes on from the last basis.
/// The counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_exact_transport,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Takes new weights for the same cost, and goes on from the last basis. The counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_set_weights(
    solver: *mut dualstep_solver,
    source: *const f64,
    source_length: usize,
    target: *const f64,
    target_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let source = pointers::array("source", source, source_length)?;
            let target = pointers::array("target", target, target_length)?;
            handle::with(solver, |live: &mut Live| live.set_weights(source, target))
        })
    }
}

/// Writes as many rows of the plan as `out` has, from `first_row` on. This and the other readers can
/// be called after any step. Before the end the plan may lack some mass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_plan(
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

/// Writes the row, the column and the value of each entry of the plan that is above `least`, by row
/// and then by column, for as long as there is `room`. `count` gets their number, which is below
/// m + n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_plan_entries(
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

/// Writes finite potentials with f[i] + g[j] <= C[i][j], which at the optimum is an equality wherever
/// the plan has an entry. An empty bin gets the largest that is feasible. For a partial plan the
/// largest g is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_potentials(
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

/// Reads the certified figures of the plan. Its objective is its cost. Before the end this takes a
/// pass over the cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_get_summary(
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
