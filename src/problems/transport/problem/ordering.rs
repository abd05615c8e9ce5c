//! Orders the columns so that those with similar costs are neighbours.
//!
//! The entries of a row that matter then fall in few tiles, and consecutive columns make good groups
//! for the preconditioner. Each column is embedded by its costs from a few landmark rows, which for
//! the squared distance is a linear image of its position. The order is that of a k-d tree there.

use super::cost::Cost;
use super::data::ProblemData;
use super::reader::Scratch;
use crate::kernels::sort::select;
use crate::kernels::tiles::WIDTH;
use crate::kernels::vector::smallest;
use crate::problems::transport::tuning::ordering::{
    EXPLAINED_VARIANCE, FEWEST_COLUMNS, LANDMARKS, LARGEST_COST, LEAST_SHARPNESS,
};
use crate::workspace::Arena;

type Point = [f32; LANDMARKS];

pub(crate) struct Ordering<'a> {
    points: &'a mut [Point],
    /// A coordinate in the high half and a column's index in the low half.
    keys: &'a mut [u64],
}

impl<'a> Ordering<'a> {
    /// None for too few columns.
    pub(crate) fn carve(arena: &mut Arena<'a>, columns: usize) -> Option<Self> {
        (columns >= FEWEST_COLUMNS)
            .then(|| Self { points: arena.take(columns), keys: arena.take(columns) })
    }

    /// Takes the order that another shard found, whose bins are in the scratch's entries.
    pub(crate) fn adopt(
        &mut self,
        data: &mut ProblemData<'_>,
        cost: &Cost<'_>,
        scratch: &mut Scratch<'_>,
        clustered: bool,
    ) {
        let (columns, keys) = (&data.columns, &mut self.keys[..data.columns.active()]);
        for (key, &bin) in keys.iter_mut().zip(&*scratch.entries) {
            *key = columns.index_of((bin as usize).min(columns.len() - 1)).unwrap_or(0) as u64;
        }
        data.columns.reorder(keys, scratch.entries, clustered);
        data.load_coordinates(cost);
    }

    /// Reorders the active columns if that pays at this γ, given the size of a typical cost.
    pub(crate) fn arrange(
        &mut self,
        data: &mut ProblemData<'_>,
        cost: &Cost<'_>,
        scratch: &mut Scratch<'_>,
        typical: f64,
        reg: f64,
    ) {
        let (cpu, rows, columns) = (data.cpu, data.rows.active(), data.columns.active());
        if columns < FEWEST_COLUMNS || typical < LEAST_SHARPNESS * reg {
            return;
        }
        let (points, keys) = (&mut self.points[..columns], &mut self.keys[..columns]);
        let mut reader = scratch.reader(data, cost);
        for landmark in 0..LANDMARKS {
            // Steps of the golden ratio do not fall in line on a grid.
            let fraction = (landmark as u64 * 0x9E37_79B9 + 0x1234_5678) % (1 << 32);
            let costs = reader.row(((fraction * rows as u64) >> 32) as usize);
            let (cheapest, unit) = (smallest(cpu, costs), 1.0 / typical);
            for (point, cost) in points.iter_mut().zip(costs) {
                point[landmark] = ((cost - cheapest) * unit).min(LARGEST_COST) as f32;
            }
        }
        for (point, (key, index)) in points.iter_mut().zip(keys.iter_mut().zip(0..)) {
            let mean = point.iter().sum::<f32>() / LANDMARKS as f32;
            (*point, *key) = (point.map(|cost| cost - mean), index);
        }
        // Leaves are no larger than the preconditioner's finest groups, or than a tile.
        let leaf = (columns / 256).next_power_of_two().clamp(2, WIDTH);
        let (mut span, mut tested) = (columns.next_power_of_two(), false);
        while span > leaf {
            if !tested && span <= (columns / 8).max(WIDTH) {
                tested = true;
                if !explains_variance(keys, span, reader.row(rows / 2), LARGEST_COST * typical) {
                    return;
                }
            }
            keys.chunks_mut(span)
                .filter(|keys| keys.len() > span / 2)
                .for_each(|keys| halve(keys, span / 2, points));
            span /= 2;
        }
        data.columns.reorder(keys, scratch.entries, true);
        data.load_coordinates(cost);
    }
}

/// Whether the groups of `span` columns explain enough of the variance of a row's costs.
fn explains_variance(keys: &[u64], span: usize, cost: &[f64], largest: f64) -> bool {
    let cheapest = cost.iter().copied().fold(f64::INFINITY, f64::min);
    let (mut total, mut squares, mut explained) = (0.0, 0.0, 0.0);
    for group in keys.chunks(span) {
        let costs =
            group.iter().map(|&key| ((cost[key as u32 as usize] - cheapest) / largest).min(1.0));
        let (sum, square) =
            costs.fold((0.0, 0.0), |(sum, square), cost| (sum + cost, square + cost * cost));
        (total, squares, explained) =
            (total + sum, squares + square, explained + sum * sum / group.len() as f64);
    }
    let of_mean = total * total / keys.len() as f64;
    explained - of_mean > EXPLAINED_VARIANCE * (squares - of_mean)
}

/// Puts the first `middle` columns on one side of the coordinate that varies most.
fn halve(keys: &mut [u64], middle: usize, points: &[Point]) {
    let (mut low, mut high) = ([f32::INFINITY; LANDMARKS], [f32::NEG_INFINITY; LANDMARKS]);
    for &key in keys.iter().step_by((keys.len() / 32) | 1) {
        let point = points[key as u32 as usize];
        low = core::array::from_fn(
            |axis| if point[axis] < low[axis] { point[axis] } else { low[axis] },
        );
        high =
            core::array::from_fn(
                |axis| if point[axis] > high[axis] { point[axis] } else { high[axis] },
            );
    }
    let axis = (0..LANDMARKS).max_by_key(|&axis| (high[axis] - low[axis]).to_bits()).unwrap_or(0);
    for key in &mut *keys {
        // Positive floats are ordered as their bits are.
        let coordinate = points[*key as u32 as usize][axis] + LARGEST_COST as f32;
        *key = u64::from(coordinate.to_bits()) << 32 | u64::from(*key as u32);
    }
    select(keys, middle);
}
