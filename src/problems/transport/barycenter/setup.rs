//! What is found out between new data and the first pass.

use crate::shard::Handshake;
use crate::workspace::Arena;

/// The arrays have an entry for each measure, which only its owner fills.
pub(super) struct Setup<'a> {
    pub(super) handshake: Option<Handshake>,
    /// The γ of the potentials to start from.
    pub(super) saved_reg: Option<f64>,
    pub(super) normalize: bool,
    /// How many shards hold the measure.
    pub(super) owners: &'a mut [f64],
    pub(super) weights: &'a mut [f64],
    pub(super) totals: &'a mut [f64],
    /// By member: one more than a bin that reaches none of the support, or zero.
    pub(super) isolated: &'a mut [f64],
    /// What the first member found in ordering the columns.
    pub(super) typical_cost: f64,
    pub(super) clustered: bool,
}

impl<'a> Setup<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, measures: usize) -> Self {
        Self {
            handshake: None,
            saved_reg: None,
            normalize: false,
            owners: arena.take(measures),
            weights: arena.take(measures),
            totals: arena.take(measures),
            isolated: arena.take(measures),
            typical_cost: 0.0,
            clustered: false,
        }
    }
}
