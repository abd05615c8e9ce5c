//! One row of a quadratically regularised plan: the gains above a threshold, which is found so
//! that they add up to the row's weight. This is the Euclidean projection onto a simplex.

use super::backend::Cpu;
use super::gibbs::{Block, Moments, RowBlocks, load_cost};
use super::lanes::F64;
use super::tiles::{Tile, WIDTH};
use pulp::Simd;

/// Michelot's method ends sooner: each pass but the last drops an entry, and most drop half.
const MOST_PASSES: usize = 64;

/// The result of projecting a row.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    /// The multiplier of the row's sum, which is added to every entry.
    pub(crate) multiplier: f64,
    /// Σ w, Σ w² in the place of the exponent, and Σ w·C, for the positive entries w.
    pub(crate) moments: Moments,
}

impl RowBlocks<'_> {
    /// Turns the kept gains into (gain − largest)/γ + offset + multiplier, where the positive ones sum
    /// to `total`. The others stay negative until `clip`.
    pub(crate) fn threshold(
        &mut self,
        cpu: Cpu,
        inverse_reg: f64,
        offsets: &[f64],
        total: f64,
        cost: &[f64],
    ) -> Threshold {
        dispatch!(cpu, |simd| self.threshold_with(
            simd,
            inverse_reg,
            offsets.as_chunks().0,
            total,
            cost
        ))
    }

    #[inline(always)]
    fn threshold_with<S: Simd>(
        &mut self,
        simd: S,
        inverse_reg: f64,
        offsets: &[Block],
        total: f64,
        cost: &[f64],
    ) -> Threshold {
        let (zero, lanes) = (F64::splat(simd, 0.0), (0..WIDTH).step_by(F64::<S>::LANES));
        let (kept_positions, mut top) =
            (&self.kept_positions[..self.kept], zero.constant(f64::NEG_INFINITY));
        for &k in kept_positions {
            let (block, offsets) =
                (&mut self.values[k as usize], &offsets[self.indices[k as usize] as usize]);
            for lane in lanes.clone() {
                let z = (F64::load(simd, &block[lane..]) - self.largest) * inverse_reg
                    + F64::load(simd, &offsets[lane..]);
                z.store(&mut block[lane..]);
                top = top.max(z);
            }
        }

        // Michelot's method. An entry is max(height − depth, 0), where its depth is top − z. It
        // starts from the height at which the largest entry alone holds the total.
        let (top, mut height, mut count) = (top.largest(), total, f64::INFINITY);
        for _ in 0..MOST_PASSES {
            let (mut depths, mut counts) = (zero, zero);
            for &k in kept_positions {
                for lane in lanes.clone() {
                    let depth = -F64::load(simd, &self.values[k as usize][lane..]) + top;
                    let inside = depth.less(zero.constant(height));
                    (depths, counts) = (
                        depths + depth.where_else(inside, zero),
                        (counts + 1.0).where_else(inside, counts),
                    );
                }
            }
            if counts.sum() >= count {
                break;
            }
            count = counts.sum();
            height = (total + depths.sum()) / count;
        }

        let (mut weights, mut squares, mut costs) = (zero, zero, zero);
        for &k in kept_positions {
            let block = &mut self.values[k as usize];
            for lane in lanes.clone() {
                let value = F64::load(simd, &block[lane..]) - top + height;
                value.store(&mut block[lane..]);
                let (weight, cost) =
                    (value.max(zero), load_cost(simd, cost, k as usize * WIDTH + lane));
                (weights, squares) = (weights + weight, weight.mul_add(weight, squares));
                costs = weight.mul_add(cost.min(zero.constant(f64::MAX)), costs);
            }
        }
        let moments = Moments { weight: weights.sum(), exponent: squares.sum(), cost: costs.sum() };
        Threshold { multiplier: height - top, moments }
    }

    /// After `threshold`: counts each column's positive entries, and raises its peak to its value.
    pub(crate) fn count_entries(&self, cpu: Cpu, counts: &mut [f64], peaks: &mut [f64]) {
        dispatch!(cpu, |simd| for (first, block) in self.kept_blocks() {
            let (counts, peaks) = (&mut counts[first..][..WIDTH], &mut peaks[first..][..WIDTH]);
            super::vector::map(
                simd,
                [block],
                [counts, peaks],
                inline!(|[value], [count, peak]| {
                    [
                        (count + 1.0).where_else(value.constant(0.0).less(value), count),
                        peak.max(value),
                    ]
                }),
            );
        });
    }

    /// After `threshold`: sets the negative values to zero, and keeps the blocks that have others.
    pub(crate) fn clip(&mut self) {
        let mut kept = 0;
        for at in 0..self.kept {
            let block = &mut self.values[self.kept_positions[at] as usize];
            *block = block.map(|value| if value > 0.0 { value } else { 0.0 });
            self.kept_positions[kept] = self.kept_positions[at];
            kept += usize::from(block.iter().fold(false, |any, &value| any | (value > 0.0)));
        }
        self.kept = kept;
    }

    /// After `threshold`: writes tiles of 1 where a value is positive, fading to 0 as it falls
    /// below −`smoothing`. Returns their number.
    pub(crate) fn write_support(
        &self,
        smoothing: f64,
        tiles: &mut [Tile],
        indices: &mut [u32],
    ) -> usize {
        let (mut count, steepness) = (0, 1.0 / smoothing);
        for (first, block) in self.kept_blocks() {
            tiles[count] = block.map(|value| (value * steepness + 1.0).clamp(0.0, 1.0) as f32);
            indices[count] = (first / WIDTH) as u32;
            count +=
                usize::from(tiles[count].iter().fold(false, |any, &entry| any | (entry > 0.0)));
        }
        count
    }
}
