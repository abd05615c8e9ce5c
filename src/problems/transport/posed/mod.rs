//! The validated problem as the methods see it: of unit mass, with its cost read along rows.

pub(super) mod model;
pub(super) mod order;
pub(super) mod side;

use super::basic::{Extra, FULL};
use super::cost::{Outline, Reader};
use super::sweep::lattice::Lattice;
use crate::kernels::backend::Cpu;
use crate::kernels::gibbs::Runs;
use crate::kernels::tiles::padded;
use crate::kernels::vector::largest;
use crate::workspace::Arena;
use crate::{Cost, Criterion, Grid};
use model::{Model, Totals};
use side::Side;

pub(super) struct Posed<'a> {
    pub(super) cpu: Cpu,
    pub(super) reader: Reader<'a>,
    /// Whether this is the transpose of the host's problem, whose cost lies column after column.
    pub(super) flipped: bool,
    /// Whether any pair may be forbidden, and whether all are.
    pub(super) forbids: bool,
    pub(super) barren: bool,
    pub(super) criterion: Criterion,
    separates: bool,
    model: Model,
    /// γ. Under the squared norm it is a quarter of the largest slack instead, which plays the same
    /// part: the distance in cost over which a row's entries fade.
    pub(super) reg: f64,
    /// Under the squared norm, γ·mass over `reg`.
    pub(super) stiffness: f64,
    pub(super) totals: Totals,
    /// The number of shards, and the live rows of them all.
    pub(super) shards: usize,
    pub(super) all_rows: usize,
    pub(super) rows: Side<'a>,
    pub(super) columns: Side<'a>,
}

impl<'a> Posed<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        outline: Outline,
        separates: bool,
    ) -> Self {
        Self {
            cpu,
            reader: Reader::carve(arena, cpu, outline),
            flipped: false,
            forbids: false,
            barren: false,
            criterion: Criterion::Total,
            separates,
            model: Model::Balanced,
            reg: 1.0,
            stiffness: 1.0,
            totals: Totals::default(),
            shards: 1,
            all_rows: 0,
            rows: Side::carve(arena, outline.rows),
            columns: Side::carve(arena, outline.columns),
        }
    }

    #[inline(always)]
    pub(super) fn model(&self) -> Model {
        if FULL { self.model } else { Model::Balanced }
    }

    pub(super) fn set_model(&mut self, model: Model) {
        self.model = model;
    }

    /// Whether products go through the `Lattice`.
    #[inline(always)]
    pub(super) fn separates(&self) -> bool {
        FULL && self.separates
    }

    /// Turns a pair for the host's source and target into one for rows and columns, or back.
    pub(super) fn orient<T>(&self, (first, second): (T, T)) -> (T, T) {
        if self.flipped { (second, first) } else { (first, second) }
    }

    /// The grid, if products go through the `Lattice`.
    pub(super) fn grid(&self) -> Option<&Grid> {
        match &self.reader.cost {
            Cost::Grid(grid) if self.separates() => Some(grid),
            _ => None,
        }
    }

    /// The costs from the row of this rank to the live columns.
    pub(super) fn live_row<'b>(&'b self, rank: usize, buffer: &'b mut [f64]) -> &'b [f64] {
        self.reader.row(self.rows.bin(rank), &self.columns, buffer)
    }

    /// The costs from the row of this rank to the listed runs of live columns. A sparse cost
    /// lists its own.
    pub(super) fn live_runs<'b>(
        &'b self,
        rank: usize,
        runs: &mut Runs<'_>,
        buffer: &'b mut [f64],
    ) -> &'b [f64] {
        self.reader.runs(self.rows.bin(rank), &self.columns, runs, buffer)
    }

    /// Whether these weights leave the same bins empty as now.
    pub(super) fn has_support_of(&self, weights: (&[f64], &[f64]), totals: Totals) -> bool {
        let (rows, columns) = self.orient(((weights.0, totals.source), (weights.1, totals.target)));
        self.rows.has_support_of(rows.0, rows.1)
            && self.columns.has_support_of(columns.0, columns.1)
    }

    pub(super) fn set_weights(
        &mut self,
        weights: (&[f64], &[f64]),
        totals: Totals,
        new_support: bool,
    ) {
        let (rows, columns) = self.orient(((weights.0, totals.source), (weights.1, totals.target)));
        // If either side is empty, so is the plan.
        let is_empty = !totals.mass.is_nan() && totals.source.min(totals.target) == 0.0;
        let is_cap = matches!(self.model(), Model::Partial(_));
        for (side, (weights, total)) in [(&mut self.rows, rows), (&mut self.columns, columns)] {
            if new_support {
                side.set_support(weights, if is_empty { f64::INFINITY } else { total });
            }
            side.set_shares(self.cpu, weights, if is_cap { totals.mass } else { total });
        }
        if new_support {
            self.reader.follow(&self.columns);
        }
        (self.totals, self.all_rows) = (totals, self.rows.live());
    }

    /// The live rows of the mean shard. Every shard steers by this, so that all steer alike.
    pub(super) fn mean_rows(&self) -> usize {
        self.all_rows.div_ceil(self.shards)
    }

    /// Takes γ, after the weights.
    pub(super) fn set_reg(&mut self, reg: f64) {
        self.reg = reg;
        if self.model() == Model::Quadratic {
            let heaviest = |side: &Side<'_>| largest(self.cpu, side.shares());
            let (whole, share) =
                (reg * self.totals.mass, heaviest(&self.rows).min(heaviest(&self.columns)));
            self.reg = (0.25 * share * whole).clamp(f64::MIN_POSITIVE, f64::MAX);
            self.stiffness = whole / self.reg;
        }
    }
}

/// 1/γ, kept finite so that 0/γ stays 0.
pub(super) fn inverse(reg: f64) -> f64 {
    (1.0 / reg).min(f64::MAX)
}

/// Room for one row at a time. Nothing in it outlives a pass.
pub(super) struct Scratch<'a> {
    /// The buffer of a `Reader`.
    pub(super) cost: &'a mut [f64],
    pub(super) entries: &'a mut [f64],
    pub(super) runs: Runs<'a>,
    pub(super) lattice: Extra<Lattice<'a>>,
}

impl<'a> Scratch<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, outline: Outline, separates: bool) -> Self {
        Self {
            cost: arena.take(padded(outline.columns).saturating_add(outline.dimensions())),
            entries: arena.take(padded(outline.columns)),
            runs: Runs::carve(arena, outline.columns),
            lattice: Extra::new(|| separates.then(|| Lattice::carve(arena, outline)).flatten()),
        }
    }
}
