//! Many exact transport problems of any sizes, in one call.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::ffi::pool::dualstep_pool;
use crate::{Error, ExactBatchOutputs, ExactTransportBatch, Rescale};
use core::ffi::c_void;

/// Exact transport problems with dense costs, each solved on its own, and the room for their
/// answers. Start from `DUALSTEP_EXACT_TRANSPORT_BATCH_INIT`.
///
/// In each array the problems lie one after another. If all agree in its size, one source, target or
/// cost may stand for them all.
#[repr(C)]
pub struct dualstep_exact_transport_batch {
    /// The size of this struct.
    pub size: usize,
    /// The number of problems.
    pub count: usize,
    /// The number of sources of each.
    pub rows: *const usize,
    /// The number of targets of each.
    pub columns: *const usize,
    /// The row sums.
    pub sources: *const f64,
    /// The length of `sources`.
    pub sources_length: usize,
    /// The column sums.
    pub targets: *const f64,
    /// The length of `targets`.
    pub targets_length: usize,
    /// The cost matrices, each row after row. An entry of +infinity forbids its pair.
    pub cells: *const f64,
    /// The length of `cells`.
    pub cells_length: usize,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// Gets the status of each. Any of the outputs after it may be null.
    pub statuses: *mut i32,
    /// Gets <C, X> of each.
    pub costs: *mut f64,
    /// Gets the residual of each.
    pub residuals: *mut f64,
    /// Gets a potential for each source.
    pub f: *mut f64,
    /// Gets a potential for each target. Give both or neither.
    pub g: *mut f64,
    /// Gets the rows of the plans' entries. A problem of m by n has m + n places: its entries by row
    /// and then by column, and zeros after them.
    pub plan_rows: *mut usize,
    /// Gets their columns.
    pub plan_columns: *mut usize,
    /// Gets their values. Give all three or none.
    pub plan_values: *mut f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_exact_transport_batch {}

unsafe fn read(
    batch: &dualstep_exact_transport_batch,
) -> Result<ExactTransportBatch<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        Ok(ExactTransportBatch {
            rows: pointers::array("rows", batch.rows, batch.count)?,
            columns: pointers::array("columns", batch.columns, batch.count)?,
            sources: pointers::array("sources", batch.sources, batch.sources_length)?,
            targets: pointers::array("targets", batch.targets, batch.targets_length)?,
            cells: pointers::array("cells", batch.cells, batch.cells_length)?,
            rescale: pointers::choice("rescale", batch.rescale, Rescale::from_code)?,
        })
    }
}

/// An output that may be null.
unsafe fn optional_output<'a, T>(
    field: &'static str,
    first: *mut T,
    length: usize,
) -> Result<&'a mut [T], Error> {
    // SAFETY: the header's contract.
    unsafe { pointers::array_mut(field, first, if first.is_null() { 0 } else { length }) }
}

unsafe fn outputs(
    batch: &dualstep_exact_transport_batch,
    problems: &ExactTransportBatch<'_>,
) -> Result<ExactBatchOutputs<'static, i32>, Error> {
    let total = |sizes: &[usize]| sizes.iter().copied().fold(0, usize::saturating_add);
    let (rows, columns) = (total(problems.rows), total(problems.columns));
    let places = rows.saturating_add(columns);
    // SAFETY: the header's contract.
    unsafe {
        Ok(ExactBatchOutputs {
            statuses: pointers::array_mut("statuses", batch.statuses, batch.count)?,
            costs: optional_output("costs", batch.costs, batch.count)?,
            residuals: optional_output("residuals", batch.residuals, batch.count)?,
            f: optional_output("f", batch.f, rows)?,
            g: optional_output("g", batch.g, columns)?,
            plan_rows: optional_output("plan_rows", batch.plan_rows, places)?,
            plan_columns: optional_output("plan_columns", batch.plan_columns, places)?,
            plan_values: optional_output("plan_values", batch.plan_values, places)?,
        })
    }
}

/// The bytes that `dualstep_exact_transport_batch_solve` needs with a pool of so many threads, or 1.
/// Of the arrays, only `rows` and `columns` are read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_batch_size(
    batch: *const dualstep_exact_transport_batch,
    options: *const dualstep_options,
    threads: usize,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let needed = read(&pointers::read("batch", batch)?)?
                .workspace_size(&options::read(options)?, threads)?;
            pointers::place("bytes", bytes)?.write(needed);
            Ok(())
        })
    }
}

/// Checks every number of every problem, and then solves them all: on the threads of `pool`, or on
/// this one if that is null. The bits are the same either way. An error's index is that of the
/// problem, and its column is the position in that problem's array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_exact_transport_batch_solve(
    batch: *const dualstep_exact_transport_batch,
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
            let (problems, block) =
                (read(&batch)?, pointers::array_mut("block", block.cast::<u8>(), bytes)?);
            let outputs = outputs(&batch, &problems)?;
            match pointers::optional_array("pool", pool, 1)? {
                None => problems.solve(&options, block, outputs),
                #[cfg(feature = "std")]
                Some(pool) => problems.solve_on(&pool[0].threads, &options, block, outputs),
                #[cfg(not(feature = "std"))]
                Some(_) => Err(crate::ffi::pool::no_threads()),
            }
        })
    }
}
