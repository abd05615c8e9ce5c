//! Gauss-Seidel sweeps over a square sparse matrix: each line uses the updates of those before it.

use super::lines::{Ordered, TILE};
use super::sparse::{Pattern, Weights};
use crate::kernels::prefetch::prefetch_run;

/// Stands in for the values of a matrix of ones.
#[derive(Clone, Copy)]
struct One;

impl From<One> for f64 {
    fn from(_: One) -> Self {
        1.0
    }
}

/// Runs `$body` on the indices and values of each line, in their own types.
macro_rules! each_line {
    ($ordered:expr, $body:expr) => {
        match $ordered.matrix.pattern {
            Pattern::Narrow(offsets, indices) => each_line!($ordered, &offsets, &indices, $body),
            Pattern::Wide(offsets, indices) => each_line!($ordered, &offsets, &indices, $body),
        }
    };
    ($ordered:expr, $offsets:expr, $indices:expr, $body:expr) => {
        match $ordered.matrix.weights {
            Weights::Ones => sweep($ordered.order, $offsets, $indices, &[One; usize::MAX], $body),
            Weights::F64(values) => sweep($ordered.order, $offsets, $indices, &values, $body),
            Weights::F32(values) => sweep($ordered.order, $offsets, $indices, &values, $body),
        }
    };
}

fn at(index: impl Into<u64>) -> usize {
    index.into() as usize
}

/// Visits the lines of a 0/1 matrix in order of length. That makes the loop ends predictable but not
/// the addresses, so each line prefetches as many indices of the next tile as it has itself. A matrix
/// with values is limited by memory bandwidth instead, and is visited in its stored order.
#[inline(never)]
fn sweep<I: Copy + Into<u64>, T>(
    order: &[u8],
    offsets: &[I],
    indices: &[I],
    values: &[T],
    mut body: impl FnMut(usize, &[I], &[T]),
) {
    let is_reordered = size_of::<T>() == 0;
    for (first, order) in (0..).step_by(TILE).zip(order.chunks(TILE)) {
        let mut ahead = at(offsets[first + order.len()]);
        for (own, &place) in order.iter().enumerate() {
            let line = first + if is_reordered { usize::from(place) } else { own };
            let span = at(offsets[line])..at(offsets[line + 1]);
            if is_reordered {
                prefetch_run(indices, ahead, span.len());
                ahead += span.len();
            }
            body(line, &indices[span.clone()], &values[span]);
        }
    }
}

#[inline(always)]
fn terms<I: Copy + Into<u64>, T: Copy + Into<f64>>(
    indices: &[I],
    values: &[T],
) -> impl Iterator<Item = (usize, f64)> {
    indices.iter().zip(values).map(|(&index, &value)| (at(index), value.into()))
}

impl Ordered<'_> {
    /// For each line k in turn, vₖ ← `update(k, ⟨line k, v⟩)`.
    pub(crate) fn pull(&self, v: &mut [f64], mut update: impl FnMut(usize, f64) -> f64) {
        each_line!(self, |line, indices, values| {
            v[line] = update(line, terms(indices, values).map(|(of, value)| value * v[of]).sum());
        })
    }

    /// For each line k in turn, w ← `update(k, vₖ)`, vₖ ← 0, and v ← v + w · line k.
    pub(crate) fn push(&self, v: &mut [f64], mut update: impl FnMut(usize, f64) -> f64) {
        each_line!(self, |line, indices, values| {
            let weight = update(line, core::mem::take(&mut v[line]));
            terms(indices, values).for_each(|(to, value)| v[to] += value * weight);
        })
    }

    /// Writes the sum of each line.
    pub(crate) fn sum_lines(&self, sums: &mut [f64]) {
        each_line!(self, |line, indices, values| {
            sums[line] = terms(indices, values).map(|(_, value)| value).sum();
        })
    }
}
