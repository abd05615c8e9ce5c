//! The exports of the problems other than transport, a file for each.

mod custom;
mod game;
mod linprog;
mod minimize;
mod orthant;
mod pagerank;
mod project;
mod regress;
mod supervised_pagerank;
