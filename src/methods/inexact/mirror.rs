//! The two geometries of ARDD and RDD: d(x) = ½‖x‖₂², or (c/2)‖x‖_κ² with κ = 1 + 1/ln n.

use super::prox::Setup;
use crate::kernels::backend::Cpu;
use crate::kernels::exp::exp_in_place;
use crate::kernels::ln::ln_in_place;
use libm::{log, pow};

#[derive(Clone, Copy, Default)]
pub(super) struct Mirror {
    /// ρ, which bounds the mean square dual norm of a random direction.
    pub(super) rho: f64,
    /// Ω, with d(x) ≤ Ω‖x‖²/2. In the ℓ₁ set-up it is c.
    pub(super) omega: f64,
    /// The exponent dual to κ, in the ℓ₁ set-up.
    q: Option<f64>,
}

impl Mirror {
    pub(super) fn new(setup: Setup, size: usize) -> Self {
        if setup != Setup::L1 {
            return Self { rho: 1.0, omega: 1.0, q: None };
        }
        let (n, ln_n) = (size as f64, log(size as f64));
        let kappa = 1.0 + 1.0 / ln_n;
        let c = core::f64::consts::E * pow(n, (kappa - 1.0) * (2.0 - kappa) / kappa) * ln_n;
        Self { rho: (16.0 * ln_n - 8.0) / n, omega: c, q: Some(1.0 + ln_n) }
    }

    /// x ← `anchor` + the minimiser of d − ⟨s, ·⟩.
    pub(super) fn map(&self, cpu: Cpu, prox_center: &[f64], s: &[f64], x: &mut [f64]) {
        let top = self.q.map_or(0.0, |_| s.iter().fold(0.0, |top, s| s.abs().max(top)));
        let Some(q) = self.q.filter(|_| top > 0.0) else {
            return x
                .iter_mut()
                .zip(prox_center.iter().zip(s))
                .for_each(|(x, (from, s))| *x = from + s);
        };
        // The powers are taken of |s| over its largest entry, so that they cannot all underflow.
        x.iter_mut().zip(s).for_each(|(x, s)| *x = s.abs() / top);
        ln_in_place(cpu, x);
        x.iter_mut().for_each(|x| *x *= q - 1.0);
        exp_in_place(cpu, x);
        let total = x.iter().zip(s).map(|(x, s)| x * s.abs()).sum::<f64>() / top;
        let scale = top / self.omega * pow(total, 2.0 / q - 1.0);
        for (x, (from, &s)) in x.iter_mut().zip(prox_center.iter().zip(s)) {
            *x = from + (scale * *x).copysign(s);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    #[test]
    fn the_l1_map_has_its_golden_values_at_every_scale() {
        let (mirror, cpu) = (Mirror::new(Setup::L1, 8), Backend::Auto.cpu().unwrap());
        assert!((mirror.omega - 8.025556069).abs() < 1e-9);
        let golden = [0.03448428, -0.14574560, 0.33866236, 0.0, 0.00815919, 0.0, 0.0, -0.00193051];
        for scale in [1.0, 1e-200, 1e100, 0.0] {
            let s = [1.0, -2.0, 3.0, 0.0, 0.5, 0.0, 0.0, -0.25].map(|s| s * scale);
            let mut x = [f64::NAN; 8];
            mirror.map(cpu, &[0.0; 8], &s, &mut x);
            assert!(x.iter().zip(golden).all(|(x, to)| (x - to * scale).abs() <= 1e-8 * scale));
        }
    }
}
