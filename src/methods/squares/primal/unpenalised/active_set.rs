//! Lawson and Hanson's active-set method, from x = 0. With free signs no column ever leaves.
//!
//! θ is the least residual of the columns in the set. It is a dual point once each other column
//! has ⟨aⱼ, θ⟩ > 0, or lies in their span up to rounding, or would not lower the residual.

use super::feasibility::{self, violation};
use super::qr::UpdatableQr;
use super::{Scratch, Search};
use crate::kernels::vector::{axpy, dot, norm};
use crate::methods::squares::fit::{Fit, Measurement};
use crate::workspace::Arena;

/// The columns that a step may try.
const TRIALS: usize = 8;
/// A column that is within this fraction of its norm from the span of others depends on them.
const DEPENDENT: f64 = 64.0 * f64::EPSILON;
/// The numerical rank is clear if such distances are this far below the least singular value.
const RANK_GAP: f64 = 1e-3;

pub(super) struct ActiveSet<'a> {
    basis: UpdatableQr<'a>,
    /// The column and the coefficient of each unit vector in the basis.
    members: &'a mut [u32],
    point: &'a mut [f64],
    /// How many columns have entered, once the first step has begun.
    entries: Option<usize>,
    /// ‖θ‖.
    length: f64,
    /// Where the scan of the other columns stands, once the most violated has failed to enter.
    scan: Option<usize>,
    /// The largest distance from the span among those that were found to depend on it.
    neglected: f64,
    /// ½‖r‖² of the minimiser, which a successful search leaves in `scratch_n`.
    pub(super) misfit: f64,
}

impl<'a> ActiveSet<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize, capacity: usize) -> Self {
        Self {
            basis: UpdatableQr::carve(arena, rows, capacity),
            members: arena.take(capacity),
            point: arena.take(capacity),
            entries: None,
            length: 0.0,
            scan: None,
            neglected: 0.0,
            misfit: 0.0,
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.basis.capacity()
    }

    /// The cost of filling the set, in products.
    pub(super) fn cost_in_products(&self, fit: &Fit<'_, '_>) -> u64 {
        let (order, product) = (self.capacity() as f64, fit.design.size() + fit.x.len() as f64);
        (order * (4.0 + 4.0 * order * fit.b.len() as f64 / product)) as u64
    }

    pub(super) fn open(&mut self) {
        (self.basis.order, self.entries) = (0, None);
    }

    pub(super) fn step(&mut self, fit: &mut Fit<'_, '_>, scratch: &mut Scratch<'_>) -> Search {
        if self.entries.is_none() {
            scratch.is_passive.fill(0);
            self.update_residual(fit, scratch);
        }
        let negligible =
            0.01 * Measurement::penalised(fit, 0.0, 0.0, 0.0).threshold(fit.target_tolerance());
        for _ in 0..TRIALS {
            if 0.5 * self.length * self.length <= negligible {
                self.write_minimiser(fit, scratch);
                return Search::Proved(0.0);
            }
            let Some(j) = self.next_candidate(fit, scratch) else {
                self.write_minimiser(fit, scratch);
                return Search::Proved(self.bound(fit, scratch));
            };
            let Some((remainder, gain)) = self.try_column(fit, j, scratch) else { continue };
            // The limit ends any cycle that rounding might cause.
            let order = self.basis.order;
            if order == self.capacity() || self.entries > Some(200 + 50 * self.capacity()) {
                return Search::Failed;
            }
            self.basis.push(scratch.scratch_m, remainder, gain);
            (self.members[order], self.point[order], scratch.is_passive[j]) = (j as u32, 0.0, 1);
            self.descend(fit, scratch.is_passive);
            self.update_residual(fit, scratch);
        }
        Search::Running
    }

    /// Forms θ and Aᵀθ for a new set.
    fn update_residual(&mut self, fit: &mut Fit<'_, '_>, scratch: &mut Scratch<'_>) {
        self.length = self.basis.least_residual(fit.design.cpu, fit.b, scratch.theta);
        fit.design.transposed(scratch.theta, scratch.correlations);
        self.entries = Some(self.entries.map_or(0, |entries| entries + 1));
        (self.scan, self.neglected) = (None, 0.0);
    }

    /// Of the columns whose ⟨aⱼ, θ⟩ is not surely positive, first the most violated and then each.
    fn next_candidate(&mut self, fit: &Fit<'_, '_>, scratch: &Scratch<'_>) -> Option<usize> {
        let (w, norms) = (&*scratch.correlations, &*fit.design.norms);
        let rounding = feasibility::rounding(fit, self.length);
        let has_slack = |j| -violation(fit, w[j]) > rounding * fit.design.uncentred_norm(j);
        let mut candidates = (self.scan.unwrap_or(0)..w.len())
            .filter(|&j| norms[j] > 0.0 && scratch.is_passive[j] == 0 && !has_slack(j));
        if self.scan.is_some() {
            return candidates.next().inspect(|j| self.scan = Some(j + 1));
        }
        self.scan = Some(0);
        let violations = candidates.map(|j| (j, violation(fit, w[j]) / libm::sqrt(norms[j])));
        violations.max_by(|left, right| left.1.total_cmp(&right.1)).map(|(j, _)| j)
    }

    /// If column j should enter: its distance from the span at unit length, and ⟨q, b⟩ for the
    /// new direction q, which is left in `scratch_m`.
    fn try_column(
        &mut self,
        fit: &mut Fit<'_, '_>,
        j: usize,
        Scratch { theta, scratch_m: q, .. }: &mut Scratch<'_>,
    ) -> Option<(f64, f64)> {
        let (cpu, length) = (fit.design.cpu, libm::sqrt(fit.design.norms[j]));
        fit.design.write_column(j, q);
        q.iter_mut().for_each(|q| *q /= length);
        let remainder = self.basis.orthogonalise(cpu, q);
        if remainder * length <= DEPENDENT * fit.design.uncentred_norm(j) {
            self.neglected = self.neglected.max(remainder);
            return None;
        }
        q.iter_mut().for_each(|q| *q /= remainder);
        let gain = -dot(cpu, q, theta);
        let is_useless = fit.penalty.nonneg && gain <= feasibility::rounding(fit, self.length);
        (!is_useless).then_some((remainder, gain))
    }

    /// Moves towards the set's minimiser. A variable that reaches zero on the way leaves the set.
    fn descend(&mut self, fit: &Fit<'_, '_>, is_passive: &mut [u8]) {
        loop {
            let minimiser = self.basis.minimiser(fit.design.cpu);
            let point = &mut self.point[..minimiser.len()];
            let blocked =
                (0..minimiser.len()).filter(|&k| fit.penalty.nonneg && minimiser[k] < 0.0);
            let fractions = blocked.map(|k| (k, point[k] / (point[k] - minimiser[k])));
            let Some((leaving, fraction)) =
                fractions.min_by(|left, right| left.1.total_cmp(&right.1))
            else {
                return point.copy_from_slice(minimiser);
            };
            point
                .iter_mut()
                .zip(minimiser)
                .for_each(|(x, to)| *x = (*x + fraction * (to - *x)).max(0.0));
            is_passive[self.members[leaving] as usize] = 0;
            point.copy_within(leaving + 1.., leaving);
            self.members.copy_within(leaving + 1..self.basis.order, leaving);
            self.basis.remove(leaving);
        }
    }

    /// Writes x to `scratch_n`, and its residual to `scratch_m`.
    fn write_minimiser(&mut self, fit: &mut Fit<'_, '_>, scratch: &mut Scratch<'_>) {
        scratch.scratch_n.fill(0.0);
        for (&j, x) in self.members[..self.basis.order].iter().zip(&*self.point) {
            scratch.scratch_n[j as usize] = x / libm::sqrt(fit.design.norms[j as usize]);
        }
        fit.design.accurate_residual(scratch.scratch_n, fit.b, scratch.scratch_m);
        self.misfit = 0.5 * dot(fit.design.cpu, scratch.scratch_m, scratch.scratch_m);
    }

    /// The misfit less the gap ½‖r − θ‖². Rounding rotates the span by about ε‖R⁻¹‖, so θ may be
    /// ε‖R⁻¹‖·‖θ‖ from the true least residual.
    fn bound(&mut self, fit: &Fit<'_, '_>, scratch: &mut Scratch<'_>) -> f64 {
        let cpu = fit.design.cpu;
        let inverse_norm = self.basis.inverse_norm(cpu);
        axpy(cpu, -1.0, scratch.theta, scratch.scratch_m);
        let distance = norm(cpu, scratch.scratch_m) + f64::EPSILON * inverse_norm * self.length;
        let has_clear_rank = self.neglected * inverse_norm <= RANK_GAP;
        if has_clear_rank { self.misfit - 0.5 * distance * distance } else { 0.0 }
    }
}
