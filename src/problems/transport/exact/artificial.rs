//! Drives the mass off the artificial arcs, or finds the cut that keeps it there.
//!
//! Each subtree of the root has a surplus and stands at the penalty above its anchor, or lacks mass
//! and stands as far below, or holds the heaviest bin and stands between. A higher penalty makes
//! the pairs cheaper that lead from a higher class to a lower one. If none of those is allowed,
//! the columns that lack mass can be reached only from their own rows: Hall's condition fails.

use super::pairs::Row;
use super::simplex::{Phase, ROUNDING, Simplex};

/// Mass within the rounding of the total is not worth a penalty that grows by more than this.
const MODERATE: f64 = 1e6;

/// Potentials this many times the plan's cost are worth an attempt to make them smaller.
const INFLATED: f64 = 1e4;

/// Whether a cost is so far above an `ordinary` one that it is meant to forbid its pair.
pub(super) fn stands_for_infinity(cost: f64, ordinary: f64) -> bool {
    cost >= 1e12 * ordinary.max(1.0)
}

impl Simplex<'_> {
    /// The nodes that hang on the root at a penalty, with the flows of their arcs.
    fn penalised(&self) -> impl Iterator<Item = (usize, f64)> {
        let hanging = (0..self.tree.root()).filter(|&node| self.tree.hangs_on_root(node));
        hanging.map(|node| (node, self.tree.nodes[node].flow)).filter(|arc| arc.1.is_finite())
    }

    pub(super) fn is_every_bin_served(&self) -> bool {
        self.penalised().all(|(node, flow)| flow <= ROUNDING * self.weights[node])
    }

    /// The mass that has no route.
    pub(super) fn leftover(&self) -> f64 {
        let mut totals = [0.0_f64; 2];
        self.penalised()
            .for_each(|(node, flow)| totals[usize::from(self.tree.upward[node])] += flow);
        totals[0].max(totals[1])
    }

    /// Drops what the artificial arcs still carry.
    pub(super) fn close(&mut self) {
        for node in 0..self.tree.root() {
            if self.tree.hangs_on_root(node) {
                self.tree.hang(node, 0.0, self.tree.rises[node]);
            }
        }
        self.penalty = None;
    }

    /// 1 for the top of a subtree with a surplus, −1 for one that lacks mass, and 0 between.
    fn class(&self, top: usize) -> f64 {
        match (self.tree.nodes[top].flow.is_finite(), self.tree.upward[top]) {
            (false, _) => 0.0,
            (true, 0) => -1.0,
            (true, _) => 1.0,
        }
    }

    pub(super) fn raise_penalty(&mut self, more: f64) {
        for node in 0..self.tree.root() {
            if self.tree.hangs_on_root(node) {
                self.tree.rises[node] += more * self.class(node);
            }
        }
        self.penalty = self.penalty.map(|penalty| penalty + more);
    }

    /// Writes each node's class to `scratch`.
    pub(super) fn classify(&mut self) {
        let root = self.tree.root();
        let (mut node, mut class) = (self.tree.after(root), 0.0);
        while node != root {
            class = if self.tree.hangs_on_root(node) { self.class(node) } else { class };
            self.scratch[node] = class;
            node = self.tree.after(node);
        }
    }

    /// The least reduced cost of a way out on the shortlist, if it is moderate.
    pub(super) fn moderate_way_out(&mut self) -> Option<f64> {
        self.penalty?;
        self.classify();
        let class = |node: u32| self.scratch[node as usize];
        let crossing = self.list.arcs().iter().filter(|arc| class(arc.row) > class(arc.column));
        let least = crossing.map(|&arc| self.tree.reduced_cost(arc)).reduce(f64::min);
        least.filter(|&least| self.is_moderate(least))
    }

    fn is_moderate(&self, rise: f64) -> bool {
        self.penalty.is_some_and(|penalty| rise <= MODERATE * penalty)
    }

    /// The least reduced cost from a row to a column of a lower class.
    pub(super) fn way_out(&self, row: usize, Row { costs, columns }: Row<'_>) -> f64 {
        let (rows, class, mut least) = (self.tree.rows, self.scratch[row], f64::INFINITY);
        for (at, cost) in costs.iter().enumerate() {
            let column = rows + columns.map_or(at, |columns| columns[at] as usize);
            if self.scratch[column] < class {
                least = least.min(cost + self.tree.potentials[column]);
            }
        }
        least - self.tree.potentials[row]
    }

    /// Acts on the least reduced cost of a way out.
    pub(super) fn end_crossing(&mut self, least: f64) {
        if self.penalty.is_none() {
            return self.begin(Phase::Failed);
        } else if !self.is_moderate(least) && self.leftover() <= ROUNDING * self.mass {
            self.close();
        } else if least == f64::INFINITY {
            return self.begin(Phase::Cut);
        } else {
            // The rounding of the potentials must not hide the rise.
            let errors = self.penalised().map(|(node, _)| self.tree.errors[node]);
            let noise = errors.filter(|error| error.is_finite()).fold(0.0, f64::max);
            self.raise_penalty(4.0 * least.max(noise) + 7.0 * self.penalty.unwrap_or(0.0));
        }
        let overflows = self.penalty.is_some_and(|penalty| !penalty.is_finite());
        self.begin(if overflows { Phase::Failed } else { Phase::Pivot });
    }

    /// After a cut: a bin whose weight cannot leave or cannot be filled. Only one that is `real`
    /// will do, and a top that is not has a child that is.
    pub(super) fn culprit(&self, is_real: impl Fn(usize) -> bool) -> Option<usize> {
        self.unpaired.filter(|&node| is_real(node)).or_else(|| {
            let (top, _) = self.penalised().max_by_key(|arc| arc.1.to_bits())?;
            let fits = is_real(top) && (top < self.tree.rows) == (self.class(top) > 0.0);
            Some(if fits || self.tree.nodes[top].size == 1 { top } else { self.tree.after(top) })
        })
    }

    /// At an optimum whose potentials dwarf its cost, they may hide violated pairs in their
    /// rounding. The cause is a large penalty, or a dear arc that is left in the tree with no flow
    /// to speak of. Cuts such arcs, and puts a column of each subtree at zero. Returns whether it
    /// did, which takes a cost of less than half that of the last time.
    pub(super) fn detach_idle_arcs(&mut self) -> bool {
        let (rows, root) = (self.tree.rows, self.tree.root());
        let spent = |node: usize| {
            self.tree.arc(node).map_or(0.0, |arc| self.tree.nodes[node].flow * arc.cost.abs())
        };
        let heavy = (0..root).filter(|&node| self.tree.nodes[node].flow > ROUNDING * self.mass);
        let ordinary = heavy.map(spent).sum::<f64>() / self.mass;
        let (mut cost, mut size) = (0.0, 0.0);
        for node in (0..root).filter(|&node| self.weights[node] > 0.0) {
            size += self.weights[node] * self.tree.potentials[node].abs();
            cost += if self.is_idle(node, ordinary) { 0.0 } else { spent(node) };
        }
        if !(size > INFLATED * cost && cost < 0.5 * self.detached_at) {
            return false;
        }
        self.detached_at = cost;
        for node in (0..root).filter(|&node| self.weights[node] > 0.0) {
            let is_dear = self.tree.rises[node].abs() * self.mass > INFLATED * cost;
            if self.tree.hangs_on_root(node) || (is_dear && self.is_idle(node, ordinary)) {
                self.tree.hang(node, 0.0, 0.0);
            }
        }
        for column in rows..root {
            let parent = self.tree.nodes[column].parent as usize;
            if parent != root && self.tree.hangs_on_root(parent) {
                self.tree.rises[parent] = -self.tree.rises[column];
            }
        }
        self.tree.thread();
        true
    }

    /// Whether a node's arc is artificial, or its flow within the rounding of both its weights. At
    /// a cost that stands in for infinity, the rounding of the whole mass counts.
    fn is_idle(&self, node: usize, ordinary: f64) -> bool {
        self.tree.arc(node).is_none_or(|arc| {
            let lighter = self.weights[arc.row as usize].min(self.weights[arc.column as usize]);
            let weight = if stands_for_infinity(arc.cost, ordinary) { self.mass } else { lighter };
            self.tree.nodes[node].flow <= ROUNDING * weight
        })
    }
}
