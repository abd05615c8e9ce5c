//! Newton's method on the variables that are not zero, with their signs held.
//!
//! There P is a quadratic. The step stops where a variable reaches zero, that variable leaves the
//! factor, and the descent goes on with the rest, as in Lawson and Hanson's method. On dependent
//! columns the slight damping sends it along their null space, until they are independent.

use super::restricted::{Form, Restricted};
use crate::kernels::backend::Cpu;
use crate::kernels::cholesky;
use crate::workspace::Arena;

/// The shares of its diagonal that are added to the Hessian, until it can be factored.
const DAMPINGS: [f64; 3] = [1e-12, 1e-9, 1e-6];

pub(super) struct Face<'a> {
    /// Holds the factor. Between descents it is free for other uses.
    pub(super) room: &'a mut [f64],
    /// The positions in the set of the variables that are not zero.
    places: &'a mut [u32],
    /// How many they are, or zero if they could not be factored.
    order: usize,
    rotations: &'a mut [f64],
}

/// The work of a descent in which no variable leaves.
pub(super) fn cost(order: usize) -> f64 {
    let order = order as f64;
    order * order * (order / 24.0 + 12.0) + 1000.0
}

impl<'a> Face<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, capacity: usize, least_room: usize) -> Self {
        let room = arena.take(least_room.max(capacity * capacity));
        Self { room, places: arena.take(capacity), order: 0, rotations: arena.take(2 * capacity) }
    }

    /// Factors the Gram matrix plus λ₂ at some positions in the set. Returns whether it could.
    pub(super) fn factor(
        &mut self,
        cpu: Cpu,
        (table, stride): (&[f64], usize),
        l2: f64,
        positions: impl Iterator<Item = u32>,
    ) -> bool {
        let mut order = 0;
        for (to, k) in self.places.iter_mut().zip(positions) {
            (*to, order) = (k, order + 1);
        }
        let places = self.places[..order].iter().map(|&k| k as usize);
        let is_factored = DAMPINGS.iter().any(|damping| {
            for (a, k) in places.clone().enumerate() {
                let row = &mut self.room[a * order..][..=a];
                row.iter_mut().zip(places.clone()).for_each(|(to, l)| *to = table[k * stride + l]);
                row[a] = (row[a] + l2) * (1.0 + damping);
            }
            cholesky::factor(cpu, self.room, order)
        });
        self.order = if is_factored { order } else { 0 };
        is_factored
    }

    /// Solves with that factor. `right` and `out` have an entry for each column of A.
    pub(super) fn solve(&mut self, cpu: Cpu, set: &[u32], right: &[f64], out: &mut [f64]) {
        let columns = self.places[..self.order].iter().map(|&k| set[k as usize] as usize);
        let solution = &mut self.rotations[..self.order];
        solution.iter_mut().zip(columns.clone()).for_each(|(to, j)| *to = right[j]);
        cholesky::solve(cpu, self.room, solution);
        columns.zip(&*solution).for_each(|(j, from)| out[j] = *from);
    }

    /// Returns the work done. `scratch` holds four vectors as long as the set.
    pub(super) fn descend(&mut self, problem: &mut Restricted<'_>, scratch: &mut [f64]) -> f64 {
        let Restricted { set, x, penalty, form: Form::Gram { table, stride, slopes }, .. } =
            &*problem
        else {
            return 0.0;
        };
        let (cpu, order) = (problem.columns.cpu, problem.support());
        let support = (0..).zip(*set).filter(|&(_, &j)| x[j as usize] != 0.0);
        if !self.factor(cpu, (table, *stride), penalty.l2, support.map(|(k, _)| k)) {
            return 3.0 * cost(order);
        }

        let places = self.places[..order].iter().map(|&k| k as usize);
        let (moves, rest) = scratch.split_at_mut(set.len());
        let (point, rest) = rest.split_at_mut(order);
        let (downhill, rest) = rest.split_at_mut(order);
        for (a, k) in places.clone().enumerate() {
            point[a] = x[set[k] as usize];
            downhill[a] = -penalty.slope_one(set[k] as usize, point[a], slopes[k]);
        }
        let (direction, mut work) = (&mut rest[..order], cost(order));
        for _ in 0..=order {
            direction.copy_from_slice(downhill);
            cholesky::solve(cpu, self.room, direction);
            let (mut length, mut leaving) = (1.0, None);
            for (a, (x, d)) in point.iter().zip(&*direction).enumerate() {
                if problem.minds_signs() && x * d < 0.0 && -x / d < length {
                    (length, leaving) = (-x / d, Some(a));
                }
            }
            for ((x, d), slope) in point.iter_mut().zip(&*direction).zip(&mut *downhill) {
                let next = *x + length * d;
                // A tie must not cross zero by rounding. It leaves in the next round.
                *x = if problem.minds_signs() && next * *x <= 0.0 { *x * 1e-30 } else { next };
                *slope *= 1.0 - length;
            }
            let Some(a) = leaving else { break };
            (point[a], downhill[a]) = (0.0, 0.0);
            cholesky::remove(self.room, order, a, self.rotations);
            work += (order * (order + 100)) as f64;
        }
        moves.fill(0.0);
        places.zip(&*point).for_each(|(k, to)| moves[k] = to - x[set[k] as usize]);
        problem.try_moves(moves);
        work
    }
}
