//! The three averaging methods that every linearly constrained problem offers.

use super::cones::Cones;
use super::dual::DualMethod;
use super::fpdgm::Fpdgm;
use super::triangles::Triangles;
use crate::Method;
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::ops::{Deref, DerefMut};

/// FPDGM, STM or PDASTM, used as a [`DualMethod`]. A problem that holds this links no other.
pub(crate) enum Published<'a> {
    Fpdgm(Fpdgm<'a>),
    Triangles(Triangles<'a>),
}

impl<'a> Published<'a> {
    /// Returns `None` for a method that is not one of the three.
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        method: Method,
        cpu: Cpu,
        cones: Cones<'a>,
    ) -> Option<Self> {
        Some(match method {
            Method::Fpdgm => Self::Fpdgm(Fpdgm::carve(arena, cpu, cones)),
            Method::Stm | Method::Pdastm => {
                Self::Triangles(Triangles::carve(arena, cpu, cones, method == Method::Pdastm))
            }
            _ => return None,
        })
    }
}

impl<'a> Deref for Published<'a> {
    type Target = dyn DualMethod + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Fpdgm(method) => method,
            Self::Triangles(method) => method,
        }
    }
}

impl DerefMut for Published<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Fpdgm(method) => method,
            Self::Triangles(method) => method,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::methods::dual::{Smoothness, Transition};

    const MARGINS: [f64; 7] = [0.5, 0.3, 0.2, 0.1, 0.2, 0.3, 0.4];
    const COST: [f64; 12] = [0., 1., 2., 3., 1., 0., 1., 2., 4., 1., 0., 1.];
    const GAMMA: f64 = 0.5;

    /// φ and x of a 3 × 4 transport problem on the simplex.
    fn dual(point: &[f64]) -> (f64, [f64; 12]) {
        let x: [f64; 12] =
            core::array::from_fn(|k| (-(COST[k] + point[k / 4] + point[3 + k % 4]) / GAMMA).exp());
        let total: f64 = x.iter().sum();
        let linear: f64 = point.iter().zip(MARGINS).map(|(lambda, b)| lambda * b).sum();
        (linear + GAMMA * total.ln(), x.map(|x| x / total))
    }

    fn slack(x: &[f64; 12]) -> [f64; 7] {
        let mut slack = MARGINS;
        for (k, x) in x.iter().enumerate() {
            slack[k / 4] -= x;
            slack[3 + k % 4] -= x;
        }
        slack
    }

    /// C, φ(η), f(x̂), ‖Ax̂ − b‖ and the requests, after ten steps.
    fn ten_steps(method: Method) -> [f64; 5] {
        let (mut block, cones) = ([0xFF; 1024], Cones::linear(7, 0));
        let mut arena = Arena::over(&mut block, 1024).unwrap();
        let cpu = Backend::Auto.cpu().unwrap();
        let mut method = Published::carve(&mut arena, method, cpu, cones).unwrap();
        method.multipliers_mut().fill(0.0);
        method.restart(Smoothness { bound: 2.0 / GAMMA, guess: 1.0 });
        let (mut last, mut mean, mut steps, mut requests) = ([0.0; 12], [0.0; 12], 0, 0.0);
        while steps < 10 {
            let ask = method.ask();
            let (value, x) = dual(ask.point);
            if let Some(gradient) = ask.gradient {
                gradient.copy_from_slice(&slack(&x));
                last = x;
            }
            requests += 1.0;
            if let Transition::Step { weight } = method.tell(value) {
                mean.iter_mut().zip(last).for_each(|(mean, x)| *mean += weight * (x - *mean));
                steps += 1;
            }
        }
        let estimate = method.estimate();
        let objective = mean.iter().zip(COST).map(|(x, cost)| x * (cost + GAMMA * x.ln())).sum();
        let value = dual(estimate.multipliers).0;
        assert!(objective <= estimate.objective && value <= estimate.dual_value);
        assert!(slack(&mean).iter().zip(estimate.gradient).all(|(a, b)| (a - b).abs() < 1e-14));
        let weights = match &method {
            Published::Fpdgm(method) => method.weights,
            Published::Triangles(method) => method.weights,
        };
        [weights, value, objective, cones.violation(estimate.gradient).equalities, requests]
    }

    #[test]
    fn ten_steps_give_the_golden_values() {
        for (method, golden) in [
            (Method::Fpdgm, [27.5, -0.014101358468, -0.590290696884, 0.384462795419, 10.0]),
            (Method::Pdastm, [57.0766740805, -0.210249979671, 0.076101479029, 0.048893226002, 38.]),
        ] {
            let found = ten_steps(method);
            assert!(found.iter().zip(golden).all(|(a, b)| (a - b).abs() < 1e-10), "{found:?}");
        }
    }
}
