//! A regression's shard, which has some of the columns: its handshake and its all-reduce requests.

use super::method::{Next, ShardMethod};
use crate::error::{Error, ErrorKind};
use crate::methods::squares::fit::{Fit, Start, StepOutcome};
use crate::shard::{Digest, Handshake, ReduceBuffer, not_started};
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Options, Request, Status, Want};

/// What a shard is doing, or has just done.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Task {
    Start,
    Step,
    /// With the count of products before it, which is restored afterwards.
    Measure(u64),
}

#[derive(Clone, Copy)]
enum Phase {
    /// It has new data, and has yet to open the handshake.
    New,
    Handshake(Handshake),
    Working(Task),
    Idle,
    /// It does nothing until the shards are given data that they all accept.
    Refused,
}

/// The outcome of a call on a shard.
pub(crate) enum ShardOutcome {
    Waiting,
    Refused,
    Done(Task, StepOutcome),
}

pub(crate) struct ShardDriver<'a, M: ?Sized> {
    buffer: ReduceBuffer<'a>,
    /// With the method that runs. The limits are those of the start.
    options: Options,
    /// A digest of the weights, unless the last problem was refused.
    loaded: Option<Digest>,
    refusal: Option<Error>,
    /// Where the method is to start from, once the handshake has passed.
    start: Start,
    phase: Phase,
    /// The status to go back to, if it is `certify` that has opened the request.
    pub(crate) interrupted: Option<Status>,
    method: M,
}

impl<'a, M> ShardDriver<'a, M> {
    pub(crate) fn carve(method: M, arena: &mut Arena<'a>, options: Options, rows: usize) -> Self {
        Self {
            buffer: ReduceBuffer::carve(arena, &options, rows.saturating_mul(2).saturating_add(3)),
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

impl ShardDriver<'_, dyn ShardMethod + '_> {
    /// Takes note of the weights of a new problem, or that the problem was refused.
    pub(crate) fn load(&mut self, weights: Option<&[f64]>) {
        self.loaded = weights.map(|weights| Digest::default().and(weights));
    }

    pub(crate) fn is_loaded(&self) -> bool {
        self.loaded.is_some()
    }

    /// Drops any open request. A refusal is kept for the handshake, so that all shards end.
    pub(crate) fn renew(&mut self, start: Result<Start, Error>) {
        (self.phase, self.refusal) = (Phase::New, start.err());
        if let Ok(start @ (Start::Cold | Start::Given)) = start {
            self.start = start;
        }
    }

    /// Whether x belongs to the progress, as it does between steps.
    pub(crate) fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle)
    }

    pub(crate) fn mean(&self) -> f64 {
        self.method.mean()
    }

    /// Opens a step, or for `certify` a measurement. After new data, either opens the handshake.
    pub(crate) fn open(
        &mut self,
        fit: &mut Fit<'_, '_>,
        run: &Run,
        certifies: bool,
    ) -> ShardOutcome {
        self.interrupted = certifies.then_some(run.progress.status);
        let (task, next) = match self.phase {
            Phase::New => return self.open_handshake(fit, run),
            Phase::Refused => return ShardOutcome::Refused,
            _ if certifies => (Task::Measure(fit.design.products), self.method.measure(fit)),
            _ => (Task::Step, self.method.step(fit)),
        };
        self.advance(task, next)
    }

    pub(crate) fn request(&mut self) -> Request<'_> {
        self.buffer.request()
    }

    /// Goes on after a reduction. It fails on every shard, or on none.
    pub(crate) fn take_reply(&mut self, fit: &mut Fit<'_, '_>) -> Result<ShardOutcome, Error> {
        let (task, next) = match self.phase {
            Phase::Handshake(mut handshake) => {
                self.buffer.receive(|packer| handshake.pack(packer));
                self.phase = Phase::Refused;
                check_agreement(&handshake)?;
                let start = core::mem::replace(&mut self.start, Start::Current);
                if start == Start::Cold {
                    fit.x.copy_from_slice(fit.penalty.prior);
                }
                (Task::Start, self.method.restart(fit, start))
            }
            Phase::Working(task) => {
                self.buffer.receive(|packer| self.method.pack(packer));
                (task, self.method.resume(fit))
            }
            _ => return Err(not_started()),
        };
        Ok(self.advance(task, next))
    }

    fn open_handshake(&mut self, fit: &Fit<'_, '_>, run: &Run) -> ShardOutcome {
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
        self.buffer.send(Want::Max, |packer| handshake.pack(packer));
        self.phase = Phase::Handshake(handshake);
        ShardOutcome::Waiting
    }

    fn advance(&mut self, task: Task, next: Next) -> ShardOutcome {
        match next {
            Next::Reduce(want) => {
                self.buffer.send(want, |packer| self.method.pack(packer));
                self.phase = Phase::Working(task);
                ShardOutcome::Waiting
            }
            Next::Done(outcome) => {
                self.phase = Phase::Idle;
                ShardOutcome::Done(task, outcome)
            }
        }
    }
}

/// Adds the refusals that only all shards together can make.
fn check_agreement(handshake: &Handshake) -> Result<(), Error> {
    handshake.check_agreement()?;
    match handshake.own {
        [0.0, ..] => Err(Error::new(ErrorKind::Shape, "a", "is empty")),
        [_, 0.0, _] => Err(Error::value("prior", "must not be all zeros", 0.0)),
        _ => Ok(()),
    }
}
