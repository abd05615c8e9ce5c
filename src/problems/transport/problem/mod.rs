//! Checked weights and costs, as every transport solver sees them.
//!
//! Weights are shares of a unit mass. Bins that hold weight are *active*, and methods number them
//! by an *index* of their own, since they skip the others and may reorder the columns. A cost that
//! lies column after column is read transposed, so "rows" are always what is fastest to read.

pub(super) mod cost;
pub(super) mod data;
pub(super) mod ordering;
pub(super) mod reader;
pub(super) mod settings;
pub(super) mod side;
pub(super) mod totals;
