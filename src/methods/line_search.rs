//! The Wolfe line search that conjugate gradients, L-BFGS and Newton's method share.
//!
//! Near the optimum the decrease of φ is lost in round-off long before its gradient is. So the
//! search also accepts on derivatives, as in the approximate Wolfe conditions. φ is convex, so it
//! has decreased wherever its directional derivative is still negative.

use super::cones::Cones;
use super::dual::{Sample, rounding};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::map_sum;
use crate::workspace::Arena;
use core::mem::swap;

/// The largest predicted decrease. It keeps values finite where φ is unbounded below.
const MAX_DECREASE: f64 = 1e280;
const MOST_TRIALS: u32 = 60;
/// A step that has grown this often is taken, since φ may have no lower bound.
const MOST_EXPANSIONS: u32 = 6;
/// After this many trials, any decrease is accepted.
const PATIENCE: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    Again,
    /// The base has moved, and the trial holds the old base. The first reply counts as a move.
    Moved,
    Failed,
}

/// A step length, and the slope of φ there.
#[derive(Clone, Copy)]
struct Endpoint {
    length: f64,
    slope: f64,
}

pub(super) struct LineSearch<'a> {
    pub(super) cpu: Cpu,
    pub(super) cones: Cones<'a>,
    pub(super) base: Sample<'a>,
    pub(super) trial: Sample<'a>,
    pub(super) direction: &'a mut [f64],
    /// The length on trial, or the last one taken.
    pub(super) length: f64,
    /// c₂ of the strong Wolfe condition |φ′(α)| ≤ c₂|φ′(0)|.
    wolfe_curvature: f64,
    /// Whether a step that is too short for that condition is lengthened.
    pub(super) expands: bool,
    short: Endpoint,
    long: Option<Endpoint>,
    trials: u32,
}

impl<'a> LineSearch<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        cones: Cones<'a>,
        wolfe_curvature: f64,
    ) -> Self {
        let rows = cones.rows();
        Self {
            cpu,
            cones,
            base: Sample::carve(arena, rows),
            trial: Sample::carve(arena, rows),
            direction: arena.take(rows),
            length: 0.0,
            wolfe_curvature,
            expands: true,
            short: Endpoint { length: 0.0, slope: 0.0 },
            long: None,
            trials: 0,
        }
    }

    /// Asks at the base itself.
    pub(super) fn restart(&mut self) {
        self.cones.project(self.base.point);
        self.base.forget_reply();
        self.trial.point.copy_from_slice(self.base.point);
    }

    /// Whether the trial holds a previous iterate, which it does not after the first reply.
    pub(super) fn has_history(&self) -> bool {
        !self.trial.value.is_nan()
    }

    /// Opens a search along the direction. Returns false if that does not lead downhill.
    pub(super) fn begin(&mut self, length: f64) -> bool {
        (self.long, self.trials) = (None, 0);
        let Some(slope) = self.set_trial(length) else { return false };
        self.short = Endpoint { length: 0.0, slope: slope / self.length };
        true
    }

    /// Puts the trial at Π(base + length·direction), or nearer if the projection turns that
    /// uphill. Returns the change that the base's gradient predicts.
    fn set_trial(&mut self, length: f64) -> Option<f64> {
        self.length = length;
        for _ in 0..MOST_TRIALS {
            let moves = self.base.point.iter().zip(&*self.direction);
            for (to, (from, direction)) in self.trial.point.iter_mut().zip(moves) {
                *to = from + self.length * direction;
            }
            self.cones.project(self.trial.point);
            let [slope, _] = self.slopes();
            if -MAX_DECREASE < slope && slope < 0.0 {
                return Some(slope);
            }
            self.length *= 0.5;
        }
        self.trial.point.copy_from_slice(self.base.point);
        None
    }

    /// The directional derivatives at both ends of the chord from the base to the trial. On the
    /// boundary of a second-order cone the gradient does not vanish, so round-off in the point
    /// shows as a slope. A bound on that is subtracted.
    fn slopes(&self) -> [f64; 2] {
        let (base, trial) = (&self.base, &self.trial);
        let inputs = [&*base.point, trial.point, base.gradient, trial.gradient];
        let on_cones =
            self.cones.blocks().flatten().map(|i| (base.point[i] * base.gradient[i]).abs());
        let noise = 4.0 * f64::EPSILON * on_cones.sum::<f64>();
        let slopes = dispatch!(self.cpu, |simd| map_sum(
            simd,
            inputs,
            [],
            inline!(|[from, to, first, last], []| ([], [(to - from) * first, (to - from) * last]))
        ));
        slopes.map(|slope| slope - noise)
    }

    pub(super) fn tell(&mut self, value: f64) -> Outcome {
        if self.base.value.is_nan() {
            return if value.is_finite() { self.accept(value) } else { Outcome::Failed };
        }
        self.trials += 1;
        let [first, last] = self.slopes();
        let (change, noise) = (value - self.base.value, 1e4 * rounding(self.base.value));
        let decreased = value.is_finite()
            && last.is_finite()
            && (last <= 0.0
                || change <= 1e-4 * first - noise
                || change <= noise && last <= -0.8 * first);
        let meets_curvature = last.abs() <= -self.wolfe_curvature * first;
        let loose =
            self.wolfe_curvature > 0.5 && (last > 0.0 || self.long.is_some() || !self.expands);
        let patience = if self.long.is_none() && last < 0.0 { MOST_EXPANSIONS } else { PATIENCE };
        if decreased && (meets_curvature || loose || self.trials > patience) {
            return self.accept(value);
        }
        let here = Endpoint { length: self.length, slope: last / self.length };
        let length = self.next_length(here, decreased && last < 0.0);
        if self.trials < MOST_TRIALS && self.set_trial(length).is_some() {
            return Outcome::Again;
        }
        Outcome::Failed
    }

    /// Narrows the bracket, and gives the secant's guess of where the slope vanishes.
    fn next_length(&mut self, here: Endpoint, too_short: bool) -> f64 {
        let root = |from: Endpoint, to: Endpoint| from.slope / (from.slope - to.slope);
        let before = self.short;
        if too_short {
            self.short = here;
        } else {
            self.long = Some(here);
        }
        let Some(long) = self.long else {
            let secant = before.length + root(before, here) * (here.length - before.length);
            let far = 10.0 * here.length;
            return if secant > here.length { secant.min(far) } else { far };
        };
        // On a steep exponential the secant method stalls at one end, so every third trial bisects.
        let bisects = self.short.length > 0.0 && self.trials.is_multiple_of(3);
        let share = if bisects { 0.5 } else { root(self.short, long) };
        let share = if share > 0.1 { share.min(0.99) } else { 0.1 };
        self.short.length + share * (long.length - self.short.length)
    }

    fn accept(&mut self, value: f64) -> Outcome {
        self.trial.value = value;
        swap(&mut self.base, &mut self.trial);
        Outcome::Moved
    }
}
