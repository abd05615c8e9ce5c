//! The memory of L-BFGS, and the two-loop recursion over it (Nocedal 1980).

use crate::kernels::backend::Cpu;
use crate::kernels::vector::axpy;
use crate::workspace::Arena;
use core::ops::Range;

/// A ring of `SLOTS` pairs: a step s, and the change y of the gradient over it. Pairs are numbered
/// from zero as they are stored.
pub(crate) struct History<'a, const SLOTS: usize> {
    pairs: &'a mut [f64],
    /// ⟨s, y⟩.
    curvatures: &'a mut [f64],
    /// The length of each vector, which is at most what was carved.
    pub(crate) length: usize,
    /// The number of the next pair.
    pub(crate) stored: usize,
}

impl<'a, const SLOTS: usize> History<'a, SLOTS> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let (pairs, curvatures) = (arena.take_table(2 * SLOTS, length), arena.take(SLOTS));
        Self { pairs, curvatures, length, stored: 0 }
    }

    /// The s, the y and the curvature of a pair.
    pub(crate) fn pair(&mut self, number: usize) -> (&mut [f64], &mut [f64], &mut f64) {
        let (slot, length) = (number % SLOTS, self.length);
        let (s, y) = self.pairs[2 * slot * length..][..2 * length].split_at_mut(length);
        (s, y, &mut self.curvatures[slot])
    }

    /// The numbers of the last `count` pairs, or of all if there are fewer.
    pub(crate) fn latest(&self, count: usize) -> Range<usize> {
        self.stored.saturating_sub(count)..self.stored
    }

    /// Multiplies `d` by the inverse Hessian that the last `count` pairs make of the `initial` one,
    /// under an `inner` product. A pair without positive curvature is skipped.
    pub(crate) fn apply(
        &mut self,
        cpu: Cpu,
        count: usize,
        inner: impl Fn(&[f64], &[f64]) -> f64,
        initial: impl FnOnce(&mut [f64]),
        d: &mut [f64],
    ) {
        let mut alphas = [0.0; SLOTS];
        for number in self.latest(count).rev() {
            let (s, y, &mut curvature) = self.pair(number);
            if curvature > 0.0 {
                alphas[number % SLOTS] = inner(s, d) / curvature;
                axpy(cpu, -alphas[number % SLOTS], y, d);
            }
        }
        initial(d);
        for number in self.latest(count) {
            let (s, y, &mut curvature) = self.pair(number);
            if curvature > 0.0 {
                axpy(cpu, alphas[number % SLOTS] - inner(y, d) / curvature, s, d);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::kernels::vector::dot;

    #[test]
    fn the_newest_pair_meets_the_secant_equation_after_the_ring_wraps() {
        let (cpu, mut block) = (Backend::Auto.cpu().unwrap(), [0xFF; 1024]);
        let mut history = History::<2>::carve(&mut Arena::within(&mut block), 3);
        for step in [[1.0, 0.0, 2.0], [0.5, -1.0, 0.0], [1.0, 3.0, -1.0]] {
            let (s, y, curvature) = history.pair(history.stored);
            s.copy_from_slice(&step);
            y.copy_from_slice(&[2.0 * step[0] + step[1], step[0] + 3.0 * step[1], step[2]]);
            *curvature = dot(cpu, s, y);
            history.stored += 1;
        }
        let mut d = [5.0, 10.0, -1.0];
        history.apply(cpu, 2, |a, b| dot(cpu, a, b), |d| d[0] *= 7.0, &mut d);
        assert!(d.iter().zip([1.0, 3.0, -1.0]).all(|(found, s)| (found - s).abs() < 1e-14));
    }
}
