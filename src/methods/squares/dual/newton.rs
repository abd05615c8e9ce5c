//! Newton's method on the dual of a fit with few rows.

use super::function::{DualFunction, ridge};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{norm, sum};
use crate::matrix::design::RowGram;
use crate::methods::cones::Cones;
use crate::methods::newton::Newton;
use crate::methods::squares::fit::Fit;
use crate::workspace::Arena;

pub(super) struct DualNewton<'a> {
    pub(super) newton: Newton<'a>,
    gram: RowGram<'a>,
}

impl<'a> DualNewton<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let mut newton = Newton::carve(arena, cpu, Cones::linear(rows, 0));
        newton.set_tolerance(0.0);
        Self { newton, gram: RowGram::carve(arena, rows) }
    }

    /// The cost of a step, in products.
    pub(super) fn cost_in_products(fit: &Fit<'_, '_>) -> u64 {
        let (rows, product) = (fit.b.len() as f64, fit.design.size() + fit.x.len() as f64);
        let cycles = fit.design.row_gram_cost() + rows * rows * (10.0 + rows / 40.0);
        4 + (cycles / (product + 30.0 * rows)) as u64
    }

    /// Forms the Hessian at y, which has just been evaluated, and solves for the step. Returns
    /// false if there is no descent direction.
    pub(super) fn descend(
        &mut self,
        fit: &mut Fit<'_, '_>,
        dual: &mut DualFunction<'_>,
        y: &[f64],
    ) -> bool {
        let [hessian, metric, sizes] = self.newton.hessian_request();
        let (penalty, rows, x) = (fit.penalty, y.len(), &*fit.x);
        let is_at_kink = |j: usize| x[j] == 0.0 && (penalty.nonneg || penalty.l1 > 0.0);
        let sensitivity =
            |j: usize| if penalty.is_entropy() { x[j] } else { f64::from(!is_at_kink(j)) };
        self.gram.write(fit.design, &sensitivity, hessian);
        fit.design.products += Self::cost_in_products(fit);

        // ∇²F = A diag(−dx/dt) Aᵀ + λI. An active total adds −(Ax)(Ax)ᵀ/Σx, and a noise level
        // adds (ε/‖y‖)(I − yyᵀ/‖y‖²).
        let is_total_active = penalty.total.is_some() && (!penalty.at_most || dual.nu > 0.0);
        let per_mass = if is_total_active { 1.0 / sum(penalty.cpu, x) } else { 0.0 };
        let length = norm(penalty.cpu, y).max(1e-150);
        let norm_curvature = fit.noise.unwrap_or(0.0) / length;
        let fitted = |i: usize| dual.r[i] + fit.b[i];
        for i in 0..rows {
            let gram_diagonal = hessian[i * rows + i];
            for k in 0..=i {
                let along_y = norm_curvature * (y[i] / length) * (y[k] / length);
                hessian[i * rows + k] -= per_mass * fitted(i) * fitted(k) + along_y;
            }
            let diagonal =
                (hessian[i * rows + i] + norm_curvature + ridge(fit)).max(1e-12 * gram_diagonal);
            metric[i] = if diagonal > 1e-290 { diagonal } else { 1.0 };
            (hessian[i * rows + i], sizes[i]) = (diagonal, libm::sqrt(metric[i]));
        }
        self.newton.descend()
    }
}
