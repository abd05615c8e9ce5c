//! Solvers that each own a slice of one problem, and communicate by all-reduces that their host
//! carries out.
//!
//! Everything that is not sliced is kept by every shard and changes by the same arithmetic, so all
//! take the same decisions. A step does its own part, packs it in a [`ReduceBuffer`], and goes on when
//! the host has reduced that. The first reduction is a [`Handshake`].

use crate::error::{Error, ErrorKind};
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Options, Request, Status, Want};

/// The length of the first reduction after new data.
pub(crate) const HANDSHAKE: usize = 8;

/// A solver's place among those that share a problem.
///
/// The first request after new data asks for the [`Want::Max`] of 8 numbers. A host that could not
/// even start its solver can end the others' by taking part with its index plus one in the first
/// place, and zeros after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Shard {
    /// From zero.
    pub index: usize,
    /// How many there are.
    pub count: usize,
}

impl Shard {
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.index < self.count && self.count <= 1 << 20 {
            return Ok(());
        }
        Err(Error::value(
            "shard",
            "must be below its count, which is at most 2^20",
            self.index as f64,
        ))
    }
}

/// The buffer of a reduce request.
pub(crate) struct ReduceBuffer<'a> {
    buffer: &'a mut [f64],
    length: usize,
    want: Want,
}

/// Copies numbers into the buffer or back, so that one routine both packs and unpacks.
pub(crate) struct Packer<'b> {
    buffer: &'b mut [f64],
    at: usize,
    outgoing: bool,
}

impl<'a> ReduceBuffer<'a> {
    /// Sized for `longest` numbers if the solver is a shard, and otherwise empty.
    pub(crate) fn carve(arena: &mut Arena<'a>, options: &Options, longest: usize) -> Self {
        let capacity = if options.shard.is_some() { longest.max(HANDSHAKE) } else { 0 };
        Self { buffer: arena.take(capacity), length: 0, want: Want::Sum }
    }

    /// Takes the buffer out of its solver, so that `pack` can borrow the rest.
    pub(crate) fn take(&mut self) -> Self {
        Self { buffer: core::mem::take(&mut self.buffer), ..*self }
    }

    /// Opens a request for the sum or the maximum of what `pack` names.
    pub(crate) fn send(&mut self, want: Want, pack: impl FnOnce(&mut Packer<'_>)) -> Status {
        let mut packer = Packer { buffer: self.buffer, at: 0, outgoing: true };
        pack(&mut packer);
        (self.length, self.want) = (packer.at, want);
        Status::Request
    }

    /// Replaces what `pack` names by the host's reply.
    pub(crate) fn receive(&mut self, pack: impl FnOnce(&mut Packer<'_>)) {
        pack(&mut Packer { buffer: self.buffer, at: 0, outgoing: false });
    }

    pub(crate) fn request(&mut self) -> Request<'_> {
        Request { buffer: &mut self.buffer[..self.length], ..Request::new(self.want, &[]) }
    }
}

impl Packer<'_> {
    pub(crate) fn slice(&mut self, values: &mut [f64]) {
        self.each(values, |value| value, |value| value);
    }

    pub(crate) fn value(&mut self, value: &mut f64) {
        self.slice(core::slice::from_mut(value));
    }

    /// Whatever the host replies, a small multiple of the count does not overflow.
    pub(crate) fn count(&mut self, count: &mut usize) {
        let unpack = |count: f64| (count as usize).min(usize::MAX / 64);
        self.each(core::slice::from_mut(count), |count| count as f64, unpack);
    }

    /// Either reduction makes it true if it is on any shard.
    pub(crate) fn flag(&mut self, flag: &mut bool) {
        self.each(core::slice::from_mut(flag), f64::from, |flag| flag > 0.0);
    }

    pub(crate) fn each<T: Copy>(
        &mut self,
        values: &mut [T],
        pack: impl Fn(T) -> f64,
        unpack: impl Fn(f64) -> T,
    ) {
        let pairs = self.buffer[self.at..][..values.len()].iter_mut().zip(&mut *values);
        match self.outgoing {
            true => pairs.for_each(|(slot, value)| *slot = pack(*value)),
            false => pairs.for_each(|(slot, value)| *value = unpack(*slot)),
        }
        self.at += values.len();
    }
}

/// A digest of numbers that must be the same on every shard.
#[derive(Clone, Copy, Default)]
pub(crate) struct Digest(u64);

impl Digest {
    #[must_use]
    pub(crate) fn and(self, values: &[f64]) -> Self {
        Self(values.iter().fold(self.0, |digest, value| Random(digest ^ value.to_bits()).bits()))
    }

    /// A digest of the options. The instruction set counts, since it changes the bits.
    fn of(options: &Options) -> Self {
        let backend = options.backend.resolve().map_or(-1, |backend| backend as i32);
        let (count, lipschitz) =
            (options.shard.map_or(0, |shard| shard.count), options.lipschitz.unwrap_or(0.0));
        let codes = [f64::from(options.method as i32), backend.into(), count as f64];
        Self(options.seed ^ options.max_steps.rotate_left(32))
            .and(&codes)
            .and(&[options.tolerance, lipschitz])
    }

    /// (d, −d). A maximum over the shards gives (max d, −min d), which shows whether all agree.
    pub(crate) fn both_ways(self) -> [f64; 2] {
        [(self.0 >> 12) as f64, -((self.0 >> 12) as f64)]
    }
}

/// The first reduction, a maximum, in which the shards learn whether all can go on.
#[derive(Clone, Copy)]
pub(crate) struct Handshake {
    /// This shard's own error, if it refused its input.
    refusal: Option<Error>,
    numbers: [f64; 5],
    /// For the problem's own use.
    pub(crate) own: [f64; HANDSHAKE - 5],
}

impl Handshake {
    /// `shared` is a digest of the data that must be the same on every shard, or this shard's
    /// error.
    pub(crate) fn new(options: &Options, shared: Result<Digest, Error>) -> Self {
        let refused = options.shard.filter(|_| shared.is_err()).map_or(0, |shard| shard.index + 1);
        let ([a, b], [c, d]) =
            (Digest::of(options).both_ways(), shared.unwrap_or_default().both_ways());
        Self {
            refusal: shared.err(),
            numbers: [refused as f64, a, b, c, d],
            own: Default::default(),
        }
    }

    pub(crate) fn pack(&mut self, packer: &mut Packer<'_>) {
        packer.slice(&mut self.numbers);
        packer.slice(&mut self.own);
    }

    /// After the reduction: an error on every shard, or on none.
    pub(crate) fn check_agreement(&self) -> Result<(), Error> {
        let (differs, [refused, a, b, c, d]) = (
            |field| Err(Error::new(ErrorKind::Shard, field, "must be the same on every shard")),
            self.numbers,
        );
        match self.refusal {
            Some(error) => Err(error),
            None if refused >= 1.0 => {
                Err(Error::new(ErrorKind::Shard, "shard", "has refused its input")
                    .at(refused as usize - 1))
            }
            None if a != -b => differs("options"),
            None if c != -d => differs("shared data"),
            None => Ok(()),
        }
    }
}

/// The error for reading a shard's outputs before it has completed a step with the others.
pub(crate) fn not_started() -> Error {
    Error::new(ErrorKind::Shard, "solver", "has not finished a step with the other shards")
}
