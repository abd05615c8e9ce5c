//! The basis of the network simplex: a spanning tree with its flows and potentials.
//!
//! The rows are the first nodes, then come the columns, and last the root. Each node holds the arc
//! to its parent. A real arc leads from a row to a column, and the arcs at the root are artificial.
//! A row's potential is f and a column's is −g, so a reduced cost is C − π(row) + π(column).
//!
//! The tree is strongly feasible: every arc without flow points towards the root. That keeps ties
//! from cycling. The order of the nodes is a thread in preorder, as in Grigoriadis's method.

use super::sum::Sum;
use crate::workspace::Arena;
use bytemuck::{Pod, Zeroable};

/// A pair that may carry flow, between two nodes.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Arc {
    pub(super) cost: f64,
    pub(super) row: u32,
    pub(super) column: u32,
}

/// What a walk towards the root reads of a node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub(super) flow: f64,
    pub(super) parent: u32,
    /// The number of nodes in its subtree.
    pub(super) size: u32,
}

pub(super) struct Tree<'a> {
    pub(super) rows: usize,
    pub(super) nodes: &'a mut [Node],
    /// 1 where the arc points to the parent, and 0 where it comes from it.
    pub(super) upward: &'a mut [u8],
    /// A node's potential less its parent's: the arc's cost if it points up, or else its negative.
    pub(super) rises: &'a mut [f64],
    pub(super) potentials: &'a mut [f64],
    /// What each potential may be off by, as of the last `refresh`.
    pub(super) errors: &'a mut [f64],
    /// The most of that which is left for pivots to use up: the rounding of a typical potential.
    drift: f64,
    remainders: &'a mut [f64],
    /// The thread, which is a ring through the root, and the end of each subtree on it.
    next: &'a mut [u32],
    previous: &'a mut [u32],
    last: &'a mut [u32],
    /// The two halves of a pivot's cycle, and scratch otherwise.
    paths: [&'a mut [u32]; 2],
}

impl<'a> Tree<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let count = rows.saturating_add(columns).saturating_add(1);
        Self {
            rows,
            nodes: arena.take(count),
            upward: arena.take(count),
            rises: arena.take(count),
            potentials: arena.take(count),
            errors: arena.take(count),
            drift: 0.0,
            remainders: arena.take(count),
            next: arena.take(count),
            previous: arena.take(count),
            last: arena.take(count),
            paths: [arena.take(count), arena.take(count)],
        }
    }

    /// The root, which is also the number of the other nodes.
    pub(super) fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    pub(super) fn hangs_on_root(&self, node: usize) -> bool {
        self.nodes[node].parent as usize == self.root()
    }

    /// The real arc from a node to its parent, if it has one.
    pub(super) fn arc(&self, node: usize) -> Option<Arc> {
        let (parent, rise) = (self.nodes[node].parent, self.rises[node]);
        (!self.hangs_on_root(node)).then_some(if node < self.rows {
            Arc { cost: rise, row: node as u32, column: parent }
        } else {
            Arc { cost: -rise, row: parent, column: node as u32 }
        })
    }

    /// Gives a node a real arc to its parent. `thread` must follow.
    pub(super) fn attach(&mut self, node: usize, arc: Arc, flow: f64) {
        let is_row = node < self.rows;
        let (parent, rise) = if is_row { (arc.column, arc.cost) } else { (arc.row, -arc.cost) };
        (self.nodes[node].parent, self.nodes[node].flow) = (parent, flow);
        (self.upward[node], self.rises[node]) = (is_row.into(), rise);
    }

    /// Hangs a node on the root at this potential, by an artificial arc that takes away the
    /// `surplus` of its subtree. `thread` must follow if it had another parent.
    pub(super) fn hang(&mut self, node: usize, surplus: f64, potential: f64) {
        (self.nodes[node].parent, self.nodes[node].flow) = (self.root() as u32, surplus.abs());
        (self.upward[node], self.rises[node]) = ((surplus >= 0.0).into(), potential);
    }

    /// The node after this one in preorder.
    pub(super) fn after(&self, node: usize) -> usize {
        self.next[node] as usize
    }

    pub(super) fn before(&self, node: usize) -> usize {
        self.previous[node] as usize
    }

    /// Makes the sizes and the thread from the parents.
    pub(super) fn thread(&mut self) {
        let root = self.root();
        self.drift = 0.0;
        let Self { nodes, paths: [order, counts], last, next, previous, .. } = self;
        counts.fill(0);
        nodes[root] = Node { flow: 0.0, parent: root as u32, size: 1 };
        for node in &mut nodes[..root] {
            node.size = 1;
            counts[node.parent as usize] += 1;
        }
        // Children come before their parents in `order`.
        let mut done = 0;
        for leaf in 0..root {
            let mut node = leaf;
            while node != root && counts[node] == 0 {
                let Node { parent, size, .. } = nodes[node];
                (order[done], counts[node]) = (node as u32, u32::MAX);
                done += 1;
                node = parent as usize;
                nodes[node].size += size;
                counts[node] -= 1;
            }
        }
        // Each subtree takes the next free places of its parent's. `last` holds a node's place.
        (counts[root], last[root]) = (1, 0);
        for &node in order[..root].iter().rev() {
            let Node { parent, size, .. } = nodes[node as usize];
            let place = counts[parent as usize];
            counts[parent as usize] += size;
            (last[node as usize], counts[node as usize]) = (place, place + 1);
        }
        last.iter().zip(0..).for_each(|(&place, node)| order[place as usize] = node);
        let mut before = order[root];
        for (place, &node) in order.iter().enumerate() {
            last[node as usize] = order[place + nodes[node as usize].size as usize - 1];
            (next[before as usize], previous[node as usize]) = (node, before);
            before = node;
        }
    }

    /// Computes the potentials anew from the costs, since pivots let them drift. The sums carry
    /// what they round off, so that a path through an outlier does not lose the digits of the rest.
    pub(super) fn refresh(&mut self) {
        let root = self.root();
        (self.potentials[root], self.remainders[root], self.errors[root]) = (0.0, 0.0, 0.0);
        let (mut node, mut logs, mut count) = (self.after(root), 0, 0);
        while node != root {
            let parent = self.nodes[node].parent as usize;
            let sum = Sum(self.potentials[parent], self.remainders[parent]).plus(self.rises[node]);
            let (potential, size) = (sum.total(), sum.total().abs());
            (self.potentials[node], self.remainders[node]) = (potential, sum.0 - potential + sum.1);
            self.errors[node] = self.errors[parent].min(self.drift) + 2.0 * f64::EPSILON * size;
            // The leading bits of a float are nearly its logarithm.
            if size.is_normal() {
                (logs, count) = (logs + (size.to_bits() >> 48), count + 1);
            }
            node = self.after(node);
        }
        self.drift = 32.0 * f64::EPSILON * f64::from_bits((logs / count.max(1)) << 48);
    }

    pub(super) fn reduced_cost(&self, arc: Arc) -> f64 {
        arc.cost + self.potentials[arc.column as usize] - self.potentials[arc.row as usize]
    }

    /// Whether a reduced cost of this arc is negative beyond the rounding of its potentials.
    pub(super) fn is_violated(&self, arc: Arc, reduced: f64) -> bool {
        reduced < -(self.errors[arc.row as usize] + self.errors[arc.column as usize])
    }

    /// Brings in an arc of negative reduced cost. Returns the number of nodes that were visited,
    /// or nothing if no arc limits the flow.
    pub(super) fn pivot(&mut self, arc: Arc) -> Option<usize> {
        let (lengths, (side, leaving), flow) = self.find_cycle(arc);
        if flow == f64::INFINITY {
            return None;
        }
        if flow > 0.0 {
            for (half, path) in self.paths.iter().enumerate() {
                for &node in &path[..lengths[half]] {
                    let gains = usize::from(self.upward[node as usize]) == half;
                    self.nodes[node as usize].flow += if gains { flow } else { -flow };
                }
            }
        }

        // The subtree below the leaving arc moves to the entering arc's other end.
        let size = self.nodes[self.paths[side][leaving] as usize].size;
        for &node in &self.paths[side][leaving + 1..lengths[side]] {
            self.nodes[node as usize].size -= size;
        }
        for &node in &self.paths[1 - side][..lengths[1 - side]] {
            self.nodes[node as usize].size += size;
        }
        let (reduced, top) = (self.reduced_cost(arc), self.paths[side][0] as usize);
        let (parent, shift) = if side == 0 { (arc.column, reduced) } else { (arc.row, -reduced) };
        self.move_thread(side, leaving, parent);
        self.reverse_stem(side, leaving);
        self.attach(top, arc, flow);
        self.nodes[top].size = size;
        Some(lengths[0] + lengths[1] + self.shift(top, shift))
    }

    /// Lists the paths from the arc's row and from its column up to their common ancestor. Returns
    /// their lengths, the path and place of the node whose arc leaves, and the flow that it has.
    ///
    /// Of several arcs that run dry, the last one met when going round from the ancestor leaves.
    fn find_cycle(&mut self, arc: Arc) -> ([usize; 2], (usize, usize), f64) {
        let (mut row_end, mut column_end) = (arc.row as usize, arc.column as usize);
        let (mut lengths, mut least, mut places) = ([0, 0], [f64::INFINITY; 2], [0, 0]);
        let Self { nodes, upward, paths: [of_row, of_column], .. } = self;
        // An arc that gains flow sets no limit.
        let penalty = [f64::INFINITY, 0.0, f64::INFINITY];
        while row_end != column_end {
            let (left, right) = (nodes[row_end], nodes[column_end]);
            if left.size < right.size {
                let room = left.flow + penalty[usize::from(upward[row_end] & 1)];
                if room < least[0] {
                    (least[0], places[0]) = (room, lengths[0]);
                }
                of_row[lengths[0]] = row_end as u32;
                (lengths[0], row_end) = (lengths[0] + 1, left.parent as usize);
            } else {
                let room = right.flow + penalty[1 + usize::from(upward[column_end] & 1)];
                if room <= least[1] {
                    (least[1], places[1]) = (room, lengths[1]);
                }
                of_column[lengths[1]] = column_end as u32;
                (lengths[1], column_end) = (lengths[1] + 1, right.parent as usize);
            }
        }
        let side = usize::from(least[1] <= least[0]);
        (lengths, (side, places[side]), least[side])
    }

    fn link(&mut self, first: u32, second: u32) {
        (self.next[first as usize], self.previous[second as usize]) = (second, first);
    }

    /// Makes `new` the end of the subtrees, from `node` up, that ended at `old`.
    fn replace_last(&mut self, mut node: u32, old: u32, new: u32) {
        while self.last[node as usize] == old {
            self.last[node as usize] = new;
            node = self.nodes[node as usize].parent;
        }
    }

    /// Threads the moving subtree right after its new parent. The stem is the path from its new
    /// top to its old one: each node of it is followed by what it holds off the stem.
    fn move_thread(&mut self, side: usize, leaving: usize, parent: u32) {
        let (new_top, old_top) = (self.paths[side][0], self.paths[side][leaving] as usize);
        let (before, end) = (self.previous[old_top], self.last[old_top]);
        self.link(before, self.next[end as usize]);
        self.replace_last(self.nodes[old_top].parent, end, before);

        // The stretch that has been moved, and its old neighbours.
        let mut end = self.last[new_top as usize];
        let (mut before, mut after) = (self.previous[new_top as usize], self.next[end as usize]);
        let mut tail = end;
        for place in 1..=leaving {
            let node = self.paths[side][place];
            let (own_before, own_end) = (self.previous[node as usize], self.last[node as usize]);
            self.link(tail, node);
            tail = before;
            if own_end != end {
                self.link(tail, after);
                (tail, end, after) = (own_end, own_end, self.next[own_end as usize]);
            }
            before = own_before;
        }
        self.paths[side][..=leaving].iter().for_each(|&node| self.last[node as usize] = tail);
        self.link(tail, self.next[parent as usize]);
        self.link(parent, new_top);
        self.replace_last(parent, parent, tail);
    }

    /// Makes each node of the stem the child of the one that was below it.
    fn reverse_stem(&mut self, side: usize, leaving: usize) {
        let stem = &self.paths[side][..=leaving];
        let total = self.nodes[stem[leaving] as usize].size;
        for pair in stem.windows(2).rev() {
            let (below, node) = (pair[0] as usize, pair[1] as usize);
            let Node { flow, size, .. } = self.nodes[below];
            self.nodes[node] = Node { flow, parent: pair[0], size: total - size };
            (self.upward[node], self.rises[node]) = (1 - self.upward[below], -self.rises[below]);
        }
    }

    /// Adds `shift` to the potentials of a subtree, or takes it from all others if they are fewer.
    /// Returns how many changed.
    fn shift(&mut self, top: usize, shift: f64) -> usize {
        let (size, end) = (self.nodes[top].size as usize, self.last[top] as usize);
        let (mut front, mut back, count, shift) = if 2 * size <= self.nodes.len() {
            (top, end, size, shift)
        } else {
            (self.after(end), self.before(top), self.nodes.len() - size, -shift)
        };
        // From both ends at once, since each step waits for a load.
        let potentials = &mut *self.potentials;
        let (next, previous) = (&self.next[..potentials.len()], &self.previous[..potentials.len()]);
        for _ in 0..count / 2 {
            potentials[front] += shift;
            potentials[back] += shift;
            (front, back) = (next[front] as usize, previous[back] as usize);
        }
        if count % 2 == 1 {
            potentials[front] += shift;
        }
        count
    }
}
