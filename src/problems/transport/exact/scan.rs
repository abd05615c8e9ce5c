//! A pass over the cost, which shortlists the best pairs of each row and the best of each column.

use super::pairs::Row;
use super::shortlist::Shortlist;
use super::tree::Arc;
use crate::kernels::backend::Cpu;
use crate::kernels::pricing::{CLASSES, class_minima, collect, improve_columns, least, ranked};
use crate::workspace::Arena;
use pulp::Simd;

/// What is wanted of a row.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub(super) row: usize,
    /// About how many pairs.
    pub(super) count: usize,
    /// Only pairs whose cost + height is below this. Without it, the row's least counts as zero.
    pub(super) below: Option<f64>,
}

pub(super) struct Scan<'a> {
    cpu: Cpu,
    rows: usize,
    /// The least reduced cost that each column has met, and its row.
    pub(super) best: &'a mut [f64],
    owners: &'a mut [f64],
    /// Positions within a row.
    found: &'a mut [u32],
    /// The heights of a sparse row's columns.
    gathered: &'a mut [f64],
    minima: &'a mut [f64],
}

impl<'a> Scan<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize, columns: usize) -> Self {
        Self {
            cpu,
            rows,
            best: arena.take(columns),
            owners: arena.take(columns),
            found: arena.take(columns.saturating_add(1)),
            gathered: arena.take(columns),
            minima: arena.take(columns.saturating_add(CLASSES)),
        }
    }

    /// Starts a pass in which a column wants only reduced costs below `limit`.
    pub(super) fn begin(&mut self, limit: f64) {
        self.best.fill(limit);
        self.owners.fill(-1.0);
    }

    /// The row that was best for a column.
    pub(super) fn owner(&self, column: usize) -> Option<usize> {
        Some(self.owners[column]).filter(|&row| row >= 0.0).map(|row| row as usize)
    }

    /// The least cost + height of a row.
    pub(super) fn least(&self, row: Row<'_>, heights: &[f64]) -> f64 {
        match row.columns {
            None => {
                dispatch!(self.cpu, |simd| least(simd, &class_minima(simd, row.costs, heights)))
            }
            Some(columns) => (columns.iter().zip(row.costs))
                .fold(f64::INFINITY, |least, (&j, cost)| least.min(cost + heights[j as usize])),
        }
    }

    /// Each cost + height of a row less their least, for the columns that have a height.
    pub(super) fn reduced_costs(&mut self, row: Row<'_>, heights: &[f64]) -> &[f64] {
        let (mut count, mut least) = (0, f64::INFINITY);
        for (at, cost) in row.costs.iter().enumerate() {
            let column = row.columns.map_or(at, |columns| columns[at] as usize);
            let Some(height) = heights.get(column).filter(|height| height.is_finite()) else {
                continue;
            };
            self.gathered[count] = cost + height;
            (count, least) = (count + 1, if cost + height < least { cost + height } else { least });
        }
        self.gathered[..count].iter_mut().for_each(|sum| *sum -= least);
        &self.gathered[..count]
    }

    /// Shortlists those of a row's best pairs that are `accepted`, and offers the row to its
    /// columns. Returns its least cost + height.
    pub(super) fn visit(
        &mut self,
        row: Row<'_>,
        heights: &[f64],
        wanted: Wanted,
        list: &mut Shortlist<'_>,
        accepted: impl Fn(Arc) -> bool,
    ) -> f64 {
        let (least, count) = dispatch!(self.cpu, |simd| self.choose(simd, row, heights, wanted));
        for &at in &self.found[..count] {
            let column = self.rows as u32 + row.columns.map_or(at, |columns| columns[at as usize]);
            let arc = Arc { cost: row.costs[at as usize], row: wanted.row as u32, column };
            if accepted(arc) {
                list.push(arc);
            }
        }
        least
    }

    /// Returns the least cost + height, and the number of pairs that it leaves in `found`.
    #[inline(always)]
    fn choose<S: Simd>(
        &mut self,
        simd: S,
        Row { costs, columns }: Row<'_>,
        heights: &[f64],
        wanted: Wanted,
    ) -> (f64, usize) {
        let mut heights = heights;
        if let Some(columns) = columns {
            self.gathered.iter_mut().zip(columns).for_each(|(to, &j)| *to = heights[j as usize]);
            heights = &self.gathered[..columns.len()];
        }
        let minima = class_minima(simd, costs, heights);
        let (least, below) = (least(simd, &minima), wanted.below.unwrap_or(f64::INFINITY));
        if least >= below {
            return (least, 0);
        }

        let (terms, owner, level) =
            ((costs, heights), wanted.row as f64, wanted.below.unwrap_or(least));
        match columns {
            None => improve_columns(simd, terms, (owner, level), self.best, self.owners),
            Some(columns) => {
                for ((&column, cost), height) in columns.iter().zip(costs).zip(heights) {
                    let (column, reduced) = (column as usize, cost + height - level);
                    if reduced < self.best[column] {
                        (self.best[column], self.owners[column]) = (reduced, owner);
                    }
                }
            }
        }

        // The k-th least of the minima of some classes has at least k entries at or below it.
        let limit = if wanted.count <= CLASSES * 3 / 4 {
            ranked(simd, &minima, wanted.count)
        } else if 2 * wanted.count + CLASSES < costs.len() {
            let (piece, mut end) =
                ((costs.len() / wanted.count.div_ceil(CLASSES / 2)).max(CLASSES), 0);
            for (costs, heights) in costs.chunks(piece).zip(heights.chunks(piece)) {
                self.minima[end..][..CLASSES].copy_from_slice(&class_minima(simd, costs, heights));
                end += CLASSES;
            }
            *self.minima[..end].select_nth_unstable_by(wanted.count - 1, f64::total_cmp).1
        } else {
            f64::INFINITY
        };
        // Each row starts elsewhere, so that ties spread over the columns.
        let turn = (wanted.row as u32).wrapping_mul(0x9E37_79B9);
        let start = ((u64::from(turn) * costs.len() as u64) >> 32) as usize & !7;
        let limits = (limit.min(below.next_down()), wanted.count);
        let count = collect(simd, terms, start..costs.len(), limits, self.found, 0);
        let count = collect(simd, terms, 0..start, limits, self.found, count);
        if count <= 2 * wanted.count {
            return (least, count);
        }
        let sum = |at: u32| costs[at as usize] + heights[at as usize];
        self.found[..count]
            .select_nth_unstable_by(wanted.count, |&i, &j| sum(i).total_cmp(&sum(j)));
        (least, wanted.count)
    }
}
