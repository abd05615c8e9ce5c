//! Sums over groups of 2ⁿ consecutive columns, where n is the `level`.

use super::backend::{Cpu, FIRMWARE};
use super::tiles::{Tile, WIDTH};
use super::vector::sum;

/// Adds a row, whose tiles lie at `blocks`, to the shares of its groups. The row is overwritten.
/// It and `spare` have room for an even number of tiles.
#[inline(always)]
pub(crate) fn add_to_groups(
    row: &mut [Tile],
    spare: &mut [Tile],
    blocks: &[u32],
    level: u32,
    shares: &mut [f32],
) {
    if FIRMWARE {
        for (tile, &block) in row.iter().zip(blocks) {
            for (part, column) in tile.iter().zip(block as usize * WIDTH..) {
                shares[column >> level] += part;
            }
        }
        return;
    }
    // Sum neighbours within each tile, then add the sums to their groups.
    let (mut parts, mut other) = (row, spare);
    let halvings = level.min(WIDTH.ilog2());
    for halving in 0..halvings {
        let pairs = blocks.len().div_ceil(2 << halving);
        for (sums, pair) in other[..pairs].iter_mut().zip(parts.as_chunks::<2>().0) {
            // A copy cannot overlap the sums, so this vectorises.
            let pair = *pair;
            let pair = pair.as_flattened();
            *sums = core::array::from_fn(|k| pair[2 * k] + pair[2 * k + 1]);
        }
        (parts, other) = (other, parts);
    }
    let parts = parts.as_flattened();
    match halvings {
        0 => add_sums::<16>(parts, blocks, level, shares),
        1 => add_sums::<8>(parts, blocks, level, shares),
        2 => add_sums::<4>(parts, blocks, level, shares),
        3 => add_sums::<2>(parts, blocks, level, shares),
        _ => add_sums::<1>(parts, blocks, level, shares),
    }
}

/// Adds the `N` sums of each tile to the shares of their groups.
#[inline(always)]
fn add_sums<const N: usize>(sums: &[f32], blocks: &[u32], level: u32, shares: &mut [f32]) {
    let shares = shares.as_chunks_mut::<N>().0;
    for (sums, &block) in sums.as_chunks::<N>().0.iter().zip(blocks) {
        let shares = &mut shares[(block >> level.saturating_sub(WIDTH.ilog2())) as usize];
        *shares = core::array::from_fn(|k| shares[k] + sums[k]);
    }
}

/// Writes the sum of each 2ⁿ consecutive values.
pub(crate) fn sum_groups(cpu: Cpu, level: u32, values: &[f64], sums: &mut [f64]) {
    #[inline(always)]
    fn by<const SIZE: usize>(values: &[f64], sums: &mut [f64]) {
        let (whole, rest) = values.as_chunks::<SIZE>();
        sums.iter_mut().zip(whole).for_each(|(sum, group)| *sum = group.iter().sum());
        if !rest.is_empty() {
            sums[whole.len()] = rest.iter().sum();
        }
    }
    match level {
        0 if !FIRMWARE => sums[..values.len()].copy_from_slice(values),
        1 if !FIRMWARE => by::<2>(values, sums),
        2 if !FIRMWARE => by::<4>(values, sums),
        3 if !FIRMWARE => by::<8>(values, sums),
        _ => sums
            .iter_mut()
            .zip(values.chunks(1 << level))
            .for_each(|(total, group)| *total = sum(cpu, group)),
    }
}
