//! The Gibbs kernel of a grid, which is never formed: a log-domain convolution along each axis.

use super::interface::{LogKernel, Operator, Pass, Precision, Sweep, Threshold};
use crate::kernels::convolution::Axis;
use crate::kernels::vector::map;
use crate::problems::transport::model::inverse;
use crate::problems::transport::problem::cost::{Cost, Kind, Outline};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::side::Side;
use crate::workspace::Arena;
use core::mem::swap;

/// Terms this far below their sum, as a power of e, do not reach its last bit.
const BELOW_ROUNDING: f64 = 44.0;

/// Whether a cost has several axes to separate. A single one is better served as points.
pub(super) fn serves(outline: Outline) -> bool {
    matches!(outline.kind, Kind::Grid { .. }) && outline.dimensions() > 1
}

pub(crate) struct Separable<'a> {
    kernel: Convolutions<'a>,
    /// All zero: the log domain needs no shift.
    shifts: &'a mut [f64],
    /// ln Σ_j exp((g_j − C_ij)/γ), and ln Σ_i exp((f_i − C_ij)/γ).
    log_row_sums: &'a mut [f64],
    log_column_sums: &'a mut [f64],
}

struct Convolutions<'a> {
    /// The logarithm of a vector by bin, and room for the next.
    logs: &'a mut [f64],
    spare: &'a mut [f64],
    axes: [Axis<'a>; 3],
    long_axes: usize,
    /// What each axis is prepared for: the cost of one step over γ, whether distances are squared,
    /// and whether terms are multiplied by their cost.
    prepared: [Option<(f64, bool, bool)>; 3],
}

impl<'a> Separable<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, outline: Outline) -> Self {
        let (cells, shape) = match outline.kind {
            Kind::Grid { shape } => (outline.columns, shape),
            _ => (0, [0; 3]),
        };
        let kernel = Convolutions {
            logs: arena.take(cells),
            spare: arena.take(cells),
            axes: shape.map(|length| Axis::carve(arena, length)),
            long_axes: outline.dimensions(),
            prepared: [None; 3],
        };
        let [shifts, log_row_sums, log_column_sums] = [(); 3].map(|()| arena.take(cells));
        Self { kernel, shifts, log_row_sums, log_column_sums }
    }
}

impl LogKernel for Convolutions<'_> {
    fn terms(&self) -> usize {
        self.long_axes
    }

    fn product(
        &mut self,
        (data, cost, reg): (&ProblemData<'_>, &Cost<'_>, f64),
        term: Option<usize>,
        from: (&Side<'_>, &dyn Fn(usize) -> f64),
        to: (&Side<'_>, &mut [f64]),
    ) {
        let Cost::Grid(grid) = cost else { return };
        from.0.scatter(self.logs, f64::NEG_INFINITY, from.1);
        for (k, axis) in (0..3).filter(|&axis| grid.shape[axis] > 1).enumerate() {
            let step = (grid.metric.term(grid.spacing[axis]) / reg).min(f64::MAX);
            let wanted = (step, grid.metric.term(2.0) > 2.0, term == Some(k));
            if self.prepared[axis].replace(wanted) != Some(wanted) {
                let penalty = |distance: usize| step * grid.metric.term(distance as f64);
                self.axes[axis].prepare(data.cpu, &penalty, wanted.2);
            }
            self.axes[axis].convolve(data.cpu, BELOW_ROUNDING, self.logs, self.spare);
            swap(&mut self.logs, &mut self.spare);
        }
        to.0.gather(self.logs, to.1);
    }
}

impl Operator for Separable<'_> {
    fn build(&mut self, _: &mut Pass<'_>, _: &mut Sweep<'_>, _: Threshold) {
        self.shifts.fill(0.0);
    }

    fn apply(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, _: Precision) {
        let (data, point, inverse_reg) = (pass.reader.data, pass.point, inverse(pass.point.reg));
        let (problem, rows, columns) =
            ((data, pass.reader.cost, point.reg), &data.rows, &data.columns);
        let g = |j: usize| point.base[j] * inverse_reg + point.offsets[j];
        self.kernel.product(problem, None, (columns, &g), (rows, self.log_row_sums));
        pass.model.fit_rows(data, point.reg, self.shifts, self.log_row_sums, &mut sweep.margins);
        let f = |i: usize| sweep.margins.rows.logs[i] - self.log_row_sums[i];
        self.kernel.product(problem, None, (rows, &f), (columns, self.log_column_sums));
        sweep.column_sums.fill(0.0);
        dispatch!(data.cpu, |simd| map(
            simd,
            [self.log_column_sums, point.base, point.offsets],
            [&mut sweep.column_sums[..columns.active()]],
            inline!(|[log, base, offset], _| [(base * inverse_reg + offset + log).exp()])
        ));
        sweep.sum_rows(pass, self.shifts, self.log_row_sums);
    }

    fn c_transform(
        &mut self,
        pass: &mut Pass<'_>,
        _: &Sweep<'_>,
        _: &dyn Fn(usize) -> bool,
        peaks: &mut [f64],
    ) {
        let logs = &self.log_column_sums[..pass.reader.data.columns.active()];
        peaks.iter_mut().zip(logs).for_each(|(peak, log)| *peak = log * pass.point.reg);
    }

    fn log_kernel(&mut self) -> Option<&mut dyn LogKernel> {
        Some(&mut self.kernel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, assert_close};
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn the_column_sums_are_those_of_the_whole_kernel_at_any_reg() {
        for reg in [10.0, 0.3, 1e-3] {
            let mut case = Case::grid(AnyModel::BALANCED, &[5, 1, 7]);
            case.problem.set_reg(reg);
            assert!(case.operator.log_kernel().is_some());
            assert_close(&case.sweep(Precision::Single), &case.plain_column_sums(), 1e-11);
        }
    }
}
