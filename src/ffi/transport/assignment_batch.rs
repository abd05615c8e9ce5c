//! Many assignments of any sizes, in one call.

use super::cost;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::matrix::dualstep_matrix;
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::ffi::pool::dualstep_pool;
use crate::matrix::sparse::fields;
use crate::problems::transport::AssignmentProblems;
use crate::{Assignment, AssignmentOutputs, Error, ErrorKind};
use core::ffi::c_void;

/// Assignments that are each solved on their own, and the room for their answers. Start from
/// `DUALSTEP_ASSIGNMENT_BATCH_INIT`.
#[repr(C)]
pub struct dualstep_assignment_batch {
    /// The size of this struct.
    pub size: usize,
    /// An array of `count` costs, which may differ in size and in kind.
    pub problems: *const dualstep_matrix,
    /// The number of problems.
    pub count: usize,
    /// If not zero, the largest totals are sought.
    pub maximize: i32,
    /// Gets the status of each.
    pub statuses: *mut i32,
    /// Gets the total of each.
    pub costs: *mut f64,
    /// Gets the rows of each problem's pairs, as from `dualstep_assignment_pairs`, one problem after
    /// another.
    pub rows: *mut usize,
    /// Gets the columns of the same pairs.
    pub columns: *mut usize,
    /// The length of `rows` and of `columns`: the sum of the problems' shorter sides.
    pub pairs: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_assignment_batch {}

/// The host's array of costs, whose stride is the size that the first declares.
struct Costs {
    first: *const dualstep_matrix,
    maximize: bool,
}

// SAFETY: the descriptions are only read, and the host leaves them unchanged during the call.
unsafe impl Sync for Costs {}

impl Costs {
    unsafe fn get(&self, at: usize) -> Result<Assignment<'static>, Error> {
        // SAFETY: the header's contract.
        unsafe {
            let stride = pointers::declared_size("problems", self.first)?;
            let host = self.first.wrapping_byte_add(at.wrapping_mul(stride));
            let size = pointers::declared_size("problems", host)?;
            if size != stride {
                let error = Error::new(ErrorKind::StructSize, "problems", "must all have one size");
                return Err(error.comparing(size as f64, stride as f64));
            }
            Ok(Assignment::new(cost::read(fields!("cost"), host)?).with_maximize(self.maximize))
        }
    }
}

unsafe fn with_problems<R>(
    batch: &dualstep_assignment_batch,
    work: impl FnOnce(AssignmentProblems<'_, 'static>) -> R,
) -> R {
    let costs = Costs { first: batch.problems, maximize: batch.maximize != 0 };
    // SAFETY: the header's contract.
    work(AssignmentProblems { count: batch.count, get: &|at| unsafe { costs.get(at) } })
}

/// The bytes that `dualstep_assignment_batch_solve` needs with a pool of so many threads, or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_batch_size(
    batch: *const dualstep_assignment_batch,
    options: *const dualstep_options,
    threads: usize,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (batch, options) = (pointers::read("batch", batch)?, options::read(options)?);
            let needed =
                with_problems(&batch, |problems| problems.workspace_size(&options, threads))?;
            pointers::place("bytes", bytes)?.write(needed);
            Ok(())
        })
    }
}

/// Checks every number of every problem, and then solves them all: on the threads of `pool`, or on
/// this one if that is null. The bits are the same either way. A refusal has the problem's place as
/// its index, and the position within the problem as its column.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_assignment_batch_solve(
    batch: *const dualstep_assignment_batch,
    options: *const dualstep_options,
    pool: *const dualstep_pool,
    block: *mut c_void,
    bytes: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (batch, options) = (pointers::read("batch", batch)?, options::read(options)?);
            let block = pointers::array_mut("block", block.cast::<u8>(), bytes)?;
            let outputs = AssignmentOutputs {
                statuses: pointers::array_mut("statuses", batch.statuses, batch.count)?,
                costs: pointers::array_mut("costs", batch.costs, batch.count)?,
                rows: pointers::array_mut("rows", batch.rows, batch.pairs)?,
                columns: pointers::array_mut("columns", batch.columns, batch.pairs)?,
            };
            let pool = pointers::optional_array("pool", pool, 1)?;
            with_problems(&batch, |problems| match pool {
                None => problems.solve(&options, block, outputs),
                #[cfg(feature = "std")]
                Some(pool) => problems.solve_on(&pool[0].threads, &options, block, outputs),
                #[cfg(not(feature = "std"))]
                Some(_) => Err(crate::ffi::pool::no_threads()),
            })
        })
    }
}
