//! The stochastic intermediate gradient method of Dvurechensky and Gasnikov (2016).

use super::prox::ProxTerms;
use super::sigm_stages::Stage;
use super::{LARGEST, Model, Search, Stages, Transition};
use crate::kernels::vector::{axpy, blend, norm1};
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Request, Status, Want};
use libm::{exp2, pow, sqrt};

/// The coefficients of step i: α = ((i + p)/p)^(p−1)/a, β = L + (bσ/R)(i + p + 1)^(p−½), B = aα².
#[derive(Clone, Copy, Default)]
struct Weights {
    alpha: f64,
    /// β − L.
    excess: f64,
    /// B.
    coupling: f64,
}

/// The constants of α, β and B in a stage: a = 2^(p−½)/γ and b = 2^((5−2p)/4) p^(½−p).
#[derive(Clone, Copy, Default)]
struct Sequences {
    p: f64,
    a: f64,
    /// bσ/R.
    damping: f64,
}

impl Sequences {
    fn new(model: &Model<'_>, stage: &Stage) -> Self {
        let p = model.exponent;
        let b = exp2((5.0 - 2.0 * p) / 4.0) * pow(p, 0.5 - p);
        let damping = if stage.noise > 0.0 { b * stage.noise / stage.radius } else { 0.0 };
        Self { p, a: exp2(p - 0.5) / model.step_scale, damping }
    }

    fn at(&self, index: u64) -> Weights {
        let Self { p, a, damping } = *self;
        // The two usual exponents spare a `pow`, which would take most of a small step's time.
        let power = |base: f64| match p {
            1.0 => 1.0,
            2.0 => base,
            _ => pow(base, p - 1.0),
        };
        let (alpha, next) = (power((index as f64 + p) / p) / a, index as f64 + p + 1.0);
        let excess = if damping > 0.0 { damping * power(next) * sqrt(next) } else { 0.0 };
        Weights { alpha, excess, coupling: a * alpha * alpha }
    }
}

/// A step takes one gradient at x, a convex combination of the output y and the point z of dual
/// averaging, which minimises ⟨s, ·⟩ + A h + β d.
pub(crate) struct Sigm<'a> {
    /// x₀, where the stage began.
    prox_center: &'a mut [f64],
    /// s, the weighted sum of the gradients.
    sum: &'a mut [f64],
    z: &'a mut [f64],
    y: &'a mut [f64],
    x: &'a mut [f64],
    gradient: &'a mut [f64],
    random: Random,
    draw: u64,
    stage: Stage,
    sequences: Sequences,
    /// The gradients of this stage so far, and the weights of the next.
    taken: u64,
    next: Weights,
    /// β and A = Σ α, as of the last step.
    beta: f64,
    total: f64,
    /// Σ B (δ + σ²/(β − L)), the oracle's part of the guarantee.
    errors: f64,
}

impl<'a> Sigm<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize, seed: u64) -> Self {
        let [prox_center, sum, z, y, x, gradient] = [(); 6].map(|()| arena.take(size));
        Self {
            prox_center,
            sum,
            z,
            y,
            x,
            gradient,
            random: Random(seed),
            draw: 0,
            stage: Stage::default(),
            sequences: Sequences::default(),
            taken: 0,
            next: Weights::default(),
            beta: 0.0,
            total: 0.0,
            errors: 0.0,
        }
    }

    /// The point at which the stage began.
    pub(super) fn prox_center(&self) -> &[f64] {
        self.prox_center
    }

    /// Starts a stage from y.
    fn open_stage(&mut self, model: &Model<'_>, finished: u64) {
        self.stage = Stage::new(model, finished);
        self.sequences = Sequences::new(model, &self.stage);
        self.prox_center.copy_from_slice(self.y);
        self.x.copy_from_slice(self.y);
        self.sum.fill(0.0);
        (self.taken, self.total, self.errors) = (0, 0.0, 0.0);
        self.next = self.sequences.at(0);
    }

    /// Takes the gradient at x. Once it is in, x is free to serve as scratch.
    fn advance(&mut self, model: &Model<'_>) {
        let (cpu, Weights { alpha, excess, coupling }) = (model.cpu, self.next);
        let mut prox = |z: &mut [f64], terms| match model.risk {
            Some(_) => {
                model.prox.step_within(z, terms, (self.prox_center, self.stage.radius), self.x)
            }
            None => model.prox.step(z, terms),
        };
        self.total += alpha;
        if self.taken > 0 {
            let length = alpha / self.beta;
            prox(self.z, ProxTerms { gradient: self.gradient, length, weight: length });
            blend(cpu, alpha / self.total, self.z, self.y);
        }
        self.beta = model.lipschitz + excess;
        axpy(cpu, alpha, self.gradient, self.sum);
        self.z.copy_from_slice(self.prox_center);
        let length = 1.0 / self.beta;
        prox(self.z, ProxTerms { gradient: self.sum, length, weight: self.total * length });
        if self.taken == 0 {
            self.y.copy_from_slice(self.z);
        }
        let noise = self.stage.noise;
        self.errors +=
            coupling * (model.bias + if noise > 0.0 { noise * noise / excess } else { 0.0 });
        self.taken += 1;
    }
}

impl Search for Sigm<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.y.copy_from_slice(start);
        self.z.copy_from_slice(start);
        self.draw = self.random.bits();
        self.open_stage(model, 0);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        Request {
            gradient: self.gradient,
            accuracy: model.bias,
            batch: self.stage.batch.unwrap_or(1),
            draw: self.draw,
            ..Request::new(Want::GradientOnly, self.x)
        }
    }

    fn tell(&mut self, model: &Model<'_>, _: f64) -> Transition {
        self.draw = self.random.bits();
        if self.next.alpha * norm1(model.cpu, self.gradient) > LARGEST * model.lipschitz {
            return Transition::Stalled;
        }
        self.advance(model);
        if self.taken == self.stage.steps {
            self.open_stage(model, self.stage.finished + 1);
        } else {
            self.next = self.sequences.at(self.taken);
            self.x.copy_from_slice(self.y);
            blend(model.cpu, self.next.alpha / self.next.coupling, self.z, self.x);
        }
        Transition::Step
    }

    fn point(&self) -> &[f64] {
        self.y
    }

    fn latest(&self) -> &[f64] {
        self.z
    }

    fn guarantee(&self, model: &Model<'_>) -> f64 {
        match model.strong_convexity {
            Some(_) => self.stage.guarantee,
            None if self.taken == 0 => f64::NAN,
            None => (0.5 * self.beta * model.radius * model.radius + self.errors) / self.total,
        }
    }

    fn stages(&self) -> Stages {
        Stages { finished: self.stage.finished, steps: self.stage.steps }
    }

    fn status(&self, model: &Model<'_>) -> Status {
        match model.stop_within(
            model.strong_convexity.map_or(self.guarantee(model), |_| self.stage.target_gap),
        ) {
            Status::Running if self.stage.batch.is_none() => Status::Stalled,
            status => status,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The conditions of the theorem, and the rate that the restarts rely on.
    #[test]
    fn the_sequences_are_admissible_and_give_the_stated_rate() {
        for tenths in 10..=20 {
            let (p, noise, bias) = (f64::from(tenths) / 10.0, 0.3, 1e-3);
            let b = exp2((5.0 - 2.0 * p) / 4.0) * pow(p, 0.5 - p);
            let sequences = Sequences { p, a: exp2(p - 0.5), damping: b * noise };
            let (mut total, mut errors, mut last_beta) = (0.0, 0.0, f64::INFINITY);
            for index in 0..5000 {
                let Weights { alpha, excess, coupling } = sequences.at(index);
                let (k, beta) = (index as f64, 1.0 + excess);
                total += alpha;
                errors += coupling * (bias + noise * noise / excess);
                assert!(alpha <= coupling * (1.0 + 1e-15) && coupling <= total * (1.0 + 1e-15));
                assert!(alpha * alpha * beta <= coupling * last_beta);
                let rate = sqrt(32.0) * (pow(k, -p) + 4.0 * noise / sqrt(k));
                assert!((0.5 * beta + errors) / total <= rate + 48.0 * pow(k, p - 1.0) * bias);
                last_beta = beta;
            }
        }
    }
}
