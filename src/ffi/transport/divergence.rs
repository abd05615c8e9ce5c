//! The Sinkhorn divergence.

use super::cost;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix, dualstep_output};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::{Error, Rescale, SinkhornDivergence, SinkhornDivergenceSolver};
use core::ffi::c_void;

type Live = SinkhornDivergenceSolver<'static>;

/// S(a, b) = W(a, b) - W(a, a) / 2 - W(b, b) / 2, where W is the optimal objective of balanced
/// entropic transport. Start from `DUALSTEP_SINKHORN_DIVERGENCE_INIT`.
#[repr(C)]
pub struct dualstep_sinkhorn_divergence {
    /// The size of this struct.
    pub size: usize,
    /// The weights a.
    pub source: *const f64,
    /// The length of `source`, and the cost's number of rows.
    pub source_length: usize,
    /// The weights b, of the same total.
    pub target: *const f64,
    /// The length of `target`, and the cost's number of columns.
    pub target_length: usize,
    /// The cost, as for `dualstep_transport`. Its arrays stay borrowed.
    pub cost: *const dualstep_matrix,
    /// The regularisation, in the units of the cost.
    pub reg: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// The most bytes that the block may take, as for `dualstep_transport`.
    pub max_workspace: usize,
    /// The cost among the sources, or null. Points then give their own, and any other cost must be
    /// square and serves for all three.
    pub source_cost: *const dualstep_matrix,
    /// The cost among the targets. Give both or neither.
    pub target_cost: *const dualstep_matrix,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_sinkhorn_divergence {}

unsafe fn read(
    host: *const dualstep_sinkhorn_divergence,
) -> Result<SinkhornDivergence<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        let self_costs = match problem.source_cost.is_null() && problem.target_cost.is_null() {
            true => None,
            false => Some((
                cost::read(fields!("source_cost"), problem.source_cost)?,
                cost::read(fields!("target_cost"), problem.target_cost)?,
            )),
        };
        Ok(SinkhornDivergence {
            source: pointers::array("source", problem.source, problem.source_length)?,
            target: pointers::array("target", problem.target, problem.target_length)?,
            cost: cost::read(fields!("cost"), problem.cost)?,
            rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
            max_workspace: pointers::limit(problem.max_workspace),
            reg: problem.reg,
            self_costs,
        })
    }
}

/// The bytes that `dualstep_sinkhorn_divergence_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_size(
    problem: *const dualstep_sinkhorn_divergence,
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
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_init(
    problem: *const dualstep_sinkhorn_divergence,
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

/// Takes a new problem of the same shape and kind of cost, and goes on from the current potentials.
/// The counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_sinkhorn_divergence,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Writes the divergence. This and the other readers can be called after any step, and may then take
/// a pass over each cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_value(
    solver: *mut dualstep_solver,
    value: *mut f64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::place("value", value)?
                .write(handle::with(solver, |live: &mut Live| Ok(live.value()))?);
            Ok(())
        })
    }
}

/// Writes the gradient in the weights, for changes that keep the totals equal. It is finite at empty
/// bins too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_weight_gradients(
    solver: *mut dualstep_solver,
    source: *mut f64,
    source_length: usize,
    target: *mut f64,
    target_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let source = pointers::array_mut("source", source, source_length)?;
            let target = pointers::array_mut("target", target, target_length)?;
            handle::with(solver, |live: &mut Live| live.weight_gradients(source, target))
        })
    }
}

/// Writes the gradient in the points of a `DUALSTEP_POINTS` cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_sinkhorn_divergence_point_gradients(
    solver: *mut dualstep_solver,
    x: *const dualstep_output,
    y: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (x, y) = (matrix::output("x", x)?, matrix::output("y", y)?);
            handle::with(solver, |live: &mut Live| live.point_gradients(x, y))
        })
    }
}
