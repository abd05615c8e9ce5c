//! What is proved of the plan that is handed back: its residual and its gap, from an exact pass.

mod feasibility;

pub(super) use feasibility::{Feasibility, Witness};

use super::model::{Optimality, Problem, Terms, inverse};
use super::operator::LogKernel;
use super::plan::DualPlan;
use super::problem::reader::CostReader;
use crate::Criterion;
use crate::shard::Packer;
use crate::workspace::Arena;

pub(crate) struct Certificate<'a> {
    pub(crate) plan: DualPlan<'a>,
    pub(crate) terms: Terms,
    pub(crate) optimality: Optimality,
}

/// The relative error of a column sum, and so the error of its potential over γ, that is let stand
/// when the tolerance applies to the total.
pub(crate) fn potential_accuracy(tolerance: f64) -> f64 {
    (10.0 * libm::sqrt(tolerance)).min(0.5)
}

impl<'a> Certificate<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let plan = DualPlan::carve(arena, rows, columns);
        Self { plan, terms: Terms::default(), optimality: Optimality::default() }
    }

    /// The part of a measurement that reads the rows, once the plan has its point.
    pub(crate) fn pass(&mut self, mut reader: CostReader<'_>, kernel: Option<&mut dyn LogKernel>) {
        self.terms = self.plan.evaluate(&mut reader, kernel);
    }

    /// What a pass adds up over the shards.
    pub(crate) fn pack(&mut self, problem: &Problem<'_>, packer: &mut Packer<'_>) {
        let Terms { cost, penalty, bound, residual } = &mut self.terms;
        packer.slice(&mut self.plan.column_sums[..problem.columns.active()]);
        [cost, penalty, bound, residual].into_iter().for_each(|term| packer.value(term));
    }

    /// The rest of the measurement. `buffer` is as long as the columns.
    pub(crate) fn conclude(&mut self, problem: &Problem<'_>, buffer: &mut [f64]) {
        if problem.has_no_pair {
            self.optimality = problem.model.certify_empty(problem);
            return;
        }
        let (plan, g) = (&mut self.plan, &mut buffer[..problem.columns.active()]);
        g.iter_mut().enumerate().for_each(|(j, g)| *g = plan.column_potential(problem, j));
        let columns = (&*g, &plan.column_sums[..g.len()]);
        self.optimality =
            problem.model.certify(problem, plan.reg, columns, &mut plan.margins, &mut self.terms);
        plan.mass = self.optimality.mass;
        if plan.rounding > 0.0 {
            self.optimality.gap +=
                (plan.rounding * self.optimality.scale).copysign(self.optimality.gap);
        }
        if problem.criterion == Criterion::Each {
            self.optimality.each = Some(self.column_errors(problem, 0.0).0);
        }
    }

    /// The largest relative error of a column sum, and the ℓ₁ error of those above `accuracy`.
    pub(crate) fn column_errors(&self, problem: &Problem<'_>, accuracy: f64) -> (f64, f64) {
        let (plan, columns) = (&self.plan, 0..problem.columns.active());
        let g = |j| plan.column_potential(problem, j);
        let top = problem.model.has_caps().then(|| columns.clone().map(g).fold(f64::MIN, f64::max));
        let (mut worst, mut total) = (0.0_f64, 0.0);
        for j in columns {
            let sum = plan.column_sums[j] + plan.least_sum;
            let mut wanted = plan.margins.columns.values[j] + plan.least_sum;
            // Complementary slackness: a column below its cap has the largest potential.
            if let Some(top) = top.filter(|_| sum < wanted) {
                wanted = wanted.min(sum * libm::exp((top - g(j)) * inverse(plan.reg)));
            }
            let error = (sum - wanted).abs();
            worst = worst.max(error / wanted);
            total += if error > accuracy * wanted { error } else { 0.0 };
        }
        (worst, total)
    }

    /// The share of the mass below which a bin's potential may be off by more than
    /// [`potential_accuracy`]: the columns that miss it could move that much of such a bin.
    pub(crate) fn least_resolved(&self, problem: &Problem<'_>, tolerance: f64) -> f64 {
        let accuracy = potential_accuracy(tolerance);
        self.column_errors(problem, accuracy).1 / accuracy
    }
}
