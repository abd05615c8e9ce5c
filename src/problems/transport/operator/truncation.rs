//! Finds the blocks of each row that matter near some column potentials, the *base*.
//!
//! Each row has a shift, its largest gain base_j − C_ij, so that its largest kernel entry is 1.

use super::budget::KernelBudget;
use super::interface::{Pass, Threshold};
use super::screening::Screening;
use crate::kernels::gibbs::RowBlocks;
use crate::kernels::tiles::WIDTH;
use crate::problems::transport::basic::Optional;
use crate::problems::transport::model::{Margins, inverse};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::reader::CostReader;
use crate::workspace::Arena;

pub(super) struct Truncation<'a> {
    screening: Optional<Screening<'a>>,
    pub(super) shifts: &'a mut [f64],
    depths: Depths<'a>,
}

struct Depths<'a> {
    least: f32,
    /// The logarithm of each row's weight, and of the lightest in each block of columns.
    rows: &'a mut [f32],
    lightest: &'a mut [f32],
}

impl Depths<'_> {
    /// How many γ below the row's shift each block may lie: depth + max(ln(a_i/b_j), 0).
    #[inline(always)]
    fn of(&self, row: usize) -> impl Fn(usize) -> f32 + Copy {
        let (depth, row, lightest) = (self.least, self.rows[row], &*self.lightest);
        move |block| {
            let heavier = row - lightest[block];
            depth + if heavier > 0.0 { heavier } else { 0.0 }
        }
    }
}

/// Adds to a count of tiles. That of a computed cost can pass 32 bits, so it saturates where the
/// estimates of work that multiply it still fit.
pub(super) fn count_tiles(count: usize, more: usize) -> usize {
    (count + more).min(usize::MAX / 32)
}

impl<'a> Truncation<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, outline: Outline, budget: KernelBudget) -> Self {
        let Outline { rows, columns, .. } = outline;
        Self {
            screening: Optional::new(|| Screening::carve(arena, budget.screened_rows, columns)),
            shifts: arena.take(rows),
            depths: Depths {
                least: 0.0,
                rows: arena.take(rows),
                lightest: arena.take(columns.div_ceil(WIDTH)),
            },
        }
    }

    pub(super) fn save(&self) -> [f64; 3] {
        let [reg, blocks] = self.screening.as_ref().map_or([0.0; 2], Screening::save);
        [self.depths.least.into(), reg, blocks]
    }

    pub(super) fn restore(&mut self, [depth, reg, blocks]: [f64; 3]) {
        self.depths.least = depth as f32;
        self.screening.as_mut().into_iter().for_each(|bounds| bounds.restore([reg, blocks]));
    }

    pub(super) fn invalidate(&mut self) {
        self.screening.as_mut().into_iter().for_each(Screening::invalidate);
    }

    /// Moves to the base of the pass, and shows `keep` each row's kept blocks. Returns their number.
    #[inline(always)]
    pub(super) fn build(
        &mut self,
        Pass { reader, point, .. }: &mut Pass<'_>,
        margins: &Margins<'_>,
        threshold: Threshold,
        mut keep: impl FnMut(usize, &RowBlocks<'_>),
    ) -> usize {
        let (data, depths, floor) = (reader.data, &mut self.depths, libm::log(threshold.floor));
        let (reg, columns) = (point.reg, data.columns.active());
        depths.least = threshold.depth as f32;
        depths.rows.iter_mut().zip(&*margins.rows.logs).for_each(|(to, &log)| *to = log as f32);
        for (to, logs) in
            depths.lightest.iter_mut().zip(margins.columns.logs[..columns].chunks(WIDTH))
        {
            *to = logs.iter().fold(0.0, |low: f64, &log| low.min(log)).max(floor) as f32;
        }
        if let Some(screening) = self.screening.as_mut() {
            screening.move_to(&point.base[..columns], reg);
        }
        let mut tiles = 0;
        for row in 0..data.rows.active() {
            let (depth, mut screening) =
                (depths.of(row), self.screening.as_mut().filter(|bounds| bounds.covers(row)));
            screening.iter_mut().for_each(|bounds| bounds.update(row));
            list_candidates(screening.as_deref(), reader, row, depth);
            let (blocks, costs) = reader.listed(row);
            blocks.find_gains(data.cpu, point.base, costs);
            if let Some(bounds) = screening {
                bounds.record(row, blocks, blocks.largest - self.shifts[row], inverse(reg));
            }
            blocks.truncate(|block| reg * f64::from(depth(block)));
            keep(row, blocks);
            (self.shifts[row], tiles) = (blocks.largest, count_tiles(tiles, blocks.kept));
        }
        tiles
    }

    /// The gains of the blocks that the build kept of a row, and their costs.
    pub(super) fn load<'r, 'b>(
        &self,
        pass: &'r mut Pass<'b>,
        row: usize,
    ) -> (&'r mut RowBlocks<'b>, &'r [f64]) {
        let depth = self.depths.of(row);
        self.load_within(pass, row, move |block| depth(block).into())
    }

    /// The same for the blocks within `depth(block)`·γ of the row's shift.
    #[inline(always)]
    pub(super) fn load_within<'r, 'b>(
        &self,
        Pass { reader, point, .. }: &'r mut Pass<'b>,
        row: usize,
        depth: impl Fn(usize) -> f64 + Copy,
    ) -> (&'r mut RowBlocks<'b>, &'r [f64]) {
        let (cpu, screening) =
            (reader.data.cpu, self.screening.as_ref().filter(|bounds| bounds.covers(row)));
        list_candidates(screening, reader, row, |block| depth(block) as f32);
        let (blocks, costs) = reader.listed(row);
        blocks.find_gains(cpu, point.base, costs);
        blocks.largest = self.shifts[row];
        blocks.truncate(|block| point.reg * depth(block));
        (blocks, costs)
    }
}

/// Lists the blocks of a row that its bounds cannot rule out.
#[inline(always)]
fn list_candidates(
    screening: Option<&Screening<'_>>,
    reader: &mut CostReader<'_>,
    row: usize,
    depth: impl Fn(usize) -> f32,
) {
    match screening {
        Some(bounds) => bounds.list(row, depth, &mut reader.blocks),
        // A sparse cost makes its own list.
        None if reader.data.outline.is_sparse() => {}
        None => reader.blocks.list_all(reader.data.columns.active()),
    }
}

/// Writes max_i (f_i − C_ij) for the `wanted` columns, in one pass over their costs.
pub(super) fn c_transform(
    reader: &mut CostReader<'_>,
    f: &dyn Fn(usize) -> f64,
    wanted: &dyn Fn(usize) -> bool,
    peaks: &mut [f64],
) {
    let (data, blocks) = (reader.data, &mut reader.blocks);
    let columns = data.columns.active();
    blocks.count = 0;
    for block in 0..columns.div_ceil(WIDTH) {
        blocks.indices[blocks.count] = block as u32;
        blocks.count += usize::from((block * WIDTH..columns).take(WIDTH).any(wanted));
    }
    peaks.fill(f64::NEG_INFINITY);
    for row in 0..data.rows.active() {
        let (blocks, costs) = reader.listed(row);
        blocks.raise_peaks(data.cpu, f(row), costs, peaks);
    }
}
