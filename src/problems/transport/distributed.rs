//! How the shards of a transport problem, each with some of the rows, agree on new data.
//!
//! That takes two reductions. In the handshake they learn whether all can go on, and which of them
//! leads. Then they add up the totals, and take the leader's order of the columns. From there each
//! pass over the rows ends in at most one reduction.

use super::entropic::Entropic;
use super::problem::cost::{Cost, Outline};
use super::problem::totals::Totals;
use crate::shard::{Digest, Handshake, Packer, ReduceBuffer, not_started};
use crate::workspace::Arena;
use crate::{Criterion, Error, Options, Rescale, Status, Want};

/// How a solver could go on after new data.
#[derive(Clone, Copy, Default)]
pub(super) struct Start {
    /// The γ of the saved potentials, if there are any.
    pub(super) saved_reg: Option<f64>,
    /// Whether the kernel can be kept.
    pub(super) resumes: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Agreed {
    NotYet,
    Started,
    Resumed,
}

pub(super) struct Distributed<'a> {
    pub(super) buffer: ReduceBuffer<'a>,
    index: usize,
    /// A digest of what the shards share but for weights, unless the last problem was refused.
    settings: Option<Digest>,
    start: Start,
    stage: Stage,
}

enum Stage {
    Handshake(Handshake),
    /// Over all shards: Σ a and Σ a·ln a, and the typical cost that the leader found.
    Totals {
        sums: [f64; 3],
        clustered: bool,
    },
}

impl<'a> Distributed<'a> {
    /// None unless the options name a shard.
    pub(super) fn carve(arena: &mut Arena<'a>, columns: usize, options: &Options) -> Option<Self> {
        Some(Self {
            index: options.shard?.index,
            buffer: ReduceBuffer::carve(arena, options, Entropic::longest_reduction(columns)),
            settings: None,
            start: Start::default(),
            stage: Stage::Totals { sums: [0.0; 3], clustered: false },
        })
    }

    /// Takes the settings of a new problem, or None if that was refused.
    pub(super) fn set_settings(&mut self, settings: Option<((f64, Rescale, Outline), Criterion)>) {
        self.settings = settings.map(|((reg, rescale, outline), criterion)| {
            let codes = [rescale as i32, criterion as i32, outline.is_sparse().into()];
            Digest::default().and(&[reg, outline.dimensions() as f64]).and(&codes.map(f64::from))
        });
    }

    /// Refuses new weights for a problem that was refused.
    pub(super) fn check_settings(&self) -> Result<(), Error> {
        self.settings.map(drop).ok_or_else(not_started)
    }

    /// Prepares the handshake on the arrays that every shard must be given alike, or on a refusal.
    pub(super) fn open(
        &mut self,
        entropic: &Entropic<'_>,
        options: &Options,
        shared: Result<[&[f64]; 2], Error>,
        start: Start,
    ) {
        let digest =
            shared.map(|[first, second]| self.settings.unwrap_or_default().and(first).and(second));
        let mut handshake = Handshake::new(options, digest);
        let (restarts, is_cold) = (!start.resumes, start.saved_reg.is_none());
        handshake.own = [self.claim(entropic), restarts.into(), is_cold.into()];
        (self.start, self.stage) = (start, Stage::Handshake(handshake));
    }

    /// The shard with the largest claim leads: the last of those with the most rows.
    fn claim(&self, entropic: &Entropic<'_>) -> f64 {
        (entropic.problem().rows.active() as u64 * (1 << 20) + self.index as u64) as f64
    }

    /// Opens the next of the two reductions.
    pub(super) fn request(&mut self, entropic: &mut Entropic<'_>) -> Status {
        let want = if matches!(self.stage, Stage::Handshake(_)) { Want::Max } else { Want::Sum };
        self.buffer.send(want, |packer| self.stage.pack(entropic, self.start, packer))
    }

    /// Takes its result.
    pub(super) fn reply(
        &mut self,
        entropic: &mut Entropic<'_>,
        cost: &Cost<'_>,
        (reg, rescale): (f64, Rescale),
    ) -> Result<Agreed, Error> {
        self.buffer.receive(|packer| self.stage.pack(entropic, self.start, packer));
        match self.stage {
            Stage::Handshake(handshake) => {
                handshake.check_agreement()?;
                entropic.problem_mut().set_reg(reg);
                self.propose(entropic, cost, handshake.own);
                Ok(Agreed::NotYet)
            }
            Stage::Totals { sums, clustered } => {
                take_totals(entropic, sums, rescale)?;
                if self.start.resumes {
                    entropic.resume();
                    return Ok(Agreed::Resumed);
                }
                entropic.adopt_order(cost, clustered);
                entropic.start_ordered(sums[2], self.start.saved_reg);
                Ok(Agreed::Started)
            }
        }
    }

    /// Finds this shard's part of the totals. The leader also orders the columns.
    fn propose(
        &mut self,
        entropic: &mut Entropic<'_>,
        cost: &Cost<'_>,
        [claim, restarts, is_cold]: [f64; 3],
    ) {
        self.start.resumes &= restarts == 0.0;
        self.start.saved_reg = self.start.saved_reg.filter(|_| is_cold == 0.0);
        let (leads, total) = (claim == self.claim(entropic), entropic.problem().totals.source);
        let orders = leads && !self.start.resumes && total > 0.0;
        let typical_cost = if orders { entropic.order_columns(cost) } else { 0.0 };
        entropic.propose_order(leads);
        let data = &mut entropic.problem_mut().data;
        let information =
            if total > 0.0 { total * (libm::log(total) - data.rows.entropy) } else { 0.0 };
        data.all_rows = data.rows.active();
        let clustered = leads && data.columns.is_clustered();
        self.stage = Stage::Totals { sums: [total, information, typical_cost], clustered };
    }
}

impl Stage {
    fn pack(&mut self, entropic: &mut Entropic<'_>, start: Start, packer: &mut Packer<'_>) {
        let (sums, clustered) = match self {
            Self::Handshake(handshake) => return handshake.pack(packer),
            Self::Totals { sums, clustered } => (sums, clustered),
        };
        let data = &mut entropic.problem_mut().data;
        packer.slice(sums);
        packer.flag(clustered);
        packer.flag(&mut data.forbids);
        packer.count(&mut data.all_rows);
        if !start.resumes {
            entropic.pack_order(packer);
        }
    }
}

/// Makes this shard's rows shares of the total of all.
fn take_totals(
    entropic: &mut Entropic<'_>,
    [total, information, _]: [f64; 3],
    rescale: Rescale,
) -> Result<(), Error> {
    if !(total > 0.0 && total.is_finite()) {
        return Err(Error::value("source", "must have a finite and positive total", total));
    }
    let data = &mut entropic.problem_mut().data;
    let totals = Totals { source: total, ..data.totals }.balanced(rescale)?;
    data.rows.scale(data.totals.source / total, libm::log(total) - information / total);
    data.totals = totals;
    // A computed cost has no memory to look for a proof in, whatever the host has replied.
    data.forbids &= data.outline.dimensions() == 0;
    Ok(())
}
