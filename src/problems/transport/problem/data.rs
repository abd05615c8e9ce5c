//! All that a solver keeps of a problem, but for the cost itself.
//!
//! The cost is passed to each call that reads it. An outer method can therefore keep it in its own
//! workspace, and rewrite it between solves.

use super::cost::{Cost, Outline};
use super::side::Side;
use super::totals::{Totals, Weights};
use crate::kernels::backend::Cpu;
use crate::kernels::gibbs::Block;
use crate::kernels::tiles::WIDTH;
use crate::workspace::Arena;

pub(crate) struct ProblemData<'a> {
    pub(crate) cpu: Cpu,
    /// Of the cost as it is read.
    pub(crate) outline: Outline,
    /// Whether the rows are the host's targets.
    pub(crate) transposed: bool,
    /// Whether any pair may be forbidden.
    pub(crate) forbids: bool,
    /// Whether no pair can carry mass: all are forbidden, or a side is all zeros.
    pub(crate) has_no_pair: bool,
    pub(crate) totals: Totals,
    /// The number of shards, and the active rows of them all.
    pub(crate) shards: usize,
    pub(crate) all_rows: usize,
    pub(crate) rows: Side<'a>,
    pub(crate) columns: Side<'a>,
    /// For a computed cost: the coordinates of each block of columns, one axis after another.
    pub(crate) coordinates: &'a mut [Block],
}

impl<'a> ProblemData<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, outline: Outline) -> Self {
        Self {
            cpu,
            outline,
            transposed: false,
            forbids: false,
            has_no_pair: false,
            totals: Totals::default(),
            shards: 1,
            all_rows: 0,
            rows: Side::carve(arena, outline.rows),
            columns: Side::carve(arena, outline.columns),
            coordinates: arena.take_table(outline.columns.div_ceil(WIDTH), outline.dimensions()),
        }
    }

    /// Turns a pair for the host's source and target into one for rows and columns, or back.
    pub(crate) fn orient<T>(&self, (first, second): (T, T)) -> (T, T) {
        if self.transposed { (second, first) } else { (first, second) }
    }

    /// The host's numbers of sources and targets.
    pub(crate) fn shape(&self) -> (usize, usize) {
        self.orient((self.rows.len(), self.columns.len()))
    }

    /// Whether these weights leave the same bins empty as now.
    pub(crate) fn has_support_of(&self, weights: Weights<'_>, totals: Totals) -> bool {
        let (rows, columns) = self.orient(((weights.0, totals.source), (weights.1, totals.target)));
        !totals.is_empty()
            && self.rows.has_support_of(rows.0, rows.1)
            && self.columns.has_support_of(columns.0, columns.1)
    }

    /// Activates the bins that have weight, in their own order.
    pub(crate) fn set_support(&mut self, cost: &Cost<'_>, weights: Weights<'_>, totals: Totals) {
        let (rows, columns) = self.orient(((weights.0, totals.source), (weights.1, totals.target)));
        for (side, (weights, total)) in [(&mut self.rows, rows), (&mut self.columns, columns)] {
            side.set_support(weights, if totals.is_empty() { f64::INFINITY } else { total });
        }
        self.has_no_pair = totals.is_empty();
        self.load_coordinates(cost);
    }

    /// Takes weights that have the current support. Caps become shares of the mass, and other weights
    /// shares of their own total.
    pub(crate) fn set_shares(&mut self, weights: Weights<'_>, totals: Totals, are_caps: bool) {
        let (rows, columns) = self.orient(((weights.0, totals.source), (weights.1, totals.target)));
        for (side, (weights, total)) in [(&mut self.rows, rows), (&mut self.columns, columns)] {
            side.set_shares(self.cpu, weights, if are_caps { totals.mass } else { total });
        }
        (self.totals, self.all_rows) = (totals, self.rows.active());
    }

    /// Copies the coordinates of the active columns, after a change of their order or of the cost.
    pub(crate) fn load_coordinates(&mut self, cost: &Cost<'_>) {
        let dimensions = self.outline.dimensions();
        if dimensions == 0 {
            return;
        }
        self.coordinates.fill([0.0; WIDTH]);
        for (index, &bin) in self.columns.bins().iter().enumerate() {
            let block = &mut self.coordinates[index / WIDTH * dimensions..];
            let axes = block.iter_mut().map(|axis| &mut axis[index % WIDTH]);
            match cost {
                Cost::Points(points) => points
                    .coordinates(&points.y, bin as usize)
                    .zip(axes)
                    .for_each(|(y, to)| *to = y),
                Cost::Grid(grid) => {
                    grid.coordinates(bin as usize).zip(axes).for_each(|(y, to)| *to = y)
                }
                _ => {}
            }
        }
    }

    /// The active rows of the mean shard. Every shard decides by this, so that all decide alike.
    pub(crate) fn mean_rows(&self) -> usize {
        self.all_rows.div_ceil(self.shards)
    }

    /// A plan keeps its columns by *position*: the bin for a dense cost, so that a pass reads that as
    /// it lies in memory, and the index for any other. This is the number of positions.
    pub(crate) fn positions(&self) -> usize {
        if self.outline.is_dense() { self.columns.len() } else { self.columns.active() }
    }

    pub(crate) fn position_of(&self, index: usize) -> usize {
        if self.outline.is_dense() { self.columns.bin(index) } else { index }
    }

    pub(crate) fn bin_at(&self, position: usize) -> usize {
        if self.outline.is_dense() { position } else { self.columns.bin(position) }
    }
}
