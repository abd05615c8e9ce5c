//! The figures of a plan, in the host's units.

use crate::problems::transport::posed::Posed;
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::side::Side;
use crate::problems::transport::sweep::margins::Margins;
use crate::solver::Run;
use libm::{exp, expm1, log};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Figures {
    pub(crate) mass: f64,
    /// ⟨C, X⟩.
    pub(crate) cost: f64,
    pub(crate) objective: f64,
    pub(crate) bound: f64,
    pub(crate) gap: f64,
    /// What the gap is relative to: the sizes of the objective's terms, which cannot cancel.
    pub(crate) scale: f64,
    pub(crate) residual: f64,
    /// The largest relative error of a margin, if the tolerance applies to that.
    pub(crate) each: Option<f64>,
}

/// Sums over a plan P of unit mass.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// ⟨C, P⟩.
    pub(crate) cost: f64,
    /// γ Σ P ln P, or the squared norm's term.
    pub(crate) penalty: f64,
    pub(crate) bound: f64,
    pub(crate) residual: f64,
}

impl Figures {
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

    /// For a model whose mass is given.
    pub(crate) fn of(
        posed: &Posed<'_>,
        reg: f64,
        Terms { cost, penalty, bound, residual }: Terms,
    ) -> Self {
        let (mass, reg) =
            (posed.totals.mass, if posed.model() == Model::Quadratic { 0.0 } else { reg });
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

    /// For the unbalanced model, whose plan has these `margins` and column `sums` by rank. Its rows
    /// and its mass are the best for the potentials, so the gap is ρ·KL(sums, wanted) exactly.
    pub(crate) fn unbalanced(
        posed: &Posed<'_>,
        relax: f64,
        terms: Terms,
        margins: &Margins<'_>,
        sums: &[f64],
    ) -> Self {
        let (reg, (a, b)) = (posed.reg, posed.orient((posed.totals.source, posed.totals.target)));
        let log_mass = margins.mass_and_lift(posed, reg, relax).0;
        let missed = |side: &Side<'_>, total: f64, log_share: &dyn Fn(usize) -> f64| {
            let (over, given) = (log_mass - log(total), side.logs().iter().enumerate());
            total
                * given.fold(side.stranded, |sum, (rank, &given)| {
                    sum + divergence(log_share(rank) + over, given)
                })
        };
        let of_margins = missed(&posed.rows, a, &|rank| margins.rows.logs[rank])
            + missed(&posed.columns, b, &|rank| log(sums[rank]));
        let unmet: f64 = sums
            .iter()
            .zip(&*margins.columns.logs)
            .map(|(&sum, &wanted)| divergence(log(sum), wanted))
            .sum();
        let mass = exp(log_mass);
        let objective =
            mass * (terms.cost + terms.penalty + reg * (log_mass - 1.0)) + relax * of_margins;
        Self {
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

    /// When every pair is forbidden.
    pub(crate) fn of_nothing(posed: &Posed<'_>) -> Self {
        let Model::Unbalanced(relax) = posed.model() else {
            return Self { residual: f64::from(posed.totals.mass > 0.0), ..Self::default() };
        };
        let objective = relax * (posed.totals.source + posed.totals.target);
        Self { objective, bound: objective, scale: objective, ..Self::default() }
    }

    /// From what a sweep knows: the dual value and the gap of a unit mass.
    pub(crate) fn estimate(
        posed: &Posed<'_>,
        reg: f64,
        margins: &Margins<'_>,
        bound: f64,
        gap: f64,
        residual: f64,
    ) -> Self {
        let Model::Unbalanced(relax) = posed.model() else {
            // The plan's entropy is at least that of either margin.
            let entropy = posed.rows.entropy.max(posed.columns.entropy);
            let penalty = if posed.model() == Model::Balanced { -reg * entropy } else { 0.0 };
            return Self::of(
                posed,
                reg,
                Terms { cost: bound + gap - penalty, penalty, bound, residual },
            );
        };
        let mass = exp(margins.mass_and_lift(posed, reg, relax).0);
        let bound = relax * (posed.totals.source + posed.totals.target - 2.0 * mass) - reg * mass;
        let (gap, scale) = (mass * gap, bound.abs() + reg * mass);
        Self {
            mass,
            cost: f64::NAN,
            objective: bound + gap,
            bound,
            gap,
            scale,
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

/// x ln(x/p) − x + p from the two logarithms, without cancellation when x is near p.
fn divergence(log_x: f64, log_p: f64) -> f64 {
    let (ratio, x) = (log_x - log_p, exp(log_x));
    match x {
        0.0 => exp(log_p),
        _ if ratio.abs() < 1.0 => x * (ratio + expm1(-ratio)),
        _ => x * (ratio - 1.0) + exp(log_p),
    }
}
