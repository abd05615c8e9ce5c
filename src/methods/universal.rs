//! PDUGDsDR: the universal primal-dual method with one-dimensional relaxation, of Nesterov,
//! Gasnikov, Guminov and Dvurechensky (2020). φ need not be smooth.
//!
//! The paper's two searches are exact. These are not, so the weight a is solved from the
//! inequality that the proof needs. Then f(x̂) + φ(η) ≤ ε/2 − C‖Ax̂ − b‖²/2 after every step
//! from λ₀ = 0, however rough the searches were.

use super::dual::{
    Accuracy, Ask, DualMethod, Estimate, Mean, Sample, Slots, Smoothness, Transition,
};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot};
use crate::workspace::Arena;

/// The primal points that the owner keeps: those of the best point, of λ and of the trial.
pub(super) const SLOTS: usize = 3;
const MOST_TRIALS: u32 = 30;

/// What the open request is for.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Start,
    /// The end ζ of the segment from ζ to η.
    Origin,
    /// A point within that segment, which is to give λ.
    Coupling,
    /// A point ever further along −g from λ.
    Expansion,
    /// A point within the bracket on that ray.
    Descent,
    /// The subgradient vanished.
    Done,
}

/// A point of the line being searched.
#[derive(Clone, Copy, Default)]
struct Endpoint {
    at: f64,
    value: f64,
    slope: f64,
}

#[derive(Default)]
struct Bracket {
    left: Endpoint,
    right: Endpoint,
    trials: u32,
}

impl Bracket {
    fn insert(&mut self, end: Endpoint) {
        *(if end.slope < 0.0 { &mut self.left } else { &mut self.right }) = end;
        self.trials += 1;
    }

    /// How far from the left end the two tangents cross.
    fn crossing(&self) -> f64 {
        let Self { left, right, .. } = self;
        (right.slope * (right.at - left.at) - (right.value - left.value))
            / (right.slope - left.slope)
    }

    /// A lower bound on φ over the line.
    fn lower_bound(&self) -> f64 {
        self.left.value + self.left.slope * self.crossing()
    }

    /// The secant, which is exact on a parabola, and the crossing, exact at one kink, in turn.
    fn next(&self) -> f64 {
        let Self { left, right, trials } = self;
        let width = right.at - left.at;
        let secant = left.slope / (left.slope - right.slope);
        let share = if trials.is_multiple_of(2) { secant } else { self.crossing() / width };
        left.at + width * if share.is_nan() { 0.5 } else { share.clamp(0.02, 0.98) }
    }
}

/// A sample, and the slot in which the owner keeps its x.
struct StoredSample<'a> {
    sample: Sample<'a>,
    slot: usize,
}

impl StoredSample<'_> {
    fn copy_from(&mut self, other: &Self) {
        self.sample.copy_from(&other.sample);
        self.slot = other.slot;
    }
}

pub(crate) struct Universal<'a> {
    cpu: Cpu,
    zeta: &'a mut [f64],
    /// The best point as of the last step.
    eta: &'a mut [f64],
    direction: &'a mut [f64],
    best: StoredSample<'a>,
    lambda: StoredSample<'a>,
    trial: StoredSample<'a>,
    mean: Mean<'a>,
    blended: usize,
    stage: Stage,
    bracket: Bracket,
    /// Where the trial lies on the line.
    at: f64,
    /// h, the first length of the next descent search.
    first_length: f64,
    /// The lowest φ of this descent search.
    lowest: f64,
    /// φ(η) when the step began.
    old_value: f64,
    epsilon: f64,
    /// a/C of the last step.
    share: f64,
    /// C, the sum of the weights a.
    weights: f64,
}

impl<'a> Universal<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let mut stored = || StoredSample { sample: Sample::carve(arena, rows), slot: 0 };
        Self {
            cpu,
            best: stored(),
            lambda: stored(),
            trial: stored(),
            zeta: arena.take(rows),
            eta: arena.take(rows),
            direction: arena.take(rows),
            mean: Mean::carve(arena, rows),
            blended: 0,
            stage: Stage::Start,
            bracket: Bracket::default(),
            at: 0.0,
            first_length: 0.0,
            lowest: 0.0,
            old_value: 0.0,
            epsilon: 0.0,
            share: 1.0,
            weights: 0.0,
        }
    }

    /// δ, the error that a line search may have.
    fn slack(&self) -> f64 {
        self.epsilon * self.share / 8.0
    }

    fn ask_at(&mut self, stage: Stage, at: f64) -> Transition {
        let coupling = matches!(stage, Stage::Start | Stage::Origin | Stage::Coupling);
        let origin = if coupling { &self.zeta } else { &self.lambda.sample.point };
        self.trial.sample.point.copy_from_slice(origin);
        if at != 0.0 {
            axpy(self.cpu, at, self.direction, self.trial.sample.point);
        }
        let taken = [self.best.slot, self.lambda.slot];
        self.trial.slot = (0..SLOTS).find(|slot| !taken.contains(slot)).unwrap_or(0);
        (self.stage, self.at) = (stage, at);
        Transition::Again
    }

    /// Opens the search for λ between ζ and η.
    fn begin_coupling(&mut self) -> Transition {
        self.lambda.copy_from(&self.best);
        let best = &self.best.sample;
        self.old_value = best.value;
        self.direction.copy_from_slice(best.point);
        axpy(self.cpu, -1.0, self.zeta, self.direction);
        let slope = dot(self.cpu, best.gradient, self.direction);
        if slope <= self.epsilon / 8.0 {
            return self.begin_descent();
        }
        self.bracket.right = Endpoint { at: 1.0, value: best.value, slope };
        self.ask_at(Stage::Origin, 0.0)
    }

    fn couple(&mut self, end: Endpoint) -> Transition {
        let found = match self.stage {
            Stage::Origin => end.slope >= 0.0,
            _ => {
                end.at * end.slope <= self.epsilon / 8.0
                    && end.value <= self.old_value + self.slack()
            }
        };
        // λ tracks the left end of the bracket, which is used if the trials run out.
        if end.value.is_finite() && (found || end.slope < 0.0) {
            self.lambda.copy_from(&self.trial);
        }
        self.bracket.insert(end);
        if self.stage == Stage::Origin {
            self.bracket.trials = 0;
        }
        if found || self.bracket.trials >= MOST_TRIALS {
            return self.begin_descent();
        }
        self.ask_at(Stage::Coupling, self.bracket.next())
    }

    /// Opens the search along −g from λ.
    fn begin_descent(&mut self) -> Transition {
        let Sample { gradient, value, .. } = &self.lambda.sample;
        self.direction.iter_mut().zip(&**gradient).for_each(|(to, slope)| *to = -slope);
        let slope = -dot(self.cpu, gradient, gradient);
        self.bracket =
            Bracket { left: Endpoint { at: 0.0, value: *value, slope }, ..Bracket::default() };
        self.lowest = *value;
        if self.first_length == 0.0 {
            self.first_length = 1.0 / libm::sqrt(-slope);
        }
        // Where g vanishes the search is trivial, and its one request ends the method.
        self.ask_at(Stage::Expansion, if slope == 0.0 { 0.0 } else { self.first_length })
    }

    fn descend(&mut self, end: Endpoint) -> Transition {
        if end.value < self.lowest {
            (self.lowest, self.first_length) = (end.value, end.at);
        }
        self.bracket.insert(end);
        if self.bracket.trials >= MOST_TRIALS || end.at == 0.0 {
            return self.finish_step();
        }
        if self.stage == Stage::Expansion {
            if end.slope < 0.0 {
                return self.ask_at(Stage::Expansion, 4.0 * end.at);
            }
            self.bracket.trials = 0;
        }
        let decrease = self.lambda.sample.value - self.lowest;
        if self.lowest - self.bracket.lower_bound() <= 0.1 * decrease + self.slack() {
            return self.finish_step();
        }
        self.ask_at(Stage::Descent, self.bracket.next())
    }

    /// Solves for the weight a, and updates ζ and x̂.
    fn finish_step(&mut self) -> Transition {
        let (cpu, best, lambda) = (self.cpu, &self.best.sample, &self.lambda.sample);
        let squares = dot(cpu, lambda.gradient, lambda.gradient);
        let offsets = self.zeta.iter().zip(&*lambda.point).map(|(zeta, lambda)| zeta - lambda);
        let linear_term: f64 =
            offsets.zip(&*lambda.gradient).map(|(offset, slope)| offset * slope).sum();
        let m = lambda.value - best.value + linear_term + 0.5 * self.epsilon;
        let q = self.weights * (self.old_value - best.value);
        let a = (m + libm::sqrt(m * m + 2.0 * q * squares)) / squares;
        if squares == 0.0 {
            self.share = 1.0;
        } else if a > 0.0 && a.is_finite() {
            self.weights += a;
            self.share = a / self.weights;
            axpy(cpu, -a, lambda.gradient, self.zeta);
        } else {
            return Transition::Stalled;
        }
        self.mean.add(cpu, self.share, lambda.point, lambda.value, lambda.gradient);
        self.mean.dual_value = best.value;
        self.eta.copy_from_slice(best.point);
        self.blended = self.lambda.slot;
        if squares == 0.0 {
            self.stage = Stage::Done;
        } else {
            self.begin_coupling();
        }
        Transition::Step { weight: self.share }
    }
}

impl DualMethod for Universal<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.eta
    }

    fn restart(&mut self, _: Smoothness) {
        self.zeta.copy_from_slice(self.eta);
        self.direction.fill(0.0);
        self.mean.clear();
        self.best.sample.value = f64::INFINITY;
        (self.first_length, self.share, self.weights) = (0.0, 1.0, 0.0);
        self.ask_at(Stage::Start, 0.0);
    }

    fn ask(&mut self) -> Ask<'_> {
        self.trial.sample.ask()
    }

    fn tell(&mut self, value: f64) -> Transition {
        // An overflow is treated as a point beyond the minimum, seen from the end with a finite
        // value.
        let outwards = if self.at == 0.0 { f64::NEG_INFINITY } else { f64::INFINITY };
        let mut end = Endpoint { at: self.at, value: f64::INFINITY, slope: outwards };
        if value.is_finite() {
            self.trial.sample.value = value;
            end.value = value;
            end.slope = dot(self.cpu, self.trial.sample.gradient, self.direction);
        }
        if end.value < self.best.sample.value {
            self.best.copy_from(&self.trial);
        }
        match self.stage {
            Stage::Start if value.is_finite() => self.begin_coupling(),
            Stage::Start | Stage::Done => Transition::Stalled,
            Stage::Origin | Stage::Coupling => self.couple(end),
            Stage::Expansion | Stage::Descent => self.descend(end),
        }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.mean.estimate(self.eta)
    }

    fn set_accuracy(&mut self, accuracy: Accuracy) {
        self.epsilon = accuracy.gap;
    }

    fn slots(&self) -> Slots {
        Slots { asked: self.trial.slot, blended: self.blended }
    }
}
