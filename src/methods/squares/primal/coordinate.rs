//! Exact coordinate descent for the elastic net. A step is an epoch: one update for each column.

use super::method::{Iterate, PrimalMethod};
use crate::matrix::design::{Columns, Line};
use crate::methods::squares::fit::Fit;
use crate::methods::squares::penalty::Penalty;
use crate::random::Random;
use crate::workspace::Arena;

pub(crate) struct Coordinate<'a> {
    /// The residual, as a lazily centred vector.
    r: &'a mut [f64],
    /// The columns that are not empty come first.
    order: &'a mut [u32],
    /// Their number, which the first step counts.
    count: Option<usize>,
    /// Scratch for the three-point variant, which draws its columns independently and fits each
    /// parabola to three values.
    column: Option<Line<'a>>,
    random: Random,
}

impl<'a> Coordinate<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        three_point: bool,
        seed: u64,
    ) -> Self {
        Self {
            r: arena.take(rows.saturating_add(1)),
            order: arena.take(columns),
            count: None,
            column: three_point.then(|| Line::carve(arena, rows)),
            random: Random(seed),
        }
    }
}

/// Solves for the variables of empty columns, and lists the other columns. Returns their number.
pub(super) fn solve_empty_columns(
    penalty: &Penalty<'_>,
    norms: &[f64],
    x: &mut [f64],
    others: &mut [u32],
) -> usize {
    let mut count = 0;
    for (j, &norm) in norms.iter().enumerate() {
        if norm > 0.0 {
            others[count] = j as u32;
            count += 1;
        } else {
            x[j] = penalty.coordinate_step(j, 0.0, 0.0, 0.0);
        }
    }
    count
}

pub(crate) fn shuffle(random: &mut Random, order: &mut [u32]) {
    (1..order.len()).rev().for_each(|k| order.swap(k, random.below(k + 1)));
}

/// The first and second derivative of q(t) = ½‖r + t·a‖² over the rows of a, from q(−h), q(0) and
/// q(h). With an h that moves r by its own size, the differences lose no digits.
fn three_points(column: &Line<'_>, norm: f64, r: &[f64]) -> (f64, f64) {
    let q = |t: f64| column.entries().map(|(i, a)| r[i] + t * a).map(|e| 0.5 * e * e).sum::<f64>();
    let here = q(0.0);
    let h = if here > 1e-280 { libm::sqrt(2.0 * here / norm) } else { 1.0 };
    let (ahead, behind) = (q(h), q(-h));
    ((ahead - behind) / (2.0 * h), (ahead + behind - 2.0 * here) / (h * h))
}

impl PrimalMethod for Coordinate<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.count = None;
        self.after_measurement(fit, iterate);
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        let penalty = fit.penalty;
        let list = || solve_empty_columns(&penalty, fit.design.norms, fit.x, self.order);
        let count = *self.count.get_or_insert_with(list);
        let order = &mut self.order[..count];
        fit.design.products += 2;
        if let Some(column) = &mut self.column {
            for _ in 0..order.len() {
                let j = order[self.random.below(order.len())] as usize;
                fit.design.load_column(j, column);
                let (partial, curvature) = three_points(column, fit.design.norms[j], self.r);
                let next = penalty.coordinate_step(j, fit.x[j], partial, curvature);
                column.entries().for_each(|(i, a)| self.r[i] += (next - fit.x[j]) * a);
                fit.x[j] = next;
            }
            return true;
        }
        shuffle(&mut self.random, order);
        let mut columns = fit.design.by_columns();
        for j in order.iter().map(|&j| j as usize) {
            let next =
                penalty.coordinate_step(j, fit.x[j], columns.dot(j, self.r), columns.norms[j]);
            if next != fit.x[j] {
                columns.add(j, next - fit.x[j], self.r);
                fit.x[j] = next;
            }
        }
        true
    }

    fn after_measurement(&mut self, _: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        Columns::load_centred(iterate.r, self.r);
    }
}
