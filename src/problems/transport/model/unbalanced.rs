//! Unbalanced transport: the margins are free, and each pays ρ·KL(margin, weights).
//!
//! The dual is taken in its translation-invariant form, in which the mass and the constant between f
//! and g are at their best. With κ = ρ/(ρ + γ), row i then gets a share in proportion to
//! a_i^κ·s_i^(1−κ), and column j should get one in proportion to b_j·exp(−g_j/ρ).

use super::interface::{Columns, LEAST_SUM, Model, SweepTerms, add_columns, gibbs_c_transform};
use super::margins::{Margins, Point, inverse};
use super::optimality::{Optimality, Terms};
use crate::kernels::vector::map;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::settings::Rescale;
use crate::problems::transport::problem::side::Side;
use crate::problems::transport::problem::totals::Totals;
use crate::{Error, Method};
use libm::{exp, expm1, log};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Unbalanced {
    /// ρ.
    pub(super) relax: f64,
}

impl Unbalanced {
    /// The logarithm of the best mass, and the best constant to add to g.
    fn mass_and_shift(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        margins: &Margins<'_>,
    ) -> (f64, f64) {
        let (kappa, (a, b)) =
            (self.damping(reg), data.orient((data.totals.source, data.totals.target)));
        let (of_rows, of_columns) =
            (margins.rows.log_total + kappa * log(a), margins.columns.log_total + log(b));
        (
            (of_rows + kappa * of_columns) / (1.0 + kappa),
            self.relax * (of_columns - of_rows) / (1.0 + kappa),
        )
    }
}

impl Model for Unbalanced {
    fn takes(&self, method: Method) -> bool {
        method == Method::Sinkhorn
    }

    fn has_fixed_margins(&self) -> bool {
        false
    }

    fn settle(&self, totals: Totals, _: Rescale) -> Result<Totals, Error> {
        Ok(Totals { mass: 1.0, ..totals })
    }

    fn fit_rows(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        shifts: &[f64],
        log_sums: &[f64],
        margins: &mut Margins<'_>,
    ) {
        let (kappa, rest) = (self.damping(reg), 1.0 / (1.0 + self.relax / reg));
        let (count, inverse_reg) = (data.rows.active(), inverse(reg));
        dispatch!(data.cpu, |simd| map(
            simd,
            [data.rows.logs(), shifts, log_sums],
            [&mut margins.rows.logs[..count]],
            inline!(|[a, shift, sum], _| [a * kappa + (shift * inverse_reg + sum) * rest])
        ));
        margins.rows.normalise(data.cpu, count);
    }

    fn fit_columns(
        &self,
        data: &ProblemData<'_>,
        Point { reg, base, offsets }: Point<'_>,
        _: &[f64],
        _: f64,
        margins: &mut Margins<'_>,
    ) {
        let (count, inverse_relax) = (data.columns.active(), inverse(self.relax));
        dispatch!(data.cpu, |simd| map(
            simd,
            [data.columns.logs(), base, offsets],
            [&mut margins.columns.logs[..count]],
            inline!(|[b, base, offset], _| [b - (offset * reg + base) * inverse_relax])
        ));
        margins.columns.normalise(data.cpu, count);
    }

    fn damping(&self, reg: f64) -> f64 {
        1.0 / (1.0 + reg / self.relax)
    }

    fn c_transform(&self, columns: &Columns<'_>, index: usize, peak: f64) -> f64 {
        let now = columns.point.get(index);
        now + self.damping(columns.point.reg) * (gibbs_c_transform(columns, index, peak) - now)
    }

    /// The semi-dual falls as the best mass rises, so the method climbs −(γ + 2ρ)·ln(mass).
    fn dual_value(&self, reg: f64, margins: &Margins<'_>, terms: &SweepTerms) -> [f64; 3] {
        let (rows, columns, relax) =
            (margins.rows.log_total, margins.columns.log_total, self.relax);
        [
            -(1.0 + relax / reg) * rows - relax / reg * columns,
            (1.0 + relax / reg) * (1.0 + rows.abs() + columns.abs()),
            0.5 * relax * terms.divergence,
        ]
    }

    fn estimate(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        margins: &Margins<'_>,
        [_, gap, residual]: [f64; 3],
    ) -> Optimality {
        let mass = exp(self.mass_and_shift(data, reg, margins).0);
        let bound =
            self.relax * (data.totals.source + data.totals.target - 2.0 * mass) - reg * mass;
        let (gap, scale) = (mass * gap, bound.abs() + reg * mass);
        let objective = bound + gap;
        Optimality { mass, objective, bound, gap, scale, residual, ..Optimality::UNKNOWN }
    }

    fn shift_curvature(&self, reg: f64) -> f64 {
        2.0 * reg / self.relax
    }

    /// The rows and the mass are the best for the potentials, so the gap is ρ·KL(c, w) exactly.
    fn certify(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        (g, sums): (&[f64], &[f64]),
        margins: &mut Margins<'_>,
        terms: &mut Terms,
    ) -> Optimality {
        self.fit_columns(data, Point { reg: 0.0, base: g, offsets: sums }, sums, 0.0, margins);
        add_columns(margins.columns.values, g, sums, terms);
        let (a, b) = data.orient((data.totals.source, data.totals.target));
        let (log_mass, relax) = (self.mass_and_shift(data, reg, margins).0, self.relax);
        let missed = |side: &Side<'_>, total: f64, log_share: &dyn Fn(usize) -> f64| {
            let (log_ratio, given) = (log_mass - log(total), side.logs().iter().enumerate());
            let each = given.map(|(index, &given)| divergence(log_share(index) + log_ratio, given));
            total * each.fold(side.isolated, |sum, term| sum + term)
        };
        let of_margins = missed(&data.rows, a, &|index| margins.rows.logs[index])
            + missed(&data.columns, b, &|index| log(sums[index]));
        let pairs = sums.iter().zip(&*margins.columns.logs);
        let unmet: f64 = pairs.map(|(&sum, &wanted)| divergence(log(sum), wanted)).sum();
        let mass = exp(log_mass);
        let objective =
            mass * (terms.cost + terms.penalty + reg * (log_mass - 1.0)) + relax * of_margins;
        Optimality {
            mass,
            cost: mass * terms.cost,
            objective,
            bound: objective - mass * relax * unmet,
            gap: mass * relax * unmet,
            scale: mass * (terms.cost.abs() + terms.penalty.abs() + reg) + relax * of_margins,
            residual: terms.residual,
            each: None,
        }
    }

    fn certify_empty(&self, data: &ProblemData<'_>) -> Optimality {
        let objective = self.relax * (data.totals.source + data.totals.target);
        Optimality { objective, bound: objective, scale: objective, ..Optimality::default() }
    }

    /// A column matters as long as it may hold the mass of the lightest bin of either side.
    fn least_sum(&self, data: &ProblemData<'_>, reg: f64, margins: &Margins<'_>) -> f64 {
        let (row, column) = (data.rows.lightest(data.cpu), data.columns.lightest(data.cpu));
        let (a, b) = data.orient((data.totals.source, data.totals.target));
        let mass = exp(self.mass_and_shift(data, reg, margins).0);
        LEAST_SUM * ((a * row).min(b * column) / mass).min(column).max(1e-290)
    }

    fn potential_shifts(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        margins: &Margins<'_>,
    ) -> (f64, f64) {
        let (log_mass, shift) = self.mass_and_shift(data, reg, margins);
        (reg * log_mass - shift, shift)
    }

    fn weight_gradient(&self, _: f64, potential: Option<f64>) -> f64 {
        potential.map_or(self.relax, |potential| -self.relax * expm1(-potential / self.relax))
    }
}

/// x ln(x/p) − x + p from the two logarithms, without cancellation when x is near p.
fn divergence(log_x: f64, log_p: f64) -> f64 {
    let (ratio, x) = (log_x - log_p, exp(log_x));
    match x {
        0.0 => exp(log_p),
        _ if ratio.abs() < 1.0 => x * (ratio + expm1(-ratio)),
        _ => x * (ratio - 1.0) + exp(log_p),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, check_model};
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn the_dual_value_has_the_stated_gradient_and_bounds_the_objective() {
        check_model(Case::dense(AnyModel::Unbalanced(Unbalanced { relax: 0.4 }), 7, 19));
    }

    #[test]
    fn the_divergence_keeps_its_digits_near_zero() {
        // At x = p·e^r it is p·r²/2 to first order.
        assert!((divergence(1e-6, 0.0) / 5e-13 - 1.0).abs() < 1e-5);
        assert_eq!(divergence(f64::NEG_INFINITY, 0.0), 1.0);
    }
}
