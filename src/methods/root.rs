//! The root of an increasing function of one variable.

/// Enough to cross any range of exponents, and then to bisect down to rounding.
const MOST_TRIALS: u32 = 200;

/// Where `f` crosses zero, to within `accuracy`, or the end of `range` that it is nearest to. The
/// search brackets the root from `guess` by a `stride` that keeps growing. It then takes the
/// Illinois form of regula falsi, or bisection where that is slow. The last call of `f` is at
/// the result.
pub(crate) fn root(
    f: &mut dyn FnMut(f64) -> f64,
    guess: f64,
    mut stride: f64,
    range: [f64; 2],
    accuracy: f64,
) -> f64 {
    let mut here = guess.max(range[0]).min(range[1]);
    // The nearest points below and above the root, with their values.
    let mut bracket: [Option<(f64, f64)>; 2] = [None; 2];
    let (mut last_side, mut earlier_width) = (2, f64::INFINITY);
    for trial in 1..=MOST_TRIALS {
        let value = f(here);
        let side = usize::from(value > 0.0 || value.is_nan());
        bracket[side] = Some((here, value));
        if let Some((_, stale)) = bracket[1 - side].as_mut().filter(|_| side == last_side) {
            *stale *= 0.5;
        }
        last_side = side;
        let next = match bracket {
            [Some((low, below)), Some((high, above))] => {
                let (width, fraction) = (high - low, below / (below - above));
                let is_slow = trial % 4 == 0 && width > 0.25 * earlier_width;
                if trial % 4 == 0 {
                    earlier_width = width;
                }
                if width <= accuracy {
                    break;
                }
                let margin = (0.5 * accuracy / width).min(0.5);
                let fraction = if is_slow || fraction.is_nan() { 0.5 } else { fraction };
                low + width * fraction.max(margin).min(1.0 - margin)
            }
            [Some(_), None] => (here + stride).min(range[1]),
            _ => (here - stride).max(range[0]),
        };
        if value == 0.0 || next == here || trial == MOST_TRIALS {
            break;
        }
        (here, stride) = (next, 4.0 * stride);
    }
    here
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smooth_steep_and_cusped_functions_are_solved() {
        let cusp = |x: f64| (x - 0.3).signum() * (x - 0.3).abs().powf(0.1);
        let cases: [(&dyn Fn(f64) -> f64, f64); 4] = [
            (&|x| x.exp() - 2.0, core::f64::consts::LN_2),
            (&|x| (40.0 * x).exp() - 1.0, 0.0),
            (&cusp, 0.3),
            (&|x| x - 500.0, 100.0),
        ];
        for (f, expected) in cases {
            let found = root(&mut |x| f(x), -7.0, 0.1, [-100.0, 100.0], 1e-13);
            assert!((found - expected).abs() < 2e-13, "{found}");
        }
    }
}
