//! The first tree: a greedy plan on the shortlist, or the last tree under new weights and costs.

use super::artificial::stands_for_infinity;
use super::pairs::Pairs;
use super::simplex::Simplex;
use super::tree::Arc;

impl Simplex<'_> {
    /// Makes a strongly feasible tree, once the shortlist and the anchors are there.
    pub(super) fn plant(&mut self, pairs: &Pairs<'_>) {
        let (rows, root) = (self.tree.rows, self.tree.root());
        for node in 0..root {
            if self.weights[node] == 0.0 || !self.anchors[node].is_finite() {
                // No arc has any use for an empty column.
                let is_empty_column = node >= rows && self.weights[node] == 0.0;
                self.anchors[node] = if is_empty_column { f64::INFINITY } else { 0.0 };
            }
        }
        let unit = self.small_reduced_cost();
        let penalty = 4.0 * unit;
        self.scratch[..root].copy_from_slice(self.weights);
        if self.is_warm {
            self.keep_arcs(pairs);
        } else {
            self.fill_greedily(unit);
        }

        // The heaviest bin takes up whatever the two totals differ by, on an arc that never leaves.
        let hanging = (0..root).filter(|&node| self.tree.hangs_on_root(node));
        let heaviest = hanging.max_by_key(|&node| self.weights[node].abs().to_bits()).unwrap_or(0);
        for node in 0..root {
            if self.tree.hangs_on_root(node) {
                let surplus = if node < rows { self.scratch[node] } else { -self.scratch[node] };
                let offset = if surplus >= 0.0 { penalty } else { -penalty };
                self.tree.hang(node, surplus, self.anchors[node] + offset);
            }
        }
        self.tree.hang(heaviest, f64::INFINITY, self.anchors[heaviest]);
        self.tree.thread();
        self.tree.refresh();
        self.penalty = Some(penalty);
    }

    fn anchored_cost(&self, arc: Arc) -> f64 {
        arc.cost + self.anchors[arc.column as usize] - self.anchors[arc.row as usize]
    }

    /// A small positive reduced cost of the shortlist. If all are ties or stand in for infinity,
    /// it is next to nothing, and the penalty must find its own size.
    fn small_reduced_cost(&self) -> f64 {
        let (mut sample, mut count, arcs) = ([0.0; 32], 0, self.list.arcs());
        let (mut least, mut size) = (f64::INFINITY, 0.0_f64);
        for &arc in arcs.iter().step_by(arcs.len().div_ceil(sample.len()).max(1)) {
            let (reduced, f) = (self.anchored_cost(arc), self.anchors[arc.row as usize].abs());
            size = size.max(f);
            if reduced > 1e-12 * (arc.cost.abs() + f) && !stands_for_infinity(reduced, f) {
                (sample[count], count, least) = (reduced, count + 1, least.min(reduced));
            }
        }
        if count == 0 {
            return (1e-12 * size).max(1e-150);
        }
        sample[..count].select_nth_unstable_by(count / 3, f64::total_cmp).1.min(1e4 * least)
    }

    /// Sends as much as it can along each cheap arc in turn. The end that this uses up becomes the
    /// child of the other. Leaves what remains of each weight in `scratch`.
    fn fill_greedily(&mut self, unit: f64) {
        (0..self.tree.root()).for_each(|node| self.tree.hang(node, 0.0, 0.0));
        for limit in [1e-6 * unit, 0.5 * unit, unit, 2.0 * unit] {
            for &arc in self.list.arcs() {
                let (row, column) = (arc.row as usize, arc.column as usize);
                let flow = self.scratch[row].min(self.scratch[column]);
                if (flow > 0.0) & (self.anchored_cost(arc) <= limit) {
                    self.tree.attach(
                        if self.scratch[row] == flow { row } else { column },
                        arc,
                        flow,
                    );
                    self.scratch[row] -= flow;
                    self.scratch[column] -= flow;
                }
            }
        }
    }

    /// Computes the flows of the last tree from its leaves up, and cuts each arc that is forbidden
    /// or would not be strongly feasible. Leaves what remains of each weight in `scratch`.
    fn keep_arcs(&mut self, pairs: &Pairs<'_>) {
        let (rows, root) = (self.tree.rows, self.tree.root());
        let mut node = self.tree.before(root);
        while node != root {
            if let Some(Arc { row, column, .. }) = self.tree.arc(node) {
                let (flow, parent) = (self.scratch[node], self.tree.nodes[node].parent as usize);
                let cost = pairs.cost(row as usize, column as usize - rows);
                let is_live = self.weights[node] > 0.0 && self.weights[parent] > 0.0;
                let is_allowed = !stands_for_infinity(cost, self.anchors[row as usize].abs());
                if is_live && is_allowed && (flow > 0.0 || (flow == 0.0 && node < rows)) {
                    self.tree.attach(node, Arc { cost, row, column }, flow);
                    self.scratch[parent] -= flow;
                } else {
                    self.tree.hang(node, 0.0, 0.0);
                }
            }
            node = self.tree.before(node);
        }
    }
}
