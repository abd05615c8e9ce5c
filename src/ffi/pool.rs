//! Threads for shards and batches.

use super::error::{dualstep_error, guard};
use super::handle::dualstep_solver;
use super::pointers;
use crate::{Error, Status};

/// The length of the first reduction after new data, which is a maximum. A host that could not even
/// start its solver can end the others' by taking part with its index plus one in the first place,
/// and zeros after it.
pub const DUALSTEP_GREETING_LENGTH: usize = 8;

const _: () = assert!(DUALSTEP_GREETING_LENGTH == crate::shard::HANDSHAKE);

/// A fixed number of threads.
///
/// Each thread takes a stack and about 10 KB of heap, in a few pieces as it starts and one as it
/// ends, and 4 KB of that are freed only by a later pool. The queue through which calls arrive
/// replaces a block of 1.5 KB every 63 calls. Nothing else is allocated, however many steps a call
/// takes. Ending a pool waits for its threads. After `fork`, the child's copy refuses every call.
pub struct dualstep_pool {
    #[cfg(feature = "std")]
    pub(super) threads: crate::Pool,
}

#[cfg(not(feature = "std"))]
pub(super) fn no_threads() -> Error {
    Error::new(crate::ErrorKind::Unsupported, "pool", "is not in the bare build")
}

/// Starts so many threads. The bare build refuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pool_create(
    threads: usize,
    pool: *mut *mut dualstep_pool,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::place("pool", pool)?.write(hosted::create(threads)?);
            Ok(())
        })
    }
}

/// Ends the threads, waits for them, and frees the pool, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pool_destroy(pool: *mut dualstep_pool) {
    // SAFETY: the header's contract.
    unsafe { hosted::destroy(pool) }
}

unsafe fn status_of(
    error: *mut dualstep_error,
    call: impl FnOnce() -> Result<Status, Error>,
) -> i32 {
    let mut status = Status::Running;
    // SAFETY: the header's contract.
    let code = unsafe { guard(error, || call().map(|found| status = found)) };
    if code < 0 { code } else { status as i32 }
}

/// Steps all `count` shards of one problem together, at most `steps` times, and carries out their
/// reductions. Returns their status, or a refusal. The bits depend on the shards alone, not on the
/// threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pool_advance(
    pool: *const dualstep_pool,
    shards: *mut *mut dualstep_solver,
    count: usize,
    steps: u64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(error, || hosted::drive(pool, shards, count, Some(steps))) }
}

/// `dualstep_certify` for all `count` shards of one problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pool_certify(
    pool: *const dualstep_pool,
    shards: *mut *mut dualstep_solver,
    count: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(error, || hosted::drive(pool, shards, count, None)) }
}

#[cfg(feature = "std")]
mod hosted {
    use super::super::handle::{self, Shard};
    use super::{Error, Status, dualstep_pool, dualstep_solver, pointers};
    use crate::{Pool, pool};
    use std::boxed::Box;

    pub(super) fn create(threads: usize) -> Result<*mut dualstep_pool, Error> {
        Ok(Box::into_raw(Box::new(dualstep_pool { threads: Pool::new(threads)? })))
    }

    pub(super) unsafe fn destroy(pool: *mut dualstep_pool) {
        if !pool.is_null() {
            // SAFETY: `create` made it.
            drop(unsafe { Box::from_raw(pool) });
        }
    }

    /// Takes so many steps, or else certifies.
    pub(super) unsafe fn drive(
        pool: *const dualstep_pool,
        shards: *mut *mut dualstep_solver,
        count: usize,
        steps: Option<u64>,
    ) -> Result<Status, Error> {
        let call = |shards: &mut [Shard]| match steps {
            Some(steps) => pool::advance(shards, steps),
            None => pool::certify(shards),
        };
        // SAFETY: the header's contract.
        unsafe {
            let pool = &pointers::array("pool", pool, 1)?[0].threads;
            handle::with_shards(shards, count, |shards| pool.run(|| call(shards)))
        }
    }
}

#[cfg(not(feature = "std"))]
mod hosted {
    use super::{Error, Status, dualstep_pool, dualstep_solver, no_threads};

    pub(super) fn create(_: usize) -> Result<*mut dualstep_pool, Error> {
        Err(no_threads())
    }

    pub(super) unsafe fn destroy(_: *mut dualstep_pool) {}

    pub(super) unsafe fn drive(
        _: *const dualstep_pool,
        _: *mut *mut dualstep_solver,
        _: usize,
        _: Option<u64>,
    ) -> Result<Status, Error> {
        Err(no_threads())
    }
}
