//! The kinds of cost, and the checks on them.

pub(super) mod dense;
mod grid;
mod points;
pub(crate) mod sparse;

pub use grid::Grid;
pub use points::{Metric, Points};

use crate::kernels::backend::Cpu;
use crate::matrix::sparse::{Fields, fields};
use crate::problems::transport::basic::{FULL, check_basic};
use crate::{Dense, Error, ErrorKind, Matrix, Sparse};

/// The cost C of moving a unit from each source to each target. [`Dense`], [`Sparse`], [`Points`]
/// and [`Grid`] convert into it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cost<'a> {
    /// An entry of +∞ forbids its pair.
    Dense(Dense<'a>),
    /// An absent entry forbids its pair, and a stored zero is a free one.
    Sparse(Sparse<'a>),
    /// Distances between two sets of points, computed as they are needed.
    Points(Points<'a>),
    /// Distances between the cells of one regular grid.
    Grid(Grid),
    /// C = −ln(seed), for a matrix that is finite and not negative. A zero forbids its pair.
    Seed(Matrix<'a>),
}

impl<'a> From<Dense<'a>> for Cost<'a> {
    fn from(matrix: Dense<'a>) -> Self {
        Self::Dense(matrix)
    }
}

impl<'a> From<Sparse<'a>> for Cost<'a> {
    fn from(matrix: Sparse<'a>) -> Self {
        Self::Sparse(matrix)
    }
}

impl<'a> From<Points<'a>> for Cost<'a> {
    fn from(points: Points<'a>) -> Self {
        Self::Points(points)
    }
}

impl From<Grid> for Cost<'_> {
    fn from(grid: Grid) -> Self {
        Self::Grid(grid)
    }
}

/// What a workspace depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outline {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Dense,
    Sparse { entries: usize },
    Points { dimensions: usize },
    Grid { shape: [usize; 3] },
}

impl Outline {
    pub(crate) fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, ..self }
    }

    /// The coordinates that a computed cost keeps for each column.
    pub(crate) fn dimensions(&self) -> usize {
        match self.kind {
            _ if !FULL => 0,
            Kind::Dense | Kind::Sparse { .. } => 0,
            Kind::Points { dimensions } => dimensions,
            Kind::Grid { shape } => shape.iter().filter(|&&length| length > 1).count().max(1),
        }
    }

    #[inline(always)]
    pub(crate) fn is_dense(&self) -> bool {
        !FULL || self.kind == Kind::Dense
    }

    #[inline(always)]
    pub(crate) fn is_sparse(&self) -> bool {
        FULL && matches!(self.kind, Kind::Sparse { .. })
    }

    /// Refuses an outline that a workspace made for `first` cannot serve.
    pub(crate) fn check_within(&self, first: &Self) -> Result<(), Error> {
        let reason = match (self.kind, first.kind) {
            (Kind::Sparse { entries }, Kind::Sparse { entries: room }) if entries <= room => {
                return Ok(());
            }
            (new, old) if new == old => return Ok(()),
            (Kind::Sparse { .. }, Kind::Sparse { .. }) => "has more entries than at the start",
            _ => "must have the kind and shape that it had at the start",
        };
        Err(Error::new(ErrorKind::Shape, "cost", reason))
    }
}

impl<'a> Cost<'a> {
    /// Stands in until a solver is given its cost.
    pub(crate) const NONE: Self = Self::Seed(Matrix::Products { rows: 0, columns: 0 });

    /// The number of sources.
    pub fn rows(&self) -> usize {
        self.outline().rows
    }

    /// The number of targets.
    pub fn columns(&self) -> usize {
        self.outline().columns
    }

    pub(crate) fn outline(&self) -> Outline {
        let (rows, columns, kind) = match *self {
            Self::Dense(matrix) | Self::Seed(Matrix::Dense(matrix)) => {
                (matrix.rows(), matrix.columns(), Kind::Dense)
            }
            Self::Sparse(matrix) | Self::Seed(Matrix::Sparse(matrix)) => {
                (matrix.rows(), matrix.columns(), Kind::Sparse { entries: matrix.entries() })
            }
            Self::Seed(Matrix::Products { rows, columns }) => (rows, columns, Kind::Dense),
            Self::Points(Points { x, y, .. }) => {
                (x.rows(), y.rows(), Kind::Points { dimensions: x.columns() })
            }
            Self::Grid(grid) => (grid.cells(), grid.cells(), Kind::Grid { shape: grid.shape }),
        };
        Outline { rows, columns, kind }
    }

    /// Whether the cost lies in memory column after column.
    pub(crate) fn prefers_columns(&self) -> bool {
        match self {
            Self::Dense(matrix) | Self::Seed(Matrix::Dense(matrix)) => matrix.prefers_columns(),
            Self::Sparse(matrix) | Self::Seed(Matrix::Sparse(matrix)) => !matrix.by_rows,
            _ => false,
        }
    }

    pub(crate) fn transposed(self) -> Self {
        match self {
            Self::Dense(matrix) => matrix.transposed().into(),
            Self::Sparse(matrix) => matrix.transposed().into(),
            Self::Seed(Matrix::Dense(matrix)) => Self::Seed(matrix.transposed().into()),
            Self::Seed(Matrix::Sparse(matrix)) => Self::Seed(matrix.transposed().into()),
            Self::Points(points) => Points { x: points.y, y: points.x, ..points }.into(),
            symmetric => symmetric,
        }
    }

    /// Checks every number, and returns whether any pair may be forbidden.
    pub(crate) fn check(&self, cpu: Cpu) -> Result<bool, Error> {
        match *self {
            Self::Dense(matrix) => dense::check(cpu, matrix, COSTS),
            Self::Seed(Matrix::Dense(matrix)) => dense::check(cpu, matrix, SEEDS),
            _ if !FULL => check_basic("cost", false).map(|()| false),
            Self::Sparse(matrix) => sparse::check(matrix, COSTS).map(|()| true),
            Self::Seed(Matrix::Sparse(matrix)) => sparse::check(matrix, SEEDS).map(|()| true),
            Self::Seed(_) => Err(Error::new(ErrorKind::Unsupported, "seed", "must be stored")),
            Self::Points(points) => points.check().map(|()| false),
            Self::Grid(grid) => grid.check().map(|()| false),
        }
    }

    /// As [`check`](Self::check), for a cost that is maximised.
    pub(crate) fn check_as_gain(&self, cpu: Cpu) -> Result<bool, Error> {
        match *self {
            Self::Dense(matrix) => dense::check(cpu, matrix, GAINS),
            Self::Sparse(matrix) => sparse::check(matrix, GAINS).map(|()| true),
            _ => self.check(cpu),
        }
    }

    /// The row, the column and the value of all that a sparse cost stores.
    pub(crate) fn stored(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let matrix = if let Self::Sparse(matrix) = self { Some(matrix) } else { None };
        matrix.into_iter().flat_map(sparse::entries)
    }

    /// One entry, slowly.
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Dense(matrix) => matrix.get(row, column),
            Self::Sparse(matrix) => sparse::entry(matrix, row, column).unwrap_or(f64::INFINITY),
            Self::Seed(Matrix::Dense(matrix)) => -libm::log(matrix.get(row, column)),
            Self::Seed(Matrix::Sparse(matrix)) => {
                -libm::log(sparse::entry(matrix, row, column).unwrap_or(0.0))
            }
            Self::Seed(_) => f64::INFINITY,
            Self::Points(points) => points.distance(row, column),
            Self::Grid(grid) => grid.distance(row, column),
        }
    }
}

/// Refuses a plan with an entry that is negative or not finite.
pub(crate) fn check_plan(cpu: Cpu, plan: Dense<'_>) -> Result<(), Error> {
    dense::check(cpu, plan, Allowed { fields: fields!("plan"), ..SEEDS }).map(|_| ())
}

/// The entries that a stored matrix may hold.
#[derive(Clone, Copy)]
struct Allowed {
    fields: Fields,
    reason: &'static str,
    least: f64,
    most: f64,
    /// The entry that forbids its pair.
    forbidding: f64,
}

const COSTS: Allowed = Allowed {
    fields: fields!("cost"),
    reason: "must not be NaN or -inf",
    least: f64::MIN,
    most: f64::INFINITY,
    forbidding: f64::INFINITY,
};

const GAINS: Allowed = Allowed {
    reason: "must not be NaN or +inf when it is maximised",
    least: f64::NEG_INFINITY,
    most: f64::MAX,
    forbidding: f64::NEG_INFINITY,
    ..COSTS
};

const SEEDS: Allowed = Allowed {
    fields: fields!("seed"),
    reason: "must be finite and not negative",
    least: 0.0,
    most: f64::MAX,
    forbidding: 0.0,
};

impl Allowed {
    fn holds(&self, entry: f64) -> bool {
        (self.least..=self.most).contains(&entry)
    }
}
