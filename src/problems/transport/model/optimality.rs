//! The objective, the bound, the gap and the residual of a plan.

use crate::solver::Run;
use libm::log;

/// Sums over a plan P of unit mass.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// ⟨C, P⟩.
    pub(crate) cost: f64,
    /// γ·Σ ω(P_ij).
    pub(crate) penalty: f64,
    /// The dual value.
    pub(crate) bound: f64,
    /// The ℓ₁ error of the margins.
    pub(crate) residual: f64,
}

/// How near a plan is to optimal, in the host's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Optimality {
    pub(crate) mass: f64,
    /// ⟨C, X⟩.
    pub(crate) cost: f64,
    pub(crate) objective: f64,
    pub(crate) bound: f64,
    pub(crate) gap: f64,
    /// What the gap is relative to: the sizes of the objective's terms, which cannot cancel.
    pub(crate) scale: f64,
    /// The ℓ₁ error of the margins, over the mass.
    pub(crate) residual: f64,
    /// The largest relative error of a margin, if the tolerance applies to that.
    pub(crate) each: Option<f64>,
}

impl Optimality {
    pub(crate) const UNKNOWN: Self = Self {
        mass: f64::NAN,
        cost: f64::NAN,
        objective: f64::NAN,
        bound: f64::NAN,
        gap: f64::NAN,
        scale: f64::NAN,
        residual: f64::NAN,
        each: None,
    };

    /// For the plan mass·P. An entropy of weight `reg` adds reg·mass·ln(mass) to both values.
    pub(crate) fn of(mass: f64, reg: f64, Terms { cost, penalty, bound, residual }: Terms) -> Self {
        Self {
            mass,
            cost: mass * cost,
            objective: mass * (cost + penalty + reg * log(mass)),
            bound: mass * (bound + reg * log(mass)),
            gap: mass * (cost + penalty - bound),
            scale: mass * (cost.abs() + penalty.abs() + reg),
            residual,
            each: None,
        }
    }

    /// The residual that the tolerance applies to.
    pub(crate) fn judged_residual(&self) -> f64 {
        self.each.filter(|_| !self.residual.is_nan()).unwrap_or(self.residual)
    }

    pub(crate) fn report(&self, run: &mut Run, certified: bool) {
        let progress = &mut run.progress;
        (progress.objective, progress.bound, progress.gap) = (self.objective, self.bound, self.gap);
        (progress.certified, progress.residual) = (certified, self.judged_residual());
        progress.gap_threshold = run.tolerance * self.scale;
    }
}
