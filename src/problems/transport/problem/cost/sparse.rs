//! Checks a sparse cost and reads its entries.

use super::Allowed;
use crate::matrix::sparse::{Pattern, Weights};
use crate::{Error, Sparse};

pub(super) fn check(matrix: Sparse<'_>, allowed: Allowed) -> Result<(), Error> {
    matrix.check_pattern(allowed.fields)?;
    match (0..matrix.entries()).find(|&at| !allowed.holds(value(&matrix, at))) {
        Some(at) => {
            Err(Error::value(allowed.fields.values, allowed.reason, value(&matrix, at)).at(at))
        }
        None => Ok(()),
    }
}

fn value(matrix: &Sparse<'_>, at: usize) -> f64 {
    match matrix.weights {
        Weights::Ones => 1.0,
        Weights::F64(values) => values[at],
        Weights::F32(values) => values[at].into(),
    }
}

/// The index and the value of each entry of a compressed row or column.
pub(crate) fn line<'a>(
    matrix: &'a Sparse<'_>,
    line: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
    let span = match matrix.pattern {
        Pattern::Narrow(offsets, _) => offsets[line] as usize..offsets[line + 1] as usize,
        Pattern::Wide(offsets, _) => offsets[line] as usize..offsets[line + 1] as usize,
    };
    span.map(move |at| match matrix.pattern {
        Pattern::Narrow(_, indices) => (indices[at] as usize, value(matrix, at)),
        Pattern::Wide(_, indices) => (indices[at] as usize, value(matrix, at)),
    })
}

/// The row, the column and the value of each entry.
pub(super) fn entries<'a>(
    matrix: &'a Sparse<'_>,
) -> impl Iterator<Item = (usize, usize, f64)> + Clone + 'a {
    let lines = if matrix.by_rows { matrix.rows() } else { matrix.columns() };
    (0..lines).flat_map(move |outer| {
        line(matrix, outer).map(move |(inner, value)| {
            if matrix.by_rows { (outer, inner, value) } else { (inner, outer, value) }
        })
    })
}

/// The sum of what is stored for a pair, if anything is.
pub(super) fn entry(matrix: &Sparse<'_>, row: usize, column: usize) -> Option<f64> {
    let (outer, inner) = if matrix.by_rows { (row, column) } else { (column, row) };
    line(matrix, outer)
        .filter(|entry| entry.0 == inner)
        .map(|entry| entry.1)
        .reduce(|sum, more| sum + more)
}

/// Fills `buffer` with `absent`, and with the sums of the entries at their positions.
pub(crate) fn spread(
    entries: impl Iterator<Item = (usize, f64)> + Clone,
    absent: f64,
    buffer: &mut [f64],
) {
    buffer.fill(absent);
    entries.clone().for_each(|(at, _)| buffer[at] = 0.0);
    entries.for_each(|(at, value)| buffer[at] += value);
}
