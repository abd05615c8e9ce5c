//! The description of a projection, and the checks of its input.

use crate::Matrix;
use crate::error::{Error, ErrorKind, check_entries, check_length, check_positive};
use crate::matrix::part::Entries;
use crate::matrix::sparse::{Fields, fields};
use crate::methods::cones::Cones;

/// How the distance of x from the prior p is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Divergence {
    /// Σ x ln(x/p) − x + p. Where the prior is zero, so is x.
    #[default]
    Kl = 0,
    /// ½‖x − p‖².
    Euclidean = 1,
}

/// The x nearest a prior that meets linear constraints, second-order cones and bounds.
///
/// The constraints are numbered in the order of their multipliers: the equalities, the
/// inequalities, the rows of the cones, and last the total.
///
/// ```
/// use dualstep::{Options, Project, Solver, Sparse, Status};
///
/// // Three flows over two links. The second flow uses both.
/// let routes = Sparse::csc(&[0_u32, 1, 3, 4], &[0, 0, 1, 1], 2, 3)?;
/// let problem = Project::new(&[1.0, 1.0, 1.0]).with_equalities(routes, &[6.0, 6.0]);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// let mut x = [0.0; 3];
/// solver.x(&mut x)?;
/// assert!((x[1] - 4.0).abs() < 1e-5);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Project<'a> {
    /// The point to stay near.
    pub prior: &'a [f64],
    /// How nearness is measured. Default: [`Divergence::Kl`].
    pub divergence: Divergence,
    /// The matrix of the equalities Ax = b.
    pub a_eq: Option<Matrix<'a>>,
    /// Their targets.
    pub b_eq: &'a [f64],
    /// The matrix of the inequalities Ax ≤ b.
    pub a_ub: Option<Matrix<'a>>,
    /// Their limits.
    pub b_ub: &'a [f64],
    /// The matrix of the second-order cones. The b − Ax = (t, u) of each must have ‖u‖ ≤ t.
    pub a_cone: Option<Matrix<'a>>,
    /// Their offsets.
    pub b_cone: &'a [f64],
    /// The number of rows of each cone.
    pub cones: &'a [usize],
    /// Lower bounds on x. Default: zeros. Only a Euclidean projection can go below zero.
    pub lower: Option<&'a [f64]>,
    /// Upper bounds on x, which may be infinite. Default: none.
    pub upper: Option<&'a [f64]>,
    /// The sum that x must have.
    pub total: Option<f64>,
    /// Multipliers to start from, if they are better than zeros.
    pub warm: Option<&'a [f64]>,
}

pub(crate) const MATRICES: [Fields; 3] = [fields!("a_eq"), fields!("a_ub"), fields!("a_cone")];
const TARGETS: [&str; 3] = ["b_eq", "b_ub", "b_cone"];
pub(super) const FINITE: &str = "must be finite";

impl<'a> Project<'a> {
    /// The KL projection of `prior`, as yet without constraints.
    pub fn new(prior: &'a [f64]) -> Self {
        Self {
            prior,
            divergence: Divergence::Kl,
            a_eq: None,
            b_eq: &[],
            a_ub: None,
            b_ub: &[],
            a_cone: None,
            b_cone: &[],
            cones: &[],
            lower: None,
            upper: None,
            total: None,
            warm: None,
        }
    }

    /// This problem with another divergence.
    #[must_use]
    pub fn with_divergence(self, divergence: Divergence) -> Self {
        Self { divergence, ..self }
    }

    /// This problem with Ax = b.
    #[must_use]
    pub fn with_equalities(self, a: impl Into<Matrix<'a>>, b: &'a [f64]) -> Self {
        Self { a_eq: Some(a.into()), b_eq: b, ..self }
    }

    /// This problem with Ax ≤ b.
    #[must_use]
    pub fn with_inequalities(self, a: impl Into<Matrix<'a>>, b: &'a [f64]) -> Self {
        Self { a_ub: Some(a.into()), b_ub: b, ..self }
    }

    /// This problem with b − Ax in second-order cones of these sizes.
    #[must_use]
    pub fn with_cones(self, a: impl Into<Matrix<'a>>, b: &'a [f64], cones: &'a [usize]) -> Self {
        Self { a_cone: Some(a.into()), b_cone: b, cones, ..self }
    }

    /// This problem with lower bounds on x.
    #[must_use]
    pub fn with_lower(self, lower: &'a [f64]) -> Self {
        Self { lower: Some(lower), ..self }
    }

    /// This problem with upper bounds on x.
    #[must_use]
    pub fn with_upper(self, upper: &'a [f64]) -> Self {
        Self { upper: Some(upper), ..self }
    }

    /// This problem with a fixed sum of x.
    #[must_use]
    pub fn with_total(self, total: f64) -> Self {
        Self { total: Some(total), ..self }
    }

    /// This problem with multipliers to start from.
    #[must_use]
    pub fn with_warm(self, multipliers: &'a [f64]) -> Self {
        Self { warm: Some(multipliers), ..self }
    }

    /// The number of constraints, which is that of the multipliers.
    pub fn constraints(&self) -> usize {
        self.row_cones().rows()
    }

    /// The cones of the rows as the solver orders them, with the total first.
    pub(super) fn row_cones(&self) -> Cones<'a> {
        let equalities = usize::from(self.total.is_some()) + self.b_eq.len();
        Cones { equalities, inequalities: self.b_ub.len(), second_order: self.cones }
    }

    /// The three matrices. One that is absent or has no rows becomes an empty `Matrix::Products`.
    pub(super) fn matrices(&self) -> [Matrix<'a>; 3] {
        let none = Matrix::Products { rows: 0, columns: self.prior.len() };
        [self.a_eq, self.a_ub, self.a_cone].map(|a| a.filter(|a| a.rows() > 0).unwrap_or(none))
    }

    pub(super) fn targets(&self) -> [&'a [f64]; 3] {
        [self.b_eq, self.b_ub, self.b_cone]
    }

    pub(crate) fn check_shape(&self) -> Result<(), Error> {
        let (variables, matrices) = (self.prior.len(), self.matrices());
        let shape = |field, reason| Error::new(ErrorKind::Shape, field, reason);
        let is_hidden = |a: &Matrix<'_>| matches!(a, Matrix::Products { rows: 1.., .. });
        for (k, (a, b)) in matrices.iter().zip(self.targets()).enumerate() {
            if a.columns() != variables {
                let error = shape(MATRICES[k].matrix, "needs a column for each entry of the prior");
                return Err(error.comparing(a.columns() as f64, variables as f64));
            }
            if a.rows() > 0 && !is_hidden(a) && matrices.iter().any(is_hidden) {
                let reason = "must be known by its products too, as another matrix is";
                return Err(Error::new(ErrorKind::Unsupported, MATRICES[k].matrix, reason));
            }
            check_length(TARGETS[k], b.len(), a.rows())?;
        }
        self.row_cones().check()?;
        let rows = Cones { second_order: self.cones, ..Cones::linear(0, 0) }.rows();
        if rows != self.b_cone.len() {
            let error = shape("cones", "must add up to the rows of a_cone");
            return Err(error.comparing(rows as f64, self.b_cone.len() as f64));
        }
        self.lower.map_or(Ok(()), |lower| check_length("lower", lower.len(), variables))?;
        self.upper.map_or(Ok(()), |upper| check_length("upper", upper.len(), variables))?;
        self.warm.map_or(Ok(()), |warm| check_length("warm", warm.len(), self.constraints()))
    }

    /// Returns the matrices as [`Matrix::checked`] gives them.
    pub(super) fn check_values(&self) -> Result<[(Matrix<'a>, Entries); 3], Error> {
        if self.divergence == Divergence::Kl {
            let allowed = |value| (0.0..=f64::MAX).contains(&value);
            check_entries("prior", "must be finite and not negative", self.prior, allowed)?;
        } else {
            check_entries("prior", FINITE, self.prior, f64::is_finite)?;
        }
        for (field, b) in TARGETS.into_iter().zip(self.targets()) {
            check_entries(field, FINITE, b, f64::is_finite)?;
        }
        self.total.map_or(Ok(()), |total| check_positive("total", total))?;
        check_entries("warm", FINITE, self.warm.unwrap_or_default(), f64::is_finite)?;
        self.check_bounds()?;
        let checked = |k: usize| self.matrices()[k].checked(MATRICES[k]);
        Ok([checked(0)?, checked(1)?, checked(2)?])
    }

    fn check_bounds(&self) -> Result<(), Error> {
        let (lower, upper) = (self.lower.unwrap_or_default(), self.upper.unwrap_or_default());
        let kl = self.divergence == Divergence::Kl;
        check_entries("lower", "must be a number below infinity", lower, |low| {
            low < f64::INFINITY
        })?;
        if let Some(j) = (0..lower.len()).find(|&j| kl && lower[j] > 0.0 && self.prior[j] == 0.0) {
            return Err(Error::value(
                "lower",
                "must not be positive where the prior is zero",
                lower[j],
            )
            .at(j));
        }
        let least = if kl { 0.0 } else { f64::MIN };
        let fits = |j: usize| upper[j] >= lower.get(j).map_or(0.0, |low| low.max(least));
        match (0..upper.len()).find(|&j| !fits(j)) {
            Some(j) => {
                Err(Error::value("upper", "must not be below the lower bound", upper[j]).at(j))
            }
            None => Ok(()),
        }
    }
}
