//! The randomised directional derivative methods of Dvurechensky, Gorbunov and Gasnikov (2020):
//! ARDD, which is accelerated, and RDD, with their restarts.

use super::derivative::{RandomDerivative, Spacing};
use super::mirror::Mirror;
use super::prox::Setup;
use super::{LARGEST, Model, Search, Stages, Transition};
use crate::kernels::vector::{axpy, blend};
use crate::workspace::Arena;
use crate::{Request, Status};
use libm::{ceil, exp2, sqrt};

/// With exact derivatives, Euclidean ARDD keeps its rate up to this multiple of its step.
const LONGEST_PROVEN_STEP: f64 = 36.0;

/// A step takes the derivative D at x along a random unit vector e, and sets s ← s − αnDe and
/// z = x₀ + ∇d*(s). RDD goes on from x = z. ARDD sets y = x − De/(2L), and x to a mean of y and z.
pub(crate) struct Directional<'a> {
    accelerated: bool,
    /// x₀, where the stage began.
    prox_center: &'a mut [f64],
    /// s, the dual point.
    sum: &'a mut [f64],
    x: &'a mut [f64],
    /// The output: y of ARDD, and the mean of RDD.
    y: &'a mut [f64],
    estimator: RandomDerivative<'a>,
    mirror: Mirror,
    stages: Stages,
    /// The steps of this stage so far.
    taken: u64,
    /// The batch of this stage, or `None` if it overflows.
    batch: Option<u64>,
}

impl<'a> Directional<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize, seed: u64, accelerated: bool) -> Self {
        let [prox_center, sum, x, y] = [(); 4].map(|()| arena.take(size));
        let (estimator, mirror) = (RandomDerivative::carve(arena, size, seed), Mirror::default());
        let stages = Stages::default();
        Self {
            accelerated,
            prox_center,
            sum,
            x,
            y,
            estimator,
            mirror,
            stages,
            taken: 0,
            batch: None,
        }
    }

    /// Starts a stage from y.
    fn open_stage(&mut self, model: &Model<'_>, finished: u64) {
        self.prox_center.copy_from_slice(self.y);
        self.x.copy_from_slice(self.y);
        self.sum.fill(0.0);
        (self.stages, self.taken, self.batch) = (Stages::default(), 0, Some(model.batch));
        let Some(mu) = model.strong_convexity else { return };
        let (n, l, gamma) = (self.x.len() as f64, model.lipschitz, model.step_scale);
        let rdd_steps = 3072.0 * n * self.mirror.rho * l * self.mirror.omega / (gamma * mu);
        let steps = ceil(if self.accelerated { sqrt(n * rdd_steps) } else { rdd_steps }).max(1.0);
        let factor = if self.accelerated { 32.0 * steps / n } else { 16.0 };
        let variance = model.noise * model.noise;
        self.stages = Stages { finished, steps: steps as u64 };
        self.batch =
            model.stage_batch(factor * gamma * variance / (l * self.target_gap(model, mu)));
    }

    /// μR²2⁻ᵏ after k stages. The restarts end once this is within the tolerance.
    fn target_gap(&self, model: &Model<'_>, mu: f64) -> f64 {
        mu * model.radius * model.radius * exp2(-(self.stages.finished as f64))
    }

    /// Takes the derivative at x along the current direction, unless the move would overflow.
    fn advance(&mut self, model: &Model<'_>, derivative: f64) -> Transition {
        let (cpu, n, k) = (model.cpu, self.x.len() as f64, self.taken as f64);
        let gradient_step = derivative / (2.0 * model.lipschitz);
        let ratio = if self.accelerated { (k + 2.0) / (48.0 * n) } else { 1.0 / 24.0 };
        // αnD, with α = γ(k + 2)/(96n²ρL) for ARDD and γ/(48nρL) for RDD.
        let mirror_step = model.step_scale * ratio / self.mirror.rho * gradient_step;
        let is_safe = gradient_step.abs() + mirror_step.abs() <= LARGEST;
        if !is_safe {
            return Transition::Stalled;
        }
        if self.accelerated {
            self.y.copy_from_slice(self.x);
            axpy(cpu, -gradient_step, self.estimator.direction, self.y);
        } else {
            blend(cpu, 1.0 / (k + 1.0), self.x, self.y);
        }
        axpy(cpu, -mirror_step, self.estimator.direction, self.sum);
        self.mirror.map(cpu, self.prox_center, self.sum, self.x);
        if self.accelerated {
            blend(cpu, 1.0 - 2.0 / (k + 3.0), self.y, self.x);
        }
        self.taken += 1;
        Transition::Step
    }

    /// Δ: what the oracle's bias adds to the gap after `steps` steps, for Θ = d(x* − x₀).
    fn bias_term(&self, model: &Model<'_>, steps: f64, theta: f64) -> f64 {
        let (n, l, rho) = (self.x.len() as f64, model.lipschitz, self.mirror.rho);
        let Spacing { length: tau, error: delta } = self.estimator.spacing;
        // The paper's √Δ_ζ and Δ_η: the truncation and the bounded error of a derivative.
        let (zeta, eta) = match model.differences {
            true => (0.5 * l * tau, 2.0 * delta / tau),
            false => (0.0, model.bias),
        };
        let (w, distance) = (0.5 * zeta + 2.0 * eta, sqrt(2.0 * n * theta));
        let squares = zeta * zeta + 16.0 * eta * eta;
        if self.accelerated {
            61.0 * steps * squares / (24.0 * l)
                + 12.0 * distance * w / (steps * steps)
                + steps * steps * w * w / (12.0 * n * rho * l)
        } else {
            n * squares / (12.0 * l) + 8.0 * distance * w / steps + steps * w * w / (3.0 * rho * l)
        }
    }
}

impl Search for Directional<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.y.copy_from_slice(start);
        self.mirror = Mirror::new(model.prox.setup, start.len());
        self.estimator.begin(model, start);
        self.open_stage(model, 0);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        self.estimator.request(model, self.x, self.batch.unwrap_or(1))
    }

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Transition {
        let Some(derivative) = self.estimator.tell(model, self.x, value) else {
            return Transition::Again;
        };
        let transition = self.advance(model, derivative);
        if transition == Transition::Step && self.taken == self.stages.steps {
            self.open_stage(model, self.stages.finished + 1);
        }
        self.estimator.redraw(model);
        transition
    }

    fn point(&self) -> &[f64] {
        self.y
    }

    fn latest(&self) -> &[f64] {
        if self.accelerated { self.y } else { self.x }
    }

    fn guarantee(&self, model: &Model<'_>) -> f64 {
        let (n, l, gamma) = (self.x.len() as f64, model.lipschitz, model.step_scale);
        let (k, rho) = (self.taken as f64, self.mirror.rho);
        let theta = 0.5 * self.mirror.omega * model.radius * model.radius;
        let variance = model.noise * model.noise / (l * model.batch as f64);
        let is_exact = !model.differences && model.noise == 0.0 && model.bias == 0.0;
        let is_proven = self.accelerated && is_exact && model.prox.setup == Setup::Euclidean;
        match model.strong_convexity {
            Some(mu) if gamma == 1.0 && self.stages.finished > 0 && model.has_full_batches() => {
                let bias_term = self.bias_term(model, self.stages.steps as f64, 2.0 * theta);
                0.5 * self.target_gap(model, mu) + 2.0 * bias_term
            }
            None if gamma == 1.0 && k > 0.0 => {
                let unbiased = match self.accelerated {
                    true => 384.0 * theta * n * n * rho * l / (k * k) + 4.0 * k * variance / n,
                    false => 384.0 * theta * n * rho * l / k + 2.0 * variance,
                };
                unbiased + self.bias_term(model, k, theta)
            }
            None if is_proven && gamma <= LONGEST_PROVEN_STEP && k > 0.0 => {
                192.0 * n * n * l * theta / (gamma * (k + 1.0) * (k + 1.0))
            }
            _ => f64::NAN,
        }
    }

    fn stages(&self) -> Stages {
        self.stages
    }

    fn status(&self, model: &Model<'_>) -> Status {
        let bound = match model.strong_convexity {
            Some(mu) if self.stages.finished > 0 && self.taken == 0 => self.target_gap(model, mu),
            Some(_) => f64::NAN,
            None => self.guarantee(model),
        };
        match model.stop_within(bound) {
            Status::Running if self.batch.is_none() => Status::Stalled,
            status => status,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Method, Minimize, Options, Oracle};

    /// Nesterov's chain with n = 8, along fixed directions.
    #[test]
    fn a_hundred_published_steps_give_the_golden_gaps() {
        let at = |x: &[f64], i: usize| x.get(i).copied().unwrap_or(0.0);
        let slope = |x: &[f64], i: usize| {
            (2.0 * x[i] - at(x, i.wrapping_sub(1)) - at(x, i + 1) - f64::from(i == 0)) / 4.0
        };
        let start: [f64; 8] = core::array::from_fn(|i| (8 - i) as f64 / 9.0 + f64::from(i == 0));
        for (method, setup, golden) in [
            (Method::Ardd, Setup::Euclidean, 2.887654801e-2),
            (Method::Ardd, Setup::L1, 3.962167721e-2),
            (Method::Rdd, Setup::Euclidean, 2.138455387e-1),
            (Method::Rdd, Setup::L1, 2.486527117e-1),
        ] {
            let problem = Minimize::new(&start, Oracle::Derivative).with_setup(setup);
            let options = Options::default().with_method(method).with_lipschitz(1.0);
            let (_, model) = problem.with_published_step().model(&options).unwrap();
            let mut block = [0; 1024];
            let arena = &mut Arena::over(&mut block, 0).unwrap();
            let mut run = Directional::carve(arena, 8, 0, method == Method::Ardd);
            run.begin(&model, &start);
            for k in 1..=100 {
                let raw = [1, 4, 9, 16, 25, 36, 49, 64].map(|square| f64::from(k * square).sin());
                let length = sqrt(raw.iter().map(|entry| entry * entry).sum());
                run.estimator.direction.copy_from_slice(&raw.map(|entry| entry / length));
                run.advance(&model, (0..8).map(|i| slope(run.x, i) * raw[i] / length).sum());
            }
            let value =
                (0..8).map(|i| 0.5 * run.y[i] * slope(run.y, i)).sum::<f64>() - run.y[0] / 8.0;
            assert!(((value + 1.0 / 9.0) / golden - 1.0).abs() < 1e-9, "{method} {setup:?}");
        }
    }
}
