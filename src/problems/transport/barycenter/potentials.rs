//! The column potentials of every measure: g = base + γ·offset, with Σ w_k·g_k = 0.
//!
//! Measures of weight zero are left out, and the others are *members*. A table holds a row for each
//! member, of its values at the active columns by index.

use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, fold_largest, smallest};
use crate::problems::transport::operator::Potentials;
use crate::workspace::Arena;
use core::ops::Range;

pub(super) struct MemberPotentials<'a> {
    pub(super) cpu: Cpu,
    pub(super) reg: f64,
    pub(super) members: usize,
    /// The active columns.
    pub(super) columns: usize,
    /// Each member's index among the host's measures, and its share of the weights.
    pub(super) measures: &'a mut [u32],
    pub(super) weights: &'a mut [f64],
    /// Whether pairs may be forbidden. Then even the lightest member can decide the answer.
    pub(super) forbids: bool,
    pub(super) base: &'a mut [f64],
    pub(super) offsets: &'a mut [f64],
    /// The potentials at the end of the last stage, if that led to this γ.
    earlier: &'a mut [f64],
    has_earlier: bool,
    mean: &'a mut [f64],
}

impl<'a> MemberPotentials<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, measures: usize, columns: usize) -> Self {
        Self {
            cpu,
            reg: 1.0,
            members: 0,
            columns: 0,
            measures: arena.take(measures),
            weights: arena.take(measures),
            forbids: false,
            base: arena.take_table(measures, columns),
            offsets: arena.take_table(measures, columns),
            earlier: arena.take_table(measures, columns),
            has_earlier: false,
            mean: arena.take(columns),
        }
    }

    /// Makes members of the measures that have a share of the weights.
    pub(super) fn set_members(&mut self, shares: impl Iterator<Item = f64>) {
        self.members = 0;
        for (row, share) in shares.enumerate().filter(|&(_, share)| share > 0.0) {
            (self.measures[self.members], self.weights[self.members]) = (row as u32, share);
            self.members += 1;
        }
    }

    /// The length of a table.
    pub(super) fn len(&self) -> usize {
        self.members * self.columns
    }

    /// Where a member lies in a table.
    pub(super) fn span(&self, member: usize) -> Range<usize> {
        member * self.columns..(member + 1) * self.columns
    }

    /// How much a member counts in the residual.
    pub(super) fn residual_weight(&self, member: usize) -> f64 {
        if self.forbids { 1.0 / self.members as f64 } else { self.weights[member] }
    }

    /// g at a position in the tables.
    pub(super) fn get(&self, at: usize) -> f64 {
        self.base[at] + self.reg * self.offsets[at]
    }

    /// Copies one member's potentials for its operator.
    pub(super) fn copy_to(&self, member: usize, at: &mut Potentials<'_>) {
        at.reg = self.reg;
        at.base[..self.columns].copy_from_slice(&self.base[self.span(member)]);
        at.base[self.columns..].fill(f64::NEG_INFINITY);
        at.offsets[..self.columns].copy_from_slice(&self.offsets[self.span(member)]);
        at.offsets[self.columns..].fill(0.0);
    }

    /// Starts from the potentials in `base`.
    pub(super) fn start(&mut self, reg: f64) {
        self.offsets.fill(0.0);
        self.has_earlier = false;
        self.absorb(reg);
    }

    /// Moves the offsets into the base, and takes a new γ. A build must follow.
    pub(super) fn absorb(&mut self, reg: f64) {
        let length = self.len();
        axpy(self.cpu, self.reg, &self.offsets[..length], &mut self.base[..length]);
        self.offsets[..length].fill(0.0);
        centre(self.cpu, self.weights, &mut self.base[..length], &mut self.mean[..self.columns]);
        self.has_earlier &= reg == self.reg;
        self.reg = reg;
    }

    /// Predicts the potentials at a smaller γ, linearly in γ from those of the last two stages.
    pub(super) fn extrapolate(&mut self, reg: f64) {
        let (length, ratio) = (self.len(), reg / self.reg);
        self.absorb(self.reg);
        for (base, earlier) in self.base[..length].iter_mut().zip(&mut *self.earlier) {
            let trend = if self.has_earlier { (*base - *earlier) * ratio } else { 0.0 };
            (*earlier, *base) = (*base, *base + trend);
        }
        (self.reg, self.has_earlier) = (reg, true);
    }

    /// Takes from the offsets their weighted mean, which a clipped step leaves.
    pub(super) fn centre_offsets(&mut self) {
        let length = self.len();
        centre(self.cpu, self.weights, &mut self.offsets[..length], &mut self.mean[..self.columns]);
    }

    /// How far the offsets have moved since the build. NaN if any is.
    pub(super) fn drift(&self) -> f64 {
        let offsets = &self.offsets[..self.len()];
        dispatch!(self.cpu, |simd| fold_largest(simd, [offsets], inline!(|[offset]| offset.abs())))
    }

    /// The least entry of Σ w_k·g_k. With this added, the dual value of any potentials is a bound.
    pub(super) fn least_mean(&mut self) -> f64 {
        let (length, mean) = (self.len(), &mut self.mean[..self.columns]);
        mean.fill(0.0);
        add_mean(self.cpu, 1.0, self.weights, &self.base[..length], mean);
        add_mean(self.cpu, self.reg, self.weights, &self.offsets[..length], mean);
        smallest(self.cpu, mean)
    }
}

/// Adds `factor` times the weighted mean of a table's rows to `mean`.
pub(super) fn add_mean(cpu: Cpu, factor: f64, weights: &[f64], table: &[f64], mean: &mut [f64]) {
    for (row, weight) in table.chunks(mean.len()).zip(weights) {
        axpy(cpu, factor * weight, row, mean);
    }
}

fn centre(cpu: Cpu, weights: &[f64], table: &mut [f64], mean: &mut [f64]) {
    mean.fill(0.0);
    add_mean(cpu, 1.0, weights, table, mean);
    table.chunks_mut(mean.len()).for_each(|row| axpy(cpu, -1.0, mean, row));
}
