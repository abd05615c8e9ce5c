//! What the slopes w = Aᵀθ say of a point θ, and of the gap to it.

use crate::methods::squares::fit::{Figures, Fit};

/// The columns that are not empty, each with its slope.
pub(super) fn of_columns<'s>(
    fit: &'s Fit<'_, '_>,
    w: &'s [f64],
) -> impl Iterator<Item = (usize, f64)> + 's {
    w.iter().copied().enumerate().filter(|&(j, _)| fit.design.norms[j] > 0.0)
}

/// By how much a slope breaks the dual's constraint. It is negative if there is slack.
pub(super) fn violation(fit: &Fit<'_, '_>, slope: f64) -> f64 {
    if fit.penalty.nonneg { -slope } else { slope.abs() }
}

/// The rounding error of ⟨aⱼ, θ⟩ over ‖aⱼ‖, for a θ of this length.
pub(super) fn rounding(fit: &Fit<'_, '_>, length: f64) -> f64 {
    (8.0 + 0.25 * libm::sqrt(fit.b.len() as f64)) * f64::EPSILON * length
}

/// Whether `size` is within the [`rounding`] of column j's slope.
pub(super) fn is_lost(fit: &Fit<'_, '_>, j: usize, size: f64, rounding: f64) -> bool {
    let error = rounding * fit.design.uncentred_length(j);
    size <= error && error.is_finite()
}

/// Σ |xⱼwⱼ|, which is at least ⟨x, Aᵀθ⟩.
pub(super) fn complementarity(fit: &Fit<'_, '_>, w: &[f64]) -> f64 {
    of_columns(fit, w).map(|(j, w)| (fit.x[j] * w).abs()).sum()
}

/// The figures that x would have if r were a dual point. The residual is the largest relative
/// change of a column that would make it one. The gap steers the methods, and is never reported.
pub(crate) fn estimate(fit: &Fit<'_, '_>, w: &[f64], misfit: f64) -> Figures {
    let exact = Figures::penalised(fit, misfit, 0.0, misfit);
    if misfit <= exact.threshold(fit.aim().min(0.5)) {
        return exact;
    }
    let steepness = |(j, w): (usize, f64)| match fit.design.norms[j] {
        f64::INFINITY => f64::INFINITY,
        norm => violation(fit, w) / libm::sqrt(norm),
    };
    let residual = of_columns(fit, w).map(steepness).fold(0.0, f64::max) / libm::sqrt(2.0 * misfit);
    Figures { residual, ..Figures::penalised(fit, misfit, 0.0, complementarity(fit, w)) }
}

/// The gap that w = Aᵀr proves by itself, which may be infinite.
///
/// By convexity it is at most ⟨w, x − x*⟩. Where neither A nor x has a negative entry,
/// Σ (‖aⱼ‖xⱼ*)² ≤ ‖Ax*‖² ≤ ‖b‖², which bounds −⟨w, x*⟩.
pub(super) fn proved_gap(fit: &Fit<'_, '_>, w: &[f64], misfit: f64) -> f64 {
    let rounding = rounding(fit, libm::sqrt(2.0 * misfit));
    if of_columns(fit, w).all(|(j, w)| is_lost(fit, j, violation(fit, w), rounding)) {
        return complementarity(fit, w);
    }
    if !(fit.penalty.nonneg && fit.design.is_not_negative()) {
        return f64::INFINITY;
    }
    let descents = of_columns(fit, w).map(|(j, w)| w.min(0.0) / libm::sqrt(fit.design.norms[j]));
    let steepness = libm::sqrt(descents.map(|descent| descent * descent).sum());
    complementarity(fit, w) + steepness * libm::sqrt(2.0 * fit.null_misfit())
}
