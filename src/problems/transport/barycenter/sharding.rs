//! What the shards of a barycenter, each with some of the measures, tell each other.
//!
//! Every shard keeps the potentials of all the measures, but the bins and kernels of its own alone.
//! After the stages of the `setup`, each pass ends in at most one reduction.

use super::description::{Barycenter, Checked};
use super::solver::{BarycenterSolver, Task};
use crate::error::{Error, ErrorKind};
use crate::shard::{Digest, Handshake, Packer};
use crate::{Cost, Metric, Status, Want};

impl<'a> BarycenterSolver<'a> {
    /// Takes a shard's new problem. A refusal is kept for the handshake, so that all shards end.
    pub(super) fn open(&mut self, problem: &Barycenter<'a>) {
        self.save_potentials();
        let forbids = self.check_shard(problem);
        if forbids.is_ok() {
            self.set_problem(problem);
        }
        let options = self.dual.measures.layout.options.with_tolerance(self.run.tolerance);
        let options = options.with_max_steps(self.run.max_steps);
        let mut handshake = Handshake::new(&options, forbids.map(|_| self.digest(problem)));
        handshake.own =
            [forbids.is_ok_and(|forbids| forbids), self.setup.saved_reg.is_none(), false]
                .map(f64::from);
        (self.setup.handshake, self.setup.normalize) = (Some(handshake), problem.normalize);
        self.task = Task::Handshake;
    }

    /// Checks all that a shard can by itself, and returns whether its cost may forbid a pair.
    fn check_shard(&mut self, problem: &Barycenter<'a>) -> Result<bool, Error> {
        let (layout, setup) = (&self.dual.measures.layout, &mut self.setup);
        problem.check_within(layout)?;
        setup.owners.fill(0.0);
        setup.owners[layout.own()].fill(1.0);
        setup.totals.fill(0.0);
        problem.check_slice(layout.cpu, &mut setup.totals[layout.own()])
    }

    /// Of all that decides the course of the solve. The entries of a cost do so only through the reductions.
    fn digest(&self, problem: &Barycenter<'a>) -> Digest {
        let layout = &self.dual.measures.layout;
        let outline = layout.outline;
        let sizes = [layout.measures, outline.rows, outline.columns, outline.dimensions()];
        let flags = [problem.normalize, layout.orders()];
        let digest = Digest::default()
            .and(&[problem.reg])
            .and(&sizes.map(|size| size as f64))
            .and(&flags.map(f64::from));
        let Cost::Grid(grid) = &problem.cost else { return digest };
        digest
            .and(&grid.shape.map(|length| length as f64))
            .and(&grid.spacing)
            .and(&[f64::from(grid.metric == Metric::SquaredEuclidean)])
    }

    /// Opens the reduction that the task needs, if any.
    pub(super) fn request_reduction(&mut self) -> Option<Status> {
        let want = match self.task {
            Task::Handshake => Want::Max,
            Task::Iterate if !self.engine.needs_reduction() => return None,
            _ => Want::Sum,
        };
        let mut exchange = self.exchange.take();
        let status = exchange.send(want, |packer| self.pack(packer));
        self.exchange = exchange;
        Some(status)
    }

    /// Takes the reduction, and finishes the task.
    pub(super) fn take_reduction(&mut self) -> Result<Status, Error> {
        let mut exchange = self.exchange.take();
        exchange.receive(|packer| self.pack(packer));
        self.exchange = exchange;
        if self.task.has_started() {
            return Ok(self.conclude());
        }
        self.conclude_stage().inspect_err(|_| {
            (self.run.progress.status, self.task) = (Status::Stalled, Task::Refused)
        })
    }

    fn pack(&mut self, packer: &mut Packer<'_>) {
        let setup = &mut self.setup;
        match &mut self.task {
            Task::Refused => {}
            Task::Handshake => {
                setup.handshake.iter_mut().for_each(|handshake| handshake.pack(packer))
            }
            Task::Totals => {
                packer.slice(setup.owners);
                packer.slice(setup.weights);
                packer.slice(setup.totals);
            }
            Task::Support => packer.slice(self.x),
            Task::Order => {
                packer.value(&mut setup.typical_cost);
                packer.flag(&mut setup.clustered);
                packer.slice(setup.isolated);
                self.dual.measures.visit_support(|problem, scratch| {
                    packer.slice(&mut scratch.entries[..problem.columns.active()])
                });
            }
            Task::Guess => {
                let potentials = &mut self.dual.potentials;
                packer.slice(&mut potentials.base[..potentials.members * potentials.columns]);
            }
            Task::Probe { best, .. } => packer.value(best),
            Task::Iterate | Task::Certify { .. } => self.dual.sums.pack(packer),
        }
    }

    /// Goes on from one reduction of the setup to the next.
    fn conclude_stage(&mut self) -> Result<Status, Error> {
        let next = match self.task {
            Task::Handshake => Some(self.conclude_handshake()?),
            Task::Totals => Some(self.conclude_totals()?),
            Task::Support => Some(self.propose_order()),
            Task::Order => {
                if let Some(ordering) = &mut self.ordering {
                    self.dual.measures.visit_support(|problem, scratch| {
                        ordering.adopt(&mut problem.data, &self.cost, scratch, self.setup.clustered)
                    });
                }
                self.set_potentials().then_some(Task::Guess)
            }
            _ => None,
        };
        let Some(next) = next else {
            self.start_engine();
            return Ok(Status::Running);
        };
        self.task = next;
        Ok(self.request_reduction().unwrap_or(Status::Running))
    }

    fn conclude_handshake(&mut self) -> Result<Task, Error> {
        if let Some(handshake) = self.setup.handshake.take() {
            handshake.check_agreement()?;
            let [forbids, is_cold, _] = handshake.own.map(|flag| flag > 0.0);
            self.dual.measures.checked.forbids = forbids;
            self.setup.saved_reg = self.setup.saved_reg.filter(|_| !is_cold);
        }
        Ok(Task::Totals)
    }

    fn conclude_totals(&mut self) -> Result<Task, Error> {
        let (setup, forbids) = (&self.setup, self.dual.measures.checked.forbids);
        if let Some(measure) = setup.owners.iter().position(|&owners| owners != 1.0) {
            let reason = "must be held by exactly one shard: see first_measure";
            return Err(Error::new(ErrorKind::Shard, "measures", reason).at(measure));
        }
        let (cpu, totals) = (self.dual.measures.layout.cpu, &*setup.totals);
        let total = |measure: usize| Ok(totals[measure]);
        let checked = Checked::of(cpu, totals.len(), Some(setup.weights), setup.normalize, &total)?;
        self.set_members(Checked { forbids, ..checked });
        Ok(if forbids { Task::Support } else { self.propose_order() })
    }

    /// Leaves in the scratch the bins in their order, or zeros if another shard finds that.
    fn propose_order(&mut self) -> Task {
        self.arrange();
        let leads = self.dual.measures.own_members(&self.dual.potentials).contains(&0);
        self.dual.measures.visit_support(|problem, scratch| {
            for (entry, &bin) in scratch.entries.iter_mut().zip(problem.columns.bins()) {
                *entry = if leads { bin.into() } else { 0.0 };
            }
        });
        Task::Order
    }
}
