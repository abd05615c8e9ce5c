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

/// The index of an empty bin, and of one that has weight but no allowed pair.
const EMPTY: u32 = u32::MAX;
const ISOLATED: u32 = EMPTY - 1;

/// Checks a side's weights and returns their total, which may be zero.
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

/// The active bins of one side, by index.
pub(crate) struct Side<'a> {
    /// The bin of each index.
    bins: &'a mut [u32],
    /// The index of each bin.
    indices: &'a mut [u32],
    shares: &'a mut [f64],
    logs: &'a mut [f64],
    active: usize,
    /// Whether every bin is active and is its own index.
    in_place: bool,
    /// Whether neighbouring indices have similar costs.
    clustered: bool,
    /// −Σ a ln a.
    pub(crate) entropy: f64,
    /// The share of the isolated bins.
    pub(crate) isolated: f64,
}

impl<'a> Side<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let (bins, indices) = (arena.take(length), arena.take(length));
        let (shares, logs) = (arena.take(length), arena.take(length));
        Self {
            bins,
            indices,
            shares,
            logs,
            active: 0,
            in_place: false,
            clustered: false,
            entropy: 0.0,
            isolated: 0.0,
        }
    }

    /// Its state outside the workspace, with which another carving of the same memory can go on.
    pub(crate) fn save(&self) -> [f64; 5] {
        let Self { active, in_place, clustered, entropy, isolated, .. } = *self;
        [active as f64, in_place.into(), clustered.into(), entropy, isolated]
    }

    pub(crate) fn restore(&mut self, [active, in_place, clustered, entropy, isolated]: [f64; 5]) {
        (self.active, self.in_place, self.clustered) =
            (active as usize, in_place > 0.0, clustered > 0.0);
        (self.entropy, self.isolated) = (entropy, isolated);
    }

    /// Whether `weights` leaves the same bins empty as now.
    pub(crate) fn has_support_of(&self, weights: &[f64], total: f64) -> bool {
        let same = |(&weight, &index): (&f64, &u32)| {
            is_active(weight, total) == (index != EMPTY) && index != ISOLATED
        };
        weights.iter().zip(&*self.indices).all(same)
    }

    /// Numbers the active bins in their own order.
    pub(crate) fn set_support(&mut self, weights: &[f64], total: f64) {
        self.active = 0;
        for (bin, (&weight, index)) in weights.iter().zip(&mut *self.indices).enumerate() {
            let active = is_active(weight, total);
            *index = if active { self.active as u32 } else { EMPTY };
            self.bins[self.active] = bin as u32;
            self.active += usize::from(active);
        }
        (self.in_place, self.clustered, self.isolated) = (self.active == weights.len(), false, 0.0);
    }

    /// Activates every bin, in its own place.
    pub(crate) fn activate_all(&mut self) {
        for (bin, (to, index)) in (0..).zip(self.bins.iter_mut().zip(&mut *self.indices)) {
            (*to, *index) = (bin, bin);
        }
        (self.active, self.in_place, self.clustered) = (self.bins.len(), true, false);
    }

    /// Takes weights with the support that is set, as shares of `total`.
    pub(crate) fn set_shares(&mut self, cpu: Cpu, weights: &[f64], total: f64) {
        let (shares, logs) = (&mut self.shares[..self.active], &mut self.logs[..self.active]);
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
        self.shares[..self.active].iter_mut().for_each(|share| *share *= factor);
        self.logs[..self.active].iter_mut().for_each(|log| *log += log_factor);
        self.entropy = entropy;
    }

    /// Deactivates the bins that are not `paired`.
    pub(crate) fn isolate(&mut self, paired: &dyn Fn(usize) -> bool) {
        let mut active = 0;
        for index in 0..self.active {
            let bin = self.bins[index];
            if paired(index) {
                (self.bins[active], self.shares[active], self.logs[active]) =
                    (bin, self.shares[index], self.logs[index]);
                self.indices[bin as usize] = active as u32;
                active += 1;
            } else {
                self.indices[bin as usize] = ISOLATED;
                self.isolated += self.shares[index];
            }
        }
        (self.active, self.in_place) = (active, self.in_place && active == self.active);
    }

    pub(crate) fn is_isolated(&self, bin: usize) -> bool {
        self.indices[bin] == ISOLATED
    }

    /// Renumbers the active bins in the order of the keys, whose low halves are the old indices. The
    /// keys are overwritten, and `buffer` is at least as long. Unless `clustered`, that order is the
    /// caller's.
    pub(crate) fn reorder(&mut self, keys: &mut [u64], buffer: &mut [f64], clustered: bool) {
        for values in [&mut *self.shares, &mut *self.logs] {
            buffer[..self.active].copy_from_slice(&values[..self.active]);
            values
                .iter_mut()
                .zip(&*keys)
                .for_each(|(value, &key)| *value = buffer[key as u32 as usize]);
        }
        keys.iter_mut().for_each(|key| *key = self.bins[*key as u32 as usize].into());
        for (index, &bin) in keys.iter().enumerate() {
            (self.bins[index], self.indices[bin as usize]) = (bin as u32, index as u32);
        }
        (self.in_place, self.clustered) =
            (!clustered && self.active == self.indices.len(), clustered);
    }

    /// The number of bins, active or not.
    pub(crate) fn len(&self) -> usize {
        self.indices.len()
    }

    pub(crate) fn active(&self) -> usize {
        self.active
    }

    /// The number of active bins, rounded up to whole tiles.
    pub(crate) fn active_padded(&self) -> usize {
        padded(self.active)
    }

    pub(crate) fn is_in_place(&self) -> bool {
        self.in_place
    }

    pub(crate) fn is_clustered(&self) -> bool {
        self.clustered
    }

    pub(crate) fn bins(&self) -> &[u32] {
        &self.bins[..self.active]
    }

    pub(crate) fn bin(&self, index: usize) -> usize {
        self.bins[index] as usize
    }

    pub(crate) fn index_of(&self, bin: usize) -> Option<usize> {
        Some(self.indices[bin]).filter(|&index| index < ISOLATED).map(|index| index as usize)
    }

    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares[..self.active]
    }

    pub(crate) fn logs(&self) -> &[f64] {
        &self.logs[..self.active]
    }

    /// The least share of an active bin.
    pub(crate) fn lightest(&self, cpu: Cpu) -> f64 {
        smallest(cpu, self.shares())
    }

    /// Copies values by bin into values by index.
    pub(crate) fn gather(&self, by_bin: &[f64], by_index: &mut [f64]) {
        by_index.iter_mut().zip(self.bins()).for_each(|(to, &bin)| *to = by_bin[bin as usize]);
    }

    /// Writes `value(index)` to every active bin and `empty` everywhere else.
    pub(crate) fn scatter(&self, by_bin: &mut [f64], empty: f64, value: impl Fn(usize) -> f64) {
        by_bin.fill(empty);
        self.bins()
            .iter()
            .enumerate()
            .for_each(|(index, &bin)| by_bin[bin as usize] = value(index));
    }
}

fn is_active(weight: f64, total: f64) -> bool {
    weight > SMALLEST_SHARE * total
}
