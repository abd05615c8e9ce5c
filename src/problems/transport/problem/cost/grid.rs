//! Costs that are distances within a regular grid.

use super::points::{LARGEST_COORDINATE, Metric};
use crate::error::{Error, ErrorKind, check_entries, check_length};
use crate::workspace::too_large;

/// The distances between the cells of a regular grid of one to three axes. Cells are numbered
/// with the last axis fastest, as in an image stored row after row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// Axes that were not given have one cell.
    pub(crate) shape: [usize; 3],
    pub(crate) spacing: [f64; 3],
    pub(crate) metric: Metric,
}

impl Grid {
    /// The squared Euclidean distances on a grid with so many cells along each axis, so far apart.
    pub fn new(shape: &[usize], spacing: &[f64]) -> Result<Self, Error> {
        if !(1..=3).contains(&shape.len()) || shape.contains(&0) {
            return Err(Error::new(
                ErrorKind::Shape,
                "shape",
                "must be one to three positive lengths",
            ));
        }
        check_length("spacing", spacing.len(), shape.len())?;
        check_entries("spacing", "must be positive, and at most 1e140", spacing, |step| {
            step > 0.0 && step <= LARGEST_COORDINATE
        })?;
        shape
            .iter()
            .try_fold(1_usize, |cells, &length| cells.checked_mul(length))
            .ok_or_else(too_large)?;
        let mut grid = Self { shape: [1; 3], spacing: [1.0; 3], metric: Metric::SquaredEuclidean };
        grid.shape[..shape.len()].copy_from_slice(shape);
        grid.spacing[..shape.len()].copy_from_slice(spacing);
        Ok(grid)
    }

    /// This grid under another metric. Only a sum over the axes will do: squared Euclidean or ℓ₁.
    #[must_use]
    pub fn with_metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if matches!(self.metric, Metric::SquaredEuclidean | Metric::L1) {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Unsupported,
            "metric",
            "of a grid must be squared Euclidean or l1",
        ))
    }

    pub(crate) fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// A cell's coordinates along the axes that have more than one cell.
    pub(crate) fn coordinates(&self, cell: usize) -> impl Iterator<Item = f64> {
        let [_, middle, last] = self.shape;
        let index = [cell / last / middle, cell / last % middle, cell % last];
        (0..3)
            .filter(|&axis| self.shape[axis] > 1)
            .map(move |axis| index[axis] as f64 * self.spacing[axis])
    }

    pub(crate) fn distance(&self, row: usize, column: usize) -> f64 {
        self.coordinates(row)
            .zip(self.coordinates(column))
            .map(|(x, y)| self.metric.term(x - y))
            .sum()
    }
}
