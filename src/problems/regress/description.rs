//! A regression as the host poses it.

use crate::{Dense, Matrix};

/// The loss on the residual r = Ax − b of a regression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Loss {
    /// Minimise ½‖r‖² plus the penalty.
    #[default]
    Squares = 0,
    /// Minimise the penalty, with ‖r‖ within the noise level. It needs `l2` or `kl`.
    Bounded = 1,
    /// Minimise the largest |rᵢ|, over x ≥ 0 with a total. It takes no penalty.
    Largest = 2,
}

/// The x that minimises ½‖Ax − b‖² + `l1`·‖x‖₁ + (`l2`/2)·‖x − p‖², or ½‖Ax − b‖² + `kl`·KL(x, p).
///
/// ```
/// use dualstep::{Dense, Options, Regress, Solver, Status};
///
/// let a = Dense::row_major(&[1.0, 0.0, 0.0, 1.0, 1.0, 0.0], 3, 2)?;
/// let problem = Regress::new(a, &[3.0, 0.5, 4.0]).with_l1(1.0);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// let mut x = [0.0; 2];
/// solver.x(&mut x)?;
/// assert_eq!(x, [3.0, 0.0]);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Regress<'a> {
    /// The design, dense or sparse, with a row for each sample.
    pub a: Matrix<'a>,
    /// The response.
    pub b: &'a [f64],
    /// The weight of ‖x‖₁.
    pub l1: f64,
    /// The weight of ½‖x − p‖².
    pub l2: f64,
    /// The weight of Σ x ln(x/p) − x + p, which keeps x ≥ 0. It excludes `l1` and `l2`.
    pub kl: f64,
    /// The prior p. Default: zeros, or with `kl` equal shares of the total, or else ones.
    pub prior: Option<&'a [f64]>,
    /// Whether x ≥ 0.
    pub nonneg: bool,
    /// The sum that x must have, with `kl` or [`Loss::Largest`].
    pub total: Option<f64>,
    /// Whether the sum may also be below the total.
    pub at_most: bool,
    /// Whether a constant without a penalty is added to Ax.
    pub intercept: bool,
    /// What each squared residual is multiplied by. Default: ones.
    pub weights: Option<&'a [f64]>,
    /// The loss on the residual. Default: [`Loss::Squares`].
    pub loss: Loss,
    /// The noise level of [`Loss::Bounded`]. Zero asks for Ax = b.
    pub noise: f64,
    /// The matrix of a few side constraints Cx ≤ d. They need `l2`.
    pub a_ub: Option<Dense<'a>>,
    /// Their limits.
    pub b_ub: &'a [f64],
    /// An x to start from.
    pub warm: Option<&'a [f64]>,
}

impl<'a> Regress<'a> {
    /// Plain least squares.
    pub fn new(a: impl Into<Matrix<'a>>, b: &'a [f64]) -> Self {
        Self {
            a: a.into(),
            b,
            l1: 0.0,
            l2: 0.0,
            kl: 0.0,
            prior: None,
            nonneg: false,
            total: None,
            at_most: false,
            intercept: false,
            weights: None,
            loss: Loss::Squares,
            noise: 0.0,
            a_ub: None,
            b_ub: &[],
            warm: None,
        }
    }

    /// This problem with a weight on ‖x‖₁.
    #[must_use]
    pub fn with_l1(self, l1: f64) -> Self {
        Self { l1, ..self }
    }

    /// This problem with a weight on ½‖x − p‖².
    #[must_use]
    pub fn with_l2(self, l2: f64) -> Self {
        Self { l2, ..self }
    }

    /// This problem with a weight on KL(x, p).
    #[must_use]
    pub fn with_kl(self, kl: f64) -> Self {
        Self { kl, ..self }
    }

    /// This problem with a prior.
    #[must_use]
    pub fn with_prior(self, prior: &'a [f64]) -> Self {
        Self { prior: Some(prior), ..self }
    }

    /// This problem with or without x ≥ 0.
    #[must_use]
    pub fn with_nonneg(self, nonneg: bool) -> Self {
        Self { nonneg, ..self }
    }

    /// This problem with a fixed sum of x.
    #[must_use]
    pub fn with_total(self, total: f64) -> Self {
        Self { total: Some(total), at_most: false, ..self }
    }

    /// This problem with a limit on the sum of x.
    #[must_use]
    pub fn with_total_at_most(self, total: f64) -> Self {
        Self { total: Some(total), at_most: true, ..self }
    }

    /// This problem with or without an intercept.
    #[must_use]
    pub fn with_intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// This problem with sample weights.
    #[must_use]
    pub fn with_weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// This problem with another loss.
    #[must_use]
    pub fn with_loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// This problem with [`Loss::Bounded`] at this noise level.
    #[must_use]
    pub fn with_noise(self, noise: f64) -> Self {
        Self { loss: Loss::Bounded, noise, ..self }
    }

    /// This problem with Cx ≤ d.
    #[must_use]
    pub fn with_inequalities(self, c: Dense<'a>, d: &'a [f64]) -> Self {
        Self { a_ub: Some(c), b_ub: d, ..self }
    }

    /// This problem with an x to start from.
    #[must_use]
    pub fn with_warm(self, x: &'a [f64]) -> Self {
        Self { warm: Some(x), ..self }
    }

    pub(super) fn shape(&self) -> [usize; 2] {
        [self.a.rows(), self.a.columns()]
    }

    pub(super) fn is_dense(&self) -> bool {
        matches!(self.a, Matrix::Dense(_))
    }
}
