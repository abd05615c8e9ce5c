//! Scans of one row's reduced costs rⱼ = sign · cⱼ − gⱼ, in blocks of 16.

use super::backend::Cpu;
use super::gibbs::Block;
use super::lanes::{F64, prefetch};
use super::tiles::WIDTH;
use core::hint::select_unpredictable;
use core::ops::Range;
use pulp::Simd;

const INFINITY: f64 = f64::INFINITY;

const POSITIONS: Block = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// How many bytes ahead a scan asks for its costs.
const AHEAD: usize = 2048;

/// The whole blocks of a row.
#[derive(Clone, Copy)]
pub(crate) enum Costs<'a> {
    F64(&'a [Block]),
    F32(&'a [[f32; WIDTH]]),
}

/// A row of costs, and the potentials of its columns.
#[derive(Clone, Copy)]
pub(crate) struct Reduced<'a> {
    pub(crate) costs: Costs<'a>,
    /// What follows the whole blocks, padded with forbidden pairs.
    pub(crate) rest: &'a Block,
    pub(crate) sign: f64,
    pub(crate) potentials: &'a [Block],
}

impl Reduced<'_> {
    /// sign · cⱼ.
    #[inline(always)]
    pub(crate) fn cost(&self, column: usize) -> f64 {
        let whole = match self.costs {
            Costs::F64(blocks) => blocks.as_flattened().get(column).copied(),
            Costs::F32(blocks) => blocks.as_flattened().get(column).map(|&cost| cost.into()),
        };
        self.sign * whole.unwrap_or(self.rest[column % WIDTH])
    }

    /// rⱼ.
    #[inline(always)]
    pub(crate) fn at(&self, column: usize) -> f64 {
        self.cost(column) - self.potentials.as_flattened()[column]
    }

    /// Hands `body` each of these blocks: its number, and its reduced costs as registers. Returns
    /// their sum, which is NaN or −∞ if any cost is, and so lets a scan check its row for free.
    #[inline(always)]
    fn visit<S: Simd>(
        self,
        simd: S,
        blocks: Range<usize>,
        mut body: impl FnMut(usize, &[F64<S>]),
    ) -> F64<S> {
        let (mut sum, first) = (F64::splat(simd, 0.0), blocks.start);
        let potentials = &self.potentials[blocks];
        let done = match self.costs {
            Costs::F64(costs) => {
                self.visit_blocks(&costs[first..], potentials, first, &mut sum, &mut body)
            }
            Costs::F32(costs) => {
                self.visit_blocks(&costs[first..], potentials, first, &mut sum, &mut body)
            }
        };
        let rest = core::slice::from_ref(self.rest);
        self.visit_blocks(rest, &potentials[done..], first + done, &mut sum, &mut body);
        sum
    }

    /// Returns the number of blocks.
    #[inline(always)]
    fn visit_blocks<S: Simd, T: Copy + Into<f64>>(
        self,
        costs: &[[T; WIDTH]],
        potentials: &[Block],
        first: usize,
        sum: &mut F64<S>,
        body: &mut impl FnMut(usize, &[F64<S>]),
    ) -> usize {
        let (simd, sign, lanes) = (sum.simd, sum.constant(self.sign), F64::<S>::LANES);
        for (block, (costs, potentials)) in costs.iter().zip(potentials).enumerate() {
            for line in (0..size_of_val(costs)).step_by(64) {
                prefetch(costs.as_ptr().wrapping_byte_add(AHEAD + line));
            }
            let mut registers = [sign; WIDTH];
            let registers = &mut registers[..WIDTH / lanes];
            for (k, register) in registers.iter_mut().enumerate() {
                let potentials = F64::load(simd, &potentials[k * lanes..]);
                *register = F64::widen(simd, &costs[k * lanes..]).mul_sub(sign, potentials);
            }
            *sum = *sum + merge(registers, inline!(|first, second| first + second));
            body(first + block, registers);
        }
        costs.len().min(potentials.len())
    }
}

#[inline(always)]
fn merge<S: Simd>(registers: &[F64<S>], join: impl Fn(F64<S>, F64<S>) -> F64<S>) -> F64<S> {
    let mut all = registers[0];
    for &next in &registers[1..] {
        all = join(all, next);
    }
    all
}

/// The lesser in each lane, for a `least` without NaN. A NaN in `next` is passed over.
#[inline(always)]
pub(super) fn lesser<S: Simd>(least: F64<S>, next: F64<S>) -> F64<S> {
    // On x86, `min` gives its second operand if either is NaN.
    if cfg!(target_arch = "x86_64") && F64::<S>::LANES > 1 {
        return next.min(least);
    }
    next.where_else(next.less(least), least)
}

/// The least lane of a register without NaN.
#[inline(always)]
pub(super) fn least_lane<S: Simd>(register: F64<S>) -> f64 {
    register.simd.reduce_min_f64s(register.raw)
}

/// A bit for each entry of a block that `holds`.
#[inline(always)]
pub(super) fn bits_where(block: &Block, holds: impl Fn(f64) -> bool) -> u32 {
    let mut bits = 0;
    for (lane, &entry) in block.iter().enumerate() {
        bits |= u32::from(holds(entry)) << lane;
    }
    bits
}

/// The least reduced cost of a row.
pub(crate) fn least(cpu: Cpu, row: &Reduced<'_>) -> f64 {
    dispatch!(cpu, |simd| {
        let mut least = F64::splat(simd, INFINITY);
        row.visit(
            simd,
            0..row.potentials.len(),
            inline!(|_, registers| {
                least = least.min(merge(registers, inline!(|least, next| least.min(next))));
            }),
        );
        least_lane(least)
    })
}

/// The two least reduced costs of a row, and the column of the first.
#[derive(Clone, Copy)]
pub(crate) struct TwoLeast {
    pub(crate) column: usize,
    pub(crate) first: f64,
    pub(crate) second: f64,
}

impl TwoLeast {
    pub(crate) const NONE: Self = Self { column: 0, first: INFINITY, second: INFINITY };

    /// Takes in one more column, without a branch.
    #[inline(always)]
    pub(crate) fn with(self, column: usize, next: f64) -> Self {
        let larger = if self.first > next { self.first } else { next };
        Self {
            column: select_unpredictable(next < self.first, column, self.column),
            first: if next < self.first { next } else { self.first },
            second: if larger < self.second { larger } else { self.second },
        }
    }
}

/// Also returns the row's sum.
pub(crate) fn two_least(cpu: Cpu, row: &Reduced<'_>) -> (TwoLeast, f64) {
    dispatch!(cpu, |simd| two_least_on(simd, row))
}

/// It ranks the minima of each block's registers, and then looks into the least of those.
#[inline(always)]
fn two_least_on<S: Simd>(simd: S, row: &Reduced<'_>) -> (TwoLeast, f64) {
    let (infinity, mut positions) = (F64::splat(simd, INFINITY), F64::load(simd, &POSITIONS));
    let (mut first, mut second, mut columns) = (infinity, infinity, positions);
    let sum = row.visit(
        simd,
        0..row.potentials.len(),
        inline!(|_, registers| {
            let next = merge(registers, inline!(|least, next| least.min(next)));
            columns = positions.where_else(next.less(first), columns);
            second = second.min(first.max(next));
            first = first.min(next);
            positions = positions + WIDTH as f64;
        }),
    );
    let is_beaten = first.constant(least_lane(first)).less(first);
    let column = least_lane(infinity.where_else(is_beaten, columns));
    let is_other = columns.constant(0.0).less((columns - column).abs());
    let second = least_lane(second.min(first.where_else(is_other, infinity)));
    let mut best = TwoLeast { second, ..TwoLeast::NONE };
    for k in 0..WIDTH / F64::<S>::LANES {
        // A NaN can leave the column anywhere.
        let column = (column as u32 as usize).saturating_add(k * F64::<S>::LANES);
        let column = column.min(row.potentials.len() * WIDTH - 1);
        best = best.with(column, row.at(column));
    }
    (best, sum.sum())
}

/// The first column in some blocks that has a barrier of zero, and whose reduced cost is `value`.
pub(crate) fn find_free(
    cpu: Cpu,
    row: &Reduced<'_>,
    barriers: &[Block],
    blocks: Range<usize>,
    value: f64,
) -> Option<usize> {
    dispatch!(cpu, |simd| {
        let mut found = None;
        for (block, barriers) in blocks.clone().zip(&barriers[blocks]) {
            row.visit(
                simd,
                block..block + 1,
                inline!(|_, registers| {
                    let mut sums = *barriers;
                    for (sums, &next) in
                        sums.chunks_exact_mut(WIDTH / registers.len()).zip(registers)
                    {
                        (F64::load(simd, sums) + next).store(sums);
                    }
                    let lanes = bits_where(&sums, inline!(|sum| sum == value));
                    found = (lanes != 0).then_some(block * WIDTH + lanes.trailing_zeros() as usize);
                }),
            );
            if found.is_some() {
                break;
            }
        }
        found
    })
}

/// minimaⱼ ← min(minimaⱼ, rⱼ). Returns the row's sum.
pub(crate) fn lower_minima(cpu: Cpu, row: &Reduced<'_>, minima: &mut [Block]) -> f64 {
    dispatch!(cpu, |simd| {
        let sum = row.visit(
            simd,
            0..minima.len(),
            inline!(|block, registers| {
                for (minima, &next) in
                    minima[block].chunks_exact_mut(WIDTH / registers.len()).zip(registers)
                {
                    lesser(F64::load(simd, minima), next).store(minima);
                }
            }),
        );
        sum.sum()
    })
}

/// The labels of Dijkstra's method, one for each column.
pub(crate) struct Labels<'a> {
    /// NaN takes a column out of play.
    pub(crate) distances: &'a mut [Block],
    /// The least distance of each block.
    pub(crate) minima: &'a mut [f64],
    /// The row that each distance came from.
    pub(crate) parents: &'a mut [Block],
    /// Zero where a path may end, and ∞ elsewhere.
    pub(crate) barriers: &'a [Block],
}

/// Lowers each distance to `offset` + rⱼ, by way of `parent`. Returns the least distance at which a
/// path may end.
pub(crate) fn relax(
    cpu: Cpu,
    row: &Reduced<'_>,
    offset: f64,
    parent: f64,
    labels: Labels<'_>,
) -> f64 {
    dispatch!(cpu, |simd| relax_on(simd, row, offset, parent, labels))
}

#[inline(always)]
fn relax_on<S: Simd>(simd: S, row: &Reduced<'_>, offset: f64, parent: f64, to: Labels<'_>) -> f64 {
    let (infinity, parent) = (F64::splat(simd, INFINITY), F64::splat(simd, parent));
    let (blocks, mut shortest) = (row.potentials.len(), infinity);
    let (distances, minima) = (&mut to.distances[..blocks], &mut to.minima[..blocks]);
    let (parents, barriers) = (&mut to.parents[..blocks], &to.barriers[..blocks]);
    row.visit(
        simd,
        0..blocks,
        inline!(|block, registers| {
            let (distances, parents, barriers) =
                (&mut distances[block], &mut parents[block], &barriers[block]);
            let mut least = infinity;
            for (k, &reduced) in registers.iter().enumerate() {
                let lane = k * F64::<S>::LANES;
                let (old, new) = (F64::load(simd, &distances[lane..]), reduced + offset);
                let is_less = new.less(old);
                let distance = new.where_else(is_less, old);
                parent
                    .where_else(is_less, F64::load(simd, &parents[lane..]))
                    .store(&mut parents[lane..]);
                distance.store(&mut distances[lane..]);
                least = lesser(least, distance);
                shortest = lesser(shortest, distance + F64::load(simd, &barriers[lane..]));
            }
            minima[block] = least_lane(least);
        }),
    );
    least_lane(shortest)
}

/// The blocks in a [`Group`].
pub(crate) const GROUP: usize = 8;

/// The reduced costs of some blocks, and then their minima lane by lane.
pub(crate) type Group = [Block; GROUP + 1];

/// Finds about `wanted` columns of least reduced cost, for `wanted` below 32. Returns their number,
/// a limit that no other column is below, and the row's sum. Ties at the limit are taken from around
/// block `start`. `found` has room for every column and one more.
///
/// The columns fall into 32 classes, and the limit is the minimum of rank `wanted` among theirs.
pub(crate) fn least_columns(
    cpu: Cpu,
    row: &Reduced<'_>,
    (wanted, start): (usize, usize),
    groups: &mut [Group],
    found: &mut [u32],
) -> (usize, f64, f64) {
    dispatch!(cpu, |simd| {
        let (classes, sum) = fill_groups(simd, row, groups);
        let limit = of_rank(simd, &classes, wanted);
        let mut count = 0;
        for (at, group) in groups.iter().enumerate() {
            let lanes = bits_where(&group[GROUP], inline!(|least| least < limit));
            count = collect((at, group), lanes, found, count, inline!(|entry| entry < limit));
        }
        for at in (start / GROUP..groups.len()).chain(0..start / GROUP) {
            if count >= wanted || limit == INFINITY {
                break;
            }
            let (group, before) = (&groups[at], count);
            let lanes = bits_where(&group[GROUP], inline!(|least| least <= limit));
            count = collect((at, group), lanes, found, count, inline!(|entry| entry == limit));
            if count > wanted {
                found[before..count].rotate_left(start * WIDTH % (count - before));
                count = wanted;
            }
        }
        (count, limit, sum)
    })
}

/// Returns the minima of the classes, and the row's sum.
#[inline(always)]
fn fill_groups<S: Simd>(simd: S, row: &Reduced<'_>, groups: &mut [Group]) -> ([Block; 2], f64) {
    let mut sum = F64::splat(simd, 0.0);
    let (mut classes, lanes) = ([[INFINITY; WIDTH]; 2], F64::<S>::LANES);
    for (at, group) in groups.iter_mut().enumerate() {
        let blocks = at * GROUP..row.potentials.len().min((at + 1) * GROUP);
        let mut least = [F64::splat(simd, INFINITY); WIDTH];
        group[blocks.len()..GROUP].fill([INFINITY; WIDTH]);
        sum = sum
            + row.visit(
                simd,
                blocks,
                inline!(|block, registers| {
                    for (k, &next) in registers.iter().enumerate() {
                        next.store(&mut group[block % GROUP][k * lanes..]);
                        least[k] = lesser(least[k], next);
                    }
                }),
            );
        for (k, &least) in least[..WIDTH / lanes].iter().enumerate() {
            let class = &mut classes[at % 2][k * lanes..];
            least.store(&mut group[GROUP][k * lanes..]);
            lesser(F64::load(simd, class), least).store(class);
        }
    }
    (classes, sum.sum())
}

/// The largest value that has at most `rank` values below it.
#[inline(always)]
fn of_rank<S: Simd>(simd: S, values: &[Block; 2], rank: usize) -> f64 {
    let (values, zero) = (values.as_flattened(), F64::splat(simd, 0.0));
    let mut largest = zero.constant(-INFINITY);
    for lane in (0..2 * WIDTH).step_by(F64::<S>::LANES) {
        let (own, mut below) = (F64::load(simd, &values[lane..]), [zero; 2]);
        for pair in values.as_chunks::<2>().0 {
            for (below, &other) in below.iter_mut().zip(pair) {
                *below =
                    *below + zero.constant(1.0).where_else(own.constant(other).less(own), zero);
            }
        }
        let is_beyond = zero.constant(rank as f64).less(below[0] + below[1]);
        largest = largest.where_else(is_beyond, largest.max(own));
    }
    largest.largest()
}

/// Appends the columns in some lanes of a group whose reduced cost `holds`. Returns the new count.
#[inline(always)]
fn collect(
    (at, group): (usize, &Group),
    mut lanes: u32,
    found: &mut [u32],
    mut count: usize,
    holds: impl Fn(f64) -> bool,
) -> usize {
    while lanes != 0 {
        let lane = lanes.trailing_zeros() as usize % WIDTH;
        for (block, entries) in group[..GROUP].iter().enumerate() {
            found[count] = ((at * GROUP + block) * WIDTH + lane) as u32;
            count += usize::from(holds(entries[lane]));
        }
        lanes &= lanes - 1;
    }
    count
}
