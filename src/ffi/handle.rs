//! Keeps a solver at the head of the host's block.
//!
//! The shared calls reach it through a vtable, so a static link takes in only the problems that
//! the host initialises.

use super::error::catch;
use super::pointers;
use crate::workspace::{check_block, too_large};
use crate::{Error, ErrorKind, Solver};
use core::any::Any;
use core::ffi::c_void;
use core::mem::MaybeUninit;

/// A solver. It lives in the host's block, which must stay where it is, and needs no clean-up:
/// free or reuse the block at any time. One thread may use it at a time.
pub struct dualstep_solver {
    /// A magic number mixed with the address, so that a moved or overwritten block is noticed.
    magic: usize,
    solver: *mut dyn AnySolver,
}

/// `Send`, since a host may pass a handle from thread to thread.
trait AnySolver: Solver + Any + Send {}

impl<S: Solver + Any + Send> AnySolver for S {}

#[repr(C)]
struct Head<S> {
    handle: dualstep_solver,
    solver: S,
}

fn magic(handle: *const dualstep_solver) -> usize {
    handle.addr() ^ 0x6475_616C
}

const fn head_size<S>() -> usize {
    size_of::<Head<S>>() + align_of::<Head<S>>() - 1
}

/// The bytes of a block that holds a solver of type `S` and its workspace.
pub(super) fn block_size<S>(workspace: usize) -> Result<usize, Error> {
    let bytes = workspace.checked_add(head_size::<S>());
    bytes.filter(|&bytes| isize::try_from(bytes).is_ok()).ok_or_else(too_large)
}

/// Starts a solver in the host's block. `init` validates before it writes, so a refusal leaves
/// the block as it was.
pub(super) unsafe fn start<S: Solver + Any + Send>(
    workspace: usize,
    block: *mut c_void,
    bytes: usize,
    out: *mut *mut dualstep_solver,
    init: impl FnOnce(&'static mut [u8]) -> Result<S, Error>,
) -> Result<(), Error> {
    // SAFETY: the same contract.
    unsafe { start_in(workspace, block, bytes, out, |slot, rest| Ok(slot.write(init(rest)?))) }
}

/// As `start`, for an `init` that builds the solver in its slot to save stack space.
pub(super) unsafe fn start_in<S: Solver + Any + Send>(
    workspace: usize,
    block: *mut c_void,
    bytes: usize,
    out: *mut *mut dualstep_solver,
    init: impl FnOnce(&'static mut MaybeUninit<S>, &'static mut [u8]) -> Result<&'static mut S, Error>,
) -> Result<(), Error> {
    const { assert!(!core::mem::needs_drop::<S>(), "a host frees a block without running Drop") };
    check_block(bytes, block_size::<S>(workspace)?)?;
    // SAFETY: the host lends the block for as long as it uses the solver. The head fits in the
    // first part at any alignment.
    unsafe {
        let out = pointers::place("solver", out)?;
        let memory = pointers::array_mut("block", block.cast::<u8>(), bytes)?;
        let (front, rest) = memory.split_at_mut(head_size::<S>());
        let padding = front.as_ptr().addr().wrapping_neg() % align_of::<Head<S>>();
        let head = front.as_mut_ptr().add(padding).cast::<Head<S>>();
        let (handle, solver) = (&raw mut (*head).handle, &raw mut (*head).solver);
        // A solver that already lives in the block goes on after a refusal, though the borrow above
        // has ended the permissions of its references. The compiler must assume that the barrier
        // derived them again from the host's pointer.
        let solver: *mut S =
            init(&mut *solver.cast(), rest).inspect_err(|_| pointers::freeze(block))?;
        handle.write(dualstep_solver { magic: magic(handle), solver });
        out.write(handle);
    }
    Ok(())
}

fn not_live(reason: &'static str) -> Error {
    Error::new(ErrorKind::Solver, "solver", reason)
}

unsafe fn with_live<T>(
    handle: *mut dualstep_solver,
    body: impl FnOnce(&mut dyn AnySolver) -> Result<T, Error>,
) -> Result<T, Error> {
    // SAFETY: a handle with the right magic number was written by `start` and has not moved.
    unsafe {
        pointers::place("solver", handle)?;
        if (*handle).magic != magic(handle) {
            return Err(not_live("is not live, or its block has moved"));
        }
        let outcome = catch(|| body(&mut *(*handle).solver));
        if matches!(outcome, Err(Error { kind: ErrorKind::Internal, .. })) {
            (*handle).magic = 0;
        }
        outcome
    }
}

/// Runs `body` on a solver of any problem.
pub(super) unsafe fn with_any<T>(
    handle: *mut dualstep_solver,
    body: impl FnOnce(&mut dyn Solver) -> Result<T, Error>,
) -> Result<T, Error> {
    // SAFETY: the header's contract.
    unsafe { with_live(handle, |solver| body(solver)) }
}

/// Runs `body` on a solver that must be of type `S`.
pub(super) unsafe fn with<S: Any, T>(
    handle: *mut dualstep_solver,
    body: impl FnOnce(&mut S) -> Result<T, Error>,
) -> Result<T, Error> {
    let narrow = |solver: &mut dyn AnySolver| match (solver as &mut dyn Any).downcast_mut() {
        Some(solver) => body(solver),
        None => Err(not_live("belongs to another kind of problem")),
    };
    // SAFETY: the header's contract.
    unsafe { with_live(handle, narrow) }
}

/// A handle that is live, and that one thread of a pool uses.
#[cfg(feature = "std")]
#[repr(transparent)]
pub(super) struct Shard(*mut dualstep_solver);

// SAFETY: every `AnySolver` is `Send`.
#[cfg(feature = "std")]
unsafe impl Send for Shard {}

#[cfg(feature = "std")]
impl crate::pool::Member for Shard {
    fn solver(&mut self) -> &mut dyn Solver {
        // SAFETY: `with_shards` has checked the magic number, and that no other handle is the same.
        unsafe { &mut *(*self.0).solver }
    }
}

/// Runs `body` on the host's array of handles, once each is known to be live and unlike the others.
#[cfg(feature = "std")]
pub(super) unsafe fn with_shards<T>(
    first: *mut *mut dualstep_solver,
    count: usize,
    body: impl FnOnce(&mut [Shard]) -> Result<T, Error>,
) -> Result<T, Error> {
    // SAFETY: the header's contract, and a `Shard` is laid out as a pointer.
    unsafe {
        let shards = pointers::array_mut("shards", first.cast::<Shard>(), count)?;
        for (index, shard) in shards.iter().enumerate() {
            with_any(shard.0, |_| Ok(())).map_err(|error| error.at(index))?;
            if shards[..index].iter().any(|earlier| earlier.0 == shard.0) {
                return Err(not_live("is in the array twice").at(index));
            }
        }
        let outcome = catch(|| body(shards));
        if matches!(outcome, Err(Error { kind: ErrorKind::Internal, .. })) {
            shards.iter().for_each(|shard| (*shard.0).magic = 0);
        }
        outcome
    }
}
