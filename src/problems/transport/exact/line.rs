//! Points on a line, whose optimal tree is the staircase of the two sorted sides.

use super::simplex::{Phase, Simplex};
use super::tree::Arc;
use crate::problems::transport::line::coupling::{Coupling, Weights};
use crate::{Cost, Metric};

impl Simplex<'_> {
    /// Ends the solve at once, if the `cost` of one dimension is a convex function of x − y.
    /// Returns whether it is.
    pub(super) fn couple(&mut self, coupling: &mut Coupling<'_>, cost: &Cost<'_>) -> bool {
        let (rows, root) = (self.tree.rows, self.tree.root());
        let (x, y) = self.scratch[..root].split_at_mut(rows);
        let metric = match cost {
            Cost::Points(points) if points.metric != Metric::Cosine => {
                for (set, places) in [(points.x, &mut *x), (points.y, &mut *y)] {
                    places.iter_mut().enumerate().for_each(|(bin, to)| *to = set.get(bin, 0));
                }
                points.metric
            }
            Cost::Grid(grid) => {
                x.iter_mut().enumerate().for_each(|(bin, to)| *to = grid.coordinates(bin).sum());
                y.copy_from_slice(x);
                grid.metric
            }
            _ => return false,
        };
        let price = |apart: f64| {
            if metric == Metric::SquaredEuclidean { apart * apart } else { apart.abs() }
        };
        coupling.sort(0, x, Weights::Scaled(&self.weights[..rows], 1.0));
        coupling.sort(1, y, Weights::Scaled(&self.weights[rows..], 1.0));
        coupling.couple(self.mass);
        let (f, heights) = self.anchors.split_at_mut(rows);
        coupling.potentials(price, f, heights);
        heights.iter_mut().for_each(|height| *height = -*height);

        // The end of an entry that the one before does not share is the child.
        (0..root).for_each(|node| self.tree.hang(node, 0.0, self.anchors[node]));
        let mut last_column = None;
        for (row, column, flow) in coupling.entries() {
            let arc = Arc {
                cost: price(x[row] - y[column]),
                row: row as u32,
                column: (rows + column) as u32,
            };
            self.tree.attach(
                if last_column == Some(column) { row } else { rows + column },
                arc,
                flow,
            );
            last_column = Some(column);
        }
        self.tree.thread();
        self.tree.refresh();
        (self.penalty, self.anchors_every_bin) = (None, true);
        self.begin(Phase::Optimal);
        true
    }
}
