//! Sinkhorn's method, and the default: the same sweep, accelerated, under a cooling schedule.
//!
//! Each step is one pass over the cost or over the kernel, as its [`Phase`] says.

mod accelerator;
pub(super) mod blocks;
pub(super) mod curvature;
mod groups;
mod refinement;
pub(super) mod schedule;
pub(super) mod steering;
mod watch;

use super::certificate::Certificate;
use super::posed::{Posed, Scratch};
use super::sweep::Sweep;
use super::sweep::mismatch::Mismatch;
use super::sweep::potentials::Potentials;
use super::sweep::room::Room;
use crate::kernels::tiles::WIDTH;
use crate::kernels::vector::axpy;
use crate::shard::Parcel;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Criterion, Method, Options, Want};
use accelerator::{Accelerator, Next};
use refinement::{Refinement, Review};
use schedule::Schedule;
use steering::{MOST_DRIFT, Remedy, Steering, Turn};

pub(super) use steering::Outcome;

const FEEDS_PER_STAGE: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// Build the kernel at the current potentials.
    Build,
    /// Find the column sums, and move.
    Sweep,
    /// Raise the potentials of columns that get next to nothing.
    Feed,
    /// Renew the preconditioner with groups of 2ⁿ columns, and move.
    Renew(u32),
    /// Measure the point exactly.
    Check,
}

pub(super) struct Scaling<'a> {
    pub(super) at: Potentials<'a>,
    sweep: Sweep<'a>,
    mismatch: Mismatch<'a>,
    /// None for Sinkhorn's method.
    accelerator: Option<Accelerator<'a>>,
    phase: Phase,
    steering: Steering,
    /// Whether no sweep has followed the last build.
    is_new: bool,
    feeds: u8,
    refinement: Option<Refinement>,
    /// How the last refinement ended, and the potentials before it.
    refined: Option<Review>,
    certified: &'a mut [f64],
}

impl<'a> Scaling<'a> {
    #[cfg_attr(target_os = "none", inline(always))]
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        rows: usize,
        columns: usize,
        room: Room,
        options: &Options,
    ) -> Self {
        // Shards must all have the same graph, whatever their share of the rows.
        let cells = if options.shard.is_some() {
            usize::MAX
        } else if room.kept > 0 || room.passing > 0 {
            rows.saturating_mul(columns)
        } else {
            0
        };
        Self {
            at: Potentials::carve(arena, columns),
            sweep: Sweep::carve(arena, rows, columns, room),
            mismatch: Mismatch::carve(arena, columns),
            accelerator: (options.method == Method::Auto)
                .then(|| Accelerator::carve(arena, columns, cells)),
            phase: Phase::Build,
            steering: Steering::new(options.method == Method::Auto),
            is_new: false,
            feeds: 0,
            refinement: None,
            refined: None,
            certified: arena.take(columns),
        }
    }

    /// Starts from nothing.
    pub(super) fn start_cold(&mut self, posed: &Posed<'_>, typical_cost: f64) {
        self.at.base.fill(0.0);
        self.steering.schedule =
            Schedule::cold(posed.reg, if self.accelerator.is_some() { typical_cost } else { 0.0 });
        self.start(posed, 0.0);
    }

    /// Starts from column potentials by bin that belong to `reg`. One of −∞ is unknown.
    pub(super) fn start_warm(&mut self, posed: &Posed<'_>, potential: &[f64], reg: f64) {
        let base = &mut self.at.base[..posed.columns.live()];
        posed.columns.gather(potential, base);
        let lowest =
            base.iter().copied().filter(|known| known.is_finite()).reduce(f64::min).unwrap_or(0.0);
        base.iter_mut().filter(|known| !known.is_finite()).for_each(|unknown| *unknown = lowest);
        self.steering.schedule =
            Schedule::new(if self.accelerator.is_some() { reg } else { 0.0 }, posed.reg);
        self.start(posed, reg);
    }

    fn start(&mut self, posed: &Posed<'_>, reg: f64) {
        self.at.start(reg);
        self.sweep.kernel.reach.forget();
        self.sweep.margins.reset(posed);
        self.sweep.margins.level = 0.0;
        (self.sweep.margins.rows.log_total, self.sweep.margins.columns.log_total) = (0.0, 0.0);
        self.start_stage(posed);
    }

    /// Goes on with the same kernel and preconditioner after a change of weights.
    pub(super) fn resume(&mut self, posed: &Posed<'_>) {
        self.sweep.margins.reset(posed);
        if self.phase != Phase::Build {
            self.phase = Phase::Sweep;
            self.sweep.defects.forget();
        }
        self.steering.schedule.forget_course();
        self.forget_course();
    }

    /// Goes on towards a new tolerance, which may need a deeper kernel.
    fn aim_at(&mut self, tolerance: f64) {
        if !self.steering.is_built_for(tolerance) && self.phase != Phase::Build {
            self.phase = Phase::Build;
            self.forget_course();
        }
    }

    /// Goes on towards a smaller γ, which is now that of `posed`.
    pub(super) fn cool_to(&mut self, posed: &Posed<'_>) {
        self.steering.schedule = Schedule::new(self.at.reg, posed.reg);
        self.at.cool(posed, self.steering.schedule.cool());
        self.start_stage(posed);
    }

    fn start_stage(&mut self, posed: &Posed<'_>) {
        self.at.set_reg(posed, self.steering.schedule.reg);
        self.set_refinement(None);
        (self.phase, self.feeds) = (Phase::Build, FEEDS_PER_STAGE);
        self.accelerator.iter_mut().for_each(|accelerator| accelerator.restart(posed, self.at.reg));
        self.forget_course();
    }

    fn set_refinement(&mut self, refinement: Option<Refinement>) {
        self.sweep.is_log_domain = refinement.is_some();
        self.accelerator.iter_mut().for_each(|each| each.is_diagonal = refinement.is_some());
        self.refinement = refinement;
    }

    fn forget_course(&mut self) {
        self.set_refinement(None);
        self.refined = None;
        self.steering.forget_course();
        self.accelerator.iter_mut().for_each(Accelerator::forget_trial);
    }

    /// Gives the current potentials to `exact`, for it to measure.
    pub(super) fn hand_over(&self, posed: &Posed<'_>, exact: &mut Certificate<'_>) {
        let (at, level) = (&self.at, self.sweep.margins.level);
        if at.reg == posed.reg && at.drift(posed) <= MOST_DRIFT {
            exact.set_point(posed, level, &|rank| (at.base[rank], at.offsets[rank]));
        } else {
            exact.set_point(posed, level, &|rank| (at.carried(posed, rank, posed.reg), 0.0));
        }
        exact.least_sum = self.sweep.margins.least_sum(posed);
    }

    pub(super) fn step(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        exact: &mut Certificate<'_>,
        run: &mut Run,
    ) -> Outcome {
        self.pass(posed, scratch, exact, run.tolerance);
        self.conclude(posed, scratch, exact, run)
    }

    /// The part of a step that reads the rows.
    pub(super) fn pass(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        exact: &mut Certificate<'_>,
        tolerance: f64,
    ) {
        self.aim_at(tolerance);
        let Self { at, sweep, mismatch, .. } = self;
        match self.phase {
            Phase::Build => self.build(posed, scratch, tolerance),
            Phase::Sweep => sweep.run(posed, scratch, at, self.steering.watch.needs_precision),
            Phase::Feed => {
                let sums = core::mem::take(&mut sweep.column_sums);
                sweep.find_peaks(posed, scratch, at.reg, &|rank| {
                    mismatch.is_hungry(sums[rank], rank)
                });
                sweep.column_sums = sums;
            }
            Phase::Renew(grouping) => {
                if let Some(accelerator) = &mut self.accelerator {
                    accelerator.curvature.renew(
                        posed,
                        scratch,
                        at,
                        sweep,
                        mismatch.residual,
                        grouping,
                    );
                }
            }
            Phase::Check => {
                self.hand_over(posed, exact);
                exact.pass(posed, scratch);
            }
        }
    }

    /// How shards join what a pass has found, if they need to.
    pub(super) fn reduction(&self) -> Option<Want> {
        match self.phase {
            Phase::Build => None,
            Phase::Feed => Some(Want::Max),
            _ => Some(Want::Sum),
        }
    }

    /// What they join.
    pub(super) fn list(
        &mut self,
        posed: &Posed<'_>,
        exact: &mut Certificate<'_>,
        parcel: &mut Parcel<'_>,
    ) {
        match self.phase {
            Phase::Build => {}
            Phase::Sweep => self.sweep.list(posed, parcel),
            Phase::Feed => parcel.slice(&mut self.sweep.peaks[..posed.columns.live()]),
            Phase::Renew(_) => self
                .accelerator
                .iter_mut()
                .for_each(|accelerator| accelerator.curvature.list(posed, parcel)),
            Phase::Check => exact.list(posed, parcel),
        }
    }

    /// The rest of the step, which is the same on every shard.
    pub(super) fn conclude(
        &mut self,
        posed: &Posed<'_>,
        scratch: &mut Scratch<'_>,
        exact: &mut Certificate<'_>,
        run: &mut Run,
    ) -> Outcome {
        let Self { at, sweep, mismatch, accelerator, .. } = self;
        match core::mem::replace(&mut self.phase, Phase::Sweep) {
            Phase::Build => Outcome::Continue,
            Phase::Sweep if self.refinement.is_some() => self.refine(posed, run),
            Phase::Sweep => self.take_sweep(posed, run),
            Phase::Feed => {
                mismatch.feed(posed, at, sweep);
                accelerator.iter_mut().for_each(|accelerator| accelerator.restart(posed, at.reg));
                (self.phase, self.feeds) = (Phase::Build, self.feeds - 1);
                Outcome::Continue
            }
            Phase::Renew(_) => {
                accelerator
                    .iter_mut()
                    .for_each(|accelerator| accelerator.step_anew(posed, at, sweep, mismatch));
                self.keep_kernel_fresh(posed)
            }
            Phase::Check => {
                exact.conclude(posed, scratch);
                self.judge(posed, exact, run)
            }
        }
    }

    fn build(&mut self, posed: &Posed<'_>, scratch: &mut Scratch<'_>, tolerance: f64) {
        let depth = self.steering.start_build(tolerance);
        self.at.set_reg(posed, self.at.reg);
        let (depth, floor) = match self.refinement {
            Some(_) => (depth + 10.0, self.sweep.margins.least_sum(posed)),
            None => (depth, negligible(posed, tolerance)),
        };
        self.sweep.build(posed, scratch, &self.at, depth, floor);
        self.is_new = true;
    }

    fn take_sweep(&mut self, posed: &Posed<'_>, run: &mut Run) -> Outcome {
        let (negligible, before) = (negligible(posed, run.tolerance), self.steering.watch.residual);
        let floor = self
            .accelerator
            .as_ref()
            .map_or(negligible, |_| negligible.max(Accelerator::floor(posed, before)));
        if let Some(accelerator) =
            self.accelerator.as_mut().filter(|_| core::mem::take(&mut self.is_new))
        {
            accelerator.take_kernel(self.sweep.tiles(posed));
        }
        self.sweep.defects.correct(posed.cpu, &mut self.sweep.column_sums[..posed.columns.live()]);
        let estimate = self.mismatch.find(
            posed,
            &self.at,
            &mut self.sweep,
            floor,
            self.steering.watch.needs_precision,
        );
        let Some((turn, doubts)) = self.steering.after_sweep(&estimate, run) else {
            return Outcome::Stalled;
        };
        let may_feed = self.steering.is_at_build() && self.feeds > 0;
        let mut outcome = Outcome::Continue;
        if may_feed && Mismatch::starves(posed, &self.sweep, floor) {
            self.phase = Phase::Feed;
        } else if turn == Turn::Check {
            self.phase = Phase::Check;
        } else if turn == Turn::Cool {
            // Cooling would magnify any excess in a light column, so Sinkhorn's step comes first.
            self.mismatch.find(posed, &self.at, &mut self.sweep, negligible, false);
            self.take_plain_step(posed);
            self.at.cool(posed, self.steering.schedule.cool());
            self.start_stage(posed);
        } else {
            outcome = self.advance(posed, before);
        }
        if doubts { Outcome::Doubt } else { outcome }
    }

    fn refine(&mut self, posed: &Posed<'_>, run: &mut Run) -> Outcome {
        let Self { at, sweep, mismatch, accelerator, refinement: Some(refinement), .. } = self
        else {
            return Outcome::Continue;
        };
        let (floor, is_new) = (sweep.margins.least_sum(posed), core::mem::take(&mut self.is_new));
        run.progress.evaluations += 1;
        let estimate = mismatch.find(posed, at, sweep, floor, true);
        estimate.report(run, false);
        let wanted = &sweep.margins.columns.values[..posed.columns.live()];
        let review = refinement.review(wanted, mismatch, floor);
        let doubts = posed.criterion == Criterion::Each && refinement.sweeps % 32 == 8;
        if matches!(review, Review::Met | Review::Stalled) {
            (self.phase, self.refined) = (Phase::Check, Some(review));
            return Outcome::Continue;
        }
        if is_new && self.feeds > 0 && Mismatch::starves(posed, sweep, floor) {
            self.phase = Phase::Feed;
            return Outcome::Continue;
        }
        if let Some(accelerator) = accelerator {
            if is_new {
                accelerator.take_kernel(0);
            }
            if review == Review::NewBlock {
                accelerator.restart(posed, at.reg);
            }
            refinement.split(wanted, mismatch, at.offsets);
            accelerator.advance(posed, at, sweep, mismatch, 0.0);
        } else {
            self.take_plain_step(posed);
        }
        if !(self.at.drift(posed) <= 5.0) {
            self.phase = Phase::Build;
        }
        if doubts { Outcome::Doubt } else { Outcome::Continue }
    }

    fn take_plain_step(&mut self, posed: &Posed<'_>) {
        axpy(posed.cpu, 1.0, self.mismatch.step, &mut self.at.offsets[..posed.columns.live()]);
    }

    fn advance(&mut self, posed: &Posed<'_>, residual_before: f64) -> Outcome {
        let Self { at, sweep, mismatch, accelerator, .. } = self;
        match accelerator
            .as_mut()
            .map(|accelerator| accelerator.advance(posed, at, sweep, mismatch, residual_before))
        {
            None => self.take_plain_step(posed),
            Some(Next::Moved) => {}
            Some(Next::Renew(grouping)) => {
                self.phase = Phase::Renew(grouping);
                return Outcome::Continue;
            }
        }
        self.keep_kernel_fresh(posed)
    }

    fn keep_kernel_fresh(&mut self, posed: &Posed<'_>) -> Outcome {
        let (kept, whole) = (
            self.sweep.tiles(posed),
            posed.mean_rows().saturating_mul(posed.columns.live_padded() / WIDTH),
        );
        // A build runs through the bounds of every run, or else through the entries.
        let passed = if posed.reader.sparse().is_some() { kept } else { whole / 4 };
        let build_work = (!posed.separates() && kept < whole).then(|| (2 * kept + passed) as f64);
        let (remedy, outcome) = self.steering.after_move(
            self.at.drift(posed),
            self.sweep.work(posed) as f64,
            build_work,
        );
        self.apply(posed, remedy, &[]);
        outcome
    }

    /// Acts on an exact pass.
    fn judge(&mut self, posed: &Posed<'_>, exact: &Certificate<'_>, run: &mut Run) -> Outcome {
        self.accelerator.iter_mut().for_each(Accelerator::forget_trial);
        let (figures, is_each) = (&exact.figures, posed.criterion == Criterion::Each);
        let tolerance = if is_each { run.tolerance.max(1e-13) } else { run.tolerance };
        let meets_total =
            figures.residual <= tolerance && figures.gap.abs() <= tolerance * figures.scale;
        let was_refining = self.refinement.is_some();
        self.set_refinement(None);
        let (allowed, aim) = if is_each {
            (tolerance, tolerance)
        } else {
            (potential_accuracy(tolerance), 0.1 * potential_accuracy(tolerance))
        };
        let may_refine = match posed.criterion {
            _ if posed.model() == super::posed::model::Model::Quadratic => false,
            Criterion::Each => !was_refining && self.refined != Some(Review::Stalled),
            Criterion::Auto => self.refined.is_none(),
            _ => false,
        };
        if meets_total && may_refine && exact.column_errors(posed, 0.0).0 > allowed {
            run.progress.evaluations += 1;
            figures.report(run, true);
            (0..posed.columns.live()).for_each(|rank| self.certified[rank] = self.at.get(rank));
            self.set_refinement(Some(Refinement::new(aim, !is_each)));
            (self.phase, self.feeds) = (Phase::Build, FEEDS_PER_STAGE);
            return Outcome::Continue;
        }
        let gave_up = was_refining && self.refined == Some(Review::Stalled);
        let (mut remedy, outcome) = self.steering.after_check(figures, run);
        if gave_up && outcome != Outcome::Converged {
            if is_each && run.tolerance > 0.0 {
                return Outcome::Stalled;
            }
            let live = posed.columns.live();
            self.at.base[..live].copy_from_slice(&self.certified[..live]);
            self.at.offsets.fill(0.0);
            (remedy, run.progress.certified) = (Some(Remedy::BuildInFull), false);
        }
        self.apply(posed, remedy, &exact.column_sums[..posed.columns.live()]);
        outcome
    }

    fn apply(&mut self, posed: &Posed<'_>, remedy: Option<Remedy>, exact_sums: &[f64]) {
        match remedy {
            None => {}
            Some(Remedy::Correct) => {
                self.sweep.defects.expect(exact_sums);
            }
            Some(Remedy::Build) => self.phase = Phase::Build,
            Some(Remedy::BuildInFull) => {
                self.sweep.kernel.reach.forget();
                self.phase = Phase::Build;
            }
            Some(Remedy::Restart) => self.start_stage(posed),
        }
    }
}

/// The relative error of a column sum, and so the error of its potential over γ, that is let stand.
pub(super) fn potential_accuracy(tolerance: f64) -> f64 {
    (10.0 * libm::sqrt(tolerance)).min(0.5)
}

/// Columns this light cannot add up to the tolerance, so no sweep waits for them.
fn negligible(posed: &Posed<'_>, tolerance: f64) -> f64 {
    1e-5 * tolerance.clamp(1e-16, 1e-4) / posed.columns.live() as f64
}
