//! Dual feasibility of a point θ, and the gap to it, from the correlations w = Aᵀθ.

use crate::methods::squares::fit::{Fit, Measurement};

/// The columns that are not empty, each with its wⱼ.
pub(super) fn of_columns<'s>(
    fit: &'s Fit<'_, '_>,
    w: &'s [f64],
) -> impl Iterator<Item = (usize, f64)> + 's {
    w.iter().copied().enumerate().filter(|&(j, _)| fit.design.norms[j] > 0.0)
}

/// By how much wⱼ violates the dual's constraint. It is negative if there is slack.
pub(super) fn violation(fit: &Fit<'_, '_>, correlation: f64) -> f64 {
    if fit.penalty.nonneg { -correlation } else { correlation.abs() }
}

/// The rounding error of ⟨aⱼ, θ⟩ over ‖aⱼ‖, for a θ of this length.
pub(super) fn rounding(fit: &Fit<'_, '_>, length: f64) -> f64 {
    (8.0 + 0.25 * libm::sqrt(fit.b.len() as f64)) * f64::EPSILON * length
}

/// Whether `size` is within the [`rounding`] of wⱼ.
pub(super) fn is_within_rounding(fit: &Fit<'_, '_>, j: usize, size: f64, rounding: f64) -> bool {
    let error = rounding * fit.design.uncentred_norm(j);
    size <= error && error.is_finite()
}

/// Σ |xⱼwⱼ|, which is at least ⟨x, Aᵀθ⟩.
pub(super) fn complementarity(fit: &Fit<'_, '_>, w: &[f64]) -> f64 {
    of_columns(fit, w).map(|(j, w)| (fit.x[j] * w).abs()).sum()
}

/// The measurement that x would have if r were a dual point. The residual is the largest relative
/// change of a column that would make it one. The gap steers the methods, and is never reported.
pub(crate) fn estimate(fit: &Fit<'_, '_>, w: &[f64], misfit: f64) -> Measurement {
    let exact = Measurement::penalised(fit, misfit, 0.0, misfit);
    if misfit <= exact.threshold(fit.target_tolerance().min(0.5)) {
        return exact;
    }
    let relative = |(j, w): (usize, f64)| match fit.design.norms[j] {
        f64::INFINITY => f64::INFINITY,
        norm => violation(fit, w) / libm::sqrt(norm),
    };
    let residual = of_columns(fit, w).map(relative).fold(0.0, f64::max) / libm::sqrt(2.0 * misfit);
    Measurement { residual, ..Measurement::penalised(fit, misfit, 0.0, complementarity(fit, w)) }
}

/// The gap that w = Aᵀr proves by itself, which may be infinite.
///
/// By convexity it is at most ⟨w, x − x*⟩. Where neither A nor x has a negative entry,
/// Σ (‖aⱼ‖xⱼ*)² ≤ ‖Ax*‖² ≤ ‖b‖², which bounds −⟨w, x*⟩.
pub(super) fn proved_gap(fit: &Fit<'_, '_>, w: &[f64], misfit: f64) -> f64 {
    let rounding = rounding(fit, libm::sqrt(2.0 * misfit));
    if of_columns(fit, w).all(|(j, w)| is_within_rounding(fit, j, violation(fit, w), rounding)) {
        return complementarity(fit, w);
    }
    if !(fit.penalty.nonneg && fit.design.is_not_negative()) {
        return f64::INFINITY;
    }
    let violations = of_columns(fit, w).map(|(j, w)| w.min(0.0) / libm::sqrt(fit.design.norms[j]));
    let relative = libm::sqrt(violations.map(|violation| violation * violation).sum());
    complementarity(fit, w) + relative * libm::sqrt(2.0 * fit.null_misfit())
}
