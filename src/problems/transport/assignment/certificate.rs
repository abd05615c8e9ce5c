//! The proof that a matching is the cheapest, or that none is full.
//!
//! It takes only the matching, the potentials g and the shortlists, and finds fᵢ = minⱼ (Cᵢⱼ − gⱼ)
//! itself. With λ = max g, every full matching then costs at least Σ (fᵢ + λ) + Σ (gⱼ − λ).

use super::auction::ROUNDING;
use super::matching::{FREE, Matching};
use super::shortlist::Shortlist;

/// The figures of a matching, for a cost that is minimised.
#[derive(Clone, Copy, Default)]
pub(super) struct Figures {
    pub(super) cost: f64,
    /// The cost less the lower bound.
    pub(super) gap: f64,
    /// Σ |Cᵢⱼ| over the matched pairs.
    pub(super) size: f64,
    /// How much of the gap rounding can make or hide.
    pub(super) rounding: f64,
}

impl Figures {
    /// Also writes f. The gap is summed pair by pair, since the two totals would cancel.
    pub(super) fn of(list: &mut Shortlist<'_>, matching: &Matching<'_>, f: &mut [f64]) -> Self {
        let (mut figures, g, ceiling) = (Self::default(), matching.g(), matching.ceiling());
        for (row, (&column, f)) in matching.column_of.iter().zip(f).enumerate() {
            let Some(&g) = g.get(column as usize) else {
                *f = list.least(row, matching.g, f64::INFINITY);
                figures.gap -= *f + ceiling;
                continue;
            };
            let cost = list.cost(row, column as usize);
            *f = list.least(row, matching.g, cost - g - ROUNDING * g.abs());
            figures.cost += cost;
            figures.gap += cost - g - *f;
            figures.size += cost.abs();
            figures.rounding += ROUNDING * g.abs();
        }
        let free = g.iter().zip(&*matching.row_of).filter(|column| *column.1 == FREE);
        figures.gap += free.map(|(g, _)| ceiling - g).sum::<f64>();
        figures
    }

    /// Whether the potentials are small enough to tell the matched costs apart.
    pub(super) fn is_sharp(&self) -> bool {
        self.gap + self.rounding <= 2e-11 * self.size
    }
}

/// Whether the free `row` and the rows of the matched `columns` can take no other column. Then they
/// are one too many, and by Hall's theorem no matching is full. `marks` is scratch.
pub(super) fn is_crowded(
    list: &mut Shortlist<'_>,
    matching: &Matching<'_>,
    (row, columns): (usize, &[u32]),
    marks: &mut [f64],
) -> bool {
    marks.fill(0.0);
    columns.iter().for_each(|&column| marks[column as usize] = 1.0);
    let rows = columns.iter().map(|&column| matching.row_of[column as usize] as usize);
    rows.chain([row]).all(|row| list.allows_only(row, |column| marks[column] == 1.0))
}
