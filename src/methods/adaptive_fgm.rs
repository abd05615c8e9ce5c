//! The dual fast gradient method in a diagonal metric D, with an adaptive step and the gradient
//! restart of O'Donoghue and Candès.

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, MOVED, Sample, Smoothness, Transition};
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::mem::swap;

/// Below this share of |φ|, the linearisation error is measured from gradients, since a difference
/// of values would be all round-off.
const VALUE_RESOLUTION: f64 = 1e-10;
const MIN_LIPSCHITZ: f64 = 1e-12;
const MAX_LIPSCHITZ: f64 = 1e140;

#[derive(Clone, Copy)]
enum Stage {
    /// The trial is the next extrapolated point v.
    Extrapolated,
    /// The trial is y⁺. It is accepted if its linearisation error is at most `allowed`.
    Backtracking { allowed: f64, by_gradient: bool },
}

pub(crate) struct AdaptiveFgm<'a> {
    cpu: Cpu,
    cones: Cones<'a>,
    v: Sample<'a>,
    trial: Sample<'a>,
    y: &'a mut [f64],
    metric: &'a mut [f64],
    lipschitz: f64,
    /// The steps since the last restart.
    since_restart: f64,
    /// The furthest that φ was seen below its tangent, which only rounding can cause.
    noise: f64,
    stage: Stage,
}

impl<'a> AdaptiveFgm<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, cones: Cones<'a>) -> Self {
        let rows = cones.rows();
        let [v, trial] = [(); 2].map(|()| Sample::carve(arena, rows));
        let [y, metric] = [(); 2].map(|()| arena.take(rows));
        let stage = Stage::Extrapolated;
        Self {
            cpu,
            cones,
            v,
            trial,
            y,
            metric,
            lipschitz: 1.0,
            since_restart: 0.0,
            noise: 0.0,
            stage,
        }
    }

    /// Σ term(i, δᵢ), where δ is the move from v to the trial.
    fn sum_over_move(&self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let moves = self.trial.point.iter().zip(&*self.v.point).map(|(to, from)| to - from);
        moves.enumerate().map(|(i, step)| term(i, step)).sum()
    }

    /// y⁺ = Π(v − g/(LD)).
    fn propose(&mut self, lipschitz: f64) {
        self.lipschitz = lipschitz;
        for (i, to) in self.trial.point.iter_mut().enumerate() {
            *to = self.v.point[i] - self.v.gradient[i] / (lipschitz * self.metric[i]);
        }
        self.cones.project(self.trial.point);
        let allowed = 0.5 * lipschitz * self.sum_over_move(|i, step| self.metric[i] * step * step);
        let by_gradient = allowed < VALUE_RESOLUTION * self.v.value.abs() + 100.0 * self.noise;
        self.stage = Stage::Backtracking { allowed, by_gradient };
    }

    /// φ(y⁺) − φ(v) − ⟨g, y⁺ − v⟩, or its estimate ½⟨∇φ(y⁺) − g, y⁺ − v⟩.
    fn linearisation_error(&mut self, value: f64, by_gradient: bool) -> f64 {
        if by_gradient {
            0.5 * self.sum_over_move(|i, step| (self.trial.gradient[i] - self.v.gradient[i]) * step)
        } else {
            let linearisation_error =
                value - self.v.value - self.sum_over_move(|i, step| self.v.gradient[i] * step);
            self.noise = self.noise.max(-linearisation_error);
            linearisation_error
        }
    }

    /// v = Π(y⁺ + β(y⁺ − y)). The projection keeps v a valid dual point, so x(v) can be output.
    fn extrapolate(&mut self) {
        let agreement =
            self.sum_over_move(|i, step| self.metric[i] * step * (self.trial.point[i] - self.y[i]));
        self.since_restart = if agreement < 0.0 { 0.0 } else { self.since_restart + 1.0 };
        let beta = (self.since_restart - 1.0).max(0.0) / (self.since_restart + 2.0);
        for (next, y) in self.trial.point.iter_mut().zip(&mut *self.y) {
            (*next, *y) = (*next + beta * (*next - *y), *next);
        }
        self.cones.project(self.trial.point);
        self.stage = Stage::Extrapolated;
    }

    /// Drops the momentum, and asks at y.
    fn reset_momentum(&mut self) {
        self.trial.point.copy_from_slice(self.y);
        (self.since_restart, self.stage) = (0.0, Stage::Extrapolated);
    }
}

impl DualMethod for AdaptiveFgm<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.v.point
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.cones.project(self.v.point);
        self.v.forget_reply();
        self.y.copy_from_slice(self.v.point);
        (self.lipschitz, self.noise) = (smoothness.guess, 0.0);
        self.reset_momentum();
    }

    fn ask(&mut self) -> Ask<'_> {
        match self.stage {
            Stage::Backtracking { by_gradient: false, .. } => {
                Ask { point: self.trial.point, gradient: None }
            }
            _ => self.trial.ask(),
        }
    }

    fn tell(&mut self, value: f64) -> Transition {
        let stage = self.stage;
        match stage {
            Stage::Extrapolated if value.is_finite() => {
                self.trial.value = value;
                swap(&mut self.v, &mut self.trial);
                self.propose((0.9 * self.lipschitz).max(MIN_LIPSCHITZ));
                return MOVED;
            }
            Stage::Extrapolated if self.since_restart > 0.0 => self.reset_momentum(),
            Stage::Backtracking { allowed, by_gradient }
                if value.is_finite() && self.linearisation_error(value, by_gradient) <= allowed =>
            {
                self.extrapolate();
            }
            Stage::Backtracking { .. } if self.lipschitz < MAX_LIPSCHITZ => {
                self.propose(2.0 * self.lipschitz)
            }
            _ => return Transition::Stalled,
        }
        Transition::Again
    }

    fn estimate(&self) -> Estimate<'_> {
        self.v.estimate(self.cpu)
    }

    fn metric_mut(&mut self) -> &mut [f64] {
        self.metric
    }
}
