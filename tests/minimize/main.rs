//! `Minimize`: the papers' guarantees, reference runs, and the ask-and-tell contract.

#[path = "../common/mod.rs"]
mod common;

mod adaptive;
mod constrained;
mod functions;
mod host;
mod protocol;
mod random_search;
mod sigm;
