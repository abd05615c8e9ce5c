//! Refused calls: what was wrong, and where.

use crate::Method;
use core::fmt;

/// The kind of fault behind an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum ErrorKind {
    /// A pointer is null or misaligned. Only C callers meet this.
    Pointer = -1,
    /// A struct's `size` field is impossible. Only C callers meet this.
    StructSize = -2,
    /// A number or a code is outside its range.
    Value = -3,
    /// Lengths or shapes do not fit together.
    Shape = -4,
    /// Two totals that must agree do not.
    Totals = -5,
    /// The block of memory is too short.
    Block = -6,
    /// The problem is too large to index on this machine.
    TooLarge = -7,
    /// The problem, the build or the processor lacks what was asked for.
    Unsupported = -8,
    /// The handle is not a live solver of the right problem. Only C callers meet this.
    Solver = -9,
    /// A request was read or answered when none was open.
    NoRequest = -10,
    /// A reply holds NaN or an infinity. The request stays open.
    Reply = -11,
    /// A fault in this library was caught at the C boundary.
    Internal = -12,
    /// Another shard has refused its input, or the shards do not agree on what they share.
    Shard = -13,
}

named!(ErrorKind {
    Pointer => c"error_pointer",
    StructSize => c"error_struct_size",
    Value => c"error_value",
    Shape => c"error_shape",
    Totals => c"error_totals",
    Block => c"error_block",
    TooLarge => c"error_too_large",
    Unsupported => c"error_unsupported",
    Solver => c"error_solver",
    NoRequest => c"error_no_request",
    Reply => c"error_reply",
    Internal => c"error_internal",
    Shard => c"error_shard",
});

/// A refused call. The call changed nothing: outputs and any live solver are as they were.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Error {
    /// The kind of fault.
    pub kind: ErrorKind,
    /// The field or argument at fault.
    pub field: &'static str,
    /// The position in that field: a vector's index or a matrix's row.
    pub index: Option<usize>,
    /// The column, when the field is a matrix.
    pub column: Option<usize>,
    /// The offending number.
    pub found: Option<f64>,
    /// The number it should have been or reached.
    pub expected: Option<f64>,
    pub(crate) reason: &'static str,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, field: &'static str, reason: &'static str) -> Self {
        Self { kind, field, index: None, column: None, found: None, expected: None, reason }
    }

    /// A number outside its range.
    pub(crate) fn value(field: &'static str, reason: &'static str, found: f64) -> Self {
        Self { found: Some(found), ..Self::new(ErrorKind::Value, field, reason) }
    }

    pub(crate) fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }

    pub(crate) fn at_cell(self, row: usize, column: usize) -> Self {
        Self { index: Some(row), column: Some(column), ..self }
    }

    pub(crate) fn comparing(self, found: f64, expected: f64) -> Self {
        Self { found: Some(found), expected: Some(expected), ..self }
    }
}

/// Refuses a length other than `expected`.
pub(crate) fn check_length(
    field: &'static str,
    found: usize,
    expected: usize,
) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    let error = Error::new(ErrorKind::Shape, field, "has the wrong length");
    Err(error.comparing(found as f64, expected as f64))
}

/// Refuses the first entry that is not `allowed`.
pub(crate) fn check_entries(
    field: &'static str,
    reason: &'static str,
    values: &[f64],
    allowed: impl Fn(f64) -> bool,
) -> Result<(), Error> {
    match values.iter().position(|&value| !allowed(value)) {
        Some(index) => Err(Error::value(field, reason, values[index]).at(index)),
        None => Ok(()),
    }
}

/// Refuses a number that is not finite and above zero.
pub(crate) fn check_positive(field: &'static str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::value(field, "must be finite and positive", value))
}

/// Refuses a number that is not finite and at least zero.
pub(crate) fn check_not_negative(field: &'static str, value: f64) -> Result<(), Error> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::value(field, "must be finite and not negative", value))
}

impl Error {
    /// Writes the message. The formatting of `core` would cost firmware a third of its flash.
    pub(crate) fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        out.write_str(self.field)?;
        if let Some(index) = self.index {
            write_digits(out, "[", index as u64, 0)?;
            self.column.map_or(Ok(()), |column| write_digits(out, ", ", column as u64, 0))?;
            out.write_str("]")?;
        }
        out.write_str(" ")?;
        out.write_str(self.reason)?;
        let Some(found) = self.found else { return Ok(()) };
        if let Some(name) = self.found_method() {
            out.write_str(" (found \"")?;
            out.write_str(name)?;
            return out.write_str("\")");
        }
        write_number(out, " (found ", found)?;
        self.expected.map_or(Ok(()), |expected| write_number(out, ", expected ", expected))?;
        out.write_str(")")
    }

    /// The name of the method whose code is in `found`. The basic build refuses methods in another
    /// way, and has no flash to spare for their names.
    fn found_method(&self) -> Option<&'static str> {
        if cfg!(basic_transport) || self.kind != ErrorKind::Unsupported || self.field != "method" {
            return None;
        }
        Method::from_code(self.found? as i32)?.c_name().to_str().ok()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out)
    }
}

impl core::error::Error for Error {}

/// ⌊`number` / 10⌋, without the 64-bit division that firmware would have to link.
fn tenth(number: u64) -> u64 {
    ((u128::from(number) * const { (1_u128 << 67).div_ceil(10) }) >> 67) as u64
}

/// Writes a `prefix`, and then `digits` with a point before the last `decimals` of them.
fn write_digits(
    out: &mut impl fmt::Write,
    prefix: &str,
    digits: u64,
    decimals: u32,
) -> fmt::Result {
    if digits > 9 || decimals > 0 {
        write_digits(out, prefix, tenth(digits), decimals.saturating_sub(1))?;
    } else {
        out.write_str(prefix)?;
    }
    out.write_str(if decimals == 1 { "." } else { "" })?;
    out.write_str(
        ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"][(digits - 10 * tenth(digits)) as usize],
    )
}

/// Writes a `prefix`, and then ten significant digits.
fn write_number(out: &mut impl fmt::Write, prefix: &str, number: f64) -> fmt::Result {
    let (sign, mut size) = (if number < 0.0 { "-" } else { "" }, number.abs());
    out.write_str(prefix)?;
    if !size.is_finite() {
        out.write_str(sign)?;
        return out.write_str(if size.is_nan() { "NaN" } else { "inf" });
    }
    if size < 1e18 && size as u64 as f64 == size {
        return write_digits(out, sign, size as u64, 0);
    }
    let mut exponent = 9_i32;
    // Ten times a subnormal number is zero in a host that flushes those.
    if size < f64::MIN_POSITIVE {
        (size, exponent) = (size * 1e20, exponent - 20);
    }
    while size >= 1e10 - 0.5 {
        (size, exponent) = (size / 10.0, exponent + 1);
    }
    while size < 1e9 - 0.05 {
        (size, exponent) = (size * 10.0, exponent - 1);
    }
    let plain = (-4..10).contains(&exponent);
    let mut decimals = if plain { 9 - exponent } else { 9 } as u32;
    let mut digits = (size + 0.5) as u64;
    while decimals > 0 && digits == 10 * tenth(digits) {
        (digits, decimals) = (tenth(digits), decimals - 1);
    }
    write_digits(out, sign, digits, decimals)?;
    if plain {
        return Ok(());
    }
    write_digits(out, if exponent < 0 { "e-" } else { "e" }, exponent.unsigned_abs().into(), 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::string::{String, ToString};

    #[test]
    fn numbers_print_to_ten_digits() {
        for (value, text) in [
            (0.0, "0"),
            (101.0, "101"),
            (999_999_999_999_999_872.0, "999999999999999872"),
            (-0.25, "-0.25"),
            (1.000_001, "1.000001"),
            (0.999_999_999_99, "1"),
            (0.000_123, "0.000123"),
            (1.5e-9, "1.5e-9"),
            (1e32, "1e32"),
            (f64::MAX, "1.797693135e308"),
            (f64::NEG_INFINITY, "-inf"),
            (f64::NAN, "NaN"),
        ] {
            let mut written = String::new();
            write_number(&mut written, "", value).unwrap();
            assert_eq!(written, text);
        }
    }

    #[test]
    fn a_message_names_field_and_position() {
        let error = Error::value("cost", "must not be NaN", f64::NAN).at_cell(3, 4);
        assert_eq!(error.to_string(), "cost[3, 4] must not be NaN (found NaN)");
    }

    #[test]
    fn a_message_names_a_method_and_keeps_its_code() {
        let error = Method::Pdhg.unsupported();
        assert_eq!(error.to_string(), "method does not solve this problem (found \"pdhg\")");
        assert_eq!(error.found, Some(37.0));
    }
}
