//! The description of a problem over the orthant, and the checks of its input.

use crate::Matrix;
use crate::error::{Error, ErrorKind, check_entries, check_length, check_positive};
use crate::matrix::sparse::{Fields, fields};

pub(crate) const MATRIX: Fields = fields!("a");
const FINITE: &str = "must be finite";
const POSITIVE: &str = "must be finite and positive";

/// Minimise a smooth convex f(x) over x ≥ 0, by potential reduction.
///
/// f is either the host's own, or ‖Ax − b‖². For its own f the host answers
/// [`Want::Value`](crate::Want::Value) and [`Want::Gradient`](crate::Want::Gradient), always at
/// points x > 0. The solver proves a rising lower bound on the minimum, and stops on the gap.
/// The methods are [`Method::Apg`](crate::Method::Apg), which is the default,
/// [`Method::PlainApg`](crate::Method::PlainApg) and [`Method::Pg`](crate::Method::Pg).
///
/// ```
/// use dualstep::{Options, Orthant, Solver, Status};
///
/// // f = (x₀ − 2)² + (x₁ + 1)² is least at (2, 0).
/// let (problem, options) = (Orthant::new(2), Options::default());
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// while solver.solve() == Status::Request {
///     let request = solver.request()?;
///     let r = [request.point[0] - 2.0, request.point[1] + 1.0];
///     request.gradient.iter_mut().zip(r).for_each(|(to, r)| *to = 2.0 * r);
///     solver.reply(r[0] * r[0] + r[1] * r[1])?;
/// }
/// let progress = solver.progress();
/// assert!(progress.status == Status::Converged && progress.bound <= 1.0);
/// assert!((solver.x()[0] - 2.0).abs() < 1e-3);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Orthant<'a> {
    /// The length of x.
    pub variables: usize,
    /// The number of variables, at the end of x, that may have either sign. With any, the bound
    /// rises only if there is a `radius`. Default: 0.
    pub free: usize,
    /// The A of least squares, which stays borrowed. Without it, f is the host's.
    pub a: Option<Matrix<'a>>,
    /// The b of least squares.
    pub b: &'a [f64],
    /// For least squares, an h with Aᵀh > 0, which lets the bound rise sooner. Any other h is
    /// harmless. Default: ones.
    pub direction: Option<&'a [f64]>,
    /// The point to start from, positive except in its free variables. Default: ones, which for
    /// least squares are scaled to the data.
    pub start: Option<&'a [f64]>,
    /// An estimate of the diagonal of the Hessian, up to a factor. Default: the squared norms of
    /// the columns of a stored A, and otherwise ones.
    pub metric: Option<&'a [f64]>,
    /// A proven lower bound on the minimum. The certificate rests on it. Default: 0.
    pub lower_bound: f64,
    /// A proven upper bound on ‖x‖₁ of some minimiser. Default: none.
    pub radius: Option<f64>,
    /// The weight ρ of the objective in the potential. It must exceed the number n of positive
    /// variables. Default: 10n.
    pub rho: Option<f64>,
    /// The gap is relative to |f(x)|, or to this if it is larger. Default: the tolerance times
    /// ‖b‖² for least squares; otherwise the tolerance times the first gap, but at most 1.
    pub objective_scale: Option<f64>,
}

impl<'a> Orthant<'a> {
    /// A function that the host evaluates.
    pub fn new(variables: usize) -> Self {
        Self {
            variables,
            free: 0,
            a: None,
            b: &[],
            direction: None,
            start: None,
            metric: None,
            lower_bound: 0.0,
            radius: None,
            rho: None,
            objective_scale: None,
        }
    }

    /// The function ‖Ax − b‖².
    pub fn least_squares(a: impl Into<Matrix<'a>>, b: &'a [f64]) -> Self {
        let a = a.into();
        Self { a: Some(a), b, ..Self::new(a.columns()) }
    }

    /// This problem with its last `free` variables of either sign.
    #[must_use]
    pub fn with_free(self, free: usize) -> Self {
        Self { free, ..self }
    }

    /// This least-squares problem with an h for which Aᵀh > 0.
    #[must_use]
    pub fn with_direction(self, direction: &'a [f64]) -> Self {
        Self { direction: Some(direction), ..self }
    }

    /// This problem with a point to start from.
    #[must_use]
    pub fn with_start(self, start: &'a [f64]) -> Self {
        Self { start: Some(start), ..self }
    }

    /// This problem with an estimate of the diagonal of its Hessian.
    #[must_use]
    pub fn with_metric(self, metric: &'a [f64]) -> Self {
        Self { metric: Some(metric), ..self }
    }

    /// This problem with a proven lower bound on its minimum.
    #[must_use]
    pub fn with_lower_bound(self, lower_bound: f64) -> Self {
        Self { lower_bound, ..self }
    }

    /// This problem with a proven bound on ‖x‖₁ of some minimiser.
    #[must_use]
    pub fn with_radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// This problem with another weight ρ in the potential.
    #[must_use]
    pub fn with_rho(self, rho: f64) -> Self {
        Self { rho: Some(rho), ..self }
    }

    /// This problem with its own scale for the gap.
    #[must_use]
    pub fn with_objective_scale(self, scale: f64) -> Self {
        Self { objective_scale: Some(scale), ..self }
    }

    pub(crate) fn check_shape(&self) -> Result<(), Error> {
        if self.variables == 0 {
            return Err(Error::new(ErrorKind::Shape, "variables", "must be at least 1"));
        }
        if self.free > self.variables {
            let error = Error::new(ErrorKind::Shape, "free", "must not exceed the variables");
            return Err(error.comparing(self.free as f64, self.variables as f64));
        }
        self.a.map_or(Ok(()), |a| check_length("a", a.columns(), self.variables))?;
        check_length("b", self.b.len(), self.a.map_or(0, |a| a.rows()))
    }

    /// This problem with its matrix checked, unless some value is refused.
    pub(super) fn checked(&self) -> Result<Self, Error> {
        let signed = self.variables - self.free;
        let positive = |value: f64| value > 0.0 && value.is_finite();
        check_entries("b", FINITE, self.b, f64::is_finite)?;
        if let Some(direction) = self.direction {
            check_length("direction", direction.len(), self.b.len())?;
            check_entries("direction", FINITE, direction, f64::is_finite)?;
        }
        if let Some(start) = self.start {
            check_length("start", start.len(), self.variables)?;
            check_entries("start", POSITIVE, &start[..signed], positive)?;
            check_entries("start", FINITE, start, f64::is_finite)?;
        }
        if let Some(metric) = self.metric {
            check_length("metric", metric.len(), self.variables)?;
            check_entries("metric", POSITIVE, metric, positive)?;
        }
        if !self.lower_bound.is_finite() {
            return Err(Error::value("lower_bound", FINITE, self.lower_bound));
        }
        [("radius", self.radius), ("rho", self.rho), ("objective_scale", self.objective_scale)]
            .into_iter()
            .try_for_each(|(field, value)| value.map_or(Ok(()), |v| check_positive(field, v)))?;
        if let Some(rho) = self.rho.filter(|&rho| rho <= signed as f64) {
            return Err(Error::value("rho", "must exceed the number of positive variables", rho));
        }
        let a = self.a.map(|a| a.checked(MATRIX)).transpose()?;
        Ok(Self { a: a.map(|(a, _)| a), ..*self })
    }
}
