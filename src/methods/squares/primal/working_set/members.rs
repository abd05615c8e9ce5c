//! The columns of the working set, and what is known of their Gram matrix.

use crate::kernels::sort::select;
use crate::matrix::design::Columns;
use crate::methods::squares::fit::Fit;
use crate::methods::squares::penalty::Penalty;
use crate::workspace::Arena;

/// A variable at zero stays in the set while |wⱼ| exceeds this fraction of λ₁.
const KEEP_FRACTION: f64 = 0.9;

/// Σ subgradientⱼ²/curvatureⱼ inside and outside the set: twice what coordinate steps would gain.
#[derive(Clone, Copy, Default)]
pub(super) struct Violations {
    pub(super) inside: f64,
    pub(super) outside: f64,
}

pub(super) struct Members<'a> {
    set: &'a mut [u32],
    count: usize,
    is_member: &'a mut [u8],
    /// The candidates: the leading 32 bits of a violation, and then the column.
    keys: &'a mut [u64],
    /// Rows of `capacity` numbers.
    pub(super) gram: &'a mut [f64],
    capacity: usize,
    /// The number of leading members whose Gram matrix has been computed.
    pub(super) known: usize,
    /// Whether candidates were left out, expecting subspace minimisation to shrink the support.
    pub(super) is_full: bool,
}

impl<'a> Members<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, columns: usize, capacity: usize) -> Self {
        Self {
            set: arena.take(columns),
            count: 0,
            is_member: arena.take(columns),
            keys: arena.take(columns),
            gram: arena.take_table(capacity, capacity),
            capacity,
            known: 0,
            is_full: false,
        }
    }

    pub(super) fn clear(&mut self) {
        self.is_member.fill(0);
        (self.count, self.known, self.is_full) = (0, 0, false);
    }

    pub(super) fn set(&self) -> &[u32] {
        &self.set[..self.count]
    }

    fn insert(&mut self, j: usize) {
        (self.set[self.count], self.is_member[j]) = (j as u32, 1);
        self.count += 1;
    }

    /// Renews the set, given Aᵀr.
    pub(super) fn choose(&mut self, fit: &Fit<'_, '_>, w: &[f64]) -> Violations {
        let (penalty, least) = (fit.penalty, 8 + 2 * w.len().isqrt());
        self.prune(fit, w, least);
        let violation = |j: usize| {
            let (subgradient, curvature) =
                (penalty.least_subgradient(j, fit.x[j], w[j]), fit.design.norms[j] + penalty.l2);
            let is_optimal = subgradient == 0.0 || curvature == 0.0 && fit.x[j] == 0.0;
            if is_optimal {
                0.0
            } else {
                subgradient * (subgradient / curvature.max(f64::MIN_POSITIVE))
            }
        };
        let (mut candidates, mut support, mut total) = (0, 0, 0.0);
        for j in 0..w.len() {
            let (gain, is_used) = (violation(j), fit.x[j] != 0.0);
            (total, support) = (total + gain, support + usize::from(is_used));
            if is_used && self.is_member[j] == 0 {
                self.insert(j);
            } else if gain > 0.0 && self.is_member[j] == 0 {
                self.keys[candidates] = gain.to_bits() >> 32 << 32 | j as u64;
                candidates += 1;
            }
        }
        let is_sparse = penalty.l1 > 0.0 || penalty.nonneg;
        let wanted = if is_sparse { support.max(least).min(candidates) } else { candidates };
        let taken = self.admissible(fit, wanted);
        let keys = &mut self.keys[..candidates];
        if 0 < taken && taken < candidates {
            select(keys, candidates - taken);
        }
        (candidates - taken..candidates).for_each(|k| self.insert(self.keys[k] as u32 as usize));
        if self.known == 0 || self.count > self.capacity {
            // Sort the set, so that epochs read A in order.
            let members = (0..).zip(&*self.is_member).filter(|&(_, &is_member)| is_member != 0);
            self.set.iter_mut().zip(members).for_each(|(to, (j, _))| *to = j);
            self.known = 0;
        }
        let inside = self.set().iter().map(|&j| violation(j as usize)).sum();
        Violations {
            inside,
            outside: if candidates > 0 { (total - inside).max(1e-300) } else { 0.0 },
        }
    }

    /// Whether the set fits the Gram matrix, and that has at least 2m columns.
    fn is_capped(&self, fit: &Fit<'_, '_>) -> bool {
        self.capacity / 2 >= fit.b.len() && self.count <= self.capacity
    }

    /// How many may join. A capped set outgrows the Gram matrix only if subspace minimisation has
    /// failed to shrink it. A LASSO has a solution on at most m columns, so there it never does.
    fn admissible(&mut self, fit: &Fit<'_, '_>, wanted: usize) -> usize {
        let free = self.capacity.saturating_sub(self.count);
        let is_tight = wanted > free && free <= self.capacity / 8;
        let may_shrink = !self.is_full || fit.penalty.l2 == 0.0 && fit.penalty.l1 > 0.0;
        self.is_full = is_tight && self.is_capped(fit) && may_shrink;
        if is_tight && !self.is_full { wanted } else { wanted.min(free) }
    }

    /// Drops the variables that are optimal at zero, unless their Gram entries are cheap to keep.
    /// If the Gram matrix is nearly full, it drops all that are zero, and they become candidates.
    fn prune(&mut self, fit: &Fit<'_, '_>, w: &[f64], least: usize) {
        let support = self.set().iter().filter(|&&j| fit.x[j as usize] != 0.0).count();
        let has_space = (self.count + support.max(least)).min(w.len()) <= self.capacity;
        let is_strict = !has_space && self.is_capped(fit);
        let looser = Penalty { l1: KEEP_FRACTION * fit.penalty.l1, ..fit.penalty };
        let stays = |j: usize| {
            fit.x[j] != 0.0 || !is_strict && looser.least_subgradient(j, 0.0, w[j]) != 0.0
        };
        let leaving = self.set().iter().filter(|&&j| !stays(j as usize)).count();
        if leaving == 0 || has_space && 4 * leaving <= self.known {
            return;
        }
        // The old position of each member that stays.
        let (positions, mut kept) = (&mut *self.keys, 0);
        for k in 0..self.count {
            let j = self.set[k];
            self.is_member[j as usize] = stays(j as usize).into();
            if stays(j as usize) {
                (self.set[kept], positions[kept]) = (j, k as u64);
                kept += 1;
            }
        }
        let positions =
            &positions[..positions[..kept].partition_point(|&k| (k as usize) < self.known)];
        for (k, &row) in positions.iter().enumerate() {
            for (l, &column) in positions.iter().enumerate() {
                self.gram[k * self.capacity + l] =
                    self.gram[row as usize * self.capacity + column as usize];
            }
        }
        (self.count, self.known) = (kept, positions.len());
    }

    /// Computes what is missing of the Gram matrix.
    pub(super) fn complete_gram(&mut self, columns: &mut Columns<'_>, scratch: &mut [f64]) {
        let stride = self.capacity;
        columns.extend_gram(&self.set[..self.count], self.known, self.gram, stride, scratch);
        for l in 0..self.count {
            for k in self.known.max(l + 1)..self.count {
                self.gram[l * stride + k] = self.gram[k * stride + l];
            }
        }
        self.known = self.count;
    }
}
