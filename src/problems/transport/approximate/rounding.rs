//! Makes a plan exactly feasible (Altschuler, Weed and Rigollet 2017).
//!
//! Rows and then columns that have too much are scaled down, and what is missing is added as one
//! outer product. The plan moves by at most twice its ℓ₁ margin error.

use crate::error::{Error, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::gibbs::RowBlocks;
use crate::kernels::tiles::padded;
use crate::problems::transport::problem::cost::check_plan;
use crate::problems::transport::problem::totals::Totals;
use crate::workspace::Arena;
use crate::{Backend, Dense, DenseMut, Rescale};

/// A plan that is read a row at a time, twice over.
pub(crate) trait Rows {
    /// A row, and a factor for it.
    fn row(&mut self, row: usize) -> (&RowBlocks<'_>, f64);

    /// The row sum that is wanted.
    fn weight(&self, row: usize) -> f64;

    /// Sees the rounding of the row just read, on its second reading.
    fn rounded(&mut self, _row: usize, _factor: f64, _rounder: &Rounder<'_>) {}
}

/// The rounded plan is row_scale·X·column_scale + row_deficit·column_deficit/deficit.
pub(crate) struct Rounder<'a> {
    pub(crate) row_scales: &'a mut [f64],
    pub(crate) column_scales: &'a mut [f64],
    pub(crate) row_deficits: &'a mut [f64],
    pub(crate) column_deficits: &'a mut [f64],
    pub(crate) deficit: f64,
}

impl<'a> Rounder<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let (row_scales, row_deficits) = (arena.take(rows), arena.take(rows));
        let (column_scales, column_deficits) =
            (arena.take(padded(columns)), arena.take(padded(columns)));
        Self { row_scales, column_scales, row_deficits, column_deficits, deficit: 0.0 }
    }

    /// Rounds so many `rows`, towards the column sums that `wanted` gives.
    pub(crate) fn round(&mut self, cpu: Cpu, plan: &mut dyn Rows, rows: usize, wanted: &[f64]) {
        let shrink = |sum: f64, weight: f64| if sum > weight { weight / sum } else { 1.0 };
        self.column_scales.fill(1.0);
        self.column_deficits.fill(0.0);
        for row in 0..rows {
            let (weight, (blocks, factor)) = (plan.weight(row), plan.row(row));
            self.row_scales[row] = shrink(factor * blocks.dot(cpu, self.column_scales), weight);
            blocks.add_to(cpu, factor * self.row_scales[row], self.column_deficits);
        }
        for ((sum, scale), &weight) in
            self.column_deficits.iter_mut().zip(&mut *self.column_scales).zip(wanted)
        {
            (*scale, *sum) = (shrink(*sum, weight), (weight - *sum).max(0.0));
        }
        self.deficit = 0.0;
        for row in 0..rows {
            let (weight, (blocks, factor)) = (plan.weight(row), plan.row(row));
            let factor = factor * self.row_scales[row];
            self.row_deficits[row] =
                (weight - factor * blocks.dot(cpu, self.column_scales)).max(0.0);
            self.deficit += self.row_deficits[row];
            plan.rounded(row, factor, self);
        }
    }

    /// An entry of the rounded plan, from that of the plan.
    pub(crate) fn entry(&self, row: usize, column: usize, entry: f64) -> f64 {
        let added = if self.deficit > 0.0 {
            self.row_deficits[row] / self.deficit * self.column_deficits[column]
        } else {
            0.0
        };
        self.row_scales[row] * entry * self.column_scales[column] + added
    }
}

/// Rounds any plan that is not negative onto exact margins, moving it by at most twice its ℓ₁
/// margin error. Entries that were zero may become positive.
///
/// ```
/// use dualstep::{Dense, DenseMut, Rounding};
///
/// let rounding = Rounding::new(&[0.4, 0.6], &[0.25, 0.75], Dense::row_major(&[0.6, 0.2, 0.2, 0.0], 2, 2)?);
/// let (mut block, mut out) = (vec![0; rounding.workspace_size()?], [0.0_f64; 4]);
/// rounding.round(&mut block, DenseMut::row_major(&mut out, 2, 2)?)?;
/// assert!(out.iter().zip([0.15, 0.25, 0.1, 0.5]).all(|(found, wanted)| (found - wanted).abs() < 1e-15));
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rounding<'a> {
    /// The row sums.
    pub source: &'a [f64],
    /// The column sums, of the same total up to 1e-5, within which they are scaled.
    pub target: &'a [f64],
    /// The plan to round.
    pub plan: Dense<'a>,
}

struct Stored<'a, 'b> {
    rounding: &'b Rounding<'b>,
    blocks: RowBlocks<'a>,
}

impl Rows for Stored<'_, '_> {
    fn row(&mut self, row: usize) -> (&RowBlocks<'_>, f64) {
        self.blocks
            .set_values(self.rounding.target.len(), |column| self.rounding.plan.get(row, column));
        (&self.blocks, 1.0)
    }

    fn weight(&self, row: usize) -> f64 {
        self.rounding.source[row]
    }
}

impl<'a> Rounding<'a> {
    /// The rounding of `plan` onto these sums.
    pub fn new(source: &'a [f64], target: &'a [f64], plan: Dense<'a>) -> Self {
        Self { source, target, plan }
    }

    fn carve<'b>(
        arena: &mut Arena<'b>,
        rows: usize,
        columns: usize,
    ) -> (Rounder<'b>, RowBlocks<'b>, &'b mut [f64]) {
        (
            Rounder::carve(arena, rows, columns),
            RowBlocks::carve(arena, columns),
            arena.take(columns),
        )
    }

    pub(crate) fn size(rows: usize, columns: usize) -> Result<usize, Error> {
        Arena::measure(|arena| Self::carve(arena, rows, columns))
    }

    /// The bytes that [`round`](Self::round) needs.
    pub fn workspace_size(&self) -> Result<usize, Error> {
        Self::size(self.plan.rows(), self.plan.columns())
    }

    /// Checks every number, and writes the rounded plan.
    pub fn round(&self, block: &mut [u8], mut out: DenseMut<'_>) -> Result<(), Error> {
        let (cpu, rows, columns) = (Backend::Auto.cpu()?, self.plan.rows(), self.plan.columns());
        let mut arena = Arena::over(block, self.workspace_size()?)?;
        let totals = Totals::of(cpu, (rows, columns), (self.source, self.target))?
            .balanced(Rescale::None)?;
        check_length("out.rows", out.layout.rows, rows)?;
        check_length("out.columns", out.layout.columns, columns)?;
        check_plan(cpu, self.plan)?;

        let (mut rounder, blocks, buffer) = Self::carve(&mut arena, rows, columns);
        buffer
            .iter_mut()
            .zip(self.target)
            .for_each(|(scaled, b)| *scaled = b * totals.scale(totals.target));
        rounder.round(cpu, &mut Stored { rounding: self, blocks }, rows, buffer);
        for row in 0..rows {
            out.write_row(row, buffer, |entries| {
                for (column, entry) in entries.iter_mut().enumerate() {
                    *entry = rounder.entry(row, column, self.plan.get(row, column));
                }
            });
        }
        Ok(())
    }
}
