//! Exact transport through the Rust interface.

#[path = "../transport/cases.rs"]
mod cases;
#[path = "../common/mod.rs"]
mod common;

mod batch;
mod check;
mod inputs;
mod references;
mod stepping;
