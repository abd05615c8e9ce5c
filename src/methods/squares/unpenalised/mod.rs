//! The certificate of least squares without a penalty.
//!
//! A dual point θ needs Aᵀθ = 0, or Aᵀθ ≥ 0 on x ≥ 0, and then the gap of x is
//! ½‖r − θ‖² + ⟨x, Aᵀθ⟩. The residual r is seldom such a point, and being near one proves
//! nothing: a slope w along a direction of curvature σ² hides a gain of w²/2σ². So the slopes only
//! tell when to look for θ. The method rests during that search.
//!
//! | file | its job |
//! |---|---|
//! | `slopes` | what Aᵀr suggests, and what it proves |
//! | `projection` | θ from r, by conjugate gradients |
//! | `active_set` | the exact minimum, where that fails |
//! | `basis` | the QR factors of the active set |

mod active_set;
mod basis;
mod projection;
mod slopes;

pub(super) use slopes::estimate;

use super::fit::{Figures, Fit, Stepped};
use super::primal::PrimalMethod;
use crate::kernels::vector::dot;
use crate::workspace::Arena;
use active_set::ActiveSet;
use projection::Projection;

/// After a search in vain, the estimate must fall to this share before the next.
const RETRY: f64 = 0.01;

/// The sizes that the search takes room for.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProofRoom {
    /// That of A, or zeros for a model that cannot lose its penalty.
    shape: [usize; 2],
    /// The most columns of the active set.
    capacity: usize,
}

impl ProofRoom {
    /// For a net that has a penalty at first.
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
    slopes: &'s mut [f64],
    /// Whether a column's slope is to be zero.
    is_held: &'s mut [u8],
    tall: &'s mut [f64],
    wide: &'s mut [f64],
}

/// How a step of a search ended.
enum Search {
    GoesOn,
    Failed,
    /// With a lower bound on the minimum.
    Proved(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The method is at work.
    Idle,
    Projecting,
    Pivoting,
    /// Nothing can better x or the bound.
    Finished,
}

pub(super) struct Proof<'a> {
    projection: Projection<'a>,
    active_set: ActiveSet<'a>,
    is_held: &'a mut [u8],
    tall: &'a mut [f64],
    wide: &'a mut [f64],
    phase: Phase,
    /// The best lower bound on the minimum so far.
    bound: f64,
    /// Those of x, unless the phase is idle.
    figures: Figures,
    /// The [`distance`] of the estimate at which to search.
    due: f64,
    /// Whether the method can go on after the search.
    has_hope: bool,
    /// Whether the active set has room, and has yet to be tried.
    may_pivot: bool,
    products_at_start: u64,
}

/// How many times too large the figures are for the tolerance.
fn distance(fit: &Fit<'_, '_>, figures: &Figures) -> f64 {
    let of_gap = if figures.gap == 0.0 { 0.0 } else { figures.gap / figures.threshold(fit.aim()) };
    of_gap.max(figures.residual / fit.aim())
}

impl<'a> Proof<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, room: ProofRoom) -> Self {
        let [rows, columns] = room.shape;
        Self {
            projection: Projection::carve(arena, columns),
            active_set: ActiveSet::carve(arena, rows, room.capacity),
            is_held: arena.take(columns),
            tall: arena.take(rows),
            wide: arena.take(columns),
            phase: Phase::Idle,
            bound: 0.0,
            figures: Figures::default(),
            due: 1.0,
            has_hope: true,
            may_pivot: false,
            products_at_start: 0,
        }
    }

    /// A penalised fit leaves the rest alone, since it may be a stage of one without a penalty.
    pub(super) fn restart(&mut self, fit: &Fit<'_, '_>) {
        self.phase = Phase::Idle;
        if fit.penalty.is_absent() {
            (self.bound, self.due, self.products_at_start) = (0.0, 1.0, fit.design.products);
            self.may_pivot = self.active_set.capacity() > 0;
        }
    }

    /// The figures of x, if the method is at rest.
    pub(super) fn in_charge(&self) -> Option<Figures> {
        (self.phase != Phase::Idle).then_some(self.figures)
    }

    /// Replaces the estimated gap by a proved one, given w = Aᵀr.
    pub(super) fn certify(&self, fit: &Fit<'_, '_>, estimate: Figures, w: &[f64]) -> Figures {
        let gap = slopes::proved_gap(fit, w, estimate.misfit);
        Figures { gap: gap.min((estimate.objective - self.bound).max(0.0)), ..estimate }
    }

    /// Takes a measurement of x, and opens a search if one is due. A method that `is_overdue`
    /// gives way to the active set, once it has cost as much.
    pub(super) fn review(
        &mut self,
        fit: &Fit<'_, '_>,
        estimate: Figures,
        w: &[f64],
        has_hope: bool,
        is_overdue: bool,
    ) -> Stepped {
        (self.figures, self.has_hope) = (self.certify(fit, estimate, w), has_hope);
        if distance(fit, &self.figures) <= 1.0 || !estimate.objective.is_finite() {
            return Stepped::measured(self.figures, has_hope);
        }
        let spent = fit.design.products - self.products_at_start;
        let is_slow = is_overdue && fit.tolerance > 0.0 && spent > self.active_set.price(fit);
        let near = distance(fit, &estimate);
        if near < self.due || near <= 1.0 && !has_hope {
            self.due = RETRY * near;
            let rounds = match self.can_pivot_cheaply(fit) {
                true => 20 + 2 * self.active_set.capacity() as u64,
                false => 100 + 4 * spent,
            };
            self.projection.open(fit, w, self.is_held, &self.figures, rounds);
            self.phase = Phase::Projecting;
        } else if self.may_pivot && (is_slow || !has_hope) {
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

    fn report(&self) -> Stepped {
        let goes_on = match self.phase {
            Phase::Idle => self.has_hope,
            Phase::Projecting | Phase::Pivoting => true,
            Phase::Finished => false,
        };
        Stepped::measured(self.figures, goes_on)
    }

    /// A step of the search. `r` and `w` are as they were reviewed, or as the last step left them.
    pub(super) fn step(
        &mut self,
        fit: &mut Fit<'_, '_>,
        method: &mut impl PrimalMethod,
        r: &mut [f64],
        w: &mut [f64],
    ) -> Stepped {
        let Self { is_held, tall, wide, .. } = self;
        let mut scratch = Scratch { theta: r, slopes: w, is_held, tall, wide };
        let search = match self.phase {
            Phase::Projecting => self.projection.step(fit, method, &mut scratch),
            Phase::Pivoting => self.active_set.step(fit, &mut scratch),
            Phase::Idle | Phase::Finished => Search::GoesOn,
        };
        match search {
            Search::GoesOn => {}
            Search::Proved(bound) if self.phase == Phase::Pivoting => self.finish(fit, bound),
            Search::Proved(bound) => {
                self.bound = self.bound.max(bound);
                self.figures.gap = (self.figures.objective - self.bound).max(0.0);
                self.close_search(fit);
            }
            Search::Failed => self.close_search(fit),
        }
        self.report()
    }

    fn close_search(&mut self, fit: &Fit<'_, '_>) {
        let is_called_for = self.can_pivot_cheaply(fit) || self.may_pivot && !self.has_hope;
        self.phase = Phase::Idle;
        if is_called_for && distance(fit, &self.figures) > 1.0 {
            self.open_active_set();
        }
    }

    /// Takes the active set's minimiser, unless the method's x is better.
    fn finish(&mut self, fit: &mut Fit<'_, '_>, bound: f64) {
        fit.design.accurate_residual(fit.x, fit.b, self.tall);
        let mut misfit = 0.5 * dot(fit.design.cpu, self.tall, self.tall);
        if self.active_set.misfit <= misfit {
            fit.x.copy_from_slice(self.wide);
            misfit = self.active_set.misfit;
        }
        self.bound = self.bound.max(bound);
        self.figures = Figures::penalised(fit, misfit, 0.0, (misfit - self.bound).max(0.0));
        self.phase = Phase::Finished;
    }
}
