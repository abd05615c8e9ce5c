//! Feasible sets, the ℓ₁ term, and the proximal steps over them.

use crate::kernels::backend::Cpu;
use crate::kernels::ln::ln_in_place;
use crate::kernels::softmax::softmax_in_place;
use crate::kernels::vector::{axpy, blend, dot, largest, norm, norm1, smallest};

/// The set in which x must lie.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Domain<'a> {
    /// No constraint.
    #[default]
    Everywhere,
    /// lower ≤ x ≤ upper. A bound may be infinite.
    Box {
        /// The lower bounds, if there are any.
        lower: Option<&'a [f64]>,
        /// The upper bounds, if there are any.
        upper: Option<&'a [f64]>,
    },
    /// ‖x − center‖₂ ≤ radius.
    Ball {
        /// Its centre.
        center: &'a [f64],
        /// Its radius.
        radius: f64,
    },
    /// x ≥ 0 and Σx = 1.
    Simplex,
}

/// The geometry in which a method steps, and in which distances and constants are measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Setup {
    /// The Euclidean norm.
    #[default]
    Euclidean = 0,
    /// Relative entropy and the ℓ₁ norm, on the simplex. For SIGM and the adaptive gradient method.
    Entropy = 1,
    /// A norm near ℓ₁, for a start that is wrong in few coordinates. For ARDD and RDD.
    L1 = 2,
}

/// The simple part of a problem: h(x) = `l1` ‖x‖₁ on the domain.
#[derive(Clone, Copy)]
pub(crate) struct Prox<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) domain: Domain<'a>,
    pub(crate) setup: Setup,
    pub(crate) l1: f64,
}

/// The linear term `length` ⟨`gradient`, x⟩ and the term `weight` h(x) of a proximal step.
#[derive(Clone, Copy)]
pub(super) struct Pull<'a> {
    pub(super) gradient: &'a [f64],
    pub(super) length: f64,
    pub(super) weight: f64,
}

impl Prox<'_> {
    /// h(x).
    pub(crate) fn penalty(&self, x: &[f64]) -> f64 {
        if self.l1 > 0.0 { self.l1 * norm1(self.cpu, x) } else { 0.0 }
    }

    /// The distance in the set-up's norm.
    pub(super) fn distance(&self, x: &[f64], y: &[f64]) -> f64 {
        match self.setup {
            Setup::Euclidean => euclidean(x.iter().copied(), y),
            _ => x.iter().zip(y).map(|(x, y)| (x - y).abs()).sum(),
        }
    }

    /// The diameter of the domain in the set-up's norm. It may be infinite.
    pub(crate) fn diameter(&self) -> f64 {
        match self.domain {
            Domain::Box { lower: Some(lower), upper: Some(upper) } => self.distance(lower, upper),
            Domain::Ball { radius, .. } => 2.0 * radius,
            Domain::Simplex if self.setup == Setup::Entropy => 2.0,
            Domain::Simplex => core::f64::consts::SQRT_2,
            _ => f64::INFINITY,
        }
    }

    /// The lower and upper bound of one coordinate. A ball counts as having none.
    pub(super) fn bounds(&self, index: usize) -> (f64, f64) {
        match self.domain {
            Domain::Box { lower, upper } => (
                lower.map_or(f64::NEG_INFINITY, |lower| lower[index]),
                upper.map_or(f64::INFINITY, |upper| upper[index]),
            ),
            Domain::Simplex => (0.0, 1.0),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Moves a start into the domain.
    pub(crate) fn admit(&self, x: &mut [f64]) {
        if self.setup == Setup::Entropy {
            let total = norm1(self.cpu, x);
            x.iter_mut().for_each(|x| *x /= total);
        } else {
            self.shrink(x, 0.0);
        }
    }

    /// Moves x to the minimiser of the pull plus the Bregman distance from x.
    pub(super) fn step(&self, x: &mut [f64], pull: Pull<'_>) {
        if self.setup == Setup::Entropy {
            // A zero could never grow again.
            x.iter_mut().for_each(|x| *x = x.max(f64::MIN_POSITIVE));
            ln_in_place(self.cpu, x);
            axpy(self.cpu, -pull.length, pull.gradient, x);
            softmax_in_place(self.cpu, x);
        } else {
            axpy(self.cpu, -pull.length, pull.gradient, x);
            self.shrink(x, pull.weight * self.l1);
        }
    }

    /// A Euclidean [`step`](Self::step) that also stays within `radius` of a feasible `center`.
    pub(super) fn step_within(
        &self,
        x: &mut [f64],
        pull: Pull<'_>,
        (center, radius): (&[f64], f64),
        target: &mut [f64],
    ) {
        target.copy_from_slice(x);
        axpy(self.cpu, -pull.length, pull.gradient, target);
        let mut is_inside = |share: f64| {
            x.copy_from_slice(center);
            blend(self.cpu, share, target, x);
            self.shrink(x, share * pull.weight * self.l1);
            self.distance(x, center) <= radius
        };
        if !is_inside(1.0) {
            let share = bisect(&mut is_inside);
            is_inside(share);
        }
    }

    /// How far x is from stationary, given the gradient there: the least norm of a subgradient of
    /// the whole objective, constraints included. With entropy, the Frank-Wolfe gap.
    pub(crate) fn stationarity(&self, x: &[f64], gradient: &[f64], subgradient: &mut [f64]) -> f64 {
        if self.setup == Setup::Entropy {
            return (dot(self.cpu, x, gradient) - smallest(self.cpu, gradient)).max(0.0);
        }
        // A ball or the simplex adds a multiple of its normal, from `least` to `least + range`.
        let size = norm1(self.cpu, gradient) + self.l1 * x.len() as f64;
        let (least, range) = match self.domain {
            Domain::Simplex => (-size, 2.0 * size),
            Domain::Ball { center, radius } => {
                let rounding = 1e-13 * radius + 2.0 * f64::EPSILON * norm(self.cpu, center);
                (0.0, if self.distance(x, center) >= radius - rounding { size } else { 0.0 })
            }
            _ => (0.0, 0.0),
        };
        if !range.is_finite() {
            return f64::INFINITY;
        }
        let normal = |i: usize| match self.domain {
            Domain::Ball { center, radius } => (x[i] - center[i]) / radius,
            _ => 1.0,
        };
        let entry = |i: usize, share: f64| {
            self.least_partial(i, x[i], gradient[i] + (least + share * range) * normal(i))
        };
        // The squared norm is convex in the multiplier, and this is the sign of its derivative.
        let falls = |share| (0..x.len()).map(|i| entry(i, share) * normal(i)).sum::<f64>() < 0.0;
        let share = if range > 0.0 { bisect(falls) } else { 0.0 };
        subgradient.iter_mut().enumerate().for_each(|(i, to)| *to = entry(i, share));
        norm(self.cpu, subgradient)
    }

    /// The entry of least size in `partial` + ∂(`l1` |x|) + the normal cone of x's bounds.
    fn least_partial(&self, index: usize, x: f64, partial: f64) -> f64 {
        let (lower, upper) = self.bounds(index);
        let from_left = partial + if x > 0.0 { self.l1 } else { -self.l1 };
        let from_right = partial + if x < 0.0 { -self.l1 } else { self.l1 };
        match (x > lower && from_left > 0.0, x < upper && from_right < 0.0) {
            (true, _) => from_left,
            (_, true) => from_right,
            _ => 0.0,
        }
    }

    /// Moves x to the point of the domain that minimises ½‖· − x‖² + `threshold` ‖·‖₁.
    fn shrink(&self, x: &mut [f64], threshold: f64) {
        match self.domain {
            Domain::Everywhere => soften(x, threshold),
            Domain::Box { lower, upper } => {
                soften(x, threshold);
                x.iter_mut().zip(lower.unwrap_or_default()).for_each(|(x, &low)| *x = x.max(low));
                x.iter_mut().zip(upper.unwrap_or_default()).for_each(|(x, &up)| *x = x.min(up));
            }
            Domain::Ball { center, radius } => shrink_in_ball(x, threshold, center, radius),
            // The ℓ₁ norm is constant there.
            Domain::Simplex => project_on_simplex(self.cpu, x),
        }
    }
}

fn euclidean(x: impl Iterator<Item = f64>, y: &[f64]) -> f64 {
    libm::sqrt(x.zip(y).map(|(x, y)| (x - y) * (x - y)).sum())
}

fn soft(value: f64, threshold: f64) -> f64 {
    value - value.max(-threshold).min(threshold)
}

fn soften(x: &mut [f64], threshold: f64) {
    if threshold > 0.0 {
        x.iter_mut().for_each(|x| *x = soft(*x, threshold));
    }
}

/// The largest share in [0, 1] that `is_inside`, given that zero is. It halves the range of bit
/// patterns, at most 62 times, since a steep gradient needs a tiny share to full relative accuracy.
fn bisect(mut is_inside: impl FnMut(f64) -> bool) -> f64 {
    let (mut inside, mut outside) = (0, 1_f64.to_bits());
    while outside - inside > 1 {
        let middle = (inside + outside) / 2;
        *(if is_inside(f64::from_bits(middle)) { &mut inside } else { &mut outside }) = middle;
    }
    f64::from_bits(inside)
}

/// The ball's multiplier draws the target towards the centre, leaving it a share of the way.
fn shrink_in_ball(x: &mut [f64], threshold: f64, center: &[f64], radius: f64) {
    let drawn =
        |share: f64, x: f64, center: f64| soft(center + share * (x - center), share * threshold);
    let distance =
        |share| euclidean(x.iter().zip(center).map(|(&x, &c)| drawn(share, x, c)), center);
    let share = match distance(1.0) {
        whole if whole <= radius => return soften(x, threshold),
        whole if threshold == 0.0 => radius / whole,
        _ => bisect(|share| distance(share) <= radius),
    };
    x.iter_mut().zip(center).for_each(|(x, &center)| *x = drawn(share, *x, center));
}

/// Michelot's method: the level rises until the entries above it stop changing.
fn project_on_simplex(cpu: Cpu, x: &mut [f64]) {
    let top = largest(cpu, x);
    x.iter_mut().for_each(|x| *x -= top);
    let (mut level, mut kept) = (-1.0, usize::MAX);
    loop {
        let above = x.iter().filter(|&&x| x > level);
        let (count, total) = above.fold((0, 0.0), |(count, total), x| (count + 1, total + x));
        if count >= kept {
            break;
        }
        (level, kept) = ((total - 1.0) / count as f64, count);
    }
    x.iter_mut().for_each(|x| *x = (*x - level).max(0.0));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::random::Random;

    /// The objective of a step is 1-strongly convex, so every feasible point must lose by at least
    /// half its squared distance from the answer.
    #[test]
    fn a_step_beats_every_feasible_point() {
        let (cpu, mut random) = (Backend::Auto.cpu().unwrap(), Random(3));
        let mut draw = |size: f64| [(); 5].map(|()| random.between(-size, size));
        let (lower, upper, center) = ([-0.3; 5], [0.1, 0.2, 0.3, 0.4, 9.0], draw(0.5));
        let boxed = Domain::Box { lower: Some(&lower), upper: Some(&upper) };
        let ball = Domain::Ball { center: &center, radius: 0.7 };
        for domain in [Domain::Everywhere, boxed, ball, Domain::Simplex] {
            for (l1, radius) in [(0.0, 99.0), (0.4, 99.0), (0.0, 0.3), (0.4, 0.3)].repeat(10) {
                let prox = Prox { cpu, domain, setup: Setup::Euclidean, l1 };
                let (mut from, gradient) = (draw(1.0), draw(2.0));
                prox.admit(&mut from);
                let pull = Pull { gradient: &gradient, length: 0.8, weight: 0.5 };
                let mut answer = from;
                prox.step_within(&mut answer, pull, (&from, radius), &mut [0.0; 5]);
                let half_square = |x: &[f64], y: &[f64]| 0.5 * prox.distance(x, y).powi(2);
                let cost = |x: &[f64]| {
                    0.8 * dot(cpu, &gradient, x) + 0.5 * prox.penalty(x) + half_square(x, &from)
                };
                let mut admitted = answer;
                prox.admit(&mut admitted);
                assert!(prox.distance(&admitted, &answer) < 1e-14);
                assert!(prox.distance(&answer, &from) <= radius);
                for _ in 0..100 {
                    let mut other = draw(0.05);
                    axpy(cpu, 1.0, &answer, &mut other);
                    prox.admit(&mut other);
                    let lead = cost(&other) - cost(&answer) - half_square(&other, &answer);
                    assert!(lead > -1e-12 || prox.distance(&other, &from) > radius, "{domain:?}");
                }
            }
        }
    }
}
