//! How the members' column sums differ, and the steps that follow from it.
//!
//! The Bregman projection moves each c_k to the weighted geometric mean G of them all. That is a
//! gradient step within Σ w_k·s_k = 0, in the metric of the logarithmic mean of c_k and G, and the
//! default method takes the same metric as its preconditioner.

use super::potentials::{MemberPotentials, add_mean};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, map, map_sum, sum};
use crate::problems::transport::entropic::{GridCorrection, Space};
use crate::workspace::Arena;

pub(super) struct Consensus<'a> {
    /// Tables: the Bregman step ln(G/c_k), which an accelerator overwrites, and the metric.
    pub(super) step: &'a mut [f64],
    pub(super) metric: &'a mut [f64],
    /// By column: p = Σ w_k·c_k, ln G and G.
    pub(super) mean: &'a mut [f64],
    log_mean: &'a mut [f64],
    geometric: &'a mut [f64],
    /// The coarse correction's part of one member's step.
    coarse: &'a mut [f64],
}

/// The mean of ‖c_k − p‖₁, and Σ w_k⟨g_k, c_k − p⟩, which is the gap.
#[derive(Clone, Copy)]
pub(super) struct Disagreement {
    pub(super) residual: f64,
    pub(super) gap: f64,
}

impl<'a> Consensus<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, measures: usize, columns: usize) -> Self {
        Self {
            step: arena.take_table(measures, columns),
            metric: arena.take_table(measures, columns),
            mean: arena.take(columns),
            log_mean: arena.take(columns),
            geometric: arena.take(columns),
            coarse: arena.take(columns),
        }
    }

    /// Finds the steps and the metric, with `floor` added to every sum so that lighter columns stay
    /// put. Replaces the sums by the dual's gradient w_k(p − c_k).
    pub(super) fn find(
        &mut self,
        potentials: &MemberPotentials<'_>,
        sums: &mut [f64],
        floor: f64,
    ) -> Disagreement {
        let (cpu, columns, reg) = (potentials.cpu, potentials.columns, potentials.reg);
        let (mean, log_mean) = (&mut self.mean[..columns], &mut self.log_mean[..columns]);
        mean.fill(0.0);
        log_mean.fill(0.0);
        dispatch!(cpu, |simd| for member in 0..potentials.members {
            let (span, w) = (potentials.span(member), potentials.weights[member]);
            map(
                simd,
                [&sums[span.clone()]],
                [&mut self.step[span], mean, log_mean],
                inline!(|[c], [_, mean, log_mean]| {
                    let log = (c.abs() + floor).ln();
                    [log, c * w + mean, log * w + log_mean]
                }),
            );
        });
        let geometric = &mut self.geometric[..columns];
        dispatch!(cpu, |simd| map(simd, [log_mean], [geometric], inline!(|[log], _| [log.exp()])));

        let mut all = Disagreement { residual: 0.0, gap: 0.0 };
        dispatch!(cpu, |simd| for member in 0..potentials.members {
            let (span, w) = (potentials.span(member), potentials.weights[member]);
            // A light member is stiffer, so that it stays put until it matters to the residual.
            let stiffness = floor
                * (1.0 / potentials.members as f64 - potentials.residual_weight(member)).max(0.0);
            let [residual, slack] = map_sum(
                simd,
                [
                    mean,
                    log_mean,
                    geometric,
                    &potentials.base[span.clone()],
                    &potentials.offsets[span.clone()],
                ],
                [&mut sums[span.clone()], &mut self.step[span.clone()], &mut self.metric[span]],
                inline!(|[p, log_mean, geometric, base, offset], [c, log, _]| {
                    let (gradient, step) = ((p - c) * w, log_mean - log);
                    let secant = (geometric - (c.abs() + floor)) / step;
                    let metric = geometric.where_else(step.abs().less(c.constant(1e-4)), secant);
                    (
                        [gradient, step, metric * w + stiffness],
                        [gradient.abs(), (offset * reg + base) * gradient],
                    )
                }),
            );
            (all.residual, all.gap) = (
                all.residual + residual * (potentials.residual_weight(member) / w),
                all.gap - slack,
            );
        });
        all
    }

    /// Finds p alone, and returns the residual with the column that adds most to it.
    pub(super) fn measure(
        &mut self,
        potentials: &MemberPotentials<'_>,
        sums: &[f64],
    ) -> (f64, usize) {
        let (mean, errors) =
            (&mut self.mean[..potentials.columns], &mut self.log_mean[..potentials.columns]);
        mean.fill(0.0);
        errors.fill(0.0);
        add_mean(potentials.cpu, 1.0, potentials.weights, sums, mean);
        for (member, sums) in sums.chunks(potentials.columns).enumerate() {
            for ((error, sum), mean) in errors.iter_mut().zip(sums).zip(&*mean) {
                *error += potentials.residual_weight(member) * (sum - mean).abs();
            }
        }
        let worst = (0..potentials.columns).max_by_key(|&index| errors[index].to_bits());
        (errors.iter().sum(), worst.unwrap_or(0))
    }

    /// The table for a step, and the space that it is taken in. This overwrites G.
    pub(super) fn space<'b>(
        &'b mut self,
        cpu: Cpu,
        grid: Option<&'b mut GridCorrection<'a>>,
        (weights, columns): (&'b [f64], usize),
        scale: f64,
    ) -> (&'b mut [f64], ZeroMean<'b, 'a>) {
        let (multiplier, compliance) =
            (&mut self.log_mean[..columns], &mut self.geometric[..columns]);
        let space = ZeroMean {
            cpu,
            grid,
            mean: &self.mean[..columns],
            coarse: &mut self.coarse[..columns],
            weights,
            metric: self.metric,
            multiplier,
            compliance,
            scale,
        };
        (&mut self.step[..weights.len() * columns], space)
    }
}

/// The steps with Σ w_k·s_k = 0, under a diagonal metric D.
pub(super) struct ZeroMean<'b, 'a> {
    cpu: Cpu,
    grid: Option<&'b mut GridCorrection<'a>>,
    mean: &'b [f64],
    coarse: &'b mut [f64],
    weights: &'b [f64],
    metric: &'b [f64],
    multiplier: &'b mut [f64],
    compliance: &'b mut [f64],
    scale: f64,
}

impl Space for ZeroMean<'_, '_> {
    /// s_k = (r_k − w_k·μ)/D_k, where μ is the multiplier of the constraint, plus the coarse
    /// correction of r_k/w_k. The r_k sum to zero, so that part keeps the constraint by itself.
    fn precondition(&mut self, step: &mut [f64]) {
        let Self { cpu, weights, metric, scale, .. } = *self;
        let (multiplier, compliance, columns) =
            (&mut *self.multiplier, &mut *self.compliance, step.len() / weights.len());
        multiplier.fill(0.0);
        compliance.fill(0.0);
        dispatch!(cpu, |simd| {
            for ((r, metric), &w) in step.chunks(columns).zip(metric.chunks(columns)).zip(weights) {
                map(
                    simd,
                    [r, metric],
                    [multiplier, compliance],
                    inline!(|[r, d], [multiplier, compliance]| {
                        let ratio = d.constant(w) / d;
                        [ratio.mul_add(r, multiplier), ratio * w + compliance]
                    }),
                );
            }
            map(
                simd,
                [compliance],
                [multiplier],
                inline!(|[compliance], [multiplier]| [multiplier / compliance]),
            );
        });
        for ((r, metric), &w) in step.chunks_mut(columns).zip(metric.chunks(columns)).zip(weights) {
            let (coarse, inverse) = (&mut *self.coarse, 1.0 / w);
            solve_coarse(cpu, self.grid.as_deref_mut(), self.mean, r, coarse);
            dispatch!(cpu, |simd| map(
                simd,
                [multiplier, metric, coarse],
                [r],
                inline!(|[mu, d, coarse], [r]| [(r - mu * w) * scale / d + coarse * inverse])
            ));
        }
    }
}

/// Writes the coarse correction of a gradient, or zeros if there is none. The Hessian is singular along
/// constants, so the gradient's total, which is only rounding, is removed first.
fn solve_coarse(
    cpu: Cpu,
    grid: Option<&mut GridCorrection<'_>>,
    mean: &[f64],
    gradient: &[f64],
    step: &mut [f64],
) {
    let Some(grid) = grid else { return step.fill(0.0) };
    step.copy_from_slice(gradient);
    axpy(cpu, -sum(cpu, gradient), mean, step);
    grid.solve(cpu, step);
    step.fill(0.0);
    grid.add_to(step);
    let level = dot(cpu, step, mean);
    step.iter_mut().for_each(|step| *step -= level);
}
