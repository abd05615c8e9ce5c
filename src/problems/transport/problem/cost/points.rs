//! Costs that are distances between points.

use crate::Dense;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::distance::Norm;
use core::f64::consts::SQRT_2;
use libm::sqrt;

/// Sums of squares of coordinates up to this stay finite.
pub(super) const LARGEST_COORDINATE: f64 = 1e140;

/// How the distance between two points is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Metric {
    /// The sum of the squared differences.
    #[default]
    SquaredEuclidean = 0,
    /// The square root of that.
    Euclidean = 1,
    /// The sum of the absolute differences.
    L1 = 2,
    /// One less the cosine of the angle at the origin.
    Cosine = 3,
}

named!(Metric {
    SquaredEuclidean => c"squared_euclidean",
    Euclidean => c"euclidean",
    L1 => c"l1",
    Cosine => c"cosine",
});

impl Metric {
    pub(crate) fn norm(self) -> Norm {
        match self {
            Self::SquaredEuclidean | Self::Cosine => Norm::Squared,
            Self::Euclidean => Norm::Euclidean,
            Self::L1 => Norm::L1,
        }
    }

    /// What a difference along one axis adds to the sum.
    pub(crate) fn term(self, difference: f64) -> f64 {
        if self == Self::L1 { difference.abs() } else { difference * difference }
    }
}

/// The distances between two sets of points, one point to a row.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Points<'a> {
    /// The sources.
    pub x: Dense<'a>,
    /// The targets, with as many columns.
    pub y: Dense<'a>,
    /// Default: [`Metric::SquaredEuclidean`].
    pub metric: Metric,
}

impl<'a> Points<'a> {
    /// The squared Euclidean distances from the rows of `x` to those of `y`.
    pub fn new(x: Dense<'a>, y: Dense<'a>) -> Self {
        Self { x, y, metric: Metric::SquaredEuclidean }
    }

    /// These points under another metric.
    #[must_use]
    pub fn with_metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_length("y.columns", self.y.columns(), self.x.columns())?;
        if self.x.columns() == 0 {
            return Err(Error::new(ErrorKind::Shape, "x", "has no columns"));
        }
        for (field, set) in [("x", self.x), ("y", self.y)] {
            for row in 0..set.rows() {
                let at = |axis| set.get(row, axis);
                if let Some(axis) = (0..set.columns())
                    .find(|&axis| !(0.0..=LARGEST_COORDINATE).contains(&at(axis).abs()))
                {
                    return Err(Error::value(
                        field,
                        "must be finite, and at most 1e140 in size",
                        at(axis),
                    )
                    .at_cell(row, axis));
                }
                if self.divisor(&set, row) == 0.0 {
                    return Err(Error::new(
                        ErrorKind::Value,
                        field,
                        "is the origin, which has no angle",
                    )
                    .at(row));
                }
            }
        }
        Ok(())
    }

    /// What a point's coordinates are divided by. For the cosine that leaves a length of √½,
    /// where the squared distance is 1 − cos and loses nothing at small angles.
    pub(crate) fn divisor(&self, set: &Dense<'_>, row: usize) -> f64 {
        if self.metric != Metric::Cosine {
            return 1.0;
        }
        let point = (0..set.columns()).map(|axis| set.get(row, axis));
        let largest = point.clone().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
        SQRT_2 * sqrt(point.map(|x| (x / largest) * (x / largest)).sum()) * largest
    }

    /// The coordinates that distances are taken between.
    pub(crate) fn coordinates<'b>(
        &self,
        set: &'b Dense<'_>,
        row: usize,
    ) -> impl Iterator<Item = f64> + use<'b> {
        let (divisor, set): (f64, &'b Dense<'b>) = (self.divisor(set, row), set);
        (0..set.columns()).map(move |axis| set.get(row, axis) / divisor)
    }

    pub(crate) fn distance(&self, row: usize, column: usize) -> f64 {
        let pairs = self.coordinates(&self.x, row).zip(self.coordinates(&self.y, column));
        let sum = pairs.map(|(x, y)| self.metric.term(x - y)).sum();
        if self.metric == Metric::Euclidean { sqrt(sum) } else { sum }
    }
}
