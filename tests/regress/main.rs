//! Regularised regression, through the Rust API.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod constrained;
mod forms;
mod hard;
mod models;
mod references;
mod refusals;
mod shards;
mod stepping;
mod theorems;
mod unpenalised;
