//! The description of a host-defined problem, and the checks of its input.

use crate::error::{
    Error, ErrorKind, check_entries, check_length, check_not_negative, check_positive,
};
use crate::methods::cones::Cones;

/// A problem of the host's own: minimise a convex f(x) over a set Q, under linear constraints.
///
/// The solver never sees f, Q or A. It returns [`Status::Request`](crate::Status::Request), and
/// the host answers as [`Want`](crate::Want) describes. The rows of A are in this order:
/// equalities Ax = b, inequalities Ax ≤ b, then the second-order cones. Every method but
/// [`Method::Pdugdsdr`](crate::Method::Pdugdsdr) needs f to be strongly convex.
///
/// ```
/// use dualstep::{Custom, Options, Solver, Status, Want};
///
/// // The point nearest (1, 2) on the line x₀ + x₁ = 1.
/// let f = |x: &[f64]| 0.5 * ((x[0] - 1.0).powi(2) + (x[1] - 2.0).powi(2));
/// let (problem, options) = (Custom::new(2, 1), Options::default());
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// while solver.solve() == Status::Request {
///     let request = solver.request()?;
///     let (x, lambda) = match (request.want, request.point) {
///         (Want::PrimalValue, x) => ([x[0], x[1]], None),
///         (_, lambda) => ([1.0 - lambda[0], 2.0 - lambda[0]], Some(lambda[0])),
///     };
///     let slack = 1.0 - x[0] - x[1];
///     request.gradient.fill(slack);
///     request.primal.iter_mut().zip(x).for_each(|(to, x)| *to = x);
///     solver.reply(lambda.map_or(f(&x), |lambda| lambda * slack - f(&x)))?;
/// }
/// assert_eq!(solver.progress().status, Status::Converged);
/// assert!((solver.x()[1] - 1.0).abs() < 1e-6);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Custom<'a> {
    /// The length of x.
    pub variables: usize,
    /// The number of rows with Ax = b.
    pub equalities: usize,
    /// The number of rows with Ax ≤ b.
    pub inequalities: usize,
    /// The number of rows of each second-order cone. Its b − Ax = (t, u) must have ‖u‖ ≤ t.
    pub cones: &'a [usize],
    /// Multipliers to start from. Default: zeros.
    pub warm: Option<&'a [f64]>,
    /// An estimate of the diagonal of the dual's Hessian, by which L-BFGS and the adaptive FGM
    /// scale their steps: ‖row i of A‖²/γ, for a γ-strongly convex f. Default: ones.
    pub metric: Option<&'a [f64]>,
    /// What the gap is relative to. Default: |f(x(0))|.
    pub objective_scale: Option<f64>,
    /// What the equalities' Euclidean residual is relative to. Default: its value at x(0).
    pub equality_scale: Option<f64>,
    /// The same for the inequalities and cones together.
    pub inequality_scale: Option<f64>,
    /// For APDSGD: σ, where one sample of x(λ) has E‖A(sample − x(λ))‖² ≤ σ². Default: 0.
    pub noise: f64,
    /// For APDSGD: the ε in units of f that its batches are sized for. Any noise needs it.
    pub accuracy: Option<f64>,
}

impl<'a> Custom<'a> {
    /// A problem with equality constraints alone.
    pub fn new(variables: usize, equalities: usize) -> Self {
        Self {
            variables,
            equalities,
            inequalities: 0,
            cones: &[],
            warm: None,
            metric: None,
            objective_scale: None,
            equality_scale: None,
            inequality_scale: None,
            noise: 0.0,
            accuracy: None,
        }
    }

    /// This problem with a number of inequalities.
    #[must_use]
    pub fn with_inequalities(self, inequalities: usize) -> Self {
        Self { inequalities, ..self }
    }

    /// This problem with second-order cones of these sizes.
    #[must_use]
    pub fn with_cones(self, cones: &'a [usize]) -> Self {
        Self { cones, ..self }
    }

    /// This problem with multipliers to start from.
    #[must_use]
    pub fn with_warm(self, multipliers: &'a [f64]) -> Self {
        Self { warm: Some(multipliers), ..self }
    }

    /// This problem with an estimate of the diagonal of the dual's Hessian.
    #[must_use]
    pub fn with_metric(self, metric: &'a [f64]) -> Self {
        Self { metric: Some(metric), ..self }
    }

    /// This problem with its own scales. Ones make the tolerance absolute.
    #[must_use]
    pub fn with_scales(self, objective: f64, equalities: f64, inequalities: f64) -> Self {
        Self {
            objective_scale: Some(objective),
            equality_scale: Some(equalities),
            inequality_scale: Some(inequalities),
            ..self
        }
    }

    /// This problem with noisy samples of x(λ), for APDSGD to solve to this `accuracy`.
    #[must_use]
    pub fn with_noise(self, noise: f64, accuracy: f64) -> Self {
        Self { noise, accuracy: Some(accuracy), ..self }
    }

    pub(crate) fn constraints(&self) -> Cones<'a> {
        let Self { equalities, inequalities, cones, .. } = *self;
        Cones { equalities, inequalities, second_order: cones }
    }

    pub(super) fn check_shape(&self) -> Result<(), Error> {
        self.constraints().check()?;
        if self.variables == 0 {
            return Err(Error::new(ErrorKind::Shape, "variables", "must be at least 1"));
        }
        Ok(())
    }

    pub(super) fn check_values(&self, takes_noise: bool) -> Result<(), Error> {
        check_not_negative("noise", self.noise)?;
        if self.noise > 0.0 && !takes_noise {
            return Err(Error::new(ErrorKind::Unsupported, "noise", "needs the method apdsgd"));
        }
        if self.noise > 0.0 && self.accuracy.is_none() {
            return Err(Error::new(ErrorKind::Value, "accuracy", "must be given with noise"));
        }
        let rows = self.constraints().rows();
        if let Some(warm) = self.warm {
            check_length("warm", warm.len(), rows)?;
            check_entries("warm", "must be finite", warm, f64::is_finite)?;
        }
        if let Some(metric) = self.metric {
            check_length("metric", metric.len(), rows)?;
            let allowed = |value: f64| value > 0.0 && value.is_finite();
            check_entries("metric", "must be finite and positive", metric, allowed)?;
        }
        [
            ("accuracy", self.accuracy),
            ("objective_scale", self.objective_scale),
            ("equality_scale", self.equality_scale),
            ("inequality_scale", self.inequality_scale),
        ]
        .into_iter()
        .try_for_each(|(field, scale)| scale.map_or(Ok(()), |scale| check_positive(field, scale)))
    }
}
