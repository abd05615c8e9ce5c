//! The dual of transport on the simplex, as the published methods ask for it.
//!
//! At multipliers λ = (α, β) the plan is the softmax of −(C_ij + α_i + β_j)/γ. Near a reference
//! point that is diag(u)·K·diag(v) for one kernel K, so a reply needs no exponential per entry.
//! Vectors of multipliers hold the active rows, then the active columns, then zeros.

use crate::kernels::vector::{axpy, dot, fold_largest, largest, map};
use crate::problems::transport::model::inverse;
use crate::problems::transport::problem::reader::CostReader;
use crate::problems::transport::tuning::published::{LEAST_EXPONENT, MOST_DRIFT};
use crate::workspace::Arena;
use core::mem::take;

pub(super) struct Oracle<'a> {
    kernel: &'a mut [f64],
    /// The multipliers at which the kernel was built.
    reference: &'a mut [f64],
    /// What was taken off the kernel's exponents, times γ. None before the first build.
    shift: Option<f64>,
    /// (u, v) of the last request, with u scaled so that the plan sums to 1.
    scalings: &'a mut [f64],
    /// The point and the scalings of the last gradient request.
    last_point: &'a mut [f64],
    last_scalings: &'a mut [f64],
    rebuilt_since_last: bool,
}

impl<'a> Oracle<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let size = rows.saturating_add(columns);
        Self {
            kernel: arena.take_table(rows, columns),
            reference: arena.take(size),
            shift: None,
            scalings: arena.take(size),
            last_point: arena.take(size),
            last_scalings: arena.take(size),
            rebuilt_since_last: false,
        }
    }

    /// Forgets the kernel, for new data.
    pub(super) fn forget(&mut self) {
        self.shift = None;
    }

    /// Returns φ, and writes ∇φ if there is room for it.
    pub(super) fn evaluate(
        &mut self,
        reader: &mut CostReader<'_>,
        reg: f64,
        point: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> f64 {
        let (cpu, m, n) =
            (reader.data.cpu, reader.data.rows.active(), reader.data.columns.active());
        let (a, b, point) =
            (reader.data.rows.shares(), reader.data.columns.shares(), &point[..m + n]);
        let shift = self.move_to(reader, reg, point);
        let (u, v) = self.scalings[..m + n].split_at_mut(m);
        let rows = self.kernel.chunks_exact(n).zip(&*u);
        let (mut total, keep) = (0.0, gradient.is_some());
        match gradient {
            None => rows.for_each(|(row, u)| total += u * dot(cpu, row, v)),
            Some(gradient) => {
                gradient.fill(0.0);
                let (row_sums, column_sums) = gradient.split_at_mut(m);
                for ((row, &u), sum) in rows.zip(&mut *row_sums) {
                    *sum = u * dot(cpu, row, v);
                    total += *sum;
                    axpy(cpu, u, row, &mut column_sums[..n]);
                }
                row_sums.iter_mut().zip(a).for_each(|(sum, a)| *sum = a - *sum / total);
                column_sums
                    .iter_mut()
                    .zip(b)
                    .zip(&*v)
                    .for_each(|((sum, b), v)| *sum = b - *sum * v / total);
                self.last_point[..m + n].copy_from_slice(point);
            }
        }
        u.iter_mut().for_each(|u| *u /= total);
        if keep {
            self.last_scalings[..m + n].copy_from_slice(&self.scalings[..m + n]);
            self.rebuilt_since_last = false;
        }
        dot(cpu, a, point) + dot(cpu, b, &point[m..]) + shift + reg * libm::log(total)
    }

    /// Moves `mean` towards the plan of the last gradient request.
    pub(super) fn blend(
        &mut self,
        reader: &mut CostReader<'_>,
        reg: f64,
        weight: f64,
        mean: &mut [f64],
    ) {
        let (m, n) = (reader.data.rows.active(), reader.data.columns.active());
        if self.rebuilt_since_last {
            let point = take(&mut self.last_point);
            self.evaluate(reader, reg, point, None);
            self.last_point = point;
            self.last_scalings[..m + n].copy_from_slice(&self.scalings[..m + n]);
        }
        if weight == 1.0 {
            mean[..m * n].fill(0.0);
        }
        let (u, v) = self.last_scalings.split_at(m);
        for ((mean, row), &u) in mean.chunks_exact_mut(n).zip(self.kernel.chunks_exact(n)).zip(u) {
            dispatch!(reader.data.cpu, |simd| map(
                simd,
                [row, v],
                [mean],
                inline!(|[k, v], [x]| [x + (k * v * u - x) * weight])
            ));
        }
    }

    /// Writes the scalings of `point`, rebuilding the kernel if need be, and returns the shift.
    fn move_to(&mut self, reader: &mut CostReader<'_>, reg: f64, point: &[f64]) -> f64 {
        let drift = || {
            dispatch!(reader.data.cpu, |simd| fold_largest(
                simd,
                [point, self.reference],
                inline!(|[now, then]| (now - then).abs())
            ))
        };
        let near = self.shift.filter(|_| drift() <= MOST_DRIFT * reg);
        let shift = near.unwrap_or_else(|| self.build(reader, reg, point));
        let inverse_reg = inverse(reg);
        dispatch!(reader.data.cpu, |simd| map(
            simd,
            [self.reference, point],
            [&mut self.scalings[..point.len()]],
            inline!(|[then, now], [_]| [((then - now) * inverse_reg).exp_flushed()])
        ));
        shift
    }

    fn build(&mut self, reader: &mut CostReader<'_>, reg: f64, point: &[f64]) -> f64 {
        let (alpha, beta) = point.split_at(reader.data.rows.active());
        let kernel = &mut self.kernel[..alpha.len() * beta.len()];
        for (index, (row, &alpha)) in kernel.chunks_exact_mut(beta.len()).zip(alpha).enumerate() {
            let (cpu, cost) = (reader.data.cpu, reader.row(index));
            dispatch!(cpu, |simd| map(
                simd,
                [cost, beta],
                [row],
                inline!(|[cost, beta], [_]| [-(cost + beta + alpha)])
            ));
        }
        let (shift, inverse_reg) = (largest(reader.data.cpu, kernel), inverse(reg));
        dispatch!(reader.data.cpu, |simd| map(
            simd,
            [],
            [kernel],
            inline!(|[], [gain]| {
                let exponent = (gain - shift) * inverse_reg;
                [gain.constant(0.0).where_else(
                    exponent.less(gain.constant(LEAST_EXPONENT)),
                    exponent.exp_flushed(),
                )]
            })
        ));
        self.reference[..point.len()].copy_from_slice(point);
        (self.shift, self.rebuilt_since_last) = (Some(shift), true);
        shift
    }
}
