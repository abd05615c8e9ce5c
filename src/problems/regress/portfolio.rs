//! A portfolio of a primal and a dual method, which take turns. Each keeps its own iterate.
//!
//! With a small penalty the dual is easy if the data can be fitted, and the primal is easy if
//! they cannot or if few variables are needed. The likelier side starts, and most solves end in its
//! first turn. After that the side with the smaller gap gets the longer turns, and its point is
//! the one handed back.

use crate::methods::squares::dual::driver::DualDriver;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::methods::squares::primal::driver::PrimalDriver;
use crate::methods::squares::primal::method::PrimalMethod;
use crate::workspace::Arena;
use crate::{Method, Status};

/// The matrix products in the first turn. Each round is twice as long as the last.
const FIRST_TURN: u64 = 300;

const PRIMAL: usize = 0;
const DUAL: usize = 1;

pub(crate) struct Portfolio<'a, M> {
    primal: PrimalDriver<'a, M>,
    dual: Option<DualDriver<'a>>,
    /// The x of the side with the larger gap.
    other_x: &'a mut [f64],
    /// The side whose turn it is, and the side whose x is the fit's.
    running: usize,
    leader: usize,
    /// The last measurement of each side that has started.
    measurement: [Option<Measurement>; 2],
    has_stalled: [bool; 2],
    turns: u32,
    /// The count of products at which the turn ends.
    turn_end: u64,
}

impl<'a, M: PrimalMethod> Portfolio<'a, M> {
    pub(crate) fn carve(
        primal: PrimalDriver<'a, M>,
        dual: Option<DualDriver<'a>>,
        arena: &mut Arena<'a>,
        columns: usize,
    ) -> Self {
        Self {
            other_x: arena.take(if dual.is_some() { columns } else { 0 }),
            primal,
            dual,
            running: PRIMAL,
            leader: PRIMAL,
            measurement: [None; 2],
            has_stalled: [false; 2],
            turns: 0,
            turn_end: 0,
        }
    }

    /// Runs `work` on one side, with that side's x.
    fn with_side<T>(
        &mut self,
        side: usize,
        fit: &mut Fit<'_, '_>,
        work: impl FnOnce(&mut dyn Fitter, &mut Fit<'_, '_>) -> T,
    ) -> T {
        let mut side_fit = fit.with_penalty(fit.penalty);
        if side != self.leader {
            side_fit.x = self.other_x;
        }
        match &mut self.dual {
            Some(dual) if side == DUAL => work(dual, &mut side_fit),
            _ => work(&mut self.primal, &mut side_fit),
        }
    }

    /// Starts the second side, from the first's x if that is near the answer.
    fn start_second(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let is_near = self.measurement[self.leader].is_some_and(|at| at.gap < 0.5 * at.objective);
        let start = if is_near { Start::Given } else { Start::Cold };
        self.other_x.copy_from_slice(fit.x);
        StepOutcome::measured(
            self.with_side(self.running, fit, |side, fit| side.restart(fit, start)),
            true,
        )
    }

    fn update_leader(&mut self, fit: &mut Fit<'_, '_>) {
        let gap = |side: usize| {
            self.measurement[side].map_or(f64::INFINITY, |at| at.gap.min(f64::INFINITY))
        };
        if gap(1 - self.leader) < gap(self.leader) {
            fit.x.swap_with_slice(self.other_x);
            self.leader = 1 - self.leader;
        }
    }
}

impl<M: PrimalMethod> Fitter for Portfolio<'_, M> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, mut start: Start) -> Measurement {
        let has_dual = self.dual.is_some() && fit.penalty.strength() > 0.0;
        // With a prior of zero, λ₁ leaves most variables at zero.
        let is_sparse = fit.penalty.l1 > 0.0 && fit.penalty.prior.iter().all(|&p| p == 0.0);
        let keeps_side = start == Start::Current && self.turns > 0;
        let is_dual = has_dual && if keeps_side { self.leader == DUAL } else { !is_sparse };
        let side = if is_dual { DUAL } else { PRIMAL };
        if start == Start::Current && side != self.leader {
            start = Start::Given;
        }
        (self.running, self.leader, self.turns) = (side, side, keeps_side.into());
        (self.measurement, self.has_stalled) = ([None; 2], [false, !has_dual]);
        self.turn_end = fit.design.products + FIRST_TURN;
        let measurement = self.with_side(side, fit, |side, fit| side.restart(fit, start));
        *self.measurement[side].insert(measurement)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let (side, other) = (self.running, 1 - self.running);
        let outcome = match self.measurement[side] {
            Some(_) => self.with_side(side, fit, |side, fit| side.step(fit)),
            None => self.start_second(fit),
        };
        if outcome.measurement.is_none() {
            return StepOutcome {
                measurement: self.measurement[other].filter(|_| self.leader == other),
                ..outcome
            };
        }
        (self.measurement[side], self.has_stalled[side]) =
            (outcome.measurement, outcome.status != Status::Running);
        self.update_leader(fit);
        if !self.has_stalled[other]
            && (self.has_stalled[side] || fit.design.products >= self.turn_end)
        {
            (self.running, self.turns) = (other, self.turns + 1);
            let length = FIRST_TURN << (self.turns / 2).min(40);
            self.turn_end =
                fit.design.products + if other == self.leader { length } else { length / 3 };
        }
        StepOutcome::measured(
            self.measurement[self.leader].unwrap_or_default(),
            self.has_stalled != [true; 2],
        )
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        self.with_side(self.leader, fit, |side, fit| side.measure(fit))
    }

    fn active_method(&self) -> Option<Method> {
        let dual = self.dual.as_ref().filter(|_| self.leader == DUAL)?;
        dual.active_method().or(Some(Method::Lbfgs))
    }
}
