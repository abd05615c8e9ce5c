//! L-BFGS on the dual, with one sum for each evaluation.

use super::{Next, ShardMethod};
use crate::Want;
use crate::kernels::backend::Cpu;
use crate::methods::cones::Cones;
use crate::methods::dual::{DualMethod, Smoothness, Told};
use crate::methods::lbfgs::Lbfgs;
use crate::methods::squares::dual::{Dual, complete_metric, watched};
use crate::methods::squares::fit::{Fit, Start, Stepped, Watch};
use crate::methods::squares::smooth::{PATIENCE, metric_is_due};
use crate::shard::{Digest, Packer};
use crate::workspace::Arena;

/// What is being reduced.
#[derive(Clone, Copy)]
enum Stage {
    /// A digest of y, and whether any shard was given an x.
    Meet {
        digest: [f64; 2],
        is_given: bool,
    },
    /// A times the given x.
    Warm,
    /// Φ at y and at zero.
    Compare([f64; 2]),
    /// The first evaluation, and the metric.
    Open,
    Trial,
    /// An evaluation at y itself.
    Measure {
        goes_on: bool,
    },
    /// The metric, after a step.
    Renew(Stepped),
}

pub(crate) struct ShardedLbfgs<'a> {
    method: Lbfgs<'a>,
    dual: Dual<'a>,
    /// ω(x) and Φ(t).
    sums: [f64; 2],
    mean: f64,
    /// Whether any shard has an entry other than 0 and 1.
    is_weighted: bool,
    guess: f64,
    watch: Watch,
    stage: Stage,
}

impl<'a> ShardedLbfgs<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize, given: Option<f64>) -> Self {
        Self {
            method: Lbfgs::carve(arena, cpu, Cones::linear(rows, 0)),
            dual: Dual::carve(arena, rows, false),
            sums: [0.0; 2],
            mean: 0.0,
            is_weighted: false,
            guess: given.unwrap_or(1.0),
            watch: Watch::START,
            stage: Stage::Trial,
        }
    }

    fn sum(&mut self, stage: Stage) -> Next {
        self.stage = stage;
        Next::Reduce(Want::Sum)
    }

    /// This shard's terms of an evaluation, at the point on trial or else at y.
    fn sweep(&mut self, fit: &mut Fit<'_, '_>, stage: Stage) -> Next {
        let point = match stage {
            Stage::Trial => self.method.ask().point,
            _ => self.method.multipliers_mut(),
        };
        self.sums = self.dual.sweep(fit, point, None, false);
        self.mean = fit.design.mean_of(fit.x);
        self.sum(stage)
    }

    /// Sets out to learn whether y is a better start than zero.
    fn compare(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let y = self.method.multipliers_mut();
        if y.iter().all(|&y| y == 0.0) {
            return self.open(fit);
        }
        let [_, at_y] = self.dual.sweep(fit, y, None, true);
        // The metric is yet to be measured, and stands in for a vector of zeros.
        let zeros = self.method.metric_mut();
        zeros.fill(0.0);
        let [_, at_zero] = self.dual.sweep(fit, zeros, None, true);
        self.sum(Stage::Compare([at_y, at_zero]))
    }

    /// The metric weighs each column by −dx/dt, which is 1 for the net and x for the entropy.
    fn open(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        if !fit.penalty.is_entropy() {
            fit.x.fill(1.0);
            fit.design.measure_rows(fit.x, self.method.metric_mut());
        }
        let next = self.sweep(fit, Stage::Open);
        if fit.penalty.is_entropy() {
            fit.design.measure_rows(fit.x, self.method.metric_mut());
        }
        next
    }

    fn complete_metric(&mut self, fit: &Fit<'_, '_>) {
        let by_loads = fit.penalty.is_entropy() && !self.is_weighted;
        complete_metric(fit, by_loads, self.method.metric_mut());
    }

    /// Answers the method with the evaluation that has just been summed.
    fn tell(&mut self, fit: &Fit<'_, '_>) -> Told {
        let ask = self.method.ask();
        let value = self.dual.complete(fit, ask.point, self.sums, false);
        let value = self.dual.answer(fit, ask, value);
        self.method.tell(value)
    }

    fn end_step(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let figures = self.dual.figures(fit, self.method.multipliers_mut());
        self.watch.steps += 1;
        let goes_on = self.watch.has_hope(&figures, watched(fit, &figures), PATIENCE);
        let stepped = Stepped::measured(figures, goes_on);
        if !metric_is_due(fit, self.watch.steps) {
            return Next::Done(stepped);
        }
        fit.design.measure_rows(fit.x, self.method.metric_mut());
        self.sum(Stage::Renew(stepped))
    }

    fn conclude(&mut self, fit: &Fit<'_, '_>, goes_on: bool) -> Next {
        let figures = self.dual.figures(fit, self.method.multipliers_mut());
        Next::Done(Stepped::measured(figures, goes_on))
    }
}

impl ShardMethod for ShardedLbfgs<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Next {
        self.dual.restart(fit);
        let y = self.method.multipliers_mut();
        if start != Start::Live {
            y.fill(0.0);
        }
        (self.is_weighted, self.watch) = (!fit.design.is_binary(), Watch::START);
        let digest = Digest::default().and(y).both_ways();
        self.stage = Stage::Meet { digest, is_given: start == Start::Given };
        Next::Reduce(Want::Max)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.sweep(fit, Stage::Trial)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.sweep(fit, Stage::Measure { goes_on: true })
    }

    fn pack(&mut self, packer: &mut Packer<'_>) {
        match &mut self.stage {
            Stage::Meet { digest, is_given } => {
                packer.slice(digest);
                packer.flag(is_given);
                packer.flag(&mut self.is_weighted);
            }
            Stage::Warm => packer.slice(self.method.multipliers_mut()),
            Stage::Compare(values) => packer.slice(values),
            Stage::Open | Stage::Trial | Stage::Measure { .. } => {
                packer.slice(self.dual.r);
                packer.slice(&mut self.sums);
                packer.value(&mut self.mean);
            }
            Stage::Renew(_) => {}
        }
        if matches!(self.stage, Stage::Open | Stage::Renew(_)) {
            packer.slice(self.method.metric_mut());
        }
    }

    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let y = self.method.multipliers_mut();
        match self.stage {
            Stage::Meet { is_given: true, .. } => {
                fit.design.multiply(fit.x, y);
                self.sum(Stage::Warm)
            }
            Stage::Meet { digest: [most, least], .. } => {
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
            Stage::Open => {
                self.complete_metric(fit);
                self.method.restart(Smoothness { bound: f64::INFINITY, guess: self.guess });
                // Its first request is for the point in hand, and leaves it there.
                self.tell(fit);
                self.conclude(fit, true)
            }
            Stage::Trial => match self.tell(fit) {
                Told::Again => self.sweep(fit, Stage::Trial),
                Told::Step { .. } => self.end_step(fit),
                Told::Stalled => self.sweep(fit, Stage::Measure { goes_on: false }),
            },
            Stage::Measure { goes_on } => {
                self.dual.complete(fit, y, self.sums, false);
                self.conclude(fit, goes_on)
            }
            Stage::Renew(stepped) => {
                self.complete_metric(fit);
                Next::Done(stepped)
            }
        }
    }

    fn mean(&self) -> f64 {
        self.mean
    }
}
