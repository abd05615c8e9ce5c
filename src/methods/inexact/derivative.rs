//! The derivative along a random direction: asked for as such, or taken from two values.

use super::Model;
use crate::kernels::vector::{axpy, dot};
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Request, Want};
use libm::sqrt;

/// The distance τ between the two points of a difference. The default, 2√(δ/L), minimises the
/// quotient's error Lτ/2 + 2δ/τ.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    /// τ.
    pub(super) length: f64,
    /// δ, the error of a value: the declared bias, or the largest rounding error so far.
    pub(super) error: f64,
}

impl Spacing {
    pub(super) const UNKNOWN: Self = Self { length: f64::NAN, error: 0.0 };

    /// Allows for the rounding of x, which can change f by about εL‖x‖².
    pub(super) fn allow_for_point(&mut self, model: &Model<'_>, x: &[f64]) {
        let rounding = f64::EPSILON * model.lipschitz * dot(model.cpu, x, x);
        self.error = self.error.max(model.bias).max(rounding);
    }

    /// Allows for the rounding of a value, and sets τ.
    pub(super) fn allow_for_value(&mut self, model: &Model<'_>, value: f64) {
        self.error = self.error.max(f64::EPSILON * value.abs());
        // With f = 0 at x = 0 there is no scale to go by, so assume that x is of order 1.
        let square = if self.error > 0.0 { self.error / model.lipschitz } else { f64::EPSILON };
        self.length = model.smoothing.unwrap_or(2.0 * sqrt(square)).min(super::LARGEST);
    }
}

pub(super) struct RandomDerivative<'a> {
    /// Uniform on the unit sphere.
    pub(super) direction: &'a mut [f64],
    /// The second point of a difference.
    probe: &'a mut [f64],
    random: Random,
    /// The seed of the samples, which both values of a difference share.
    draw: u64,
    /// The first value, once it is in.
    base: Option<f64>,
    pub(super) spacing: Spacing,
}

impl<'a> RandomDerivative<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, size: usize, seed: u64) -> Self {
        let (direction, probe, random) = (arena.take(size), arena.take(size), Random(seed));
        Self { direction, probe, random, draw: 0, base: None, spacing: Spacing::UNKNOWN }
    }

    pub(super) fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.spacing = Spacing::UNKNOWN;
        self.spacing.allow_for_point(model, start);
        self.redraw(model);
    }

    /// Chooses the next direction.
    pub(super) fn redraw(&mut self, model: &Model<'_>) {
        self.random.fill_normal(self.direction);
        let scale = 1.0 / sqrt(dot(model.cpu, self.direction, self.direction));
        self.direction.iter_mut().for_each(|entry| *entry *= scale);
        (self.draw, self.base) = (self.random.bits(), None);
    }

    pub(super) fn request<'r>(
        &'r self,
        model: &Model<'_>,
        x: &'r [f64],
        batch: u64,
    ) -> Request<'r> {
        let request = match (model.differences, self.base) {
            (true, None) => Request::new(Want::Value, x),
            (true, Some(_)) => Request::new(Want::Value, self.probe),
            _ => Request { direction: self.direction, ..Request::new(Want::Derivative, x) },
        };
        Request { accuracy: model.bias, batch, draw: self.draw, ..request }
    }

    /// The derivative at x, or `None` after the first of two values.
    pub(super) fn tell(&mut self, model: &Model<'_>, x: &[f64], value: f64) -> Option<f64> {
        if !model.differences {
            return Some(value);
        }
        if let Some(base) = self.base {
            return Some((value - base) / self.spacing.length);
        }
        self.base = Some(value);
        self.spacing.allow_for_value(model, value);
        self.probe.copy_from_slice(x);
        axpy(model.cpu, self.spacing.length, self.direction, self.probe);
        None
    }
}
