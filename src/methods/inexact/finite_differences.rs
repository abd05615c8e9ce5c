//! SIGM on gradients that are assembled from one partial derivative after another.
//!
//! A gradient estimated along one random direction has a variance of about n‖∇f‖², which does not
//! vanish at a solution on the boundary. A whole gradient has only the error of its replies.

use super::derivative::Spacing;
use super::sigm::Sigm;
use super::{Model, Search, Told};
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Request, Want};
use libm::sqrt;

/// The next epoch may have this many times as far to go as the last one went.
const RADIUS_MARGIN: f64 = 4.0;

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

/// A step takes one partial derivative, and every n-th step moves. From values that is one request
/// a step, and one more for each gradient.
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
        }
    }

    /// Starts an epoch from the output of SIGM that `probe` holds.
    fn open_epoch(&mut self, model: &Model<'_>, length: u64, radius: f64) {
        self.epoch = Epoch { length, taken: 0, radius };
        self.sigm.begin(&self.epoch.model(model, self.probe.len()), self.probe);
    }

    fn open_gradient(&mut self, model: &Model<'_>) {
        (self.axis, self.base) = (0, None);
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
    fn advance(&mut self, model: &Model<'_>) -> Told {
        if self.sigm.tell(&self.epoch.model(model, self.probe.len()), 0.0) == Told::Stalled {
            return Told::Stalled;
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
        Told::Step
    }
}

fn has_exact_values(model: &Model<'_>) -> bool {
    model.differences && model.noise == 0.0 && model.bias == 0.0
}

impl Search for FiniteDifferences<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.output.copy_from_slice(start);
        self.probe.copy_from_slice(start);
        (self.lowest, self.spacing) = (f64::NAN, Spacing::UNKNOWN);
        self.open_epoch(model, 2, f64::INFINITY);
        self.open_gradient(model);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        // All the replies of one gradient share SIGM's draw.
        let Request { point, draw, .. } = self.sigm.request(model);
        let request = match model.differences {
            true => Request::new(Want::Value, self.probe),
            false => Request { direction: self.probe, ..Request::new(Want::Derivative, point) },
        };
        Request { accuracy: model.bias, batch: model.batch, draw, ..request }
    }

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Told {
        if model.differences && self.base.is_none() {
            self.take_base(model, value);
            self.displace(model);
            return Told::Again;
        }
        self.take_partial(model, value);
        if self.axis == self.probe.len() {
            let told = self.advance(model);
            self.open_gradient(model);
            return told;
        }
        match model.differences {
            true => self.displace(model),
            false => self.probe[self.axis] = 1.0,
        }
        Told::Step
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
}
