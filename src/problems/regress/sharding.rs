//! A regression's shard, which has some of the columns: its handshake, and its way to the others.

use super::description::{Loss, Regress};
use crate::error::{Error, ErrorKind};
use crate::methods::squares::fit::{Fit, Start, Stepped};
use crate::methods::squares::sharded::{Next, ShardMethod};
use crate::shard::{Digest, Handshake, ReduceBuffer, not_started};
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Method, Options, Request, Status, Want};

impl Regress<'_> {
    /// Refuses a model or a method that needs all the columns at once.
    pub(super) fn check_for_shard(&self, method: Method) -> Result<(), Error> {
        let (field, reason) = match () {
            () if self.loss != Loss::Squares => ("loss", "must be the squared one on a shard"),
            () if self.total.is_some() => ("total", "cannot be set on a shard"),
            () if !self.b_ub.is_empty() => ("a_ub", "cannot be set on a shard"),
            () if self.l1 + self.l2 + self.kl == 0.0 => ("shard", "needs a positive l1, l2 or kl"),
            () if !matches!(method, Method::Lbfgs | Method::Fista) => {
                ("method", "must be auto, lbfgs or fista on a shard")
            }
            () => return Ok(()),
        };
        Err(Error::new(ErrorKind::Unsupported, field, reason))
    }
}

/// What a shard is doing, or has just done.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    Start,
    Step,
    /// With the count of products before it, which it leaves alone.
    Measure(u64),
}

#[derive(Clone, Copy)]
enum Phase {
    /// It has new data, and has yet to greet.
    New,
    Handshake(Handshake),
    Working(Task),
    Rest,
    /// Nothing, until the shards are given data that they all accept.
    Refused,
}

/// Where a call has left a shard.
pub(super) enum Turn {
    Waits,
    Refused,
    Done(Task, Stepped),
}

pub(crate) struct Member<'a, M: ?Sized> {
    exchange: ReduceBuffer<'a>,
    /// With the method in charge. The limits are those of the start.
    options: Options,
    /// A digest of the weights, unless the last problem was refused.
    loaded: Option<Digest>,
    refusal: Option<Error>,
    /// Where the method is to start from, once the handshake has passed.
    start: Start,
    phase: Phase,
    /// The status to go back to, if it is `certify` that has opened the request.
    pub(super) interrupted: Option<Status>,
    method: M,
}

impl<'a, M> Member<'a, M> {
    pub(super) fn carve(method: M, arena: &mut Arena<'a>, options: Options, rows: usize) -> Self {
        Self {
            exchange: ReduceBuffer::carve(
                arena,
                &options,
                rows.saturating_mul(2).saturating_add(3),
            ),
            options,
            loaded: None,
            refusal: None,
            start: Start::Cold,
            phase: Phase::New,
            interrupted: None,
            method,
        }
    }
}

impl Member<'_, dyn ShardMethod + '_> {
    /// Takes note of the weights of a new problem, or that the problem was refused.
    pub(super) fn load(&mut self, weights: Option<&[f64]>) {
        self.loaded = weights.map(|weights| Digest::default().and(weights));
    }

    pub(super) fn is_loaded(&self) -> bool {
        self.loaded.is_some()
    }

    /// Drops any open request. A refusal is kept for the handshake, so that all shards end.
    pub(super) fn renew(&mut self, start: Result<Start, Error>) {
        (self.phase, self.refusal) = (Phase::New, start.err());
        if let Ok(start @ (Start::Cold | Start::Given)) = start {
            self.start = start;
        }
    }

    /// Whether x belongs to the progress, as it does between steps.
    pub(super) fn is_at_rest(&self) -> bool {
        matches!(self.phase, Phase::Rest)
    }

    pub(super) fn mean(&self) -> f64 {
        self.method.mean()
    }

    /// Opens a step, or for `certify` a measurement. After new data, either opens the handshake.
    pub(super) fn open(&mut self, fit: &mut Fit<'_, '_>, run: &Run, certifies: bool) -> Turn {
        self.interrupted = certifies.then_some(run.progress.status);
        let (task, next) = match self.phase {
            Phase::New => return self.greet(fit, run),
            Phase::Refused => return Turn::Refused,
            _ if certifies => (Task::Measure(fit.design.products), self.method.measure(fit)),
            _ => (Task::Step, self.method.step(fit)),
        };
        self.follow(task, next)
    }

    pub(super) fn request(&mut self) -> Request<'_> {
        self.exchange.request()
    }

    /// Goes on after a reduction. It fails on every shard, or on none.
    pub(super) fn take_reply(&mut self, fit: &mut Fit<'_, '_>) -> Result<Turn, Error> {
        let (task, next) = match self.phase {
            Phase::Handshake(mut handshake) => {
                self.exchange.receive(|packer| handshake.pack(packer));
                self.phase = Phase::Refused;
                verdict(&handshake)?;
                let start = core::mem::replace(&mut self.start, Start::Live);
                if start == Start::Cold {
                    fit.x.copy_from_slice(fit.penalty.prior);
                }
                (Task::Start, self.method.restart(fit, start))
            }
            Phase::Working(task) => {
                self.exchange.receive(|packer| self.method.pack(packer));
                (task, self.method.resume(fit))
            }
            _ => return Err(not_started()),
        };
        Ok(self.follow(task, next))
    }

    fn greet(&mut self, fit: &Fit<'_, '_>, run: &Run) -> Turn {
        let penalty = fit.penalty;
        let shared = self.refusal.map_or(self.loaded.ok_or_else(not_started), Err).map(|digest| {
            let form = [penalty.nonneg, fit.design.is_centred()].map(f64::from);
            digest.and(&form).and(&[penalty.l1, penalty.l2, penalty.kl]).and(fit.b)
        });
        let options = self.options.with_tolerance(run.tolerance).with_max_steps(run.max_steps);
        let mut handshake = Handshake::new(&options, shared);
        if shared.is_ok() {
            let has_prior = penalty.kl == 0.0 || penalty.prior.iter().any(|&p| p > 0.0);
            handshake.own[..2].copy_from_slice(&[!fit.x.is_empty(), has_prior].map(f64::from));
        }
        self.exchange.send(Want::Max, |packer| handshake.pack(packer));
        self.phase = Phase::Handshake(handshake);
        Turn::Waits
    }

    fn follow(&mut self, task: Task, next: Next) -> Turn {
        match next {
            Next::Reduce(want) => {
                self.exchange.send(want, |packer| self.method.pack(packer));
                self.phase = Phase::Working(task);
                Turn::Waits
            }
            Next::Done(stepped) => {
                self.phase = Phase::Rest;
                Turn::Done(task, stepped)
            }
        }
    }
}

/// Adds the refusals that only all shards together can make.
fn verdict(handshake: &Handshake) -> Result<(), Error> {
    handshake.verdict()?;
    match handshake.own {
        [0.0, ..] => Err(Error::new(ErrorKind::Shape, "a", "is empty")),
        [_, 0.0, _] => Err(Error::value("prior", "must not be all zeros", 0.0)),
        _ => Ok(()),
    }
}
