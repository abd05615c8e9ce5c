//! The accelerated primal-dual stochastic gradient method of Dvurechensky, Dvinskikh, Gasnikov,
//! Uribe and Nedić (2018).
//!
//! It is the similar triangles method with the constant 2L, which absorbs the noise, on the means
//! of mini-batches that grow as the step τ shrinks.

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, Smoothness, Transition};
use super::triangles::Triangles;
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;

pub(crate) struct Apdsgd<'a> {
    triangles: Triangles<'a>,
    lipschitz: f64,
    /// σ²/ε.
    variance_per_accuracy: f64,
}

impl<'a> Apdsgd<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let triangles = Triangles::carve(arena, cpu, Cones::linear(rows, 0), false);
        Self { triangles, lipschitz: 1.0, variance_per_accuracy: 0.0 }
    }

    /// Takes the variance σ² of one sample of the gradient, and the accuracy ε to reach.
    pub(crate) fn set_noise(&mut self, variance: f64, accuracy: f64) {
        self.variance_per_accuracy = variance / accuracy;
    }

    /// C, the sum of the weights α so far.
    pub(crate) fn weights(&self) -> f64 {
        self.triangles.weights
    }
}

impl DualMethod for Apdsgd<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.triangles.multipliers_mut()
    }

    fn restart(&mut self, Smoothness { bound, guess }: Smoothness) {
        self.lipschitz = bound;
        self.triangles.restart(Smoothness { bound: 2.0 * bound, guess });
    }

    fn ask(&mut self) -> Ask<'_> {
        self.triangles.ask()
    }

    /// M = ⌈σ²/(Lτε)⌉, which saturates.
    fn batch(&self) -> u64 {
        (libm::ceil(self.variance_per_accuracy / (self.lipschitz * self.triangles.tau())) as u64)
            .max(1)
    }

    fn tell(&mut self, value: f64) -> Transition {
        self.triangles.tell(value)
    }

    fn estimate(&self) -> Estimate<'_> {
        self.triangles.estimate()
    }
}
