//! A feasible plan and a lower bound, both made from an entropic solve.

use super::rounding::{Rounder, Rows};
use crate::kernels::gibbs::RowBlocks;
use crate::kernels::tiles::{WIDTH, padded};
use crate::kernels::vector::{dot, map, sum};
use crate::problems::transport::plan::{DualPlan, Plan, scatter_row};
use crate::problems::transport::problem::reader::CostReader;
use crate::problems::transport::regularised::TransportSolver;
use crate::workspace::Arena;
use core::ops::Range;

/// A plan whose margins are this good is feasible as it stands.
pub(super) const EXACT: f64 = 1e-13;

pub(super) struct Proof<'a> {
    rounder: Rounder<'a>,
    /// By position: the target, and the column potentials of the bound.
    wanted: &'a mut [f64],
    pub(super) g: &'a mut [f64],
    /// By index.
    pub(super) f: &'a mut [f64],
    /// Whether the plan handed back starts from a published method's mean, and whether it is rounded.
    pub(super) is_mean: bool,
    is_rounded: bool,
    pub(super) cost: f64,
    pub(super) bound: f64,
    pub(super) residual: f64,
}

impl<'a> Proof<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            rounder: Rounder::carve(arena, rows, columns),
            wanted: arena.take(padded(columns)),
            g: arena.take(padded(columns)),
            f: arena.take(rows),
            is_mean: false,
            is_rounded: false,
            cost: f64::NAN,
            bound: f64::NAN,
            residual: f64::NAN,
        }
    }

    /// Chooses the cheapest plan that is feasible, and bounds the optimum. Returns the cost, the
    /// bound and the residual.
    pub(super) fn make(&mut self, inner: &mut TransportSolver<'_>) -> (f64, f64, f64) {
        _ = inner.start_reading();
        let exact = inner.entropic().certificate().optimality;
        let (mut reader, dual, mean) = inner.plans();
        let data = reader.data;
        reader.list_positions();
        self.wanted.fill(0.0);
        for (column, share) in data.columns.shares().iter().enumerate() {
            self.wanted[data.position_of(column)] = share * exact.mass;
        }
        // Rounding fills every pair, so with forbidden ones the solve itself must become exact.
        (self.is_mean, self.is_rounded) = (mean.is_some(), !data.forbids && exact.residual > EXACT);
        (self.cost, self.residual) = (exact.cost, exact.residual);
        if self.is_rounded {
            let of_mean = mean.map_or(f64::INFINITY, |mean| self.round(mean, &mut reader));
            self.is_mean = of_mean < self.round(dual, &mut reader);
            if let Some(mean) = mean.filter(|_| self.is_mean) {
                self.round(mean, &mut reader);
            }
        }
        self.bound = exact.mass * self.find_bound(dual, &mut reader);
        (self.cost, self.bound, self.residual)
    }

    /// Returns the cost of the rounded plan.
    fn round(&mut self, plan: &dyn Plan, reader: &mut CostReader<'_>) -> f64 {
        let data = reader.data;
        let mut rows = Priced { plan, reader, kept: 0.0, added: 0.0 };
        self.rounder.round(data.cpu, &mut rows, data.rows.active(), self.wanted);
        let deficit = self.rounder.deficit;
        self.cost = rows.kept + if deficit > 0.0 { rows.added / deficit } else { 0.0 };
        self.residual =
            (sum(data.cpu, self.rounder.column_deficits) - deficit).abs() / data.totals.mass;
        self.cost
    }

    /// The c-transforms f_i = min_j (C_ij − g_j), and then g_j = min_i (C_ij − f_i), are feasible for
    /// the dual of the linear program. Returns their value for a unit mass.
    fn find_bound(&mut self, plan: &DualPlan<'_>, reader: &mut CostReader<'_>) -> f64 {
        let (data, start) = (reader.data, core::mem::take(&mut reader.entries));
        let columns = 0..data.columns.active();
        start.fill(f64::NEG_INFINITY);
        columns.clone().for_each(|j| start[data.position_of(j)] = plan.column_potential(data, j));
        self.g.fill(f64::NEG_INFINITY);
        for (row, f) in self.f[..data.rows.active()].iter_mut().enumerate() {
            let (blocks, costs) = reader.by_position(row);
            blocks.find_gains(data.cpu, start, costs);
            *f = -blocks.largest;
            blocks.raise_peaks(data.cpu, *f, costs, self.g);
        }
        self.g.iter_mut().for_each(|peak| *peak = -*peak);
        let of_columns =
            columns.zip(data.columns.shares()).map(|(j, b)| b * self.g[data.position_of(j)]);
        dot(data.cpu, data.rows.shares(), self.f) + of_columns.sum::<f64>()
    }

    /// The plan handed back, given the one that it starts from.
    pub(super) fn plan<'b>(&'b self, plan: &'b dyn Plan) -> Rounded<'b> {
        Rounded { plan, rounder: self.is_rounded.then_some(&self.rounder) }
    }
}

/// A plan whose written rows are rounded. Those that it loads are not, since they would be dense.
pub(super) struct Rounded<'b> {
    plan: &'b dyn Plan,
    rounder: Option<&'b Rounder<'b>>,
}

impl Plan for Rounded<'_> {
    fn load_row(&self, reader: &mut CostReader<'_>, row: usize) -> f64 {
        self.plan.load_row(reader, row)
    }

    fn write_row(
        &self,
        reader: &mut CostReader<'_>,
        row: usize,
        bins: Range<usize>,
        out: &mut [f64],
    ) {
        scatter_row(self, reader, row, bins.clone(), out);
        let (Some(rounder), data) = (self.rounder, reader.data) else { return };
        for (entry, bin) in out.iter_mut().zip(bins) {
            let column = data.columns.index_of(bin);
            *entry = column.map_or(0.0, |j| rounder.entry(row, data.position_of(j), *entry));
        }
    }
}

/// A plan whose cost is added up as it is rounded.
struct Priced<'b, 'r> {
    plan: &'b dyn Plan,
    reader: &'b mut CostReader<'r>,
    /// The cost of the scaled plan, and that of the outer product before its division.
    kept: f64,
    added: f64,
}

impl Rows for Priced<'_, '_> {
    fn row(&mut self, row: usize) -> (&RowBlocks<'_>, f64) {
        let factor = self.plan.load_row(self.reader, row);
        (&self.reader.blocks, factor)
    }

    fn weight(&self, row: usize) -> f64 {
        self.reader.data.rows.shares()[row] * self.reader.data.totals.mass
    }

    fn rounded(&mut self, row: usize, factor: f64, rounder: &Rounder<'_>) {
        let CostReader { data, costs, entries, blocks, .. } = &mut *self.reader;
        let costs = costs.by_position(row, blocks);
        let (scaled, padding) = entries.split_at_mut(costs.len());
        dispatch!(data.cpu, |simd| map(
            simd,
            [costs, rounder.column_scales],
            [scaled],
            inline!(|[cost, scale], _| [cost * scale])
        ));
        padding.iter_mut().take(WIDTH).for_each(|entry| *entry = 0.0);
        self.kept += factor * blocks.dot(data.cpu, entries);
        self.added += rounder.row_deficits[row] * dot(data.cpu, costs, rounder.column_deficits);
    }
}
