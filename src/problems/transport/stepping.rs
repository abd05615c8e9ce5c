//! One step of a transport solve: a pass over the rows, a reduction if there are shards, and the
//! conclusion.

use super::basic::FULL;
use super::scaling::Outcome;
use super::solver::{Task, TransportSolver};
use crate::solver::{Machine, Run, no_request};
use crate::{Criterion, Error, Progress, Request, Status};

/// The accuracy of Sinkhorn's warm start when the host has set no tolerance.
const WARM_TOLERANCE: f64 = 1e-6;

impl TransportSolver<'_> {
    /// One step of Sinkhorn's method towards the published method's start.
    fn warm_up(&mut self, warm_reg: f64) -> Outcome {
        let tolerance = if self.run.tolerance > 0.0 { self.run.tolerance } else { WARM_TOLERANCE };
        let mut run = Run { tolerance, ..self.run };
        let reg = core::mem::replace(&mut self.posed.reg, warm_reg);
        let criterion = core::mem::replace(&mut self.posed.criterion, Criterion::Total);
        let outcome = self.scaling.step(&self.posed, &mut self.scratch, &mut self.exact, &mut run);
        let ended = matches!(outcome, Outcome::Converged | Outcome::Stalled);
        (self.posed.reg, self.posed.criterion) = (reg, criterion);
        if let Some(averaging) = self.averaging.as_mut().filter(|_| ended) {
            averaging.start(&self.posed, (outcome == Outcome::Converged).then_some(&self.exact));
            self.warming = None;
        }
        self.run.progress = Progress { certified: false, ..run.progress };
        if ended { Outcome::Continue } else { outcome }
    }

    /// Measures the rows of the scaling method's point.
    pub(super) fn measure_rows(&mut self) {
        self.scaling.hand_over(&self.posed, &mut self.exact);
        self.exact.pass(&self.posed, &mut self.scratch);
    }

    fn survey(&mut self) {
        let heights = core::mem::take(&mut self.feasibility.heights);
        (0..self.posed.columns.live()).for_each(|rank| heights[rank] = self.potential(rank));
        self.feasibility.heights = heights;
        self.feasibility.pass(&self.posed, &mut self.scratch);
    }

    /// Finishes the task after its pass, or asks for its reduction first.
    fn join(&mut self) -> Status {
        self.layout
            .is_shard()
            .then(|| self.ask_shards())
            .flatten()
            .unwrap_or_else(|| self.conclude())
    }

    pub(super) fn conclude(&mut self) -> Status {
        let Self { posed, scratch, exact, run, .. } = self;
        match core::mem::replace(&mut self.task, Task::Scale) {
            Task::Probe { stalled } => {
                self.culprit = self.feasibility.culprit(posed, run.tolerance);
                let otherwise = if stalled { Status::Stalled } else { Status::Running };
                self.culprit.map_or(otherwise, |_| Status::Infeasible)
            }
            Task::Certify { status, doubts } => {
                exact.conclude(posed, scratch);
                exact.figures.report(run, true);
                self.task = if doubts { Task::Probe { stalled: false } } else { Task::Scale };
                status
            }
            _ => {
                let outcome = self.scaling.conclude(posed, scratch, exact, run);
                self.act_on(outcome)
            }
        }
    }

    fn act_on(&mut self, outcome: Outcome) -> Status {
        match outcome {
            Outcome::Converged => Status::Converged,
            Outcome::Doubt if self.may_be_infeasible() => {
                self.task = Task::Probe { stalled: false };
                Status::Running
            }
            Outcome::Stalled if self.may_be_infeasible() => {
                self.task = Task::Probe { stalled: true };
                self.survey();
                self.join()
            }
            Outcome::Stalled => Status::Stalled,
            Outcome::Continue | Outcome::Doubt => Status::Running,
        }
    }
}

impl Machine for TransportSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        // A published method counts its own steps, which may take several calls.
        self.run.progress.steps += u64::from(self.averaging().is_none());
        match self.task {
            Task::Refused => return Status::Stalled,
            Task::Probe { .. } => self.survey(),
            Task::Scale if self.posed.barren => {
                self.measure();
                return if self.run.is_converged() { Status::Converged } else { Status::Running };
            }
            Task::Scale => {
                self.run.progress.certified = false;
                let Self { posed, scratch, exact, run, .. } = self;
                let outcome = match (self.warming, self.averaging.as_mut()) {
                    (Some(warm_reg), _) if FULL => self.warm_up(warm_reg),
                    (None, Some(averaging)) => averaging.step(posed, scratch, exact, run),
                    _ => {
                        self.scaling.pass(posed, scratch, exact, run.tolerance);
                        return self.join();
                    }
                };
                return self.act_on(outcome);
            }
            _ => {}
        }
        self.join()
    }

    fn measure(&mut self) -> bool {
        if let Some(averaging) = self.averaging.as_ref().filter(|_| self.warming.is_none()) {
            averaging.measure(&self.posed, &mut self.scratch, &mut self.exact);
            self.exact.figures.report(&mut self.run, true);
            return true;
        }
        if !self.is_posed {
            return true;
        }
        self.measure_rows();
        self.task =
            Task::Certify { status: self.run.progress.status, doubts: self.task != Task::Scale };
        self.join() != Status::Request
    }

    fn limits_changed(&mut self) {
        if self.run.progress.certified {
            self.exact.figures.report(&mut self.run, true);
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        FULL.then(|| self.exchange.request())
    }

    fn take_reply(&mut self, _value: f64) -> Result<Status, Error> {
        if FULL { self.hear_shards() } else { Err(no_request()) }
    }
}
