//! Views of the host's arrays that hold an address in place of a reference.
//!
//! A C host may do two things that Rust forbids under a reference. It may change an array in place
//! between calls, and it may use the gaps of a strided matrix for other data at any time. So a
//! solver keeps these views from call to call, and makes a reference only to the entries that it
//! is about to use.
//!
//! A pointer taken from a reference would lose its permission with that reference, at the host's
//! first write. The views therefore use exposed provenance: each access takes whichever exposed
//! permission is valid, that of a Rust caller's slice or that of a C host's own pointer.
//!
//! Each view has the variance and the auto traits of the slice that it stands for.

#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::num::NonZeroUsize;
use core::ops::Deref;
use core::ptr::NonNull;
use core::{fmt, slice};

/// The memory from the first entry of a strided matrix to its last. Ask only for entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span<'a, T> {
    address: NonZeroUsize,
    length: usize,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Copy> Span<'a, T> {
    pub(crate) fn new(values: &'a [T]) -> Self {
        // SAFETY: all of a slice can be read while it is borrowed.
        unsafe { Self::from_raw(NonNull::from(values)) }
    }

    /// # Safety
    /// `span` is aligned and lies in one allocation. Each entry that is asked for is initialised,
    /// and does not change while a reference to it is in use.
    pub(crate) unsafe fn from_raw(span: NonNull<[T]>) -> Self {
        let address = span.cast::<T>().expose_provenance();
        Self { address, length: span.len(), borrow: PhantomData }
    }

    /// The first of `count` elements from `start` on, which must lie within the span.
    #[inline(always)]
    fn pointer(self, start: usize, count: usize) -> NonNull<T> {
        assert!(start <= self.length && count <= self.length - start);
        // SAFETY: the offset is within the allocation.
        unsafe { NonNull::<T>::with_exposed_provenance(self.address).add(start) }
    }

    #[inline(always)]
    pub(crate) fn get(self, at: usize) -> T {
        // SAFETY: the contract of `from_raw`.
        unsafe { self.pointer(at, 1).read() }
    }

    /// `count` adjacent entries from `start` on.
    #[inline(always)]
    pub(crate) fn slice(self, start: usize, count: usize) -> &'a [T] {
        // SAFETY: the contract of `from_raw`.
        unsafe { slice::from_raw_parts(self.pointer(start, count).as_ptr(), count) }
    }

    /// The span without its first `count` elements.
    pub(crate) fn skip(self, count: usize) -> Self {
        Self { address: self.pointer(count, 0).addr(), length: self.length - count, ..self }
    }
}

/// A [`Span`] whose entries can be written.
#[derive(Debug)]
pub(crate) struct SpanMut<'a, T> {
    span: Span<'a, T>,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T: Copy> SpanMut<'a, T> {
    pub(crate) fn new(values: &'a mut [T]) -> Self {
        // SAFETY: all of a slice can be read and written while it is borrowed.
        unsafe { Self::from_raw(NonNull::from(values)) }
    }

    /// # Safety
    /// As for [`Span::from_raw`]. The entries can be written too, and nothing else uses them.
    pub(crate) unsafe fn from_raw(span: NonNull<[T]>) -> Self {
        // SAFETY: the same contract.
        Self { span: unsafe { Span::from_raw(span) }, borrow: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn entry(&mut self, at: usize) -> &mut T {
        &mut self.slice(at, 1)[0]
    }

    /// `count` adjacent entries from `start` on.
    #[inline(always)]
    pub(crate) fn slice(&mut self, start: usize, count: usize) -> &mut [T] {
        // SAFETY: the contract of `from_raw`, and `self` is borrowed for as long.
        unsafe { slice::from_raw_parts_mut(self.span.pointer(start, count).as_ptr(), count) }
    }
}

/// A `&'a [T]` that a solver may keep from one call to the next.
#[derive(Clone, Copy)]
pub struct Borrowed<'a, T>(Span<'a, T>);

impl<'a, T: Copy> Borrowed<'a, T> {
    /// The slice, for use during this call. Do not store it in a solver.
    #[inline(always)]
    pub(crate) fn as_slice(self) -> &'a [T] {
        self.0.slice(0, self.0.length)
    }

    /// The length, which can be asked for after the array is gone.
    pub(crate) fn len(self) -> usize {
        self.0.length
    }
}

impl<'a, T: Copy> From<&'a [T]> for Borrowed<'a, T> {
    fn from(values: &'a [T]) -> Self {
        Self(Span::new(values))
    }
}

impl<T: Copy> Deref for Borrowed<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.as_slice()
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for Borrowed<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::panic::catch_unwind;

    #[test]
    fn a_span_reaches_its_end_and_no_further() {
        let span = Span::new(&[1, 2, 3, 4, 5][..4]).skip(1);
        assert_eq!((span.get(2), span.slice(1, 2), span.slice(3, 0)), (4, &[3, 4][..], &[][..]));
        for (start, count) in [(3, 1), (4, 0), (0, 4), (1, usize::MAX), (usize::MAX, 2)] {
            assert!(catch_unwind(|| span.slice(start, count)).is_err(), "{start}, {count}");
        }
        assert!(catch_unwind(|| span.get(3)).is_err() && catch_unwind(|| span.skip(4)).is_err());
    }
}
