//! What the shards of a projection, each with some of the columns, tell each other.
//!
//! After new data they greet, and then add up their [`Census`]. From there every pass over the
//! columns ends in a reduction. All that has to do with the rows is kept by every shard.

use super::description::Project;
use super::setup::Setup;
use super::solver::{Phase, ProjectSolver};
use super::terms::Terms;
use crate::error::{Error, ErrorKind};
use crate::matrix::part::Entries;
use crate::matrix::stack::Stack;
use crate::shard::{Digest, Handshake, Packer, ReduceBuffer};
use crate::workspace::Arena;
use crate::{Options, Request, Want};

/// The way to the other shards, if there are any.
pub(super) struct Link<'a> {
    exchange: Option<ReduceBuffer<'a>>,
    pub(super) is_waiting: bool,
}

impl<'a> Link<'a> {
    /// With room for a pass over so many rows, and for their Hessian if `newton` may need it.
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        options: &Options,
        rows: usize,
        newton: bool,
    ) -> Self {
        let triangle = if newton { rows.saturating_mul(rows.saturating_add(1)) / 2 } else { 0 };
        let longest = triangle.max(rows.saturating_add(1).saturating_mul(3));
        let exchange = options.shard.map(|_| ReduceBuffer::carve(arena, options, longest));
        Self { exchange, is_waiting: false }
    }

    /// Replaces what `list` names by its sum or maximum over all shards. For a shard this first
    /// returns `None`, and is called again after the reply.
    pub(super) fn reduce(
        &mut self,
        want: Want,
        list: &mut dyn FnMut(&mut Packer<'_>),
    ) -> Option<()> {
        let Some(exchange) = &mut self.exchange else { return Some(()) };
        self.is_waiting = !self.is_waiting;
        if self.is_waiting {
            exchange.send(want, list);
            return None;
        }
        exchange.receive(list);
        Some(())
    }

    pub(super) fn request(&mut self) -> Option<Request<'_>> {
        self.exchange.as_mut().map(ReduceBuffer::request)
    }
}

/// What steers a solve and depends on all the columns.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    pub(super) columns: usize,
    /// Whether any entry is other than 0 and 1.
    pub(super) is_weighted: bool,
    /// Whether any term Aᵢⱼxⱼ can be negative.
    pub(super) is_signed: bool,
    pub(super) has_lower: bool,
    pub(super) has_upper: bool,
    /// [`Stack::costs`] of the mean shard.
    costs: [f64; 2],
}

impl Census {
    fn of(stack: &Stack<'_>, terms: &Terms<'_>, shards: usize) -> Self {
        let costs = if stack.columns > 0 { stack.costs().into() } else { [0.0; 2] };
        Self {
            columns: stack.columns,
            is_weighted: stack.entries() != Entries::Binary,
            is_signed: stack.entries() == Entries::Signed || !terms.keeps_sign(),
            has_lower: terms.lower.is_some(),
            has_upper: terms.upper.is_some(),
            costs: costs.map(|cost| cost / shards as f64),
        }
    }

    fn pack(&mut self, packer: &mut Packer<'_>) {
        let Self { columns, is_weighted, is_signed, has_lower, has_upper, costs } = self;
        packer.count(columns);
        [is_weighted, is_signed, has_lower, has_upper]
            .into_iter()
            .for_each(|flag| packer.flag(flag));
        packer.slice(costs);
    }
}

impl Project<'_> {
    /// Of what every shard must be given alike, but for the targets and the warm start.
    pub(super) fn digest(&self) -> Digest {
        let sizes =
            [self.divergence as usize, self.total.iter().len(), self.b_eq.len(), self.b_ub.len()];
        sizes
            .iter()
            .chain(self.cones)
            .fold(Digest::default(), |digest, &size| digest.and(&[size as f64]))
    }
}

impl ProjectSolver<'_> {
    fn take_census(&mut self) {
        let shards = self.options.shard.map_or(1, |shard| shard.count);
        self.dual.census = Census::of(&self.dual.sweep.stack, &self.dual.terms, shards);
    }

    /// Keeps a shard's refusal of new data for the handshake, so that all shards end.
    pub(super) fn refuse(&mut self, error: Error) -> Result<(), Error> {
        if self.options.shard.is_none() {
            return Err(error);
        }
        self.start(Err(error));
        Ok(())
    }

    pub(super) fn greet(&mut self) -> Option<Phase> {
        let options = self.options.with_tolerance(self.run.tolerance);
        let mut handshake =
            Handshake::new(&options.with_max_steps(self.run.max_steps), self.shared);
        let multipliers = self.rota.method().multipliers_mut();
        handshake.own[..2].copy_from_slice(&Digest::default().and(multipliers).both_ways());
        self.dual.sweep.link.reduce(Want::Max, &mut |packer| handshake.pack(packer))?;
        if let Err(error) = handshake.verdict() {
            return Some(self.end_refused(error));
        }
        // They differ if one shard is new, or missed a warm start by refusing it.
        if handshake.own[0] != -handshake.own[1] {
            multipliers.fill(0.0);
        }
        Some(Phase::Meet)
    }

    pub(super) fn meet(&mut self) -> Option<Phase> {
        self.take_census();
        let census = &mut self.dual.census;
        self.dual.sweep.link.reduce(Want::Sum, &mut |packer| census.pack(packer))?;
        if census.columns == 0 {
            return Some(self.end_refused(Error::new(ErrorKind::Shape, "prior", "is empty")));
        }
        self.dual.rows.unsigned = !census.is_signed;
        self.rota.open(census.costs, self.dual.sweep.stack.rows);
        self.rota.method().restart(self.smoothness);
        Some(Phase::Setup(Setup::Shapes))
    }

    fn end_refused(&mut self, error: Error) -> Phase {
        self.shared = Err(error);
        Phase::Refused
    }
}
