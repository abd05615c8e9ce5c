//! A player's state transition across one cell, under a zero-order hold.
//!
//! With the control as extra, constant state, the transition is one square matrix
//! [E G; 0 I], made from the generator [A B; 0 0], and a state x becomes Ex + Gu.

use super::player::Player;
use crate::Dense;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, norm1};
use crate::workspace::Arena;

/// The Taylor terms of exp that give full precision for a norm of ½.
const TERMS: u32 = 16;

/// Scratch for square matrices, each stored row after row at the front of its table.
pub(super) struct Transition<'a> {
    cpu: Cpu,
    matrix: &'a mut [f64],
    generator: &'a mut [f64],
    stage: &'a mut [f64],
    product: &'a mut [f64],
}

/// out ← `left` × `right`, where `right` is square of this order.
pub(super) fn multiply(cpu: Cpu, left: &[f64], right: &[f64], order: usize, out: &mut [f64]) {
    for (out, left) in out.chunks_mut(order).zip(left.chunks(order)) {
        out.fill(0.0);
        left.iter().zip(right.chunks(order)).for_each(|(&by, row)| axpy(cpu, by, row, out));
    }
}

/// out ← I + `factor` × `matrix`.
fn identity_plus(factor: f64, matrix: &[f64], order: usize, out: &mut [f64]) {
    out.iter_mut().zip(matrix).for_each(|(out, entry)| *out = factor * entry);
    out.iter_mut().step_by(order + 1).for_each(|diagonal| *diagonal += 1.0);
}

impl<'a> Transition<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, order: usize) -> Self {
        let [matrix, generator, stage, product] = [(); 4].map(|()| arena.take_table(order, order));
        Self { cpu, matrix, generator, stage, product }
    }

    /// The transition matrix of a cell. With constant dynamics, only the `is_first` call does any
    /// work.
    pub(super) fn across(
        &mut self,
        player: &Player<'_>,
        cell: usize,
        width: f64,
        is_first: bool,
    ) -> &[f64] {
        let [states, controls, _] = player.shape();
        let order = states + controls;
        if player.dynamics.rows() > states || player.inputs.rows() > states {
            self.integrate(player, cell, width, order);
        } else if is_first {
            self.exponentiate(player, width, order);
        }
        &self.matrix[..order * order]
    }

    fn sample(&mut self, player: &Player<'_>, sample: usize, order: usize) {
        let states = player.start.len();
        let entry = |matrix: &Dense<'_>, i, j| {
            matrix.get(if matrix.rows() > states { sample * states + i } else { i }, j)
        };
        for (at, to) in self.generator[..order * order].iter_mut().enumerate() {
            *to = match (at / order, at % order) {
                (i, _) if i >= states => 0.0,
                (i, j) if j < states => entry(&player.dynamics, i, j),
                (i, j) => entry(&player.inputs, i, j - states),
            };
        }
    }

    /// The matrix exponential, by scaling and squaring with a Taylor series.
    fn exponentiate(&mut self, player: &Player<'_>, width: f64, order: usize) {
        self.sample(player, 0, order);
        let (states, size) = (player.start.len(), order * order);
        let rows = self.generator.chunks(order).take(states);
        let rate = rows.map(|row| norm1(self.cpu, &row[..states])).fold(0.0, f64::max);
        let halvings = (libm::frexp(rate * width).1 + 1).max(0);
        let (matrix, product) = (&mut self.matrix[..size], &mut self.product[..size]);
        identity_plus(0.0, self.generator, order, matrix);
        for term in (1..=TERMS).rev() {
            multiply(self.cpu, self.generator, matrix, order, product);
            identity_plus(libm::ldexp(width, -halvings) / f64::from(term), product, order, matrix);
        }
        for _ in 0..halvings {
            multiply(self.cpu, matrix, matrix, order, product);
            matrix.copy_from_slice(product);
        }
    }

    /// One Runge-Kutta step of the fourth order, backwards from the end of the cell.
    fn integrate(&mut self, player: &Player<'_>, cell: usize, width: f64, order: usize) {
        let size = order * order;
        self.product[..size].fill(0.0);
        identity_plus(0.0, self.product, order, &mut self.matrix[..size]);
        for (sample, ahead, sixths) in [(2, 0.0, 1.0), (1, 0.5, 2.0), (1, 0.5, 2.0), (0, 1.0, 1.0)]
        {
            self.sample(player, 2 * cell + sample, order);
            identity_plus(ahead * width, self.product, order, &mut self.stage[..size]);
            multiply(self.cpu, self.stage, self.generator, order, &mut self.product[..size]);
            axpy(self.cpu, sixths * width / 6.0, self.product, &mut self.matrix[..size]);
        }
    }

    /// An upper bound on the largest eigenvalue of a positive semidefinite matrix, sharp to 1e-10:
    /// the trace of a high power of it, to the reciprocal power.
    pub(super) fn largest_eigenvalue(
        &mut self,
        order: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> f64 {
        let (power, square) =
            (&mut self.matrix[..order * order], &mut self.product[..order * order]);
        square.iter_mut().enumerate().for_each(|(at, to)| *to = entry(at / order, at % order));
        let (mut bound, mut root) = (1.0, 1.0);
        for _ in 0..40 {
            let trace: f64 = square.iter().step_by(order + 1).sum();
            if !trace.is_normal() {
                return trace;
            }
            power.iter_mut().zip(&*square).for_each(|(to, entry)| *to = entry / trace);
            multiply(self.cpu, power, power, order, square);
            (bound, root) = (bound * libm::pow(trace, root), 0.5 * root);
        }
        bound
    }
}
