//! Exact transport between points on a line.

use super::outputs::triplets;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::{Error, LineTransport, LineTransportSolver, Rescale};
use core::ffi::c_void;

type Live = LineTransportSolver<'static>;

/// Exact transport between points on a line, at the cost |x - y|^p. The least cost is the objective.
/// All four arrays stay borrowed. Start from `DUALSTEP_LINE_TRANSPORT_INIT`.
#[repr(C)]
pub struct dualstep_line_transport {
    /// The size of this struct.
    pub size: usize,
    /// Where the sources are, in any order.
    pub x: *const f64,
    /// The number of sources.
    pub x_length: usize,
    /// Where the targets are.
    pub y: *const f64,
    /// The number of targets.
    pub y_length: usize,
    /// The weight of each source, or null for equal weights of total 1.
    pub source: *const f64,
    /// The weight of each target, likewise.
    pub target: *const f64,
    /// The power of the distance, at least 1. Zero means 2.
    pub p: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_line_transport {}

unsafe fn read(host: *const dualstep_line_transport) -> Result<LineTransport<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        Ok(LineTransport {
            x: pointers::array("x", problem.x, problem.x_length)?,
            y: pointers::array("y", problem.y, problem.y_length)?,
            source: pointers::optional_array("source", problem.source, problem.x_length)?,
            target: pointers::optional_array("target", problem.target, problem.y_length)?,
            p: pointers::unless_zero(problem.p).unwrap_or(2.0),
            rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
        })
    }
}

/// The bytes that `dualstep_line_transport_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_line_transport_size(
    problem: *const dualstep_line_transport,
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
pub unsafe extern "C" fn dualstep_line_transport_init(
    problem: *const dualstep_line_transport,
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

/// Writes the first `room` entries of the plan, from left to right, and the `count` of them all. That
/// is less than the number of points, and zero until the last step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_line_transport_plan(
    solver: *mut dualstep_solver,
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
            let ((rows, columns, values), count) =
                (triplets(rows, columns, values, room)?, pointers::place("count", count)?);
            handle::with(solver, |live: &mut Live| {
                count.write(live.plan().len());
                for (at, entry) in live.plan().take(room).enumerate() {
                    (rows[at], columns[at], values[at]) = entry;
                }
                Ok(())
            })
        })
    }
}

/// Writes potentials with f[i] + g[j] <= |x[i] - y[j]|^p, and equality on the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_line_transport_potentials(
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
