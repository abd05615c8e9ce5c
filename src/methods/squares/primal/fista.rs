//! FISTA (Beck and Teboulle 2009), with an adaptive step and the gradient restart of O'Donoghue
//! and Candès.

use super::composite_fgm::MOST_TRIALS;
use super::method::{Iterate, PrimalMethod};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot};
use crate::methods::squares::fit::Fit;
use crate::workspace::Arena;

pub(crate) struct Fista<'a> {
    pub(crate) y: &'a mut [f64],
    z: &'a mut [f64],
    w: &'a mut [f64],
    /// The residuals of x and y, which are updated by linearity.
    pub(crate) r_x: &'a mut [f64],
    pub(crate) r_y: &'a mut [f64],
    /// A(z − y).
    pub(crate) change: &'a mut [f64],
    /// The host's Lipschitz constant.
    given_lipschitz: Option<f64>,
    lipschitz: f64,
    /// The steps since the last restart.
    steps_since_restart: f64,
}

impl<'a> Fista<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        given_lipschitz: Option<f64>,
    ) -> Self {
        let [y, z, w] = [(); 3].map(|()| arena.take(columns));
        let [r_x, r_y, change] = [(); 3].map(|()| arena.take(rows));
        Self {
            y,
            z,
            w,
            r_x,
            r_y,
            change,
            given_lipschitz,
            lipschitz: 1.0,
            steps_since_restart: 0.0,
        }
    }

    /// Starts from x, given its residual and the largest ‖aⱼ‖².
    pub(crate) fn start_at(&mut self, x: &[f64], r: &[f64], largest_norm: f64) {
        self.y.copy_from_slice(x);
        self.r_x.copy_from_slice(r);
        self.r_y.copy_from_slice(r);
        self.lipschitz =
            self.given_lipschitz.unwrap_or(if largest_norm > 0.0 { largest_norm } else { 1.0 });
        self.steps_since_restart = 0.0;
    }

    /// Takes the gradient at y, and lets the first trial have a smaller L than the last step's.
    pub(crate) fn open_step(&mut self, fit: &mut Fit<'_, '_>) {
        fit.design.transposed(self.r_y, self.w);
        self.lipschitz = (0.45 * self.lipschitz).max(1e-280);
    }

    /// Doubles L, and writes z − y to `z` and its product to `change`. Returns ‖z − y‖².
    pub(crate) fn propose(&mut self, fit: &mut Fit<'_, '_>) -> f64 {
        let cpu = fit.design.cpu;
        self.lipschitz *= 2.0;
        fit.penalty.elastic_net_step(self.y, self.w, self.lipschitz, self.z);
        axpy(cpu, -1.0, self.y, self.z);
        fit.design.multiply(self.z, self.change);
        dot(cpu, self.z, self.z)
    }

    /// Whether ‖A(z − y)‖² ≤ L‖z − y‖².
    pub(crate) fn accepts(&self, cpu: Cpu, squared_length: f64) -> bool {
        let allowed = self.lipschitz * squared_length;
        allowed.is_finite() && dot(cpu, self.change, self.change) <= allowed
    }

    /// ⟨z − y, z − x⟩, which is negative when the momentum should restart.
    pub(crate) fn restart_test(&self, x: &[f64]) -> f64 {
        let moves = self.z.iter().zip(&*self.y).zip(x);
        moves.map(|((change, y), x)| change * (y + change - x)).sum()
    }

    /// Moves x to z, and extrapolates y.
    pub(crate) fn advance(&mut self, x: &mut [f64], restart_test: f64) {
        self.steps_since_restart =
            if restart_test < 0.0 { 0.0 } else { self.steps_since_restart + 1.0 };
        let beta = (self.steps_since_restart - 1.0).max(0.0) / (self.steps_since_restart + 2.0);
        extrapolate(beta, self.z, x, self.y);
        extrapolate(beta, self.change, self.r_x, self.r_y);
    }
}

/// With z = y + change: y ← z + β(z − x), and x ← z.
fn extrapolate(beta: f64, change: &[f64], x: &mut [f64], y: &mut [f64]) {
    for ((x, y), change) in x.iter_mut().zip(y).zip(change) {
        let z = *y + change;
        (*y, *x) = (z + beta * (z - *x), z);
    }
}

impl PrimalMethod for Fista<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.start_at(fit.x, iterate.r, fit.design.largest_norm());
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        self.open_step(fit);
        let accepted = (0..MOST_TRIALS).any(|_| {
            let squared_length = self.propose(fit);
            self.accepts(fit.design.cpu, squared_length)
        });
        if accepted {
            let restart_test = self.restart_test(fit.x);
            self.advance(fit.x, restart_test);
        }
        accepted
    }

    /// Recomputes the residuals, which have accumulated rounding errors.
    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.r_x.copy_from_slice(iterate.r);
        fit.design.residual(self.y, fit.b, self.r_y);
    }
}
