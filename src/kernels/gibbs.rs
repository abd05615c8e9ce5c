//! One row of the Gibbs kernel exp((g − C)/γ): truncated to f32 tiles for iterating, or in f64 for
//! the certificate.
//!
//! A row is processed in blocks of 16 columns, and only in the blocks that are listed. The *gain*
//! of a pair is g_j − C_ij, so the largest gain of a row is minus the c-transform of g. Vectors by
//! column are padded to whole blocks, with the potential −∞.

use super::backend::{Cpu, FIRMWARE};
use super::lanes::{F32, F64, prefetch};
use super::sort::sort;
use super::tiles::{Tile, WIDTH};
use super::vector::{fold, map};
use crate::workspace::Arena;
use pulp::Simd;

pub(crate) type Block = [f64; WIDTH];

/// Sums over a row of weights w = exp(t), where t is the exponent plus the column's offset.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    /// Σ w.
    pub(crate) weight: f64,
    /// Σ w·t.
    pub(crate) exponent: f64,
    /// Σ w·C.
    pub(crate) cost: f64,
}

/// Some blocks of one row.
pub(crate) struct RowBlocks<'a> {
    /// The index of each listed block, in increasing order.
    pub(crate) indices: &'a mut [u32],
    pub(crate) count: usize,
    /// The largest gain g − C of each block, and of the row.
    pub(crate) maxima: &'a mut [f64],
    pub(crate) largest: f64,
    /// The gains, until `exponentiate` turns them into weights.
    pub(super) values: &'a mut [Block],
    /// The positions in the list of the blocks that `truncate` kept.
    pub(super) kept_positions: &'a mut [u32],
    pub(crate) kept: usize,
}

impl<'a> RowBlocks<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let count = columns.div_ceil(WIDTH);
        let (indices, maxima) = (arena.take(count), arena.take(count));
        let (values, kept_positions) = (arena.take(count), arena.take(count));
        // `list_holding` would take any contents, but the host's block may never have been written.
        kept_positions.fill(0);
        Self { indices, count: 0, maxima, largest: 0.0, values, kept_positions, kept: 0 }
    }

    /// The same buffers under a shorter lifetime.
    pub(crate) fn reborrow(&mut self) -> RowBlocks<'_> {
        RowBlocks {
            indices: self.indices,
            maxima: self.maxima,
            values: self.values,
            kept_positions: self.kept_positions,
            ..*self
        }
    }

    /// Lists every block of so many columns.
    pub(crate) fn list_all(&mut self, columns: usize) {
        self.count = columns.div_ceil(WIDTH);
        self.indices[..self.count].iter_mut().zip(0..).for_each(|(slot, index)| *slot = index);
    }

    /// Lists the blocks that hold these columns, which may come in any order and repeat.
    pub(crate) fn list_holding(&mut self, columns: impl Iterator<Item = usize>) {
        self.count = 0;
        for index in columns.map(|column| column / WIDTH) {
            // A sparse set: a stale position is detected by looking it up in the list.
            if self.indices().get(self.kept_positions[index] as usize) != Some(&(index as u32)) {
                (self.indices[self.count], self.kept_positions[index]) =
                    (index as u32, self.count as u32);
                self.count += 1;
            }
        }
        let indices = &mut self.indices[..self.count];
        sort(indices);
        indices.iter().zip(0..).for_each(|(&index, k)| self.kept_positions[index as usize] = k);
    }

    /// Where a column lies among the blocks, right after `list_holding`.
    pub(crate) fn position(&self, column: usize) -> usize {
        self.kept_positions[column / WIDTH] as usize * WIDTH + column % WIDTH
    }

    /// The first column and the values of each kept block.
    #[inline(always)]
    pub(crate) fn kept_blocks(&self) -> impl Iterator<Item = (usize, &Block)> {
        let block =
            |&k: &u32| (self.indices[k as usize] as usize * WIDTH, &self.values[k as usize]);
        self.kept_positions[..self.kept].iter().map(block)
    }

    /// Keeps every block, with these values.
    pub(crate) fn set_values(&mut self, columns: usize, value: impl Fn(usize) -> f64) {
        self.list_all(columns);
        self.kept = self.count;
        self.kept_positions[..self.kept].copy_from_slice(&self.indices[..self.kept]);
        for (column, to) in self.values[..self.kept].as_flattened_mut().iter_mut().enumerate() {
            *to = if column < columns { value(column) } else { 0.0 };
        }
    }

    pub(crate) fn indices(&self) -> &[u32] {
        &self.indices[..self.count]
    }

    /// Finds the gains. `cost` holds the listed blocks one after another; the last may be short.
    pub(crate) fn find_gains(&mut self, cpu: Cpu, potential: &[f64], cost: &[f64]) {
        self.largest =
            dispatch!(cpu, |simd| self.find_gains_with(simd, potential.as_chunks().0, cost));
    }

    #[inline(always)]
    fn find_gains_with<S: Simd>(&mut self, simd: S, potential: &[Block], cost: &[f64]) -> f64 {
        let lowest = F64::splat(simd, f64::NEG_INFINITY);
        let mut largest = lowest;
        let blocks =
            self.indices[..self.count].iter().zip(&mut *self.values).zip(&mut *self.maxima);
        for (k, ((&index, gains), top)) in blocks.enumerate() {
            let (potential, mut highest) = (&potential[index as usize], lowest);
            for lane in (0..WIDTH).step_by(F64::<S>::LANES) {
                let gain =
                    F64::load(simd, &potential[lane..]) - load_cost(simd, cost, k * WIDTH + lane);
                gain.store(&mut gains[lane..]);
                highest = if lane == 0 { gain } else { highest.max(gain) };
            }
            (*top, largest) = (highest.largest(), largest.max(highest));
        }
        largest.largest()
    }

    /// peak_j ← max(peak_j, f − C_ij) in the listed blocks.
    pub(crate) fn raise_peaks(&self, cpu: Cpu, f: f64, cost: &[f64], peaks: &mut [f64]) {
        dispatch!(cpu, |simd| for (cost, &index) in cost.chunks(WIDTH).zip(self.indices()) {
            let peaks = &mut peaks[index as usize * WIDTH..][..cost.len()];
            map(simd, [cost], [peaks], inline!(|[cost], [peak]| [peak.max(-cost + f)]));
        });
    }

    /// Adds `weight` to the sums of the listed columns whose cost is finite, and returns the highest
    /// level among those, or −1 if there is none.
    pub(crate) fn add_to_allowed(
        &self,
        cpu: Cpu,
        (cost, levels): (&[f64], &[f64]),
        weight: f64,
        sums: &mut [f64],
    ) -> f64 {
        let is_whole = self.indices().last().is_some_and(|&last| last as usize + 1 == self.count);
        let pieces = cost.chunks(if is_whole { cost.len() } else { WIDTH }).zip(self.indices());
        let mut highest = -1.0_f64;
        dispatch!(cpu, |simd| for (cost, &index) in pieces {
            let first = index as usize * WIDTH;
            let (levels, sums) = (&levels[first..], &mut sums[first..][..cost.len()]);
            if FIRMWARE {
                let allowed =
                    sums.iter_mut().zip(levels).zip(cost).filter(|each| each.1.is_finite());
                allowed.for_each(|((sum, &level), _)| {
                    (*sum, highest) = (*sum + weight, highest.max(level))
                });
                continue;
            }
            let infinity = f64::INFINITY;
            map(
                simd,
                [cost],
                [sums],
                inline!(|[cost], [sum]| [
                    (sum + weight).where_else(cost.less(cost.constant(infinity)), sum)
                ]),
            );
            let top = fold(
                simd,
                [cost, levels],
                -1.0,
                inline!(|top, [cost, level]| top
                    .max(level)
                    .where_else(cost.less(cost.constant(infinity)), top)),
                inline!(|first, second| first.max(second)),
            );
            highest = highest.max(top.largest());
        });
        highest
    }

    /// Keeps the blocks whose largest gain is within `slack(index)` of the row's.
    #[inline(always)]
    pub(crate) fn truncate(&mut self, slack: impl Fn(usize) -> f64) {
        let mut kept = 0;
        for (k, (&index, top)) in self.indices[..self.count].iter().zip(&*self.maxima).enumerate() {
            // No branch, since this one is hard to predict.
            self.kept_positions[kept] = k as u32;
            kept += usize::from(self.largest - top <= slack(index as usize));
        }
        self.kept = kept;
    }

    /// Writes exp((gain − largest)/γ) of the kept blocks as tiles, and returns their number.
    pub(crate) fn write_tiles(
        &self,
        cpu: Cpu,
        inverse_reg: f64,
        tiles: &mut [Tile],
        indices: &mut [u32],
    ) -> usize {
        dispatch!(cpu, |simd| self.write_with(simd, inverse_reg, &mut tiles[..self.kept], indices));
        self.kept
    }

    #[inline(always)]
    fn write_with<S: Simd>(
        &self,
        simd: S,
        inverse_reg: f64,
        tiles: &mut [Tile],
        indices: &mut [u32],
    ) {
        let largest = self.largest;
        for ((tile, index), &k) in tiles.iter_mut().zip(indices).zip(&*self.kept_positions) {
            let gains = self.values[k as usize];
            *index = self.indices[k as usize];
            for lane in 0..WIDTH {
                tile[lane] = ((gains[lane] - largest) * inverse_reg) as f32;
            }
        }
        let ahead = tiles.len();
        for tile in tiles {
            prefetch(core::ptr::from_ref(tile).wrapping_add(ahead));
            for entries in tile.chunks_exact_mut(F32::<S>::LANES) {
                F32::load(simd, entries).exp_flushed().store(entries);
            }
        }
    }

    /// Turns the kept gains into the weights exp((gain − largest)/γ + offset), and returns their
    /// moments.
    pub(crate) fn exponentiate(
        &mut self,
        cpu: Cpu,
        inverse_reg: f64,
        offsets: &[f64],
        cost: &[f64],
    ) -> Moments {
        dispatch!(cpu, |simd| self.exponentiate_with(
            simd,
            inverse_reg,
            offsets.as_chunks().0,
            cost
        ))
    }

    #[inline(always)]
    fn exponentiate_with<S: Simd>(
        &mut self,
        simd: S,
        inverse_reg: f64,
        offsets: &[Block],
        cost: &[f64],
    ) -> Moments {
        let (zero, largest) = (F64::splat(simd, 0.0), self.largest);
        let (mut weights, mut exponents, mut costs) = (zero, zero, zero);
        for &k in &self.kept_positions[..self.kept] {
            let k = k as usize;
            // The next row of the cost usually follows this one.
            let next = cost.as_ptr_range().end.wrapping_add(k * WIDTH);
            prefetch(next);
            prefetch(next.wrapping_add(WIDTH / 2));
            let (block, offsets) = (&mut self.values[k], &offsets[self.indices[k] as usize]);
            for lane in (0..WIDTH).step_by(F64::<S>::LANES) {
                let exponent = (F64::load(simd, &block[lane..]) - largest) * inverse_reg
                    + F64::load(simd, &offsets[lane..]);
                let weight = exponent.exp_flushed();
                weight.store(&mut block[lane..]);
                weights = weights + weight;
                // The clamps make 0·∞ count as 0.
                exponents = weight.mul_add(exponent.max(zero.constant(f64::MIN)), exponents);
                let cost = load_cost(simd, cost, k * WIDTH + lane);
                costs = weight.mul_add(cost.min(zero.constant(f64::MAX)), costs);
            }
        }
        Moments { weight: weights.sum(), exponent: exponents.sum(), cost: costs.sum() }
    }

    /// Adds `factor` times the weights to `sums`.
    pub(crate) fn add_to(&self, cpu: Cpu, factor: f64, sums: &mut [f64]) {
        dispatch!(cpu, |simd| self.add_with(simd, factor, sums.as_chunks_mut().0));
    }

    #[inline(always)]
    fn add_with<S: Simd>(&self, simd: S, factor: f64, sums: &mut [Block]) {
        let factor = F64::splat(simd, factor);
        for &k in &self.kept_positions[..self.kept] {
            let (block, sum) =
                (&self.values[k as usize], &mut sums[self.indices[k as usize] as usize]);
            for lane in (0..WIDTH).step_by(F64::<S>::LANES) {
                let total =
                    F64::load(simd, &block[lane..]).mul_add(factor, F64::load(simd, &sum[lane..]));
                total.store(&mut sum[lane..]);
            }
        }
    }

    /// The inner product of the weights with a padded vector.
    pub(crate) fn dot(&self, cpu: Cpu, values: &[f64]) -> f64 {
        dispatch!(cpu, |simd| {
            let mut sum = F64::splat(simd, 0.0);
            for (first, block) in self.kept_blocks() {
                for lane in (0..WIDTH).step_by(sum.lanes().len()) {
                    sum = F64::load(simd, &block[lane..])
                        .mul_add(F64::load(simd, &values[first + lane..]), sum);
                }
            }
            sum.sum()
        })
    }
}

/// The costs from `at` on, with zeros past the end.
#[inline(always)]
pub(super) fn load_cost<S: Simd>(simd: S, cost: &[f64], at: usize) -> F64<S> {
    match cost.get(at..at + F64::<S>::LANES) {
        Some(whole) => F64::load(simd, whole),
        None => F64::load_partial(simd, cost.get(at..).unwrap_or_default()),
    }
}

/// One row of a plan: mass · factor · exp((potential − cost − largest)/γ + offset).
#[derive(Clone, Copy)]
pub(crate) struct PlanRow<'a> {
    pub(crate) potential: &'a [f64],
    pub(crate) offsets: &'a [f64],
    pub(crate) largest: f64,
    pub(crate) inverse_reg: f64,
    pub(crate) factor: f64,
    pub(crate) mass: f64,
}

impl PlanRow<'_> {
    /// Writes the entries. No slice need be padded.
    pub(crate) fn write(&self, cpu: Cpu, cost: &[f64], out: &mut [f64]) {
        let Self { largest, inverse_reg, factor, mass, .. } = *self;
        dispatch!(cpu, |simd| map(
            simd,
            [self.potential, cost, self.offsets],
            [out],
            inline!(|[potential, cost, offset], [_]| {
                [((potential - cost - largest) * inverse_reg + offset).exp_flushed()
                    * factor
                    * mass]
            })
        ));
    }
}
