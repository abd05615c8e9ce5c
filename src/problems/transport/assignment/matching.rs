//! A partial matching and its potentials.

use crate::kernels::gibbs::Block;
use crate::kernels::tiles::WIDTH;
use crate::workspace::Arena;

/// The partner of a row or a column that has none.
pub(super) const FREE: u32 = u32::MAX;

/// Outside the auction, fᵢ + gⱼ ≤ Cᵢⱼ for every matched row, with equality at its own column.
pub(super) struct Matching<'a> {
    pub(super) column_of: &'a mut [u32],
    pub(super) row_of: &'a mut [u32],
    pub(super) f: &'a mut [f64],
    /// Once a shortlist is made, these may only fall.
    pub(super) g: &'a mut [Block],
    /// Zero at a free column, and ∞ at the others.
    pub(super) barriers: &'a mut [Block],
    /// The free rows are the first `free` of these.
    pub(super) waiting: &'a mut [u32],
    pub(super) free: usize,
}

impl<'a> Matching<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            column_of: arena.take(rows),
            row_of: arena.take(columns),
            f: arena.take(rows),
            g: arena.take(columns.div_ceil(WIDTH)),
            barriers: arena.take(columns.div_ceil(WIDTH)),
            waiting: arena.take(rows),
            free: 0,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.column_of.len()
    }

    pub(super) fn columns(&self) -> usize {
        self.row_of.len()
    }

    pub(super) fn g(&self) -> &[f64] {
        &self.g.as_flattened()[..self.row_of.len()]
    }

    pub(super) fn g_mut(&mut self) -> &mut [f64] {
        &mut self.g.as_flattened_mut()[..self.row_of.len()]
    }

    /// The largest potential of a column.
    pub(super) fn ceiling(&self) -> f64 {
        self.g().iter().fold(f64::MIN, |most, &g| if g > most { g } else { most })
    }

    /// Frees every row and column.
    pub(super) fn clear(&mut self) {
        self.column_of.fill(FREE);
        self.row_of.fill(FREE);
        self.barriers.fill([0.0; WIDTH]);
        self.waiting.iter_mut().zip(0..).for_each(|(waiting, row)| *waiting = row);
        self.free = self.rows();
    }

    /// Matches a pair. Whatever was matched to either is for the caller to mend.
    pub(super) fn join(&mut self, row: usize, column: usize) {
        (self.column_of[row], self.row_of[column]) = (column as u32, row as u32);
        self.barriers.as_flattened_mut()[column] = f64::INFINITY;
    }

    pub(super) fn free_column(&mut self, column: usize) {
        self.row_of[column] = FREE;
        self.barriers.as_flattened_mut()[column] = 0.0;
    }

    /// Parts a matched row from its column.
    pub(super) fn free_row(&mut self, row: usize) {
        self.free_column(self.column_of[row] as usize);
        self.column_of[row] = FREE;
        self.add_waiting(row);
    }

    pub(super) fn add_waiting(&mut self, row: usize) {
        self.waiting[self.free] = row as u32;
        self.free += 1;
    }
}
