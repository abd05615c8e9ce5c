//! Subspace minimisation: Newton's method on the support of x, with its signs fixed.
//!
//! There P is a quadratic. The step stops where a variable reaches zero, that variable leaves the
//! factor, and the descent goes on with the rest, as in Lawson and Hanson's method. If the columns
//! are dependent, the damped step follows their null space until those that remain are independent.

use super::restricted::{Form, Restricted};
use crate::kernels::backend::Cpu;
use crate::kernels::cholesky;
use crate::workspace::Arena;

/// The fractions of its diagonal that are added to the Hessian, until it can be factored.
const DAMPINGS: [f64; 3] = [1e-12, 1e-9, 1e-6];

pub(super) struct SubspaceNewton<'a> {
    /// Holds the factor. Between descents it is free for other uses.
    pub(super) factor_buffer: &'a mut [f64],
    /// The positions in the set of the variables that are not zero.
    positions: &'a mut [u32],
    /// Their number, or zero if they could not be factored.
    order: usize,
    rotations: &'a mut [f64],
}

/// The work of a descent in which no variable leaves.
pub(super) fn cost(order: usize) -> f64 {
    let order = order as f64;
    order * order * (order / 24.0 + 12.0) + 1000.0
}

impl<'a> SubspaceNewton<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, capacity: usize, least_length: usize) -> Self {
        let factor_buffer = arena.take(least_length.max(capacity * capacity));
        Self {
            factor_buffer,
            positions: arena.take(capacity),
            order: 0,
            rotations: arena.take(2 * capacity),
        }
    }

    /// Factors the Gram matrix plus λ₂ at some positions in the set. Returns whether it could.
    pub(super) fn factor(
        &mut self,
        cpu: Cpu,
        (table, stride): (&[f64], usize),
        l2: f64,
        support: impl Iterator<Item = u32>,
    ) -> bool {
        let mut order = 0;
        for (to, k) in self.positions.iter_mut().zip(support) {
            (*to, order) = (k, order + 1);
        }
        let positions = self.positions[..order].iter().map(|&k| k as usize);
        let is_factored = DAMPINGS.iter().any(|damping| {
            for (a, k) in positions.clone().enumerate() {
                let row = &mut self.factor_buffer[a * order..][..=a];
                row.iter_mut()
                    .zip(positions.clone())
                    .for_each(|(to, l)| *to = table[k * stride + l]);
                row[a] = (row[a] + l2) * (1.0 + damping);
            }
            cholesky::factor(cpu, self.factor_buffer, order)
        });
        self.order = if is_factored { order } else { 0 };
        is_factored
    }

    /// Solves with that factor. `right` and `out` have an entry for each column of A.
    pub(super) fn solve(&mut self, cpu: Cpu, set: &[u32], right: &[f64], out: &mut [f64]) {
        let columns = self.positions[..self.order].iter().map(|&k| set[k as usize] as usize);
        let solution = &mut self.rotations[..self.order];
        solution.iter_mut().zip(columns.clone()).for_each(|(to, j)| *to = right[j]);
        cholesky::solve(cpu, self.factor_buffer, solution);
        columns.zip(&*solution).for_each(|(j, from)| out[j] = *from);
    }

    /// Returns the work done. `scratch` holds four vectors as long as the set.
    pub(super) fn descend(&mut self, problem: &mut Restricted<'_>, scratch: &mut [f64]) -> f64 {
        let Restricted {
            set, x, penalty, form: Form::Gram { table, stride, correlations }, ..
        } = &*problem
        else {
            return 0.0;
        };
        let (cpu, order) = (problem.columns.cpu, problem.support());
        let support = (0..).zip(*set).filter(|&(_, &j)| x[j as usize] != 0.0);
        if !self.factor(cpu, (table, *stride), penalty.l2, support.map(|(k, _)| k)) {
            return 3.0 * cost(order);
        }

        let positions = self.positions[..order].iter().map(|&k| k as usize);
        let (moves, rest) = scratch.split_at_mut(set.len());
        let (point, rest) = rest.split_at_mut(order);
        let (negative_gradient, rest) = rest.split_at_mut(order);
        for (a, k) in positions.clone().enumerate() {
            point[a] = x[set[k] as usize];
            negative_gradient[a] =
                -penalty.least_subgradient(set[k] as usize, point[a], correlations[k]);
        }
        let (direction, mut work) = (&mut rest[..order], cost(order));
        for _ in 0..=order {
            direction.copy_from_slice(negative_gradient);
            cholesky::solve(cpu, self.factor_buffer, direction);
            let (mut length, mut leaving) = (1.0, None);
            for (a, (x, d)) in point.iter().zip(&*direction).enumerate() {
                if problem.has_kink() && x * d < 0.0 && -x / d < length {
                    (length, leaving) = (-x / d, Some(a));
                }
            }
            for ((x, d), entry) in point.iter_mut().zip(&*direction).zip(&mut *negative_gradient) {
                let next = *x + length * d;
                // A tie must not cross zero by rounding. It leaves in the next round.
                *x = if problem.has_kink() && next * *x <= 0.0 { *x * 1e-30 } else { next };
                *entry *= 1.0 - length;
            }
            let Some(a) = leaving else { break };
            (point[a], negative_gradient[a]) = (0.0, 0.0);
            cholesky::remove(self.factor_buffer, order, a, self.rotations);
            work += (order * (order + 100)) as f64;
        }
        moves.fill(0.0);
        positions.zip(&*point).for_each(|(k, to)| moves[k] = to - x[set[k] as usize]);
        problem.try_moves(moves);
        work
    }
}
