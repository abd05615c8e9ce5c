//! Morozov's discrepancy principle: a search over ln λ for the weight at which a penalised fit has
//! ‖r‖ = ε, the noise level. Each trial is a fit, and a step is one of its steps.
//!
//! ‖r(λ)‖ grows with λ, and ψ(λ) = ω + (‖r‖² − ε²)/(2λ) peaks where ‖r‖ = ε.

use crate::Status;
use crate::kernels::vector::sum;
use crate::methods::squares::dual::driver::DualDriver;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use core::f64::consts::LN_10;
use libm::{exp, log, sqrt};

/// Golden-section search probes at this fraction of the longer subinterval.
const GOLDEN: f64 = 0.381_966_011_250_105;
/// Below this width ψ is too flat to compare, and bisection takes over.
const BISECTION_WIDTH: f64 = 1e-3;
/// The range of ln(λ/λ₀), for the first weight λ₀. Each decade down is harder than the last.
const SEARCH_RANGE: core::ops::Range<f64> = -8.5 * LN_10..40.0 * LN_10;

/// An interval around the peak of ψ, and the best point within it.
#[derive(Clone, Copy)]
struct GoldenSection {
    ends: [f64; 2],
    best: Option<(f64, f64)>,
}

impl GoldenSection {
    /// Takes ψ at a point, and gives the next point unless the interval is narrow.
    fn narrow(&mut self, point: f64, value: f64) -> Option<f64> {
        let (best, worse) = match self.best {
            Some(best) if best.1 >= value => (best, Some(point)),
            old => ((point, value), old.map(|old| old.0)),
        };
        self.best = Some(best);
        if let Some(worse) = worse {
            self.ends[usize::from(worse > best.0)] = worse;
        }
        let [low, high] = self.ends;
        let far = if high - best.0 > best.0 - low { high } else { low };
        (high - low > BISECTION_WIDTH).then_some(best.0 + GOLDEN * (far - best.0))
    }
}

pub(crate) struct DiscrepancySearch<'a> {
    inner: DualDriver<'a>,
    /// Whether golden section has yet to finish.
    is_in_golden_phase: bool,
    is_golden: bool,
    section: Option<GoldenSection>,
    /// The nearest trials whose misfit was below and above the noise.
    bracket: [Option<f64>; 2],
    /// The first `trial`.
    first: f64,
    /// The logarithm of the factor on the penalty.
    trial: f64,
    /// The trial that the next step opens.
    next: Option<f64>,
}

impl<'a> DiscrepancySearch<'a> {
    pub(crate) fn new(inner: DualDriver<'a>, is_golden: bool) -> Self {
        let (section, bracket) = (None, [None; 2]);
        Self {
            inner,
            is_in_golden_phase: false,
            is_golden,
            section,
            bracket,
            first: 0.0,
            trial: 0.0,
            next: None,
        }
    }

    /// The next trial, given ψ of the last one and whether its ‖r‖ was above ε.
    fn propose(&mut self, is_above: bool, psi: f64) -> f64 {
        let nearer = if is_above { f64::min } else { f64::max };
        let end = &mut self.bracket[usize::from(is_above)];
        *end = Some(nearer(end.unwrap_or(self.trial), self.trial));
        let [Some(low), Some(high)] = self.bracket else {
            return self.trial + if is_above { -LN_10 } else { LN_10 };
        };
        let golden = match &mut self.section {
            _ if !self.is_in_golden_phase => None,
            Some(section) => section.narrow(self.trial, psi),
            None => {
                self.section = Some(GoldenSection { ends: [low, high], best: None });
                Some(low + GOLDEN * (high - low))
            }
        };
        self.is_in_golden_phase = golden.is_some();
        golden.unwrap_or(0.5 * (low + high))
    }
}

impl Fitter for DiscrepancySearch<'_> {
    /// A search always starts afresh, from the mean curvature of the dual.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: Start) -> Measurement {
        let mut exact = fit.with_penalty(fit.penalty);
        exact.noise = Some(0.0);
        self.inner.restart(&mut exact, Start::Cold);
        let mean = sum(fit.design.cpu, self.inner.metric()) / fit.b.len() as f64;
        self.first = log(mean / fit.penalty.strength());
        (self.trial, self.next) = (f64::INFINITY, Some(self.first));
        (self.is_in_golden_phase, self.section, self.bracket) = (self.is_golden, None, [None; 2]);
        self.measure(fit)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let (noise, is_first_step) = (fit.noise.unwrap_or_default(), self.next.is_some());
        self.trial = self.next.take().unwrap_or(self.trial);
        let mut trial = fit.with_penalty(fit.penalty.scaled(exp(self.trial)));
        let outcome = match is_first_step {
            true => StepOutcome::measured(self.inner.restart(&mut trial, Start::Current), true),
            false => self.inner.step(&mut trial),
        };
        let (y, lambda) = (self.inner.multipliers(), trial.penalty.strength());
        let psi = -self.inner.dual.value(&trial, y) - 0.5 * noise * noise / lambda;
        let measurement = self.inner.dual.measurement(fit, y);
        if self.inner.dual.proves_infeasible(fit, y) {
            return StepOutcome { status: Status::Infeasible, measurement: Some(measurement) };
        }
        // The trial's residual is within ‖∇F‖ of its final one, which may settle the sign early.
        let excess = sqrt(2.0 * measurement.misfit) - noise;
        let error_bound = sqrt(2.0 * outcome.measurement.unwrap_or_default().gap);
        let needs_value = self.is_in_golden_phase && self.section.is_some();
        let is_settled =
            if needs_value { error_bound <= 1e-6 * noise } else { error_bound < excess.abs() };
        if is_settled || outcome.status != Status::Running {
            self.next = Some(self.propose(excess > 0.0, psi));
        }
        let is_new_trial =
            |next: f64| next != self.trial && SEARCH_RANGE.contains(&(next - self.first));
        StepOutcome::measured(measurement, self.next.is_none_or(is_new_trial))
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        self.inner.dual.measurement(fit, self.inner.multipliers())
    }

    fn multipliers(&self) -> &[f64] {
        self.inner.multipliers()
    }

    fn penalty_factor(&self) -> f64 {
        exp(self.trial)
    }
}
