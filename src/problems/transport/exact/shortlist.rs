//! The pairs that the simplex looks at between two passes over the cost.

use super::tree::{Arc, Tree};
use crate::workspace::Arena;

/// The room, in arcs for each node.
const ROOM: usize = 16;

const SHORTEST_BLOCK: usize = 32;

/// A position within a block fits in this many bits.
const POSITION_BITS: u32 = 16;

pub(super) struct Shortlist<'a> {
    room: &'a mut [Arc],
    length: usize,
    /// Where the search for an entering arc goes on.
    cursor: usize,
    /// A running mean of the nodes that a pivot visits.
    pivot_work: usize,
}

impl<'a> Shortlist<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            room: arena.take_table(rows.saturating_add(columns), ROOM),
            length: 0,
            cursor: 0,
            pivot_work: 0,
        }
    }

    pub(super) fn arcs(&self) -> &[Arc] {
        &self.room[..self.length]
    }

    pub(super) fn clear(&mut self) {
        (self.length, self.cursor, self.pivot_work) = (0, 0, 0);
    }

    /// Adds an arc if there is room. A later pass finds one that was left out.
    pub(super) fn push(&mut self, arc: Arc) {
        if let Some(slot) = self.room.get_mut(self.length) {
            *slot = arc;
            self.length += 1;
        }
    }

    /// Prepares for a pass: if the list is nearly full, keeps the half of least reduced cost.
    pub(super) fn make_room(&mut self, tree: &Tree<'_>) {
        if self.length > self.room.len() / 4 * 3 {
            let (arcs, kept) = (&mut self.room[..self.length], self.length / 2);
            arcs.select_nth_unstable_by(kept, |&first, &second| {
                tree.reduced_cost(first).total_cmp(&tree.reduced_cost(second))
            });
            self.length = kept;
        }
        self.cursor = self.length;
    }

    /// Takes note of a pivot. The dearer those are, the more it pays to choose them well.
    pub(super) fn count_pivot(&mut self, visited: usize) {
        self.pivot_work = (15 * self.pivot_work + visited) / 16;
    }

    /// Block search: the most violated arc of the next block that has one. Adds the number of arcs
    /// that it has looked at to `work`.
    pub(super) fn entering(&mut self, tree: &Tree<'_>, work: &mut usize) -> Option<Arc> {
        let block =
            self.length.isqrt().max(self.pivot_work).clamp(SHORTEST_BLOCK, 1 << POSITION_BITS);
        let mut left = self.length;
        while left > 0 {
            let first = if self.cursor < self.length { self.cursor } else { 0 };
            let arcs = &self.room[first..self.length.min(first + block)];
            self.cursor = first + arcs.len();
            left = left.saturating_sub(arcs.len());
            *work += arcs.len();
            if let Some(arc) = most_violated(tree, arcs) {
                return Some(arc);
            }
        }
        None
    }
}

fn most_violated(tree: &Tree<'_>, arcs: &[Arc]) -> Option<Arc> {
    // Among negative numbers the bits grow with the size, and all lie above those of the others.
    // The lowest bits make way for the position, so that one integer maximum finds both.
    const POSITION: u64 = (1 << POSITION_BITS) - 1;
    let keys =
        arcs.iter().zip(0..).map(|(&arc, at)| tree.reduced_cost(arc).to_bits() & !POSITION | at);
    let key = keys.fold(0, u64::max);
    if key >> 63 == 0 {
        return None;
    }
    let is_violated = |&arc: &Arc| tree.is_violated(arc, tree.reduced_cost(arc));
    // Rounding may explain the least reduced cost and yet not another.
    Some(arcs[(key & POSITION) as usize])
        .filter(is_violated)
        .or_else(|| arcs.iter().copied().find(is_violated))
}
