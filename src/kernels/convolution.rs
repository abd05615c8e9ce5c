//! Log-domain convolution along one axis of a grid: out_i = ln Σ_j exp(h_j − c(|i − j|)), for a
//! penalty c that rises with the distance.
//!
//! A block of neighbouring targets shares one exponential for each source, shifted by a lower bound
//! on all the block's results. The rest of the kernel, exp(least penalty in the block − c), is
//! tabulated. So most of the work is a matrix product, and no significant term underflows. When the
//! penalty is too steep for the table, blocks shrink to one target, which is the textbook
//! log-sum-exp.

use super::backend::Cpu;
use super::exp::exp_in_place;
use super::lanes::{F64, any};
use crate::workspace::Arena;
use pulp::Simd;

const BLOCK: usize = 16;
const MOST_LANES: usize = 8;

/// The penalty may vary this much within a block. Products then stay normal and finite.
const MAX_PENALTY_RANGE: f64 = 640.0;

/// Stands in for infinity where a difference of two must be zero.
const HUGE: f64 = 1e290;

pub(crate) struct Axis<'a> {
    length: usize,
    block: usize,
    /// The least and the largest penalty from a source to a block. These and the table are
    /// indexed by the source less the block's first target, plus `length`.
    min_penalty: &'a mut [f64],
    max_penalty: &'a mut [f64],
    table: &'a mut [[f64; BLOCK]],
    /// As many lines as a register has lanes, side by side.
    strip: &'a mut [f64],
}

impl<'a> Axis<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let (min_penalty, max_penalty) = (arena.take_table(2, length), arena.take_table(2, length));
        let (table, strip) = (arena.take_table(2, length), arena.take_table(MOST_LANES, length));
        Self { length, block: 1, min_penalty, max_penalty, table, strip }
    }

    /// Takes the penalty of each distance. If `weighted`, each term of a sum is also multiplied
    /// by its penalty.
    pub(crate) fn prepare(&mut self, cpu: Cpu, penalty: &dyn Fn(usize) -> f64, weighted: bool) {
        let (length, penalty) = (self.length, |distance| penalty(distance).min(HUGE));
        let fits = |&block: &usize| penalty(length + block) - penalty(length) <= MAX_PENALTY_RANGE;
        self.block = [BLOCK, 4].into_iter().find(fits).unwrap_or(1);
        for (source, exponents) in self.table.iter_mut().enumerate() {
            let (first, last) = (length, length + self.block - 1);
            let min_penalty = penalty(source.abs_diff(source.clamp(first, last)));
            self.max_penalty[source] = penalty(source.abs_diff(first).max(source.abs_diff(last)));
            self.min_penalty[source] = min_penalty;
            *exponents =
                core::array::from_fn(|p| min_penalty - penalty(source.abs_diff(first + p)));
        }
        exp_in_place(cpu, self.table.as_flattened_mut());
        for (source, entries) in self.table.iter_mut().enumerate().filter(|_| weighted) {
            for (entry, target) in entries.iter_mut().zip(length..) {
                *entry *= penalty(source.abs_diff(target));
            }
        }
    }

    /// Convolves along the slowest axis of `h`, which becomes the fastest of `out`. Terms below
    /// `exp(-depth)` of their sum may be left out.
    pub(crate) fn convolve(&mut self, cpu: Cpu, depth: f64, h: &[f64], out: &mut [f64]) {
        dispatch!(cpu, |simd| self.convolve_with(simd, depth, h, out));
    }

    #[inline(always)]
    fn convolve_with<S: Simd>(&mut self, simd: S, depth: f64, h: &[f64], out: &mut [f64]) {
        let (lanes, lines) = (F64::<S>::LANES, h.len() / self.length);
        for (group, out) in out.chunks_mut(lanes * self.length).enumerate() {
            for (to, from) in self.strip.chunks_exact_mut(lanes).zip(h.chunks_exact(lines)) {
                F64::load_partial(simd, &from[group * lanes..]).store(to);
            }
            for first in (0..self.length).step_by(self.block) {
                match self.block {
                    BLOCK => self.one_block::<S, BLOCK>(simd, depth, first, out),
                    4 => self.one_block::<S, 4>(simd, depth, first, out),
                    _ => self.one_block::<S, 1>(simd, depth, first, out),
                }
            }
        }
    }

    #[inline(always)]
    fn one_block<S: Simd, const N: usize>(
        &self,
        simd: S,
        depth: f64,
        first: usize,
        out: &mut [f64],
    ) {
        let sources = self.length - first..2 * self.length - first;
        let strip = self.strip.chunks_exact(F64::<S>::LANES);
        let mut shifts = [F64::splat(simd, -HUGE); 2];
        for (h, &max_penalty) in strip.clone().zip(&self.max_penalty[sources.clone()]) {
            shifts = [shifts[1], shifts[0].max(F64::load(simd, h) - max_penalty)];
        }
        let (shift, zero) = (shifts[0].max(shifts[1]), F64::splat(simd, 0.0));
        let mut sums = [zero; N];
        for ((h, &min_penalty), entries) in
            strip.zip(&self.min_penalty[sources.clone()]).zip(&self.table[sources])
        {
            let exponent = F64::load(simd, h) - min_penalty - shift;
            let matters = zero.constant(-depth).less(exponent);
            if any(matters) {
                let weight = exponent.exp_flushed().where_else(matters, zero);
                for (sum, &entry) in sums.iter_mut().zip(entries) {
                    *sum = weight.mul_add(zero.constant(entry), *sum);
                }
            }
        }
        let mut logs = [[0.0; MOST_LANES]; N];
        for (logs, sum) in logs.iter_mut().zip(sums) {
            (shift + sum.ln()).store(logs);
        }
        for (lane, line) in out.chunks_exact_mut(self.length).take(MOST_LANES).enumerate() {
            line[first..].iter_mut().zip(&logs).for_each(|(out, logs)| *out = logs[lane]);
        }
    }
}
