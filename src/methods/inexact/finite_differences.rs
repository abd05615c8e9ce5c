//! SIGM on gradients that are assembled from one partial derivative after another.
//!
//! A gradient estimated along one random direction has a variance of about n‖∇f‖², which does not
//! vanish at a solution on the boundary. A whole gradient has only the error of its replies.
//! If those are exact, a [`DifferenceCheck`] ends the run.

use super::derivative::Spacing;
use super::difference_check::DifferenceCheck;
use super::sigm::Sigm;
use super::{Model, Search, Transition};
use crate::methods::stall::StallDetector;
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Request, Want};
use libm::sqrt;

/// The next epoch may have this many times as far to go as the last one went.
const RADIUS_MARGIN: f64 = 4.0;

/// The run has stalled if the residual last fell in its first half, less this many gradients.
const PATIENCE: u64 = 20;

/// One run of SIGM. Each is twice as long as the last, which exploits strong convexity without
/// its modulus.
#[derive(Clone, Copy, Default)]
struct Epoch {
    /// Its gradients, in all and so far.
    length: u64,
    taken: u64,
    /// An estimate of the distance from its start to the solution, or ∞.
    radius: f64,
}

impl Epoch {
    /// The gradient oracle that SIGM sees in this epoch.
    fn model<'a>(&self, model: &Model<'a>, size: usize) -> Model<'a> {
        let (noise, root) = (gradient_error(model, size), sqrt(self.length as f64));
        // A shorter radius would only damp moves that are already within the noise.
        let radius = self.radius.max(noise / (model.lipschitz * root));
        // Acceleration pays while LR²/N outweighs the noise term C₂σR/(C₁√N), with C₂/C₁ = 4.
        let accelerates = 4.0 * noise * root <= model.lipschitz * radius;
        Model {
            lipschitz: model.lipschitz / model.step_scale.min(1.0),
            step_scale: 1.0,
            exponent: if accelerates { 2.0 } else { 1.0 },
            radius,
            noise,
            strong_convexity: None,
            batch: 1,
            ..*model
        }
    }
}

/// The root mean square error of a gradient, from the declared noise and bias.
fn gradient_error(model: &Model<'_>, size: usize) -> f64 {
    let of_partial = match model.smoothing {
        _ if !model.differences => model.bias,
        Some(spacing) => 2.0 * model.bias / spacing,
        None => sqrt(model.bias * model.lipschitz),
    };
    libm::hypot(model.noise / sqrt(model.batch as f64), of_partial * sqrt(size as f64))
}

/// The request that is open.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// One for SIGM's gradient.
    Gradient,
    /// f at the point of a check.
    CheckValue,
    /// The check's derivative along the axis, or the first value of its difference.
    CheckAxis,
    /// The second value, after this first.
    CheckSecondValue(f64),
}

/// A step takes one partial derivative, and every n-th step moves. From values that is one request
/// a step, and one more for each gradient. A step of a check takes two values.
pub(crate) struct FiniteDifferences<'a> {
    sigm: Sigm<'a>,
    epoch: Epoch,
    /// The point of the lowest value if values are exact, and otherwise SIGM's mean.
    output: &'a mut [f64],
    lowest: f64,
    /// The point x of the gradient, moved along `axis` while that value is asked for. If
    /// derivatives are asked for instead, it is the unit vector of `axis`.
    probe: &'a mut [f64],
    axis: usize,
    /// f(x), once it is in, and x's entry on `axis`.
    base: Option<f64>,
    origin: f64,
    spacing: Spacing,
    /// Chooses the side of each difference, so that truncation errors cancel in the mean.
    random: Random,
    phase: Phase,
    check: DifferenceCheck<'a>,
    /// The gradients so far, and their number at which the next check may open.
    gradients: u64,
    next_check: u64,
    stall: StallDetector,
    /// The output's, after a check that has ended the run. Otherwise NaN.
    residual: f64,
}

impl<'a> FiniteDifferences<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize, seed: u64) -> Self {
        let mut random = Random(seed);
        Self {
            sigm: Sigm::carve(arena, size, random.bits()),
            epoch: Epoch::default(),
            output: arena.take(size),
            lowest: f64::NAN,
            probe: arena.take(size),
            axis: 0,
            base: None,
            origin: 0.0,
            spacing: Spacing::UNKNOWN,
            random,
            phase: Phase::Gradient,
            check: DifferenceCheck::carve(arena, size),
            gradients: 0,
            next_check: 0,
            stall: StallDetector::START,
            residual: f64::NAN,
        }
    }

    /// Starts an epoch from the output of SIGM that `probe` holds.
    fn open_epoch(&mut self, model: &Model<'_>, length: u64, radius: f64) {
        self.epoch = Epoch { length, taken: 0, radius };
        self.sigm.begin(&self.epoch.model(model, self.probe.len()), self.probe);
    }

    fn open_gradient(&mut self, model: &Model<'_>) {
        (self.phase, self.axis, self.base) = (Phase::Gradient, 0, None);
        if model.differences {
            self.probe.copy_from_slice(self.sigm.request(model).point);
            // SIGM's convex combinations can leave the domain by a rounding error.
            model.prox.project(self.probe);
            self.spacing.allow_for_point(model, self.probe);
        } else {
            self.probe.fill(0.0);
            self.probe[0] = 1.0;
        }
    }

    /// Moves the probe along its axis: to a random side, unless only one is within the bounds.
    fn displace(&mut self, model: &Model<'_>) {
        let (axis, origin) = (self.axis, self.probe[self.axis]);
        let (lower, upper) = model.prox.bounds(axis);
        let (below, above) = (origin - self.spacing.length, origin + self.spacing.length);
        let goes_up = match (below >= lower, above <= upper) {
            (fits_below, fits_above) if fits_below != fits_above => fits_above,
            _ => self.random.bits() & 1 == 0,
        };
        (self.origin, self.probe[axis]) = (origin, if goes_up { above } else { below });
    }

    fn take_base(&mut self, model: &Model<'_>, value: f64) {
        self.base = Some(value);
        self.spacing.allow_for_value(model, value);
        let objective = value + model.prox.penalty(self.probe);
        if has_exact_values(model) && (self.lowest.is_nan() || objective < self.lowest) {
            self.lowest = objective;
            self.output.copy_from_slice(self.probe);
        }
    }

    /// Stores the partial derivative that a reply gives, and takes the probe off its axis.
    fn take_partial(&mut self, model: &Model<'_>, value: f64) {
        self.check.record_difference(self.base.map_or(0.0, |base| value - base));
        let (partial, restored) = match self.base {
            // The displacement as it was rounded. A tiny `smoothing` can round to nothing.
            Some(base) => match self.probe[self.axis] - self.origin {
                0.0 => (0.0, self.origin),
                displacement => ((value - base) / displacement, self.origin),
            },
            None => (value, 0.0),
        };
        self.sigm.request(model).gradient[self.axis] = partial;
        self.probe[self.axis] = restored;
        self.axis += 1;
    }

    /// Gives SIGM the finished gradient, and restarts it at the end of an epoch.
    fn advance(&mut self, model: &Model<'_>) -> Transition {
        if self.sigm.tell(&self.epoch.model(model, self.probe.len()), 0.0) == Transition::Stalled {
            return Transition::Stalled;
        }
        self.epoch.taken += 1;
        let Epoch { length, taken, .. } = self.epoch;
        self.probe.copy_from_slice(self.sigm.point());
        model.prox.project(self.probe);
        // In the first half of an epoch, the previous mean covers more gradients.
        if !has_exact_values(model) && taken >= length / 2 {
            self.output.copy_from_slice(self.probe);
        }
        if taken == length {
            let radius = RADIUS_MARGIN * model.prox.distance(self.probe, self.sigm.prox_center());
            self.open_epoch(model, length.saturating_mul(2), radius);
        }
        Transition::Step
    }

    fn tell_gradient(&mut self, model: &Model<'_>, value: f64) -> Transition {
        if model.differences && self.base.is_none() {
            self.take_base(model, value);
            self.displace(model);
            return Transition::Again;
        }
        self.take_partial(model, value);
        if self.axis < self.probe.len() {
            match model.differences {
                true => self.displace(model),
                false => self.probe[self.axis] = 1.0,
            }
            return Transition::Step;
        }
        self.gradients += 1;
        let is_due = self.is_check_due(model);
        let transition = self.advance(model);
        self.open_gradient(model);
        if is_due && transition == Transition::Step {
            self.open_check(model);
        }
        transition
    }

    fn is_check_due(&mut self, model: &Model<'_>) -> bool {
        let Request { point, gradient, .. } = self.sigm.request(model);
        is_exact(model)
            && model.tolerance > 0.0
            && self.gradients >= self.next_check
            && self.check.propose(model, point, gradient, self.spacing)
    }

    /// Interrupts a gradient that has just been opened.
    fn open_check(&mut self, model: &Model<'_>) {
        self.phase = if model.differences { Phase::CheckValue } else { Phase::CheckAxis };
        if model.differences {
            self.probe.copy_from_slice(self.check.point);
        }
    }

    /// Moves the check's probe to this axis, or after the last one ends the check.
    fn check_axis(&mut self, model: &Model<'_>, axis: usize) -> Transition {
        if axis == self.probe.len() {
            let transition = self.close_check(model);
            self.open_gradient(model);
            return transition;
        }
        self.probe[self.axis] = if model.differences { self.check.point[self.axis] } else { 0.0 };
        self.probe[axis] = if model.differences { self.check.probes(model, axis)[0] } else { 1.0 };
        (self.phase, self.axis) = (Phase::CheckAxis, axis);
        if axis == 0 { Transition::Again } else { Transition::Step }
    }

    fn close_check(&mut self, model: &Model<'_>) -> Transition {
        let residual = self.check.residual(model, self.probe);
        self.stall.record_error(self.gradients, residual);
        // A check costs up to two gradients, so they grow rarer.
        self.next_check = self.gradients + 2 + self.gradients / 8;
        self.spacing.error = self.check.refined_error(model, self.spacing.error);
        let has_passed = residual <= model.tolerance;
        if model.tolerance == 0.0 {
            return Transition::Step;
        }
        if !has_passed && self.gradients <= 2 * self.stall.last_gain() + PATIENCE {
            return Transition::Step;
        }
        let objective = self.check.value + model.prox.penalty(self.check.point);
        if !has_passed && model.differences && !self.check.is_as_low(objective, self.lowest) {
            return Transition::Stalled;
        }
        self.output.copy_from_slice(self.check.point);
        (self.lowest, self.residual) = (objective, residual);
        Transition::Certified
    }
}

fn is_exact(model: &Model<'_>) -> bool {
    model.noise == 0.0 && model.bias == 0.0
}

fn has_exact_values(model: &Model<'_>) -> bool {
    model.differences && is_exact(model)
}

impl Search for FiniteDifferences<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.output.copy_from_slice(start);
        self.probe.copy_from_slice(start);
        (self.lowest, self.spacing) = (f64::NAN, Spacing::UNKNOWN);
        (self.gradients, self.next_check, self.stall) = (0, 0, StallDetector::START);
        self.check.reset();
        self.open_epoch(model, 2, f64::INFINITY);
        self.open_gradient(model);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        // All the replies of one gradient share SIGM's draw.
        let Request { point, draw, .. } = self.sigm.request(model);
        let point = if self.phase == Phase::Gradient { point } else { &*self.check.point };
        let request = match model.differences {
            true => Request::new(Want::Value, self.probe),
            false => Request { direction: self.probe, ..Request::new(Want::Derivative, point) },
        };
        Request { accuracy: model.bias, batch: model.batch, draw, ..request }
    }

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Transition {
        self.residual = f64::NAN;
        match self.phase {
            Phase::Gradient => self.tell_gradient(model, value),
            Phase::CheckValue => {
                self.check.take_value(model, value, self.spacing);
                self.check_axis(model, 0)
            }
            Phase::CheckAxis if model.differences => {
                self.probe[self.axis] = self.check.probes(model, self.axis)[1];
                self.phase = Phase::CheckSecondValue(value);
                Transition::Again
            }
            Phase::CheckAxis => {
                self.check.take_derivative(self.axis, value);
                self.check_axis(model, self.axis + 1)
            }
            Phase::CheckSecondValue(first) => {
                self.check.take_values(model, self.axis, [first, value]);
                self.check_axis(model, self.axis + 1)
            }
        }
    }

    fn point(&self) -> &[f64] {
        self.output
    }

    fn latest(&self) -> &[f64] {
        self.sigm.latest()
    }

    fn objective(&self) -> f64 {
        self.lowest
    }

    fn residual(&self) -> f64 {
        self.residual
    }
}
