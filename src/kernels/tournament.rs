//! A priority queue over a fixed set of leaves: a tree in which each node holds the least key of
//! its 16 children. Unlike a heap, it lets a vectorised scan lower all the keys at once.
//!
//! A leaf holds ∞ until it is queued, and NaN once it is closed. No comparison lowers a NaN.

use super::backend::Cpu;
use super::gibbs::Block;
use super::lanes::F64;
use super::reduced::{bits_where, least_lane, lesser};
use super::tiles::WIDTH;
use crate::workspace::Arena;
use pulp::Simd;

const EMPTY: Block = [f64::INFINITY; WIDTH];

/// Enough for 2³⁶ leaves.
const MOST_LEVELS: usize = 9;

pub(crate) struct Tournament<'a> {
    cpu: Cpu,
    /// The levels one after another, from the leaves up to a single block.
    nodes: &'a mut [Block],
    starts: [usize; MOST_LEVELS],
    levels: usize,
}

impl<'a> Tournament<'a> {
    /// A queue of so many blocks of leaves. It is to be [`reset`](Self::reset) before any use.
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, mut blocks: usize) -> Self {
        let (mut starts, mut levels) = ([0; MOST_LEVELS], 1);
        while levels < MOST_LEVELS && (levels == 1 || blocks > 1) {
            starts[levels] = starts[levels - 1] + blocks;
            (blocks, levels) = (blocks.div_ceil(WIDTH), levels + 1);
        }
        Self { cpu, nodes: arena.take(starts[levels - 1] + 1), starts, levels }
    }

    /// Empties the queue and opens every leaf.
    pub(crate) fn reset(&mut self) {
        self.nodes.fill(EMPTY);
    }

    /// Empties the queue, in time proportional to what it holds. Closed leaves may stay closed.
    pub(crate) fn clear(&mut self) {
        self.clear_below(self.levels - 1, 0);
    }

    fn clear_below(&mut self, level: usize, block: usize) {
        let keys = &mut self.nodes[self.starts[level] + block];
        let mut queued = if level > 0 { bits_where(keys, |key| key < f64::INFINITY) } else { 0 };
        *keys = EMPTY;
        while queued != 0 {
            self.clear_below(level - 1, block * WIDTH + queued.trailing_zeros() as usize);
            queued &= queued - 1;
        }
    }

    #[inline(always)]
    pub(crate) fn keys(&self) -> &[f64] {
        self.nodes.as_flattened()
    }

    /// Closes or opens a leaf that is not queued.
    #[inline(always)]
    pub(crate) fn set_closed(&mut self, leaf: usize, is_closed: bool) {
        self.nodes.as_flattened_mut()[leaf] = if is_closed { f64::NAN } else { f64::INFINITY };
    }

    /// Gives a leaf a key below the one it has.
    #[inline(always)]
    pub(crate) fn lower(&mut self, mut leaf: usize, key: f64) {
        for &start in &self.starts[..self.levels] {
            let node = &mut self.nodes.as_flattened_mut()[start * WIDTH + leaf];
            *node = if key < *node { key } else { *node };
            leaf /= WIDTH;
        }
    }

    /// Lets `scan` lower the first `blocks` of leaves. It must write the least key of each block too.
    #[inline(always)]
    pub(crate) fn lower_many<R>(
        &mut self,
        blocks: usize,
        scan: impl FnOnce(&mut [Block], &mut [f64]) -> R,
    ) -> R {
        let (leaves, above) = self.nodes.split_at_mut(self.starts[1]);
        let result = scan(&mut leaves[..blocks], &mut above.as_flattened_mut()[..blocks]);
        if self.levels > 2 {
            dispatch!(self.cpu, |simd| for level in 1..self.levels - 1 {
                for block in 0..self.starts[level + 1] - self.starts[level] {
                    self.replay(simd, level, block);
                }
            });
        }
        result
    }

    /// Closes the leaf of least key and returns both, if that key is below `limit`.
    pub(crate) fn pop_below(&mut self, limit: f64) -> Option<(usize, f64)> {
        dispatch!(self.cpu, |simd| {
            let key = least(simd, &self.nodes[self.starts[self.levels - 1]]);
            if key >= limit {
                return None;
            }
            let mut leaf = 0;
            for &start in self.starts[..self.levels].iter().rev() {
                let winners = bits_where(&self.nodes[start + leaf], inline!(|other| other == key));
                leaf = leaf * WIDTH + winners.trailing_zeros() as usize % WIDTH;
            }
            self.set_closed(leaf, true);
            let mut block = leaf;
            for level in 0..self.levels - 1 {
                block /= WIDTH;
                self.replay(simd, level, block);
            }
            Some((leaf, key))
        })
    }

    /// Writes the least key of a block to its parent.
    #[inline(always)]
    fn replay<S: Simd>(&mut self, simd: S, level: usize, block: usize) {
        let key = least(simd, &self.nodes[self.starts[level] + block]);
        self.nodes.as_flattened_mut()[self.starts[level + 1] * WIDTH + block] = key;
    }
}

#[inline(always)]
fn least<S: Simd>(simd: S, keys: &Block) -> f64 {
    let mut least = F64::splat(simd, f64::INFINITY);
    for lane in (0..WIDTH).step_by(F64::<S>::LANES) {
        least = lesser(least, F64::load(simd, &keys[lane..]));
    }
    least_lane(least)
}
