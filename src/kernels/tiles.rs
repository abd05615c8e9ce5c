//! A non-negative f32 matrix kept as tiles of one row by 16 columns, and the fused sweep over it.
//!
//! Only the tiles that matter are stored. A tile costs about as much to process as one entry of
//! a compressed row, so this one format serves full and very sparse matrices alike.

use super::backend::{Cpu, FIRMWARE};
use super::lanes::{F32, F64, prefetch};
use crate::workspace::Arena;
use core::mem::take;
use pulp::Simd;

/// Columns in a tile: one cache line.
pub(crate) const WIDTH: usize = 16;

pub(crate) type Tile = [f32; WIDTH];

/// The bytes of a stored tile.
pub(crate) const TILE_BYTES: usize = size_of::<Tile>() + size_of::<u32>();

/// Rows are taken in groups of at most this many tiles, which stay in the first-level cache
/// between their two uses.
const GROUP_TILES: usize = 192;
const GROUP_ROWS: usize = 32;

/// Dense rows are processed this many at a time, which shares the loads of the vector and keeps
/// more loads in flight.
const BUNDLE: usize = 4;

/// An f32 column sum takes about this many terms before it moves to f64.
const TERMS_IN_F32: usize = 128;

/// Sums start here and not at zero, so that tiny products never leave a slow subnormal behind.
const NEARLY_ZERO: f32 = 1e-34;

/// `length` rounded up to whole tiles. It saturates, and no workspace is that large.
#[cfg_attr(target_os = "none", inline(never))]
pub(crate) fn padded(length: usize) -> usize {
    length.div_ceil(WIDTH).saturating_mul(WIDTH)
}

/// Which products a sweep takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Products {
    /// Kv alone.
    Rows,
    /// Kᵀu alone.
    Columns,
    Both,
}

pub(crate) struct Tiles<'a> {
    values: &'a mut [Tile],
    /// Which block of 16 columns each tile covers.
    blocks: &'a mut [u32],
    /// Row i has the tiles `starts[i]..starts[i + 1]`.
    starts: &'a mut [usize],
    /// v and the column sums, for a sweep in f32.
    v_single: &'a mut [Tile],
    partial_sums: &'a mut [Tile],
    rows: usize,
}

impl<'a> Tiles<'a> {
    /// Sized for `capacity` tiles in all.
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        rows: usize,
        columns: usize,
        capacity: usize,
    ) -> Self {
        let across = if capacity > 0 { columns.div_ceil(WIDTH) } else { 0 };
        Self {
            values: arena.take(capacity),
            blocks: arena.take(capacity),
            starts: arena.take(rows.min(capacity).saturating_add(1)),
            v_single: arena.take(across),
            partial_sums: arena.take(across),
            rows: 0,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.rows = 0;
        self.starts[0] = 0;
    }

    /// Resumes with the rows that an earlier carving of the same memory stored.
    pub(crate) fn restore(&mut self, rows: usize) {
        self.rows = rows;
    }

    /// The number of tiles stored.
    pub(crate) fn len(&self) -> usize {
        self.starts[self.rows]
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Whether there is room for a row of so many tiles.
    pub(crate) fn fits(&self, tiles: usize) -> bool {
        self.rows + 1 < self.starts.len() && self.len() + tiles <= self.values.len()
    }

    /// Appends a row. `fill` writes its tiles and their blocks, and returns how many there are.
    #[inline(always)]
    pub(crate) fn push_row(&mut self, fill: impl FnOnce(&mut [Tile], &mut [u32]) -> usize) {
        let start = self.len();
        self.rows += 1;
        self.starts[self.rows] = start + fill(&mut self.values[start..], &mut self.blocks[start..]);
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn row(&self, row: usize) -> (&[Tile], &[u32]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.values[range.clone()], &self.blocks[range])
    }

    /// Adds Kᵀu to `out`, where u depends row by row on Kv, in one reading of K. Both vectors are
    /// padded to whole tiles. The arithmetic is f64 if `precise`, and otherwise good to 1e-7.
    ///
    /// `scale_rows` gets the index of a first row and the entries of Kv from there on, and replaces
    /// them by those of u.
    pub(crate) fn sweep(
        &mut self,
        cpu: Cpu,
        products: Products,
        precise: bool,
        v: &[f64],
        out: &mut [f64],
        scale_rows: &mut ScaleRows<'_>,
    ) {
        if precise {
            let (v, sums) = (v.as_chunks().0, out.as_chunks_mut().0);
            dispatch!(cpu, |simd| self.sweep_rows(
                simd,
                products,
                (0, usize::MAX),
                v,
                sums,
                scale_rows
            ));
            return;
        }
        let buffers = (take(&mut self.v_single), take(&mut self.partial_sums));
        let (v_single, sums) =
            (&mut buffers.0[..v.len() / WIDTH], &mut buffers.1[..v.len() / WIDTH]);
        dispatch!(cpu, |simd| {
            v_single
                .as_flattened_mut()
                .iter_mut()
                .zip(v)
                .for_each(|(v_single, &v)| *v_single = v as f32);
            let (mut row, quota) = (0, TERMS_IN_F32 * sums.len());
            while row < self.rows {
                sums.fill([NEARLY_ZERO; WIDTH]);
                row = self.sweep_rows(simd, products, (row, quota), v_single, sums, scale_rows);
                for (total, &sum) in out.iter_mut().zip(sums.as_flattened()) {
                    *total += f64::from(sum);
                }
            }
        });
        (self.v_single, self.partial_sums) = buffers;
    }

    /// The end of the group from row `first` on, and how many of its rows go in bundles.
    #[inline(always)]
    fn group<S: Simd>(&self, first: usize, across: usize) -> (usize, usize) {
        let (last, tiles) =
            (self.rows.min(first + GROUP_ROWS), |end: usize| self.starts[end] - self.starts[first]);
        let mut end = first;
        while F32::<S>::LANES > 1
            && end + BUNDLE <= last
            && tiles(end) < GROUP_TILES
            && tiles(end + BUNDLE) - tiles(end) == BUNDLE * across
        {
            end += BUNDLE;
        }
        let bundled = end - first;
        while end < last && tiles(end) < GROUP_TILES {
            end += 1;
        }
        (end, bundled)
    }

    #[inline(always)]
    fn bundle(&self, first: usize, across: usize) -> [&[Tile]; BUNDLE] {
        let tiles = &self.values[self.starts[first]..];
        [
            &tiles[..across],
            &tiles[across..][..across],
            &tiles[2 * across..][..across],
            &tiles[3 * across..][..across],
        ]
    }

    /// Sweeps from row `first` until about `quota` tiles are done, and returns the next row.
    #[inline(always)]
    fn sweep_rows<S: Simd, T: Precision>(
        &self,
        simd: S,
        products: Products,
        (mut first, quota): (usize, usize),
        v: &[[T; WIDTH]],
        sums: &mut [[T; WIDTH]],
        scale_rows: &mut ScaleRows<'_>,
    ) -> usize {
        let (start, mut group) = (self.starts[first], [0.0; GROUP_ROWS]);
        while first < self.rows && self.starts[first] - start < quota {
            let (end, bundled) = self.group::<S>(first, v.len());
            let group = &mut group[..end - first];
            if products != Products::Columns {
                let (bundles, singles) = group.split_at_mut(bundled);
                for (k, dots) in bundles.as_chunks_mut().0.iter_mut().enumerate() {
                    *dots = T::dots(simd, self.bundle(first + BUNDLE * k, v.len()), v);
                }
                for (row, dot) in (first + bundled..).zip(singles) {
                    *dot = T::dot(simd, self.row(row), v);
                }
            }
            scale_rows(first, group);
            if products != Products::Rows {
                let (bundles, singles) = group.split_at(bundled);
                for (k, weights) in bundles.as_chunks().0.iter().enumerate() {
                    T::add_multiples(simd, weights, self.bundle(first + BUNDLE * k, v.len()), sums);
                }
                let ahead = self.starts[end] - self.starts[first];
                for (row, &weight) in (first + bundled..).zip(singles).filter(|row| *row.1 != 0.0) {
                    let (tiles, blocks) = self.row(row);
                    for (tile, &block) in tiles.iter().zip(blocks) {
                        prefetch(core::ptr::from_ref(tile).wrapping_add(ahead));
                        T::add_multiple(simd, T::nearest(weight), tile, &mut sums[block as usize]);
                    }
                }
            }
            first = end;
        }
        first
    }
}

/// Turns entries of Kv, from a given row on, into entries of u.
pub(crate) type ScaleRows<'a> = dyn FnMut(usize, &mut [f64]) + 'a;

/// The arithmetic of a sweep.
pub(crate) trait Precision: Sized {
    fn dot<S: Simd>(simd: S, row: (&[Tile], &[u32]), v: &[[Self; WIDTH]]) -> f64;

    fn dots<S: Simd>(simd: S, rows: [&[Tile]; BUNDLE], v: &[[Self; WIDTH]]) -> [f64; BUNDLE];

    /// sums += Σ weight·row.
    fn add_multiples<S: Simd>(
        simd: S,
        weights: &[f64; BUNDLE],
        rows: [&[Tile]; BUNDLE],
        sums: &mut [[Self; WIDTH]],
    );

    /// sum += weight·tile.
    fn add_multiple<S: Simd>(simd: S, weight: Self, tile: &Tile, sum: &mut [Self; WIDTH]);

    fn nearest(value: f64) -> Self;
}

macro_rules! precision {
    ($real:ty, $vector:ident, $read:ident) => {
        impl Precision for $real {
            #[inline(always)]
            fn dot<S: Simd>(
                simd: S,
                (tiles, blocks): (&[Tile], &[u32]),
                v: &[[Self; WIDTH]],
            ) -> f64 {
                #[inline(always)]
                fn add<S: Simd>(
                    mut sum: $vector<S>,
                    tile: &Tile,
                    v: &[$real; WIDTH],
                ) -> $vector<S> {
                    for lane in (0..WIDTH).step_by($vector::<S>::LANES) {
                        let entries = $vector::$read(sum.simd, &tile[lane..]);
                        sum = entries.mul_add($vector::load(sum.simd, &v[lane..]), sum);
                    }
                    sum
                }
                if FIRMWARE && $vector::<S>::LANES == 1 {
                    let mut sum = Self::from(NEARLY_ZERO);
                    for (tile, &block) in tiles.iter().zip(blocks) {
                        let v = &v[block as usize];
                        (0..WIDTH).for_each(|k| sum += Self::from(tile[k]) * v[k]);
                    }
                    return sum.into();
                }
                let mut sums = [$vector::splat(simd, NEARLY_ZERO.into()); 4];
                let (tile_fours, tile_rest) = tiles.as_chunks::<4>();
                let (block_fours, block_rest) = blocks.as_chunks::<4>();
                for (tiles, blocks) in tile_fours.iter().zip(block_fours) {
                    for k in 0..4 {
                        sums[k] = add(sums[k], &tiles[k], &v[blocks[k] as usize]);
                    }
                }
                for (tile, &block) in tile_rest.iter().zip(block_rest) {
                    sums[0] = add(sums[0], tile, &v[block as usize]);
                }
                ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum().into()
            }

            #[inline(always)]
            fn dots<S: Simd>(
                simd: S,
                rows: [&[Tile]; BUNDLE],
                v: &[[Self; WIDTH]],
            ) -> [f64; BUNDLE] {
                let mut sums = [$vector::splat(simd, NEARLY_ZERO.into()); BUNDLE];
                for (block, v) in v.iter().enumerate() {
                    for lane in (0..WIDTH).step_by($vector::<S>::LANES) {
                        let v = $vector::load(simd, &v[lane..]);
                        for (sum, row) in sums.iter_mut().zip(rows) {
                            *sum = $vector::$read(simd, &row[block][lane..]).mul_add(v, *sum);
                        }
                    }
                }
                let mut dots = [0.0; BUNDLE];
                for (dot, sum) in dots.iter_mut().zip(sums) {
                    *dot = sum.sum().into();
                }
                dots
            }

            #[inline(always)]
            fn add_multiples<S: Simd>(
                simd: S,
                weights: &[f64; BUNDLE],
                rows: [&[Tile]; BUNDLE],
                sums: &mut [[Self; WIDTH]],
            ) {
                let weights = weights.map(Self::nearest);
                // This loop works in cache, so it prefetches one line in four of the next rows
                // meanwhile.
                let next = rows[BUNDLE - 1].as_ptr_range().end;
                for (block, sum) in sums.iter_mut().enumerate() {
                    let row = block % BUNDLE;
                    prefetch(next.wrapping_add(row * rows[0].len() + block - row));
                    for lane in (0..WIDTH).step_by($vector::<S>::LANES) {
                        let mut total = $vector::load(simd, &sum[lane..]);
                        for (weight, row) in weights.into_iter().zip(rows) {
                            total = $vector::$read(simd, &row[block][lane..])
                                .mul_add($vector::splat(simd, weight), total);
                        }
                        total.store(&mut sum[lane..]);
                    }
                }
            }

            #[inline(always)]
            fn add_multiple<S: Simd>(simd: S, weight: Self, tile: &Tile, sum: &mut [Self; WIDTH]) {
                if FIRMWARE && $vector::<S>::LANES == 1 {
                    return (0..WIDTH).for_each(|k| sum[k] += Self::from(tile[k]) * weight);
                }
                let weight = $vector::splat(simd, weight);
                for lane in (0..WIDTH).step_by($vector::<S>::LANES) {
                    let before = $vector::load(simd, &sum[lane..]);
                    $vector::$read(simd, &tile[lane..])
                        .mul_add(weight, before)
                        .store(&mut sum[lane..]);
                }
            }

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value as $real
            }
        }
    };
}

precision!(f32, F32, load);
precision!(f64, F64, widen);
