//! An updatable QR factorisation of columns of unit norm.
//!
//! Gram–Schmidt with reorthogonalisation adds a column, and Givens rotations remove one (Daniel,
//! Gragg, Kaufman and Stewart 1976). Unlike a Gram matrix, this does not square the condition
//! number.

use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, norm};
use crate::workspace::Arena;

pub(super) struct UpdatableQr<'a> {
    /// Q and R, column after column.
    q: &'a mut [f64],
    r: &'a mut [f64],
    /// Qᵀb.
    target: &'a mut [f64],
    /// Qᵀ times the vector that was last orthogonalised.
    coefficients: &'a mut [f64],
    rows: usize,
    pub(super) order: usize,
}

impl<'a> UpdatableQr<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, capacity: usize) -> Self {
        let (q, r) = (arena.take_table(capacity, rows), arena.take_table(capacity, capacity));
        Self {
            q,
            r,
            target: arena.take(capacity),
            coefficients: arena.take(capacity),
            rows,
            order: 0,
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.target.len()
    }

    /// v ← v − QQᵀv. Returns ‖v‖. The second round removes the rounding error of the first.
    pub(super) fn orthogonalise(&mut self, cpu: Cpu, v: &mut [f64]) -> f64 {
        self.coefficients[..self.order].fill(0.0);
        for k in (0..self.order).chain(0..self.order) {
            let q = &self.q[k * self.rows..][..self.rows];
            let coefficient = dot(cpu, q, v);
            axpy(cpu, -coefficient, q, v);
            self.coefficients[k] += coefficient;
        }
        norm(cpu, v)
    }

    /// Writes the least residual QQᵀb − b, and renews Qᵀb. Returns the residual's norm.
    pub(super) fn least_residual(&mut self, cpu: Cpu, b: &[f64], out: &mut [f64]) -> f64 {
        out.iter_mut().zip(b).for_each(|(to, b)| *to = -b);
        let length = self.orthogonalise(cpu, out);
        self.target
            .iter_mut()
            .zip(&self.coefficients[..self.order])
            .for_each(|(to, coefficient)| *to = -coefficient);
        length
    }

    /// Adds the column that was last orthogonalised, which left `length` times the unit vector
    /// `q`. `target` is ⟨q, b⟩.
    pub(super) fn push(&mut self, q: &[f64], length: f64, target: f64) {
        let (k, stride) = (self.order, self.capacity());
        self.q[k * self.rows..][..self.rows].copy_from_slice(q);
        self.r[k * stride..][..k].copy_from_slice(&self.coefficients[..k]);
        (self.r[k * stride + k], self.target[k], self.order) = (length, target, k + 1);
    }

    /// Drops a column. Each later one moves up, and a rotation clears its entry below the diagonal.
    pub(super) fn remove(&mut self, leaving: usize) {
        let stride = self.capacity();
        self.r.copy_within((leaving + 1) * stride..self.order * stride, leaving * stride);
        self.order -= 1;
        for k in leaving..self.order {
            let (upper, lower) = (self.r[k * stride + k], self.r[k * stride + k + 1]);
            let length = libm::sqrt(upper * upper + lower * lower);
            let (cos, sin) = (upper / length, lower / length);
            let rotate = |u: f64, v: f64| (cos * u + sin * v, cos * v - sin * u);
            for at in (k..self.order).map(|column| column * stride + k) {
                (self.r[at], self.r[at + 1]) = rotate(self.r[at], self.r[at + 1]);
            }
            (self.target[k], self.target[k + 1]) = rotate(self.target[k], self.target[k + 1]);
            let (left, right) = self.q[k * self.rows..].split_at_mut(self.rows);
            left.iter_mut().zip(right).for_each(|(u, v)| (*u, *v) = rotate(*u, *v));
        }
    }

    /// The coefficients R⁻¹Qᵀb of the best fit.
    pub(super) fn minimiser(&mut self, cpu: Cpu) -> &[f64] {
        self.coefficients[..self.order].copy_from_slice(&self.target[..self.order]);
        self.back_substitute(cpu, self.order)
    }

    /// The Frobenius norm of R⁻¹, which is at least 1/σ for the least singular value σ.
    pub(super) fn inverse_norm(&mut self, cpu: Cpu) -> f64 {
        let squares = (0..self.order).map(|k| {
            self.coefficients[..k].fill(0.0);
            self.coefficients[k] = 1.0;
            let column = self.back_substitute(cpu, k + 1);
            dot(cpu, column, column)
        });
        libm::sqrt(squares.sum())
    }

    /// Solves with the leading block of R, in place in `coefficients`.
    fn back_substitute(&mut self, cpu: Cpu, order: usize) -> &[f64] {
        let (stride, x) = (self.capacity(), &mut self.coefficients[..order]);
        for k in (0..order).rev() {
            x[k] /= self.r[k * stride + k];
            axpy(cpu, -x[k], &self.r[k * stride..][..k], &mut x[..k]);
        }
        x
    }
}
