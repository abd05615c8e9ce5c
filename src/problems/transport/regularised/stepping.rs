//! One step of a transport solve: a pass over the rows, a reduction if there are shards, and the
//! conclusion.

use super::solver::{Task, TransportSolver};
use crate::problems::transport::distributed::Agreed;
use crate::problems::transport::entropic::{Entropic, Outcome};
use crate::shard::Packer;
use crate::solver::{Machine, Run, no_request};
use crate::{Error, Request, Status, Want};

/// What shards join after the pass of a task.
fn pack(task: Task, entropic: &mut Entropic<'_>, packer: &mut Packer<'_>) {
    match task {
        Task::Probe { .. } => entropic.pack_probe(packer),
        Task::Certify { .. } => entropic.pack_measure(packer),
        _ => entropic.pack_pass(packer),
    }
}

impl TransportSolver<'_> {
    fn iterate(&mut self) -> Status {
        if self.entropic.problem().has_no_pair {
            self.measure();
            return if self.run.is_converged() { Status::Converged } else { Status::Running };
        }
        self.run.progress.certified = false;
        if let Some(method) = self.published.as_mut() {
            let outcome = method.step(&mut self.entropic, &self.cost, &mut self.run);
            return self.act_on(outcome);
        }
        self.entropic.pass(&self.cost, self.run.tolerance);
        self.join(self.entropic.reduction())
    }

    fn probe(&mut self, otherwise: Status) -> Status {
        let rows = self.entropic.problem().rows.active();
        match self.published.as_ref().filter(|method| method.is_running()) {
            Some(method) => self.entropic.probe(&self.cost, Some(&method.potentials(rows))),
            None => self.entropic.probe(&self.cost, None),
        }
        self.task = Task::Probe { otherwise };
        self.join(Some(Want::Sum))
    }

    /// Finishes the task after its pass, or has a shard ask for its reduction first.
    fn join(&mut self, reduction: Option<Want>) -> Status {
        match self.shard.as_mut().zip(reduction) {
            Some((shard, want)) => {
                shard.buffer.send(want, |packer| pack(self.task, &mut self.entropic, packer))
            }
            None => self.conclude(),
        }
    }

    fn conclude(&mut self) -> Status {
        match core::mem::replace(&mut self.task, Task::Iterate) {
            Task::Probe { otherwise } => {
                self.witness = self.entropic.witness(self.run.tolerance);
                self.witness.map_or(otherwise, |_| Status::Infeasible)
            }
            Task::Certify { status, then_probe } => {
                self.entropic.certify().optimality.report(&mut self.run, true);
                self.task = Task::first(then_probe);
                status
            }
            _ => {
                let outcome = self.entropic.conclude(&mut self.run);
                self.act_on(outcome)
            }
        }
    }

    fn act_on(&mut self, outcome: Outcome) -> Status {
        let may_be_infeasible = self.entropic.may_be_infeasible();
        match outcome {
            Outcome::Continue => Status::Running,
            Outcome::SuspectedInfeasible => {
                self.task = Task::first(may_be_infeasible);
                Status::Running
            }
            Outcome::Converged => Status::Converged,
            Outcome::Stalled if may_be_infeasible => self.probe(Status::Stalled),
            Outcome::Stalled => Status::Stalled,
        }
    }
}

impl Machine for TransportSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        // A published method counts its own steps, which may take several calls.
        let is_counted = self.published.as_ref().is_some_and(|method| method.is_running());
        self.run.progress.steps += u64::from(!is_counted);
        match (self.task, self.shard.as_mut()) {
            (Task::Iterate, _) => self.iterate(),
            (Task::Probe { otherwise }, _) => self.probe(otherwise),
            (Task::Agree, Some(shard)) => shard.request(&mut self.entropic),
            _ => Status::Stalled,
        }
    }

    fn measure(&mut self) -> bool {
        if let Some(method) = self.published.as_ref().filter(|method| method.is_running()) {
            method.measure(&mut self.entropic, &self.cost).report(&mut self.run, true);
            return true;
        }
        if !self.has_started() {
            return true;
        }
        self.entropic.measure(&self.cost, None);
        let (status, then_probe) = (self.run.progress.status, self.task != Task::Iterate);
        self.task = Task::Certify { status, then_probe };
        self.join(Some(Want::Sum)) != Status::Request
    }

    fn limits_changed(&mut self) {
        if self.run.progress.certified {
            self.entropic.certificate().optimality.report(&mut self.run, true);
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        self.shard.as_mut().map(|shard| shard.buffer.request())
    }

    fn take_reply(&mut self, _value: f64) -> Result<Status, Error> {
        let shard = self.shard.as_mut().ok_or_else(no_request)?;
        if self.task != Task::Agree {
            shard.buffer.receive(|packer| pack(self.task, &mut self.entropic, packer));
            return Ok(self.conclude());
        }
        match shard.reply(&mut self.entropic, &self.cost, (self.reg, self.rescale)) {
            Ok(Agreed::NotYet) => Ok(shard.request(&mut self.entropic)),
            Ok(agreed) => {
                self.task =
                    Task::first(agreed == Agreed::Started && self.entropic.may_be_infeasible());
                self.witness = None;
                Ok(Status::Running)
            }
            Err(error) => {
                (self.run.progress.status, self.task) = (Status::Stalled, Task::Refused);
                Err(error)
            }
        }
    }
}
