//! The figures of the plan that the tree holds, and potentials that no pair violates.
//!
//! Nothing here trusts the simplex: the margins and the cost are added up from the plan's entries,
//! and each f_i is the least C_ij − g_j of its row. So ⟨f, a⟩ + ⟨g, b⟩ is a bound at any step.

use super::pairs::{Pairs, Row};
use super::simplex::{Phase, Simplex};
use super::sum::Sum;
use crate::workspace::Arena;

/// The gap may be this share of the terms that it is made of.
const GAP: f64 = 1e-12;

pub(super) struct Certificate<'a> {
    /// f for each row with weight, and then −g for each column, which is +∞ for an empty one.
    potentials: &'a mut [f64],
    /// The margins of the plan, and scratch between two measurements.
    pub(super) sums: &'a mut [f64],
    pub(super) cost: f64,
    pub(super) bound: f64,
    /// The ℓ₁ error of both margins.
    pub(super) miss: f64,
    /// What rounding and that error can make of the gap at an optimum.
    pub(super) gap_threshold: f64,
}

impl<'a> Certificate<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, nodes: usize) -> Self {
        let (potentials, sums, unknown) = (arena.take(nodes), arena.take(nodes), f64::NAN);
        Self {
            potentials,
            sums,
            cost: unknown,
            bound: unknown,
            miss: unknown,
            gap_threshold: unknown,
        }
    }

    /// Takes one pass over the cost, unless the simplex has just ended with one.
    pub(super) fn measure(&mut self, simplex: &Simplex<'_>, pairs: &mut Pairs<'_>) {
        let tree = &simplex.tree;
        self.find_potentials(simplex, pairs);
        self.sums.fill(0.0);
        let (mut cost, mut bound, mut miss, mut threshold) = (Sum::ZERO, Sum::ZERO, 0.0, 0.0);
        for node in simplex.planted() {
            let Some(arc) = tree.arc(node) else { continue };
            let flow = tree.nodes[node].flow;
            self.sums[arc.row as usize] += flow;
            self.sums[arc.column as usize] += flow;
            cost = cost.plus(flow * arc.cost);
            threshold += GAP * (flow * arc.cost).abs();
        }
        for (node, &weight) in simplex.weights.iter().enumerate().filter(|bin| *bin.1 > 0.0) {
            let (potential, error) = (self.potentials[node], (self.sums[node] - weight).abs());
            bound = bound.plus(weight * if node < tree.rows { potential } else { -potential });
            miss += error;
            threshold += (GAP * weight + error) * potential.abs();
        }
        (self.cost, self.bound, self.miss, self.gap_threshold) =
            (cost.total(), bound.total(), miss, threshold);
    }

    fn find_potentials(&mut self, simplex: &Simplex<'_>, pairs: &mut Pairs<'_>) {
        let (tree, weights) = (&simplex.tree, &simplex.weights);
        let is_pivoting = !matches!(simplex.phase, Phase::Shortlist | Phase::Optimal);
        self.potentials.copy_from_slice(if is_pivoting {
            &tree.potentials[..tree.root()]
        } else {
            simplex.anchors
        });
        if simplex.phase == Phase::Optimal {
            return;
        }
        let (of_rows, heights) = self.potentials.split_at_mut(tree.rows);
        for (height, &weight) in heights.iter_mut().zip(&weights[tree.rows..]) {
            *height = if weight > 0.0 { finite(*height) } else { f64::INFINITY };
        }
        let mut reader = pairs.rows();
        for (row, f) in of_rows.iter_mut().enumerate().filter(|row| weights[row.0] > 0.0) {
            *f = finite(simplex.scan.least(reader.get(row), heights));
        }
    }

    /// Writes f and g. An empty bin gets `empty`, or else the largest potential that is feasible,
    /// which takes up to one pass over the cost.
    pub(super) fn write(
        &mut self,
        simplex: &Simplex<'_>,
        pairs: &mut Pairs<'_>,
        (f, g): (&mut [f64], &mut [f64]),
        empty: Option<f64>,
    ) {
        let (weights, column_weights) = simplex.weights.split_at(simplex.tree.rows);
        let (of_rows, of_columns) = self.potentials.split_at(weights.len());
        let (heights, mut reader) = (&mut self.sums[weights.len()..], pairs.rows());
        let is_known = |weight: f64| weight > 0.0 || (simplex.anchors_every_bin && empty.is_none());
        // The empty columns come first, and then the empty rows must respect those too.
        heights.fill(f64::NEG_INFINITY);
        if empty.is_none() && !is_known(0.0) && column_weights[..g.len()].contains(&0.0) {
            for row in (0..weights.len()).filter(|&row| weights[row] > 0.0) {
                raise(heights, of_rows[row], reader.get(row));
            }
        }
        for ((height, &own), &weight) in heights.iter_mut().zip(of_columns).zip(column_weights) {
            *height = if is_known(weight) { own } else { empty.map_or(finite(*height), |g| -g) };
        }
        heights[g.len()..].fill(f64::INFINITY);
        for (row, f) in f.iter_mut().enumerate() {
            let largest = || finite(simplex.scan.least(reader.get(row), heights));
            *f = if is_known(weights[row]) { of_rows[row] } else { empty.unwrap_or_else(largest) };
        }
        g.iter_mut().zip(&*heights).for_each(|(g, height)| *g = 0.0 - height);
    }

    /// The same for a partial problem, whose largest g is made 0. It takes up to two passes.
    ///
    /// Its dual value counts each weight times the distance of its potential below the largest of
    /// its side. A bin of weight `roomy` is never full, and its true weight may dwarf the mass. So
    /// at the optimum its potential is made the largest to the last bit, by lowering the others.
    pub(super) fn write_partial(
        &mut self,
        simplex: &Simplex<'_>,
        pairs: &mut Pairs<'_>,
        (f, g): (&mut [f64], &mut [f64]),
        roomy: f64,
    ) {
        let (weights, column_weights) = simplex.weights.split_at(simplex.tree.rows);
        let top = |potentials: &[f64], weights: &[f64]| {
            let (mut most, mut of_roomy) = (f64::NEG_INFINITY, f64::INFINITY);
            for (&potential, &weight) in potentials.iter().zip(weights).filter(|bin| *bin.1 > 0.0) {
                most = most.max(potential);
                if weight == roomy && simplex.phase == Phase::Optimal {
                    of_roomy = of_roomy.min(potential);
                }
            }
            finite(most.min(of_roomy))
        };
        self.write(simplex, pairs, (f, g), None);
        let (top_f, top_g) = (top(f, weights), top(g, column_weights));
        g.iter_mut().for_each(|g| *g = (*g - top_g).min(0.0));

        // Adding the shift to f would leave the rounding of terms that are gone.
        let (heights, mut reader) = (&mut self.sums[weights.len()..], pairs.rows());
        heights.fill(f64::INFINITY);
        heights.iter_mut().zip(&*g).for_each(|(height, g)| *height = -g);
        for (row, f) in f.iter_mut().enumerate() {
            *f = simplex.scan.least(reader.get(row), heights).min(top_f + top_g);
        }
        let top_f = top(f, weights);
        f.iter_mut().for_each(|f| *f = f.min(top_f));
    }
}

/// A bin without any allowed pair may have any potential.
fn finite(potential: f64) -> f64 {
    if potential.is_finite() { potential } else { 0.0 }
}

/// Raises each column's height to f − C.
fn raise(heights: &mut [f64], f: f64, Row { costs, columns }: Row<'_>) {
    let raise =
        |height: &mut f64, cost: f64| *height = if f - cost > *height { f - cost } else { *height };
    match columns {
        None => heights.iter_mut().zip(costs).for_each(|(height, &cost)| raise(height, cost)),
        Some(columns) => {
            columns.iter().zip(costs).for_each(|(&j, &cost)| raise(&mut heights[j as usize], cost))
        }
    }
}
