//! Feasible sets, the ℓ₁ term, and the proximal steps over them.

use crate::borrowed::Borrowed;
use crate::kernels::backend::Cpu;
use crate::kernels::ln::ln_in_place;
use crate::kernels::softmax::softmax_in_place;
use crate::kernels::vector::{axpy, blend, largest, norm1};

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

/// A [`Domain`] that holds no reference to the host's arrays, which a C host may change in place.
#[derive(Clone, Copy)]
enum RetainedDomain<'a> {
    Everywhere,
    Box { lower: Option<Borrowed<'a, f64>>, upper: Option<Borrowed<'a, f64>> },
    Ball { center: Borrowed<'a, f64>, radius: f64 },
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
    domain: RetainedDomain<'a>,
    pub(crate) setup: Setup,
    pub(crate) l1: f64,
}

/// The linear term `length` ⟨`gradient`, x⟩ and the term `weight` h(x) of a proximal step.
#[derive(Clone, Copy)]
pub(super) struct ProxTerms<'a> {
    pub(super) gradient: &'a [f64],
    pub(super) length: f64,
    pub(super) weight: f64,
}

impl<'a> Prox<'a> {
    pub(crate) fn new(cpu: Cpu, domain: Domain<'a>, setup: Setup, l1: f64) -> Self {
        let domain = match domain {
            Domain::Everywhere => RetainedDomain::Everywhere,
            Domain::Box { lower, upper } => RetainedDomain::Box {
                lower: lower.map(Borrowed::from),
                upper: upper.map(Borrowed::from),
            },
            Domain::Ball { center, radius } => {
                RetainedDomain::Ball { center: center.into(), radius }
            }
            Domain::Simplex => RetainedDomain::Simplex,
        };
        Self { cpu, domain, setup, l1 }
    }

    /// The domain, for use during this call.
    pub(super) fn domain(&self) -> Domain<'_> {
        match &self.domain {
            RetainedDomain::Everywhere => Domain::Everywhere,
            RetainedDomain::Box { lower, upper } => {
                Domain::Box { lower: lower.as_deref(), upper: upper.as_deref() }
            }
            RetainedDomain::Ball { center, radius } => Domain::Ball { center, radius: *radius },
            RetainedDomain::Simplex => Domain::Simplex,
        }
    }

    /// h(x).
    pub(crate) fn penalty(&self, x: &[f64]) -> f64 {
        if self.l1 > 0.0 { self.l1 * norm1(self.cpu, x) } else { 0.0 }
    }

    /// The distance in the set-up's norm.
    pub(crate) fn distance(&self, x: &[f64], y: &[f64]) -> f64 {
        match self.setup {
            Setup::Euclidean => euclidean(x.iter().copied(), y),
            _ => x.iter().zip(y).map(|(x, y)| (x - y).abs()).sum(),
        }
    }

    /// The diameter of the domain in the set-up's norm. It may be infinite.
    pub(crate) fn diameter(&self) -> f64 {
        match self.domain() {
            Domain::Box { lower: Some(lower), upper: Some(upper) } => self.distance(lower, upper),
            Domain::Ball { radius, .. } => 2.0 * radius,
            Domain::Simplex if self.setup == Setup::Entropy => 2.0,
            Domain::Simplex => core::f64::consts::SQRT_2,
            _ => f64::INFINITY,
        }
    }

    /// The lower and upper bound of one coordinate. A ball counts as having none.
    pub(super) fn bounds(&self, index: usize) -> (f64, f64) {
        match self.domain() {
            Domain::Box { lower, upper } => (
                lower.map_or(f64::NEG_INFINITY, |lower| lower[index]),
                upper.map_or(f64::INFINITY, |upper| upper[index]),
            ),
            Domain::Simplex => (0.0, 1.0),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Projects x on the domain. With entropy, scales it to a sum of 1.
    pub(crate) fn project(&self, x: &mut [f64]) {
        if self.setup == Setup::Entropy {
            let total = norm1(self.cpu, x);
            x.iter_mut().for_each(|x| *x /= total);
        } else {
            self.euclidean_prox(x, 0.0);
        }
    }

    /// Moves x to the minimiser of the terms plus the Bregman distance from x.
    pub(super) fn step(&self, x: &mut [f64], terms: ProxTerms<'_>) {
        if self.setup == Setup::Entropy {
            // The update is multiplicative, so an entry of zero would stay zero.
            x.iter_mut().for_each(|x| *x = x.max(f64::MIN_POSITIVE));
            ln_in_place(self.cpu, x);
            axpy(self.cpu, -terms.length, terms.gradient, x);
            softmax_in_place(self.cpu, x);
        } else {
            axpy(self.cpu, -terms.length, terms.gradient, x);
            self.euclidean_prox(x, terms.weight * self.l1);
        }
    }

    /// A Euclidean [`step`](Self::step) that also stays within `radius` of a feasible `center`.
    /// It finds the multiplier of that ball as [`prox_in_ball`] does. `target` is scratch.
    pub(super) fn step_within(
        &self,
        x: &mut [f64],
        terms: ProxTerms<'_>,
        (center, radius): (&[f64], f64),
        target: &mut [f64],
    ) {
        target.copy_from_slice(x);
        axpy(self.cpu, -terms.length, terms.gradient, target);
        let mut is_inside = |theta: f64| {
            x.copy_from_slice(center);
            blend(self.cpu, theta, target, x);
            self.euclidean_prox(x, theta * terms.weight * self.l1);
            self.distance(x, center) <= radius
        };
        if !is_inside(1.0) {
            let theta = bisect(&mut is_inside);
            is_inside(theta);
        }
    }

    /// Moves x to the point of the domain that minimises ½‖· − x‖² + `threshold` ‖·‖₁.
    fn euclidean_prox(&self, x: &mut [f64], threshold: f64) {
        match self.domain() {
            Domain::Everywhere => soft_threshold_all(x, threshold),
            Domain::Box { lower, upper } => {
                soft_threshold_all(x, threshold);
                x.iter_mut().zip(lower.unwrap_or_default()).for_each(|(x, &low)| *x = x.max(low));
                x.iter_mut().zip(upper.unwrap_or_default()).for_each(|(x, &up)| *x = x.min(up));
            }
            Domain::Ball { center, radius } => prox_in_ball(x, threshold, center, radius),
            // The ℓ₁ norm is constant there.
            Domain::Simplex => project_on_simplex(self.cpu, x),
        }
    }
}

fn euclidean(x: impl Iterator<Item = f64>, y: &[f64]) -> f64 {
    libm::sqrt(x.zip(y).map(|(x, y)| (x - y) * (x - y)).sum())
}

fn soft_threshold(value: f64, threshold: f64) -> f64 {
    value - value.max(-threshold).min(threshold)
}

fn soft_threshold_all(x: &mut [f64], threshold: f64) {
    if threshold > 0.0 {
        x.iter_mut().for_each(|x| *x = soft_threshold(*x, threshold));
    }
}

/// The largest θ in [0, 1) at which `holds`, which must be true up to some θ and false beyond. It
/// halves the range of bit patterns, at most 62 times, so a tiny θ has full relative accuracy too.
pub(super) fn bisect(mut holds: impl FnMut(f64) -> bool) -> f64 {
    let (mut inside, mut outside) = (0, 1_f64.to_bits());
    while outside - inside > 1 {
        let middle = (inside + outside) / 2;
        *(if holds(f64::from_bits(middle)) { &mut inside } else { &mut outside }) = middle;
    }
    f64::from_bits(inside)
}

/// With the ball's multiplier ν and θ = 1/(1 + ν), the answer is soft(c + θ(x − c), θ `threshold`)
/// for the largest θ ≤ 1 that keeps it in the ball.
fn prox_in_ball(x: &mut [f64], threshold: f64, center: &[f64], radius: f64) {
    let entry = |theta: f64, x: f64, center: f64| {
        soft_threshold(center + theta * (x - center), theta * threshold)
    };
    let distance =
        |theta| euclidean(x.iter().zip(center).map(|(&x, &c)| entry(theta, x, c)), center);
    let theta = match distance(1.0) {
        unconstrained if unconstrained <= radius => return soft_threshold_all(x, threshold),
        unconstrained if threshold == 0.0 => radius / unconstrained,
        _ => bisect(|theta| distance(theta) <= radius),
    };
    x.iter_mut().zip(center).for_each(|(x, &center)| *x = entry(theta, *x, center));
}

/// Michelot's method: x ← max(x − t, 0), where t rises until the set of entries above it settles.
fn project_on_simplex(cpu: Cpu, x: &mut [f64]) {
    let top = largest(cpu, x);
    x.iter_mut().for_each(|x| *x -= top);
    let (mut threshold, mut kept) = (-1.0, usize::MAX);
    loop {
        let above = x.iter().filter(|&&x| x > threshold);
        let (count, total) = above.fold((0, 0.0), |(count, total), x| (count + 1, total + x));
        if count >= kept {
            break;
        }
        (threshold, kept) = ((total - 1.0) / count as f64, count);
    }
    x.iter_mut().for_each(|x| *x = (*x - threshold).max(0.0));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::kernels::vector::dot;
    use crate::random::Random;

    /// The objective of a step is 1-strongly convex, so at every feasible point it is higher by at
    /// least half its squared distance from the answer.
    #[test]
    fn a_step_beats_every_feasible_point() {
        let (cpu, mut random) = (Backend::Auto.cpu().unwrap(), Random(3));
        let mut draw = |size: f64| [(); 5].map(|()| random.between(-size, size));
        let (lower, upper, center) = ([-0.3; 5], [0.1, 0.2, 0.3, 0.4, 9.0], draw(0.5));
        let boxed = Domain::Box { lower: Some(&lower), upper: Some(&upper) };
        let ball = Domain::Ball { center: &center, radius: 0.7 };
        for domain in [Domain::Everywhere, boxed, ball, Domain::Simplex] {
            for (l1, radius) in [(0.0, 99.0), (0.4, 99.0), (0.0, 0.3), (0.4, 0.3)].repeat(10) {
                let prox = Prox::new(cpu, domain, Setup::Euclidean, l1);
                let (mut from, gradient) = (draw(1.0), draw(2.0));
                prox.project(&mut from);
                let terms = ProxTerms { gradient: &gradient, length: 0.8, weight: 0.5 };
                let mut answer = from;
                prox.step_within(&mut answer, terms, (&from, radius), &mut [0.0; 5]);
                let half_square = |x: &[f64], y: &[f64]| 0.5 * prox.distance(x, y).powi(2);
                let cost = |x: &[f64]| {
                    0.8 * dot(cpu, &gradient, x) + 0.5 * prox.penalty(x) + half_square(x, &from)
                };
                let mut projected = answer;
                prox.project(&mut projected);
                assert!(prox.distance(&projected, &answer) < 1e-14);
                assert!(prox.distance(&answer, &from) <= radius);
                for _ in 0..100 {
                    let mut other = draw(0.05);
                    axpy(cpu, 1.0, &answer, &mut other);
                    prox.project(&mut other);
                    let margin = cost(&other) - cost(&answer) - half_square(&other, &answer);
                    assert!(margin > -1e-12 || prox.distance(&other, &from) > radius, "{domain:?}");
                }
            }
        }
    }
}
