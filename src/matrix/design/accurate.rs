//! The residual of an x whose terms cancel, as if in twice the precision (Ogita, Rump and Oishi
//! 2005).

use super::{Design, root};
use crate::matrix::any::Matrix;

/// high + low += a·x. The rounding errors of the product and of the sum go to `low`.
#[inline]
fn add_product(high: &mut f64, low: &mut f64, a: f64, x: f64) {
    let product = a * x;
    let sum = *high + product;
    let taken = sum - *high;
    *low += libm::fma(a, x, -product) + ((*high - (sum - taken)) + (product - taken));
    *high = sum;
}

impl Design<'_> {
    /// out ← Ax − b, with an error of about ε‖Ax‖, however large x is.
    pub(crate) fn accurate_residual(&mut self, x: &[f64], b: &[f64], out: &mut [f64]) {
        let (mut shift, mut shift_error) = (0.0, 0.0);
        for (&mu, &x) in self.means.iter().zip(x) {
            add_product(&mut shift, &mut shift_error, -mu, x);
        }
        let errors = &mut *self.scratch;
        out.fill(shift);
        errors.fill(shift_error);
        let mut add = |i: usize, j: usize, a| add_product(&mut out[i], &mut errors[i], a, x[j]);
        match self.stored.matrix {
            Matrix::Dense(matrix) => {
                for j in (0..x.len()).filter(|&j| x[j] != 0.0) {
                    (0..matrix.rows()).for_each(|i| add(i, j, matrix.get(i, j)));
                }
            }
            Matrix::Sparse(matrix) => matrix.visit(0..matrix.lines(), |line, index, a| {
                if matrix.by_rows { add(line, index, a) } else { add(index, line, a) }
            }),
            Matrix::Products { .. } => {}
        }
        for (i, to) in out.iter_mut().enumerate() {
            *to = root(self.roots, i) * (*to + errors[i]) - b[i];
        }
        self.products += 1;
    }
}
