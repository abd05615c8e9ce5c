//! The products of a sparse matrix, a line at a time. A line is a compressed row or column.
//!
//! On short lines most of the time would go to mispredicted loop ends. So lines are visited a
//! tile at a time in order of length, which makes every branch predictable and lets each short
//! length have a loop that is unrolled whole. That order defeats the processor's own prefetching,
//! so each line prefetches the entries that lie about two tiles ahead of its own.

use super::part::Part;
use super::sparse::{Pattern, Sparse, Weights};
use crate::kernels::prefetch::{prefetch, prefetch_run};
use core::ops::Range;

/// The lines that are ordered together. A position among them fits a byte.
pub(crate) const TILE: usize = 256;

trait Position: Copy {
    fn get(self) -> usize;
}

impl Position for u32 {
    #[inline(always)]
    fn get(self) -> usize {
        self as usize
    }
}

impl Position for u64 {
    #[inline(always)]
    fn get(self) -> usize {
        self as usize
    }
}

/// The values of consecutive entries.
trait EntryValues: Copy {
    fn slice(self, first: usize, count: usize) -> Self;
    fn at(self, position: usize) -> f64;

    #[inline(always)]
    fn prefetch(self, _position: usize) {}
}

#[derive(Clone, Copy)]
struct Ones;

impl EntryValues for Ones {
    #[inline(always)]
    fn slice(self, _: usize, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        1.0
    }
}

impl<T: Copy + Into<f64>> EntryValues for &[T] {
    #[inline(always)]
    fn slice(self, first: usize, count: usize) -> Self {
        &self[first..first + count]
    }

    #[inline(always)]
    fn at(self, position: usize) -> f64 {
        self[position].into()
    }

    #[inline(always)]
    fn prefetch(self, position: usize) {
        prefetch(self, position);
    }
}

#[derive(Clone, Copy)]
struct Lines<'a, I, V> {
    offsets: &'a [I],
    indices: &'a [I],
    values: V,
}

/// Evaluates `$body` with `$lines` bound to the matrix in its own types.
macro_rules! typed {
    ($matrix:expr, |$lines:ident| $body:expr) => {
        match $matrix.pattern {
            Pattern::Narrow(offsets, indices) => {
                typed!($matrix, offsets.as_slice(), indices.as_slice(), $lines, $body)
            }
            Pattern::Wide(offsets, indices) => {
                typed!($matrix, offsets.as_slice(), indices.as_slice(), $lines, $body)
            }
        }
    };
    ($matrix:expr, $offsets:expr, $indices:expr, $lines:ident, $body:expr) => {
        match $matrix.weights {
            Weights::Ones => typed!(@ $offsets, $indices, Ones, $lines, $body),
            Weights::F64(values) => typed!(@ $offsets, $indices, values.as_slice(), $lines, $body),
            Weights::F32(values) => typed!(@ $offsets, $indices, values.as_slice(), $lines, $body),
        }
    };
    (@ $offsets:expr, $indices:expr, $values:expr, $lines:ident, $body:expr) => {{
        let $lines = Lines { offsets: $offsets, indices: $indices, values: $values };
        $body
    }};
}

impl<I: Position, V: EntryValues> Lines<'_, I, V> {
    #[inline(always)]
    fn span(&self, line: usize) -> Range<usize> {
        self.offsets[line].get()..self.offsets[line + 1].get()
    }

    /// Calls `visit` with the position within the tile, the indices and the values of each line
    /// of the tile that starts at line `first`.
    #[inline(always)]
    fn in_order(self, first: usize, order: &[u8], mut visit: impl FnMut(usize, &[I], V)) {
        let (starts, ends) =
            (&self.offsets[first..][..order.len()], &self.offsets[first + 1..][..order.len()]);
        let ahead = 2 * (self.offsets[first + order.len()].get() - self.offsets[first].get());
        prefetch_run(starts, 2 * TILE, TILE);
        prefetch_run(order, 2 * TILE, TILE);
        let mut rest = order;
        while let Some(&head) = rest.first() {
            macro_rules! while_length_is {
                ($length:pat, $count:ident => $known:expr) => {
                    while let [line, later @ ..] = rest {
                        let line = usize::from(*line);
                        let start = starts[line].get();
                        let $count @ $length = ends[line].get() - start else { break };
                        let _ = $count;
                        prefetch(self.indices, start + ahead);
                        self.values.prefetch(start + ahead);
                        visit(
                            line,
                            &self.indices[start..start + $known],
                            self.values.slice(start, $known),
                        );
                        rest = later;
                    }
                };
            }
            match ends[usize::from(head)].get() - starts[usize::from(head)].get() {
                1 => while_length_is!(1, count => 1),
                2 => while_length_is!(2, count => 2),
                3 => while_length_is!(3, count => 3),
                4 => while_length_is!(4, count => 4),
                5 => while_length_is!(5, count => 5),
                6 => while_length_is!(6, count => 6),
                _ => while_length_is!((0 | 7..), count => count),
            }
        }
    }

    #[inline(never)]
    fn gather_tile(self, first: usize, order: &[u8], vector: &[f64], out: &mut [f64]) {
        let out = &mut out[..order.len()];
        self.in_order(
            first,
            order,
            #[inline(always)]
            |line, indices, values| out[line] += dot(indices, values, vector),
        );
    }

    #[inline(never)]
    fn scatter_tile(self, first: usize, order: &[u8], weights: &[f64], out: &mut [f64]) {
        let weights = &weights[..order.len()];
        self.in_order(
            first,
            order,
            #[inline(always)]
            |line, indices, values| {
                let weight = weights[line];
                for (k, index) in indices.iter().enumerate() {
                    out[index.get()] += values.at(k) * weight;
                }
            },
        );
    }

    fn visit(self, lines: Range<usize>, visit: &mut impl FnMut(usize, usize, f64)) {
        for line in lines {
            self.span(line).for_each(|at| visit(line, self.indices[at].get(), self.values.at(at)));
        }
    }
}

/// Four sums side by side hide the latency of a long line.
#[inline(always)]
fn dot<I: Position, V: EntryValues>(indices: &[I], values: V, vector: &[f64]) -> f64 {
    let mut sums = [-0.0; 4];
    let (groups, rest) = indices.as_chunks::<4>();
    for (group, indices) in groups.iter().enumerate() {
        let values = values.slice(4 * group, 4);
        for k in 0..4 {
            sums[k] += values.at(k) * vector[indices[k].get()];
        }
    }
    for (k, index) in rest.iter().enumerate() {
        sums[0] += values.at(4 * groups.len() + k) * vector[index.get()];
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// A sparse matrix whose pattern has been checked, with the order in which to visit its lines.
#[derive(Clone, Copy)]
pub(crate) struct Ordered<'a> {
    pub(crate) matrix: Sparse<'a>,
    pub(crate) order: &'a [u8],
}

impl Sparse<'_> {
    /// The number of compressed rows or columns.
    pub(crate) fn lines(&self) -> usize {
        // A choice by `by_rows` may be loaded ahead of the test that a matrix is sparse. That is
        // harmless, but Valgrind reports it to the host as a use of uninitialised memory.
        match self.pattern {
            Pattern::Narrow(offsets, _) => offsets.len() - 1,
            Pattern::Wide(offsets, _) => offsets.len() - 1,
        }
    }

    /// Writes, for each tile, the positions of its lines from the shortest to the longest.
    pub(crate) fn order_lines(&self, order: &mut [u8]) {
        match self.pattern {
            Pattern::Narrow(offsets, _) => order_by_length(&offsets, order),
            Pattern::Wide(offsets, _) => order_by_length(&offsets, order),
        }
    }

    /// Calls `visit` with the line, the index and the value of each entry of these lines.
    pub(crate) fn visit(&self, lines: Range<usize>, mut visit: impl FnMut(usize, usize, f64)) {
        typed!(self, |typed| typed.visit(lines, &mut visit));
    }

    /// Whether the indices of every line rise, so that none is repeated.
    pub(crate) fn is_sorted(&self) -> bool {
        let (mut last, mut sorted) = (None, true);
        self.visit(0..self.lines(), |line, index, _| {
            sorted &= last.replace((line, index)) < Some((line, index));
        });
        sorted
    }
}

/// A counting sort by length. Lines of `CLASSES` − 1 entries or more share the last bucket.
fn order_by_length<I: Position>(offsets: &[I], order: &mut [u8]) {
    const CLASSES: usize = 32;
    for (tile, order) in order.chunks_mut(TILE).enumerate() {
        let spans = offsets[tile * TILE..][..=order.len()].windows(2);
        let classes = spans.map(|span| (span[1].get() - span[0].get()).min(CLASSES - 1));
        let mut starts = [0_u16; CLASSES];
        classes.clone().for_each(|class| starts[class] += 1);
        starts.iter_mut().fold(0, |first, start| first + core::mem::replace(start, first));
        for (line, class) in classes.enumerate() {
            order[usize::from(starts[class])] = line as u8;
            starts[class] += 1;
        }
    }
}

impl Ordered<'_> {
    /// outₖ += ⟨line `first` + k, `vector`⟩, where `first` starts a tile.
    pub(crate) fn gather(&self, part: Part, first: usize, vector: &[f64], out: &mut [f64]) {
        if part != Part::Whole {
            return self.matrix.visit(first..first + out.len(), |line, index, value| {
                out[line - first] += part.of(value) * vector[index];
            });
        }
        for (start, out) in (first..).step_by(TILE).zip(out.chunks_mut(TILE)) {
            let order = &self.order[start..][..out.len()];
            typed!(self.matrix, |lines| lines.gather_tile(start, order, vector, out));
        }
    }

    /// out += Σ `weights`ₖ · line `first` + k, where `first` starts a tile.
    pub(crate) fn scatter(&self, part: Part, first: usize, weights: &[f64], out: &mut [f64]) {
        if part != Part::Whole {
            return self.matrix.visit(first..first + weights.len(), |line, index, value| {
                out[index] += part.of(value) * weights[line - first];
            });
        }
        for (start, weights) in (first..).step_by(TILE).zip(weights.chunks(TILE)) {
            let order = &self.order[start..][..weights.len()];
            typed!(self.matrix, |lines| lines.scatter_tile(start, order, weights, out));
        }
    }
}
