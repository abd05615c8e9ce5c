//! Assignments, against brute force, closed forms and their own potentials.

#[path = "../common/mod.rs"]
mod common;

mod cases;
mod hosting;
mod inputs;
mod optimum;
