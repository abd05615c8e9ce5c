//! L-BFGS on the dual, with one all-reduce for each evaluation.

use super::method::{Next, ShardMethod};
use crate::Want;
use crate::kernels::backend::Cpu;
use crate::methods::cones::Cones;
use crate::methods::dual::{DualMethod, Smoothness, Transition};
use crate::methods::lbfgs::Lbfgs;
use crate::methods::squares::dual::driver::{PATIENCE, metric_is_due};
use crate::methods::squares::dual::function::{DualFunction, complete_metric, monitored_value};
use crate::methods::squares::fit::{Fit, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::shard::{Digest, Packer};
use crate::workspace::Arena;

/// What is being reduced.
#[derive(Clone, Copy)]
enum Stage {
    /// A digest of y, to tell whether all shards have the same, and whether any was given an x.
    Agree {
        digest: [f64; 2],
        is_given: bool,
    },
    /// A times the given x.
    Warm,
    /// Φ at y and at zero.
    Compare([f64; 2]),
    /// The first evaluation, and the metric.
    First,
    Trial,
    /// An evaluation at y itself.
    Measure {
        can_continue: bool,
    },
    /// The metric, after a step.
    Metric(StepOutcome),
}

pub(crate) struct ShardedLbfgs<'a> {
    method: Lbfgs<'a>,
    dual: DualFunction<'a>,
    /// ω(x) and Φ(t).
    sums: [f64; 2],
    /// ⟨μ, x⟩.
    mean: f64,
    /// Whether any shard has an entry other than 0 and 1.
    is_not_binary: bool,
    guess: f64,
    monitor: ConvergenceMonitor,
    stage: Stage,
}

impl<'a> ShardedLbfgs<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        rows: usize,
        given_lipschitz: Option<f64>,
    ) -> Self {
        Self {
            method: Lbfgs::carve(arena, cpu, Cones::linear(rows, 0)),
            dual: DualFunction::carve(arena, rows, false),
            sums: [0.0; 2],
            mean: 0.0,
            is_not_binary: false,
            guess: given_lipschitz.unwrap_or(1.0),
            monitor: ConvergenceMonitor::START,
            stage: Stage::Trial,
        }
    }

    fn sum(&mut self, stage: Stage) -> Next {
        self.stage = stage;
        Next::Reduce(Want::Sum)
    }

    /// This shard's terms of an evaluation, at the line search's trial point or else at y.
    fn sweep(&mut self, fit: &mut Fit<'_, '_>, stage: Stage) -> Next {
        let point = match stage {
            Stage::Trial => self.method.ask().point,
            _ => self.method.multipliers_mut(),
        };
        self.sums = self.dual.sweep(fit, point, None, false);
        self.mean = fit.design.mean_of(fit.x);
        self.sum(stage)
    }

    /// Evaluates Φ at y and at zero, to start from the better.
    fn compare(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let y = self.method.multipliers_mut();
        if y.iter().all(|&y| y == 0.0) {
            return self.open(fit);
        }
        let [_, at_y] = self.dual.sweep(fit, y, None, true);
        // The metric is not yet in use, and serves as a vector of zeros.
        let zeros = self.method.metric_mut();
        zeros.fill(0.0);
        let [_, at_zero] = self.dual.sweep(fit, zeros, None, true);
        self.sum(Stage::Compare([at_y, at_zero]))
    }

    /// The metric weighs each column by −dx/dt, which is 1 for the elastic net and x for KL.
    fn open(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        if !fit.penalty.is_entropy() {
            fit.x.fill(1.0);
            fit.design.weighted_row_norms(fit.x, self.method.metric_mut());
        }
        let next = self.sweep(fit, Stage::First);
        if fit.penalty.is_entropy() {
            fit.design.weighted_row_norms(fit.x, self.method.metric_mut());
        }
        next
    }

    fn complete_metric(&mut self, fit: &Fit<'_, '_>) {
        let uses_targets = fit.penalty.is_entropy() && !self.is_not_binary;
        complete_metric(fit, uses_targets, self.method.metric_mut());
    }

    /// Answers the method with the evaluation that has just been summed.
    fn tell(&mut self, fit: &Fit<'_, '_>) -> Transition {
        let ask = self.method.ask();
        let value = self.dual.complete(fit, ask.point, self.sums, false);
        let value = self.dual.answer(fit, ask, value);
        self.method.tell(value)
    }

    fn end_step(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let measurement = self.dual.measurement(fit, self.method.multipliers_mut());
        self.monitor.steps += 1;
        let can_continue =
            self.monitor.is_improving(&measurement, monitored_value(fit, &measurement), PATIENCE);
        let outcome = StepOutcome::measured(measurement, can_continue);
        if !metric_is_due(fit, self.monitor.steps) {
            return Next::Done(outcome);
        }
        fit.design.weighted_row_norms(fit.x, self.method.metric_mut());
        self.sum(Stage::Metric(outcome))
    }

    fn conclude(&mut self, fit: &Fit<'_, '_>, can_continue: bool) -> Next {
        let measurement = self.dual.measurement(fit, self.method.multipliers_mut());
        Next::Done(StepOutcome::measured(measurement, can_continue))
    }
}

impl ShardMethod for ShardedLbfgs<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Next {
        self.dual.restart(fit);
        let y = self.method.multipliers_mut();
        if start != Start::Current {
            y.fill(0.0);
        }
        (self.is_not_binary, self.monitor) = (!fit.design.is_binary(), ConvergenceMonitor::START);
        let digest = Digest::default().and(y).both_ways();
        self.stage = Stage::Agree { digest, is_given: start == Start::Given };
        Next::Reduce(Want::Max)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.sweep(fit, Stage::Trial)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.sweep(fit, Stage::Measure { can_continue: true })
    }

    fn pack(&mut self, packer: &mut Packer<'_>) {
        match &mut self.stage {
            Stage::Agree { digest, is_given } => {
                packer.slice(digest);
                packer.flag(is_given);
                packer.flag(&mut self.is_not_binary);
            }
            Stage::Warm => packer.slice(self.method.multipliers_mut()),
            Stage::Compare(values) => packer.slice(values),
            Stage::First | Stage::Trial | Stage::Measure { .. } => {
                packer.slice(self.dual.r);
                packer.slice(&mut self.sums);
                packer.value(&mut self.mean);
            }
            Stage::Metric(_) => {}
        }
        if matches!(self.stage, Stage::First | Stage::Metric(_)) {
            packer.slice(self.method.metric_mut());
        }
    }

    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let y = self.method.multipliers_mut();
        match self.stage {
            Stage::Agree { is_given: true, .. } => {
                fit.design.multiply(fit.x, y);
                self.sum(Stage::Warm)
            }
            Stage::Agree { digest: [most, least], .. } => {
                // They differ if one shard is new.
                if most != -least {
                    y.fill(0.0);
                }
                self.compare(fit)
            }
            Stage::Warm => {
                y.iter_mut().zip(fit.b).for_each(|(y, b)| *y = (*y - b) / fit.penalty.strength());
                self.compare(fit)
            }
            Stage::Compare([at_y, at_zero]) => {
                let is_better = self.dual.complete(fit, y, [0.0, at_y], true) < at_zero;
                if !is_better {
                    y.fill(0.0);
                }
                self.open(fit)
            }
            Stage::First => {
                self.complete_metric(fit);
                self.method.restart(Smoothness { bound: f64::INFINITY, guess: self.guess });
                // Its first request is for the y that has just been evaluated, and does not move
                // it.
                self.tell(fit);
                self.conclude(fit, true)
            }
            Stage::Trial => match self.tell(fit) {
                Transition::Again => self.sweep(fit, Stage::Trial),
                Transition::Step { .. } => self.end_step(fit),
                Transition::Stalled => self.sweep(fit, Stage::Measure { can_continue: false }),
            },
            Stage::Measure { can_continue } => {
                self.dual.complete(fit, y, self.sums, false);
                self.conclude(fit, can_continue)
            }
            Stage::Metric(outcome) => {
                self.complete_metric(fit);
                Next::Done(outcome)
            }
        }
    }

    fn mean(&self) -> f64 {
        self.mean
    }
}
