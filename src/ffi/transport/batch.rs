//! Many small transport problems in one call.

use super::regularised::{self, dualstep_transport};
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::ffi::pool::dualstep_pool;
use crate::{BatchOutputs, Error, TransportBatch};
use core::ffi::c_void;

/// `count` transport problems of `rows` by `columns`, each solved on its own from a cold start, and
/// the room for their answers. Start from `DUALSTEP_TRANSPORT_BATCH_INIT`.
#[repr(C)]
pub struct dualstep_transport_batch {
    /// The size of this struct.
    pub size: usize,
    /// The model and the data. The source, the target and the cost are each either of one problem's
    /// shape, and shared by all, or `count` of them one after another. Only the rows of a dense cost
    /// or of points can be stacked so.
    pub problems: *const dualstep_transport,
    /// The number of problems.
    pub count: usize,
    /// The sources of each.
    pub rows: usize,
    /// The targets of each.
    pub columns: usize,
    /// Gets the status of each. Any of the outputs after it may be null.
    pub statuses: *mut i32,
    /// Gets the objective of each.
    pub objectives: *mut f64,
    /// Gets <C, X> of each.
    pub costs: *mut f64,
    /// Gets the residual of each.
    pub residuals: *mut f64,
    /// Gets `rows` potentials for each.
    pub f: *mut f64,
    /// Gets `columns` potentials for each. Give both or neither.
    pub g: *mut f64,
    /// Gets the plan of each, row after row.
    pub plans: *mut f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_transport_batch {}

unsafe fn read(batch: &dualstep_transport_batch) -> Result<TransportBatch<'static>, Error> {
    // SAFETY: the header's contract.
    Ok(TransportBatch::new(
        unsafe { regularised::read(batch.problems)? },
        batch.count,
        batch.rows,
        batch.columns,
    ))
}

unsafe fn outputs(batch: &dualstep_transport_batch) -> Result<BatchOutputs<'static, i32>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let room = |field, first: *mut f64, each: usize| {
            pointers::array_mut(
                field,
                first,
                if first.is_null() { 0 } else { each.saturating_mul(batch.count) },
            )
        };
        Ok(BatchOutputs {
            statuses: pointers::array_mut("statuses", batch.statuses, batch.count)?,
            objectives: room("objectives", batch.objectives, 1)?,
            costs: room("costs", batch.costs, 1)?,
            residuals: room("residuals", batch.residuals, 1)?,
            f: room("f", batch.f, batch.rows)?,
            g: room("g", batch.g, batch.columns)?,
            plans: room("plans", batch.plans, batch.rows.saturating_mul(batch.columns))?,
        })
    }
}

/// The bytes that `dualstep_transport_batch_solve` needs with a pool of so many threads, or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_batch_size(
    batch: *const dualstep_transport_batch,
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
/// this one if that is null. The bits are the same either way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_batch_solve(
    batch: *const dualstep_transport_batch,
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
            match pointers::optional_array("pool", pool, 1)? {
                None => problems.solve(&options, block, outputs(&batch)?),
                #[cfg(feature = "std")]
                Some(pool) => {
                    problems.solve_on(&pool[0].threads, &options, block, outputs(&batch)?)
                }
                #[cfg(not(feature = "std"))]
                Some(_) => Err(crate::ffi::pool::no_threads()),
            }
        })
    }
}
