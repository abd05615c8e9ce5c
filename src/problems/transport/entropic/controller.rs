//! Decides when to build the kernel, when to certify, and when to lower or raise γ.

use super::dual::Movement;
use super::monitor::Monitor;
use super::schedule::Schedule;
use crate::problems::transport::model::Optimality;
use crate::problems::transport::tuning::kernel::{
    DEPTH, DEPTH_RANGE, MOST_DRIFT, SAFE_DRIFT, SWEEPS_PER_BUILD,
};

/// A residual below this may be rounding, which no γ removes.
const ROUNDING: f64 = 1e-12;

/// What a step leaves its owner to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Continue,
    /// Progress is slow enough to look for a proof that there is no plan.
    SuspectedInfeasible,
    Converged,
    Stalled,
}

impl Outcome {
    /// This outcome, or the other if this is only to continue.
    pub(super) fn or(self, other: Self) -> Self {
        if self == Self::Continue { other } else { self }
    }
}

/// What follows a sweep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Next {
    /// An exact pass.
    Check,
    /// The next smaller γ.
    Stage,
    Ascend,
}

/// What the kernel needs before the next sweep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Remedy {
    /// Defect correction by the exact pass.
    Correct,
    /// A build at the current potentials.
    Build,
    /// A new stage, as γ has been raised.
    NewStage,
}

pub(super) struct Controller {
    pub(super) schedule: Schedule,
    pub(super) monitor: Monitor,
    pub(super) scales_reg: bool,
    /// The tolerance of the last build, and the work since.
    built_for: f64,
    work: f64,
}

impl Controller {
    pub(super) fn new(scales_reg: bool) -> Self {
        let (schedule, monitor) = (Schedule::new(1.0, 1.0), Monitor::START);
        Self { schedule, monitor, scales_reg, built_for: 0.0, work: 0.0 }
    }

    pub(super) fn forget_progress(&mut self) {
        self.monitor = Monitor::START;
    }

    pub(super) fn is_built_for(&self, tolerance: f64) -> bool {
        tolerance == self.built_for
    }

    /// Whether the potentials have moved since the last build.
    pub(super) fn has_moved(&self) -> bool {
        self.work > 0.0
    }

    /// Notes a build, and returns −ln of its truncation threshold.
    pub(super) fn start_build(&mut self, tolerance: f64) -> f64 {
        (self.built_for, self.work) = (tolerance, 0.0);
        self.monitor.forget_correction();
        let accuracy =
            if self.schedule.is_last_stage() { tolerance } else { self.schedule.stage_residual };
        (DEPTH - libm::log(accuracy)).max(DEPTH_RANGE.0).min(DEPTH_RANGE.1)
    }

    pub(super) fn after_sweep(&mut self, estimate: &Optimality, tolerance: f64) -> (Next, Outcome) {
        let is_plateau = self.monitor.record_sweep(estimate.residual);
        let is_last = self.schedule.is_last_stage();
        let gives_up = is_plateau && !self.schedule.is_still_moving();
        let next = if is_last && (is_plateau || self.monitor.wants_check(estimate, tolerance)) {
            Next::Check
        } else if !is_last && (gives_up || estimate.residual <= self.schedule.stage_residual) {
            Next::Stage
        } else {
            Next::Ascend
        };
        (next, if is_plateau { Outcome::SuspectedInfeasible } else { Outcome::Continue })
    }

    /// Orders a build when the offsets have drifted, though not so often that builds cost more than
    /// sweeps, and raises γ when they keep drifting.
    pub(super) fn after_move(&mut self, movement: Movement) -> (Option<Remedy>, Outcome) {
        self.work += movement.sweep_work;
        let (drift, residual) = (movement.drift, self.monitor.residual);
        let is_paid_for =
            movement.build_work.is_some_and(|build| self.work >= SWEEPS_PER_BUILD * build);
        if drift <= if is_paid_for { SAFE_DRIFT } else { MOST_DRIFT } {
            (None, Outcome::Continue)
        } else if !self.schedule.has_far_to_go(drift, residual) {
            (Some(Remedy::Build), Outcome::Continue)
        } else if self.scales_reg && self.schedule.increase(residual) {
            (Some(Remedy::NewStage), Outcome::SuspectedInfeasible)
        } else {
            (Some(Remedy::Build), Outcome::SuspectedInfeasible)
        }
    }

    /// The same during a refinement, which needs every entry that matters and keeps its γ.
    pub(super) fn after_refining_move(&mut self, movement: Movement) -> Option<Remedy> {
        self.work += movement.sweep_work;
        if movement.drift <= SAFE_DRIFT { None } else { Some(Remedy::Build) }
    }

    /// After an exact pass that fell short of the tolerance.
    pub(super) fn after_check(
        &mut self,
        exact: &Optimality,
        tolerance: f64,
    ) -> (Option<Remedy>, Outcome) {
        let error = exact.residual.max(self.monitor.residual);
        if self.monitor.record_check(exact) && tolerance > 0.0 {
            // A stall above rounding means slowly moving potentials, so raise γ.
            if error > ROUNDING && self.scales_reg && self.schedule.increase(error) {
                return (Some(Remedy::NewStage), Outcome::SuspectedInfeasible);
            }
            return (None, Outcome::Stalled);
        }
        self.monitor.note_correction(error);
        (Some(Remedy::Correct), Outcome::Continue)
    }
}
