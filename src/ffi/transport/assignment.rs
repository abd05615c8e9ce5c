//! The linear assignment problem.

use super::cost;
use crate::error::check_length;
use crate::ffi::error::{dualstep_error, guard, position};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::dualstep_matrix;
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::{Assignment, AssignmentSolver, Error};
use core::ffi::c_void;

type Live = AssignmentSolver<'static>;

/// Pairs each row or each column, whichever are fewer, with its own one of the others, at the least
/// total cost, which is the objective. Start from `DUALSTEP_ASSIGNMENT_INIT`.
#[repr(C)]
pub struct dualstep_assignment {
    /// The size of this struct.
    pub size: usize,
    /// The cost, as for `dualstep_transport` but not a seed. A side may be empty. Its arrays stay
    /// borrowed.
    pub cost: *const dualstep_matrix,
    /// If not zero, the largest total is sought, and it is -infinity that forbids a pair.
    pub maximize: i32,
    /// If not zero, `dualstep_assignment_init` checks a dense cost while it starts on it, which saves
    /// one reading of it. A refusal may then have overwritten the block, and any solver in it.
    pub overwrite_block: i32,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_assignment {}

/// How an assignment stands. Start from `DUALSTEP_ASSIGNMENT_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_assignment_summary {
    /// The size of this struct.
    pub size: usize,
    /// The number of pairs so far.
    pub pairs: usize,
    /// After `DUALSTEP_INFEASIBLE`: a row of some set of rows that have too few columns between them.
    /// Otherwise -1.
    pub infeasible_row: i64,
    /// After `DUALSTEP_INFEASIBLE`: a column of such a set of columns. Otherwise -1. One of the two
    /// is set.
    pub infeasible_column: i64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_assignment_summary {}

unsafe fn read(host: *const dualstep_assignment) -> Result<Assignment<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        Ok(Assignment {
            cost: cost::read(fields!("cost"), problem.cost)?,
            maximize: problem.maximize != 0,
            overwrite_block: problem.overwrite_block != 0,
        })
    }
}

/// The bytes that `dualstep_assignment_init` needs. They depend on a dense cost's strides too.
/// No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_size(
    problem: *const dualstep_assignment,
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
pub unsafe extern "C" fn dualstep_assignment_init(
    problem: *const dualstep_assignment,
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

/// Takes a new cost of the same kind and shape, and starts from the current potentials. The
/// counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_assignment,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Writes the row and the column of each pair so far, by rising row. `length` is that of the shorter
/// side, and the places that are left over get `SIZE_MAX`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_pairs(
    solver: *mut dualstep_solver,
    rows: *mut usize,
    columns: *mut usize,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let rows = pointers::array_mut("rows", rows, length)?;
            let columns = pointers::array_mut("columns", columns, length)?;
            handle::with(solver, |live: &mut Live| {
                check_length("rows", length, live.places())?;
                live.write_pairs(rows, columns);
                Ok(())
            })
        })
    }
}

/// Writes potentials with f[i] + g[j] <= C[i][j], of which those of a longer side are at most zero.
/// Their sum is the bound. When maximising, both inequalities turn round.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_potentials(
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
            let (f, g) =
                (pointers::array_mut("f", f, f_length)?, pointers::array_mut("g", g, g_length)?);
            handle::with(solver, |live: &mut Live| live.potentials(f, g))
        })
    }
}

/// Reads the number of pairs, and what makes the problem infeasible.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_assignment_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let found = handle::with(solver, |live: &mut Live| Ok(live.summary()))?;
            let made = dualstep_assignment_summary {
                size: 0,
                pairs: found.pairs,
                infeasible_row: position(found.infeasible_row),
                infeasible_column: position(found.infeasible_column),
            };
            pointers::write("summary", summary, &made)
        })
    }
}
