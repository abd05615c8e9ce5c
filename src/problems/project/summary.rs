//! The properties of a projection that depend on all its columns, and so on all its shards.

use super::terms::Terms;
use crate::matrix::part::Entries;
use crate::matrix::stack::Stack;
use crate::shard::Packer;

/// Reduced over all shards, so that all take the same decisions.
#[derive(Clone, Copy, Default)]
pub(super) struct ColumnSummary {
    pub(super) columns: usize,
    /// Whether any entry is other than 0 and 1.
    pub(super) is_weighted: bool,
    /// Whether any term Aᵢⱼxⱼ can be negative.
    pub(super) is_signed: bool,
    pub(super) has_lower: bool,
    pub(super) has_upper: bool,
    /// [`Stack::costs`] of the mean shard.
    pub(super) costs: [f64; 2],
}

impl ColumnSummary {
    pub(super) fn of(stack: &Stack<'_>, terms: &Terms<'_>, shards: usize) -> Self {
        let costs = if stack.columns > 0 { stack.costs().into() } else { [0.0; 2] };
        Self {
            columns: stack.columns,
            is_weighted: stack.entries() != Entries::Binary,
            is_signed: stack.entries() == Entries::Signed || !terms.keeps_sign(),
            has_lower: terms.lower.is_some(),
            has_upper: terms.upper.is_some(),
            costs: costs.map(|cost| cost / shards as f64),
        }
    }

    pub(super) fn pack(&mut self, packer: &mut Packer<'_>) {
        let Self { columns, is_weighted, is_signed, has_lower, has_upper, costs } = self;
        packer.count(columns);
        [is_weighted, is_signed, has_lower, has_upper]
            .into_iter()
            .for_each(|flag| packer.flag(flag));
        packer.slice(costs);
    }
}
