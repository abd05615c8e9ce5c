//! Turns the host's pointers into checked references.

use crate::error::check_length;
use crate::{Error, ErrorKind};
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::slice;

/// No struct will grow past this, so a larger `size` must be uninitialised.
const LARGEST_STRUCT: usize = 4096;

/// A public struct: its first field is its size, and it only grows at the end.
///
/// # Safety
/// The type is `repr(C)`, starts with a `usize`, and is valid for any bytes.
pub(super) unsafe trait Versioned: Sized {
    /// The values of fields that an older host's struct lacks.
    fn defaults() -> Self {
        // SAFETY: the type is valid for any bytes.
        unsafe { MaybeUninit::zeroed().assume_init() }
    }
}

fn check_pointer<T>(field: &'static str, pointer: *const T) -> Result<NonNull<T>, Error> {
    match NonNull::new(pointer.cast_mut()) {
        None => Err(Error::new(ErrorKind::Pointer, field, "is null")),
        Some(pointer) if pointer.is_aligned() => Ok(pointer),
        Some(_) => Err(Error::new(ErrorKind::Pointer, field, "is not aligned for its type")),
    }
}

/// The size that the host declares for its struct.
pub(super) unsafe fn declared_size<T: Versioned>(
    field: &'static str,
    host: *const T,
) -> Result<usize, Error> {
    // A later field may raise the alignment of `T`, which an older host knows nothing of.
    let host = host.cast::<usize>();
    check_pointer(field, host)?;
    // SAFETY: every versioned struct starts with its size.
    let size = unsafe { host.read() };
    // Any other size could cut a pointer in two.
    if (1..=LARGEST_STRUCT).contains(&size) && size.is_multiple_of(size_of::<usize>()) {
        return Ok(size);
    }
    let error = Error::new(ErrorKind::StructSize, field, "has a bad size; use its _INIT macro");
    Err(error.comparing(size as f64, size_of::<T>() as f64))
}

/// Reads a struct of any release. Fields from a later one must be unused, that is zero.
pub(super) unsafe fn read<T: Versioned>(field: &'static str, host: *const T) -> Result<T, Error> {
    // SAFETY: the host's struct is as long as it declares, and `T` is valid for any bytes.
    unsafe {
        let size = declared_size(field, host)?;
        let known = size.min(size_of::<T>());
        let unknown = slice::from_raw_parts(host.cast::<u8>().add(known), size - known);
        if unknown.iter().any(|&byte| byte != 0) {
            return Err(Error::new(ErrorKind::StructSize, field, "sets fields of a later release"));
        }
        let mut value = T::defaults();
        ptr::copy_nonoverlapping(host.cast::<u8>(), (&raw mut value).cast(), known);
        Ok(value)
    }
}

/// Refuses what `write` would, for a call that changes its solver before it has the value.
pub(super) unsafe fn check_writable<T: Versioned>(
    field: &'static str,
    host: *mut T,
) -> Result<(), Error> {
    // SAFETY: the header's contract.
    unsafe { declared_size(field, host) }.map(drop)
}

/// Writes as much of `value` as the host's struct has room for, and leaves its size alone.
pub(super) unsafe fn write<T: Versioned>(
    field: &'static str,
    host: *mut T,
    value: &T,
) -> Result<(), Error> {
    const SKIPPED: usize = size_of::<usize>();
    // SAFETY: the host's struct is as long as it declares.
    unsafe {
        let known = declared_size(field, host)?.min(size_of::<T>());
        let from = ptr::from_ref(value).cast::<u8>().add(SKIPPED);
        ptr::copy_nonoverlapping(from, host.cast::<u8>().add(SKIPPED), known - SKIPPED);
    }
    Ok(())
}

/// Makes whatever bytes `memory` holds count as initialised. It emits no instruction.
///
/// A block, an output, or an input at a size query may never have been written, and a Rust
/// reference must not point to such bytes. Filling them would touch pages that a solve never
/// needs, and would change the outputs of a refused call. But the compiler must assume that this
/// assembly gave each of them some value. No result depends on which: the library reads nothing
/// before writing it, as the fuzzers and Valgrind check.
#[inline(always)]
pub(super) fn freeze<T>(memory: *const T) {
    #[cfg(all(
        any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm"),
        not(miri)
    ))]
    // SAFETY: the assembly is a comment.
    unsafe {
        core::arch::asm!("/* {0} */", in(reg) memory, options(nostack, preserves_flags));
    }
    // Not every processor has stable assembly. The compiler emits the same barrier for this.
    #[cfg(any(
        not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm")),
        miri
    ))]
    core::hint::black_box(memory);
}

/// Checks the host's array without making a reference to it. It may be null when it is empty.
pub(super) fn raw<T>(
    field: &'static str,
    first: *const T,
    length: usize,
) -> Result<NonNull<[T]>, Error> {
    if length == 0 {
        return Ok(NonNull::from(&mut [][..]));
    }
    let checked = check_pointer(field, first)?;
    if length > isize::MAX as usize / size_of::<T>() {
        return Err(Error::new(ErrorKind::TooLarge, field, "is longer than can be addressed"));
    }
    // The views of `borrowed.rs` fall back on this permission after the host has written.
    first.expose_provenance();
    freeze(first);
    Ok(NonNull::slice_from_raw_parts(checked, length))
}

/// An input array, for use during this call. A solver that keeps it makes it a `Borrowed`.
pub(super) unsafe fn array<'a, T>(
    field: &'static str,
    first: *const T,
    length: usize,
) -> Result<&'a [T], Error> {
    // SAFETY: the host's array is as long as it declares.
    raw(field, first, length).map(|array| unsafe { array.as_ref() })
}

/// An input array that the host may leave out by passing null.
pub(super) unsafe fn optional_array<'a, T>(
    field: &'static str,
    first: *const T,
    length: usize,
) -> Result<Option<&'a [T]>, Error> {
    // SAFETY: as for `array`.
    (!first.is_null()).then(|| unsafe { array(field, first, length) }).transpose()
}

/// An output array. It may be null when it is empty.
pub(super) unsafe fn array_mut<'a, T>(
    field: &'static str,
    first: *mut T,
    length: usize,
) -> Result<&'a mut [T], Error> {
    // SAFETY: the host's array is as long as it declares, and overlaps no other that is in use.
    raw(field, first, length).map(|mut array| unsafe { array.as_mut() })
}

/// Copies a vector to an output array, which must be as long.
pub(super) unsafe fn copy_out(
    field: &'static str,
    from: &[f64],
    to: *mut f64,
    length: usize,
) -> Result<(), Error> {
    check_length(field, length, from.len())?;
    // SAFETY: the header's contract.
    unsafe { array_mut(field, to, length) }.map(|to| to.copy_from_slice(from))
}

/// A single output.
pub(super) unsafe fn place<'a, T>(
    field: &'static str,
    host: *mut T,
) -> Result<&'a mut MaybeUninit<T>, Error> {
    check_pointer(field, host)?;
    // SAFETY: the host's pointer is to one writable `T`.
    Ok(unsafe { &mut *host.cast() })
}

/// Validates an enum that was passed as an integer.
pub(super) fn choice<T>(
    field: &'static str,
    code: i32,
    known: fn(i32) -> Option<T>,
) -> Result<T, Error> {
    known(code).ok_or_else(|| Error::value(field, "is not one of its constants", code.into()))
}

/// An optional number, which C leaves out by passing zero.
pub(super) fn unless_zero(value: f64) -> Option<f64> {
    (value != 0.0).then_some(value)
}

/// An optional limit, which C leaves out by passing zero.
pub(super) fn limit(value: usize) -> Option<usize> {
    (value != 0).then_some(value)
}
