//! Drives FPDGM, STM or PDASTM, and keeps the mean plan that they hand back.

mod oracle;

use super::certificate::Certificate;
use super::certificate::figures::{Figures, Terms};
use super::posed::{Posed, Scratch, inverse};
use super::scaling::Outcome;
use crate::kernels::vector::map_sum;
use crate::methods::dual::{Smoothness, Told};
use crate::methods::published::Published;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Method, Options};
use oracle::Oracle;

pub(super) struct Averaging<'a> {
    method: Published<'a>,
    named: Method,
    lipschitz: Option<f64>,
    oracle: Oracle<'a>,
    /// x̂, by rank.
    mean: &'a mut [f64],
    steps: u64,
    next_check: u64,
}

impl<'a> Averaging<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        rows: usize,
        columns: usize,
        method: Published<'a>,
        options: &Options,
    ) -> Self {
        let oracle = Oracle::carve(arena, rows, columns);
        Self {
            method,
            named: options.method,
            lipschitz: options.lipschitz,
            oracle,
            mean: arena.take_table(rows, columns),
            steps: 0,
            next_check: 0,
        }
    }

    /// Starts from the potentials that `exact` has measured, or from λ = 0.
    pub(super) fn start(&mut self, posed: &Posed<'_>, exact: Option<&Certificate<'_>>) {
        let multipliers = self.method.multipliers_mut();
        multipliers.fill(0.0);
        if let Some(exact) = exact {
            let f = (0..posed.rows.live()).map(|rank| exact.row_potential(posed, rank));
            let g = (0..posed.columns.live()).map(|rank| exact.column_potential(posed, rank));
            // The multiplier of a cap is not negative, and the simplex takes care of the mass.
            let is_capped = !posed.model().is_balanced();
            let top = |most: f64, potential: f64| if is_capped { most.max(potential) } else { 0.0 };
            let tops = (f.clone().fold(f64::MIN, top), g.clone().fold(f64::MIN, top));
            let potentials = f.map(|f| f - tops.0).chain(g.map(|g| g - tops.1));
            for (multiplier, potential) in multipliers.iter_mut().zip(potentials) {
                *multiplier = if potential.is_finite() { -potential } else { 0.0 };
            }
        }
        let fixed_step = matches!(self.named, Method::Fpdgm | Method::Stm);
        let bound = self.lipschitz.filter(|_| fixed_step).unwrap_or(2.0 * inverse(posed.reg));
        self.method.restart(Smoothness { bound, guess: self.lipschitz.unwrap_or(1.0) });
        self.oracle.forget();
        (self.steps, self.next_check) = (0, 0);
    }

    /// g of a rank.
    pub(super) fn potential(&self, posed: &Posed<'_>, rank: usize) -> f64 {
        -self.method.estimate().multipliers[posed.rows.live() + rank]
    }

    /// Whether there is a mean plan yet.
    pub(super) fn has_mean(&self) -> bool {
        self.steps > 0
    }

    /// Answers one request.
    pub(super) fn step(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        exact: &mut Certificate<'_>,
        run: &mut Run,
    ) -> Outcome {
        run.progress.evaluations += 1;
        let ask = self.method.ask();
        let value = self.oracle.evaluate(posed, scratch, ask.point, ask.gradient);
        let weight = match self.method.tell(value) {
            Told::Again => return Outcome::Continue,
            Told::Stalled => return Outcome::Stalled,
            Told::Step { weight } => weight,
        };
        self.oracle.blend(posed, scratch, weight, self.mean);
        self.steps += 1;
        run.progress.steps += 1;

        let estimate = self.method.estimate();
        let residual = estimate.gradient.iter().map(|&slack| violation(posed, slack)).sum();
        let (bound, gap) = (-estimate.dual_value, estimate.objective + estimate.dual_value);
        Figures::estimate(posed, posed.reg, &exact.margins, bound, gap, residual)
            .report(run, false);
        if residual <= run.tolerance && self.steps >= self.next_check {
            self.next_check = self.steps + 1 + self.steps / 32;
            self.measure(posed, scratch, exact);
            exact.figures.report(run, true);
            if run.is_converged() {
                return Outcome::Converged;
            }
        }
        if self.steps.is_power_of_two() && self.steps >= 16 {
            Outcome::Doubt
        } else {
            Outcome::Continue
        }
    }

    /// Measures the mean plan. The bound is that of η's column potentials with the best row
    /// potentials for them, which is at least −φ(η).
    pub(super) fn measure(
        &self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        exact: &mut Certificate<'_>,
    ) {
        let (cpu, live) = (posed.cpu, posed.columns.live());
        exact.set_point(posed, 0.0, &|rank| (self.potential(posed, rank), 0.0));
        exact.measure(posed, scratch);
        if !self.has_mean() {
            return;
        }
        let mut terms = Terms { bound: exact.terms.bound, ..Terms::default() };
        let mut worst = 0.0_f64;
        let lack = &mut scratch.entries[..live];
        lack.copy_from_slice(posed.columns.shares());
        for (rank, (row, share)) in
            self.mean.chunks_exact(live).zip(posed.rows.shares()).enumerate()
        {
            let cost = posed.live_row(rank, scratch.cost);
            let [sum, spent, information] = dispatch!(cpu, |simd| map_sum(
                simd,
                [row, cost],
                [lack],
                inline!(|[x, cost], [lack]| {
                    let (zero, used) = (x.constant(0.0), x.constant(0.0).less(x));
                    (
                        [lack - x],
                        [x, (x * cost).where_else(used, zero), (x * x.ln()).where_else(used, zero)],
                    )
                })
            ));
            terms.residual += violation(posed, share - sum);
            worst = worst.max(violation(posed, share - sum) / share);
            terms.cost += spent;
            terms.penalty += posed.reg * information;
        }
        terms.residual += lack.iter().map(|&slack| violation(posed, slack)).sum::<f64>();
        (exact.terms, exact.figures) = (terms, Figures::of(posed, posed.reg, terms));
        let of_columns = lack.iter().zip(posed.columns.shares());
        let worst =
            of_columns.fold(worst, |worst, (&slack, b)| worst.max(violation(posed, slack) / b));
        exact.figures.each = (posed.criterion == crate::Criterion::Each).then_some(worst);
    }

    /// A live row of the mean plan, by rank and of unit mass.
    pub(super) fn mean_row(&self, posed: &Posed<'_>, rank: usize) -> &[f64] {
        &self.mean[rank * posed.columns.live()..][..posed.columns.live()]
    }
}

/// How far a sum that lies `slack` below its weight is from what the model allows.
fn violation(posed: &Posed<'_>, slack: f64) -> f64 {
    if slack > 0.0 && !posed.model().is_balanced() { 0.0 } else { slack.abs() }
}
