//! Measures and carves the host's block. One layout routine does both, so they cannot disagree.

use crate::error::{Error, ErrorKind};
use bytemuck::Pod;

/// Every piece starts on a cache line, which also suits the widest vector.
const ALIGNMENT: usize = 64;

/// Hands out pieces of a block. While measuring there is no block and every piece is empty, so
/// a layout routine takes pieces and does nothing else with them.
pub(crate) struct Arena<'a> {
    rest: &'a mut [u8],
    /// The bytes asked for so far, or `None` after an overflow.
    needed: Option<usize>,
}

impl<'a> Arena<'a> {
    /// The bytes that `layout` needs in a block of any alignment.
    pub(crate) fn measure<T>(layout: impl FnOnce(&mut Arena<'a>) -> T) -> Result<usize, Error> {
        let mut arena = Self { rest: &mut [], needed: Some(ALIGNMENT - 1) };
        layout(&mut arena);
        arena.needed.filter(|&bytes| isize::try_from(bytes).is_ok()).ok_or_else(too_large)
    }

    /// An arena over `block`, for a layout that was measured at `needed` bytes.
    pub(crate) fn over(block: &'a mut [u8], needed: usize) -> Result<Self, Error> {
        check_block(block.len(), needed).map(|()| Self::within(block))
    }

    /// An arena over bytes that are known to suffice.
    pub(crate) fn within(block: &'a mut [u8]) -> Self {
        let padding = block.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        Self { rest: block.get_mut(padding..).unwrap_or_default(), needed: Some(0) }
    }

    /// A slice of `count` values. It holds whatever the host's block held.
    pub(crate) fn take<T: Pod>(&mut self, count: usize) -> &'a mut [T] {
        self.take_table(count, 1)
    }

    /// A slice of `rows` × `columns` values.
    pub(crate) fn take_table<T: Pod>(&mut self, rows: usize, columns: usize) -> &'a mut [T] {
        bytemuck::try_cast_slice_mut(self.take_bytes(rows, columns, size_of::<T>()))
            .unwrap_or_default()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn take_bytes(&mut self, rows: usize, columns: usize, size: usize) -> &'a mut [u8] {
        let bytes = rows.checked_mul(columns).and_then(|count| count.checked_mul(size));
        let padded = bytes.and_then(|bytes| bytes.checked_next_multiple_of(ALIGNMENT));
        self.needed = self.needed.zip(padded).and_then(|(sum, more)| sum.checked_add(more));
        let piece = padded.and_then(|padded| self.rest.split_off_mut(..padded));
        piece.zip(bytes).map(|(piece, bytes)| &mut piece[..bytes]).unwrap_or_default()
    }
}

/// Refuses a block shorter than `needed`.
pub(crate) fn check_block(length: usize, needed: usize) -> Result<(), Error> {
    if length >= needed {
        return Ok(());
    }
    let error = Error::new(ErrorKind::Block, "block", "has too few bytes");
    Err(error.comparing(length as f64, needed as f64))
}

/// The refusal of a problem whose workspace no address can span.
pub(crate) fn too_large() -> Error {
    Error::new(ErrorKind::TooLarge, "problem", "needs more memory than can be addressed")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout<'a>(arena: &mut Arena<'a>) -> (&'a mut [f64], &'a mut [u32]) {
        (arena.take(9), arena.take_table(3, 5))
    }

    #[test]
    fn the_measured_size_suffices_at_every_alignment() {
        let needed = Arena::measure(layout).unwrap();
        let mut memory = [0xAB; 512];
        for offset in 0..ALIGNMENT {
            let mut arena = Arena::over(&mut memory[offset..offset + needed], needed).unwrap();
            let (reals, integers) = layout(&mut arena);
            assert_eq!((reals.len(), integers.len()), (9, 15));
            assert_eq!(integers.as_ptr().addr() % ALIGNMENT, 0);
        }
    }

    #[test]
    fn overflow_is_refused() {
        let product = Arena::measure(|arena| arena.take_table::<f64>(usize::MAX / 2, 3));
        let sum = Arena::measure(|arena| [(); 9].map(|()| arena.take::<u8>(usize::MAX / 8)));
        assert_eq!(product.unwrap_err().kind, ErrorKind::TooLarge);
        assert_eq!(sum.unwrap_err().kind, ErrorKind::TooLarge);
    }
}
