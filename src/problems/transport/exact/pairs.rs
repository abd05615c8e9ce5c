//! The costs as the simplex sees them: by the rows that lie together in memory.
//!
//! A partial problem gets one more row and column, which take what stays at no cost. They may not
//! be paired with each other.

use crate::kernels::backend::Cpu;
use crate::problems::transport::problem::cost::{Outline, sparse};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::{CostReader, Scratch};
use crate::workspace::Arena;
use crate::{Cost, Matrix, Sparse};

/// The allowed pairs of a row.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) costs: &'a [f64],
    /// The column of each cost, unless there is a cost for every column.
    pub(super) columns: Option<&'a [u32]>,
}

pub(super) struct Pairs<'a> {
    /// Every bin is active here, so that rows are read in place and a basis outlives its weights.
    pub(super) data: ProblemData<'a>,
    /// As it is read.
    pub(super) cost: Cost<'a>,
    pub(super) is_partial: bool,
    scratch: Scratch<'a>,
    /// A row that has been merged or made longer.
    costs: &'a mut [f64],
    /// For a sparse cost: the columns of that row, and where each column is in it.
    columns: &'a mut [u32],
    places: &'a mut [u32],
}

impl<'a> Pairs<'a> {
    /// For the outline of the cost as it is read.
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        (outline, transposed): (Outline, bool),
        is_partial: bool,
    ) -> Self {
        let listed = if outline.is_sparse() { outline.columns + 1 } else { 0 };
        Self {
            data: ProblemData { transposed, ..ProblemData::carve(arena, cpu, outline) },
            cost: Cost::NONE,
            is_partial,
            scratch: Scratch::carve(arena, outline),
            costs: arena.take(outline.columns + 1),
            columns: arena.take(listed),
            places: arena.take(listed),
        }
    }

    /// The numbers of rows and columns, without those that a partial problem adds.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.data.outline.rows, self.data.outline.columns)
    }

    /// Takes the host's cost.
    pub(super) fn set_cost(&mut self, cost: Cost<'a>) {
        self.cost = if self.data.transposed { cost.transposed() } else { cost };
        self.data.rows.activate_all();
        self.data.columns.activate_all();
        self.data.load_coordinates(&self.cost);
        self.places.fill(0);
    }

    /// One cost, which is +∞ if the pair is forbidden.
    pub(super) fn cost(&self, row: usize, column: usize) -> f64 {
        match (row < self.shape().0, column < self.shape().1) {
            (true, true) => self.cost.entry(row, column),
            (false, false) => f64::INFINITY,
            _ => 0.0,
        }
    }

    /// Starts a pass.
    pub(super) fn rows(&mut self) -> Rows<'_> {
        let Self { data, cost, is_partial, scratch, costs, columns, places } = self;
        Rows { reader: scratch.reader(data, cost), is_partial: *is_partial, costs, columns, places }
    }
}

pub(super) struct Rows<'b> {
    reader: CostReader<'b>,
    is_partial: bool,
    costs: &'b mut [f64],
    columns: &'b mut [u32],
    places: &'b mut [u32],
}

impl Rows<'_> {
    pub(super) fn get(&mut self, row: usize) -> Row<'_> {
        let Outline { rows, columns, .. } = self.reader.data.outline;
        match self.reader.cost {
            _ if row == rows => {
                self.costs.fill(0.0);
                self.costs[columns] = f64::INFINITY;
            }
            Cost::Sparse(matrix) | Cost::Seed(Matrix::Sparse(matrix)) => {
                return self.merged(matrix, row);
            }
            _ if self.is_partial => {
                self.costs[..columns].copy_from_slice(self.reader.row(row));
                self.costs[columns] = 0.0;
            }
            _ => return Row { costs: self.reader.row(row), columns: None },
        }
        Row { costs: self.costs, columns: None }
    }

    /// A row of a sparse matrix, with the entries that it repeats added up.
    fn merged(&mut self, matrix: &Sparse<'_>, row: usize) -> Row<'_> {
        let mut count = 0;
        for (column, value) in sparse::line(matrix, row) {
            let place = self.places[column] as usize;
            if place < count && self.columns[place] as usize == column {
                self.costs[place] += value;
            } else {
                (self.columns[count], self.costs[count]) = (column as u32, value);
                self.places[column] = count as u32;
                count += 1;
            }
        }
        if matches!(self.reader.cost, Cost::Seed(_)) {
            self.costs[..count].iter_mut().for_each(|seed| *seed = -libm::log(*seed));
        }
        if self.is_partial {
            (self.columns[count], self.costs[count]) = (matrix.columns() as u32, 0.0);
            count += 1;
        }
        Row { costs: &self.costs[..count], columns: Some(&self.columns[..count]) }
    }
}
