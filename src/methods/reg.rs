//! REG: the fast gradient method on φ + (δ/2)‖λ‖², with δ set from a guess of ‖λ*‖ that doubles
//! (Gasnikov, Gasnikova, Nesterov and Chernov 2016).

use super::dual::{Accuracy, Ask, DualMethod, Estimate, MOVED, Sample, Smoothness, Transition};
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::mem::swap;
use libm::sqrt;

pub(crate) struct Reg<'a> {
    cpu: Cpu,
    v: Sample<'a>,
    next: Sample<'a>,
    y: &'a mut [f64],
    lipschitz: f64,
    /// ρ, the guess of ‖λ*‖.
    radius: f64,
    accuracy: Accuracy,
}

impl<'a> Reg<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let [v, next] = [(); 2].map(|()| Sample::carve(arena, rows));
        let accuracy = Accuracy { gap: 0.0, residual: 0.0 };
        Self { cpu, v, next, y: arena.take(rows), lipschitz: 1.0, radius: 1.0, accuracy }
    }

    fn delta(&self) -> f64 {
        self.accuracy.residual / (2.0 * self.radius)
    }

    /// Whether the regularised dual is solved. If the problem is not, ρ was too small.
    fn stage_is_over(&self) -> bool {
        let (delta, Accuracy { gap, residual }) = (self.delta(), self.accuracy);
        let slopes = self.v.gradient.iter().zip(&*self.v.point).map(|(g, v)| g + delta * v);
        sqrt(slopes.map(|slope| slope * slope).sum())
            <= (0.25 * residual).min(2.0 * sqrt(delta * gap))
    }
}

impl DualMethod for Reg<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.v.point
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.v.forget_reply();
        self.y.copy_from_slice(self.v.point);
        self.next.point.copy_from_slice(self.v.point);
        (self.lipschitz, self.radius) = (smoothness.bound, 1.0);
    }

    fn ask(&mut self) -> Ask<'_> {
        self.next.ask()
    }

    fn tell(&mut self, value: f64) -> Transition {
        if !value.is_finite() {
            return Transition::Stalled;
        }
        self.next.value = value;
        swap(&mut self.v, &mut self.next);
        if self.stage_is_over() {
            self.radius *= 2.0;
            self.y.copy_from_slice(self.v.point);
        }
        let delta = self.delta();
        let curvature = self.lipschitz + delta;
        let beta = (sqrt(curvature) - sqrt(delta)) / (sqrt(curvature) + sqrt(delta));
        for (i, y) in self.y.iter_mut().enumerate() {
            let v = self.v.point[i];
            let next_y = v - (self.v.gradient[i] + delta * v) / curvature;
            self.next.point[i] = next_y + beta * (next_y - *y);
            *y = next_y;
        }
        MOVED
    }

    fn estimate(&self) -> Estimate<'_> {
        self.v.estimate(self.cpu)
    }

    fn set_accuracy(&mut self, accuracy: Accuracy) {
        self.accuracy = accuracy;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;

    /// On φ = ½ Σ cᵢ(λᵢ − λ*ᵢ)², the stage whose ρ reaches ‖λ*‖ must be the last.
    #[test]
    fn a_stage_with_a_large_enough_radius_finishes() {
        let cpu = Backend::Auto.cpu().unwrap();
        for size in [0.5_f64, 7.0, 300.0] {
            let (curvatures, optimum) = ([1.0, 0.02], [0.6 * size, 0.8 * size]);
            let mut block = [0; 512];
            let mut method = Reg::carve(&mut Arena::over(&mut block, 512).unwrap(), cpu, 2);
            method.set_accuracy(Accuracy { gap: 1e-3, residual: 1e-4 });
            method.restart(Smoothness { bound: 1.0, guess: 1.0 });
            let finished = (0..1_000_000).any(|_| {
                assert!(method.radius < 2.0 * size.max(1.0));
                let Ask { point, gradient } = method.ask();
                let slope = [0, 1].map(|i| curvatures[i] * (point[i] - optimum[i]));
                let gap = point[0] * slope[0] + point[1] * slope[1];
                gradient.unwrap().copy_from_slice(&slope);
                method.tell(0.5 * (slope[0].powi(2) + slope[1].powi(2) / curvatures[1]));
                slope[0].hypot(slope[1]) <= 1e-4 && gap <= 1e-3
            });
            assert!(finished);
        }
    }
}
