//! The description of a linear program, and the checks of its input.

use crate::Matrix;
use crate::error::{Error, ErrorKind, check_entries, check_length};
use crate::matrix::sparse::{Fields, fields};
use crate::methods::pdhg::program::Program;

pub(crate) const MATRIX: Fields = fields!("a");

/// A lower bound of minus this or less, or an upper bound of this or more, is no bound.
const HUGE: f64 = 1e20;

/// The system of equations that potential reduction solves for a linear program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Form {
    /// The homogeneous self-dual form, which also proves a program infeasible or unbounded.
    #[default]
    SelfDual = 0,
    /// Primal and dual feasibility with a zero gap. Without a solution it may only stall.
    PrimalDual = 1,
}

/// Minimise ⟨c, x⟩ subject to `row_lower` ≤ Ax ≤ `row_upper` and `lower` ≤ x ≤ `upper`.
///
/// Any bound may be infinite, and one of size 1e20 or more counts as that. Equal bounds make an
/// equality or a fixed variable. The default method is [`Method::Pdhg`](crate::Method::Pdhg); the
/// others are [`Method::Pg`](crate::Method::Pg), [`Method::Apg`](crate::Method::Apg) and
/// [`Method::PlainApg`](crate::Method::PlainApg).
///
/// ```
/// use dualstep::{Dense, Linprog, Options, Solver, Status};
///
/// // Maximise 3x₀ + 2x₁ with x₀ + x₁ ≤ 4, x₀ + 3x₁ ≤ 9 and x ≥ 0.
/// let a = Dense::row_major(&[1.0, 1.0, 1.0, 3.0], 2, 2)?;
/// let problem = Linprog::new(&[-3.0, -2.0], a).with_row_upper(&[4.0, 9.0]);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert!((solver.x()[0] - 4.0).abs() < 1e-5 && (solver.multipliers()[0] + 3.0).abs() < 1e-5);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Linprog<'a> {
    /// The cost c of each variable.
    pub cost: &'a [f64],
    /// The matrix, dense or sparse, which stays borrowed. It may have no rows.
    pub a: Matrix<'a>,
    /// Lower bounds on Ax. Default: none.
    pub row_lower: Option<&'a [f64]>,
    /// Upper bounds on Ax. Default: none.
    pub row_upper: Option<&'a [f64]>,
    /// Lower bounds on x. Default: zeros.
    pub lower: Option<&'a [f64]>,
    /// Upper bounds on x. Default: none.
    pub upper: Option<&'a [f64]>,
    /// The form that potential reduction works on. PDHG has no use for it.
    pub form: Form,
    /// An x for PDHG to start from. Default: zeros.
    pub warm_x: Option<&'a [f64]>,
    /// Multipliers for PDHG to start from. Default: zeros.
    pub warm_multipliers: Option<&'a [f64]>,
}

impl<'a> Linprog<'a> {
    /// A program over x ≥ 0 whose rows have no bounds yet.
    pub fn new(cost: &'a [f64], a: impl Into<Matrix<'a>>) -> Self {
        Self {
            cost,
            a: a.into(),
            row_lower: None,
            row_upper: None,
            lower: None,
            upper: None,
            form: Form::SelfDual,
            warm_x: None,
            warm_multipliers: None,
        }
    }

    /// This program with lower bounds on Ax.
    #[must_use]
    pub fn with_row_lower(self, row_lower: &'a [f64]) -> Self {
        Self { row_lower: Some(row_lower), ..self }
    }

    /// This program with upper bounds on Ax.
    #[must_use]
    pub fn with_row_upper(self, row_upper: &'a [f64]) -> Self {
        Self { row_upper: Some(row_upper), ..self }
    }

    /// This program with lower bounds on x.
    #[must_use]
    pub fn with_lower(self, lower: &'a [f64]) -> Self {
        Self { lower: Some(lower), ..self }
    }

    /// This program with upper bounds on x.
    #[must_use]
    pub fn with_upper(self, upper: &'a [f64]) -> Self {
        Self { upper: Some(upper), ..self }
    }

    /// This program with another form for potential reduction.
    #[must_use]
    pub fn with_form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// This program with a point for PDHG to start from.
    #[must_use]
    pub fn with_warm(self, x: &'a [f64], multipliers: &'a [f64]) -> Self {
        Self { warm_x: Some(x), warm_multipliers: Some(multipliers), ..self }
    }

    pub(crate) fn check_shape(&self) -> Result<(), Error> {
        if matches!(self.a, Matrix::Products { .. }) {
            return Err(Error::new(ErrorKind::Unsupported, "a", "must be stored, to be scaled"));
        }
        if self.cost.is_empty() {
            return Err(Error::new(ErrorKind::Shape, "cost", "must not be empty"));
        }
        check_length("cost", self.cost.len(), self.a.columns())
    }

    /// This program with its matrix checked, unless some value is refused.
    pub(super) fn checked(&self, takes_warm: bool) -> Result<Self, Error> {
        let (rows, columns) = (self.a.rows(), self.a.columns());
        check_entries("cost", "must be finite", self.cost, f64::is_finite)?;
        self.variable_bounds().check(["lower", "upper"], columns)?;
        self.row_bounds().check(["row_lower", "row_upper"], rows)?;
        for (field, warm, length) in
            [("warm_x", self.warm_x, columns), ("warm_multipliers", self.warm_multipliers, rows)]
        {
            let Some(warm) = warm else { continue };
            if !takes_warm {
                return Err(Error::new(ErrorKind::Unsupported, field, "is for PDHG alone"));
            }
            check_length(field, warm.len(), length)?;
            check_entries(field, "must be finite", warm, f64::is_finite)?;
        }
        Ok(Self { a: self.a.checked(MATRIX)?.0, ..*self })
    }

    /// Fills all of `program` but its scales.
    pub(super) fn load(&self, program: &mut Program<'a>) {
        program.map.load(self.a);
        program.cost.copy_from_slice(self.cost);
        let (variables, rows) = (self.variable_bounds(), self.row_bounds());
        let all = (0..program.columns).map(|j| variables.at(j));
        for (k, (lower, upper)) in all.chain((0..program.rows).map(|i| rows.at(i))).enumerate() {
            program.lower[k] = if lower <= -HUGE && lower < upper { -f64::INFINITY } else { lower };
            program.upper[k] = if upper >= HUGE && lower < upper { f64::INFINITY } else { upper };
        }
    }

    fn variable_bounds(&self) -> Bounds<'a> {
        Bounds { lower: self.lower, upper: self.upper, usual_lower: 0.0 }
    }

    fn row_bounds(&self) -> Bounds<'a> {
        Bounds { lower: self.row_lower, upper: self.row_upper, usual_lower: -f64::INFINITY }
    }
}

struct Bounds<'a> {
    lower: Option<&'a [f64]>,
    upper: Option<&'a [f64]>,
    usual_lower: f64,
}

impl Bounds<'_> {
    fn at(&self, k: usize) -> (f64, f64) {
        let lower = self.lower.map_or(self.usual_lower, |lower| lower[k]);
        (lower, self.upper.map_or(f64::INFINITY, |upper| upper[k]))
    }

    fn check(&self, [low, high]: [&'static str; 2], length: usize) -> Result<(), Error> {
        if let Some(lower) = self.lower {
            check_length(low, lower.len(), length)?;
            check_entries(low, "must not be NaN or +inf", lower, |b| b < f64::INFINITY)?;
        }
        let Some(upper) = self.upper else { return Ok(()) };
        check_length(high, upper.len(), length)?;
        check_entries(high, "must not be NaN or -inf", upper, |b| b > -f64::INFINITY)?;
        let crossed = (0..length).find(|&k| self.at(k).0 > upper[k]);
        crossed.map_or(Ok(()), |k| {
            let error = Error::new(ErrorKind::Value, high, "must not be below the lower bound");
            Err(error.comparing(upper[k], self.at(k).0).at(k))
        })
    }
}
