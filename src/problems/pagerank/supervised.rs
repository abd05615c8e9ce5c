//! The description of a supervised PageRank problem.

use super::learner::SupervisedPageRankSolver;
use super::query::{Extent, Query, in_query};
use super::{RESTART_PROBABILITY, check_restart_probability};
use crate::error::{Error, check_entries, check_length, check_positive};
use crate::methods::inexact::prox::Prox;
use crate::methods::inexact::{LARGEST, Model};
use crate::workspace::Arena;
use crate::{Domain, Method, Minimize, Options, Oracle, Setup};
use libm::sqrt;

/// Learn the weights of features so that PageRank agrees with judgments.
///
/// The weights are those of the node features, then those of the edge features. The loss is the
/// mean over the queries of Σ max(π\[worse\] − π\[better\], 0)². It is minimised over a ball of
/// positive weights, by the adaptive gradient method or the gradient-free one. The tolerance and
/// [`Options::lipschitz`] refer to the loss over [`loss_scale`](Self::loss_scale).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SupervisedPageRank<'a> {
    /// The queries, which must all have the same features.
    pub queries: &'a [Query<'a>],
    /// α, which is 1 less the damping factor. Default: 0.15.
    pub restart_probability: f64,
    /// The centre of the ball, and the first weights. Default: ones.
    pub center: Option<&'a [f64]>,
    /// The radius of the ball, below the least entry of the centre. Default: 0.9 times that entry.
    pub ball_radius: Option<f64>,
    /// What the loss is relative to. Default: its value at the centre.
    pub loss_scale: Option<f64>,
}

/// The outer problem, all but its arrays.
pub(super) struct Plan<'a> {
    pub(super) method: Method,
    pub(super) model: Model<'a>,
    pub(super) radius: f64,
}

/// Refuses weights that are not all positive.
pub(super) fn check_weights(
    field: &'static str,
    weights: &[f64],
    count: usize,
) -> Result<(), Error> {
    check_length(field, weights.len(), count)?;
    let is_positive = |weight| (1.0 / LARGEST..=LARGEST).contains(&weight);
    check_entries(field, "must be positive, from 1e-100 to 1e100", weights, is_positive)
}

impl<'a> SupervisedPageRank<'a> {
    /// The problem around weights of 1.
    pub fn new(queries: &'a [Query<'a>]) -> Self {
        let restart_probability = RESTART_PROBABILITY;
        Self { queries, restart_probability, center: None, ball_radius: None, loss_scale: None }
    }

    /// This problem with another α.
    #[must_use]
    pub fn with_restart_probability(self, restart_probability: f64) -> Self {
        Self { restart_probability, ..self }
    }

    /// This problem around other weights.
    #[must_use]
    pub fn with_center(self, center: &'a [f64]) -> Self {
        Self { center: Some(center), ..self }
    }

    /// This problem on a ball of another radius.
    #[must_use]
    pub fn with_ball_radius(self, radius: f64) -> Self {
        Self { ball_radius: Some(radius), ..self }
    }

    /// This problem with its own scale. A scale of 1 makes the tolerance absolute.
    #[must_use]
    pub fn with_loss_scale(self, scale: f64) -> Self {
        Self { loss_scale: Some(scale), ..self }
    }

    /// The bytes that [`init`](Self::init) needs. Of the arrays it reads only the centre.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        self.size_for(self.extent()?, options)
    }

    /// Starts a solver in `block`. It goes on reading the queries.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<SupervisedPageRankSolver<'a>, Error> {
        let extent = self.extent()?;
        for (at, query) in self.queries.iter().enumerate() {
            query.check_values().map_err(|error| in_query(at, error))?;
        }
        self.start(extent, options, block)
    }

    /// The size for queries of this extent, whichever `self` holds.
    #[inline(never)]
    pub(crate) fn size_for(&self, extent: Extent, options: &Options) -> Result<usize, Error> {
        let plan = self.plan(extent, options)?;
        Arena::measure(|arena| {
            arena.take::<f64>(extent.weights());
            SupervisedPageRankSolver::carve(arena, self, extent, &plan, options)
        })
    }

    /// [`init`](Self::init), for queries that have been checked.
    pub(crate) fn start(
        &self,
        extent: Extent,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<SupervisedPageRankSolver<'a>, Error> {
        let arena = &mut Arena::over(block, self.size_for(extent, options)?)?;
        let (mut plan, center) = (self.plan(extent, options)?, arena.take(extent.weights()));
        match self.center {
            Some(given) => center.copy_from_slice(given),
            None => center.fill(1.0),
        }
        let ball = Domain::Ball { center, radius: plan.radius };
        plan.model.prox = Prox::new(plan.model.cpu, ball, Setup::Euclidean, 0.0);
        let mut solver = SupervisedPageRankSolver::carve(arena, self, extent, &plan, options);
        solver.minimizer.start(Some(center));
        Ok(solver)
    }

    fn extent(&self) -> Result<Extent, Error> {
        Extent::of(self.queries.len(), |at| Ok(self.queries[at]))
    }

    fn plan(&self, extent: Extent, options: &Options) -> Result<Plan<'a>, Error> {
        options.check()?;
        check_restart_probability(self.restart_probability)?;
        self.loss_scale.map_or(Ok(()), |scale| check_positive("loss_scale", scale))?;
        self.center.map_or(Ok(()), |center| check_weights("center", center, extent.weights()))?;
        let least = self.center.map_or(1.0, |center| center.iter().fold(LARGEST, |a, &b| a.min(b)));
        let radius = self.ball_radius.unwrap_or(0.9 * least);
        if !(radius > 0.0 && radius < least) {
            return Err(Error::value(
                "ball_radius",
                "must be positive and keep the weights so",
                radius,
            ));
        }

        let mut outer = Minimize::new(&[1.0], Oracle::Gradient);
        let (lipschitz, epsilon) = (options.lipschitz.unwrap_or(1.0), options.tolerance);
        match options.method {
            Method::GradientFree if epsilon > 0.0 => {
                let m = extent.weights() as f64;
                let tau = sqrt(2.0 * epsilon / (lipschitz * (m + 8.0)));
                if tau >= least - radius {
                    let reason = "is so loose that a probe could make a weight negative";
                    return Err(Error::value("tolerance", reason, epsilon));
                }
                outer = outer.with_smoothing(tau).with_bias(epsilon * tau / (16.0 * m * radius));
            }
            Method::Auto | Method::AdaptiveGradient | Method::GradientFree => {}
            other => return Err(other.unsupported()),
        }
        let (method, model) = outer.model(&options.with_lipschitz(lipschitz))?;
        Ok(Plan { method, model, radius })
    }
}
