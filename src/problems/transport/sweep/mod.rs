//! One evaluation of the dual: from column potentials to column sums, through any cost and model.

pub(super) mod defects;
pub(super) mod kernel;
pub(super) mod lattice;
pub(super) mod margins;
pub(super) mod mismatch;
pub(super) mod potentials;
mod reach;
pub(super) mod room;

use super::posed::model::Model;
use super::posed::{Posed, Scratch, inverse};
use crate::kernels::ln::ln_f64;
use crate::kernels::tiles::{Products, WIDTH, padded};
use crate::kernels::vector::{map, map_sum};
use crate::shard::Parcel;
use crate::workspace::Arena;
use defects::Defects;
use kernel::{Kernel, count_tiles};
use margins::Margins;
use potentials::Potentials;
use room::Room;

pub(super) struct Sweep<'a> {
    pub(super) kernel: Kernel<'a>,
    pub(super) margins: Margins<'a>,
    /// v.
    pub(super) scalings: &'a mut [f64],
    /// Kv, and its logarithm. Under the squared norm, each row's number of entries and the
    /// negative of its lift.
    pub(super) row_sums: &'a mut [f64],
    pub(super) log_sums: &'a mut [f64],
    /// The plan's column sums.
    pub(super) column_sums: &'a mut [f64],
    /// Under the squared norm, each column's number of entries and its largest before clipping.
    pub(super) counts: &'a mut [f64],
    pub(super) peaks: &'a mut [f64],
    pub(super) defects: Defects<'a>,
    /// The rows' part of the dual value over γ, and the sum of the sizes of its terms.
    pub(super) value: f64,
    pub(super) magnitude: f64,
    /// The kernel's tiles and the work of visiting them, over all shards.
    all_tiles: usize,
    pub(super) is_log_domain: bool,
    all_work: usize,
}

impl<'a> Sweep<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize, room: Room) -> Self {
        Self {
            kernel: Kernel::carve(arena, rows, columns, room),
            margins: Margins::carve(arena, rows, columns),
            scalings: arena.take(padded(columns)),
            row_sums: arena.take(rows),
            log_sums: arena.take(rows),
            column_sums: arena.take(padded(columns)),
            counts: arena.take(padded(columns)),
            peaks: arena.take(padded(columns)),
            defects: Defects::carve(arena, 1, columns),
            value: 0.0,
            magnitude: 0.0,
            all_tiles: 0,
            is_log_domain: false,
            all_work: 0,
        }
    }

    /// Prepares for sweeps near the base of `at`. See `Kernel::build`.
    pub(super) fn build(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        depth: f64,
        negligible: f64,
    ) {
        if posed.separates() {
            self.kernel.shifts.fill(0.0);
        } else {
            self.kernel.build(posed, scratch, at, &self.margins, depth, negligible);
        }
        self.scalings.fill(0.0);
        self.defects.forget();
    }

    /// The tiles of the mean shard, after a sweep.
    pub(super) fn tiles(&self, posed: &Posed<'_>) -> usize {
        self.all_tiles / posed.shards
    }

    /// Its work for a sweep and the step after it, in passes over one tile.
    pub(super) fn work(&self, posed: &Posed<'_>) -> usize {
        2 * (self.all_work / posed.shards) + 4 * (posed.mean_rows() + posed.columns.live()) + 600
    }

    /// What a sweep adds up over the shards.
    pub(super) fn list(&mut self, posed: &Posed<'_>, parcel: &mut Parcel<'_>) {
        parcel.slice(&mut self.column_sums[..posed.columns.live()]);
        parcel.value(&mut self.value);
        parcel.value(&mut self.magnitude);
        parcel.count(&mut self.all_tiles);
        parcel.count(&mut self.all_work);
    }

    /// Finds the column sums and the rows' value. The arithmetic is f64 if `precise`.
    pub(super) fn run(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        precise: bool,
    ) {
        self.column_sums.fill(0.0);
        match posed.model() {
            Model::Quadratic => self.through_thresholds(posed, scratch, at),
            _ if posed.separates() => self.through_lattice(posed, scratch, at),
            _ if self.is_log_domain => self.through_logs(posed, scratch, at),
            _ => self.through_kernel(posed, scratch, at, precise),
        }
        if !posed.separates() {
            (self.all_tiles, self.all_work) = (self.kernel.tiles, self.kernel.work());
        }
        if posed.model() == Model::Quadratic {
            return;
        }
        let (rows, inverse_reg) = (&self.margins.rows, inverse(at.reg));
        let inputs =
            [&rows.values[..posed.rows.live()], rows.logs, self.kernel.shifts, self.log_sums];
        [self.value, self.magnitude] = dispatch!(posed.cpu, |simd| map_sum(
            simd,
            inputs,
            [],
            inline!(|[share, log, shift, sum], []| {
                let f = log - sum - shift * inverse_reg;
                (
                    [],
                    [share * f, share * f.abs()]
                        .map(inline!(|term| term.where_else(f.constant(0.0).less(share), share))),
                )
            })
        ));
    }

    fn through_kernel(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        precise: bool,
    ) {
        let (cpu, m, n) = (posed.cpu, posed.rows.live(), posed.columns.live());
        dispatch!(cpu, |simd| map(
            simd,
            [at.offsets],
            [&mut self.scalings[..n]],
            inline!(|[offset], _| [offset.exp_flushed()])
        ));
        // Unless a row's share is given it depends on every other row, and K is read twice.
        let fused = posed.model().is_balanced();
        self.multiply(
            posed,
            scratch,
            at,
            if fused { Products::Both } else { Products::Rows },
            precise,
        );
        ln_f64(cpu, Some(&self.row_sums[..m]), &mut self.log_sums[..m]);
        if !fused {
            self.margins.fit_rows(posed, at.reg, self.kernel.shifts, self.log_sums);
            self.multiply(posed, scratch, at, Products::Columns, precise);
        }
        dispatch!(cpu, |simd| map(
            simd,
            [self.scalings],
            [&mut self.column_sums[..n]],
            inline!(|[v], [sum]| [sum * v])
        ));
    }

    fn through_logs(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>, at: &Potentials<'_>) {
        let rows = 0..posed.rows.live();
        if !posed.model().is_balanced() {
            for rank in rows.clone() {
                self.log_sums[rank] = libm::log(self.kernel.weigh_row(posed, scratch, at, rank));
            }
            self.margins.fit_rows(posed, at.reg, self.kernel.shifts, self.log_sums);
        }
        for rank in rows {
            let sum = self.kernel.weigh_row(posed, scratch, at, rank);
            self.log_sums[rank] = libm::log(sum);
            scratch.runs.add_to(posed.cpu, self.margins.rows.values[rank] / sum, self.column_sums);
        }
    }

    fn multiply(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
        products: Products,
        precise: bool,
    ) {
        let (cpu, width, shares) =
            (posed.cpu, posed.columns.live_padded(), &*self.margins.rows.values);
        let (v, sums, row_sums) =
            (&self.scalings[..width], &mut self.column_sums[..width], &mut *self.row_sums);
        self.kernel.for_each_block(posed, scratch, at, 0.0, &mut |start, block, _| {
            block.sweep(cpu, products, precise, v, sums, &mut |first, group| {
                let (shares, row_sums) =
                    (&shares[start + first..], &mut row_sums[start + first..][..group.len()]);
                if products != Products::Columns {
                    row_sums.copy_from_slice(group);
                }
                dispatch!(cpu, |simd| map(
                    simd,
                    [shares, row_sums],
                    [group],
                    inline!(|[share, sum], _| {
                        // Anything less is lost in f32, and slowly.
                        [(share / sum)
                            .where_else(sum.constant(1e-37).less(share / sum), sum.constant(0.0))]
                    })
                ));
            });
        });
    }

    fn through_lattice(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
    ) {
        let Some(lattice) = scratch.lattice.as_mut() else { return };
        let exponent = |rank: usize| at.base[rank] * inverse(at.reg) + at.offsets[rank];
        lattice.product(posed, at.reg, (&posed.columns, &exponent), (&posed.rows, self.log_sums));
        self.margins.fit_rows(posed, at.reg, self.kernel.shifts, self.log_sums);
        let row_exponent = |rank: usize| self.margins.rows.logs[rank] - self.log_sums[rank];
        lattice.product(posed, at.reg, (&posed.rows, &row_exponent), (&posed.columns, self.peaks));
        let (inputs, inverse_reg) = ([&*self.peaks, at.base, at.offsets], inverse(at.reg));
        let sums = &mut self.column_sums[..posed.columns.live()];
        dispatch!(posed.cpu, |simd| map(
            simd,
            inputs,
            [sums],
            inline!(|[log, base, offset], _| [(base * inverse_reg + offset + log).exp()])
        ));
    }

    fn through_thresholds(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        at: &Potentials<'_>,
    ) {
        self.counts.fill(0.0);
        self.peaks.fill(f64::NEG_INFINITY);
        self.scalings[..posed.columns.live()].fill(1.0);
        (self.value, self.magnitude, self.kernel.tiles) = (0.0, 0.0, 0);
        let (cpu, drift) = (posed.cpu, at.drift(posed));
        for (rank, share) in posed.rows.shares().iter().enumerate() {
            let row = self.kernel.threshold_row(posed, scratch, at, rank, drift);
            self.kernel.tiles = count_tiles(self.kernel.tiles, scratch.runs.kept);
            scratch.runs.tally(cpu, self.counts, self.peaks);
            scratch.runs.clip();
            scratch.runs.add_to(cpu, 1.0 / posed.stiffness, self.column_sums);
            (self.row_sums[rank], self.log_sums[rank]) = (row.count, -row.lift);
            let f = row.lift - self.kernel.shifts[rank] * inverse(at.reg);
            self.value += share * f - 0.5 * row.moments.exponent / posed.stiffness;
            self.magnitude += share * f.abs();
        }
    }

    /// After a sweep, writes the largest f_i − C_ij of the `hungry` columns to `peaks`. This takes
    /// one pass over their costs.
    pub(super) fn find_peaks(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        reg: f64,
        hungry: &dyn Fn(usize) -> bool,
    ) {
        if posed.separates() {
            // The sweep left the logarithm of the sum, which serves as well.
            return self.peaks.iter_mut().for_each(|peak| *peak *= reg);
        }
        let (live, runs) = (posed.columns.live(), &mut scratch.runs);
        runs.count = 0;
        for place in
            (0..live.div_ceil(WIDTH)).filter(|place| (place * WIDTH..live).take(WIDTH).any(hungry))
        {
            runs.places[runs.count] = place as u32;
            runs.count += 1;
        }
        self.peaks.fill(f64::NEG_INFINITY);
        for rank in 0..posed.rows.live() {
            let log_share =
                if posed.model() == Model::Quadratic { 0.0 } else { self.margins.rows.logs[rank] };
            let f = reg * (log_share - self.log_sums[rank]) - self.kernel.shifts[rank];
            let cost = posed.live_runs(rank, runs, scratch.cost);
            runs.raise(posed.cpu, f, cost, self.peaks);
        }
    }
}
