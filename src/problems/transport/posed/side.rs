//! One side's weights, as shares of their total and without the empty bins.

use crate::error::{Error, check_entries};
use crate::kernels::backend::Cpu;
use crate::kernels::ln::ln_in_place;
use crate::kernels::tiles::padded;
use crate::kernels::vector::{dot, smallest, sum};
use crate::workspace::Arena;

/// A share below this counts as zero, so that its logarithm and its reciprocal stay finite.
const SMALLEST_SHARE: f64 = 1e-290;

/// No cap above the whole mass can bind, so this one serves for them all.
const LARGEST_SHARE: f64 = 2.0;

/// The rank of an empty bin, and of one whose weight has no pair to move along.
const EMPTY: u32 = u32::MAX;
const STRANDED: u32 = EMPTY - 1;

/// Checks a side's weights and returns their total.
pub(crate) fn total_or_zero(cpu: Cpu, field: &'static str, weights: &[f64]) -> Result<f64, Error> {
    if weights.iter().all(|&weight| weight == 0.0) { Ok(0.0) } else { total(cpu, field, weights) }
}

/// The same for weights that may not all be zero.
pub(crate) fn total(cpu: Cpu, field: &'static str, weights: &[f64]) -> Result<f64, Error> {
    let total = sum(cpu, weights);
    if total > 0.0 && total.is_finite() && smallest(cpu, weights) >= 0.0 {
        return Ok(total);
    }
    check_entries(field, "must be finite and not negative", weights, |weight| {
        weight >= 0.0 && weight.is_finite()
    })?;
    Err(Error::value(field, "must have a finite and positive total", total))
}

/// The bins that hold weight are *live*. Methods work on those alone, and know each by its rank.
pub(crate) struct Side<'a> {
    /// The bin of each rank.
    bins: &'a mut [u32],
    /// The rank of each bin.
    ranks: &'a mut [u32],
    shares: &'a mut [f64],
    logs: &'a mut [f64],
    live: usize,
    /// Whether every bin is live and is its own rank.
    in_place: bool,
    /// Whether neighbouring ranks have like costs.
    clustered: bool,
    /// −Σ a ln a.
    pub(crate) entropy: f64,
    /// The share of the stranded bins.
    pub(crate) stranded: f64,
}

impl<'a> Side<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let (bins, ranks) = (arena.take(length), arena.take(length));
        let (shares, logs) = (arena.take(length), arena.take(length));
        Self {
            bins,
            ranks,
            shares,
            logs,
            live: 0,
            in_place: false,
            clustered: false,
            entropy: 0.0,
            stranded: 0.0,
        }
    }

    /// All that it knows outside its pieces of the block. Another carving of those can `reopen` it.
    pub(crate) fn bookmark(&self) -> [f64; 5] {
        let Self { live, in_place, clustered, entropy, stranded, .. } = *self;
        [live as f64, in_place.into(), clustered.into(), entropy, stranded]
    }

    pub(crate) fn reopen(&mut self, [live, in_place, clustered, entropy, stranded]: [f64; 5]) {
        (self.live, self.in_place, self.clustered) =
            (live as usize, in_place > 0.0, clustered > 0.0);
        (self.entropy, self.stranded) = (entropy, stranded);
    }

    /// Whether `weights` leaves the same bins empty as now.
    pub(crate) fn has_support_of(&self, weights: &[f64], total: f64) -> bool {
        let same = |(&weight, &rank): (&f64, &u32)| {
            is_live(weight, total) == (rank != EMPTY) && rank != STRANDED
        };
        weights.iter().zip(&*self.ranks).all(same)
    }

    /// Ranks the live bins in their own order.
    pub(crate) fn set_support(&mut self, weights: &[f64], total: f64) {
        self.live = 0;
        for (bin, (&weight, rank)) in weights.iter().zip(&mut *self.ranks).enumerate() {
            let live = is_live(weight, total);
            *rank = if live { self.live as u32 } else { EMPTY };
            self.bins[self.live] = bin as u32;
            self.live += usize::from(live);
        }
        (self.in_place, self.clustered, self.stranded) = (self.live == weights.len(), false, 0.0);
    }

    /// Takes weights with the support that is set, as shares of `total`.
    pub(crate) fn set_shares(&mut self, cpu: Cpu, weights: &[f64], total: f64) {
        let (shares, logs) = (&mut self.shares[..self.live], &mut self.logs[..self.live]);
        shares
            .iter_mut()
            .zip(&*self.bins)
            .for_each(|(share, &bin)| *share = (weights[bin as usize] / total).min(LARGEST_SHARE));
        logs.copy_from_slice(shares);
        ln_in_place(cpu, logs);
        self.entropy = -dot(cpu, shares, logs);
    }

    /// Makes the shares those of a larger whole, which has this entropy.
    pub(crate) fn scale(&mut self, factor: f64, entropy: f64) {
        let log_factor = libm::log(factor);
        self.shares[..self.live].iter_mut().for_each(|share| *share *= factor);
        self.logs[..self.live].iter_mut().for_each(|log| *log += log_factor);
        self.entropy = entropy;
    }

    /// Takes the ranks from the bins that are not `paired`.
    pub(crate) fn strand(&mut self, paired: &dyn Fn(usize) -> bool) {
        let mut live = 0;
        for rank in 0..self.live {
            let bin = self.bins[rank];
            if paired(rank) {
                (self.bins[live], self.shares[live], self.logs[live]) =
                    (bin, self.shares[rank], self.logs[rank]);
                self.ranks[bin as usize] = live as u32;
                live += 1;
            } else {
                self.ranks[bin as usize] = STRANDED;
                self.stranded += self.shares[rank];
            }
        }
        (self.live, self.in_place) = (live, self.in_place && live == self.live);
    }

    pub(crate) fn is_stranded(&self, bin: usize) -> bool {
        self.ranks[bin] == STRANDED
    }

    /// Gives each rank to the live bin whose old rank is the low half of its key. `room` is at
    /// least as long as the keys, which are spent. Unless `clustered`, the order is that of the bins.
    pub(crate) fn reorder(&mut self, keys: &mut [u64], room: &mut [f64], clustered: bool) {
        for values in [&mut *self.shares, &mut *self.logs] {
            room[..self.live].copy_from_slice(&values[..self.live]);
            values
                .iter_mut()
                .zip(&*keys)
                .for_each(|(value, &key)| *value = room[key as u32 as usize]);
        }
        keys.iter_mut().for_each(|key| *key = self.bins[*key as u32 as usize].into());
        for (rank, &bin) in keys.iter().enumerate() {
            (self.bins[rank], self.ranks[bin as usize]) = (bin as u32, rank as u32);
        }
        (self.in_place, self.clustered) = (!clustered && self.live == self.ranks.len(), clustered);
    }

    /// The number of bins, live or not.
    pub(crate) fn len(&self) -> usize {
        self.ranks.len()
    }

    pub(crate) fn live(&self) -> usize {
        self.live
    }

    /// The number of live bins, rounded up to whole tiles.
    pub(crate) fn live_padded(&self) -> usize {
        padded(self.live)
    }

    pub(crate) fn is_in_place(&self) -> bool {
        self.in_place
    }

    pub(crate) fn is_clustered(&self) -> bool {
        self.clustered
    }

    pub(crate) fn bins(&self) -> &[u32] {
        &self.bins[..self.live]
    }

    pub(crate) fn bin(&self, rank: usize) -> usize {
        self.bins[rank] as usize
    }

    pub(crate) fn rank(&self, bin: usize) -> Option<usize> {
        Some(self.ranks[bin]).filter(|&rank| rank < STRANDED).map(|rank| rank as usize)
    }

    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares[..self.live]
    }

    pub(crate) fn logs(&self) -> &[f64] {
        &self.logs[..self.live]
    }

    /// Copies values by bin into values by rank.
    pub(crate) fn gather(&self, by_bin: &[f64], by_rank: &mut [f64]) {
        by_rank.iter_mut().zip(self.bins()).for_each(|(to, &bin)| *to = by_bin[bin as usize]);
    }

    /// Writes `value(rank)` to every live bin and `empty` everywhere else.
    pub(crate) fn scatter(&self, by_bin: &mut [f64], empty: f64, value: impl Fn(usize) -> f64) {
        by_bin.fill(empty);
        self.bins().iter().enumerate().for_each(|(rank, &bin)| by_bin[bin as usize] = value(rank));
    }
}

fn is_live(weight: f64, total: f64) -> bool {
    weight > SMALLEST_SHARE * total
}
