//! The random gradient-free projected method of Bogolubsky and others (2016).
//!
//! It reports no guarantee. Its theorem needs ∇f = 0 at the solution, which values cannot confirm.
//! On the boundary its constant step leaves a gap that grows with ‖∇f‖ there.

use super::derivative::RandomDerivative;
use super::prox::ProxTerms;
use super::{LARGEST, Model, Search, Transition};
use crate::Request;
use crate::kernels::vector::blend;
use crate::workspace::Arena;

/// A step is x ← prox(x − γDe/(8L)), for a random unit vector e and D = (f(x + τe) − f(x))/τ.
pub(crate) struct GradientFree<'a> {
    x: &'a mut [f64],
    /// The point of the lowest value. With noise the lowest value says little, so it is then the
    /// mean of the iterates xₖ with weights k + 1.
    output: &'a mut [f64],
    lowest: f64,
    estimator: RandomDerivative<'a>,
    moves: u64,
}

impl<'a> GradientFree<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize, seed: u64) -> Self {
        let (x, output, estimator) =
            (arena.take(size), arena.take(size), RandomDerivative::carve(arena, size, seed));
        Self { x, output, lowest: f64::NAN, estimator, moves: 0 }
    }

    fn update_output(&mut self, model: &Model<'_>, objective: f64) {
        if model.noise > 0.0 {
            blend(model.cpu, 2.0 / (self.moves as f64 + 2.0), self.x, self.output);
        } else if self.moves == 0 || objective < self.lowest {
            self.lowest = objective;
            self.output.copy_from_slice(self.x);
        }
    }
}

impl Search for GradientFree<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.x.copy_from_slice(start);
        self.output.copy_from_slice(start);
        self.estimator.begin(model, start);
        (self.lowest, self.moves) = (f64::NAN, 0);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        self.estimator.request(model, self.x, model.batch)
    }

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Transition {
        let Some(derivative) = self.estimator.tell(model, self.x, value) else {
            self.update_output(model, value + model.prox.penalty(self.x));
            return if self.moves == 0 { Transition::Again } else { Transition::Step };
        };
        let size = self.x.len() as f64;
        let weight = model.step_scale / (8.0 * size * model.lipschitz);
        let length = weight * size * derivative;
        let is_safe = length.abs() <= LARGEST;
        if is_safe {
            model
                .prox
                .step(self.x, ProxTerms { gradient: self.estimator.direction, length, weight });
            self.moves += 1;
        }
        self.estimator.redraw(model);
        if is_safe { Transition::Again } else { Transition::Stalled }
    }

    fn point(&self) -> &[f64] {
        self.output
    }

    fn latest(&self) -> &[f64] {
        self.x
    }

    fn objective(&self) -> f64 {
        self.lowest
    }
}
