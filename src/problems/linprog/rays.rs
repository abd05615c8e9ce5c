//! Certificates of primal infeasibility (a Farkas ray) and of dual infeasibility (a ray of
//! descent).

use crate::methods::pdhg::program::{Program, clip, feasible_multiplier, scaled_norm};
use libm::sqrt;

/// A certificate must rule out all solutions up to this many times the scale of the data.
const EXCLUDED_RADIUS: f64 = 1e8;
/// A sum that is below this share of its terms may be rounding.
const ROUNDING: f64 = 1e-11;

/// Whether `y` proves the program infeasible, once it is given the signs of multipliers. If so it
/// is scaled to make the least ⟨y, w⟩ − ⟨Aᵀy, x⟩ over the finite bounds of w and x equal to 1,
/// which no w = Ax allows. `scratch` is as long as x.
pub(super) fn proves_infeasible(
    program: &mut Program<'_>,
    y: &mut [f64],
    scratch: &mut [f64],
) -> bool {
    let n = program.columns;
    for (i, y) in y.iter_mut().enumerate() {
        *y = feasible_multiplier(*y, program.lower[n + i], program.upper[n + i]);
    }
    program.map.multiply_transposed(y, scratch);
    let multipliers = scratch.iter().map(|aty| -aty).chain(y.iter().copied());
    let (mut value, mut bounds, mut violation) = (0.0, 0.0, 0.0);
    for (k, multiplier) in multipliers.enumerate().filter(|&(_, value)| value != 0.0) {
        let bound = if multiplier > 0.0 { program.lower[k] } else { program.upper[k] };
        if bound.is_finite() {
            value += multiplier * bound;
            bounds += square(bound / program.unit(k));
        } else {
            violation += square(multiplier * program.unit(k));
        }
    }
    let error_bound =
        (EXCLUDED_RADIUS * sqrt(violation)).max(ROUNDING * scaled_norm(y, &program.scale[n..]));
    !violation.is_nan() && normalise(y, value, error_bound * sqrt(bounds))
}

/// Whether `ray`, projected on the recession cone of the bounds of x, is a ray of descent. If so it
/// is scaled to ⟨c, ray⟩ = −1. `scratch` is as long as Ax.
pub(super) fn proves_descent(
    program: &mut Program<'_>,
    ray: &mut [f64],
    scratch: &mut [f64],
) -> bool {
    let recede = |program: &Program<'_>, k: usize, value: f64| {
        let far = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        clip(value, far(program.lower[k]), far(program.upper[k]))
    };
    let (mut descent, mut costs) = (0.0, 0.0);
    for (j, value) in ray.iter_mut().enumerate() {
        *value = recede(program, j, *value);
        if *value != 0.0 {
            descent -= program.cost[j] * *value;
            costs += square(program.cost[j] * program.scale[j]);
        }
    }
    if descent <= 0.0 {
        return false;
    }
    program.map.multiply(ray, scratch);
    let rows = (program.columns..).zip(&*scratch);
    let violation: f64 =
        rows.map(|(k, &v)| square((v - recede(program, k, v)) * program.scale[k])).sum();
    let error_bound =
        (EXCLUDED_RADIUS * sqrt(violation)).max(ROUNDING * scaled_norm(ray, program.scale));
    !violation.is_nan() && normalise(ray, descent, error_bound * sqrt(costs))
}

/// Divides a certificate by its value, if that exceeds the bound on its error.
fn normalise(proof: &mut [f64], value: f64, error_bound: f64) -> bool {
    let holds = value > error_bound && error_bound > 0.0 && value.is_finite();
    if holds {
        proof.iter_mut().for_each(|entry| *entry /= value);
    }
    holds && proof.iter().all(|entry| entry.is_finite())
}

fn square(value: f64) -> f64 {
    value * value
}
