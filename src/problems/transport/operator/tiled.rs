//! The Gibbs kernel near the base, truncated and stored as f32 tiles.
//!
//! With K_ij = exp((base_j − C_ij − shift_i)/γ), the plan of the potentials base + γ·offset is
//! diag(u)·K·diag(v), where v = exp(offset) and u scales each row to its sum. So a sweep reads K once
//! and takes no exponential per entry.
//!
//! As many rows are stored as the budget allows. The others are computed again whenever they are
//! wanted, to the same bits.

use super::budget::KernelBudget;
use super::interface::{Operator, Pass, Precision, Sweep, Threshold, VisitRows};
use super::truncation::{Truncation, c_transform};
use crate::kernels::ln::ln_f64;
use crate::kernels::tiles::{Products, Tiles, WIDTH};
use crate::kernels::vector::map;
use crate::problems::transport::model::inverse;
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::tuning::work::COMPUTED_TILE;
use crate::workspace::Arena;

/// A smaller u is lost in f32, and would be a slow subnormal there.
const LEAST_ROW_SCALING: f64 = 1e-37;

pub(crate) struct Tiled<'a> {
    kernel: Kernel<'a>,
    /// The tiles of all rows, stored or not.
    tiles: usize,
    /// Kv, and its logarithm.
    row_sums: &'a mut [f64],
    log_sums: &'a mut [f64],
}

struct Kernel<'a> {
    truncation: Truncation<'a>,
    stored: Tiles<'a>,
    /// Holds a few of the other rows at a time.
    transient: Tiles<'a>,
}

/// Takes the index of a first row, the rows from there on, and the shifts of all.
type VisitTiles<'b> = dyn FnMut(usize, &mut Tiles<'_>, &[f64]) + 'b;

impl Kernel<'_> {
    fn for_each_block(&mut self, pass: &mut Pass<'_>, visit: &mut VisitTiles<'_>) {
        let (data, inverse_reg) = (pass.reader.data, inverse(pass.point.reg));
        let (mut row, rows) = (self.stored.rows(), data.rows.active());
        if row > 0 {
            visit(0, &mut self.stored, self.truncation.shifts);
        }
        while row < rows {
            let first = row;
            self.transient.clear();
            while row < rows && self.transient.fits(data.columns.active_padded() / WIDTH) {
                let blocks = self.truncation.load(pass, row).0;
                self.transient
                    .push_row(|tiles, at| blocks.write_tiles(data.cpu, inverse_reg, tiles, at));
                row += 1;
            }
            visit(first, &mut self.transient, self.truncation.shifts);
        }
    }
}

impl<'a> Tiled<'a> {
    #[cfg_attr(target_os = "none", inline(always))]
    pub(super) fn carve(arena: &mut Arena<'a>, outline: Outline, budget: KernelBudget) -> Self {
        let Outline { rows, columns, .. } = outline;
        let kernel = Kernel {
            stored: Tiles::carve(arena, rows, columns, budget.stored),
            transient: Tiles::carve(arena, rows, columns, budget.transient),
            truncation: Truncation::carve(arena, outline, budget),
        };
        Self { kernel, tiles: 0, row_sums: arena.take(rows), log_sums: arena.take(rows) }
    }

    /// c = v ∘ Kᵀu, with u = rows/(Kv).
    fn scale(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, in_f64: bool) {
        let data = pass.reader.data;
        let (cpu, m, n) = (data.cpu, data.rows.active(), data.columns.active());
        set_scalings(pass, sweep);
        // Unless a row's sum is given it depends on every other row, and K is read twice.
        let is_fused = pass.model.has_fixed_margins();
        self.multiply(pass, sweep, if is_fused { Products::Both } else { Products::Rows }, in_f64);
        ln_f64(cpu, Some(&self.row_sums[..m]), &mut self.log_sums[..m]);
        if !is_fused {
            self.fit_rows(pass, sweep);
            self.multiply(pass, sweep, Products::Columns, in_f64);
        }
        dispatch!(cpu, |simd| map(
            simd,
            [sweep.scalings],
            [&mut sweep.column_sums[..n]],
            inline!(|[v], [sum]| [sum * v])
        ));
    }

    fn fit_rows(&self, pass: &Pass<'_>, sweep: &mut Sweep<'_>) {
        let (data, shifts) = (pass.reader.data, &*self.kernel.truncation.shifts);
        pass.model.fit_rows(data, pass.point.reg, shifts, self.log_sums, &mut sweep.margins);
    }

    fn multiply(
        &mut self,
        pass: &mut Pass<'_>,
        sweep: &mut Sweep<'_>,
        products: Products,
        in_f64: bool,
    ) {
        let (cpu, width) = (pass.reader.data.cpu, pass.reader.data.columns.active_padded());
        let (v, sums) = (&sweep.scalings[..width], &mut sweep.column_sums[..width]);
        let (shares, row_sums) = (&*sweep.margins.rows.values, &mut *self.row_sums);
        self.kernel.for_each_block(pass, &mut |start, tiles, _| {
            tiles.sweep(cpu, products, in_f64, v, sums, &mut |first, group| {
                let row_sums = &mut row_sums[start + first..][..group.len()];
                if products != Products::Columns {
                    row_sums.copy_from_slice(group);
                }
                dispatch!(cpu, |simd| map(
                    simd,
                    [&shares[start + first..], row_sums],
                    [group],
                    inline!(|[share, sum], _| {
                        let u = share / sum;
                        [u.where_else(u.constant(LEAST_ROW_SCALING).less(u), u.constant(0.0))]
                    })
                ));
            });
        });
    }

    fn finish(&self, pass: &Pass<'_>, sweep: &mut Sweep<'_>) {
        sweep.sum_rows(pass, self.kernel.truncation.shifts, self.log_sums);
        let stored = self.kernel.stored.len();
        (sweep.tiles, sweep.tile_work) =
            (self.tiles, stored + COMPUTED_TILE * (self.tiles - stored));
    }
}

fn set_scalings(pass: &Pass<'_>, sweep: &mut Sweep<'_>) {
    let data = pass.reader.data;
    dispatch!(data.cpu, |simd| map(
        simd,
        [pass.point.offsets],
        [&mut sweep.scalings[..data.columns.active()]],
        inline!(|[offset], _| [offset.exp_flushed()])
    ));
}

impl Operator for Tiled<'_> {
    fn build(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, threshold: Threshold) {
        let Kernel { truncation, stored, .. } = &mut self.kernel;
        let (cpu, inverse_reg) = (pass.reader.data.cpu, inverse(pass.point.reg));
        stored.clear();
        self.tiles = truncation.build(pass, &sweep.margins, threshold, |row, blocks| {
            if stored.rows() == row && stored.fits(blocks.kept) {
                stored.push_row(|tiles, at| blocks.write_tiles(cpu, inverse_reg, tiles, at));
            }
        });
        sweep.scalings.fill(0.0);
    }

    fn invalidate(&mut self) {
        self.kernel.truncation.invalidate();
    }

    fn apply(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, precision: Precision) {
        sweep.column_sums.fill(0.0);
        self.scale(pass, sweep, precision == Precision::Double);
        self.finish(pass, sweep);
    }

    /// It takes an f64 exponential for each entry of the kept blocks.
    fn apply_in_log_domain(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>) {
        let (data, point) = (pass.reader.data, pass.point);
        sweep.column_sums.fill(0.0);
        set_scalings(pass, sweep);
        for is_last in [false, true].into_iter().skip(usize::from(pass.model.has_fixed_margins())) {
            for row in 0..data.rows.active() {
                let (blocks, costs) = self.kernel.truncation.load(pass, row);
                let sum =
                    blocks.exponentiate(data.cpu, inverse(point.reg), point.offsets, costs).weight;
                (self.row_sums[row], self.log_sums[row]) = (sum, libm::log(sum));
                if is_last {
                    blocks.add_to(
                        data.cpu,
                        sweep.margins.rows.values[row] / sum,
                        sweep.column_sums,
                    );
                }
            }
            if !is_last {
                self.fit_rows(pass, sweep);
            }
        }
        self.finish(pass, sweep);
    }

    fn rounds_to_f32(&self, precision: Precision) -> bool {
        precision == Precision::Single
    }

    fn c_transform(
        &mut self,
        pass: &mut Pass<'_>,
        sweep: &Sweep<'_>,
        wanted: &dyn Fn(usize) -> bool,
        peaks: &mut [f64],
    ) {
        let (reg, logs, shifts) =
            (pass.point.reg, &*sweep.margins.rows.logs, &*self.kernel.truncation.shifts);
        let f = |row: usize| reg * (logs[row] - self.log_sums[row]) - shifts[row];
        c_transform(&mut pass.reader, &f, wanted, peaks);
    }

    fn for_each_block(
        &mut self,
        pass: &mut Pass<'_>,
        sweep: &Sweep<'_>,
        smoothing: f64,
        visit: &mut VisitRows<'_>,
    ) {
        let (model, reg, margins) = (pass.model, pass.point.reg, &sweep.margins);
        let (logs, row_sums, log_sums) =
            (pass.reader.data.rows.logs(), &*self.row_sums, &*self.log_sums);
        self.kernel.for_each_block(pass, &mut |first, tiles, shifts| {
            visit(tiles, &|k| {
                let row = first + k;
                let surplus =
                    log_sums[row] + (shifts[row] + margins.mass_multiplier) / reg - logs[row];
                let damping = model.row_damping(reg, surplus, smoothing);
                [margins.rows.values[row], 1.0 / row_sums[row], damping]
            });
        });
    }

    fn save(&self) -> [f64; 5] {
        let [depth, reg, blocks] = self.kernel.truncation.save();
        [self.kernel.stored.rows() as f64, self.tiles as f64, depth, reg, blocks]
    }

    fn restore(&mut self, [rows, tiles, truncation @ ..]: [f64; 5]) {
        self.kernel.stored.restore(rows as usize);
        self.kernel.truncation.restore(truncation);
        self.tiles = tiles as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, assert_close};
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn each_precision_gives_the_column_sums_of_the_plan() {
        let mut case = Case::dense(AnyModel::BALANCED, 23, 50);
        case.problem.set_reg(0.02);
        for precision in [Precision::Single, Precision::Double] {
            assert_close(&case.sweep(precision), &case.plain_column_sums(), 1e-5);
        }
        assert_close(&case.sweep_in_log_domain(), &case.plain_column_sums(), 1e-12);
    }

    #[test]
    fn a_build_under_screening_keeps_what_a_fresh_one_does() {
        let mut case = Case::line(AnyModel::BALANCED, 200);
        case.problem.set_reg(1e-4);
        case.sweep_in_log_domain();
        case.g.iter_mut().enumerate().for_each(|(j, g)| *g += 2e-4 * j as f64);
        let (screened, tiles) = (case.sweep_in_log_domain(), case.found.tiles);
        case.operator.invalidate();
        assert_eq!((screened, tiles), (case.sweep_in_log_domain(), case.found.tiles));
        assert!(tiles < 200 * 13 / 3);
    }
}
