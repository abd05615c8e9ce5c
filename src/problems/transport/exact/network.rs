//! An exact solve in the host's terms: its weights, its orientation and its outputs.

use super::certificate::Certificate;
use super::pairs::Pairs;
use super::simplex::{Phase, Simplex};
use crate::error::{Error, check_length, check_not_negative};
use crate::kernels::sort::sort_by_key;
use crate::problems::transport::entropic::{Settings, Setup};
use crate::problems::transport::line::coupling::Coupling;
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::totals::{Totals, Weights};
use crate::problems::transport::regularised::Checked;
use crate::workspace::Arena;
use crate::{Cost, Criterion, DenseMut, Status, TransportSummary};

/// No cap above the mass can bind, and one far above it would drown it. So caps are cut to this
/// many times the mass.
const LARGEST_CAP: f64 = 2.0;

/// What `ExactTransportSolver` and the last stage of `ApproximateTransportSolver` share.
pub(crate) struct Network<'a> {
    pub(super) pairs: Pairs<'a>,
    pub(super) simplex: Simplex<'a>,
    pub(super) certificate: Certificate<'a>,
    pub(super) settings: Settings,
    pub(super) totals: Totals,
    /// For a balanced problem in one dimension.
    pub(super) coupling: Option<Coupling<'a>>,
    /// For sorting the plan's entries.
    order: &'a mut [u32],
}

impl<'a> Network<'a> {
    /// For the cost as the engine of this `setup` reads it.
    pub(crate) fn carve(arena: &mut Arena<'a>, setup: &Setup, model: AnyModel) -> Self {
        let (Setup { cpu, outline, transposed, .. }, added) =
            (*setup, usize::from(model.has_caps()));
        let (rows, columns) = (outline.rows + added, outline.columns + added);
        // The nodes are numbered in 31 bits. A count beyond is made too large for any block.
        let nodes = Some(rows.saturating_add(columns))
            .filter(|&nodes| nodes < 1 << 31)
            .unwrap_or(usize::MAX);
        Self {
            pairs: Pairs::carve(arena, cpu, (outline, transposed), added > 0),
            simplex: Simplex::carve(arena, cpu, rows, columns),
            certificate: Certificate::carve(arena, nodes),
            settings: Settings { model, criterion: Criterion::Total, forbids: false },
            totals: Totals::default(),
            coupling: Self::is_line(outline, model).then(|| Coupling::carve(arena, rows, columns)),
            order: arena.take(nodes),
        }
    }

    pub(super) fn is_line(outline: Outline, model: AnyModel) -> bool {
        outline.dimensions() == 1 && !model.has_caps()
    }

    /// Takes a problem that has been checked. `start` or `resume` must follow.
    pub(crate) fn set_problem(&mut self, cost: Cost<'a>, weights: Weights<'_>, checked: Checked) {
        self.settings = Settings { criterion: Criterion::Total, ..checked.settings };
        self.pairs.set_cost(cost);
        self.set_weights(weights, checked.totals);
    }

    /// Takes weights that have been checked. `start` or `resume` must follow.
    pub(super) fn set_weights(&mut self, weights: Weights<'_>, totals: Totals) {
        let (weights, sums) = (
            self.pairs.data.orient(weights),
            self.pairs.data.orient((totals.source, totals.target)),
        );
        let (of_rows, of_columns) = self.simplex.weights.split_at_mut(self.simplex.tree.rows);
        if self.pairs.is_partial {
            let stays = |own: &mut [f64], given: &[f64]| {
                own.iter_mut()
                    .zip(given)
                    .for_each(|(own, cap)| *own = cap.min(LARGEST_CAP * totals.mass));
                (own[..given.len()].iter().sum::<f64>() - totals.mass).max(0.0)
            };
            let (in_rows, in_columns) = (stays(of_rows, weights.0), stays(of_columns, weights.1));
            (of_rows[weights.0.len()], of_columns[weights.1.len()]) = (in_columns, in_rows);
        } else {
            for (own, given, sum) in [(of_rows, weights.0, sums.0), (of_columns, weights.1, sums.1)]
            {
                let scaled =
                    |weight| if sum == totals.mass { weight } else { weight / sum * totals.mass };
                own.iter_mut().zip(given).for_each(|(own, &weight)| *own = scaled(weight));
            }
        }
        self.totals = totals;
    }

    /// Starts afresh. `guess` may write a potential g for each column, in this orientation. The
    /// added column of a partial problem comes last.
    pub(crate) fn start(&mut self, guess: impl FnOnce(&mut [f64])) {
        let rows = self.simplex.tree.rows;
        let (weights, heights) = (&self.simplex.weights[rows..], &mut self.simplex.anchors[rows..]);
        heights.fill(0.0);
        guess(heights);
        let known = heights.iter().zip(weights).filter(|pair| pair.0.is_finite());
        let centre = known.max_by_key(|pair| pair.1.abs().to_bits()).map_or(0.0, |pair| *pair.0);
        heights.iter_mut().for_each(|height| *height = centre - *height);
        self.simplex.start(false);
    }

    /// Goes on from the last tree after new weights or costs. Returns false if there is none.
    pub(super) fn resume(&mut self) -> bool {
        let Simplex { phase, tree, anchors, is_warm, .. } = &mut self.simplex;
        match phase {
            Phase::Cut | Phase::Failed => return false,
            Phase::Shortlist if !*is_warm => return false,
            Phase::Shortlist => {}
            _ => anchors.copy_from_slice(&tree.potentials[..tree.root()]),
        }
        self.simplex.start(true);
        true
    }

    /// One step of the simplex. `Converged` means only that it has found no violated pair.
    pub(super) fn step(&mut self, tolerance: f64) -> Status {
        let simplex = &mut self.simplex;
        let line = self.coupling.as_mut().filter(|_| !simplex.has_tree() && simplex.mass > 0.0);
        if !line.is_some_and(|coupling| simplex.couple(coupling, &self.pairs.cost)) {
            simplex.step(&mut self.pairs);
        }
        // Mass without a route leaves one margin short on each side.
        let is_tolerated =
            |simplex: &Simplex<'_>| 2.0 * simplex.leftover() <= tolerance * self.totals.mass;
        if simplex.phase == Phase::Cut && simplex.unpaired.is_none() && is_tolerated(simplex) {
            simplex.close();
            simplex.begin(Phase::Pivot);
        }
        match simplex.phase {
            Phase::Optimal => Status::Converged,
            Phase::Cut => Status::Infeasible,
            Phase::Failed => Status::Stalled,
            _ => Status::Running,
        }
    }

    pub(crate) fn has_plan(&self) -> bool {
        self.simplex.has_tree()
    }

    /// Whether the plan has its margins. From then on its cost only falls.
    pub(crate) fn is_feasible(&self) -> bool {
        self.simplex.has_tree() && self.simplex.penalty.is_none()
    }

    /// Measures the plan and its potentials. The readers below are of the last call.
    pub(crate) fn measure(&mut self) -> TransportSummary {
        self.certificate.measure(&self.simplex, &mut self.pairs);
        self.summary()
    }

    pub(crate) fn summary(&self) -> TransportSummary {
        let (figures, totals, first_column) =
            (&self.certificate, self.totals, self.simplex.tree.rows);
        let (rows, columns) = self.pairs.shape();
        let is_real = |node| node < rows || (first_column..first_column + columns).contains(&node);
        let culprit = (self.simplex.phase == Phase::Cut).then(|| self.simplex.culprit(is_real));
        let (infeasible_row, infeasible_column) = self.pairs.data.orient(match culprit.flatten() {
            Some(node) if node < first_column => (Some(node.min(rows - 1)), None),
            Some(node) => (None, Some((node - first_column).min(columns - 1))),
            None => (None, None),
        });
        let scale = |total| if self.pairs.is_partial { 1.0 } else { totals.scale(total) };
        TransportSummary {
            cost: figures.cost,
            objective: figures.cost,
            bound: figures.bound,
            residual: if figures.miss == 0.0 { 0.0 } else { figures.miss / totals.mass },
            mass: totals.mass,
            source_scale: scale(totals.source),
            target_scale: scale(totals.target),
            infeasible_row,
            infeasible_column,
        }
    }

    /// Writes the potentials. An empty bin gets the largest that is feasible, or else `empty`.
    pub(crate) fn potentials(&mut self, f: &mut [f64], g: &mut [f64], empty: Option<f64>) {
        let (f, g) = self.pairs.data.orient((f, g));
        let Self { certificate, simplex, pairs, totals, .. } = self;
        match pairs.is_partial {
            true => certificate.write_partial(simplex, pairs, (f, g), LARGEST_CAP * totals.mass),
            false => certificate.write(simplex, pairs, (f, g), empty),
        }
    }

    /// The host's row and column of a node's entry in the plan, and its value, if it has one.
    fn entry(&self, node: usize) -> Option<(usize, usize, f64)> {
        let tree = &self.simplex.tree;
        let (arc, flow) = (tree.arc(node)?, tree.nodes[node].flow);
        let (row, column) = (arc.row as usize, arc.column as usize - tree.rows);
        let (is_real, (row, column)) = (
            row < self.pairs.shape().0 && column < self.pairs.shape().1,
            self.pairs.data.orient((row, column)),
        );
        (is_real && flow > 0.0).then_some((row, column, flow))
    }

    /// Writes as many rows of the plan as `out` has, which must fit.
    pub(crate) fn plan(&self, first_row: usize, mut out: DenseMut<'_>) {
        out.clear();
        for (row, column, value) in self.simplex.planted().filter_map(|node| self.entry(node)) {
            if (first_row..first_row + out.layout.rows).contains(&row) {
                out.add(row - first_row, column, value);
            }
        }
    }

    /// Writes the entries above `least` by row and then by column, as far as there is room, and
    /// returns their number.
    pub(crate) fn plan_entries(
        &mut self,
        least: f64,
        rows: &mut [usize],
        columns: &mut [usize],
        values: &mut [f64],
    ) -> Result<usize, Error> {
        check_not_negative("least", least)?;
        check_length("columns", columns.len(), rows.len())?;
        check_length("values", values.len(), rows.len())?;
        let mut count = 0;
        for node in self.simplex.planted() {
            if let Some((row, column, _)) = self.entry(node).filter(|entry| entry.2 > least) {
                // Positive floats are ordered as their bits are.
                self.certificate.sums[node] = f64::from_bits((row as u64) << 31 | column as u64);
                self.order[count] = node as u32;
                count += 1;
            }
        }
        if !rows.is_empty() {
            sort_by_key(&mut self.order[..count], self.certificate.sums);
        }
        let entries = self.order[..count].iter().filter_map(|&node| self.entry(node as usize));
        for (at, entry) in entries.take(rows.len()).enumerate() {
            (rows[at], columns[at], values[at]) = entry;
        }
        Ok(count)
    }
}
