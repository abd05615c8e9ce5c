//! First-order potential reduction (Skajaa, 2012), with backtracking.
//!
//! It minimises a smooth convex f ≥ ℓ over x ≥ 0 by reducing φ(x) = ρ ln(f(x) − ℓ) − Σ ln xⱼ:
//!
//! ```text
//! y = x + β(x − x₋);   G = ∇f(y);   ω = f(y), or f(x) − ℓ if ℓ ≠ 0;   L ← 0.9 L
//! z = prox(y − G/L, ω/(ρL)), doubling L until f(z) ≤ f(y) + ⟨G, z − y⟩ + L/2 ‖z − y‖²
//! if β > 0 and φ(z) > φ(x), drop z and the momentum; otherwise x₋ ← x, x ← z
//! ```
//!
//! The prox is that of the barrier, and norms are those of a diagonal metric.

mod prox;
pub(crate) mod squares;

use crate::Method;
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use prox::Move;

/// Values of f that differ by less than this share are not told apart.
pub(crate) const NOISE: f64 = 1e-12;
/// A squared move below this share of the squared point is rounding.
const NEGLIGIBLE_MOVE: f64 = 1e-30;
/// The method stalls after this many steps that change neither the point nor the gap.
const PATIENCE: u32 = 1000;

/// None (PG), or Nesterov's with or without restarts (APG).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Momentum {
    Plain,
    Restarted,
    Unrestarted,
}

impl Momentum {
    pub(crate) fn of(method: Method) -> Option<Self> {
        match method {
            Method::Pg => Some(Self::Plain),
            Method::Apg => Some(Self::Restarted),
            Method::PlainApg => Some(Self::Unrestarted),
            _ => None,
        }
    }
}

/// What the method waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ask {
    /// f(x).
    Start,
    /// f(y) and ∇f(y).
    Gradient,
    /// f(z).
    Trial,
}

/// The outcome of a reply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The step goes on.
    Again,
    /// The step is over, and z has become x.
    Accepted,
    /// The step is over, and x is as it was.
    Rejected,
}

/// What a solve starts from, besides x and the metric.
pub(crate) struct Settings {
    /// The number of variables, which may be less than was carved.
    pub(crate) length: usize,
    /// The number of leading variables that are positive. The others are free.
    pub(crate) nonnegative: usize,
    /// Default: ten times `nonnegative`.
    pub(crate) rho: Option<f64>,
    pub(crate) bound: f64,
    pub(crate) lipschitz: f64,
    /// Whether y must stay in the orthant, outside which f may be undefined.
    pub(crate) stays_interior: bool,
}

pub(crate) struct Potential<'a> {
    cpu: Cpu,
    momentum: Momentum,
    pub(crate) x: &'a mut [f64],
    previous: &'a mut [f64],
    y: &'a mut [f64],
    z: &'a mut [f64],
    gradient: &'a mut [f64],
    /// The weight of each variable in the norm.
    pub(crate) metric: &'a mut [f64],
    length: usize,
    nonnegative: usize,
    stays_interior: bool,
    rho: f64,
    pub(crate) ask: Ask,
    /// f(x).
    pub(crate) value: f64,
    /// ℓ.
    pub(crate) bound: f64,
    y_value: f64,
    beta: f64,
    /// Steps since the last restart.
    since_restart: f64,
    lipschitz: f64,
    /// The L that the last doubling led to.
    last_doubled: f64,
    /// Whether the last test of L was lost in the noise of f.
    test_was_noise: bool,
    trial: Move,
    /// The steps since the last that made progress, and the gap after that one.
    idle: u32,
    last_gap: f64,
}

impl<'a> Potential<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        momentum: Momentum,
        capacity: usize,
    ) -> Self {
        Self {
            cpu,
            momentum,
            x: arena.take(capacity),
            previous: arena.take(capacity),
            y: arena.take(capacity),
            z: arena.take(capacity),
            gradient: arena.take(capacity),
            metric: arena.take(capacity),
            length: capacity,
            nonnegative: capacity,
            stays_interior: false,
            rho: 0.0,
            ask: Ask::Start,
            value: f64::NAN,
            bound: 0.0,
            y_value: f64::NAN,
            beta: 0.0,
            since_restart: 0.0,
            lipschitz: 1.0,
            last_doubled: 0.0,
            test_was_noise: false,
            trial: Move::default(),
            idle: 0,
            last_gap: f64::INFINITY,
        }
    }

    /// Starts from the present x, whose signed entries must be positive.
    pub(crate) fn restart(&mut self, settings: &Settings) {
        (self.length, self.nonnegative, self.stays_interior) =
            (settings.length, settings.nonnegative, settings.stays_interior);
        self.rho = settings.rho.unwrap_or(10.0 * settings.nonnegative.max(1) as f64);
        (self.ask, self.value, self.bound) = (Ask::Start, f64::NAN, settings.bound);
        (self.lipschitz, self.last_doubled, self.test_was_noise) = (settings.lipschitz, 0.0, false);
        (self.since_restart, self.idle, self.last_gap) = (0.0, 0, f64::INFINITY);
        self.previous[..self.length].copy_from_slice(&self.x[..self.length]);
    }

    /// The point of the open request, and the buffer for the gradient.
    pub(crate) fn point_and_gradient(&mut self) -> (&[f64], &mut [f64]) {
        let point = match self.ask {
            Ask::Start => &*self.x,
            Ask::Gradient => &*self.y,
            Ask::Trial => &*self.z,
        };
        (&point[..self.length], &mut self.gradient[..self.length])
    }

    /// Takes f at the point of the request. With f(z), an owner may also give the linearisation
    /// error f(z) − f(y) − ⟨G, z − y⟩, if it can compute that without cancellation.
    pub(crate) fn tell(&mut self, value: f64, linearisation_error: Option<f64>) -> Outcome {
        match self.ask {
            Ask::Start => {
                self.value = value;
                self.begin_step();
                Outcome::Again
            }
            Ask::Gradient => {
                self.y_value = value;
                let least =
                    if self.test_was_noise { self.last_doubled.min(self.lipschitz) } else { 0.0 };
                self.lipschitz = (0.9 * self.lipschitz).max(least).max(1e-290);
                self.propose()
            }
            Ask::Trial => {
                if self.passes_descent_test(value, linearisation_error) {
                    return self.end_step(value);
                }
                self.lipschitz *= 2.0;
                self.last_doubled = self.lipschitz;
                self.propose()
            }
        }
    }

    /// Takes a proven lower bound on min f, if it is better than ℓ.
    pub(crate) fn raise_bound(&mut self, bound: f64) {
        if bound > self.bound && bound.is_finite() {
            (self.bound, self.idle) = (bound, 0);
        }
    }

    /// Whether further steps are of no use.
    pub(crate) fn is_stalled(&self) -> bool {
        let open = self.value - self.bound > 4.0 * f64::EPSILON * self.value.abs() + 1e-290;
        self.ask != Ask::Start && !(open && self.idle < PATIENCE && self.lipschitz.is_finite())
    }

    /// The least value of the last tangent over the orthant, within ‖x‖₁ ≤ `radius`, which may
    /// be infinite. Near the barrier's minimiser Gⱼ ≈ ω/(ρxⱼ) > 0, and no radius is needed.
    pub(crate) fn tangent_bound(&self, radius: f64) -> f64 {
        let (gradient, y) = (&self.gradient[..self.length], &self.y[..self.length]);
        let (mut linear_term, mut size) = (0.0, self.y_value.abs());
        for (gradient, y) in gradient.iter().zip(y) {
            (linear_term, size) = (linear_term + gradient * y, size + (gradient * y).abs());
        }
        let decrease = self.max_decrease(gradient.iter().copied(), radius);
        self.y_value - linear_term - decrease - 16.0 * f64::EPSILON * size
    }

    /// The greatest −⟨`slopes`, x⟩ over the orthant, within ‖x‖₁ ≤ `radius`.
    fn max_decrease(&self, slopes: impl Iterator<Item = f64>, radius: f64) -> f64 {
        let decreases =
            slopes.enumerate().map(|(j, s)| if j < self.nonnegative { -s } else { s.abs() });
        let steepest = decreases.fold(0.0, |most, s| if s > most || s.is_nan() { s } else { most });
        if steepest == 0.0 { 0.0 } else { radius * steepest }
    }

    fn begin_step(&mut self) {
        let share = (self.since_restart - 1.0).max(0.0) / (self.since_restart + 2.0);
        self.beta = if self.momentum == Momentum::Plain { 0.0 } else { share };
        let (x, y) = (&self.x[..self.length], &mut self.y[..self.length]);
        prox::extrapolate(self.cpu, self.beta, x, self.previous, y);
        if self.stays_interior {
            y[..self.nonnegative].iter_mut().zip(x).for_each(|(y, x)| *y = y.max(0.125 * x));
        }
        self.ask = Ask::Gradient;
    }

    /// Forms z, doubling L until it does not overflow.
    fn propose(&mut self) -> Outcome {
        let unshifted = self.bound == 0.0 && self.y_value > 0.0;
        let omega = if unshifted { self.y_value } else { (self.value - self.bound).max(0.0) };
        while self.lipschitz.is_finite() {
            let (from, z) = ([&*self.y, self.gradient, self.metric], &mut self.z[..self.length]);
            let barrier = omega / self.rho;
            self.trial = prox::step(self.cpu, self.lipschitz, barrier, self.nonnegative, from, z);
            if self.trial.squared.is_finite() && self.trial.slope.is_finite() {
                self.ask = Ask::Trial;
                return Outcome::Again;
            }
            self.lipschitz *= 2.0;
        }
        self.ask = Ask::Gradient;
        Outcome::Rejected
    }

    fn passes_descent_test(&mut self, value: f64, linearisation_error: Option<f64>) -> bool {
        let allowed = 0.5 * self.lipschitz * self.trial.squared;
        let noise = if linearisation_error.is_some() { 0.0 } else { NOISE * self.y_value.abs() };
        let linearisation_error =
            linearisation_error.unwrap_or(value - self.y_value - self.trial.slope);
        let is_negligible = self.trial.squared <= NEGLIGIBLE_MOVE * self.trial.size;
        self.test_was_noise = is_negligible || allowed <= noise;
        value.is_finite() && (is_negligible || linearisation_error <= allowed + noise)
    }

    fn end_step(&mut self, value: f64) -> Outcome {
        let may_restart = self.momentum == Momentum::Restarted && self.beta > 0.0;
        let outcome = if may_restart && self.potential_change(value) > 0.0 {
            self.since_restart = 0.0;
            Outcome::Rejected
        } else {
            core::mem::swap(&mut self.previous, &mut self.x);
            core::mem::swap(&mut self.x, &mut self.z);
            (self.value, self.since_restart) = (value, self.since_restart + 1.0);
            Outcome::Accepted
        };
        let gap = self.value - self.bound;
        if self.trial.squared > 100.0 * NEGLIGIBLE_MOVE * self.trial.size
            || gap < 0.99 * self.last_gap
        {
            (self.idle, self.last_gap) = (0, gap);
        } else {
            self.idle = self.idle.saturating_add(1);
        }
        self.begin_step();
        outcome
    }

    /// φ(z) − φ(x). Where the two values of f are too close to compare, it is bounded from
    /// above: the tangent at y lies below f(x), and within L/2 ‖z − y‖² of f(z).
    fn potential_change(&self, value: f64) -> f64 {
        let (x, z) = (&self.x[..self.length], &self.z[..self.length]);
        let mut change = value - self.value;
        if change.abs() <= NOISE * value.abs() {
            let slope: f64 =
                self.gradient.iter().zip(z).zip(x).map(|((g, z), x)| g * (z - x)).sum();
            change = slope + 0.5 * self.lipschitz * self.trial.squared;
        }
        let barrier = prox::log_ratio(self.cpu, &z[..self.nonnegative], x);
        self.rho * libm::log1p(change / (self.value - self.bound)) - barrier
    }
}
