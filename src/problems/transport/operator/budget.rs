//! How much of the kernel fits in a workspace.

use crate::error::Error;
use crate::kernels::tiles::{TILE_BYTES, WIDTH};
use crate::problems::transport::problem::cost::{Kind, Outline};
use crate::problems::transport::tuning::kernel::TRANSIENT_ROWS;

/// Covers the alignment of the pieces that grow with the budget.
const PADDING: usize = 1024;

/// What an operator keeps between sweeps, beyond a few vectors.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Storage {
    /// It reads no row of the cost.
    Nothing,
    /// Screening bounds.
    Bounds,
    /// Those and the kernel.
    Tiles,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct KernelBudget {
    /// Tiles for the rows that are stored, and for the others as they are computed.
    pub(super) stored: usize,
    pub(super) transient: usize,
    /// The rows that have screening bounds.
    pub(super) screened_rows: usize,
}

impl KernelBudget {
    /// The largest budget whose `size` is within `limit`, or else the least there can be.
    pub(crate) fn within(
        outline: Outline,
        storage: Storage,
        limit: usize,
        size: &dyn Fn(Self) -> Result<usize, Error>,
    ) -> Result<Self, Error> {
        let (rows, blocks) = (outline.rows, outline.columns.div_ceil(WIDTH));
        let least =
            Self { transient: blocks.saturating_mul(TRANSIENT_ROWS.min(rows)), ..Self::default() };
        let (tiles, screened_rows) = match outline.kind {
            Kind::Sparse { entries } => {
                (entries.saturating_add(rows).min(rows.saturating_mul(blocks)), 0)
            }
            _ => (rows.saturating_mul(blocks), rows),
        };
        let most = match storage {
            Storage::Nothing => return Ok(Self::default()),
            Storage::Bounds => Self { screened_rows, ..least },
            Storage::Tiles => Self { stored: tiles, transient: 0, screened_rows },
        };
        let whole = size(most).unwrap_or(usize::MAX);
        if whole <= limit {
            return Ok(most);
        }
        let needed = size(least)?;
        if whole <= needed {
            return Ok(most);
        }
        // A bound takes a seventeenth of a tile's bytes and spares most of a row's work, so bounds
        // come first. A stored row also has a start, and a few vectors go by column.
        let spare = limit.saturating_sub(needed + PADDING + 8 * rows + 17 * WIDTH * blocks);
        let (for_bounds, each_row) =
            (if storage == Storage::Tiles { spare / 4 * 3 } else { spare }, 4 * blocks + 4);
        let screened_rows = screened_rows.min(for_bounds / each_row);
        let stored = most.stored.min((spare - screened_rows * each_row) / TILE_BYTES);
        Ok(Self { stored, screened_rows, ..least })
    }
}
