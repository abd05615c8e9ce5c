//! Refuses input beyond [`LARGEST`], within which no sum or square overflows.

use super::LARGEST;
use crate::error::{Error, check_entries};

pub(crate) const MODERATE: &str = "must be finite, and at most 1e100 in size";

pub(crate) fn is_moderate(value: f64) -> bool {
    value.abs() <= LARGEST
}

pub(crate) fn check_range(
    field: &'static str,
    reason: &'static str,
    value: Option<f64>,
    (least, most): (f64, f64),
) -> Result<(), Error> {
    match value {
        Some(value) if !(least..=most).contains(&value) => Err(Error::value(field, reason, value)),
        _ => Ok(()),
    }
}

/// A number that may be divided by.
pub(crate) fn check_constant(field: &'static str, value: Option<f64>) -> Result<(), Error> {
    check_range(field, "must be positive, from 1e-100 to 1e100", value, (1.0 / LARGEST, LARGEST))
}

/// A number that may be zero.
pub(crate) fn check_weight(field: &'static str, value: f64) -> Result<(), Error> {
    check_range(field, "must be from 0 to 1e100", Some(value), (0.0, LARGEST))
}

pub(crate) fn check_moderate(field: &'static str, values: &[f64]) -> Result<(), Error> {
    check_entries(field, MODERATE, values, is_moderate)
}

/// Lower and upper bounds with their names. Either may be infinite on its own side.
pub(crate) fn check_box(
    (lower_name, lower): (&'static str, Option<&[f64]>),
    (upper_name, upper): (&'static str, Option<&[f64]>),
) -> Result<(), Error> {
    let (lower, upper) = (lower.unwrap_or_default(), upper.unwrap_or_default());
    check_entries(lower_name, "must be a number up to 1e100", lower, |x| x <= LARGEST)?;
    check_entries(upper_name, "must be a number from -1e100", upper, |x| x >= -LARGEST)?;
    match lower.iter().zip(upper).position(|(low, high)| low > high) {
        Some(at) => {
            Err(Error::value(lower_name, "must not exceed the upper bound", lower[at]).at(at))
        }
        None => Ok(()),
    }
}
