//! A linear program with ranges and bounds, and the scales that equilibrate it.

use crate::Matrix;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{largest, smallest};
use crate::matrix::linear_map::LinearMap;
use crate::workspace::Arena;

const GEOMETRIC_ROUNDS: usize = 8;
const RUIZ_ROUNDS: usize = 10;

/// If the geometric scales span at most this many powers of two they are dropped, since Ruiz
/// scaling alone then does better.
const MIN_GEOMETRIC_SPAN: f64 = 10.0;

/// Minimise ⟨c, x⟩ with (x, Ax) between `lower` and `upper`.
///
/// With `scale` = (C, R), the matrix RAC is equilibrated and has a norm of at most 1. It is never
/// formed: x/C and y/R are the scaled variables.
pub(crate) struct Program<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) map: LinearMap<'a>,
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    pub(crate) cost: &'a mut [f64],
    pub(crate) lower: &'a mut [f64],
    pub(crate) upper: &'a mut [f64],
    pub(crate) scale: &'a mut [f64],
    /// The entries in each column and row.
    counts: &'a mut [f64],
}

impl<'a> Program<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, matrix: Matrix<'a>) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let both = rows.saturating_add(columns);
        Self {
            cpu,
            map: LinearMap::carve(arena, cpu, matrix),
            columns,
            rows,
            cost: arena.take(columns),
            lower: arena.take(both),
            upper: arena.take(both),
            scale: arena.take(both),
            counts: arena.take(both),
        }
    }

    /// Geometric scaling: brings the geometric mean of each row and column near 1. Unlike Ruiz
    /// scaling, its result does not depend on the units of the input.
    fn scale_geometrically(&mut self, logs: &mut [f64]) {
        let (columns, exponents) = (self.columns, &mut *self.scale);
        exponents.fill(0.0);
        for _ in 0..GEOMETRIC_ROUNDS {
            logs.fill(0.0);
            self.counts.fill(0.0);
            self.map.visit(|row, column, entry| {
                if entry != 0.0 {
                    // The bits of a float are its logarithm, near enough.
                    let log = (entry.abs().to_bits() >> 40) as f64 / 4096.0 - 1023.0;
                    let scaled = log + exponents[column] + exponents[columns + row];
                    for k in [column, columns + row] {
                        (logs[k], self.counts[k]) = (logs[k] + scaled, self.counts[k] + 1.0);
                    }
                }
            });
            for ((exponent, log), count) in exponents.iter_mut().zip(&*logs).zip(&*self.counts) {
                *exponent -= 0.5 * log / count.max(1.0);
            }
        }
        let span = |side: &[f64]| largest(self.cpu, side) - smallest(self.cpu, side);
        if span(&exponents[..columns]).max(span(&exponents[columns..])) <= MIN_GEOMETRIC_SPAN {
            return exponents.fill(1.0);
        }
        exponents.iter_mut().for_each(|scale| *scale = clip(libm::exp2(*scale), 1e-100, 1e100));
    }

    /// Geometric scaling, Ruiz scaling in the ∞-norm, and then Pock and Chambolle's in the 1-norm.
    /// `sizes` is scratch, as long as `scale`.
    pub(crate) fn equilibrate(&mut self, sizes: &mut [f64]) {
        self.scale_geometrically(sizes);
        for round in 0..=RUIZ_ROUNDS {
            sizes.fill(0.0);
            let (of_columns, of_rows) = sizes.split_at_mut(self.columns);
            let (column_scales, row_scales) = self.scale.split_at(self.columns);
            self.map.visit(|row, column, entry| {
                let size = row_scales[row] * entry.abs() * column_scales[column];
                for total in [&mut of_rows[row], &mut of_columns[column]] {
                    let larger = if size > *total { size } else { *total };
                    *total = if round < RUIZ_ROUNDS { larger } else { *total + size };
                }
            });
            for (scale, &size) in self.scale.iter_mut().zip(&*sizes) {
                if size > 0.0 {
                    *scale = (*scale / libm::sqrt(size)).clamp(1e-100, 1e100);
                }
            }
        }
    }

    /// Clips x to its bounds, and zeroes each entry of y whose sign is infeasible.
    pub(crate) fn project(&self, point: &mut [f64]) {
        for (k, value) in point.iter_mut().enumerate() {
            let nearest = if k < self.columns { clip } else { feasible_multiplier };
            *value = nearest(*value, self.lower[k], self.upper[k]);
        }
    }

    /// The size of a scaled unit of entry k of (x, Ax).
    pub(crate) fn unit(&self, k: usize) -> f64 {
        if k < self.columns { self.scale[k] } else { 1.0 / self.scale[k] }
    }

    /// The scaled norm of the variables that are in some row. The matrix gives the others no scale.
    pub(crate) fn constrained_norm(&self, x: &[f64]) -> f64 {
        let scaled = x.iter().zip(&*self.scale).map(|(x, scale)| x / scale);
        let constrained = scaled.zip(&*self.counts).filter(|(_, count)| **count > 0.0);
        libm::sqrt(constrained.map(|(x, _)| x * x).sum())
    }

    /// The magnitudes of the scaled costs, without the zeros.
    pub(crate) fn scaled_costs(&self) -> impl Iterator<Item = f64> {
        let sizes = self.cost.iter().zip(&*self.scale).map(|(cost, scale)| (cost * scale).abs());
        sizes.filter(|size| size.is_normal())
    }

    /// The magnitudes of the scaled bounds from entry `first` on, without zeros and infinities.
    pub(crate) fn scaled_bounds(&self, first: usize) -> impl Iterator<Item = f64> {
        let sizes = (first..self.lower.len()).flat_map(|k| {
            let (lower, upper) = (self.lower[k], self.upper[k]);
            [lower, if upper == lower { 0.0 } else { upper }].map(|b| b.abs() / self.unit(k))
        });
        sizes.filter(|size| size.is_normal())
    }
}

/// The norm of `values` divided by `scales`.
pub(crate) fn scaled_norm(values: &[f64], scales: &[f64]) -> f64 {
    libm::sqrt(
        values.iter().zip(scales).map(|(value, scale)| (value / scale) * (value / scale)).sum(),
    )
}

/// The point of [lower, upper] nearest `value`. Unlike `clamp` it cannot panic.
pub(crate) fn clip(value: f64, lower: f64, upper: f64) -> f64 {
    value.max(lower).min(upper)
}

/// The multiplier if its sign is feasible, and otherwise zero. A positive one needs a finite lower
/// bound, and a negative one a finite upper bound.
pub(crate) fn feasible_multiplier(multiplier: f64, lower: f64, upper: f64) -> f64 {
    let bound = if multiplier > 0.0 { lower } else { upper };
    if bound.is_finite() { multiplier } else { 0.0 }
}
