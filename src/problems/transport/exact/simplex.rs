//! The network simplex on a shortlist of pairs, which passes over the cost keep up to date.
//!
//! Mass that has no route yet travels through the root, on artificial arcs. These do not have one
//! huge cost, which would drown the real ones. They hold a node at a *penalty* above or below its
//! starting potential, and the penalty grows only while mass is left on them. Once none is, they
//! are *closed*: all point to the root, so that no cycle can send flow along them again.

use super::pairs::{Pairs, Row};
use super::scan::{Scan, Wanted};
use super::shortlist::Shortlist;
use super::tree::{Arc, Tree};
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::ops::Range;

/// A flow of this share of a weight may be only the rounding of other flows.
pub(super) const ROUNDING: f64 = 1e-13;

/// A step ends once it has visited this many pairs and nodes.
const STEP: usize = 1 << 20;

/// The pairs that a row adds to the shortlist in the first pass, and in each later one.
const FIRST_PAIRS: usize = 6;
const LATER_PAIRS: usize = 4;

/// What the next step does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// A pass that makes the first shortlist, and then the first tree.
    Shortlist,
    Pivot,
    /// A pass that looks for violated pairs.
    Price,
    /// A pass that looks for the cheapest way out for the mass on artificial arcs.
    Cross,
    Optimal,
    /// No allowed pair can take the mass that is left.
    Cut,
    /// The potentials have overflowed.
    Failed,
}

pub(super) struct Simplex<'a> {
    pub(super) phase: Phase,
    pub(super) tree: Tree<'a>,
    pub(super) list: Shortlist<'a>,
    pub(super) scan: Scan<'a>,
    /// The weight of each node, which the caller writes. Both sides have the same total.
    pub(super) weights: &'a mut [f64],
    /// Potentials that no pair violates. The caller writes a guess for those of the columns. After
    /// the optimum they are its proof.
    pub(super) anchors: &'a mut [f64],
    /// One number for each node.
    pub(super) scratch: &'a mut [f64],
    /// The total of either side.
    pub(super) mass: f64,
    /// The numbers of rows and of columns that have weight.
    pub(super) live: (usize, usize),
    /// Whether the tree is that of an earlier problem.
    pub(super) is_warm: bool,
    /// Whether the anchors are the final potentials of the empty bins too.
    pub(super) anchors_every_bin: bool,
    /// A bin with weight that has no allowed pair.
    pub(super) unpaired: Option<usize>,
    /// The price of an artificial arc, until they are closed.
    pub(super) penalty: Option<f64>,
    /// How many rows the current pass has visited.
    visited: usize,
    /// What the current pass has found: its number of violated pairs, and its cheapest way out.
    violated: usize,
    crossing: f64,
    /// The cost of the plan when `Self::detach_idle_arcs` last ran.
    pub(super) detached_at: f64,
    pub(super) passes: u64,
    pub(super) pivots: u64,
}

impl<'a> Simplex<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize, columns: usize) -> Self {
        let nodes = rows.saturating_add(columns);
        Self {
            phase: Phase::Shortlist,
            tree: Tree::carve(arena, rows, columns),
            list: Shortlist::carve(arena, rows, columns),
            scan: Scan::carve(arena, cpu, rows, columns),
            weights: arena.take(nodes),
            anchors: arena.take(nodes),
            scratch: arena.take(nodes.saturating_add(1)),
            mass: 0.0,
            live: (0, 0),
            is_warm: false,
            anchors_every_bin: false,
            unpaired: None,
            penalty: None,
            visited: 0,
            violated: 0,
            crossing: f64::INFINITY,
            detached_at: f64::INFINITY,
            passes: 0,
            pivots: 0,
        }
    }

    /// Starts on the `weights`: from the last tree if `is_warm`, and otherwise from `anchors`.
    pub(super) fn start(&mut self, is_warm: bool) {
        let (of_rows, of_columns) = self.weights.split_at(self.tree.rows);
        let live = |weights: &[f64]| weights.iter().filter(|&&weight| weight > 0.0).count();
        (self.mass, self.live) = (of_rows.iter().sum(), (live(of_rows), live(of_columns)));
        // A column without a guess starts as the least attractive, and the first pass lowers it.
        let known =
            self.anchors[of_rows.len()..].iter().copied().filter(|height| height.is_finite());
        let highest = known.reduce(f64::max).unwrap_or(0.0);
        for (anchor, &weight) in self.anchors[of_rows.len()..].iter_mut().zip(of_columns) {
            let guess = if anchor.is_finite() { *anchor } else { highest };
            *anchor = if weight > 0.0 { guess } else { f64::INFINITY };
        }
        (self.is_warm, self.detached_at, self.passes, self.pivots) = (is_warm, f64::INFINITY, 0, 0);
        self.anchors_every_bin = false;
        self.list.clear();
        self.begin(Phase::Shortlist);
    }

    pub(super) fn has_tree(&self) -> bool {
        self.phase != Phase::Shortlist
    }

    pub(super) fn is_searching(&self) -> bool {
        !matches!(self.phase, Phase::Optimal | Phase::Cut | Phase::Failed)
    }

    /// The nodes below the root, once there is a tree.
    pub(super) fn planted(&self) -> Range<usize> {
        0..if self.has_tree() { self.tree.root() } else { 0 }
    }

    /// Does a bounded amount of work.
    pub(super) fn step(&mut self, pairs: &mut Pairs<'_>) {
        match self.phase {
            Phase::Pivot => self.pivot(),
            Phase::Shortlist | Phase::Price | Phase::Cross => self.pass(pairs),
            Phase::Optimal | Phase::Cut | Phase::Failed => {}
        }
    }

    pub(super) fn begin(&mut self, phase: Phase) {
        (self.phase, self.visited, self.violated) = (phase, 0, 0);
        match phase {
            Phase::Shortlist => self.scan.begin(f64::INFINITY),
            Phase::Price => {
                self.scan.begin(0.0);
                self.list.make_room(&self.tree);
            }
            Phase::Cross => self.crossing = f64::INFINITY,
            _ => {}
        }
    }

    /// Pivots until no arc of the shortlist is violated under fresh potentials.
    fn pivot(&mut self) {
        self.tree.refresh();
        let before = self.pivots;
        // Fresh potentials now and then keep pivots on rounding from going on for long.
        let (mut work, end) =
            (0, self.tree.root().saturating_mul(256).min(STEP.max(8 * self.tree.root())));
        while let Some(arc) = self.list.entering(&self.tree, &mut work) {
            let Some(visited) = self.tree.pivot(arc) else {
                // Only a penalty within the rounding of the anchors lets a cycle gain without end.
                return self.end_crossing(-self.tree.reduced_cost(arc));
            };
            (work, self.pivots) = (work + visited, self.pivots + 1);
            self.list.count_pivot(visited);
            if work >= end {
                return;
            }
        }
        if self.pivots > before {
            self.tree.refresh();
        }
        if self.penalty.is_some() && self.is_every_bin_served() {
            self.close();
        }
        if let Some(least) = self.moderate_way_out() {
            return self.end_crossing(least);
        }
        self.begin(Phase::Price);
    }

    /// Goes on with the current pass.
    fn pass(&mut self, pairs: &mut Pairs<'_>) {
        let (rows, mut work, mut reader) = (self.tree.rows, 0, pairs.rows());
        let stride = scattering_stride(rows);
        let mut row = (self.visited as u64 * stride as u64 % rows as u64) as usize;
        while self.visited < rows {
            if work >= STEP {
                return;
            }
            if self.weights[row] > 0.0 {
                let costs = reader.get(row);
                work += costs.costs.len() + 16;
                match self.phase {
                    Phase::Shortlist => self.shortlist_row(row, costs),
                    Phase::Price => self.price_row(row, costs),
                    _ => self.crossing = self.crossing.min(self.way_out(row, costs)),
                }
            }
            self.visited += 1;
            row = if row + stride < rows { row + stride } else { row + stride - rows };
        }
        self.passes += 1;
        match self.phase {
            Phase::Shortlist => self.end_shortlist(pairs),
            Phase::Price => self.end_pricing(pairs),
            _ => self.end_crossing(self.crossing),
        }
    }

    /// How many pairs to take from a row: `least`, and more if its weight must fill many columns.
    fn quota(&self, row: usize, least: usize) -> usize {
        let (rows, columns) = self.live;
        let filled = self.weights[row] / self.mass * columns as f64;
        let even = if rows > 4 * columns { least.min(3) } else { least };
        even + (2.0 * filled) as usize
    }

    fn shortlist_row(&mut self, row: usize, costs: Row<'_>) {
        let wanted = Wanted { row, count: self.quota(row, FIRST_PAIRS), below: None };
        let (of_rows, heights) = self.anchors.split_at_mut(self.tree.rows);
        of_rows[row] = self.scan.visit(costs, heights, wanted, &mut self.list, |_| true);
    }

    fn end_shortlist(&mut self, pairs: &Pairs<'_>) {
        let rows = self.tree.rows;
        for (column, node) in (rows..self.tree.root()).enumerate() {
            if let Some(row) = self.scan.owner(column).filter(|_| self.scan.best[column] > 0.0) {
                self.anchors[node] -= self.scan.best[column];
                let cost = pairs.cost(row, column);
                self.list.push(Arc { cost, row: row as u32, column: node as u32 });
            }
        }
        let is_unpaired = |node: usize| match node.checked_sub(rows) {
            Some(column) => self.scan.owner(column).is_none(),
            None => self.anchors[node] == f64::INFINITY,
        };
        self.unpaired =
            (0..self.tree.root()).find(|&node| self.weights[node] > 0.0 && is_unpaired(node));
        self.plant(pairs);
        self.begin(if self.unpaired.is_some() { Phase::Cut } else { Phase::Pivot });
    }

    fn price_row(&mut self, row: usize, costs: Row<'_>) {
        let (tree, before) = (&self.tree, self.list.arcs().len());
        let below = Some(tree.potentials[row] - tree.errors[row]);
        let wanted = Wanted { row, count: self.quota(row, LATER_PAIRS), below };
        let heights = &tree.potentials[tree.rows..tree.root()];
        let is_violated = |arc| tree.is_violated(arc, tree.reduced_cost(arc));
        self.scratch[row] = self.scan.visit(costs, heights, wanted, &mut self.list, is_violated);
        self.violated += self.list.arcs().len() - before;
    }

    fn end_pricing(&mut self, pairs: &Pairs<'_>) {
        let (rows, root) = (self.tree.rows, self.tree.root());
        for (column, node) in (rows..root).enumerate() {
            let Some(row) = self.scan.owner(column) else { continue };
            let arc = Arc { cost: pairs.cost(row, column), row: row as u32, column: node as u32 };
            if self.tree.is_violated(arc, self.tree.reduced_cost(arc)) {
                self.list.push(arc);
            }
        }
        if self.violated > 0 {
            // The bound on the passes keeps the penalty finite.
            if let Some(penalty) = self.penalty.filter(|_| self.passes < 8) {
                self.raise_penalty(15.0 * penalty);
            }
            self.begin(Phase::Pivot);
        } else if self.penalty.is_some() {
            self.classify();
            self.begin(Phase::Cross);
        } else if self.detach_idle_arcs() {
            self.begin(Phase::Pivot);
        } else {
            self.anchors[..rows].copy_from_slice(&self.scratch[..rows]);
            self.anchors[rows..].copy_from_slice(&self.tree.potentials[rows..root]);
            self.begin(Phase::Optimal);
        }
    }
}

/// A stride near the golden section that visits each of so many rows once. Neighbouring rows tend
/// to be alike, and a block of the shortlist should be a sample of all.
fn scattering_stride(rows: usize) -> usize {
    let is_coprime = |&stride: &usize| {
        let (mut first, mut second) = (rows, stride);
        while second > 0 {
            (first, second) = (second, first % second);
        }
        first == 1
    };
    (1..=(rows as f64 * 0.618) as usize).rev().find(is_coprime).unwrap_or(1)
}
