//! One agent of the decentralised barycenter.

use super::cost;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::dualstep_matrix;
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, copy_out, unless_zero};
use crate::matrix::sparse::fields;
use crate::{BarycenterAgent, BarycenterAgentSolver, Error};
use core::ffi::c_void;

type Live = BarycenterAgentSolver<'static>;

/// One of several agents on a connected graph, each with a measure of its own, who find their
/// barycenter by talking to their neighbours alone. Start from `DUALSTEP_BARYCENTER_AGENT_INIT`.
///
/// A step is one round, with one `DUALSTEP_WANT_EXCHANGE` request. All agents must be given the same
/// `agents`, `support`, `reg`, `laplacian_norm`, `least_weight`, `accuracy` and options. No agent can
/// tell alone that the network has converged, so each runs until `max_steps`.
#[repr(C)]
pub struct dualstep_barycenter_agent {
    /// The size of this struct.
    pub size: usize,
    /// Which agent this is, from 0. It sets its random numbers apart from the others'.
    pub index: usize,
    /// The number of agents.
    pub agents: usize,
    /// The number of this agent's neighbours.
    pub neighbours: usize,
    /// The number of points that the barycenter lies on.
    pub support: usize,
    /// The regularisation, in the units of the cost.
    pub reg: f64,
    /// This agent's measure, of any positive total. It stays borrowed. If this and `cost` are null,
    /// each round starts with a `DUALSTEP_WANT_MARGINAL` request, and the measure may be continuous.
    pub measure: *const f64,
    /// The length of `measure`, and the cost's number of rows.
    pub measure_length: usize,
    /// From the measure's bins to the support, as for `dualstep_barycenter`.
    pub cost: *const dualstep_matrix,
    /// At least the largest eigenvalue of the graph's Laplacian, such as twice the largest degree.
    /// The smaller it is, the longer the steps. Zero means the number of agents.
    pub laplacian_norm: f64,
    /// How much this agent's measure counts. Zero means 1.
    pub weight: f64,
    /// At most the smallest weight of any agent. Zero means 1.
    pub least_weight: f64,
    /// The error in the objective that the batches of the sampled mode are sized for. Zero means
    /// that every agent is exact, and steps are longer.
    pub accuracy: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_barycenter_agent {}

/// One agent's share of the convergence measures. Start from `DUALSTEP_BARYCENTER_AGENT_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_barycenter_agent_summary {
    /// The size of this struct.
    pub size: usize,
    /// This agent's share of the sum of |x_i - x_j|^2 over the edges of the graph. It can be negative.
    pub disagreement: f64,
    /// The sum of the steps so far, in which the guarantee is stated.
    pub step_sum: f64,
    /// The samples that it has drawn or asked for.
    pub samples: u64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_barycenter_agent_summary {}

unsafe fn read(host: *const dualstep_barycenter_agent) -> Result<BarycenterAgent<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let agent = pointers::read("problem", host)?;
        let measure = match agent.measure.is_null() && agent.cost.is_null() {
            true => None,
            false => Some((
                pointers::array("measure", agent.measure, agent.measure_length)?,
                cost::read(fields!("cost"), agent.cost)?,
            )),
        };
        Ok(BarycenterAgent {
            neighbours: agent.neighbours,
            measure,
            laplacian_norm: unless_zero(agent.laplacian_norm),
            weight: unless_zero(agent.weight).unwrap_or(1.0),
            least_weight: unless_zero(agent.least_weight).unwrap_or(1.0),
            accuracy: unless_zero(agent.accuracy),
            ..BarycenterAgent::new(agent.index, agent.agents, agent.support, agent.reg)
        })
    }
}

/// The bytes that `dualstep_barycenter_agent_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_agent_size(
    problem: *const dualstep_barycenter_agent,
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
pub unsafe extern "C" fn dualstep_barycenter_agent_init(
    problem: *const dualstep_barycenter_agent,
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

/// Copies this agent's estimate of the barycenter, of total 1. It is uniform before the first round.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_agent_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || handle::with(solver, |live: &mut Live| copy_out("x", live.x(), x, length)))
    }
}

/// Copies this agent's multipliers, one for each point. Over all agents they sum to zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_agent_multipliers(
    solver: *mut dualstep_solver,
    multipliers: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                copy_out("multipliers", live.multipliers(), multipliers, length)
            })
        })
    }
}

/// Writes the quantities that the convergence theorem bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_agent_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_barycenter_agent_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let found = handle::with(solver, |live: &mut Live| Ok(live.summary()))?;
            let found = dualstep_barycenter_agent_summary {
                size: 0,
                disagreement: found.disagreement,
                step_sum: found.step_sum,
                samples: found.samples,
            };
            pointers::write("summary", summary, &found)
        })
    }
}
