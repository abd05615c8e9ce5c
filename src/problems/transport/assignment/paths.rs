//! Shortest augmenting paths, by Dijkstra's method on the reduced costs Cᵢⱼ − fᵢ − gⱼ ≥ 0.
//!
//! A row that is reached relaxes only its shortlist. The rest of the row waits in the queue at the
//! distance that its limit allows, and most searches end before that.

use super::matching::{FREE, Matching};
use super::shortlist::Shortlist;
use crate::kernels::backend::Cpu;
use crate::kernels::gibbs::Block;
use crate::kernels::reduced::{Labels, Reduced, relax};
use crate::kernels::tiles::WIDTH;
use crate::kernels::tournament::Tournament;
use crate::workspace::Arena;

pub(super) struct Paths<'a> {
    cpu: Cpu,
    /// A leaf for each column, and from `first_row` on, one for the unlisted part of each row.
    queue: Tournament<'a>,
    first_row: usize,
    /// The row before each column on its path, as an f64 so that it shares the lanes of a distance.
    parents: &'a mut [Block],
    /// The columns whose distance is final, and those distances.
    settled: &'a mut [u32],
    distances: &'a mut [f64],
    count: usize,
    /// The distance of each reached row, less its f.
    offsets: &'a mut [f64],
    /// How often each row has been scanned whole.
    scans: &'a mut [u32],
    /// The distance of the nearest free column so far, and that column if it is known.
    shortest: f64,
    end: Option<usize>,
}

impl<'a> Paths<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        (rows, columns): (usize, usize),
        is_listed: bool,
    ) -> Self {
        let blocks = columns.div_ceil(WIDTH);
        let row_blocks = if is_listed { rows.div_ceil(WIDTH) } else { 0 };
        Self {
            cpu,
            queue: Tournament::carve(arena, cpu, blocks + row_blocks),
            first_row: blocks.saturating_mul(WIDTH),
            parents: arena.take(blocks),
            settled: arena.take(columns.saturating_add(1)),
            distances: arena.take(columns.saturating_add(1)),
            count: 0,
            offsets: arena.take(rows),
            scans: arena.take(rows),
            shortest: f64::INFINITY,
            end: None,
        }
    }

    pub(super) fn reset(&mut self) {
        self.queue.reset();
        self.parents.fill([0.0; WIDTH]);
        self.scans.fill(0);
    }

    /// The columns that the last search reached. If it failed, their rows and its own reach no other.
    pub(super) fn reached(&self) -> &[u32] {
        &self.settled[..self.count]
    }

    /// Matches a free row along a shortest path. Returns its length, or `None` if there is no path.
    pub(super) fn augment(
        &mut self,
        list: &mut Shortlist<'_>,
        matching: &mut Matching<'_>,
        row: usize,
    ) -> Option<f64> {
        (self.count, self.shortest, self.end, matching.f[row]) = (0, f64::INFINITY, None, 0.0);
        self.reach(list, matching, row, f64::NEG_INFINITY, 0.0);
        let end = self.search(list, matching)?;
        matching.f[row] = self.shortest;
        self.flip(matching, end);
        Some(self.distances[..self.count].first().map_or(0.0, |first| self.shortest - first))
    }

    /// With every row matched, a free column must have the largest potential. Mends one that has
    /// not, by a path from an imagined row of zeros: that column gets matched and another is freed,
    /// or their potentials meet. Returns false if there is nothing to mend.
    pub(super) fn level(&mut self, list: &mut Shortlist<'_>, matching: &mut Matching<'_>) -> bool {
        let ceiling = matching.ceiling();
        (self.count, self.shortest, self.end) = (0, f64::INFINITY, None);
        for (column, (&g, &row)) in matching.g().iter().zip(&*matching.row_of).enumerate() {
            if row == FREE && g == ceiling {
                self.queue.set_closed(column, true);
                self.settle(column, 0.0);
            }
        }
        let level = self.count;
        if level < matching.columns() - matching.rows() {
            self.scan(&list.rows.zeros(matching.g), matching, ceiling, FREE as usize);
        }
        let Some(end) = self.search(list, matching) else { return false };
        let first = self.flip(matching, end);
        matching.free_column(first);
        // Rounding must not part these, or the mending might never end.
        let (ceiling, g) = (ceiling - self.shortest, matching.g_mut());
        g.iter_mut().for_each(|g| *g = g.min(ceiling));
        g[first] = ceiling;
        true
    }

    /// Settles columns until a free one is the nearest, and lowers their potentials so that the
    /// path to it has no reduced cost.
    fn search(&mut self, list: &mut Shortlist<'_>, matching: &mut Matching<'_>) -> Option<usize> {
        while let Some((leaf, distance)) = self.queue.pop_below(self.shortest) {
            if let Some(row) = leaf.checked_sub(self.first_row) {
                self.queue.set_closed(leaf, false);
                self.scan_row(list, matching, row, distance);
            } else {
                self.settle(leaf, distance);
                let row = matching.row_of[leaf] as usize;
                self.reach(list, matching, row, distance, distance - matching.f[row]);
            }
        }
        let is_end = |&column: &usize| {
            self.queue.keys()[column] + matching.barriers.as_flattened()[column] == self.shortest
        };
        let end = self.end.or_else(|| (0..matching.columns()).find(is_end));
        let end = end.filter(|_| self.shortest.is_finite());
        self.queue.clear();
        for (&column, distance) in self.settled[..self.count].iter().zip(&*self.distances) {
            self.queue.set_closed(column as usize, false);
            let fall = if end.is_some() { (self.shortest - distance).max(0.0) } else { 0.0 };
            matching.g_mut()[column as usize] -= fall;
            if let Some(f) = matching.f.get_mut(matching.row_of[column as usize] as usize) {
                *f += fall;
            }
        }
        end
    }

    fn settle(&mut self, column: usize, distance: f64) {
        (self.settled[self.count], self.distances[self.count]) = (column as u32, distance);
        self.count += 1;
    }

    /// Relaxes the shortlist of a row at some distance, and queues the rest of the row.
    #[inline(always)]
    fn reach(
        &mut self,
        list: &mut Shortlist<'_>,
        matching: &Matching<'_>,
        row: usize,
        distance: f64,
        offset: f64,
    ) {
        let (g, rest) = (matching.g(), offset + list.limits[row]);
        self.offsets[row] = offset;
        list.charge(row);
        // The test cannot be predicted, so the columns that pass it are gathered without a branch.
        let (keys, shortest, mut count) = (self.queue.keys(), self.shortest, 0);
        let (columns, distances) =
            (&mut self.settled[self.count..], &mut self.distances[self.count..]);
        for (column, cost) in list.of(row) {
            let next = cost - g[column] + offset;
            (columns[count], distances[count]) = (column as u32, next);
            count += usize::from((next < keys[column]) & (next < shortest));
        }
        for (&column, &next) in columns[..count].iter().zip(&*distances) {
            let column = column as usize;
            self.queue.lower(column, next);
            self.parents.as_flattened_mut()[column] = row as f64;
            if matching.row_of[column] == FREE && next < self.shortest {
                (self.shortest, self.end) = (next, Some(column));
            }
        }
        if rest < self.shortest && !list.is_whole() {
            match rest <= distance || !list.is_renewed {
                true => self.scan_row(list, matching, row, distance),
                false => self.queue.lower(self.first_row + row, rest),
            }
        }
    }

    /// Relaxes a whole row. Its shortlist is seldom renewed after the first times, since ties may outnumber it.
    fn scan_row(
        &mut self,
        list: &mut Shortlist<'_>,
        matching: &Matching<'_>,
        row: usize,
        distance: f64,
    ) {
        list.scan(row, matching.g, |reduced| {
            self.scan(reduced, matching, self.offsets[row], row);
            let scans = &mut self.scans[row];
            *scans = scans.wrapping_add(1);
            distance < self.shortest && (*scans <= 2 || scans.is_multiple_of(8))
        });
    }

    fn scan(&mut self, reduced: &Reduced<'_>, matching: &Matching<'_>, offset: f64, row: usize) {
        let (parents, barriers) = (&mut *self.parents, &*matching.barriers);
        let shortest = self.queue.lower_many(barriers.len(), |distances, minima| {
            let labels = Labels { distances, minima, parents, barriers };
            relax(self.cpu, reduced, offset, row as f64, labels)
        });
        if shortest < self.shortest {
            (self.shortest, self.end) = (shortest, None);
        }
    }

    /// Matches each column of the path to the row before it. Returns the path's first column.
    fn flip(&self, matching: &mut Matching<'_>, mut column: usize) -> usize {
        loop {
            let row = self.parents.as_flattened()[column] as usize;
            let Some(&before) = matching.column_of.get(row) else { return column };
            matching.join(row, column);
            if before == FREE {
                return column;
            }
            column = before as usize;
        }
    }
}
