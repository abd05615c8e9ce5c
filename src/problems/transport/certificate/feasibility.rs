//! Proves that forbidden pairs leave no plan.
//!
//! By Hall's theorem there is none exactly when some set of columns needs more than all the rows
//! that can reach it hold. A partial plan may leave the rest to the other columns. A dual method
//! raises the potentials of such a set without end, so the sets worth trying are the level sets of
//! the potentials. One pass tries them all.

use crate::Criterion;
use crate::kernels::sort::sort_by_key;
use crate::kernels::tiles::padded;
use crate::kernels::vector::sum;
use crate::problems::transport::model::Problem;
use crate::problems::transport::problem::cost::{Cost, Outline};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::{CostReader, Scratch};
use crate::shard::Packer;
use crate::workspace::Arena;

/// Sums of shares may be off by this much.
const ROUNDING: f64 = 1e-12;

/// The bin that a proof names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Witness {
    /// A row that can reach no column.
    Row(usize),
    /// A column of a set whose total cannot be met.
    Column(usize),
    /// A row of another shard.
    Elsewhere,
}

pub(crate) struct Feasibility<'a> {
    /// The columns by increasing potential, and each column's position in that order: its *level*.
    order: &'a mut [u32],
    levels: &'a mut [f64],
    /// By column: the weight of the rows that reach it.
    reached: &'a mut [f64],
    /// By level: the weight of the rows that reach no higher one.
    supply: &'a mut [f64],
    /// By row: 1 if it has an allowed pair.
    paired: &'a mut [u8],
    /// Whether any shard has a row without one.
    has_unpaired: bool,
}

impl<'a> Feasibility<'a> {
    /// A computed cost forbids no pair, and gets no memory.
    pub(crate) fn carve(arena: &mut Arena<'a>, outline: Outline) -> Self {
        let (rows, columns) =
            if outline.dimensions() == 0 { (outline.rows, outline.columns) } else { (0, 0) };
        let (levels, order) = (arena.take(padded(columns)), arena.take(columns));
        let (reached, supply) = (arena.take(padded(columns)), arena.take(columns));
        Self { levels, order, reached, supply, paired: arena.take(rows), has_unpaired: false }
    }

    /// Deactivates the bins that have no allowed pair, for a model that can do without them.
    pub(crate) fn isolate(
        &mut self,
        data: &mut ProblemData<'_>,
        cost: &Cost<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        self.levels.fill(0.0);
        self.find_supplies(&mut scratch.reader(data, cost));
        data.has_no_pair = !self.paired[..data.rows.active()].contains(&1);
        if !data.has_no_pair {
            data.rows.isolate(&|row| self.paired[row] == 1);
            data.columns.isolate(&|column| self.reached[column] > 0.0);
        }
        data.all_rows = data.rows.active();
    }

    fn find_supplies(&mut self, reader: &mut CostReader<'_>) {
        let data = reader.data;
        self.supply.fill(0.0);
        self.reached.fill(0.0);
        reader.blocks.list_all(data.columns.active());
        for (row, &share) in data.rows.shares().iter().enumerate() {
            let (blocks, costs) = reader.listed(row);
            let highest =
                blocks.add_to_allowed(data.cpu, (costs, self.levels), share, self.reached);
            self.paired[row] = u8::from(highest >= 0.0);
            self.supply[highest as usize] += if highest >= 0.0 { share } else { 0.0 };
        }
    }

    /// The part of a proof that reads the rows, for the column potentials g.
    pub(crate) fn pass(&mut self, mut reader: CostReader<'_>, g: &dyn Fn(usize) -> f64) {
        let order = &mut self.order[..reader.data.columns.active()];
        for (j, (column, level)) in order.iter_mut().zip(&mut *self.levels).enumerate() {
            (*column, *level) = (j as u32, g(j));
        }
        sort_by_key(order, self.levels);
        self.levels.fill(0.0);
        order.iter().zip(0_u32..).for_each(|(&j, level)| self.levels[j as usize] = level.into());
        self.find_supplies(&mut reader);
        self.has_unpaired = self.paired[..reader.data.rows.active()].contains(&0);
    }

    /// What a pass adds up over the shards.
    pub(crate) fn pack(&mut self, data: &ProblemData<'_>, packer: &mut Packer<'_>) {
        packer.slice(&mut self.supply[..data.columns.active()]);
        packer.slice(&mut self.reached[..data.columns.active()]);
        packer.flag(&mut self.has_unpaired);
    }

    /// After a pass: a bin with no allowed pair, or one of a set that keeps the residual above
    /// `tolerance`.
    pub(crate) fn witness(&self, problem: &Problem<'_>, tolerance: f64) -> Option<Witness> {
        if self.has_unpaired {
            let own = self.paired[..problem.rows.active()].iter().position(|&paired| paired == 0);
            return Some(own.map_or(Witness::Elsewhere, |row| Witness::Row(problem.rows.bin(row))));
        }
        let (shares, last) = (problem.columns.shares(), problem.columns.active() - 1);
        let is_relative = problem.criterion == Criterion::Each && problem.model.has_fixed_margins();
        // A balanced plan that leaves one column short overfills another by as much.
        let (spare, times) = if problem.model.has_caps() {
            (sum(problem.cpu, shares) - 1.0, 1.0)
        } else {
            (0.0, 2.0)
        };
        // The highest columns may be short, and the rows that reach only the lowest may overfill them.
        let misses = |end: usize, sign: f64| {
            let (mut demand, mut shortage) = (0.0, -spare);
            (0..=last).map(|k| end.abs_diff(k)).any(|level| {
                let share = shares[self.order[level] as usize];
                (demand, shortage) = (demand + share, shortage + (share - self.supply[level]));
                let scale = if is_relative { demand.min(1.0 / times) } else { 1.0 / times };
                sign * shortage > (tolerance + ROUNDING) * scale
            })
        };
        let mut column = self.reached[..=last].iter().position(|&supply| supply == 0.0);
        for (end, sign) in [(last, 1.0), (0, -1.0)].into_iter().take(1 + usize::from(is_relative)) {
            if column.is_none() && (-spare > tolerance + ROUNDING || misses(end, sign)) {
                column = Some(self.order[end] as usize);
            }
        }
        column.map(|column| Witness::Column(problem.columns.bin(column)))
    }
}
