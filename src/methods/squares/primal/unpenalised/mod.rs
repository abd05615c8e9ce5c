//! The certificate of least squares without a penalty.
//!
//! A dual point θ needs Aᵀθ = 0, or Aᵀθ ≥ 0 on x ≥ 0, and then the gap of x is
//! ½‖r − θ‖² + ⟨x, Aᵀθ⟩. The residual r is seldom such a point, and being near one proves
//! nothing: a gradient w along a direction of curvature σ² allows a decrease of w²/2σ². So Aᵀr
//! only tells when to search for θ. The method pauses during that search.
//!
//! | file | its job |
//! |---|---|
//! | `feasibility` | the estimated and the proved gap from Aᵀr |
//! | `projection` | θ from r, by conjugate gradients |
//! | `active_set` | the exact minimum, where that fails |
//! | `qr` | the QR factors of the active set |

mod active_set;
mod feasibility;
mod projection;
mod qr;

pub(super) use feasibility::estimate;

use super::method::PrimalMethod;
use crate::kernels::vector::dot;
use crate::methods::squares::fit::{Fit, Measurement, StepOutcome};
use crate::workspace::Arena;
use active_set::ActiveSet;
use projection::Projection;

/// After a failed search, the estimate must fall by this factor before the next.
const RETRY_FACTOR: f64 = 0.01;

/// The sizes of the search's workspace.
#[derive(Clone, Copy, Default)]
pub(crate) struct CertifierCapacity {
    /// The shape of A, or zeros for a model that cannot lose its penalty.
    shape: [usize; 2],
    /// The most columns of the active set.
    capacity: usize,
}

impl CertifierCapacity {
    /// For an elastic net that has a penalty at first.
    pub(crate) fn for_projection(shape: [usize; 2]) -> Self {
        Self { shape, capacity: 0 }
    }

    /// With an active set too. Its Q takes at most 2²² numbers, or up to 32 columns if they are
    /// no more than the matrix's own `entries`.
    pub(crate) fn for_active_set([rows, columns]: [usize; 2], entries: usize) -> Self {
        let affordable = ((1 << 22) / rows.max(1)).max((entries / rows.max(1)).min(32));
        Self { shape: [rows, columns], capacity: rows.min(columns).min(affordable).min(1024) }
    }
}

/// The vectors that the two searches share.
struct Scratch<'s> {
    theta: &'s mut [f64],
    /// Aᵀθ.
    correlations: &'s mut [f64],
    /// Whether a column is in the passive set, on which ⟨aⱼ, θ⟩ must be zero.
    is_passive: &'s mut [u8],
    scratch_m: &'s mut [f64],
    scratch_n: &'s mut [f64],
}

/// How a step of a search ended.
enum Search {
    Running,
    Failed,
    /// With a lower bound on the minimum.
    Proved(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The method is running.
    Idle,
    Projecting,
    Pivoting,
    /// Nothing can improve x or the bound.
    Finished,
}

pub(super) struct Certifier<'a> {
    projection: Projection<'a>,
    active_set: ActiveSet<'a>,
    is_passive: &'a mut [u8],
    scratch_m: &'a mut [f64],
    scratch_n: &'a mut [f64],
    phase: Phase,
    /// The best lower bound on the minimum so far.
    bound: f64,
    /// Of x, unless the phase is idle.
    measurement: Measurement,
    /// The [`error_ratio`] of the estimate at which to search.
    search_ratio: f64,
    /// Whether the method can go on after the search.
    is_improving: bool,
    /// Whether the active set has a workspace, and has yet to be tried.
    may_pivot: bool,
    products_at_start: u64,
}

/// The larger of the gap and the residual, each over its threshold.
fn error_ratio(fit: &Fit<'_, '_>, measurement: &Measurement) -> f64 {
    let of_gap = if measurement.gap == 0.0 {
        0.0
    } else {
        measurement.gap / measurement.threshold(fit.target_tolerance())
    };
    of_gap.max(measurement.residual / fit.target_tolerance())
}

impl<'a> Certifier<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, sizes: CertifierCapacity) -> Self {
        let [rows, columns] = sizes.shape;
        Self {
            projection: Projection::carve(arena, columns),
            active_set: ActiveSet::carve(arena, rows, sizes.capacity),
            is_passive: arena.take(columns),
            scratch_m: arena.take(rows),
            scratch_n: arena.take(columns),
            phase: Phase::Idle,
            bound: 0.0,
            measurement: Measurement::default(),
            search_ratio: 1.0,
            is_improving: true,
            may_pivot: false,
            products_at_start: 0,
        }
    }

    /// A penalised fit keeps the bound, since it may be a stage of one without a penalty.
    pub(super) fn restart(&mut self, fit: &Fit<'_, '_>) {
        self.phase = Phase::Idle;
        if fit.penalty.is_absent() {
            (self.bound, self.search_ratio, self.products_at_start) =
                (0.0, 1.0, fit.design.products);
            self.may_pivot = self.active_set.capacity() > 0;
        }
    }

    /// The measurement of x, while the method is paused.
    pub(super) fn measurement_if_paused(&self) -> Option<Measurement> {
        (self.phase != Phase::Idle).then_some(self.measurement)
    }

    /// Replaces the estimated gap by a proved one, given w = Aᵀr.
    pub(super) fn certify(
        &self,
        fit: &Fit<'_, '_>,
        estimate: Measurement,
        w: &[f64],
    ) -> Measurement {
        let gap = feasibility::proved_gap(fit, w, estimate.misfit);
        Measurement { gap: gap.min((estimate.objective - self.bound).max(0.0)), ..estimate }
    }

    /// Takes a measurement of x, and opens a search if one is due. A method that `is_overdue`
    /// is replaced by the active set, once it has cost as much as that would.
    pub(super) fn after_measurement(
        &mut self,
        fit: &Fit<'_, '_>,
        estimate: Measurement,
        w: &[f64],
        is_improving: bool,
        is_overdue: bool,
    ) -> StepOutcome {
        (self.measurement, self.is_improving) = (self.certify(fit, estimate, w), is_improving);
        if error_ratio(fit, &self.measurement) <= 1.0 || !estimate.objective.is_finite() {
            return StepOutcome::measured(self.measurement, is_improving);
        }
        let spent = fit.design.products - self.products_at_start;
        let is_slow =
            is_overdue && fit.tolerance > 0.0 && spent > self.active_set.cost_in_products(fit);
        let ratio = error_ratio(fit, &estimate);
        if ratio < self.search_ratio || ratio <= 1.0 && !is_improving {
            self.search_ratio = RETRY_FACTOR * ratio;
            let rounds = match self.can_pivot_cheaply(fit) {
                true => 20 + 2 * self.active_set.capacity() as u64,
                false => 100 + 4 * spent,
            };
            self.projection.open(fit, w, self.is_passive, &self.measurement, rounds);
            self.phase = Phase::Projecting;
        } else if self.may_pivot && (is_slow || !is_improving) {
            self.open_active_set();
        }
        self.report()
    }

    /// Whether the active set is likely to hold the answer's support.
    fn can_pivot_cheaply(&self, fit: &Fit<'_, '_>) -> bool {
        let support = fit.x.iter().filter(|&&x| x != 0.0).count();
        self.may_pivot && support.min(fit.b.len()) <= self.active_set.capacity()
    }

    fn open_active_set(&mut self) {
        self.active_set.open();
        (self.phase, self.may_pivot) = (Phase::Pivoting, false);
    }

    fn report(&self) -> StepOutcome {
        let can_continue = match self.phase {
            Phase::Idle => self.is_improving,
            Phase::Projecting | Phase::Pivoting => true,
            Phase::Finished => false,
        };
        StepOutcome::measured(self.measurement, can_continue)
    }

    /// A step of the search. `r` and `w` are those of x, or as the last step left them.
    pub(super) fn step(
        &mut self,
        fit: &mut Fit<'_, '_>,
        method: &mut impl PrimalMethod,
        r: &mut [f64],
        w: &mut [f64],
    ) -> StepOutcome {
        let Self { is_passive, scratch_m, scratch_n, .. } = self;
        let mut scratch = Scratch { theta: r, correlations: w, is_passive, scratch_m, scratch_n };
        let search = match self.phase {
            Phase::Projecting => self.projection.step(fit, method, &mut scratch),
            Phase::Pivoting => self.active_set.step(fit, &mut scratch),
            Phase::Idle | Phase::Finished => Search::Running,
        };
        match search {
            Search::Running => {}
            Search::Proved(bound) if self.phase == Phase::Pivoting => self.finish(fit, bound),
            Search::Proved(bound) => {
                self.bound = self.bound.max(bound);
                self.measurement.gap = (self.measurement.objective - self.bound).max(0.0);
                self.close_search(fit);
            }
            Search::Failed => self.close_search(fit),
        }
        self.report()
    }

    fn close_search(&mut self, fit: &Fit<'_, '_>) {
        let should_pivot = self.can_pivot_cheaply(fit) || self.may_pivot && !self.is_improving;
        self.phase = Phase::Idle;
        if should_pivot && error_ratio(fit, &self.measurement) > 1.0 {
            self.open_active_set();
        }
    }

    /// Takes the active set's minimiser, unless the method's x is better.
    fn finish(&mut self, fit: &mut Fit<'_, '_>, bound: f64) {
        fit.design.accurate_residual(fit.x, fit.b, self.scratch_m);
        let mut misfit = 0.5 * dot(fit.design.cpu, self.scratch_m, self.scratch_m);
        if self.active_set.misfit <= misfit {
            fit.x.copy_from_slice(self.scratch_n);
            misfit = self.active_set.misfit;
        }
        self.bound = self.bound.max(bound);
        self.measurement = Measurement::penalised(fit, misfit, 0.0, (misfit - self.bound).max(0.0));
        self.phase = Phase::Finished;
    }
}
