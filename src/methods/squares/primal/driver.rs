//! Drives a method that moves x itself, and certifies x by its duality gap.

use super::method::{Iterate, PrimalMethod};
use super::unpenalised::{Certifier, CertifierCapacity, estimate};
use crate::kernels::vector::dot;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::monitor::ConvergenceMonitor;
use crate::workspace::Arena;

pub(crate) struct PrimalDriver<'a, M> {
    method: M,
    r: &'a mut [f64],
    w: &'a mut [f64],
    monitor: ConvergenceMonitor,
    certifier: Certifier<'a>,
}

impl<'a, M: PrimalMethod> PrimalDriver<'a, M> {
    pub(crate) fn carve(
        method: M,
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        capacity: CertifierCapacity,
    ) -> Self {
        let (r, w) = (arena.take(rows), arena.take(columns));
        Self {
            method,
            r,
            w,
            monitor: ConvergenceMonitor::START,
            certifier: Certifier::carve(arena, capacity),
        }
    }

    /// Forms r and w. Without a penalty, the gap that this returns is only an estimate.
    pub(super) fn evaluate(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        fit.design.residual(fit.x, fit.b, self.r);
        fit.design.transposed(self.r, self.w);
        let misfit = 0.5 * dot(fit.design.cpu, self.r, self.r);
        if fit.penalty.is_absent() {
            return estimate(fit, self.w, misfit);
        }
        let [penalty, gap] = M::gap(&fit.penalty, fit.x, self.w, misfit);
        Measurement::penalised(fit, misfit, penalty, gap)
    }

    /// Replaces the estimated gap of the last evaluation, if it is one, by a proved gap.
    fn certify(&self, fit: &Fit<'_, '_>, measurement: Measurement) -> Measurement {
        if fit.penalty.is_absent() {
            self.certifier.certify(fit, measurement, self.w)
        } else {
            measurement
        }
    }

    /// Ends a step with the last evaluation. `steps` is the count so far.
    pub(super) fn conclude(
        &mut self,
        fit: &Fit<'_, '_>,
        measurement: Measurement,
        is_improving: bool,
        steps: u64,
    ) -> StepOutcome {
        if !fit.penalty.is_absent() {
            return StepOutcome::measured(measurement, is_improving);
        }
        self.certifier.after_measurement(
            fit,
            measurement,
            self.w,
            is_improving,
            steps > M::PATIENCE,
        )
    }

    /// Whether the steps go to the search for a dual point, and not to the method.
    pub(super) fn is_certifying(&self) -> bool {
        self.certifier.measurement_if_paused().is_some()
    }
}

impl<M: PrimalMethod> Fitter for PrimalDriver<'_, M> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Measurement {
        fit.design.prepare();
        if start == Start::Cold {
            fit.x.copy_from_slice(fit.penalty.prior);
        }
        M::clip(&fit.penalty, fit.x);
        self.certifier.restart(fit);
        let measurement = self.evaluate(fit);
        self.monitor = ConvergenceMonitor::START;
        self.method.restart(fit, &Iterate { measurement, r: self.r, w: self.w });
        self.certify(fit, measurement)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        if self.is_certifying() {
            return self.certifier.step(fit, &mut self.method, self.r, self.w);
        }
        let moved = self.method.step(fit);
        self.monitor.steps += 1;
        if moved && !self.monitor.steps.is_multiple_of(M::PERIOD) {
            return StepOutcome::UNMEASURED;
        }
        let measurement = self.evaluate(fit);
        self.method.after_measurement(fit, &Iterate { measurement, r: self.r, w: self.w });
        let is_improving =
            self.monitor.is_improving(&measurement, measurement.objective, M::PATIENCE) && moved;
        self.conclude(fit, measurement, is_improving, self.monitor.steps)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        self.certifier.measurement_if_paused().unwrap_or_else(|| {
            let measurement = self.evaluate(fit);
            self.certify(fit, measurement)
        })
    }
}
