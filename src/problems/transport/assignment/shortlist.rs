//! For each row, a few columns of least reduced cost, and a limit that no other column is below.
//!
//! The potentials g only fall, so the reduced costs Cᵢⱼ − gⱼ only rise and a limit stays true.
//! A row is read again only when its listed columns have risen past its limit. A sparse cost is
//! listed whole, under limits of ∞.

use super::layout::Layout;
use super::matching::Matching;
use super::rows::Rows;
use crate::Cost;
use crate::kernels::backend::{Cpu, FIRMWARE};
use crate::kernels::gibbs::Block;
use crate::kernels::reduced::{self, GROUP, Group, Reduced, TwoLeast};
use crate::kernels::tiles::WIDTH;
use crate::problems::transport::problem::cost::Kind;
use crate::workspace::Arena;

/// A row lists at least `WANTED` columns if it has them, and at most `ROOM`.
const WANTED: usize = 16;
const ROOM: usize = 32;

/// Rows up to this length are quicker to scan than to list.
const SHORT: usize = 400;

/// The blocks in which a row looks for a zero before it is read whole.
const NEAR: usize = 16;

/// A listed entry takes about as long as this many entries of a scan.
const WORK_OF_ENTRY: u64 = 24;

pub(super) struct Shortlist<'a> {
    cpu: Cpu,
    pub(super) rows: Rows<'a>,
    lists: Lists<'a>,
    /// −∞ for a row that is not listed.
    pub(super) limits: &'a mut [f64],
    /// The work of one pass over the cost.
    pass: f64,
    /// The sum of the reduced costs that were read. It is NaN or −∞ if any cost was.
    pub(super) sum: f64,
    /// Whether rows are listed as they are read.
    pub(super) is_renewed: bool,
    /// Whether a bid lists only the cheapest column, which is quicker.
    pub(super) is_put_off: bool,
}

impl<'a> Shortlist<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout) -> Self {
        let (cpu, rows, columns) = (layout.cpu, layout.outline.rows, layout.outline.columns);
        let (is_renewed, room) = match layout.outline.kind {
            Kind::Sparse { entries } => (false, entries),
            _ if columns > SHORT && !FIRMWARE => (true, rows.saturating_mul(ROOM)),
            _ => (false, 0),
        };
        let lists = Lists {
            spans: arena.take(rows),
            columns: arena.take(room),
            costs: arena.take(room),
            groups: arena.take(if is_renewed { columns.div_ceil(GROUP * WIDTH) } else { 0 }),
            found: arena.take(if room > 0 { columns.next_multiple_of(WIDTH) + 1 } else { 0 }),
        };
        let limits = arena.take(rows);
        let rows = Rows::carve(arena, cpu, layout.outline, layout.has_table);
        Self { cpu, rows, lists, limits, pass: 0.0, sum: 0.0, is_renewed, is_put_off: false }
    }

    /// Takes a turned cost, which is to be multiplied by `sign`.
    pub(super) fn start(&mut self, cost: Cost<'a>, sign: f64) {
        self.rows.start(cost, sign);
        self.pass = cost.rows() as f64 * cost.columns() as f64;
        if let Cost::Sparse(matrix) = &cost {
            self.lists.fill(cost.stored().map(|(row, column, cost)| (row, column, sign * cost)));
            self.limits.fill(f64::INFINITY);
            // As for a dense cost, an auction then takes some tens of passes.
            self.pass = (matrix.entries() as u64 * WORK_OF_ENTRY) as f64;
        }
    }

    pub(super) fn pass(&self) -> f64 {
        self.pass
    }

    /// Whether every allowed pair is listed.
    pub(super) fn is_whole(&self) -> bool {
        matches!(self.rows.cost(), Cost::Sparse(_))
    }

    /// Drops the limits, so that the potentials may rise.
    pub(super) fn forget(&mut self) {
        if !self.is_whole() {
            self.lists.spans.fill([0; 2]);
            self.limits.fill(f64::NEG_INFINITY);
        }
    }

    /// The listed columns of a row, with their costs.
    #[inline(always)]
    pub(super) fn of(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.lists.of(row)
    }

    /// Counts the work of going through a row's list.
    #[inline(always)]
    pub(super) fn charge(&mut self, row: usize) {
        self.rows.work += 1 + self.lists.of(row).len() as u64 * WORK_OF_ENTRY;
    }

    /// The cost of an allowed pair.
    pub(super) fn cost(&mut self, row: usize, column: usize) -> f64 {
        match self.lists.of(row).find(|entry| entry.0 == column) {
            Some((_, cost)) => cost,
            None if self.is_whole() => f64::INFINITY,
            None => self.rows.read(row, &[]).cost(column),
        }
    }

    /// Writes some costs of a row, the cheap ones if they are known.
    pub(super) fn sample(&mut self, row: usize, out: &mut [f64; WIDTH]) {
        if self.offers_choice(row) {
            return out.iter_mut().zip(self.of(row)).for_each(|(out, entry)| *out = entry.1);
        }
        let reduced = self.rows.read(row, &[]);
        *out = core::array::from_fn(|column| reduced.cost(column));
    }

    /// Whether every column that a row may take `is_marked`.
    pub(super) fn allows_only(&mut self, row: usize, is_marked: impl Fn(usize) -> bool) -> bool {
        let passes = |(column, cost)| cost == f64::INFINITY || is_marked(column);
        if self.is_whole() {
            return self.of(row).all(passes);
        }
        let columns = self.rows.cost().columns();
        let reduced = self.rows.read(row, &[]);
        (0..columns).map(|column| (column, reduced.cost(column))).all(passes)
    }

    /// minimaⱼ ← min(minimaⱼ, Cᵢⱼ), for potentials of zero.
    pub(super) fn lower_minima(&mut self, row: usize, zeros: &[Block], minima: &mut [Block]) {
        if !self.is_whole() {
            self.sum += reduced::lower_minima(self.cpu, &self.rows.read(row, zeros), minima);
            return;
        }
        self.charge(row);
        let minima = minima.as_flattened_mut();
        self.of(row).for_each(|(column, cost)| minima[column] = minima[column].min(cost));
    }

    /// The least reduced cost of a row, or a lower bound on it that is `enough`. It leaves the lists
    /// as they are.
    pub(super) fn least(&mut self, row: usize, g: &[Block], enough: f64) -> f64 {
        let listed = self.lists.two_least(row, g.as_flattened()).first;
        if listed.min(enough) <= self.limits[row] {
            return listed.min(self.limits[row]);
        }
        reduced::least(self.cpu, &self.rows.read(row, g))
    }

    /// The least reduced cost of a row, and a lower bound on the second, both to within `slack`.
    #[inline]
    pub(super) fn best(&mut self, row: usize, g: &[Block], slack: f64) -> TwoLeast {
        self.charge(row);
        if self.offers_choice(row) {
            let (best, limit) =
                (self.lists.two_least(row, g.as_flattened()), self.limits[row] + slack);
            if best.first <= limit || self.is_whole() {
                return TwoLeast { second: best.second.min(limit), ..best };
            }
        }
        let reduced = self.rows.read(row, g);
        if self.is_renewed && !self.is_put_off {
            let (limit, sum) = self.lists.renew(self.cpu, row, &reduced);
            (self.limits[row], self.sum) = (limit, self.sum + sum);
            let best = self.lists.two_least(row, g.as_flattened());
            return TwoLeast { second: best.second.min(limit + slack), ..best };
        }
        let (best, sum) = reduced::two_least(self.cpu, &reduced);
        self.sum += sum;
        if self.is_renewed && best.first.is_finite() {
            self.lists.list_one(row, best.column, reduced.cost(best.column));
            self.limits[row] = best.second;
        }
        best
    }

    /// Whether a row lists more than its cheapest column, if it has more.
    fn offers_choice(&self, row: usize) -> bool {
        self.of(row).len() > 1 || self.limits[row] == f64::INFINITY
    }

    /// A free column whose reduced cost is `least`: a listed one, if the row is listed.
    pub(super) fn free_tie(
        &mut self,
        row: usize,
        matching: &Matching<'_>,
        least: f64,
    ) -> Option<usize> {
        if !self.offers_choice(row) {
            return reduced::find_free(
                self.cpu,
                &self.rows.read(row, matching.g),
                matching.barriers,
                0..matching.g.len(),
                least,
            );
        }
        let (g, barriers) = (matching.g(), matching.barriers.as_flattened());
        self.of(row)
            .find(|&(column, cost)| cost - g[column] + barriers[column] == least)
            .map(|entry| entry.0)
    }

    /// A free column near the diagonal whose reduced cost is zero, where no reduced cost is less.
    pub(super) fn free_zero(&mut self, row: usize, matching: &Matching<'_>) -> Option<usize> {
        let first = (row / WIDTH).min(matching.g.len().saturating_sub(NEAR));
        let (blocks, reduced) =
            (first..matching.g.len().min(first + NEAR), self.rows.read(row, matching.g));
        let column = reduced::find_free(self.cpu, &reduced, matching.barriers, blocks, 0.0)?;
        self.limits[row] = 0.0;
        Some(column)
    }

    /// Hands a whole row to `scan`, and then lists it afresh if that says so.
    #[inline]
    pub(super) fn scan(
        &mut self,
        row: usize,
        g: &[Block],
        scan: impl FnOnce(&Reduced<'_>) -> bool,
    ) {
        let reduced = self.rows.read(row, g);
        if scan(&reduced) && self.is_renewed {
            self.limits[row] = self.lists.renew(self.cpu, row, &reduced).0;
        }
    }
}

/// The listed entries.
struct Lists<'a> {
    /// Where the entries of each row start and end.
    spans: &'a mut [[usize; 2]],
    columns: &'a mut [u32],
    costs: &'a mut [f64],
    /// Scratch.
    groups: &'a mut [Group],
    found: &'a mut [u32],
}

impl Lists<'_> {
    #[inline(always)]
    fn of(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let [start, end] = self.spans[row];
        let pairs = self.columns[start..end].iter().zip(&self.costs[start..end]);
        pairs.map(|(&column, &cost)| (column as usize, cost))
    }

    /// The two least reduced costs among the listed columns of a row.
    #[inline(always)]
    fn two_least(&self, row: usize, g: &[f64]) -> TwoLeast {
        self.of(row)
            .fold(TwoLeast::NONE, |best, (column, cost)| best.with(column, cost - g[column]))
    }

    /// Lists all of a sparse cost, from its (row, column, cost) in any order. Repeats add up.
    fn fill(&mut self, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) {
        self.spans.fill([0; 2]);
        entries.clone().for_each(|(row, ..)| self.spans[row][1] += 1);
        let mut start = 0;
        for span in &mut *self.spans {
            (*span, start) = ([start; 2], start + span[1]);
        }
        entries.for_each(|(row, column, cost)| {
            let end = &mut self.spans[row][1];
            (self.columns[*end], self.costs[*end]) = (column as u32, cost);
            *end += 1;
        });
        // `found` holds each column's place in the last row that had it.
        self.found.fill(0);
        for [start, end] in &mut *self.spans {
            let (columns, costs) = (&mut self.columns[*start..*end], &mut self.costs[*start..*end]);
            let mut kept = 0;
            for at in 0..columns.len() {
                let place = &mut self.found[columns[at] as usize];
                if (*place as usize) < kept && columns[*place as usize] == columns[at] {
                    costs[*place as usize] += costs[at];
                } else {
                    (columns[kept], costs[kept], *place) = (columns[at], costs[at], kept as u32);
                    kept += 1;
                }
            }
            *end = *start + kept;
        }
    }

    fn list_one(&mut self, row: usize, column: usize, cost: f64) {
        self.spans[row] = [row * ROOM, row * ROOM + 1];
        (self.columns[row * ROOM], self.costs[row * ROOM]) = (column as u32, cost);
    }

    /// Lists a row afresh, and returns its limit and its sum.
    fn renew(&mut self, cpu: Cpu, row: usize, reduced: &Reduced<'_>) -> (f64, f64) {
        // Rows that tie everywhere must not all list the same columns.
        let start = (row as u32).wrapping_mul(0x9E37_79B1) as usize % reduced.potentials.len();
        let (count, mut limit, sum) =
            reduced::least_columns(cpu, reduced, (WANTED, start), self.groups, self.found);
        let mut found = &mut self.found[..count];
        if count > ROOM {
            let value = |&column: &u32| reduced.at(column as usize);
            let (least, next, _) =
                found.select_nth_unstable_by(ROOM, |a, b| value(a).total_cmp(&value(b)));
            (limit, found) = (value(next), least);
        }
        let span = row * ROOM..row * ROOM + found.len();
        self.spans[row] = [span.start, span.end];
        self.columns[span.clone()].copy_from_slice(found);
        for (cost, &column) in self.costs[span].iter_mut().zip(&*found) {
            *cost = reduced.cost(column as usize);
        }
        (limit, sum)
    }
}
