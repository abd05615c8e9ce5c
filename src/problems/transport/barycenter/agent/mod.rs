//! The decentralised barycenter of Dvurechensky, Dvinskikh, Gasnikov, Uribe and Nedić (2018): what
//! one agent is told, and the checks on it.

mod local;
mod solver;

pub use solver::{BarycenterAgentSolver, BarycenterAgentSummary};

use super::description::check_by_rows;
use super::layout::check_sizes;
use crate::error::{Error, check_length, check_positive};
use crate::kernels::backend::Cpu;
use crate::problems::transport::problem::side;
use crate::workspace::Arena;
use crate::{Cost, Method, Options};

/// One of several agents on a connected graph, each with a measure of its own, who find their
/// [`Barycenter`](crate::Barycenter) by talking to their neighbours alone.
///
/// A step is one round, in which the solver asks its host to [exchange](crate::Want::Exchange) one
/// message with the neighbours. All agents must be given the same `agents`, `support`, `reg`,
/// `laplacian_norm`, `least_weight`, `accuracy` and [`Options`]. No agent can tell alone that the
/// network has converged, so each runs until `max_steps`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BarycenterAgent<'a> {
    /// Which agent this is, from 0. It sets its random numbers apart from the others'.
    pub index: usize,
    /// The number of agents.
    pub agents: usize,
    /// The number of this agent's neighbours.
    pub neighbours: usize,
    /// The number of points that the barycenter lies on.
    pub support: usize,
    /// The regularisation γ, in the units of the cost.
    pub reg: f64,
    /// This agent's measure, of any positive total, and the cost from its bins to the support. A
    /// sparse cost must be compressed by rows. Without it the solver asks its host for each
    /// [marginal](crate::Want::Marginal), and the measure may be continuous.
    pub measure: Option<(&'a [f64], Cost<'a>)>,
    /// At least the largest eigenvalue of the graph's Laplacian, such as twice the largest degree.
    /// The smaller it is, the longer the steps. Default: the number of agents.
    pub laplacian_norm: Option<f64>,
    /// How much this agent's measure counts. Default: 1.
    pub weight: f64,
    /// At most the smallest weight of any agent. Default: 1.
    pub least_weight: f64,
    /// The ε that the batches of the sampled mode are sized for, in units of the objective. Without
    /// it every agent must be exact, and steps are longer.
    pub accuracy: Option<f64>,
}

impl<'a> BarycenterAgent<'a> {
    /// Agent `index` of `agents`. It has no neighbours yet, and its host evaluates its measure.
    pub fn new(index: usize, agents: usize, support: usize, reg: f64) -> Self {
        Self {
            index,
            agents,
            neighbours: 0,
            support,
            reg,
            measure: None,
            laplacian_norm: None,
            weight: 1.0,
            least_weight: 1.0,
            accuracy: None,
        }
    }

    /// This agent with so many neighbours.
    #[must_use]
    pub fn with_neighbours(self, neighbours: usize) -> Self {
        Self { neighbours, ..self }
    }

    /// This agent with a discrete measure, and the cost from its bins to the support.
    #[must_use]
    pub fn with_measure(self, measure: &'a [f64], cost: impl Into<Cost<'a>>) -> Self {
        Self { measure: Some((measure, cost.into())), ..self }
    }

    /// This agent with a bound on the eigenvalues of the graph's Laplacian.
    #[must_use]
    pub fn with_laplacian_norm(self, norm: f64) -> Self {
        Self { laplacian_norm: Some(norm), ..self }
    }

    /// This agent with its own weight, and the smallest of any agent.
    #[must_use]
    pub fn with_weight(self, weight: f64, least_weight: f64) -> Self {
        Self { weight, least_weight, ..self }
    }

    /// This agent in the sampled mode.
    #[must_use]
    pub fn with_accuracy(self, accuracy: f64) -> Self {
        Self { accuracy: Some(accuracy), ..self }
    }

    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        if !matches!(options.method, Method::Auto | Method::Apdsgd) {
            return Err(options.method.unsupported());
        }
        let bins = self.measure.map_or(1, |(_, cost)| cost.rows());
        check_sizes([("agents", self.agents), ("support", self.support), ("cost", bins)])?;
        let cpu = options.backend.cpu()?;
        Arena::measure(|arena| BarycenterAgentSolver::carve(arena, self, options, cpu))
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<BarycenterAgentSolver<'a>, Error> {
        let mut arena = Arena::over(block, self.workspace_size(options)?)?;
        let cpu = options.backend.cpu()?;
        self.check(cpu, options)?;
        let mut solver = BarycenterAgentSolver::carve(&mut arena, self, options, cpu);
        solver.start(self, options);
        Ok(solver)
    }

    fn norm(&self) -> f64 {
        self.laplacian_norm.unwrap_or(self.agents as f64)
    }

    /// L = λ_max/(γ·ω_min). Exact agents have no noise to pay for, and a softmax's Jacobian has a
    /// norm of at most a half, so L/4 is enough for them.
    fn lipschitz(&self, options: &Options) -> f64 {
        let share = if self.accuracy.is_some() { 1.0 } else { 0.25 };
        options.lipschitz.unwrap_or(share * self.norm() / (self.reg * self.least_weight))
    }

    fn check(&self, cpu: Cpu, options: &Options) -> Result<(), Error> {
        let require = |holds: bool, field, reason, found| {
            if holds { Ok(()) } else { Err(Error::value(field, reason, found)) }
        };
        let Self { index, agents, neighbours, weight, least_weight, .. } = *self;
        require(index < agents, "index", "must be below the number of agents", index as f64)?;
        let is_linked = neighbours < agents && (neighbours > 0 || agents == 1);
        require(is_linked, "neighbours", "must be some of the other agents", neighbours as f64)?;
        check_positive("reg", self.reg)?;
        check_positive("weight", weight)?;
        check_positive("least_weight", least_weight)?;
        require(least_weight <= weight, "least_weight", "must not exceed weight", least_weight)?;
        check_positive("laplacian_norm", self.norm())?;
        let is_bound = self.norm() >= neighbours as f64;
        require(
            is_bound,
            "laplacian_norm",
            "must be at least the number of neighbours",
            self.norm(),
        )?;
        self.accuracy.map_or(Ok(()), |accuracy| check_positive("accuracy", accuracy))?;
        let lipschitz = self.lipschitz(options);
        let is_in_range = (1e-140..=1e140).contains(&lipschitz);
        require(
            is_in_range,
            "lipschitz",
            "must be from 1e-140 to 1e140, given or derived",
            lipschitz,
        )?;
        let Some((measure, cost)) = &self.measure else { return Ok(()) };
        check_length("measure", measure.len(), cost.rows())?;
        check_length("support", self.support, cost.columns())?;
        side::total(cpu, "measure", measure)?;
        check_by_rows(cpu, cost).map(drop)
    }
}
