//! What the gap and the residuals of a host-defined problem are relative to.

use super::description::Custom;
use crate::methods::cones::Violation;
use crate::methods::dual::Accuracy;

/// A value at λ = 0 below this share of its fallback counts as zero.
const NEGLIGIBLE: f64 = 1e-9;

/// The host's own scales, completed by the values at λ = 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    objective: Option<f64>,
    equalities: Option<f64>,
    inequalities: Option<f64>,
    /// |f(x(0))|.
    first_objective: f64,
}

impl Scales {
    pub(super) fn given(problem: &Custom<'_>) -> Self {
        Self {
            objective: problem.objective_scale,
            equalities: problem.equality_scale,
            inequalities: problem.inequality_scale,
            first_objective: 0.0,
        }
    }

    /// Whether the host left no scale to be measured.
    pub(super) fn are_known(&self, has_equalities: bool, has_inequalities: bool) -> bool {
        self.objective.is_some()
            && (self.equalities.is_some() || !has_equalities)
            && (self.inequalities.is_some() || !has_inequalities)
    }

    /// Takes φ(0), which is −f(x(0)), and the violation of x(0). A kind of constraint that x(0)
    /// meets borrows the scale of the other.
    pub(super) fn complete(&mut self, value: f64, violation: Violation) {
        let worst = violation.equalities.max(violation.inequalities);
        let scale = |own: f64| if own > NEGLIGIBLE * worst { own } else { worst };
        let usable = |scale: f64| (scale > 0.0 && scale.is_finite()).then_some(scale);
        self.first_objective = value.abs();
        self.equalities = self.equalities.or(usable(scale(violation.equalities)));
        self.inequalities = self.inequalities.or(usable(scale(violation.inequalities)));
    }

    /// The scale of the gap. Where f(x(0)) vanishes, as for a distance, the dual value stands in.
    pub(super) fn objective(&self, bound: f64) -> f64 {
        let (first, bound) = (self.first_objective, bound.abs());
        self.objective.unwrap_or(if first <= NEGLIGIBLE * bound { bound } else { first })
    }

    pub(super) fn residual(&self, violation: Violation) -> f64 {
        let equalities = violation.equalities / self.equalities.unwrap_or(1.0);
        let inequalities = violation.inequalities / self.inequalities.unwrap_or(1.0);
        if equalities > inequalities || equalities.is_nan() { equalities } else { inequalities }
    }

    pub(super) fn accuracy(&self, tolerance: f64, bound: f64) -> Accuracy {
        Accuracy::relative(tolerance, self.objective(bound), self.equalities.unwrap_or(1.0))
    }
}
