//! The plan under the squared norm: each row is the projection of its gains onto a simplex.
//!
//! That is not a scaling of any fixed matrix, so every sweep reads the costs that may matter.

use super::budget::KernelBudget;
use super::interface::{Operator, Pass, Precision, Sweep, Threshold, VisitRows};
use super::truncation::{Truncation, c_transform, count_tiles};
use crate::kernels::threshold::Threshold as Projection;
use crate::kernels::tiles::{Tiles, WIDTH, padded};
use crate::problems::transport::model::{Regulariser, Support, inverse};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::tuning::work::COMPUTED_TILE;
use crate::workspace::Arena;

pub(crate) struct Thresholded<'a> {
    truncation: Truncation<'a>,
    /// The support of a few rows at a time, for the Hessian.
    transient: Tiles<'a>,
    /// (f_i + shift_i)/γ.
    multipliers: &'a mut [f64],
    /// See [`Support`].
    counts: &'a mut [f64],
    tops: &'a mut [f64],
}

fn stiffness(pass: &Pass<'_>) -> f64 {
    match pass.model.regulariser() {
        Regulariser::Quadratic { stiffness } => stiffness,
        Regulariser::Entropy => 1.0,
    }
}

impl<'a> Thresholded<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, outline: Outline, budget: KernelBudget) -> Self {
        let Outline { rows, columns, .. } = outline;
        Self {
            truncation: Truncation::carve(arena, outline, budget),
            transient: Tiles::carve(arena, rows, columns, budget.transient),
            multipliers: arena.take(rows),
            counts: arena.take(padded(columns)),
            tops: arena.take(padded(columns)),
        }
    }

    /// Leaves a row in the reader's blocks, when no offset exceeds `drift`. Blocks that are within γ
    /// of an entry are there too, to show how far off their columns are.
    fn project(&self, pass: &mut Pass<'_>, row: usize, drift: f64) -> Projection {
        let (data, point) = (pass.reader.data, pass.point);
        let total = stiffness(pass) * data.rows.shares()[row];
        let (blocks, costs) = self.truncation.load_within(pass, row, |_| total + 2.0 * drift + 1.0);
        blocks.threshold(data.cpu, inverse(point.reg), point.offsets, total, costs)
    }
}

impl Operator for Thresholded<'_> {
    fn build(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, threshold: Threshold) {
        self.truncation.build(pass, &sweep.margins, threshold, |_, _| {});
        sweep.scalings.fill(1.0);
    }

    fn invalidate(&mut self) {
        self.truncation.invalidate();
    }

    fn apply(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, _: Precision) {
        let (data, stiffness) = (pass.reader.data, stiffness(pass));
        let (drift, inverse_reg) = (pass.point.drift(data), inverse(pass.point.reg));
        sweep.column_sums.fill(0.0);
        self.counts.fill(0.0);
        self.tops.fill(f64::NEG_INFINITY);
        (sweep.value, sweep.magnitude, sweep.tiles) = (0.0, 0.0, 0);
        for (row, share) in data.rows.shares().iter().enumerate() {
            let Projection { multiplier, moments } = self.project(pass, row, drift);
            let blocks = &mut pass.reader.blocks;
            sweep.tiles = count_tiles(sweep.tiles, blocks.kept);
            blocks.count_entries(data.cpu, self.counts, self.tops);
            blocks.clip();
            blocks.add_to(data.cpu, 1.0 / stiffness, sweep.column_sums);
            self.multipliers[row] = multiplier;
            let f = multiplier - self.truncation.shifts[row] * inverse_reg;
            sweep.value += share * f - 0.5 * moments.exponent / stiffness;
            sweep.magnitude += share * f.abs();
        }
        sweep.tile_work = COMPUTED_TILE * sweep.tiles;
    }

    fn c_transform(
        &mut self,
        pass: &mut Pass<'_>,
        _: &Sweep<'_>,
        wanted: &dyn Fn(usize) -> bool,
        peaks: &mut [f64],
    ) {
        let reg = pass.point.reg;
        let f = |row: usize| reg * self.multipliers[row] - self.truncation.shifts[row];
        c_transform(&mut pass.reader, &f, wanted, peaks);
    }

    /// K is the indicator of the plan's support, which falls to zero over `smoothing`.
    fn for_each_block(
        &mut self,
        pass: &mut Pass<'_>,
        _: &Sweep<'_>,
        smoothing: f64,
        visit: &mut VisitRows<'_>,
    ) {
        let (data, stiffness, mut row) = (pass.reader.data, stiffness(pass), 0);
        let (drift, rows) = (pass.point.drift(data), data.rows.active());
        while row < rows {
            self.transient.clear();
            while row < rows && self.transient.fits(data.columns.active_padded() / WIDTH) {
                self.project(pass, row, drift);
                let blocks = &pass.reader.blocks;
                self.transient.push_row(|tiles, at| blocks.write_support(smoothing, tiles, at));
                row += 1;
            }
            visit(&self.transient, &|k| {
                let sums = self.transient.row(k).0.iter().map(|tile| tile.iter().sum::<f32>());
                let count = f64::from(sums.sum::<f32>());
                [count / stiffness, 1.0 / count, 1.0]
            });
        }
    }

    fn support(&self) -> Support<'_> {
        Support { counts: self.counts, tops: self.tops }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, assert_close};
    use crate::problems::transport::model::AnyModel;
    use crate::{RegType, Rescale};

    #[test]
    fn the_column_sums_are_those_of_rows_found_by_bisection() {
        let model = AnyModel::choose(None, None, RegType::Quadratic, Rescale::None).unwrap();
        let mut case = Case::dense(model, 23, 50);
        case.problem.set_reg(5.0);
        assert_close(&case.sweep(Precision::Single), &case.plain_column_sums(), 1e-10);
        let entries: f64 = case.operator.support().counts.iter().sum();
        assert!((23.0..23.0 * 25.0).contains(&entries));
    }
}
