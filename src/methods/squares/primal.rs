//! Drives a method that moves x itself, and certifies x by its duality gap.

use super::fit::{Figures, Fit, Fitter, Start, Stepped, Watch};
use super::penalty::Penalty;
use super::unpenalised::{Proof, ProofRoom, estimate};
use crate::kernels::vector::dot;
use crate::workspace::Arena;

/// What is known of x after it has been measured.
pub(crate) struct Review<'r> {
    pub(super) figures: Figures,
    pub(super) r: &'r [f64],
    /// Aᵀr, if the penalty is the net.
    pub(super) w: &'r [f64],
}

pub(crate) trait PrimalMethod {
    /// The steps from one measurement to the next.
    const PERIOD: u64 = 5;
    /// The steps without any gain after which the method has stalled.
    const PATIENCE: u64 = 1000;

    /// Starts from x.
    fn restart(&mut self, fit: &mut Fit<'_, '_>, review: &Review<'_>);

    /// Moves x. Returns false if it cannot.
    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool;

    /// Sees each regular measurement after the first.
    fn review(&mut self, _fit: &mut Fit<'_, '_>, _review: &Review<'_>) {}

    // A method that knows some of AᵀA overrides these two, to speed up the search for a dual point.

    /// Prepares a matrix M that is near AᵀA on the columns that are marked.
    fn factor(&mut self, _fit: &Fit<'_, '_>, _is_marked: &[u8]) {}

    /// Writes M⁻¹w for as many of those columns as M covers.
    fn precondition(&mut self, _fit: &Fit<'_, '_>, _w: &[f64], _out: &mut [f64]) {}

    // A method that takes the entropy overrides these two, so that the others do not link it.

    fn clip(penalty: &Penalty<'_>, x: &mut [f64]) {
        penalty.clip(x);
    }

    /// g(x) and the gap.
    fn gap(penalty: &Penalty<'_>, x: &[f64], w: &mut [f64], misfit: f64) -> [f64; 2] {
        penalty.net_gap(x, w, misfit)
    }
}

pub(crate) struct Primal<'a, M> {
    method: M,
    r: &'a mut [f64],
    w: &'a mut [f64],
    watch: Watch,
    proof: Proof<'a>,
}

impl<'a, M: PrimalMethod> Primal<'a, M> {
    pub(crate) fn carve(
        method: M,
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        room: ProofRoom,
    ) -> Self {
        let (r, w) = (arena.take(rows), arena.take(columns));
        Self { method, r, w, watch: Watch::START, proof: Proof::carve(arena, room) }
    }

    /// Forms r and w. Without a penalty, the gap that this returns is only an estimate.
    pub(super) fn evaluate(&mut self, fit: &mut Fit<'_, '_>) -> Figures {
        fit.design.residual(fit.x, fit.b, self.r);
        fit.design.transposed(self.r, self.w);
        let misfit = 0.5 * dot(fit.design.cpu, self.r, self.r);
        if fit.penalty.is_absent() {
            return estimate(fit, self.w, misfit);
        }
        let [penalty, gap] = M::gap(&fit.penalty, fit.x, self.w, misfit);
        Figures::penalised(fit, misfit, penalty, gap)
    }

    /// The certified form of the figures that have just been evaluated.
    fn certify(&self, fit: &Fit<'_, '_>, figures: Figures) -> Figures {
        if fit.penalty.is_absent() { self.proof.certify(fit, figures, self.w) } else { figures }
    }

    /// Ends a step with such figures. `steps` is the count so far.
    pub(super) fn conclude(
        &mut self,
        fit: &Fit<'_, '_>,
        figures: Figures,
        has_hope: bool,
        steps: u64,
    ) -> Stepped {
        if !fit.penalty.is_absent() {
            return Stepped::measured(figures, has_hope);
        }
        self.proof.review(fit, figures, self.w, has_hope, steps > M::PATIENCE)
    }

    /// Whether the steps go to the proof of the gap, and not to the method.
    pub(super) fn is_proving(&self) -> bool {
        self.proof.in_charge().is_some()
    }
}

impl<M: PrimalMethod> Fitter for Primal<'_, M> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, start: Start) -> Figures {
        fit.design.prepare();
        if start == Start::Cold {
            fit.x.copy_from_slice(fit.penalty.prior);
        }
        M::clip(&fit.penalty, fit.x);
        self.proof.restart(fit);
        let figures = self.evaluate(fit);
        self.watch = Watch::START;
        self.method.restart(fit, &Review { figures, r: self.r, w: self.w });
        self.certify(fit, figures)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> Stepped {
        if self.is_proving() {
            return self.proof.step(fit, &mut self.method, self.r, self.w);
        }
        let moved = self.method.step(fit);
        self.watch.steps += 1;
        if moved && !self.watch.steps.is_multiple_of(M::PERIOD) {
            return Stepped::MOVED;
        }
        let figures = self.evaluate(fit);
        self.method.review(fit, &Review { figures, r: self.r, w: self.w });
        let has_hope = self.watch.has_hope(&figures, figures.objective, M::PATIENCE) && moved;
        self.conclude(fit, figures, has_hope, self.watch.steps)
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Figures {
        self.proof.in_charge().unwrap_or_else(|| {
            let figures = self.evaluate(fit);
            self.certify(fit, figures)
        })
    }
}
