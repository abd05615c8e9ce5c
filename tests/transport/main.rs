//! Entropic transport through the Rust interface.

#[path = "../common/mod.rs"]
mod common;

mod approximate;
mod cases;
mod check;
mod costs;
mod derived;
mod hard;
mod inputs;
mod light_bins;
mod models;
mod published;
mod references;
mod refusals;
mod shards;
mod stepping;
