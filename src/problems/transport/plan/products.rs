//! A plan applied to vectors, without forming it.

use super::dual::DualPlan;
use super::interface::{Plan, PlanReader};
use crate::error::{Error, check_length};
use crate::kernels::tiles::padded;
use crate::matrix::sparse::fields;
use crate::problems::transport::operator::LogKernel;
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::data::ProblemData;
use crate::workspace::Arena;
use crate::{Dense, DenseMut, Matrix};
use libm::{exp, log};

/// One pass over the cost serves at least this many vectors.
const AT_ONCE: usize = 4;

/// Buffers for a few vectors by position, and for one point.
pub(crate) struct Vectors<'a> {
    pub(super) values: &'a mut [f64],
    pub(super) width: usize,
    pub(super) point: &'a mut [f64],
}

impl<'a> Vectors<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, outline: Outline) -> Self {
        let (width, dimensions) = (padded(outline.columns), outline.dimensions());
        let values = arena.take_table(AT_ONCE.max(dimensions), width);
        Self { values, width, point: arena.take(dimensions) }
    }
}

/// A checked request for out ← X·values, or Xᵀ·values.
pub(crate) struct Product<'v, 'o> {
    values: Dense<'v>,
    out: DenseMut<'o>,
    /// Whether `values` goes by the columns of the cost as it is read, and `out` by its rows.
    is_along_rows: bool,
}

impl<'v, 'o> Product<'v, 'o> {
    pub(crate) fn new(
        data: &ProblemData<'_>,
        transposed: bool,
        values: Dense<'v>,
        out: DenseMut<'o>,
    ) -> Result<Self, Error> {
        let (sources, targets) = data.shape();
        check_length("values.rows", values.rows(), if transposed { sources } else { targets })?;
        check_length("out.rows", out.layout.rows, if transposed { targets } else { sources })?;
        check_length("out.columns", out.layout.columns, values.columns())?;
        Matrix::from(values).checked(fields!("values"))?;
        Ok(Self { values, out, is_along_rows: transposed == data.transposed })
    }
}

impl<P: Plan + ?Sized> PlanReader<'_, P> {
    /// Takes a product in one pass over the rows for every few vectors.
    pub(crate) fn multiply(mut self, product: Product<'_, '_>, vectors: &mut Vectors<'_>) {
        let (Product { values, mut out, is_along_rows }, data) = (product, self.reader.data);
        let (width, positions) = (vectors.width, 0..data.positions());
        let at_once = vectors.values.len() / width;
        out.clear();
        for first in (0..values.columns()).step_by(at_once) {
            let some = first..values.columns().min(first + at_once);
            vectors.values.fill(0.0);
            for (vector, k) in vectors.values.chunks_mut(width).zip(some.clone()) {
                let given = positions.clone().filter(|_| is_along_rows);
                given.for_each(|position| vector[position] = values.get(data.bin_at(position), k));
            }
            for row in 0..data.rows.active() {
                let (factor, bin) = (self.plan.load_row(&mut self.reader, row), data.rows.bin(row));
                for (vector, k) in vectors.values.chunks_mut(width).zip(some.clone()) {
                    match is_along_rows {
                        true => out.add(bin, k, factor * self.reader.blocks.dot(data.cpu, vector)),
                        false => {
                            self.reader.blocks.add_to(data.cpu, factor * values.get(bin, k), vector)
                        }
                    }
                }
            }
            for (vector, k) in vectors.values.chunks(width).zip(some).filter(|_| !is_along_rows) {
                positions
                    .clone()
                    .for_each(|position| out.add(data.bin_at(position), k, vector[position]));
            }
        }
    }
}

impl PlanReader<'_, DualPlan<'_>> {
    /// Takes a product in the log domain, where each sign of a vector needs one of its own.
    pub(crate) fn multiply_by(
        self,
        kernel: &mut dyn LogKernel,
        product: Product<'_, '_>,
        vectors: &mut Vectors<'_>,
    ) {
        let (Product { values, mut out, is_along_rows }, Self { plan, reader }) = (product, self);
        let (data, reg, logs) = (reader.data, plan.reg, reader.entries);
        let (f, g) = (|i| plan.row_potential(data, i), |j| plan.column_potential(data, j));
        let (rows, columns): (_, (_, &dyn Fn(usize) -> f64)) =
            ((&data.rows, &f as &dyn Fn(usize) -> f64), (&data.columns, &g));
        let (from, to) = if is_along_rows { (columns, rows) } else { (rows, columns) };
        let sums = &mut vectors.values[..to.0.active()];
        out.clear();
        for k in 0..values.columns() {
            sums.fill(0.0);
            for sign in [1.0, -1.0] {
                let part = |index| (sign * values.get(from.0.bin(index), k)).max(0.0);
                if (0..from.0.active()).any(|index| part(index) > 0.0) {
                    let h = |index| from.1(index) / reg + log(part(index));
                    kernel.product((data, reader.cost, reg), None, (from.0, &h), (to.0, logs));
                    for (index, sum) in sums.iter_mut().enumerate() {
                        *sum += sign * exp(to.1(index) / reg + logs[index]);
                    }
                }
            }
            sums.iter()
                .zip(to.0.bins())
                .for_each(|(sum, &bin)| out.add(bin as usize, k, plan.mass * sum));
        }
    }
}
