//! Answers a minimiser's requests with the loss of the queries.

use super::loss::{Accuracy, Loss};
use super::query::{Extent, Query, in_query};
use super::supervised::{Settings, SupervisedPageRank, check_weights};
use crate::error::{Error, check_length, check_not_negative};
use crate::methods::inexact::prox::Prox;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Domain, MinimizeSolver, Options, Progress, Setup, Solver, Status};

const FULL_ACCURACY: Accuracy = Accuracy { loss: 0.0, gradient: 0.0 };

/// A running solve of a [`SupervisedPageRank`] problem. A call of `step` evaluates one query, in
/// at most about 72/α passes over its edges. The progress counts the steps of the method.
pub struct SupervisedPageRankSolver<'a> {
    run: Run,
    minimizer: MinimizeSolver<'a>,
    queries: &'a [Query<'a>],
    loss: Loss<'a>,
    /// What the loss is relative to, once that is known.
    scale: Option<f64>,
    /// 2R√n, which bounds the diameter of the ball in the ℓ₁ norm.
    diameter: f64,
    /// The queries that are in the open request's sum so far, and that sum.
    done: usize,
    sum: f64,
    /// The gradient of a check that the host asks for.
    gradient: &'a mut [f64],
}

impl<'a> SupervisedPageRank<'a> {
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
        let settings = self.settings(extent, options)?;
        Arena::measure(|arena| {
            arena.take::<f64>(extent.weights());
            SupervisedPageRankSolver::carve(arena, self, extent, &settings, options)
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
        let (mut settings, center) =
            (self.settings(extent, options)?, arena.take(extent.weights()));
        match self.center {
            Some(given) => center.copy_from_slice(given),
            None => center.fill(1.0),
        }
        let ball = Domain::Ball { center, radius: settings.radius };
        settings.model.prox = Prox::new(settings.model.cpu, ball, Setup::Euclidean, 0.0);
        let mut solver = SupervisedPageRankSolver::carve(arena, self, extent, &settings, options);
        solver.minimizer.start(Some(center));
        Ok(solver)
    }
}

impl<'a> SupervisedPageRankSolver<'a> {
    /// The best weights so far: those of the node features, then those of the edge features.
    pub fn x(&self) -> &[f64] {
        self.minimizer.x()
    }

    /// The loss at any positive weights, within `accuracy`. Zero asks for the best. If a
    /// `gradient` is given, each of its entries is as accurate. The solve is not disturbed.
    pub fn loss(
        &mut self,
        weights: &[f64],
        accuracy: f64,
        gradient: Option<&mut [f64]>,
    ) -> Result<f64, Error> {
        self.check_arguments(weights, accuracy)?;
        gradient.as_ref().map_or(Ok(()), |it| check_length("gradient", it.len(), weights.len()))?;
        let accuracy = Accuracy { loss: accuracy, gradient: accuracy };
        Ok(mean(&mut self.loss, self.queries, weights, accuracy, gradient.unwrap_or_default()))
    }

    /// Writes the ranks of the query with this number at any positive weights, within `accuracy`
    /// in the ℓ₁ norm. Zero asks for the best. The solve is not disturbed.
    pub fn ranks(
        &mut self,
        query: usize,
        weights: &[f64],
        accuracy: f64,
        ranks: &mut [f64],
    ) -> Result<(), Error> {
        self.check_arguments(weights, accuracy)?;
        let unknown = Error::value("query", "is out of range", query as f64);
        let query = self.queries.get(query).ok_or(unknown)?;
        check_length("ranks", ranks.len(), query.graph.rows())?;
        ranks.copy_from_slice(self.loss.rank(query, weights, accuracy));
        Ok(())
    }

    fn carve(
        arena: &mut Arena<'a>,
        problem: &SupervisedPageRank<'a>,
        extent: Extent,
        settings: &Settings<'a>,
        options: &Options,
    ) -> Self {
        let size = extent.weights();
        Self {
            run: Run::new(options),
            minimizer: MinimizeSolver::carve(arena, size, settings.method, settings.model, options),
            queries: problem.queries,
            loss: Loss::carve(arena, settings.model.cpu, problem.restart_probability, extent),
            scale: problem.loss_scale,
            diameter: 2.0 * settings.radius * libm::sqrt(size as f64),
            done: 0,
            sum: 0.0,
            gradient: arena.take(size),
        }
    }

    fn check_arguments(&self, weights: &[f64], accuracy: f64) -> Result<(), Error> {
        check_weights("weights", weights, self.gradient.len())?;
        check_not_negative("accuracy", accuracy)
    }

    /// Adds the next query to the open request, and replies after the last.
    fn add_next_query(&mut self) -> Result<(), Error> {
        let request = self.minimizer.request()?;
        if self.done == 0 {
            self.sum = 0.0;
            request.gradient.fill(0.0);
        }
        // Half of the error goes to the value, and half to the gradient's effect across the ball.
        let allowed = 0.5 * request.accuracy * self.scale.unwrap_or(0.0);
        let accuracy = Accuracy { loss: allowed, gradient: allowed / self.diameter };
        self.sum +=
            self.loss.add(&self.queries[self.done], request.point, accuracy, request.gradient);
        self.done = (self.done + 1) % self.queries.len();
        if self.done > 0 {
            return Ok(());
        }
        // The first request is at the centre.
        let count = self.queries.len() as f64;
        let total = count * *self.scale.get_or_insert(default_scale(self.sum / count));
        request.gradient.iter_mut().for_each(|entry| *entry /= total);
        self.minimizer.reply(self.sum / total)
    }
}

fn default_scale(loss: f64) -> f64 {
    if loss.is_normal() { loss } else { 1.0 }
}

/// The loss of all the queries, and its gradient unless that is empty.
fn mean(
    loss: &mut Loss<'_>,
    queries: &[Query<'_>],
    weights: &[f64],
    accuracy: Accuracy,
    gradient: &mut [f64],
) -> f64 {
    gradient.fill(0.0);
    let total: f64 = queries.iter().map(|query| loss.add(query, weights, accuracy, gradient)).sum();
    gradient.iter_mut().for_each(|entry| *entry /= queries.len() as f64);
    total / queries.len() as f64
}

impl Machine for SupervisedPageRankSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.minimizer.step() == Status::Request && self.add_next_query().is_err() {
            return Status::Stalled;
        }
        let inner = self.minimizer.progress();
        let objective = inner.objective * self.scale.unwrap_or(f64::NAN);
        // The minimiser's check of a step belongs to that step, so a limit must wait for it.
        let is_checking = inner.status == Status::Request;
        let steps = if is_checking { self.run.progress.steps } else { inner.steps };
        self.run.progress = Progress { objective, steps, ..inner };
        if is_checking { Status::Running } else { inner.status }
    }

    fn measure(&mut self) -> bool {
        let loss =
            mean(&mut self.loss, self.queries, self.minimizer.x(), FULL_ACCURACY, self.gradient);
        let scale = self.scale.unwrap_or(default_scale(loss));
        self.gradient.iter_mut().for_each(|entry| *entry /= scale);
        let residual = self.minimizer.stationarity(self.gradient);
        self.run.progress =
            Progress { certified: true, objective: loss, residual, ..self.run.progress };
        true
    }

    fn limits_changed(&mut self) {
        // These limits have just passed the same check.
        let _ = self.minimizer.set_limits(self.run.tolerance, self.run.max_steps);
    }
}
