//! Products with a design matrix and its transpose.

use super::{Design, root};
use crate::kernels::prefetch::prefetch_run;
use crate::kernels::vector::{axpy, dot, norm, sum};
use crate::matrix::any::Matrix;
use crate::matrix::lines::TILE;
use crate::random::Random;

impl Design<'_> {
    /// out ← Ax.
    pub(crate) fn multiply(&mut self, x: &[f64], out: &mut [f64]) {
        self.stored.scatter(self.cpu, 0, x, out);
        self.finish_product(self.mean_of(x), out);
    }

    /// out ← Ax − b. It skips the zeros of x where that pays.
    pub(crate) fn residual(&mut self, x: &[f64], b: &[f64], out: &mut [f64]) {
        let is_below =
            |divisor: usize| x.iter().filter(|&&x| x != 0.0).count() <= x.len() / divisor;
        let support = x.iter().copied().enumerate().filter(|&(_, x)| x != 0.0);
        out.fill(0.0);
        match self.stored.by(false) {
            Matrix::Sparse(matrix) if !matrix.by_rows && is_below(3) => {
                support.for_each(|(j, x)| matrix.visit(j..j + 1, |_, i, a| out[i] += a * x));
            }
            Matrix::Dense(matrix) if is_below(if matrix.prefers_columns() { 2 } else { 32 }) => {
                let columns = matrix.transposed();
                support.for_each(|(j, x)| {
                    axpy(self.cpu, x, columns.row_part(j, 0, self.scratch), out)
                });
            }
            _ => self.stored.scatter(self.cpu, 0, x, out),
        }
        self.finish_product(self.mean_of(x), out);
        axpy(self.cpu, -1.0, b, out);
    }

    /// out ← Aᵀy.
    pub(crate) fn transposed(&mut self, y: &[f64], out: &mut [f64]) {
        self.sweep(y, out, true, &mut |_, _| {}, None);
    }

    /// Writes Aᵀy to `x`, lets `body` replace it, and writes Ax to `out` if there is one. Unless
    /// `at_once`, `body` may be given the columns piece by piece, with the number of the first.
    pub(crate) fn sweep(
        &mut self,
        y: &[f64],
        x: &mut [f64],
        at_once: bool,
        body: &mut dyn FnMut(usize, &mut [f64]),
        mut out: Option<&mut [f64]>,
    ) {
        let has_pieces = matches!(self.stored.matrix, Matrix::Sparse(matrix) if !matrix.by_rows);
        let width = if has_pieces && !at_once { TILE } else { self.columns.max(1) };
        self.scratch.iter_mut().zip(y).zip(&*self.roots).for_each(|((to, y), s)| *to = s * y);
        let y = if self.roots.is_empty() { y } else { &*self.scratch };
        let (total, mut shift) = (if self.is_centred() { sum(self.cpu, y) } else { 0.0 }, 0.0);
        for (first, x) in (0..).step_by(width).zip(x.chunks_mut(width)) {
            prefetch_run(x, x.len(), TILE);
            let means = self.means.get(first..first + x.len());
            self.stored.gather(self.cpu, first, y, x);
            means.inspect(|means| axpy(self.cpu, -total, means, x));
            body(first, x);
            if let Some(out) = &mut out {
                self.stored.scatter(self.cpu, first, x, out);
                shift += means.map_or(0.0, |means| dot(self.cpu, means, x));
            }
        }
        self.products += 1;
        if let Some(out) = out {
            if x.is_empty() {
                out.fill(0.0);
            }
            self.finish_product(shift, out);
        }
    }

    fn finish_product(&mut self, shift: f64, out: &mut [f64]) {
        self.products += 1;
        if self.is_centred() || !self.roots.is_empty() {
            out.iter_mut()
                .enumerate()
                .for_each(|(i, to)| *to = root(self.roots, i) * (*to - shift));
        }
    }

    /// ‖A‖₂² from below, by power iterations. It overwrites a vector as long as each side.
    pub(crate) fn spectral_norm(
        &mut self,
        rounds: u32,
        scratch_n: &mut [f64],
        scratch_m: &mut [f64],
    ) -> f64 {
        let mut random = Random(0);
        scratch_m.fill_with(|| random.between(-1.0, 2.0));
        let mut size = norm(self.cpu, scratch_m);
        for _ in 0..rounds {
            if size == 0.0 {
                break;
            }
            scratch_m.iter_mut().for_each(|y| *y /= size);
            self.transposed(scratch_m, scratch_n);
            self.multiply(scratch_n, scratch_m);
            size = norm(self.cpu, scratch_m);
        }
        size
    }
}
