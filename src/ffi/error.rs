//! Reports refusals to the host, and keeps panics from crossing to it.

use super::codes::DUALSTEP_OK;
use super::pointers::{self, Versioned};
use crate::Error;
use core::ffi::c_char;
use core::fmt::{self, Write};

/// Why a call was refused. Start from `DUALSTEP_ERROR_INIT`. Any call takes null instead, and
/// a call that succeeds leaves it alone.
#[repr(C)]
pub struct dualstep_error {
    /// The size of this struct.
    pub size: usize,
    /// The position in the field: a vector's index or a matrix's row, from 0. Otherwise -1.
    pub index: i64,
    /// The column, when the field is a matrix. Otherwise -1.
    pub column: i64,
    /// The offending number, or NaN.
    pub found: f64,
    /// The number it should have been or reached, or NaN.
    pub expected: f64,
    /// The code that the call returned.
    pub code: i32,
    /// The name of the field or argument at fault.
    pub field: [c_char; 36],
    /// One line that says all of the above.
    pub message: [c_char; 192],
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_error {}

/// Writes into zeroed text, always leaving its last zero in place.
struct Text<'a>(&'a mut [c_char]);

impl Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes().take(self.0.len().saturating_sub(1)) {
            if let Some(next) = self.0.split_off_first_mut() {
                *next = byte as c_char;
            }
        }
        Ok(())
    }
}

/// An optional index, which is -1 in C when there is none.
pub(super) fn position(index: Option<usize>) -> i64 {
    index.map_or(-1, |index| index as i64)
}

#[cold]
#[inline(never)]
unsafe fn report(error: &Error, host: *mut dualstep_error) -> i32 {
    let mut report = dualstep_error {
        index: position(error.index),
        column: position(error.column),
        found: error.found.unwrap_or(f64::NAN),
        expected: error.expected.unwrap_or(f64::NAN),
        code: error.kind as i32,
        ..dualstep_error::defaults()
    };
    // Text never fails, and a host without a usable error struct still gets the code.
    let _ = Text(&mut report.field).write_str(error.field);
    let _ = error.write(&mut Text(&mut report.message));
    // SAFETY: the header's contract.
    let _ = unsafe { pointers::write("error", host, &report) };
    report.code
}

/// Runs `body`, turning a panic into a refusal where the build can unwind.
#[inline(always)]
pub(super) fn catch<T>(body: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    #[cfg(feature = "std")]
    return std::panic::catch_unwind(core::panic::AssertUnwindSafe(body)).unwrap_or_else(|_| {
        Err(Error::new(crate::ErrorKind::Internal, "dualstep", "met a fault of its own"))
    });
    #[cfg(not(feature = "std"))]
    body()
}

/// Runs the body of an export and returns its code.
#[inline(always)]
pub(super) unsafe fn guard(
    host: *mut dualstep_error,
    body: impl FnOnce() -> Result<(), Error>,
) -> i32 {
    match catch(body) {
        Ok(()) => DUALSTEP_OK,
        // SAFETY: the header's contract.
        Err(error) => unsafe { report(&error, host) },
    }
}
