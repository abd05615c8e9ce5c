//! Anderson extrapolation, restarted after each use, which is also known as reduced rank
//! extrapolation.
//!
//! For the moves uₖ = xₖ − xₖ₋₁ of a fixed-point iteration, the weights c minimise ‖Σ cₖuₖ‖ subject
//! to Σ cₖ = 1. The extrapolated point is Σ cₖxₖ.

use crate::kernels::backend::Cpu;
use crate::kernels::cholesky::{add_gram, factor, solve};
use crate::kernels::vector::axpy;
use crate::workspace::Arena;

/// A window of `DEPTH` moves.
pub(crate) struct Anderson<'a, const DEPTH: usize> {
    /// `count` rows of `length` numbers.
    moves: &'a mut [f64],
    count: usize,
    length: usize,
}

impl<'a, const DEPTH: usize> Anderson<'a, DEPTH> {
    /// For moves of at most `size` entries.
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        Self { moves: arena.take_table(DEPTH, size), count: 0, length: 0 }
    }

    pub(crate) fn clear(&mut self) {
        self.count = 0;
    }

    /// Where to write the next move, which must be as long as the others of its window. After a
    /// full window it starts another.
    pub(crate) fn next_move(&mut self, length: usize) -> &mut [f64] {
        let row = self.count % DEPTH;
        (self.count, self.length) = (row + 1, length);
        &mut self.moves[row * length..][..length]
    }

    /// Empties the window, and lends its `DEPTH` vectors of this length.
    pub(crate) fn scratch(&mut self, length: usize) -> &mut [f64] {
        self.clear();
        &mut self.moves[..DEPTH * length]
    }

    /// Replaces x, the last iterate of a full window, by the extrapolated point. Returns false if
    /// there is none.
    pub(crate) fn extrapolate(&self, cpu: Cpu, x: &mut [f64]) -> bool {
        let later = &self.moves[self.length..];
        self.weights(cpu).map(|weights| add_correction(cpu, &weights, later, x)).is_some()
    }

    /// The extrapolated point less the last iterate, if there is one. That empties the window.
    pub(crate) fn take_correction(&mut self, cpu: Cpu) -> Option<&mut [f64]> {
        let weights = self.weights(cpu)?;
        self.clear();
        let (correction, later) = self.moves.split_at_mut(self.length);
        correction.fill(0.0);
        add_correction(cpu, &weights, later, correction);
        Some(correction)
    }

    /// c ∝ (UUᵀ)⁻¹1, if the window is full.
    fn weights(&self, cpu: Cpu) -> Option<[f64; DEPTH]> {
        if self.count < DEPTH {
            return None;
        }
        let (mut gram, mut weights) = ([[0.0; DEPTH]; DEPTH], [1.0; DEPTH]);
        let gram = gram.as_flattened_mut();
        add_gram(cpu, &self.moves[..DEPTH * self.length], self.length, gram, DEPTH);
        // The moves are nearly dependent when there is most to gain.
        gram.iter_mut().step_by(DEPTH + 1).for_each(|square| *square *= 1.0 + 1e-12);
        if !factor(cpu, gram, DEPTH) {
            return None;
        }
        solve(cpu, gram, &mut weights);
        let total: f64 = weights.iter().sum();
        total.is_normal().then(|| weights.map(|weight| weight / total))
    }
}

/// out −= Σₖ (c₁ + … + cₖ₋₁) uₖ, given the moves after the first.
fn add_correction(cpu: Cpu, weights: &[f64], later: &[f64], out: &mut [f64]) {
    let (length, mut earlier) = (out.len(), 0.0);
    for (k, weight) in weights[..weights.len() - 1].iter().enumerate() {
        earlier += weight;
        axpy(cpu, -earlier, &later[k * length..][..length], out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    /// x ← diag(rates)·x + 1 has the fixed point 1/(1 − rate), and three moves annihilate two
    /// modes.
    #[test]
    fn a_linear_iteration_with_two_modes_is_solved() {
        let (cpu, rates, mut block) = (Backend::Auto.cpu().unwrap(), [0.9, -0.5, 0.9], [0; 256]);
        let mut window = Anderson::<3>::carve(&mut Arena::over(&mut block, 256).unwrap(), 5);
        let mut x = [0.0; 3];
        for _ in 0..3 {
            assert!(window.take_correction(cpu).is_none());
            for ((change, x), rate) in window.next_move(3).iter_mut().zip(&mut x).zip(rates) {
                *change = rate * *x + 1.0 - *x;
                *x += *change;
            }
        }
        let mut extrapolated = x;
        assert!(window.extrapolate(cpu, &mut extrapolated));
        let correction = window.take_correction(cpu).unwrap();
        for (i, rate) in rates.into_iter().enumerate() {
            assert!((extrapolated[i] - 1.0 / (1.0 - rate)).abs() < 1e-6);
            assert!((x[i] + correction[i] - extrapolated[i]).abs() < 1e-12);
        }
    }
}
