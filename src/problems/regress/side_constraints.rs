//! A few side constraints Cx ≤ d, by the ellipsoid method on their multipliers ν.
//!
//! P + ⟨ν, Cx⟩ is the elastic net with the prior p − Cᵀν/λ₂, so each ν takes one fit. A step is one
//! of that fit's steps.

use crate::Status;
use crate::kernels::vector::{dot, largest, smallest};
use crate::methods::ellipsoid::Ellipsoid;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::penalty::Penalty;
use crate::workspace::Arena;
use libm::sqrt;

/// After the radius has grown this often, the constraints are taken to be infeasible.
const MOST_GROWTHS: u32 = 60;

pub(crate) struct SideConstraints<'a, F> {
    inner: F,
    ellipsoid: Ellipsoid<'a>,
    /// p − Cᵀν/λ₂.
    prior: &'a mut [f64],
    /// Cx − d.
    excess: &'a mut [f64],
    /// ‖Cᵢ‖. The search is within Σ (‖Cᵢ‖νᵢ)² ≤ radius².
    row_norms: &'a mut [f64],
    /// The largest |xⱼ| of the fit without constraints.
    extent: f64,
    /// Zero until that fit is done.
    radius: f64,
    growths: u32,
    cuts: usize,
    /// The best lower bound so far.
    bound: f64,
    /// The best value of the Lagrangian at the end of a fit.
    best: f64,
    /// Whether the fit is done, so that the next step starts with a cut.
    is_cut_due: bool,
    measurement: Measurement,
}

impl<'a, F: Fitter> SideConstraints<'a, F> {
    pub(crate) fn carve(inner: F, arena: &mut Arena<'a>, count: usize, columns: usize) -> Self {
        Self {
            inner,
            ellipsoid: Ellipsoid::carve(arena, count),
            prior: arena.take(columns),
            excess: arena.take(count),
            row_norms: arena.take(count),
            extent: 0.0,
            radius: 0.0,
            growths: 0,
            cuts: 0,
            bound: 0.0,
            best: 0.0,
            is_cut_due: false,
            measurement: Measurement::default(),
        }
    }

    /// Runs `work` on the fit with the shifted prior.
    fn shifted<T>(
        &mut self,
        fit: &mut Fit<'_, '_>,
        work: impl FnOnce(&mut F, &mut Fit<'_, '_>) -> T,
    ) -> T {
        let tolerance = accuracy(fit);
        let mut shifted = fit.with_penalty(Penalty { prior: self.prior, ..fit.penalty });
        shifted.tolerance = tolerance;
        work(&mut self.inner, &mut shifted)
    }

    /// Turns the measurement of that fit into one of the constrained problem.
    fn conclude(&mut self, fit: &Fit<'_, '_>, inner: &Measurement) {
        let (cpu, Some((matrix, limits))) = (fit.design.cpu, fit.sides) else { return };
        matrix.multiply(cpu, fit.x, self.excess);
        self.excess.iter_mut().zip(limits).for_each(|(excess, limit)| *excess -= limit);
        let objective = inner.misfit + fit.penalty.value(fit.x);
        let value = objective + dot(cpu, self.ellipsoid.centre, self.excess);
        self.bound = self.bound.max(value - inner.gap);
        if self.radius == 0.0 {
            self.extent = largest(cpu, fit.x).max(-smallest(cpu, fit.x));
        }
        let relative =
            |i: usize| self.excess[i] / (limits[i].abs() + self.row_norms[i] * self.extent);
        let residual = (0..limits.len()).map(relative).fold(0.0, f64::max);
        self.measurement = Measurement {
            objective,
            gap: objective - self.bound,
            residual,
            scale: objective,
            ..*inner
        };
        self.is_cut_due = inner.gap <= accuracy(fit) * objective;
    }

    /// Moves to the next ν. Returns false if there is none to try.
    fn cut(&mut self, fit: &Fit<'_, '_>) -> bool {
        let (nu, row_norms, length) = (&*self.ellipsoid.centre, &*self.row_norms, self.length());
        let value = self.measurement.objective + dot(fit.design.cpu, nu, self.excess);
        // Where the constraints leave no interior, the best ν fill a ray. So the radius only grows
        // if the supergradient points outwards.
        let violations =
            self.excess.iter().zip(row_norms).map(|(excess, size)| excess.max(0.0) / size);
        let violation = sqrt(violations.map(|each| each * each).sum());
        let gains =
            value > self.best && dot(fit.design.cpu, nu, self.excess) > 0.5 * violation * length;
        if self.radius == 0.0 || gains && length > 0.5 * self.radius {
            // No smaller multiplier can move x as far as a constraint is violated.
            let least = self.excess.iter().zip(row_norms).map(|(excess, size)| excess / size);
            self.radius = 4.0 * self.radius.max(fit.penalty.l2 * least.fold(0.0, f64::max));
            self.ellipsoid.reset(|i| self.radius / row_norms[i]);
            (self.growths, self.cuts, self.best) = (self.growths + 1, 0, value);
            return self.growths <= MOST_GROWTHS;
        }
        (self.best, self.cuts) = (self.best.max(value), self.cuts + 1);
        let most = 100 * (row_norms.len() + 1) * (row_norms.len() + 1);
        let can_continue = self.ellipsoid.ascend(self.excess) > 0.0 && self.cuts <= most;
        // Along such a ray nothing else would ever cut the ellipsoid.
        for _ in 0..most {
            if self.length() <= self.radius {
                break;
            }
            let inwards = self.ellipsoid.centre.iter().zip(&*self.row_norms);
            self.excess
                .iter_mut()
                .zip(inwards)
                .for_each(|(to, (nu, size))| *to = -nu * size * size);
            self.ellipsoid.ascend(self.excess);
        }
        can_continue
    }

    /// √Σ (‖Cᵢ‖νᵢ)².
    fn length(&self) -> f64 {
        let entries =
            self.ellipsoid.centre.iter().zip(&*self.row_norms).map(|(nu, size)| nu * size);
        sqrt(entries.map(|entry| entry * entry).sum())
    }

    fn open_fit(&mut self, fit: &mut Fit<'_, '_>, start: Start) {
        let Some((matrix, _)) = fit.sides else { return };
        matrix.transposed().multiply(fit.design.cpu, self.ellipsoid.centre, self.prior);
        for (to, p) in self.prior.iter_mut().zip(fit.penalty.prior) {
            *to = p - *to / fit.penalty.l2;
        }
        let inner = self.shifted(fit, |inner, fit| inner.restart(fit, start));
        self.conclude(fit, &inner);
    }
}

/// The relative gap of each fit. The error of a cut is about its square root.
fn accuracy(fit: &Fit<'_, '_>) -> f64 {
    (1e-4 * fit.target_tolerance() * fit.target_tolerance()).max(1e-22)
}

impl<F: Fitter> Fitter for SideConstraints<'_, F> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement {
        for (i, size) in self.row_norms.iter_mut().enumerate() {
            let entries = (0..fit.x.len()).map(|j| fit.sides.map_or(0.0, |(c, _)| c.get(i, j)));
            let length = sqrt(entries.map(|entry| entry * entry).sum());
            *size = if length > 0.0 { length } else { 1.0 };
        }
        self.ellipsoid.reset(|_| 0.0);
        (self.radius, self.growths, self.bound) = (0.0, 0, 0.0);
        self.open_fit(fit, start);
        self.measurement
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let can_continue = !self.is_cut_due || self.cut(fit);
        if self.is_cut_due {
            self.open_fit(fit, Start::Current);
        } else {
            let outcome = self.shifted(fit, |inner, fit| inner.step(fit));
            self.conclude(fit, &outcome.measurement.unwrap_or_default());
            self.is_cut_due |= outcome.status != Status::Running;
        }
        StepOutcome::measured(
            self.measurement,
            can_continue && self.measurement.objective.is_finite(),
        )
    }

    fn measure(&mut self, _: &mut Fit<'_, '_>) -> Measurement {
        self.measurement
    }

    fn multipliers(&self) -> &[f64] {
        self.ellipsoid.centre
    }
}
