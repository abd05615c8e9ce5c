//! What the shards of a transport problem, each with some of the rows, tell each other.
//!
//! After new data they greet, and then meet to agree on the totals and the order of the columns.
//! From there each pass over the rows ends in at most one reduction.

use super::description::{Checked, Transport};
use super::posed::model::{Model, Totals};
use super::scaling::schedule::typical_cost;
use super::solver::{Task, TransportSolver};
use crate::shard::{Digest, Greeting, Parcel, not_started};
use crate::{Error, Progress, Status, Want};

/// What a shard holds between new data and its first pass.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    greeting: Greeting,
    /// The γ of the potentials to start from.
    carried: Option<f64>,
    /// Whether the kernel can be kept, and whether this shard orders the columns for all.
    resumes: bool,
    leads: bool,
    /// Over all shards: Σ w and Σ w ln w of the source, and the typical cost that the leader found.
    sums: [f64; 3],
    clustered: bool,
}

impl<'a> TransportSolver<'a> {
    /// Takes a shard's new problem. A refusal is kept for the greeting, so that all shards end.
    pub(super) fn open(&mut self, problem: &Transport<'a>, checked: Result<Checked, Error>) {
        let carried = checked.ok().and_then(|checked| {
            let carried = self.is_posed.then(|| self.carry_potentials()).flatten();
            self.pose(problem, checked, carried)
        });
        let outline = problem.cost.outline();
        let settings = [
            problem.reg,
            f64::from(problem.rescale as i32),
            f64::from(self.posed.criterion as i32),
            f64::from(self.posed.reader.sparse().is_some()),
            outline.dimensions() as f64,
        ];
        let settings = Digest::default().and(&settings);
        self.settings = checked.is_ok().then_some(settings);
        let digest = settings.and(problem.target).and(problem.warm.map_or(&[], |warm| warm.1));
        self.await_greeting(checked.map(|_| digest), carried, false);
    }

    /// Takes a shard's new weights in the same way.
    pub(super) fn open_weights(&mut self, weights: (&[f64], &[f64])) {
        let totals = Totals::of_shard(self.posed.cpu, self.shape(), weights);
        let totals = if self.settings.is_some() { totals } else { Err(not_started()) };
        let (mut carried, mut resumes) = (None, false);
        if let Ok(totals) = totals {
            resumes =
                self.is_posed && !self.has_failed() && self.posed.has_support_of(weights, totals);
            carried = self.is_posed.then(|| self.carry_potentials()).flatten();
            self.posed.set_weights(weights, totals, !resumes);
        }
        let digest = self.settings.unwrap_or_default().and(weights.1);
        self.await_greeting(totals.map(|_| digest), carried, resumes);
    }

    fn await_greeting(
        &mut self,
        shared: Result<Digest, Error>,
        carried: Option<f64>,
        resumes: bool,
    ) {
        let options = self.layout.options.with_tolerance(self.run.tolerance);
        let mut greeting = Greeting::new(&options.with_max_steps(self.run.max_steps), shared);
        greeting.own = [self.claim(), f64::from(!resumes), f64::from(carried.is_none())];
        self.opening = Some(Opening {
            greeting,
            carried,
            resumes,
            leads: false,
            sums: [0.0; 3],
            clustered: false,
        });
        (self.run.progress, self.task, self.is_posed) = (Progress::START, Task::Greet, false);
    }

    /// The shard with the most rows leads.
    fn claim(&self) -> f64 {
        let index = self.layout.options.shard.map_or(0, |shard| shard.index);
        (self.posed.rows.live() as u64 * (1 << 20) + index as u64) as f64
    }

    /// Opens the reduction that the task needs, if any.
    pub(super) fn ask_shards(&mut self) -> Option<Status> {
        let want = match self.task {
            Task::Greet => Want::Max,
            Task::Scale => self.scaling.reduction()?,
            _ => Want::Sum,
        };
        let mut exchange = self.exchange.take();
        let status = exchange.send(want, |parcel| self.list(parcel));
        self.exchange = exchange;
        Some(status)
    }

    /// Takes the reduction, and finishes the task.
    pub(super) fn hear_shards(&mut self) -> Result<Status, Error> {
        let mut exchange = self.exchange.take();
        exchange.receive(|parcel| self.list(parcel));
        self.exchange = exchange;
        let status = match (self.task, self.opening) {
            (Task::Greet, Some(opening)) => self.conclude_greeting(opening),
            (Task::Meet, Some(opening)) => self.conclude_meeting(opening),
            _ => Ok(self.conclude()),
        };
        status.inspect_err(|_| {
            (self.run.progress.status, self.task) = (Status::Stalled, Task::Refused)
        })
    }

    fn list(&mut self, parcel: &mut Parcel<'_>) {
        match (self.task, &mut self.opening) {
            (Task::Greet, Some(opening)) => opening.greeting.list(parcel),
            (Task::Meet, Some(opening)) => {
                parcel.slice(&mut opening.sums);
                parcel.flag(&mut opening.clustered);
                parcel.flag(&mut self.posed.forbids);
                parcel.count(&mut self.posed.all_rows);
                parcel.slice(
                    &mut self.scratch.entries
                        [..if opening.resumes { 0 } else { self.posed.columns.live() }],
                );
            }
            (Task::Probe { .. }, _) => self.feasibility.list(&self.posed, parcel),
            (Task::Certify { .. }, _) => self.exact.list(&self.posed, parcel),
            _ => self.scaling.list(&self.posed, &mut self.exact, parcel),
        }
    }

    fn conclude_greeting(&mut self, mut opening: Opening) -> Result<Status, Error> {
        opening.greeting.verdict()?;
        let [claim, restarts, is_cold] = opening.greeting.own;
        opening.leads = claim == self.claim();
        opening.resumes &= restarts == 0.0;
        opening.carried = opening.carried.filter(|_| is_cold == 0.0);

        let Self { posed, scratch, .. } = self;
        let (total, mut typical) = (posed.totals.source, 0.0);
        posed.set_reg(self.reg);
        if opening.leads && !opening.resumes && total > 0.0 {
            typical = typical_cost(posed, scratch);
            self.order.arrange(posed, scratch, typical);
        }
        let bins =
            posed.columns.bins().iter().map(|&bin| if opening.leads { bin.into() } else { 0.0 });
        scratch.entries.iter_mut().zip(bins).for_each(|(entry, bin)| *entry = bin);
        let information =
            if total > 0.0 { total * (libm::log(total) - posed.rows.entropy) } else { 0.0 };
        (opening.sums, opening.clustered) =
            ([total, information, typical], opening.leads && posed.columns.is_clustered());
        posed.all_rows = posed.rows.live();
        (self.opening, self.task) = (Some(opening), Task::Meet);
        Ok(self.ask_shards().unwrap_or(Status::Running))
    }

    fn conclude_meeting(&mut self, opening: Opening) -> Result<Status, Error> {
        let [total, information, typical] = opening.sums;
        if !(total > 0.0 && total.is_finite()) {
            return Err(Error::value("source", "must have a finite and positive total", total));
        }
        let totals = Totals::agree(total, self.posed.totals.target, Model::Balanced, self.rescale)?;
        let (posed, scratch) = (&mut self.posed, &mut self.scratch);
        posed.rows.scale(posed.totals.source / total, libm::log(total) - information / total);
        posed.totals = totals;
        // A computed cost has no room to look for a proof, whatever the host has replied.
        posed.forbids &= self.layout.outline.dimensions() == 0;
        if opening.resumes {
            self.scaling.resume(posed);
        } else {
            self.order.adopt(posed, scratch, opening.clustered);
            self.start_scaling(opening.carried, typical);
        }
        let doubts = self.may_be_infeasible() && !opening.resumes;
        (self.opening, self.is_posed) = (None, true);
        self.task = if doubts { Task::Probe { stalled: false } } else { Task::Scale };
        Ok(Status::Running)
    }
}
