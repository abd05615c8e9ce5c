//! Upper bounds on every block of every row, so that a build reads only the costs that may matter.
//!
//! A block's exponent is its largest (g_j − C_ij − shift_i)/γ. When g moves, that rises by at most the
//! largest rise in the block, less the rise at the row's best column. No certificate uses the bounds.

use crate::kernels::gibbs::RowBlocks;
use crate::kernels::tiles::{WIDTH, padded};
use crate::workspace::Arena;

/// Past a rise of this many γ, bounds in f32 are too coarse to keep.
const LARGEST_RISE: f64 = 1e4;

pub(super) struct Screening<'a> {
    /// For each of the first rows, at least the exponent of each block.
    bounds: &'a mut [f32],
    /// The block of each row's largest entry.
    best: &'a mut [u32],
    /// The potentials and the γ that the bounds belong to, if there are any.
    potentials: &'a mut [f64],
    reg: Option<f64>,
    /// The most and the least that each block's potentials have risen, over the new γ.
    most: &'a mut [f32],
    least: &'a mut [f32],
    /// The old γ over the new, unless the bounds are to be reset.
    ratio: Option<f32>,
    /// The blocks in a row.
    blocks: usize,
}

impl<'a> Screening<'a> {
    /// None for no rows.
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Option<Self> {
        let blocks = columns.div_ceil(WIDTH);
        (rows > 0).then(|| Self {
            bounds: arena.take_table(rows, blocks),
            best: arena.take(rows),
            potentials: arena.take(padded(columns)),
            reg: None,
            most: arena.take(blocks),
            least: arena.take(blocks),
            ratio: None,
            blocks: 0,
        })
    }

    pub(super) fn save(&self) -> [f64; 2] {
        [self.reg.unwrap_or(0.0), self.blocks as f64]
    }

    pub(super) fn restore(&mut self, [reg, blocks]: [f64; 2]) {
        (self.reg, self.blocks) = (Some(reg).filter(|&reg| reg > 0.0), blocks as usize);
    }

    /// Whether a row has bounds.
    #[inline(always)]
    pub(super) fn covers(&self, row: usize) -> bool {
        row < self.best.len()
    }

    /// Makes the next build read the whole cost.
    pub(super) fn invalidate(&mut self) {
        self.reg = None;
    }

    /// Starts a build at new potentials.
    pub(super) fn move_to(&mut self, potentials: &[f64], reg: f64) {
        let (mut is_near, inverse) = (true, 1.0 / reg);
        let pairs = potentials.chunks(WIDTH).zip(self.potentials.chunks(WIDTH));
        for (block, (now, then)) in pairs.enumerate().filter(|_| self.reg.is_some()) {
            let rises = now.iter().zip(then).map(|(now, then)| (now - then) * inverse);
            let (least, most) = rises
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), rise| {
                    (least.min(rise), most.max(rise))
                });
            (self.least[block], self.most[block]) = (least as f32, most as f32);
            is_near &= -LARGEST_RISE < least && most < LARGEST_RISE;
        }
        self.ratio = self.reg.map(|old| (old / reg) as f32).filter(|&ratio| is_near && ratio > 0.0);
        self.potentials[..potentials.len()].copy_from_slice(potentials);
        (self.reg, self.blocks) = (Some(reg), potentials.len().div_ceil(WIDTH));
    }

    /// Brings a row's bounds to the potentials of this build.
    #[inline(always)]
    pub(super) fn update(&mut self, row: usize) {
        let bounds = &mut self.bounds[row * self.blocks..][..self.blocks];
        let Some(ratio) = self.ratio else { return bounds.fill(0.0) };
        let own = self.least[self.best[row] as usize];
        for (bound, most) in bounds.iter_mut().zip(&*self.most) {
            *bound = *bound * ratio + (most - own);
        }
    }

    /// Lists the blocks of a row whose exponents may be above −`depth(block)`.
    #[inline(always)]
    pub(super) fn list(
        &self,
        row: usize,
        depth: impl Fn(usize) -> f32,
        blocks: &mut RowBlocks<'_>,
    ) {
        let mut count = 0;
        for (block, &bound) in self.bounds[row * self.blocks..][..self.blocks].iter().enumerate() {
            blocks.indices[count] = block as u32;
            count += usize::from(bound >= -depth(block));
        }
        blocks.count = count;
    }

    /// Records the exact exponents of the listed blocks. `rise` is how far the row's shift rose.
    #[inline(always)]
    pub(super) fn record(
        &mut self,
        row: usize,
        blocks: &RowBlocks<'_>,
        rise: f64,
        inverse_reg: f64,
    ) {
        let bounds = &mut self.bounds[row * self.blocks..][..self.blocks];
        if blocks.count < self.blocks {
            let beyond = (rise * inverse_reg) as f32 - self.least[self.best[row] as usize];
            bounds.iter_mut().for_each(|bound| *bound -= beyond);
        }
        let mut best = 0;
        for (&block, &gain) in blocks.indices().iter().zip(&*blocks.maxima) {
            bounds[block as usize] = ((gain - blocks.largest) * inverse_reg) as f32;
            best = if gain == blocks.largest { block } else { best };
        }
        self.best[row] = best;
    }
}
