//! Reads any kind of cost a row at a time, and lends the buffers for working on that row.

use super::cost::{Cost, Outline, dense, sparse};
use super::data::ProblemData;
use super::side::Side;
use crate::kernels::distance::distances;
use crate::kernels::gibbs::RowBlocks;
use crate::kernels::tiles::{WIDTH, padded};
use crate::kernels::vector::map;
use crate::problems::transport::basic::FULL;
use crate::workspace::Arena;
use crate::{Dense, Matrix, Sparse};

/// Buffers for one row at a time. Nothing in them outlives a pass.
pub(crate) struct Scratch<'a> {
    costs: &'a mut [f64],
    pub(crate) entries: &'a mut [f64],
    blocks: RowBlocks<'a>,
}

impl<'a> Scratch<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, outline: Outline) -> Self {
        Self {
            // The row's own point follows its costs.
            costs: arena.take(padded(outline.columns).saturating_add(outline.dimensions())),
            entries: arena.take(padded(outline.columns)),
            blocks: RowBlocks::carve(arena, outline.columns),
        }
    }

    /// Starts a pass over `cost`, which is transposed if the data are.
    pub(crate) fn reader<'b>(
        &'b mut self,
        data: &'b ProblemData<'b>,
        cost: &'b Cost<'b>,
    ) -> CostReader<'b> {
        let costs = Costs::new(data, cost, self.costs);
        CostReader { data, cost, costs, entries: self.entries, blocks: self.blocks.reborrow() }
    }
}

/// One pass over a cost. Rows are named by their index.
pub(crate) struct CostReader<'b> {
    pub(crate) data: &'b ProblemData<'b>,
    pub(crate) cost: &'b Cost<'b>,
    /// For a caller that needs a row beside the other buffers.
    pub(crate) costs: Costs<'b>,
    /// A padded vector by column, for any use.
    pub(crate) entries: &'b mut [f64],
    /// The blocks of columns that are read, and what is computed from them.
    pub(crate) blocks: RowBlocks<'b>,
}

impl<'b> CostReader<'b> {
    /// A row's costs at every active column.
    pub(crate) fn row(&mut self, row: usize) -> &[f64] {
        self.costs.read(row, None)
    }

    /// A row's costs at the listed blocks of active columns, one after another; the last may be
    /// short. A sparse cost lists the blocks of its own entries instead.
    pub(crate) fn listed(&mut self, row: usize) -> (&mut RowBlocks<'b>, &[f64]) {
        let costs = self.costs.listed(row, &mut self.blocks);
        (&mut self.blocks, costs)
    }

    /// Lists every block, for [`by_position`](Self::by_position).
    pub(crate) fn list_positions(&mut self) {
        self.blocks.list_all(self.data.positions());
    }

    /// As [`listed`](Self::listed), with the columns by position.
    pub(crate) fn by_position(&mut self, row: usize) -> (&mut RowBlocks<'b>, &[f64]) {
        let costs = self.costs.by_position(row, &mut self.blocks);
        (&mut self.blocks, costs)
    }
}

/// A cost with the buffer that its rows are read into.
pub(crate) struct Costs<'b> {
    data: &'b ProblemData<'b>,
    cost: &'b Cost<'b>,
    buffer: &'b mut [f64],
}

impl<'b> Costs<'b> {
    /// The buffer holds a padded row, and then a point.
    pub(crate) fn new(
        data: &'b ProblemData<'b>,
        cost: &'b Cost<'b>,
        buffer: &'b mut [f64],
    ) -> Self {
        Self { data, cost, buffer }
    }

    fn dense(&self) -> Option<&'b Dense<'b>> {
        match self.cost {
            Cost::Dense(matrix) | Cost::Seed(Matrix::Dense(matrix)) => Some(matrix),
            _ => None,
        }
    }

    fn sparse(&self) -> Option<&'b Sparse<'b>> {
        match self.cost {
            Cost::Sparse(matrix) | Cost::Seed(Matrix::Sparse(matrix)) if FULL => Some(matrix),
            _ => None,
        }
    }

    /// See [`CostReader::by_position`].
    pub(crate) fn by_position(&mut self, row: usize, blocks: &mut RowBlocks<'_>) -> &[f64] {
        if self.data.outline.is_dense() {
            return self.dense_bins(row, 0, self.data.columns.len());
        }
        self.listed(row, blocks)
    }

    /// A row of a dense cost at `count` bins from `first` on, active or not.
    pub(crate) fn dense_bins(&mut self, row: usize, first: usize, count: usize) -> &[f64] {
        let (Some(matrix), bin) = (self.dense(), self.data.rows.bin(row)) else { return &[] };
        if !matches!(self.cost, Cost::Seed(_)) {
            return matrix.row_part(bin, first, &mut self.buffer[..count]);
        }
        let buffer = &mut self.buffer[..count];
        match matrix.row_slice(bin) {
            Some(whole) => buffer.copy_from_slice(&whole[first..first + count]),
            None => _ = matrix.row_part(bin, first, buffer),
        }
        self.stored_as_costs(count)
    }

    fn listed(&mut self, row: usize, blocks: &mut RowBlocks<'_>) -> &[f64] {
        let columns = &self.data.columns;
        let Some(matrix) = self.sparse() else {
            let some = Some(blocks.indices()).filter(|some| some.len() * WIDTH < columns.active());
            return self.read(row, some);
        };
        let entries = active_entries(matrix, self.data.rows.bin(row), columns);
        blocks.list_holding(entries.clone().map(|entry| entry.0));
        let (length, absent) = (blocks.count * WIDTH, self.absent());
        let entries = entries.map(|(column, value)| (blocks.position(column), value));
        sparse::spread(entries, absent, &mut self.buffer[..length]);
        self.stored_as_costs(length)
    }

    /// A row at these blocks of active columns, or else at all of them.
    pub(crate) fn read(&mut self, row: usize, blocks: Option<&[u32]>) -> &[f64] {
        let (data, bin) = (self.data, self.data.rows.bin(row));
        let end = self.buffer.len() - data.outline.dimensions();
        let (buffer, point) = self.buffer.split_at_mut(end);
        let metric = match self.cost {
            Cost::Points(points) if FULL => {
                points.coordinates(&points.x, bin).zip(&mut *point).for_each(|(x, to)| *to = x);
                points.metric
            }
            Cost::Grid(grid) if FULL => {
                point.fill(0.0);
                grid.coordinates(bin).zip(&mut *point).for_each(|(x, to)| *to = x);
                grid.metric
            }
            _ => return self.read_stored(row, blocks),
        };
        let length = blocks.map_or(data.columns.active(), |blocks| blocks.len() * WIDTH);
        let out = &mut buffer.as_chunks_mut().0[..length.div_ceil(WIDTH)];
        distances(data.cpu, metric.norm(), point, data.coordinates, blocks, out);
        &self.buffer[..length]
    }

    fn read_stored(&mut self, row: usize, blocks: Option<&[u32]>) -> &[f64] {
        let (columns, bin) = (&self.data.columns, self.data.rows.bin(row));
        let (mut length, absent) = (columns.active(), self.absent());
        match (self.dense(), self.sparse()) {
            (Some(_), _) if blocks.is_none() && columns.is_in_place() => {
                return self.dense_bins(row, 0, length);
            }
            (Some(matrix), _) => length = dense::gather(matrix, bin, columns, blocks, self.buffer),
            (_, Some(matrix)) => {
                let entries = active_entries(matrix, bin, columns);
                sparse::spread(entries, absent, &mut self.buffer[..length]);
            }
            _ => {}
        }
        self.stored_as_costs(length)
    }

    /// What a sparse matrix means by no entry.
    fn absent(&self) -> f64 {
        if matches!(self.cost, Cost::Seed(_)) { 0.0 } else { f64::INFINITY }
    }

    /// The start of the buffer, with C = −ln(seed) if it holds a seed's entries.
    fn stored_as_costs(&mut self, length: usize) -> &[f64] {
        let entries = &mut self.buffer[..length];
        if matches!(self.cost, Cost::Seed(_)) {
            dispatch!(self.data.cpu, |simd| map(
                simd,
                [],
                [&mut *entries],
                inline!(|[], [seed]| [-seed.ln()])
            ));
        }
        entries
    }
}

/// The column's index and the value of a row's entries in active columns.
fn active_entries<'b>(
    matrix: &'b Sparse<'_>,
    bin: usize,
    columns: &'b Side<'_>,
) -> impl Iterator<Item = (usize, f64)> + Clone + 'b {
    sparse::line(matrix, bin)
        .filter_map(move |(column, value)| Some((columns.index_of(column)?, value)))
}
