//! What forbidden pairs do to a barycenter.
//!
//! It can only lie on the columns that every member reaches. Beyond that, take any g with
//! Σ w_k·g_k = 0. Plans with equal column sums give Σ w_k⟨g_k, c_k⟩ = 0, so there are none if that
//! sum is negative even when each row goes to its highest column. The potentials of an infeasible
//! problem diverge in just such a direction.

use super::measures::{Measures, Visit};
use super::potentials::MemberPotentials;
use crate::Cost;
use crate::kernels::tiles::WIDTH;

/// Sums of shares may be off by this much.
const ROUNDING: f64 = 1e-12;

/// The bin that a proof names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Witness {
    /// A bin of one of the host's measures that reaches no column which all the others reach.
    Row { measure: usize, bin: usize },
    /// The column on which the plans differ most.
    Column,
}

/// Hands `each` the row, its share and the column of every allowed pair, row after row.
fn for_each_pair(
    one: &mut Visit<'_, '_>,
    cost: &Cost<'_>,
    each: &mut dyn FnMut(usize, f64, usize),
) {
    let mut reader = one.shared.scratch.reader(&one.problem, cost);
    reader.blocks.list_all(one.problem.columns.active());
    for (row, &share) in one.problem.rows.shares().iter().enumerate() {
        let (blocks, costs) = reader.listed(row);
        for (costs, &block) in costs.chunks(WIDTH).zip(blocks.indices()) {
            let columns = (block as usize * WIDTH..).zip(costs);
            columns
                .filter(|pair| pair.1.is_finite())
                .for_each(|(column, _)| each(row, share, column));
        }
    }
}

/// Activates every column. If pairs are forbidden, it leaves in `counts` the number of own members
/// at the columns that they all reach, and less at the others.
pub(super) fn count_reach(
    measures: &mut Measures<'_>,
    cost: &Cost<'_>,
    potentials: &mut MemberPotentials<'_>,
    counts: &mut [f64],
) {
    counts.fill(1.0);
    potentials.columns = measures.set_support(cost, counts);
    if !potentials.forbids {
        return;
    }
    // A column counts the members that reach it, until one does not.
    counts.fill(0.0);
    for (before, member) in measures.own_members(potentials).enumerate() {
        let mut count =
            |_, _, column: usize| counts[column] += f64::from(counts[column] == before as f64);
        measures.visit(potentials, member, |one| for_each_pair(one, cost, &mut count));
    }
}

/// Sets the support to the columns that every member reaches, and returns whether there are any.
pub(super) fn settle_support(
    measures: &mut Measures<'_>,
    cost: &Cost<'_>,
    potentials: &mut MemberPotentials<'_>,
    counts: &mut [f64],
) -> bool {
    counts.iter_mut().for_each(|count| *count = f64::from(*count == potentials.members as f64));
    let has_support = counts.contains(&1.0);
    if has_support {
        potentials.columns = measures.set_support(cost, counts);
    }
    has_support
}

/// Writes for each own member one more than its first bin that reaches none of the support, or zero.
pub(super) fn find_isolated(
    measures: &mut Measures<'_>,
    cost: &Cost<'_>,
    potentials: &MemberPotentials<'_>,
    has_support: bool,
    isolated: &mut [f64],
) {
    for member in measures.own_members(potentials) {
        isolated[member] = measures.visit(potentials, member, |one| {
            let mut first_alone = 0;
            for_each_pair(one, cost, &mut |row, _, _| {
                first_alone += usize::from(has_support && row == first_alone)
            });
            one.problem.rows.bins().get(first_alone).map_or(0.0, |&bin| f64::from(bin) + 1.0)
        });
    }
}

/// The own members' part of Σ w_k⟨g_k, c_k⟩ when each row goes to its highest column.
pub(super) fn best_case(
    measures: &mut Measures<'_>,
    cost: &Cost<'_>,
    potentials: &MemberPotentials<'_>,
) -> f64 {
    let mut most = 0.0;
    for member in measures.own_members(potentials) {
        let (first, weight) = (potentials.span(member).start, potentials.weights[member]);
        measures.visit(potentials, member, |one| {
            let (mut last_row, mut highest) = (usize::MAX, 0.0);
            for_each_pair(one, cost, &mut |row, share, column| {
                let (g, before) =
                    (potentials.get(first + column), if row == last_row { highest } else { 0.0 });
                if row != last_row || g > highest {
                    most += weight * share * (g - before);
                    (last_row, highest) = (row, g);
                }
            });
        });
    }
    most
}

/// Whether the `best` case of all members proves that the residual cannot come down to `tolerance`.
pub(super) fn is_infeasible(
    potentials: &mut MemberPotentials<'_>,
    best: f64,
    tolerance: f64,
) -> bool {
    let most = best - potentials.least_mean();
    // That sum is at least −size times the residual.
    let sizes = (0..potentials.members).flat_map(|member| {
        let (potentials, factor) =
            (&*potentials, potentials.weights[member] / potentials.residual_weight(member));
        potentials.span(member).map(move |at| factor * potentials.get(at).abs())
    });
    let size = sizes.fold(0.0, f64::max);
    most < -(tolerance + ROUNDING) * size
}
