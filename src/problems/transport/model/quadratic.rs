//! Balanced transport under the squared norm, whose plan is sparse.
//!
//! The penalty of a unit mass is written γ·½·stiffness·ΣP². The two factors are chosen so that γ is a
//! quarter of the largest slack f + g − C that an entry can have. It then measures the distance over
//! which a row's entries fade, as the entropy's γ does, and the same schedule serves both.

use super::interface::{Columns, Model, Regulariser, Support, add_columns};
use super::margins::Margins;
use super::optimality::{Optimality, Terms};
use crate::Method;
use crate::kernels::vector::{largest, map};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::side::Side;
use crate::problems::transport::tuning::preconditioner::FARTHEST_ENTRY;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quadratic {
    stiffness: f64,
}

impl Model for Quadratic {
    fn takes(&self, _: Method) -> bool {
        false
    }

    fn regulariser(&self) -> Regulariser {
        Regulariser::Quadratic { stiffness: self.stiffness }
    }

    fn normalise(&mut self, data: &ProblemData<'_>, reg: f64) -> f64 {
        let heaviest = |side: &Side<'_>| largest(data.cpu, side.shares());
        let (product, entry) =
            (reg * data.totals.mass, heaviest(&data.rows).min(heaviest(&data.columns)));
        let reg = (0.25 * entry * product).clamp(f64::MIN_POSITIVE, f64::MAX);
        self.stiffness = product / reg;
        reg
    }

    fn weight_term(&self, _: f64) -> f64 {
        0.0
    }

    /// A column's sum rises in proportion to its number of entries.
    fn adjust_step(
        &self,
        data: &ProblemData<'_>,
        support: Support<'_>,
        gradient: &[f64],
        step: &mut [f64],
        metric: &mut [f64],
    ) {
        let slope = 1.0 / self.stiffness;
        dispatch!(data.cpu, |simd| map(
            simd,
            [gradient, support.counts],
            [step, metric],
            inline!(|[gradient, count], _| {
                let metric = count.max(count.constant(1.0)) * slope;
                [gradient / metric, metric]
            })
        ));
    }

    fn c_transform(&self, columns: &Columns<'_>, index: usize, peak: f64) -> f64 {
        columns.point.reg * (self.stiffness * columns.margins.columns.values[index]).min(0.5) - peak
    }

    fn estimate(
        &self,
        data: &ProblemData<'_>,
        _: f64,
        _: &Margins<'_>,
        [bound, gap, residual]: [f64; 3],
    ) -> Optimality {
        let terms = Terms { cost: bound + gap, penalty: 0.0, bound, residual };
        Optimality::of(data.totals.mass, 0.0, terms)
    }

    fn has_kinks(&self) -> bool {
        true
    }

    fn column_curvature(
        &self,
        _: &ProblemData<'_>,
        columns: &Columns<'_>,
        index: usize,
        _: f64,
    ) -> (f64, f64) {
        (columns.support.counts[index] / self.stiffness, 0.0)
    }

    /// The kink of a column without entries is at its first.
    fn distances_to_kinks(
        &self,
        data: &ProblemData<'_>,
        columns: &Columns<'_>,
        floor: f64,
        distances: &mut [f64],
    ) {
        dispatch!(data.cpu, |simd| map(
            simd,
            [columns.support.tops, columns.margins.columns.values],
            [distances],
            inline!(|[top, b], _| {
                let zero = b.constant(0.0);
                let distance = (-top).max(zero).min(b.constant(FARTHEST_ENTRY));
                [distance.where_else(b.constant(floor).less(b), zero)]
            })
        ));
    }

    /// Nothing changes before that kink, so the step starts from there.
    fn confine(&self, data: &ProblemData<'_>, _: &[f64], distances: &[f64], step: &mut [f64]) {
        dispatch!(data.cpu, |simd| map(
            simd,
            [distances],
            [step],
            inline!(|[distance], [step]| [step + distance])
        ));
    }

    fn certify(
        &self,
        data: &ProblemData<'_>,
        _: f64,
        (g, sums): (&[f64], &[f64]),
        _: &mut Margins<'_>,
        terms: &mut Terms,
    ) -> Optimality {
        add_columns(data.columns.shares(), g, sums, terms);
        Optimality::of(data.totals.mass, 0.0, *terms)
    }

    fn potential_shifts(&self, _: &ProblemData<'_>, _: f64, _: &Margins<'_>) -> (f64, f64) {
        (0.0, 0.0)
    }

    fn weight_gradient(&self, _: f64, potential: Option<f64>) -> f64 {
        potential.unwrap_or(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::{Case, check_model};
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn the_dual_value_has_the_stated_gradient_and_bounds_the_objective() {
        check_model(Case::dense(AnyModel::Quadratic(Quadratic::default()), 7, 19));
    }

    #[test]
    fn the_two_factors_multiply_to_the_hosts() {
        let mut problem = Case::dense(AnyModel::Quadratic(Quadratic::default()), 7, 19).problem;
        problem.set_reg(3.0);
        let Regulariser::Quadratic { stiffness } = problem.model.regulariser() else { panic!() };
        assert!((problem.reg * stiffness / (3.0 * problem.totals.mass) - 1.0).abs() < 1e-15);
    }
}
