//! The residuals and the gap of a primal-dual point, on the program as posed.
//!
//! Each residual is tested twice. Unscaled, it is relative to 1 + the norm of its data, which is
//! the usual test. Scaled, it is relative to the norms of the point and the data, which does not
//! depend on units. A bound or a cost enters those norms only up to the size that the point uses,
//! so a huge one loosens no test.

use crate::methods::pdhg::program::{Program, clip, feasible_multiplier, scaled_norm};
use libm::sqrt;

/// A bound this many times beyond the scale of x does not enter the dual value. The reduced cost
/// that points at it counts as a residual instead, since the product would magnify its rounding.
const INFINITE_RATIO: f64 = 1e6;
/// The scale of the gap is at least this share of Σ |cⱼxⱼ|, in case those terms cancel.
const MIN_GAP_SCALE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Optimality {
    pub(super) objective: f64,
    pub(super) bound: f64,
    /// What the gap is relative to.
    pub(super) scale: f64,
    /// The relative violation of the rows.
    pub(super) infeasibility: f64,
    /// The largest of the primal and dual residuals and their relative effects on the objective.
    pub(super) residual: f64,
}

/// The least scaled bound and cost other than zero, which stand in for the size of a zero point.
#[derive(Clone, Copy, Default)]
pub(super) struct MinScales {
    bound: f64,
    cost: f64,
}

impl MinScales {
    pub(super) fn of(program: &Program<'_>) -> Self {
        Self {
            bound: program.scaled_bounds(0).reduce(f64::min).unwrap_or(1.0),
            cost: program.scaled_costs().reduce(f64::min).unwrap_or(1.0),
        }
    }
}

/// Squared norms of the violations and the data, of the primal or the dual constraints.
#[derive(Default)]
struct ResidualNorms {
    violation: f64,
    data: f64,
    scaled_violation: f64,
    scaled_data: f64,
    /// Σ violation × multiplier: the first-order effect of the violations on the objective.
    objective_error: f64,
}

impl ResidualNorms {
    fn add(&mut self, violation: f64, data: f64, scale: f64, multiplier: f64) {
        self.violation += violation * violation;
        self.data += data * data;
        self.scaled_violation += (violation * scale) * (violation * scale);
        self.scaled_data += (data * scale) * (data * scale);
        self.objective_error += violation * multiplier;
    }

    /// `size` is the scaled norm of the point that the constraints are on.
    fn relative(&self, size: f64) -> f64 {
        let usual = sqrt(self.violation) / (1.0 + sqrt(self.data));
        max_or_nan(usual, sqrt(self.scaled_violation) / (size + sqrt(self.scaled_data)))
    }
}

/// The larger, where NaN is the largest of all.
fn max_or_nan(first: f64, second: f64) -> f64 {
    if first > second || first.is_nan() { first } else { second }
}

/// The size of a row's bound, or zero if it is so far beyond the `activity` as to stand for infinity.
fn finite_size(bound: f64, activity: f64) -> f64 {
    if bound.abs() / INFINITE_RATIO <= activity.abs() { bound.abs() } else { 0.0 }
}

/// Measures (x, y), where x is within its bounds and y has feasible signs. It takes two products,
/// into `scratch`.
pub(super) fn measure_optimality(
    program: &mut Program<'_>,
    min_scales: MinScales,
    point: &[f64],
    scratch: &mut [f64],
) -> Optimality {
    let n = program.columns;
    let ((x, y), (aty, activity)) = (point.split_at(n), scratch.split_at_mut(n));
    program.map.multiply(x, activity);
    program.map.multiply_transposed(y, aty);
    let x_size = scaled_norm(x, program.scale) + min_scales.bound;
    let y_size = scaled_norm(y, &program.scale[n..]) + min_scales.cost;

    let (mut primal, mut dual) = (ResidualNorms::default(), ResidualNorms::default());
    let (mut objective, mut absolute_cost, mut bound) = (0.0, 0.0, 0.0);
    for (i, (&y, &activity)) in y.iter().zip(&*activity).enumerate() {
        let (lower, upper) = (program.lower[n + i], program.upper[n + i]);
        let nearest = clip(activity, lower, upper);
        let used = nearest.abs().min(finite_size(lower, nearest).max(finite_size(upper, nearest)));
        primal.add(activity - nearest, used, program.scale[n + i], y);
        if y != 0.0 {
            bound += y * if y > 0.0 { lower } else { upper };
        }
    }
    for (j, (&x, &aty)) in x.iter().zip(&*aty).enumerate() {
        let (lower, upper, cost) = (program.lower[j], program.upper[j], program.cost[j]);
        let mut reduced = feasible_multiplier(cost - aty, lower, upper);
        let active_bound = if reduced > 0.0 { lower } else { upper };
        if reduced != 0.0 && active_bound.abs() <= INFINITE_RATIO * x_size * program.scale[j] {
            bound += reduced * active_bound;
        } else {
            reduced = 0.0;
        }
        dual.add(cost - aty - reduced, (cost - reduced).abs().min(cost.abs()), program.scale[j], x);
        (objective, absolute_cost) = (objective + cost * x, absolute_cost + (cost * x).abs());
    }

    // The gap and the residuals' effect on the objective each get half of the tolerance.
    let unit = (absolute_cost + min_scales.bound * min_scales.cost).clamp(f64::MIN_POSITIVE, 1.0);
    // Σ |cⱼxⱼ| is capped by the scale of the data, since x may be far along a ray of zero cost.
    let terms = absolute_cost.min(1e3 * min_scales.bound * min_scales.cost);
    let scale = 0.5 * objective.abs().max(unit).max(MIN_GAP_SCALE * terms);
    let infeasibility = primal.relative(program.constrained_norm(x) + min_scales.bound);
    let objective_error =
        max_or_nan(primal.objective_error.abs(), dual.objective_error.abs()) / scale;
    let residual = max_or_nan(max_or_nan(infeasibility, dual.relative(y_size)), objective_error);
    Optimality { objective, bound, scale, infeasibility, residual }
}
