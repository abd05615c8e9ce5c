//! The all-reduce of a sharded projection. For a solver on its own it does nothing.

use crate::shard::{Packer, ReduceBuffer};
use crate::workspace::Arena;
use crate::{Options, Request, Want};

/// The buffer is absent unless the solver is a shard.
pub(super) struct AllReduce<'a> {
    buffer: Option<ReduceBuffer<'a>>,
    pub(super) is_waiting: bool,
}

impl<'a> AllReduce<'a> {
    /// Sized for a pass over `rows` constraints, and with `newton` for their Hessian too.
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        options: &Options,
        rows: usize,
        newton: bool,
    ) -> Self {
        let triangle = if newton { rows.saturating_mul(rows.saturating_add(1)) / 2 } else { 0 };
        let longest = triangle.max(rows.saturating_add(1).saturating_mul(3));
        let buffer = options.shard.map(|_| ReduceBuffer::carve(arena, options, longest));
        Self { buffer, is_waiting: false }
    }

    /// Replaces the values that `pack` lists by their sum or maximum over all shards. A shard first
    /// gets `None`, and calls again after the host's reply.
    pub(super) fn reduce(
        &mut self,
        want: Want,
        pack: &mut dyn FnMut(&mut Packer<'_>),
    ) -> Option<()> {
        let Some(buffer) = &mut self.buffer else { return Some(()) };
        self.is_waiting = !self.is_waiting;
        if self.is_waiting {
            buffer.send(want, pack);
            return None;
        }
        buffer.receive(pack);
        Some(())
    }

    pub(super) fn request(&mut self) -> Option<Request<'_>> {
        self.buffer.as_mut().map(ReduceBuffer::request)
    }
}
