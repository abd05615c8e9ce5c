//! The scaled standard form of a program: minimise ⟨c, u⟩ with Āu = b, each uⱼ ≥ 0 or free.
//!
//! The rows become Ax − w = 0, and each entry of (x, w) is origin + factor·u: measured up from its
//! lower bound, down from its upper bound, or free. A fixed one has no u. One with both bounds gets
//! a slack u′ ≥ 0 and the row u + u′ = its width. Ā is never formed.

use crate::kernels::vector::norm;
use crate::methods::pdhg::program::Program;
use crate::workspace::Arena;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fixed,
    Above,
    Below,
    Between,
    Free,
}

impl Kind {
    fn of(lower: f64, upper: f64) -> Self {
        match (lower.is_finite(), upper.is_finite()) {
            _ if lower == upper => Self::Fixed,
            (true, true) => Self::Between,
            (true, false) => Self::Above,
            (false, true) => Self::Below,
            (false, false) => Self::Free,
        }
    }
}

/// The columns are the slacks u′, the other non-negative variables, then the free ones. The k-th
/// variable with both bounds has column k after the slacks, and row k after those of A.
pub(super) struct Standard<'a> {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) nonnegative: usize,
    boxes: usize,
    /// For each column after the slacks, its entry of (x, w) and its factor.
    entries: &'a mut [usize],
    factors: &'a mut [f64],
    b: &'a mut [f64],
    c: &'a mut [f64],
    /// The norms that b and c were divided by.
    b_norm: f64,
    c_norm: f64,
    /// Scratch for (x, w), and for one more vector of the rows.
    x_and_w: &'a mut [f64],
    by_row: &'a mut [f64],
}

fn origin(program: &Program<'_>, k: usize) -> f64 {
    [program.lower[k], program.upper[k]].into_iter().find(|b| b.is_finite()).unwrap_or(0.0)
}

impl<'a> Standard<'a> {
    /// Sized for the largest standard form of a program of this shape.
    pub(super) fn carve(arena: &mut Arena<'a>, program: &Program<'_>) -> Self {
        let both = program.rows.saturating_add(program.columns);
        let (rows, columns) = (both.saturating_add(program.rows), both.saturating_mul(2));
        Self {
            rows,
            columns,
            nonnegative: columns,
            boxes: 0,
            entries: arena.take(both),
            factors: arena.take(both),
            b: arena.take(rows),
            c: arena.take(columns),
            b_norm: 1.0,
            c_norm: 1.0,
            x_and_w: arena.take(both),
            by_row: arena.take(program.rows),
        }
    }

    pub(super) fn load(&mut self, program: &mut Program<'_>) {
        let (m, n, mut count) = (program.rows, program.columns, 0);
        let ends = [Kind::Between, Kind::Above, Kind::Below, Kind::Free].map(|kind| {
            for k in (0..n + m).filter(|&k| Kind::of(program.lower[k], program.upper[k]) == kind) {
                let sign = if kind == Kind::Below { -1.0 } else { 1.0 };
                (self.entries[count], self.factors[count]) = (k, sign * program.unit(k));
                count += 1;
            }
            count
        });
        self.boxes = ends[0];
        (self.rows, self.nonnegative, self.columns) =
            (m + ends[0], ends[0] + ends[2], ends[0] + count);

        self.x_and_w.iter_mut().enumerate().for_each(|(k, to)| *to = -origin(program, k));
        scaled_rows(program, self.x_and_w, &mut self.b[..m]);
        self.c.fill(0.0);
        for (column, (&k, factor)) in self.entries[..count].iter().zip(&*self.factors).enumerate() {
            self.c[self.boxes + column] = program.cost.get(k).map_or(0.0, |cost| cost * factor);
            if column < self.boxes {
                self.b[m + column] = (program.upper[k] - program.lower[k]) / factor;
            }
        }
        [self.b_norm, self.c_norm] =
            [&mut self.b[..self.rows], &mut self.c[..self.columns]].map(|vector| {
                let length = Some(norm(program.cpu, vector)).filter(|&n| n > 0.0).unwrap_or(1.0);
                vector.iter_mut().for_each(|entry| *entry /= length);
                length
            });
    }

    pub(super) fn b(&self) -> &[f64] {
        &self.b[..self.rows]
    }

    pub(super) fn c(&self) -> &[f64] {
        &self.c[..self.columns]
    }

    /// out ← Āu.
    pub(super) fn multiply(&mut self, program: &mut Program<'_>, u: &[f64], out: &mut [f64]) {
        let ((slacks, u), (top, widths)) = (u.split_at(self.boxes), out.split_at_mut(program.rows));
        self.x_and_w.fill(0.0);
        for ((&k, factor), u) in self.entries.iter().zip(&*self.factors).zip(u) {
            self.x_and_w[k] = factor * u;
        }
        scaled_rows(program, self.x_and_w, top);
        widths.iter_mut().zip(slacks).zip(u).for_each(|((to, other), u)| *to = u + other);
    }

    /// out ← Āᵀv.
    pub(super) fn multiply_transposed(
        &mut self,
        program: &mut Program<'_>,
        v: &[f64],
        out: &mut [f64],
    ) {
        let ((top, widths), (slacks, out)) =
            (v.split_at(program.rows), out.split_at_mut(self.boxes));
        let (aty, slack) = self.x_and_w.split_at_mut(program.columns);
        for (i, scale) in program.scale[program.columns..].iter().enumerate() {
            (self.by_row[i], slack[i]) = (scale * top[i], -scale * top[i]);
        }
        program.map.multiply_transposed(self.by_row, aty);
        for ((&k, factor), out) in self.entries.iter().zip(&*self.factors).zip(&mut *out) {
            *out = factor * self.x_and_w[k];
        }
        slacks.copy_from_slice(widths);
        out.iter_mut().zip(widths).for_each(|(out, width)| *out += width);
    }

    /// Writes the (x, y) of (u, v)/τ. Without a τ it writes their direction.
    pub(super) fn restore(
        &self,
        program: &Program<'_>,
        (u, v): (&[f64], &[f64]),
        tau: Option<f64>,
        out: &mut [f64],
    ) {
        let (x, y) = out.split_at_mut(program.columns);
        x.iter_mut().enumerate().for_each(|(j, x)| *x = tau.map_or(0.0, |_| origin(program, j)));
        let tau = tau.unwrap_or(1.0);
        for ((&k, factor), u) in self.entries.iter().zip(&*self.factors).zip(&u[self.boxes..]) {
            if let Some(x) = x.get_mut(k) {
                *x += factor * self.b_norm * (u / tau);
            }
        }
        for ((y, v), scale) in y.iter_mut().zip(v).zip(&program.scale[program.columns..]) {
            *y = scale * self.c_norm * (v / tau);
        }
    }
}

/// out ← R(Ax − w).
fn scaled_rows(program: &mut Program<'_>, both: &[f64], out: &mut [f64]) {
    let (x, w) = both.split_at(program.columns);
    program.map.multiply(x, out);
    for ((out, w), scale) in out.iter_mut().zip(w).zip(&program.scale[program.columns..]) {
        *out = scale * (*out - w);
    }
}
