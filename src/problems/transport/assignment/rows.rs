//! Reads the rows of a cost that has been turned to have no more rows than columns.

use crate::kernels::backend::{Cpu, FIRMWARE};
use crate::kernels::gibbs::Block;
use crate::kernels::prefetch::prefetch_run;
use crate::kernels::reduced::{Costs, Reduced};
use crate::kernels::tiles::WIDTH;
use crate::problems::transport::problem::cost::{Kind, Outline};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader;
use crate::workspace::Arena;
use crate::{Cost, Dense, Matrix};

/// The most entries that are kept in a table: 1 GB.
const LARGEST_TABLE: usize = 1 << 27;

/// Up to this many entries, a table saves padding a row at each reading.
const SMALL: usize = 1 << 12;

/// From this many dimensions on, a distance is quicker to look up than to compute.
const MANY_DIMENSIONS: usize = 16;

/// Whether the rows of a turned cost are kept in a table of f64.
pub(super) fn wants_table(cost: &Cost<'_>) -> bool {
    let entries = cost.rows().saturating_mul(cost.columns());
    let is_slow = match cost {
        Cost::Sparse(_) => return false,
        Cost::Dense(matrix) => matrix.layout.column_stride != 1,
        _ => cost.outline().dimensions() >= MANY_DIMENSIONS,
    };
    !FIRMWARE && (entries <= SMALL || (is_slow && entries <= LARGEST_TABLE))
}

pub(super) struct Rows<'a> {
    source: Source<'a>,
    columns: usize,
    /// −1 to maximise.
    pub(super) sign: f64,
    buffer: &'a mut [f64],
    rest: Block,
    /// Empty, or room for every row, of which the first `stored` are filled.
    table: &'a mut [Block],
    stored: usize,
    /// A count of the entries read, by which steps are cut and methods are chosen.
    pub(super) work: u64,
}

impl<'a> Rows<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        outline: Outline,
        has_table: bool,
    ) -> Self {
        let Outline { rows, columns, kind } = outline;
        let (blocks, is_computed) =
            (columns.div_ceil(WIDTH), !matches!(kind, Kind::Dense | Kind::Sparse { .. }));
        Self {
            source: Source {
                cost: Cost::Seed(Matrix::Products { rows, columns }),
                data: is_computed.then(|| ProblemData::carve(arena, cpu, outline)),
            },
            columns,
            sign: 1.0,
            buffer: arena.take(blocks.saturating_mul(WIDTH).saturating_add(outline.dimensions())),
            rest: [0.0; WIDTH],
            table: arena.take_table(if has_table { rows } else { 0 }, blocks),
            stored: 0,
            work: 0,
        }
    }

    pub(super) fn start(&mut self, cost: Cost<'a>, sign: f64) {
        (self.source.cost, self.sign, self.stored, self.work) = (cost, sign, 0, 0);
        self.rest = [sign * f64::INFINITY; WIDTH];
        if let Some(data) = &mut self.source.data {
            data.rows.activate_all();
            data.columns.activate_all();
            data.load_coordinates(&cost);
        }
    }

    pub(super) fn cost(&self) -> &Cost<'a> {
        &self.source.cost
    }

    /// A row of a cost that is not sparse, under the potentials `g`.
    #[inline]
    pub(super) fn read<'b>(&'b mut self, row: usize, g: &'b [Block]) -> Reduced<'b> {
        self.work += self.columns as u64;
        let costs = if !self.table.is_empty() {
            while self.stored <= row {
                self.store_more();
            }
            let blocks = self.columns.div_ceil(WIDTH);
            Costs::F64(&self.table[row * blocks..][..blocks])
        } else if let Some(narrow) = self.source.dense().and_then(|matrix| matrix.narrow_row(row)) {
            Costs::F32(whole_blocks(narrow, &mut self.rest))
        } else {
            let costs = self.source.row(row, self.buffer);
            Costs::F64(whole_blocks(costs, &mut self.rest))
        };
        Reduced { costs, rest: &self.rest, sign: self.sign, potentials: g }
    }

    /// A row of zeros, under the potentials `g`.
    pub(super) fn zeros<'b>(&'b mut self, g: &'b [Block]) -> Reduced<'b> {
        self.work += self.columns as u64;
        self.buffer.fill(f64::INFINITY);
        self.buffer[..self.columns].fill(0.0);
        let costs = Costs::F64(&self.buffer.as_chunks().0[..g.len()]);
        Reduced { costs, rest: &self.rest, sign: 1.0, potentials: g }
    }

    /// Adds a row to the table, or 16 if they lie side by side in memory.
    fn store_more(&mut self) {
        let (blocks, first) = (self.columns.div_ceil(WIDTH), self.stored);
        let table = &mut self.table[first * blocks..];
        if let Some(matrix) = self.source.dense().filter(|matrix| matrix.layout.row_stride == 1) {
            let (lines, some) = (matrix.transposed(), (first, WIDTH.min(matrix.rows() - first)));
            if lines.row_slice(0).is_some() {
                transpose((self.columns, |at| lines.row_slice(at)), some, self.rest, table);
                return self.stored += some.1;
            }
            if lines.narrow_row(0).is_some() {
                transpose((self.columns, |at| lines.narrow_row(at)), some, self.rest, table);
                return self.stored += some.1;
            }
        }
        let costs = self.source.row(first, self.buffer);
        table[blocks - 1] = self.rest;
        table.as_flattened_mut()[..costs.len()].copy_from_slice(costs);
        self.stored += 1;
    }
}

struct Source<'a> {
    cost: Cost<'a>,
    /// What the reader needs of a cost that is computed.
    data: Option<ProblemData<'a>>,
}

impl<'a> Source<'a> {
    fn dense(&self) -> Option<&Dense<'a>> {
        if let Cost::Dense(matrix) = &self.cost { Some(matrix) } else { None }
    }

    /// A row as f64: in place, or else in `buffer`.
    #[inline]
    fn row<'b>(&'b self, row: usize, buffer: &'b mut [f64]) -> &'b [f64] {
        if let Some(matrix) = self.dense() {
            return matrix.row_part(row, 0, &mut buffer[..matrix.columns()]);
        }
        let Some(data) = &self.data else { return &[] };
        let length = reader::Costs::new(data, &self.cost, buffer).read(row, None).len();
        &buffer[..length]
    }
}

/// Writes what is left over to the start of `rest`.
#[inline]
fn whole_blocks<'b, T: Copy + Into<f64>>(costs: &'b [T], rest: &mut Block) -> &'b [[T; WIDTH]] {
    let (blocks, left) = costs.as_chunks();
    rest.iter_mut().zip(left).for_each(|(to, &cost)| *to = cost.into());
    blocks
}

/// Writes `count` rows from `first` on to `table`, padded, given the slice of each `column`.
fn transpose<'m, T: Copy + Into<f64> + 'm>(
    (columns, column): (usize, impl Fn(usize) -> Option<&'m [T]>),
    (first, count): (usize, usize),
    padding: Block,
    table: &mut [Block],
) {
    let blocks = columns.div_ceil(WIDTH);
    for block in 0..blocks {
        let mut tile = [padding; WIDTH];
        for (lane, at) in (block * WIDTH..columns).take(WIDTH).enumerate() {
            // The processor does not foresee strides as long as these.
            let ahead = column((at + 2 * WIDTH).min(columns - 1));
            prefetch_run(ahead.unwrap_or_default(), first, WIDTH + 1);
            let costs = column(at).map_or(&[][..], |costs| &costs[first..]);
            tile.iter_mut().zip(costs).for_each(|(row, &cost)| row[lane] = cost.into());
        }
        for (row, costs) in tile[..count].iter().enumerate() {
            table[row * blocks + block] = *costs;
        }
    }
}
