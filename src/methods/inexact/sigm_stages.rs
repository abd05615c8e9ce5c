//! The two restart schemes of SIGM for a strongly convex objective: one bounds the expected gap,
//! and the other, which confines each stage to a ball, bounds it with probability 1 − Λ.

use super::Model;
use core::f64::consts::{E, SQRT_2};
use libm::{ceil, exp, exp2, log, pow, sqrt};

/// The constants of the rate C₁LR²/kᵖ + C₂σR/√k + C₃kᵖ⁻¹δ, and C₄² of its large deviations.
const C1: f64 = 4.0 * SQRT_2;
const C2: f64 = 16.0 * SQRT_2;
const C3: f64 = 48.0;
const C4_SQUARED: f64 = 48.0;

/// One run of SIGM. Without restarts there is one, which never ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Stage {
    /// The stages before this one.
    pub(super) finished: u64,
    /// Its gradients, or zero if it never ends.
    pub(super) steps: u64,
    /// The bound on the distance from its start to the solution.
    pub(super) radius: f64,
    /// Its batch, or `None` if that overflows.
    pub(super) batch: Option<u64>,
    /// σ of the mean of a batch.
    pub(super) noise: f64,
    /// The bound on the gap at its start.
    pub(super) guarantee: f64,
    /// μR₀²e⁻ᵏ after k stages. The restarts end once this is within the tolerance.
    pub(super) target_gap: f64,
}

impl Stage {
    pub(super) fn new(model: &Model<'_>, finished: u64) -> Self {
        let noise_of = |batch: u64| model.noise / sqrt(batch as f64);
        let Model { exponent: p, radius, batch, .. } = *model;
        let Some(mu) = model.strong_convexity else {
            return Self { radius, batch: Some(batch), noise: noise_of(batch), ..Self::default() };
        };
        let q = if model.risk.is_some() { 6.0 } else { 4.0 } * E * C1 * model.lipschitz / mu;
        let iterations = ceil(pow(q, 1.0 / p));
        let bias_floor = exp2(p) * E * C3 * model.bias * pow(q, (p - 1.0) / p) / (mu * (E - 1.0));
        let decay = exp(-(finished as f64));
        let radius_squared = radius * radius * decay + bias_floor * (1.0 - decay);

        let ratio = model.noise / (mu * radius);
        let batch = model
            .stage_batch(batch_factor(model, mu) * E * E * ratio * ratio / (decay * iterations));
        let holds = finished > 0 && model.has_full_batches();
        Self {
            finished,
            steps: (iterations as u64).saturating_add(1),
            radius: sqrt(radius_squared),
            batch,
            noise: noise_of(batch.unwrap_or(1)),
            guarantee: if holds {
                0.5 * mu * (radius * radius * decay + bias_floor)
            } else {
                f64::NAN
            },
            target_gap: if finished > 0 { mu * radius * radius * decay } else { f64::NAN },
        }
    }
}

/// The factor of eᵏ⁺²σ²/(μ²R₀²N) in a batch.
fn batch_factor(model: &Model<'_>, mu: f64) -> f64 {
    let Some(risk) = model.risk else {
        return 16.0 * C2 * C2;
    };
    // Ω = ln(3K/Λ) shares the risk among K = ln(μR₀²/ε) stages. With ε = 0, K is cut off where
    // the distance has shrunk by 1e16.
    let reduction = (mu * model.radius * model.radius / model.tolerance).min(1e32);
    let omega = log(3.0 * ceil(log(reduction)).max(1.0) / risk);
    (36.0 * C2 * C2 * (1.0 + omega) * (1.0 + omega)).max(144.0 * C4_SQUARED * omega)
}
