//! FISTA, with one sum for each trial of L, and three reductions for each duality gap.

use super::{Next, ShardMethod};
use crate::Want;
use crate::kernels::vector::{axpy, dot};
use crate::methods::squares::composite_fgm::MOST_TRIALS;
use crate::methods::squares::fista::Fista;
use crate::methods::squares::fit::{Figures, Fit, Start, Stepped, Watch};
use crate::methods::squares::penalty::better_gap;
use crate::methods::squares::primal::PrimalMethod;
use crate::shard::Packer;
use crate::workspace::Arena;

/// What is being reduced.
#[derive(Clone, Copy)]
enum Stage {
    /// A(z − y), with ‖z − y‖² and the agreement with the last move.
    Trial { sums: [f64; 2], count: u32 },
    /// Ax, and for a review Ay.
    Residual,
    /// The steepest entry of Aᵀr, and the largest norm of a column.
    Steepest(f64),
    /// The penalty, and the gaps at s·r and at r.
    Gaps { sums: [f64; 3], s: f64 },
}

/// Why x is being measured.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Restart,
    Review { moved: bool },
    Host,
}

pub(crate) struct ShardedFista<'a> {
    method: Fista<'a>,
    r: &'a mut [f64],
    w: &'a mut [f64],
    mean: f64,
    largest_norm: f64,
    watch: Watch,
    stage: Stage,
    purpose: Purpose,
}

impl<'a> ShardedFista<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, shape: [usize; 2], given: Option<f64>) -> Self {
        Self {
            method: Fista::carve(arena, shape, given),
            r: arena.take(shape[0]),
            w: arena.take(shape[1]),
            mean: 0.0,
            largest_norm: 0.0,
            watch: Watch::START,
            stage: Stage::Residual,
            purpose: Purpose::Restart,
        }
    }

    fn reduce(&mut self, want: Want, stage: Stage) -> Next {
        self.stage = stage;
        Next::Reduce(want)
    }

    fn propose(&mut self, fit: &mut Fit<'_, '_>, count: u32) -> Next {
        let sums = [self.method.propose(fit), self.method.agreement(fit.x)];
        self.reduce(Want::Sum, Stage::Trial { sums, count })
    }

    fn end_step(&mut self, fit: &mut Fit<'_, '_>, moved: bool) -> Next {
        self.watch.steps += 1;
        if moved && !self.watch.steps.is_multiple_of(Fista::PERIOD) {
            return Next::Done(Stepped::MOVED);
        }
        fit.design.multiply(self.method.y, self.method.r_y);
        self.open_measurement(fit, Purpose::Review { moved })
    }

    fn open_measurement(&mut self, fit: &mut Fit<'_, '_>, purpose: Purpose) -> Next {
        fit.design.multiply(fit.x, self.r);
        (self.mean, self.purpose) = (fit.design.mean_of(fit.x), purpose);
        self.reduce(Want::Sum, Stage::Residual)
    }

    fn conclude(&mut self, fit: &Fit<'_, '_>, figures: Figures) -> Next {
        let goes_on = match self.purpose {
            Purpose::Restart => {
                self.method.start_at(fit.x, self.r, self.largest_norm);
                true
            }
            Purpose::Review { moved } => {
                self.method.r_x.copy_from_slice(self.r);
                axpy(fit.design.cpu, -1.0, fit.b, self.method.r_y);
                self.watch.has_hope(&figures, figures.objective, Fista::PATIENCE) && moved
            }
            Purpose::Host => true,
        };
        Next::Done(Stepped::measured(figures, goes_on))
    }
}

impl ShardMethod for ShardedFista<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: Start) -> Next {
        fit.design.prepare();
        fit.penalty.clip(fit.x);
        (self.largest_norm, self.watch) = (fit.design.largest_norm(), Watch::START);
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
                if matches!(self.purpose, Purpose::Review { .. }) {
                    packer.slice(self.method.r_y);
                }
            }
            Stage::Steepest(steepest) => {
                packer.value(steepest);
                packer.value(&mut self.largest_norm);
            }
            Stage::Gaps { sums, .. } => packer.slice(sums),
        }
    }

    fn resume(&mut self, fit: &mut Fit<'_, '_>) -> Next {
        let (cpu, penalty) = (fit.design.cpu, fit.penalty);
        match self.stage {
            Stage::Trial { sums: [length, agreement], .. } if self.method.accepts(cpu, length) => {
                self.method.advance(fit.x, agreement);
                self.end_step(fit, true)
            }
            Stage::Trial { count, .. } if count < MOST_TRIALS => self.propose(fit, count + 1),
            Stage::Trial { .. } => self.end_step(fit, false),
            Stage::Residual => {
                axpy(cpu, -1.0, fit.b, self.r);
                fit.design.transposed(self.r, self.w);
                self.reduce(Want::Max, Stage::Steepest(penalty.steepest(self.w).max(0.0)))
            }
            Stage::Steepest(steepest) => {
                let s = penalty.feasible_share(steepest);
                self.reduce(Want::Sum, Stage::Gaps { sums: penalty.net_gaps(fit.x, self.w, s), s })
            }
            Stage::Gaps { sums, s } => {
                let misfit = 0.5 * dot(cpu, self.r, self.r);
                let [value, gap] = better_gap(sums, s, misfit);
                self.conclude(fit, Figures::penalised(fit, misfit, value, gap))
            }
        }
    }

    fn mean(&self) -> f64 {
        self.mean
    }
}
