//! The potentials as a host sees them, and the gradient of the optimal objective in the weights. By
//! the envelope theorem that needs the potentials alone.

use super::dual::DualPlan;
use crate::problems::transport::model::{Problem, Regulariser};
use crate::problems::transport::problem::cost::Cost;
use crate::problems::transport::problem::side::Side;
use libm::{exp, log};

/// One of the two sides, as the host sees them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Source,
    Target,
}

/// The potentials of an evaluated plan, by the host's sides and bins.
#[derive(Clone, Copy)]
pub(crate) struct HostPotentials<'b> {
    pub(crate) problem: &'b Problem<'b>,
    pub(crate) cost: &'b Cost<'b>,
    pub(crate) plan: &'b DualPlan<'b>,
    /// Bins with less than this share of the mass may have poor potentials.
    pub(crate) least_resolved: f64,
}

impl HostPotentials<'_> {
    /// Writes f and g at the host's mass, with −∞ at inactive bins.
    pub(crate) fn write(&self, f: &mut [f64], g: &mut [f64]) {
        let Self { problem, plan, .. } = *self;
        let (of_rows, of_columns) = problem.orient((&mut *f, &mut *g));
        if problem.has_no_pair {
            return [of_rows, of_columns].into_iter().for_each(|all| all.fill(f64::NEG_INFINITY));
        }
        let shifts = problem.model.potential_shifts(problem, plan.reg, &plan.margins);
        let (row, column) = (
            |i| plan.row_potential(problem, i) + shifts.0,
            |j| plan.column_potential(problem, j) + shifts.1,
        );
        problem.rows.scatter(of_rows, f64::NEG_INFINITY, row);
        problem.columns.scatter(of_columns, f64::NEG_INFINITY, column);
        if problem.model.has_caps() {
            let top = largest(g);
            f.iter_mut().for_each(|f| *f += top);
            g.iter_mut().for_each(|g| *g -= top);
        }
    }

    /// Writes the gradient in the weights, with NaN where a potential may be poor.
    pub(crate) fn write_gradients(&self, source: &mut [f64], target: &mut [f64]) {
        self.write(source, target);
        let (problem, totals) = (self.problem, self.problem.totals);
        let top = if problem.model.has_caps() { largest(source) } else { 0.0 };
        for (end, gradient, top, other_total) in
            [(End::Source, source, top, totals.target), (End::Target, target, 0.0, totals.source)]
        {
            // Weight that is added opposite a side with some finds a pair, unless all are forbidden.
            let has_pairs = !problem.has_no_pair || (totals.is_empty() && other_total > 0.0);
            for (bin, slope) in gradient.iter_mut().enumerate() {
                let is_paired = has_pairs && !self.side(end).is_isolated(bin);
                *slope = match problem.model.regulariser() {
                    Regulariser::Quadratic { .. } if self.has_no_entry(end, bin) => {
                        self.least_net_cost(end, bin)
                    }
                    Regulariser::Entropy if self.is_unresolved(end, bin) => f64::NAN,
                    _ => problem
                        .model
                        .weight_gradient(problem.reg, is_paired.then_some(*slope - top)),
                };
            }
        }
    }

    /// For a balanced Gibbs plan of unit mass: a bin's potential less γ·ln(its share). That is the
    /// soft c-transform of the other side's, which stays finite as the share goes to zero.
    pub(crate) fn soft_transform(&self, end: End, bin: usize) -> f64 {
        let Self { problem, plan, .. } = *self;
        match self.side(end).index_of(bin) {
            _ if self.is_unresolved(end, bin) => f64::NAN,
            Some(i) if self.is_row(end) => {
                plan.row_potential(problem, i) - plan.reg * problem.rows.logs()[i]
            }
            Some(j) if plan.column_sums[j] > 0.5 * problem.columns.shares()[j] => {
                plan.column_potential(problem, j) - plan.reg * log(plan.column_sums[j])
            }
            _ => {
                let least = self.least_net_cost(end, bin);
                let terms = self.net_costs(end, bin).map(|net| exp((least - net) / plan.reg));
                if least.is_finite() { least - plan.reg * log(terms.sum()) } else { least }
            }
        }
    }

    fn is_row(&self, end: End) -> bool {
        (end == End::Source) != self.problem.transposed
    }

    fn side(&self, end: End) -> &Side<'_> {
        if self.is_row(end) { &self.problem.rows } else { &self.problem.columns }
    }

    fn is_unresolved(&self, end: End, bin: usize) -> bool {
        let (side, margins) = (self.side(end), &self.plan.margins);
        // A relaxed margin can be far below its weight. One below a cap leaves its potential at a bound.
        let shares = match (self.problem.model.has_caps(), self.is_row(end)) {
            (true, _) => side.shares(),
            (false, true) => &*margins.rows.values,
            (false, false) => &*margins.columns.values,
        };
        side.index_of(bin).is_some_and(|index| shares[index] < self.least_resolved)
    }

    fn has_no_entry(&self, end: End, bin: usize) -> bool {
        let index = self.side(end).index_of(bin);
        index.is_none_or(|index| !self.is_row(end) && self.plan.column_sums[index] == 0.0)
    }

    /// C less the other side's potential, at each active bin of that side. This is slow.
    fn net_costs(&self, end: End, bin: usize) -> impl Iterator<Item = f64> + Clone {
        let (Self { problem, cost, plan, .. }, is_row) = (*self, self.is_row(end));
        let others = if is_row { &problem.columns } else { &problem.rows };
        (0..others.active()).map(move |k| match is_row {
            true => cost.entry(bin, others.bin(k)) - plan.column_potential(problem, k),
            false => cost.entry(others.bin(k), bin) - plan.row_potential(problem, k),
        })
    }

    fn least_net_cost(&self, end: End, bin: usize) -> f64 {
        self.net_costs(end, bin).fold(f64::INFINITY, f64::min)
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}
