//! The restarted fast gradient method for KL of Anikin and others (2015), whose prox function is
//! (Ω/2)‖z − centre‖ₐ² for an a near 1. Each stage at least halves P − P*.
//!
//! It works on the simplex, with z = x/R, in which the penalty's weight is λ/R.

use super::method::{Iterate, PrimalMethod};
use crate::kernels::vector::{axpy, blend};
use crate::methods::dual_fgm_ls::{exponent, power_norm};
use crate::methods::root::root;
use crate::methods::squares::fit::Fit;
use crate::methods::squares::penalty::Penalty;
use crate::workspace::Arena;
use libm::{copysign, exp, log, pow, sqrt};

pub(crate) struct StrongEntropy<'a> {
    centre: &'a mut [f64],
    u: &'a mut [f64],
    /// G, the weighted sum of the gradients.
    gradients: &'a mut [f64],
    scratch_n: &'a mut [f64],
    scratch_m: &'a mut [f64],
    weights: f64,
    steps_left: f64,
    /// The last roots, from which the next searches start: ν, and ln t.
    guesses: [f64; 2],
}

/// a and Ω.
fn prox_constants(variables: usize) -> (f64, f64) {
    let q = exponent(variables);
    (q / (q - 1.0), core::f64::consts::E * (q - 1.0))
}

impl<'a> StrongEntropy<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, [rows, columns]: [usize; 2]) -> Self {
        let [centre, u, gradients, scratch_n] = [(); 4].map(|()| arena.take(columns));
        let scratch_m = arena.take(rows);
        Self {
            centre,
            u,
            gradients,
            scratch_n,
            scratch_m,
            weights: 0.0,
            steps_left: 0.0,
            guesses: [0.0; 2],
        }
    }

    fn open_stage(&mut self, fit: &Fit<'_, '_>, total: f64, lipschitz: f64) {
        self.centre.iter_mut().zip(&*fit.x).for_each(|(entry, x)| *entry = x / total);
        self.u.copy_from_slice(self.centre);
        self.gradients.fill(0.0);
        let (_, omega) = prox_constants(fit.x.len());
        self.steps_left = sqrt(8.0 * lipschitz * omega * total / fit.penalty.kl);
        (self.weights, self.guesses) = (0.0, [0.0; 2]);
    }

    /// Solves Gⱼ + ν + Wλ ln(uⱼ/pⱼ) + t·sign(uⱼ − cⱼ)|uⱼ − cⱼ|^(a − 1) = 0 for each uⱼ. Returns Σu.
    fn solve_entries(&mut self, prior: &[f64], total: f64, strength: f64, nu: f64, t: f64) -> f64 {
        let (a, _) = prox_constants(prior.len());
        for (j, u) in self.u.iter_mut().enumerate().filter(|&(j, _)| prior[j] > 0.0) {
            let constant = self.gradients[j] + nu - strength * log(prior[j] / total);
            let mut derivative = |log_u: f64| {
                let offset = exp(log_u) - self.centre[j];
                constant + strength * log_u + t * copysign(pow(offset.abs(), a - 1.0), offset)
            };
            *u = exp(root(&mut derivative, log(*u), 1e-3, [-700.0, 1.0], 1e-13));
        }
        self.u.iter().sum()
    }

    /// u = argmin over the simplex of ⟨G, z⟩ + Wλ·KL(z, p) + (Ω/2)‖z − centre‖ₐ².
    fn prox(&mut self, penalty: &Penalty<'_>, total: f64) {
        let ((a, omega), [mut nu, log_t]) = (prox_constants(self.u.len()), self.guesses);
        let strength = self.weights * penalty.kl / total;
        let spread = self.gradients.iter().fold(strength, |most, sum| most.max(sum.abs()));
        // t must equal Ω‖u − centre‖^(2 − a), and for each t, ν must make Σu = 1.
        let mut excess = |log_t: f64| {
            let mut deficit =
                |nu| 1.0 - self.solve_entries(penalty.prior, total, strength, nu, exp(log_t));
            nu = root(&mut deficit, nu, 1e-3 * spread, [f64::MIN, f64::MAX], 1e-13 * spread);
            let distance = power_norm(self.u.iter().zip(&*self.centre).map(|(u, c)| u - c), a);
            log_t - log(omega) - (2.0 - a) * log(distance.max(1e-17))
        };
        let log_t = root(&mut excess, log_t, 0.25, [-60.0, 10.0], 1e-6);
        self.guesses = [nu, log_t];
        let mass: f64 = self.u.iter().sum();
        self.u.iter_mut().for_each(|u| *u /= mass);
    }
}

impl PrimalMethod for StrongEntropy<'_> {
    fn restart(&mut self, _: &mut Fit<'_, '_>, _: &Iterate<'_>) {
        self.steps_left = 0.0;
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        let (cpu, total) = (fit.design.cpu, fit.penalty.total.unwrap_or(1.0));
        let lipschitz = fit.design.largest_norm().max(fit.penalty.kl / total * f64::EPSILON);
        if self.steps_left <= 0.0 {
            self.open_stage(fit, total, lipschitz);
        }
        let alpha = (1.0 + sqrt(1.0 + 4.0 * lipschitz * self.weights)) / (2.0 * lipschitz);
        self.weights += alpha;
        let theta = alpha / self.weights;
        for ((y, x), u) in self.scratch_n.iter_mut().zip(&*fit.x).zip(&*self.u) {
            *y = x + theta * (total * u - x);
        }
        fit.design.residual(self.scratch_n, fit.b, self.scratch_m);
        fit.design.transposed(self.scratch_m, self.scratch_n);
        axpy(cpu, alpha / total, self.scratch_n, self.gradients);
        if !self.gradients.iter().all(|sum| sum.is_finite()) {
            return false;
        }
        self.prox(&fit.penalty, total);
        self.scratch_n.iter_mut().zip(&*self.u).for_each(|(to, u)| *to = total * u);
        blend(cpu, theta, self.scratch_n, fit.x);
        self.steps_left -= 1.0;
        true
    }

    fn clip(penalty: &Penalty<'_>, x: &mut [f64]) {
        penalty.entropy_clip(x);
    }

    fn gap(penalty: &Penalty<'_>, x: &[f64], w: &mut [f64], _: f64) -> [f64; 2] {
        penalty.entropy_gap(x, w)
    }
}
