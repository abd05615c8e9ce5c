//! The gradient of the semi-dual after a sweep, with Sinkhorn's step and the diagonal Hessian that
//! would give that step.

use crate::Criterion;
use crate::kernels::vector::map_sum;
use crate::problems::transport::model::{Optimality, Point, Problem, SweepTerms};
use crate::problems::transport::operator::{AnyOperator, Precision, Sweep};
use crate::problems::transport::tuning::kernel::value_noise;
use crate::problems::transport::tuning::light::REFINED_SHARE;
use crate::workspace::Arena;

pub(super) struct Gradient<'a> {
    /// w − c: what the columns should get, less what they get.
    pub(super) values: &'a mut [f64],
    /// Sinkhorn's step, κ·ln(w/c). An accelerator overwrites it with its own.
    pub(super) step: &'a mut [f64],
    /// The gradient over Sinkhorn's step: the logarithmic mean of w and c, over κ.
    pub(super) metric: &'a mut [f64],
    /// ‖w − c‖₁.
    pub(super) residual: f64,
    /// The semi-dual over γ, to within `noise`.
    pub(super) value: f64,
    pub(super) noise: f64,
}

impl<'a> Gradient<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let [values, step, metric] = [(); 3].map(|()| arena.take(columns));
        Self { values, step, metric, residual: 0.0, value: 0.0, noise: 0.0 }
    }

    /// Compares the margins, with `floor` added to both so that lighter columns stay put, and
    /// estimates how near the point is to optimal.
    pub(super) fn find(
        &mut self,
        (problem, point): (&Problem<'_>, Point<'_>),
        (operator, precision): (&AnyOperator<'_>, Precision),
        (sweep, defects): (&mut Sweep<'_>, &[f64]),
        floor: f64,
    ) -> Optimality {
        let (model, reg, n) = (&problem.model, point.reg, problem.columns.active());
        model.fit_columns(problem, point, sweep.column_sums, floor, &mut sweep.margins);
        let (wanted, shares, kappa) =
            (&*sweep.margins.columns.values, problem.columns.shares(), model.damping(reg));
        let [residual, deficit, complementarity, of_columns, size, divergence, of_defects] =
            dispatch!(problem.cpu, |simd| map_sum(
                simd,
                [wanted, shares, sweep.column_sums, defects, point.base, point.offsets],
                [&mut self.values[..n], self.step, self.metric],
                inline!(|[w, b, c, defect, base, offset], _| {
                    let (deficit, g) = (w - c, offset * reg + base);
                    let step = ((w + floor) / (c.abs() + floor)).ln();
                    let is_near = step.abs().less(b.constant(1e-4));
                    let mean = (w + floor).where_else(is_near, (deficit / step).abs());
                    let sums = [deficit.abs(), deficit, g * (b - c), g * b, g.abs() * w];
                    (
                        [deficit, step * kappa, mean * (1.0 / kappa)],
                        [
                            sums[0],
                            sums[1],
                            sums[2],
                            sums[3],
                            sums[4],
                            deficit * step,
                            defect * offset,
                        ],
                    )
                })
            ));
        model.adjust_step(
            problem,
            operator.support(),
            self.values,
            &mut self.step[..n],
            self.metric,
        );

        let (of_rows, magnitude) = (sweep.value, sweep.magnitude + size / reg);
        let terms =
            SweepTerms { of_rows, of_columns, magnitude, complementarity, deficit, divergence };
        let [value, magnitude, gap] = model.dual_value(reg, &sweep.margins, &terms);
        (self.residual, self.value) = (residual, value - of_defects);
        self.noise = value_noise(operator.rounds_to_f32(precision), magnitude);
        let each = (problem.criterion == Criterion::Each).then(|| {
            let (light, pairs) = (REFINED_SHARE / n as f64, wanted.iter().zip(&self.values[..n]));
            pairs.map(|(w, deficit)| deficit.abs() / (w + light)).fold(0.0, f64::max)
        });
        let estimate =
            model.estimate(problem, reg, &sweep.margins, [reg * self.value, gap, residual]);
        Optimality { each, ..estimate }
    }
}
