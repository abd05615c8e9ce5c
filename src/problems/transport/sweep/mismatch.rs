//! How the column sums of a sweep differ from the wanted ones.

use super::Sweep;
use super::potentials::Potentials;
use crate::Criterion;
use crate::kernels::vector::{map, map_sum};
use crate::problems::transport::certificate::figures::Figures;
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::{Posed, inverse};
use crate::workspace::Arena;

/// A column with less than this share of what it wants calls for feeding, which then serves all
/// those below the second share.
const STARVED: f64 = 1e-5;
const HUNGRY: f64 = 1e-2;

pub(crate) struct Mismatch<'a> {
    /// What the columns want less what they get: the gradient of the dual.
    pub(crate) gradient: &'a mut [f64],
    /// Sinkhorn's step, such as ln(b/c). An accelerator overwrites it with its own.
    pub(crate) step: &'a mut [f64],
    /// The gradient over Sinkhorn's step, which lies between b and c.
    pub(crate) metric: &'a mut [f64],
    pub(crate) residual: f64,
    /// The dual value over γ, to within `noise`.
    pub(crate) value: f64,
    pub(crate) noise: f64,
}

impl<'a> Mismatch<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let (gradient, step) = (arena.take(columns), arena.take(columns));
        Self { gradient, step, metric: arena.take(columns), residual: 0.0, value: 0.0, noise: 0.0 }
    }

    /// Compares the margins, with `floor` added to both so that lighter columns stay put, and
    /// estimates the figures.
    pub(crate) fn find(
        &mut self,
        posed: &Posed<'_>,
        at: &Potentials<'_>,
        sweep: &mut Sweep<'_>,
        floor: f64,
        precise: bool,
    ) -> Figures {
        let (live, reg, kappa) = (posed.columns.live(), at.reg, posed.model().damping(at.reg));
        sweep.margins.fit_columns(posed, at.point(), sweep.column_sums, floor);
        let inputs = [
            &*sweep.margins.columns.values,
            posed.columns.shares(),
            sweep.column_sums,
            sweep.defects.values,
            at.base,
            at.offsets,
        ];
        let [residual, lack, slack, level, size, spread, defect] =
            dispatch!(posed.cpu, |simd| map_sum(
                simd,
                inputs,
                [&mut self.gradient[..live], self.step, self.metric],
                inline!(|[wanted, b, c, defect, base, offset], _| {
                    let (lack, g) = (wanted - c, offset * reg + base);
                    let step = ((wanted + floor) / (c.abs() + floor)).ln();
                    let metric = (wanted + floor)
                        .where_else(step.abs().less(b.constant(1e-4)), (lack / step).abs());
                    (
                        [lack, step * kappa, metric * (1.0 / kappa)],
                        [
                            lack.abs(),
                            lack,
                            g * (b - c),
                            g * b,
                            g.abs() * wanted,
                            lack * step,
                            defect * offset,
                        ],
                    )
                })
            ));
        let mut magnitude = sweep.magnitude + size / reg;
        let (value, gap) = match posed.model() {
            Model::Partial(_) => (sweep.value + level / reg, -slack),
            Model::Unbalanced(relax) => {
                let (rows, columns) =
                    (sweep.margins.rows.log_total, sweep.margins.columns.log_total);
                magnitude = (1.0 + relax / reg) * (1.0 + rows.abs() + columns.abs());
                (-(1.0 + relax / reg) * rows - relax / reg * columns, 0.5 * relax * spread)
            }
            _ => (sweep.value + level / reg, level * lack - slack),
        };
        if posed.model() == Model::Quadratic {
            self.follow_counts(posed, sweep);
        }
        let in_f32 = !precise && !posed.separates() && posed.model() != Model::Quadratic;
        (self.residual, self.value) = (residual, value - defect);
        self.noise = if in_f32 { 2e-7 } else { 1e-13 } + 8e-15 * magnitude;
        let each = (posed.criterion == Criterion::Each).then(|| {
            let (light, columns) = (1e-6 / live as f64, sweep.margins.columns.values.iter());
            let errors =
                columns.zip(&self.gradient[..live]).map(|(b, lack)| lack.abs() / (b + light));
            errors.fold(0.0, f64::max)
        });
        Figures {
            each,
            ..Figures::estimate(posed, reg, &sweep.margins, reg * self.value, gap, residual)
        }
    }

    /// Under the squared norm a column's sum rises with its number of entries.
    fn follow_counts(&mut self, posed: &Posed<'_>, sweep: &Sweep<'_>) {
        let (outputs, softness) =
            ([&mut self.step[..posed.columns.live()], self.metric], 1.0 / posed.stiffness);
        dispatch!(posed.cpu, |simd| map(
            simd,
            [self.gradient, sweep.counts],
            outputs,
            inline!(|[lack, count], _| {
                let metric = count.max(count.constant(1.0)) * softness;
                [lack / metric, metric]
            })
        ));
    }

    /// Whether a column gets so little that sweeps could not fill it without leaving the kernel's
    /// range.
    pub(crate) fn starves(posed: &Posed<'_>, sweep: &Sweep<'_>, negligible: f64) -> bool {
        let columns =
            sweep.margins.columns.values[..posed.columns.live()].iter().zip(&*sweep.column_sums);
        columns.fold(false, |any, (&wanted, &sum)| any | (sum + negligible < STARVED * wanted))
    }

    /// Whether feeding serves a column.
    pub(crate) fn is_hungry(&self, sweep_sum: f64, rank: usize) -> bool {
        sweep_sum < HUNGRY * (sweep_sum + self.gradient[rank])
    }

    /// Raises the potential of each hungry column until one row nearly fills it.
    pub(crate) fn feed(&self, posed: &Posed<'_>, at: &mut Potentials<'_>, sweep: &Sweep<'_>) {
        let (reg, columns) = (at.reg, &sweep.margins.columns);
        for rank in
            (0..posed.columns.live()).filter(|&rank| self.is_hungry(sweep.column_sums[rank], rank))
        {
            let (now, peak) = (at.get(rank), sweep.peaks[rank]);
            let fed = match posed.model() {
                Model::Quadratic => reg * (posed.stiffness * columns.values[rank]).min(0.5) - peak,
                _ => reg * (columns.logs[rank] - 1.0) - peak,
            };
            let fed = match posed.model() {
                Model::Partial(_) => fed.min(0.0),
                Model::Unbalanced(_) => now + posed.model().damping(reg) * (fed - now),
                _ => fed,
            };
            if fed > now && (fed * inverse(reg)).is_finite() {
                (at.base[rank], at.offsets[rank]) = (fed, 0.0);
            }
        }
    }
}
