//! Transport on a line and along slices, against duality, closed forms and differences.

#[path = "../common/mod.rs"]
mod common;

mod line;
mod sliced;
