//! The residual that certifies a stationary point.

use super::prox::{Domain, Prox, Setup, bisect};
use crate::kernels::vector::{dot, norm, norm1, smallest};

/// How far x is from stationary, given the gradient there: the least norm of a subgradient of
/// the whole objective, constraints included. With entropy, the Frank-Wolfe gap.
pub(crate) fn stationarity(
    prox: &Prox<'_>,
    x: &[f64],
    gradient: &[f64],
    subgradient: &mut [f64],
) -> f64 {
    if prox.setup == Setup::Entropy {
        return (dot(prox.cpu, x, gradient) - smallest(prox.cpu, gradient)).max(0.0);
    }
    subgradient_bound(prox, x, gradient, &|_| 0.0, subgradient)
}

/// An upper bound on that least norm, if entry i of `gradient` is off by at most `error(i)`.
pub(super) fn subgradient_bound(
    prox: &Prox<'_>,
    x: &[f64],
    gradient: &[f64],
    error: &dyn Fn(usize) -> f64,
    subgradient: &mut [f64],
) -> f64 {
    let size = norm1(prox.cpu, gradient) + prox.l1 * x.len() as f64;
    if !(2.0 * size).is_finite() {
        return f64::INFINITY;
    }
    // A ball or the simplex adds a multiple of its normal, from `least` to `least + range`.
    let (least, range) = match prox.domain() {
        Domain::Simplex => (-size, 2.0 * size),
        Domain::Ball { center, radius } => {
            let rounding = 1e-13 * radius + 2.0 * f64::EPSILON * norm(prox.cpu, center);
            (0.0, if prox.distance(x, center) >= radius - rounding { size } else { 0.0 })
        }
        _ => (0.0, 0.0),
    };
    let normal = |i: usize| match prox.domain() {
        Domain::Ball { center, radius } => (x[i] - center[i]) / radius,
        _ => 1.0,
    };
    let entry = |i: usize, fraction: f64, offset: f64| {
        least_partial(prox, i, x[i], gradient[i] + (least + fraction * range) * normal(i) + offset)
    };
    // The squared norm is convex in the multiplier, and this is the sign of its derivative.
    let is_falling =
        |fraction| (0..x.len()).map(|i| entry(i, fraction, 0.0) * normal(i)).sum::<f64>() < 0.0;
    let fraction = if range > 0.0 { bisect(is_falling) } else { 0.0 };
    // An entry is monotone in its partial derivative, so the worst case is at an end of the range.
    for (i, to) in subgradient.iter_mut().enumerate() {
        *to = entry(i, fraction, error(i)).max(-entry(i, fraction, -error(i))).min(f64::MAX);
    }
    norm(prox.cpu, subgradient)
}

/// The entry of least size in `partial` + ∂(`l1` |x|) + the normal cone of x's bounds.
fn least_partial(prox: &Prox<'_>, index: usize, x: f64, partial: f64) -> f64 {
    let (lower, upper) = prox.bounds(index);
    let from_left = partial + if x > 0.0 { prox.l1 } else { -prox.l1 };
    let from_right = partial + if x < 0.0 { -prox.l1 } else { prox.l1 };
    match (x > lower && from_left > 0.0, x < upper && from_right < 0.0) {
        (true, _) => from_left,
        (_, true) => from_right,
        _ => 0.0,
    }
}
