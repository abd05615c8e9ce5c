//! Partial transport: the weights are caps on the margins, and a given mass is moved.
//!
//! Row i gets min(a_i, t·s_i), where t makes the total 1 and γ·ln t is the multiplier of the mass.
//! The potentials have g ≤ 0. Column j should get b_j, or what it would get at g_j = 0 if that is less.

use super::interface::{Columns, Model, SweepTerms, gibbs_c_transform};
use super::margins::{Margins, Point, inverse};
use super::optimality::{Optimality, Terms};
use crate::kernels::vector::{fold_largest, largest, map, map_sum, sum};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::settings::Rescale;
use crate::problems::transport::problem::totals::Totals;
use crate::problems::transport::tuning::preconditioner::BOUND_SHIFT;
use crate::{Error, Method};
use libm::log;

/// Bounds the work of the search for t, which ends much sooner.
const MOST_TRIALS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Partial {
    pub(super) mass: f64,
}

impl Model for Partial {
    fn takes(&self, method: Method) -> bool {
        matches!(method, Method::Sinkhorn | Method::Fpdgm | Method::Stm | Method::Pdastm)
    }

    fn has_fixed_margins(&self) -> bool {
        false
    }

    fn has_caps(&self) -> bool {
        true
    }

    fn settle(&self, totals: Totals, _: Rescale) -> Result<Totals, Error> {
        totals.partial(self.mass)
    }

    /// Finds level = γ·ln t by Newton's method on the total, which is concave in t. A bracket guards
    /// it, since the rows may lie any number of decades apart.
    fn fit_rows(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        shifts: &[f64],
        log_sums: &[f64],
        margins: &mut Margins<'_>,
    ) {
        let (cpu, caps, inverse_reg) = (data.cpu, data.rows.shares(), inverse(reg));
        let inputs = [caps, data.rows.logs(), shifts, log_sums];
        let (values, logs) =
            (&mut margins.rows.values[..caps.len()], &mut margins.rows.logs[..caps.len()]);
        // Below `low` the total is short, and at `high` every row is full.
        let most = dispatch!(cpu, |simd| fold_largest(
            simd,
            inputs,
            inline!(|[_, _, shift, sum]| sum * reg + shift)
        ));
        let mut high = dispatch!(cpu, |simd| fold_largest(
            simd,
            inputs,
            inline!(|[_, cap, shift, sum]| (cap - sum) * reg - shift)
        ));
        let mut low = -most - reg * log(caps.len() as f64);
        if sum(cpu, caps) <= 1.0 + 1e-15 {
            values.copy_from_slice(caps);
            logs.copy_from_slice(data.rows.logs());
            margins.mass_multiplier = high;
            return;
        }

        let (mut level, mut stride, mut factor) =
            (margins.mass_multiplier.min(high).max(low), reg, 1.0);
        for trial in 1..=MOST_TRIALS {
            let [full, open] = dispatch!(cpu, |simd| map_sum(
                simd,
                inputs,
                [&mut *values, &mut *logs],
                inline!(|[cap, log_cap, shift, sum], _| {
                    let (zero, log) = (cap.constant(0.0), (shift + level) * inverse_reg + sum);
                    let (open, share) = (log.less(log_cap), log.min(log_cap).exp_flushed());
                    (
                        [share.where_else(open, cap), log.min(log_cap)],
                        [zero.where_else(open, cap), share.where_else(open, zero)],
                    )
                })
            ));
            factor = (1.0 - full) / open;
            if (full + open - 1.0).abs() <= 1e-15 {
                break;
            }
            let (newton, is_short) = (reg * log((1.0 - full) / open), full + open < 1.0);
            *(if is_short { &mut low } else { &mut high }) = level;
            stride *= 2.0;
            let outward = if is_short { level + stride } else { level - stride };
            let tries = [level + newton, outward, 0.5 * (low + high)];
            let inside = tries
                .into_iter()
                .skip(usize::from(trial % 4 == 0 || trial > 40 && trial % 2 == 0))
                .find(|&next| low < next && next < high);
            match inside {
                Some(next) if level + newton != level && trial < MOST_TRIALS => level = next,
                _ => break,
            }
        }
        // What rounding of the level leaves over goes to the rows that are not full.
        let factor = if (factor - 1.0).abs() < 1e-6 { factor } else { 1.0 };
        for ((value, log_value), &cap) in values.iter_mut().zip(logs).zip(caps) {
            if *value < cap {
                (*value, *log_value) = (cap.min(*value * factor), *log_value + (factor - 1.0));
            }
        }
        margins.mass_multiplier = level + reg * (factor - 1.0);
    }

    fn fit_columns(
        &self,
        data: &ProblemData<'_>,
        Point { reg, base, offsets }: Point<'_>,
        sums: &[f64],
        floor: f64,
        margins: &mut Margins<'_>,
    ) {
        let (caps, inverse_reg) = (data.columns.shares(), inverse(reg));
        dispatch!(data.cpu, |simd| map(
            simd,
            [caps, sums, base, offsets],
            [&mut margins.columns.values[..caps.len()]],
            inline!(|[cap, c, base, offset], _| {
                let rise = (-(base * inverse_reg + offset)).min(cap.constant(600.0)).exp_flushed();
                [cap.min(c.abs() * rise + (rise - 1.0).abs() * floor)]
            })
        ));
    }

    fn weight_term(&self, _: f64) -> f64 {
        0.0
    }

    fn c_transform(&self, columns: &Columns<'_>, index: usize, peak: f64) -> f64 {
        gibbs_c_transform(columns, index, peak).min(0.0)
    }

    fn dual_value(&self, reg: f64, _: &Margins<'_>, terms: &SweepTerms) -> [f64; 3] {
        [terms.of_rows + terms.of_columns / reg, terms.magnitude, -terms.complementarity]
    }

    fn estimate(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        _: &Margins<'_>,
        [bound, gap, residual]: [f64; 3],
    ) -> Optimality {
        let terms = Terms { cost: bound + gap, penalty: 0.0, bound, residual };
        Optimality::of(data.totals.mass, reg, terms)
    }

    fn has_kinks(&self) -> bool {
        true
    }

    /// A full row keeps its sum, and any other follows its columns.
    fn row_damping(&self, _: f64, surplus: f64, smoothing: f64) -> f64 {
        1.0 - smoothing / (smoothing + surplus.max(0.0))
    }

    /// A column at or near its bound is held there by a diagonal term.
    fn column_curvature(
        &self,
        data: &ProblemData<'_>,
        columns: &Columns<'_>,
        index: usize,
        smoothing: f64,
    ) -> (f64, f64) {
        let is_full = columns.margins.columns.values[index] >= data.columns.shares()[index];
        let depth = (columns.point.get(index) / columns.point.reg).min(0.0);
        (columns.sums[index], if is_full { smoothing / (smoothing - depth) } else { BOUND_SHIFT })
    }

    fn distances_to_kinks(
        &self,
        data: &ProblemData<'_>,
        columns: &Columns<'_>,
        _: f64,
        distances: &mut [f64],
    ) {
        let inverse_reg = inverse(columns.point.reg);
        dispatch!(data.cpu, |simd| map(
            simd,
            [columns.point.base, columns.point.offsets],
            [distances],
            inline!(|[base, offset], _| [-(base * inverse_reg + offset)])
        ));
    }

    /// A column that should not be full goes straight to g = 0, and no other goes past it.
    fn confine(&self, data: &ProblemData<'_>, wanted: &[f64], distances: &[f64], step: &mut [f64]) {
        dispatch!(data.cpu, |simd| map(
            simd,
            [distances, wanted, data.columns.shares()],
            [step],
            inline!(|[distance, wanted, cap], [step]| {
                [distance.where_else(wanted.less(cap), step.min(distance))]
            })
        ));
    }

    fn certify(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        (g, sums): (&[f64], &[f64]),
        margins: &mut Margins<'_>,
        terms: &mut Terms,
    ) -> Optimality {
        // The bound needs g ≤ 0, so its largest entry moves into the multiplier of the mass.
        let top = largest(data.cpu, g);
        for ((&cap, &sum), g) in data.columns.shares().iter().zip(sums).zip(g) {
            terms.residual += if sum < cap { 0.0 } else { sum - cap };
            terms.bound += cap * (g - top);
        }
        terms.residual += (sum(data.cpu, &margins.rows.values[..data.rows.active()]) - 1.0).abs();
        terms.bound += top;
        Optimality::of(data.totals.mass, reg, *terms)
    }

    fn weight_gradient(&self, _: f64, potential: Option<f64>) -> f64 {
        potential.unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, check_model, leak};
    use crate::problems::transport::model::AnyModel;

    fn case() -> Case {
        Case::dense(AnyModel::Partial(Partial { mass: 0.6 }), 7, 19)
    }

    #[test]
    fn the_dual_value_has_the_stated_gradient_and_bounds_the_objective() {
        check_model(case());
    }

    #[test]
    fn rows_that_lie_hundreds_of_decades_apart_share_a_unit_mass() {
        let (case, mut margins) = (case(), Margins::carve(&mut leak(), 7, 19));
        let log_sums = [0.0, -900.0, 300.0, -5.0, -2000.0, 1.0, -901.0];
        case.problem.model.fit_rows(&case.problem, 0.1, &[0.0; 7], &log_sums, &mut margins);
        assert!((margins.rows.values.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        for (i, &cap) in case.problem.rows.shares().iter().enumerate() {
            let uncapped = (margins.mass_multiplier / 0.1 + log_sums[i]).exp();
            assert!((margins.rows.values[i] - cap.min(uncapped)).abs() < 1e-12);
        }
    }
}
