//! Checks a dense cost and reads its blocks.

use super::Allowed;
use crate::kernels::backend::{Cpu, FIRMWARE};
use crate::kernels::tiles::WIDTH;
use crate::kernels::vector::{smallest, sum};
use crate::problems::transport::problem::side::Side;
use crate::{Dense, Error};

/// Refuses entries that are not `allowed`, and returns whether any forbids its pair.
pub(super) fn check(cpu: Cpu, matrix: Dense<'_>, allowed: Allowed) -> Result<bool, Error> {
    let transposed = matrix.prefers_columns();
    let lines = if transposed { matrix.transposed() } else { matrix };
    let (mut buffer, mut forbids) = ([0.0; 64], false);
    for line in 0..lines.rows() {
        let mut first = 0;
        while first < lines.columns() {
            let room = buffer.len().min(lines.columns() - first);
            let part = lines
                .row_slice(line)
                .unwrap_or_else(|| lines.row_part(line, first, &mut buffer[..room]));
            // A finite sum clears a whole part of a cost, at the speed of memory.
            let finite = !FIRMWARE && sum(cpu, part).is_finite();
            if !finite || allowed.least == 0.0 {
                let suspect = FIRMWARE
                    || !allowed.holds(smallest(cpu, part))
                    || (!finite && allowed.most.is_finite());
                if suspect && let Some(at) = part.iter().position(|&entry| !allowed.holds(entry)) {
                    let (row, column) =
                        if transposed { (first + at, line) } else { (line, first + at) };
                    return Err(Error::value(allowed.fields.matrix, allowed.reason, part[at])
                        .at_cell(row, column));
                }
                forbids = forbids || part.contains(&allowed.forbidding);
            }
            first += part.len();
        }
    }
    Ok(forbids)
}

/// Copies the entries of a row at the blocks of active columns at `indices`, or else at all of them.
/// Returns their number.
pub(crate) fn gather(
    matrix: &Dense<'_>,
    bin: usize,
    columns: &Side<'_>,
    indices: Option<&[u32]>,
    buffer: &mut [f64],
) -> usize {
    let Some(indices) = indices else {
        return matrix.gather_row(bin, columns.bins().chunks(WIDTH), buffer).len();
    };
    let Some(whole) = matrix.row_slice(bin).filter(|_| !FIRMWARE && columns.is_in_place()) else {
        let block = |&index: &u32| {
            let bins = &columns.bins()[index as usize * WIDTH..];
            &bins[..bins.len().min(WIDTH)]
        };
        return matrix.gather_row(bin, indices.iter().map(block), buffer).len();
    };
    let ((blocks, rest), mut end) = (whole.as_chunks::<WIDTH>(), indices.len() * WIDTH);
    for (out, &index) in buffer.as_chunks_mut().0.iter_mut().zip(indices) {
        match blocks.get(index as usize) {
            Some(block) => *out = *block,
            None => {
                out[..rest.len()].copy_from_slice(rest);
                end -= WIDTH - rest.len();
            }
        }
    }
    end
}
