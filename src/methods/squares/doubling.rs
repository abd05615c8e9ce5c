//! R-doubling: FISTA on P + (μ/2)‖x − p‖², with μ = ε/ρ² for a guess ρ of ‖x* − p‖ that doubles.
//!
//! A stage ends when its own gap is ε/2. Only the gap of P itself ends the solve.

use super::fista::Fista;
use super::fit::{Figures, Fit, Fitter, Start, Stepped, Watch};
use super::penalty::Penalty;
use super::primal::Primal;

pub(crate) struct Doubling<'a> {
    inner: Primal<'a, Fista<'a>>,
    radius: f64,
    /// ε, as of the start of the stage.
    target: f64,
    watch: Watch,
}

impl<'a> Doubling<'a> {
    pub(crate) fn new(inner: Primal<'a, Fista<'a>>) -> Self {
        Self { inner, radius: 1.0, target: 0.0, watch: Watch::START }
    }

    fn regularised<'p>(&self, penalty: Penalty<'p>) -> Penalty<'p> {
        Penalty { l2: penalty.l2 + self.target / (self.radius * self.radius), ..penalty }
    }

    fn open_stage(&mut self, fit: &mut Fit<'_, '_>, radius: f64, figures: &Figures) {
        (self.radius, self.target) = (radius, figures.threshold(fit.aim()));
        self.inner.restart(&mut fit.with(self.regularised(fit.penalty)), Start::Live);
    }
}

impl Fitter for Doubling<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Figures {
        let figures = self.inner.restart(fit, start);
        self.watch = Watch::START;
        self.open_stage(fit, 1.0, &figures);
        figures
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Stepped {
        if self.inner.is_proving() {
            return self.inner.step(fit);
        }
        let stepped = self.inner.step(&mut fit.with(self.regularised(fit.penalty)));
        self.watch.steps += 1;
        let Some(inner) = stepped.figures else { return stepped };
        let figures = self.inner.evaluate(fit);
        let has_hope = self.watch.has_hope(&figures, figures.objective, 2000);
        let concluded = self.inner.conclude(fit, figures, has_hope, self.watch.steps);
        let is_over = inner.gap <= 0.5 * self.target || stepped.status != crate::Status::Running;
        if is_over && !self.inner.is_proving() {
            self.open_stage(fit, 2.0 * self.radius, &figures);
        }
        concluded
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Figures {
        self.inner.measure(fit)
    }
}
