//! What a pass over the measures finds.
//!
//! Each member has its own slots, where all shards but its owner leave zeros. So their sum is
//! exact, in any order.

use super::potentials::MemberPotentials;
use crate::shard::Packer;
use crate::workspace::Arena;
use bytemuck::{Pod, Zeroable};
use core::ops::Range;

/// A member's terms, or their sums. All but the work are weighted, and for a unit mass.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sums {
    /// The dual value.
    pub(super) bound: f64,
    /// After a sweep: the sum of the sizes of that value's terms, and the measures' entropy.
    pub(super) magnitude: f64,
    pub(super) entropy: f64,
    /// After a sweep, in tiles: its own work, and that of a build.
    pub(super) work: f64,
    pub(super) build_work: f64,
    /// After an exact pass: ⟨C, P⟩, γ Σ P ln P, and the share that the plans do not carry.
    pub(super) cost: f64,
    pub(super) penalty: f64,
    pub(super) lost: f64,
}

const TERMS: usize = size_of::<Sums>() / size_of::<f64>();

pub(super) struct MemberSums<'a> {
    terms: &'a mut [[f64; TERMS]],
    /// Each member's column sums by index.
    table: &'a mut [f64],
    members: usize,
    columns: usize,
}

impl<'a> MemberSums<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, measures: usize, columns: usize) -> Self {
        let (terms, table) = (arena.take(measures), arena.take_table(measures, columns));
        Self { terms, table, members: 0, columns: 0 }
    }

    /// The most numbers that it packs.
    pub(super) fn longest_reduction(measures: usize, columns: usize) -> usize {
        measures.saturating_mul(columns.saturating_add(TERMS))
    }

    /// Starts a pass over the `own` members.
    pub(super) fn start(&mut self, potentials: &MemberPotentials<'_>, own: Range<usize>) {
        (self.members, self.columns) = (potentials.members, potentials.columns);
        self.terms.fill([0.0; TERMS]);
        self.table[..own.start * potentials.columns].fill(0.0);
        self.table[own.end * potentials.columns..potentials.len()].fill(0.0);
    }

    /// Takes what the pass found of one member.
    pub(super) fn record(&mut self, member: usize, terms: Sums, column_sums: &[f64]) {
        self.terms[member] = bytemuck::cast(terms);
        self.table[member * self.columns..][..self.columns].copy_from_slice(column_sums);
    }

    pub(super) fn pack(&mut self, packer: &mut Packer<'_>) {
        packer.slice(self.terms[..self.members].as_flattened_mut());
        packer.slice(self.table());
    }

    pub(super) fn total(&self) -> Sums {
        let add =
            |sums: [f64; TERMS], terms: &[f64; TERMS]| core::array::from_fn(|k| sums[k] + terms[k]);
        bytemuck::cast(self.terms[..self.members].iter().fold([0.0; TERMS], add))
    }

    pub(super) fn table(&mut self) -> &mut [f64] {
        &mut self.table[..self.members * self.columns]
    }

    /// The whole table, for other uses between passes.
    pub(super) fn buffer(&mut self) -> &mut [f64] {
        self.table
    }
}
