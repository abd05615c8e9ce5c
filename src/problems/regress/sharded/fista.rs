//! FISTA, with one all-reduce for each trial of L, and three for each duality gap.

use super::method::{Next, ShardMethod};
use crate::Want;
use crate::kernels::vector::{axpy, dot};
use crate::methods::squares::fit::{Fit, Measurement, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::methods::squares::penalty::better_gap;
use crate::methods::squares::primal::composite_fgm::MOST_TRIALS;
use crate::methods::squares::primal::fista::Fista;
use crate::methods::squares::primal::method::PrimalMethod;
use crate::shard::Packer;
use crate::workspace::Arena;

/// What is being reduced.
#[derive(Clone, Copy)]
enum Stage {
    /// A(z − y), with ‖z − y‖² and the restart test ⟨z − y, z − x⟩.
    Trial { sums: [f64; 2], count: u32 },
    /// Ax, and at a periodic measurement Ay.
    Residual,
    /// The dual norm of Aᵀr, and the largest norm of a column.
    DualNorm(f64),
    /// The penalty, and the gaps at s·r and at r.
    Gaps { sums: [f64; 3], s: f64 },
}

/// Why x is being measured.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Restart,
    Periodic { moved: bool },
    Host,
}

pub(crate) struct ShardedFista<'a> {
    method: Fista<'a>,
    r: &'a mut [f64],
    w: &'a mut [f64],
    mean: f64,
    largest_norm: f64,
    monitor: ConvergenceMonitor,
    stage: Stage,
    purpose: Purpose,
}

impl<'a> ShardedFista<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        shape: [usize; 2],
        given_lipschitz: Option<f64>,
    ) -> Self {
        Self {
            method: Fista::carve(arena, shape, given_lipschitz),
            r: arena.take(shape[0]),
            w: arena.take(shape[1]),
            mean: 0.0,
            largest_norm: 0.0,
            monitor: ConvergenceMonitor::START,
            stage: Stage::Residual,
            purpose: Purpose::Restart,
        }
    }

    fn reduce(&mut self, want: Want, stage: Stage) -> Next {
        self.stage = stage;
        Next::Reduce(want)
    }

    fn propose(&mut self, fit: &mut Fit<'_, '_>, count: u32) -> Next {
        let sums = [self.method.propose(fit), self.method.restart_test(fit.x)];
        self.reduce(Want::Sum, Stage::Trial { sums, count })
    }

    fn end_step(&mut self, fit: &mut Fit<'_, '_>, moved: bool) -> Next {
        self.monitor.steps += 1;
        if moved && !self.monitor.steps.is_multiple_of(Fista::PERIOD) {
            return Next::Done(StepOutcome::UNMEASURED);
        }
        fit.design.multiply(self.method.y, self.method.r_y);
        self.open_measurement(fit, Purpose::Periodic { moved })
    }

    fn open_measurement(&mut self, fit: &mut Fit<'_, '_>, purpose: Purpose) -> Next {
        fit.design.multiply(fit.x, self.r);
        (self.mean, self.purpose) = (fit.design.mean_of(fit.x), purpose);
        self.reduce(Want::Sum, Stage::Residual)
    }

    fn conclude(&mut self, fit: &Fit<'_, '_>, measurement: Measurement) -> Next {
        let can_continue = match self.purpose {
            Purpose::Restart => {
                self.method.start_at(fit.x, self.r, self.largest_norm);
                true
            }
            Purpose::Periodic { moved } => {
                self.method.r_x.copy_from_slice(self.r);
                axpy(fit.design.cpu, -1.0, fit.b, self.method.r_y);
                self.monitor.is_improving(&measurement, measurement.objective, Fista::PATIENCE)
                    && moved
            }
            Purpose::Host => true,
        };
        Next::Done(StepOutcome::measured(measurement, can_continue))
    }
}

impl ShardMethod for ShardedFista<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: Start) -> Next {
        fit.design.prepare();
        fit.penalty.clip(fit.x);
        (self.largest_norm, self.monitor) = (fit.design.largest_norm(), ConvergenceMonitor::START);
        self.open_measurement(fit, Purpose::Restart)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.method.open_step(fit);
        self.propose(fit, 1)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        self.open_measurement(fit, Purpose::Host)
    }

    fn pack(&mut self, packer: &mut Packer<'_>) {
        match &mut self.stage {
            Stage::Trial { sums, .. } => {
                packer.slice(self.method.change);
                packer.slice(sums);
            }
            Stage::Residual => {
                packer.slice(self.r);
                packer.value(&mut self.mean);
                if matches!(self.purpose, Purpose::Periodic { .. }) {
                    packer.slice(self.method.r_y);
                }
            }
            Stage::DualNorm(dual_norm) => {
                packer.value(dual_norm);
                packer.value(&mut self.largest_norm);
            }
            Stage::Gaps { sums, .. } => packer.slice(sums),
        }
    }

    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let (cpu, penalty) = (fit.design.cpu, fit.penalty);
        match self.stage {
            Stage::Trial { sums: [length, restart_test], .. }
                if self.method.accepts(cpu, length) =>
            {
                self.method.advance(fit.x, restart_test);
                self.end_step(fit, true)
            }
            Stage::Trial { count, .. } if count < MOST_TRIALS => self.propose(fit, count + 1),
            Stage::Trial { .. } => self.end_step(fit, false),
            Stage::Residual => {
                axpy(cpu, -1.0, fit.b, self.r);
                fit.design.transposed(self.r, self.w);
                self.reduce(Want::Max, Stage::DualNorm(penalty.dual_norm(self.w).max(0.0)))
            }
            Stage::DualNorm(dual_norm) => {
                let s = penalty.dual_scaling(dual_norm);
                self.reduce(
                    Want::Sum,
                    Stage::Gaps { sums: penalty.elastic_net_gap_sums(fit.x, self.w, s), s },
                )
            }
            Stage::Gaps { sums, s } => {
                let misfit = 0.5 * dot(cpu, self.r, self.r);
                let [value, gap] = better_gap(sums, s, misfit);
                self.conclude(fit, Measurement::penalised(fit, misfit, value, gap))
            }
        }
    }

    fn mean(&self) -> f64 {
        self.mean
    }
}
