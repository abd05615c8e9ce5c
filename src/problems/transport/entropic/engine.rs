//! The main loop of every scaling method. Each step is one pass over the cost or over the kernel.

use super::controller::{Controller, Next, Outcome, Remedy};
use super::dual::{Dual, Refining};
use super::schedule::Schedule;
use crate::problems::transport::problem::cost::Cost;
use crate::problems::transport::tuning::light::TRANSFORMS_PER_STAGE;
use crate::solver::Run;

/// The pass that the next step takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Build,
    Sweep,
    Transform,
    /// On groups of 2ⁿ columns.
    Hessian(u32),
    Check,
}

pub(crate) struct Engine {
    phase: Phase,
    controller: Controller,
    transforms_left: u8,
}

impl Engine {
    /// The first half of a step, which reads the rows.
    pub(crate) fn pass(&mut self, dual: &mut impl Dual, cost: &Cost<'_>, tolerance: f64) {
        // A new tolerance may need a deeper kernel.
        if !self.controller.is_built_for(tolerance) && self.phase != Phase::Build {
            self.phase = Phase::Build;
            self.forget_progress(dual);
        }
        match self.phase {
            Phase::Build => dual.build(cost, self.controller.start_build(tolerance), tolerance),
            Phase::Sweep => dual.sweep(cost, self.controller.monitor.precision),
            Phase::Transform => dual.c_transform(cost),
            Phase::Hessian(level) => dual.assemble_hessian(cost, level),
            Phase::Check => dual.measure(cost),
        }
    }

    /// The second half, which is the same on every shard. A sweep comes next unless it says otherwise.
    pub(crate) fn conclude(&mut self, dual: &mut impl Dual, run: &mut Run) -> Outcome {
        match core::mem::replace(&mut self.phase, Phase::Sweep) {
            Phase::Build => Outcome::Continue,
            Phase::Sweep => self.after_sweep(dual, run),
            Phase::Transform => {
                dual.fill_columns();
                (self.phase, self.transforms_left) = (Phase::Build, self.transforms_left - 1);
                Outcome::Continue
            }
            Phase::Hessian(_) => {
                dual.ascend_with_hessian();
                self.after_move(dual)
            }
            Phase::Check => self.after_check(dual, run),
        }
    }

    /// One iteration: estimate, and then certify, lower γ or ascend.
    fn after_sweep(&mut self, dual: &mut impl Dual, run: &mut Run) -> Outcome {
        let may_transform = self.transforms_left > 0 && !self.controller.has_moved();
        run.progress.evaluations += 1;
        if let Some((estimate, refining)) = dual.refine(may_transform) {
            estimate.report(run, false);
            return self.after_refining(dual, refining);
        }
        let (last_residual, precision) =
            (self.controller.monitor.residual, self.controller.monitor.precision);
        let estimate = dual.estimate(precision, last_residual, run.tolerance);
        estimate.report(run, false);
        if !estimate.residual.is_finite() {
            return Outcome::Stalled;
        }
        let (next, mut outcome) = self.controller.after_sweep(&estimate, run.tolerance);
        match next {
            _ if may_transform && dual.is_underfilled() => self.phase = Phase::Transform,
            Next::Check => self.phase = Phase::Check,
            Next::Stage => {
                dual.finish_stage(self.controller.schedule.decrease(), run.tolerance);
                self.start_stage(dual);
            }
            Next::Ascend => match dual.ascend(last_residual) {
                Some(level) => self.phase = Phase::Hessian(level),
                None => outcome = self.after_move(dual).or(outcome),
            },
        }
        outcome
    }

    fn after_move(&mut self, dual: &mut impl Dual) -> Outcome {
        let movement = dual.movement();
        let (remedy, outcome) = match dual.is_refining() {
            true => (self.controller.after_refining_move(movement), Outcome::Continue),
            false => self.controller.after_move(movement),
        };
        self.apply(dual, remedy);
        outcome
    }

    fn after_refining(&mut self, dual: &mut impl Dual, refining: Refining) -> Outcome {
        match refining {
            Refining::Ended => self.phase = Phase::Check,
            Refining::Underfilled => self.phase = Phase::Transform,
            Refining::Hessian(level) => self.phase = Phase::Hessian(level),
            Refining::Moved { suspects_infeasible } => {
                self.after_move(dual);
                if suspects_infeasible {
                    return Outcome::SuspectedInfeasible;
                }
            }
        }
        Outcome::Continue
    }

    fn after_check(&mut self, dual: &mut impl Dual, run: &mut Run) -> Outcome {
        let exact = dual.certify();
        run.progress.evaluations += 1;
        exact.report(run, true);
        dual.forget_step();
        let refinement_stalled = dual.end_refinement();
        if refinement_stalled.is_none() && dual.start_refinement(run.tolerance) {
            (self.phase, self.transforms_left) = (Phase::Build, TRANSFORMS_PER_STAGE);
            return Outcome::Continue;
        }
        if run.is_converged() {
            return Outcome::Converged;
        }
        let (remedy, outcome) = match refinement_stalled {
            Some(true) if dual.undo_refinement(run.tolerance) => {
                run.progress.certified = false;
                (Some(Remedy::Build), Outcome::Continue)
            }
            Some(true) => (None, Outcome::Stalled),
            _ => self.controller.after_check(&exact, run.tolerance),
        };
        self.apply(dual, remedy);
        outcome
    }

    fn apply(&mut self, dual: &mut impl Dual, remedy: Option<Remedy>) {
        match remedy {
            None => {}
            Some(Remedy::Correct) => dual.correct_defects(),
            Some(Remedy::Build) => self.phase = Phase::Build,
            Some(Remedy::NewStage) => self.start_stage(dual),
        }
    }

    /// Without `scales_reg` it keeps to the target γ, as the plain methods do.
    pub(crate) fn new(scales_reg: bool) -> Self {
        Self { phase: Phase::Build, controller: Controller::new(scales_reg), transforms_left: 0 }
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    pub(super) fn set_stage_residual(&mut self, residual: f64) {
        self.controller.schedule.stage_residual = residual;
    }

    /// Whether the last pass left anything for shards to join.
    pub(crate) fn needs_reduction(&self) -> bool {
        self.phase != Phase::Build
    }

    /// The schedule that this engine takes when it is offered one.
    pub(crate) fn accept(&self, schedule: Schedule) -> Schedule {
        if self.controller.scales_reg { schedule } else { schedule.last_stage() }
    }

    /// Starts on a schedule from the dual's current potentials.
    pub(crate) fn start(&mut self, dual: &mut impl Dual, schedule: Schedule) {
        self.controller.schedule = schedule;
        self.start_stage(dual);
    }

    /// Goes on with the same kernel after a small change of the problem.
    pub(crate) fn resume(&mut self, dual: &mut impl Dual) {
        if self.phase != Phase::Build {
            self.phase = Phase::Sweep;
        }
        self.controller.schedule.forget_distance();
        self.forget_progress(dual);
    }

    fn start_stage(&mut self, dual: &mut impl Dual) {
        dual.start_stage(self.controller.schedule.reg);
        (self.phase, self.transforms_left) = (Phase::Build, TRANSFORMS_PER_STAGE);
        self.forget_progress(dual);
    }

    fn forget_progress(&mut self, dual: &mut impl Dual) {
        self.controller.forget_progress();
        dual.forget_step();
        if dual.reset_refinement() {
            self.phase = Phase::Build;
        }
    }
}
