//! The description of a problem, and its builders.

use crate::{Domain, Setup};

/// The most that the host can say about f at a point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Oracle {
    /// Its gradient.
    #[default]
    Gradient = 0,
    /// Its derivative along a direction.
    Derivative = 1,
    /// Its value.
    Value = 2,
}

/// Minimise f(x) + `l1` ‖x‖₁ over a simple domain, where the host evaluates f.
///
/// The solver returns [`Status::Request`](crate::Status::Request), and the host answers as
/// [`Want`](crate::Want) describes. Every method but the adaptive gradient method needs
/// [`Options::lipschitz`](crate::Options::lipschitz) and a convex f. Of those, only finite
/// differences on exact replies can say that they converged. The tolerance is absolute.
///
/// ```
/// use dualstep::{Method, Minimize, Options, Oracle, Solver, Status};
///
/// let f = |x: &[f64]| (x[0] - 1.0).powi(2) + 0.25 * (x[1] + 2.0).powi(2);
/// let problem = Minimize::new(&[0.0, 0.0], Oracle::Value);
/// let options = Options::default().with_lipschitz(2.0).with_max_steps(200);
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// while solver.solve() == Status::Request {
///     let value = f(solver.request()?.point);
///     solver.reply(value)?;
/// }
/// assert_eq!(solver.summary().method, Method::Ardd);
/// assert!(f(solver.x()) < 1e-8);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Minimize<'a> {
    /// The first point. It is moved into the domain.
    pub start: &'a [f64],
    /// The most that the host can say about f.
    pub oracle: Oracle,
    /// Where x must lie. Default: everywhere.
    pub domain: Domain<'a>,
    /// The weight of ‖x‖₁. Default: 0.
    pub l1: f64,
    /// The geometry of the steps. Default: Euclidean.
    pub setup: Setup,
    /// R, a bound on the distance from the start to a solution. Default: what the domain implies.
    /// The entropy set-up always derives it from the start.
    pub radius: Option<f64>,
    /// μ, the modulus of strong convexity. It makes SIGM, ARDD and RDD restart.
    pub strong_convexity: Option<f64>,
    /// σ, the root mean square error of one sample of the gradient. Default: 0.
    pub noise: f64,
    /// δ, the error of a reply that neither a batch nor a finer accuracy removes. Default: 0.
    pub bias: f64,
    /// Whether replies are the same at any accuracy, so that none need be asked for twice.
    pub exact: bool,
    /// The samples in each reply. Restarts may ask for more. Default: 1.
    pub batch: u64,
    /// A factor on the batches that restarts ask for. Below 1 it voids their guarantee. Default: 1.
    pub batch_scale: f64,
    /// SIGM's p in [1, 2]. Default: 2, or 1 with bias, or noise and no restarts.
    pub exponent: Option<f64>,
    /// The probability with which SIGM's restarts may miss their bound. By default they bound
    /// the expected gap instead.
    pub risk: Option<f64>,
    /// The distance between the two points of a difference. Default: 2√(δ/L).
    pub smoothing: Option<f64>,
    /// γ, a factor on the published step. Default: for ARDD and RDD, one that works in practice.
    pub step_scale: Option<f64>,
}

impl<'a> Minimize<'a> {
    /// An unconstrained problem with an exact oracle.
    pub fn new(start: &'a [f64], oracle: Oracle) -> Self {
        Self {
            start,
            oracle,
            domain: Domain::Everywhere,
            l1: 0.0,
            setup: Setup::Euclidean,
            radius: None,
            strong_convexity: None,
            noise: 0.0,
            bias: 0.0,
            exact: false,
            batch: 1,
            batch_scale: 1.0,
            exponent: None,
            risk: None,
            smoothing: None,
            step_scale: None,
        }
    }

    /// This problem on another domain.
    #[must_use]
    pub fn with_domain(self, domain: Domain<'a>) -> Self {
        Self { domain, ..self }
    }

    /// This problem with an ℓ₁ term.
    #[must_use]
    pub fn with_l1(self, l1: f64) -> Self {
        Self { l1, ..self }
    }

    /// This problem in another geometry.
    #[must_use]
    pub fn with_setup(self, setup: Setup) -> Self {
        Self { setup, ..self }
    }

    /// This problem with a bound on the distance to a solution.
    #[must_use]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// This problem with a modulus of strong convexity.
    #[must_use]
    pub fn with_strong_convexity(self, modulus: f64) -> Self {
        Self { strong_convexity: Some(modulus), ..self }
    }

    /// This problem with a noisy oracle.
    #[must_use]
    pub fn with_noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// This problem with a biased oracle.
    #[must_use]
    pub fn with_bias(self, bias: f64) -> Self {
        Self { bias, ..self }
    }

    /// This problem with replies that are the same at any accuracy, or not.
    #[must_use]
    pub fn with_exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// This problem with more samples in each reply.
    #[must_use]
    pub fn with_batch(self, batch: u64) -> Self {
        Self { batch, ..self }
    }

    /// This problem with a factor on the batches that restarts ask for.
    #[must_use]
    pub fn with_batch_scale(self, batch_scale: f64) -> Self {
        Self { batch_scale, ..self }
    }

    /// This problem with a probability with which SIGM's restarts may miss their bound.
    #[must_use]
    pub fn with_risk(self, risk: f64) -> Self {
        Self { risk: Some(risk), ..self }
    }

    /// This problem with another p for SIGM.
    #[must_use]
    pub fn with_exponent(self, exponent: f64) -> Self {
        Self { exponent: Some(exponent), ..self }
    }

    /// This problem with another distance between the points of a difference.
    #[must_use]
    pub fn with_smoothing(self, smoothing: f64) -> Self {
        Self { smoothing: Some(smoothing), ..self }
    }

    /// This problem with a multiple of the published step.
    #[must_use]
    pub fn with_step_scale(self, step_scale: f64) -> Self {
        Self { step_scale: Some(step_scale), ..self }
    }

    /// This problem with the step that the papers prove their bounds for.
    #[must_use]
    pub fn with_published_step(self) -> Self {
        self.with_step_scale(1.0)
    }
}
