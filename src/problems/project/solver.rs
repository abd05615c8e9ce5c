//! The public verbs of a projection, and the loop over its phases.
//!
//! A phase makes at most one pass. If that has to wait for the host it returns `None`, and is
//! entered again after the reply. So whatever precedes its pass must be idempotent.

use super::description::{FINITE, Project};
use super::dual::Dual;
use super::portfolio::Decision;
use super::rows::FORCING_MULTIPLIER;
use super::state::{Check, Optimality, Phase, ProjectSolver};
use super::terms::Terms;
use crate::error::{Error, ErrorKind, check_entries, check_length, check_positive};
use crate::matrix::part::Entries;
use crate::shard::{Digest, not_started};
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Matrix, Options, Progress, Request, Status};

impl<'a> Project<'a> {
    /// The bytes that [`init`](Self::init) needs. They depend on shapes and forms alone.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check_with_shards()?;
        if self.prior.is_empty() && options.shard.is_none() {
            return Err(Error::new(ErrorKind::Shape, "prior", "is empty"));
        }
        self.check_shape()?;
        let mut carved = Ok(());
        let bytes =
            Arena::measure(|arena| carved = ProjectSolver::carve(arena, self, options).map(drop));
        carved.and(bytes)
    }

    /// Starts a solver in `block`. It goes on reading the prior, the bounds and the matrices.
    ///
    /// A [shard](crate::Options::shard) is given some of the columns of the matrices, with their
    /// prior and bounds, and all the rest. It refuses bad numbers in its first reply instead, so
    /// that all shards end together.
    pub fn init(&self, options: &Options, block: &'a mut [u8]) -> Result<ProjectSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        let matrices = match self.check_values() {
            Err(error) if options.shard.is_none() => return Err(error),
            checked => checked,
        };
        let mut solver = ProjectSolver::carve(&mut Arena::over(block, needed)?, self, options)?;
        solver.clear();
        solver.load(self, matrices)?;
        Ok(solver)
    }
}

impl<'a> ProjectSolver<'a> {
    /// Takes new data and continues from the problem's warm start, or else from the present
    /// multipliers. The shapes and the forms of the matrices must be the same, and so must the
    /// divergence and which of bounds and total are given. An open request is dropped.
    ///
    /// A shard refuses in its next reply instead, and then needs another update.
    pub fn update(&mut self, problem: &Project<'a>) -> Result<(), Error> {
        self.load(problem, self.check_form(problem).and_then(|()| problem.check_values()))
    }

    fn check_form(&self, problem: &Project<'a>) -> Result<(), Error> {
        problem.check_shape()?;
        let Dual { terms, rows, sweep, .. } = &self.dual;
        check_length("prior", problem.prior.len(), terms.prior.len())?;
        problem.row_cones().check_same(&rows.cones)?;
        let new = Terms::of(problem, sweep.stack.cpu);
        let kind =
            |terms: &Terms<'_>| (terms.divergence, terms.lower.is_some(), terms.upper.is_some());
        let same = kind(&new) == kind(terms) && problem.total.is_some() == sweep.stack.has_ones;
        if !(same && sweep.stack.fits(&problem.matrices())) {
            return Err(Error::new(
                ErrorKind::Shape,
                "problem",
                "has another form than the live solver's",
            ));
        }
        Ok(())
    }

    /// Takes a new right-hand side for each constraint, in the order of the multipliers, and
    /// continues from the present multipliers. It is cheaper than [`update`](Self::update).
    pub fn set_targets(&mut self, targets: &[f64]) -> Result<(), Error> {
        match self.check_targets(targets).and(self.form.ok_or_else(not_started)) {
            Ok(form) => {
                self.dual.rows.targets.copy_from_slice(targets);
                self.dual.rows.targets.rotate_right(self.dual.sweep.stack.has_ones.into());
                self.start(Ok(form));
                Ok(())
            }
            Err(error) => self.refuse(error),
        }
    }

    fn check_targets(&self, targets: &[f64]) -> Result<(), Error> {
        check_length("targets", targets.len(), self.dual.rows.targets.len())?;
        check_entries("targets", FINITE, targets, f64::is_finite)?;
        if let Some(&total) = targets.last().filter(|_| self.dual.sweep.stack.has_ones) {
            check_positive("targets", total).map_err(|error| error.at(targets.len() - 1))?;
        }
        Ok(())
    }

    /// Keeps a shard's refusal of new data for the handshake, so that all shards end.
    fn refuse(&mut self, error: Error) -> Result<(), Error> {
        if self.options.shard.is_none() {
            return Err(error);
        }
        self.start(Err(error));
        Ok(())
    }

    /// Takes a problem with the outcome of its checks.
    fn load(
        &mut self,
        problem: &Project<'a>,
        checked: Result<[(Matrix<'a>, Entries); 3], Error>,
    ) -> Result<(), Error> {
        let matrices = match checked {
            Ok(matrices) => matrices,
            Err(error) => return self.refuse(error).map(|()| self.form = None),
        };
        let Dual { terms, rows, sweep, .. } = &mut self.dual;
        sweep.stack.load(matrices);
        *terms = Terms::of(problem, sweep.stack.cpu);
        rows.is_kl = terms.is_kl();
        rows.merge(self.portfolio.method().multipliers_mut());
        let targets = problem.total.iter().chain(problem.targets().into_iter().flatten());
        rows.targets.iter_mut().zip(targets).for_each(|(to, from)| *to = *from);
        if let Some(warm) = problem.warm {
            let (others, total) = warm.split_at(warm.len() - problem.total.iter().len());
            let given = total[rows.eliminated..].iter().chain(others);
            for (to, &from) in self.portfolio.method().multipliers_mut().iter_mut().zip(given) {
                *to = if from.abs() < FORCING_MULTIPLIER { from } else { 0.0 };
            }
        }
        let form = *self.form.insert(problem.digest());
        self.start(Ok(form.and(problem.warm.unwrap_or_default())));
        Ok(())
    }

    /// Starts a solve. The set-up runs at once, unless it needs requests for products or
    /// all-reduces. Shards compare the digest `shared` and the targets in their handshake.
    fn start(&mut self, shared: Result<Digest, Error>) {
        (self.run.progress, self.outcome, self.is_warm) = (Progress::START, Status::Running, false);
        (self.optimality, self.decision, self.next_check) =
            (Optimality::default(), Decision::Continue, 0);
        self.dual.rows.merge(self.portfolio.method().multipliers_mut());
        self.portfolio.method().restart(self.smoothness);
        self.dual.sweep.reset();
        if self.options.shard.is_some() {
            self.shared = shared.map(|digest| digest.and(self.dual.rows.targets));
            self.phase = Phase::Handshake;
        } else {
            self.phase = Phase::Summarise;
            if !self.dual.sweep.stack.is_hidden() {
                self.resume();
            }
        }
    }

    /// Runs phases until the step is over, or a request is open.
    fn resume(&mut self) -> Status {
        loop {
            let next = match self.phase {
                Phase::Idle => return self.outcome,
                Phase::Refused => return Status::Stalled,
                Phase::Handshake => self.handshake(),
                Phase::Summarise => self.summarise(),
                Phase::Setup(stage) => self.set_up(stage),
                Phase::Iterate => self.iterate(),
                Phase::Check { stage, may_stop } => self.check(stage, may_stop),
                Phase::Farkas => self.search_or_switch(),
            };
            let Some(next) = next else { return Status::Request };
            self.phase = next;
        }
    }
}

impl Machine for ProjectSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.is_solved() {
            return Status::Converged;
        }
        self.outcome = Status::Running;
        if matches!(self.phase, Phase::Idle) {
            self.phase = Phase::Iterate;
        }
        self.resume()
    }

    fn measure(&mut self) -> bool {
        self.outcome = self.run.progress.status;
        if matches!(self.phase, Phase::Idle) {
            self.phase = Phase::Check { stage: Check::Bound, may_stop: false };
        }
        self.resume() != Status::Request
    }

    fn limits_changed(&mut self) {
        self.run.progress.gap_threshold = self.run.tolerance * self.optimality.gap_scale;
        if self.outcome != Status::Infeasible {
            self.outcome = Status::Running;
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        self.dual.sweep.request()
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.open_request().map_or(Ok(()), |request| request.check_reply(value))?;
        self.run.progress.status = self.resume();
        self.shared.map(|_| self.run.progress.status)
    }
}
