//! Borrowed views of the host's matrices, and their products.
//!
//! | file | its job |
//! |---|---|
//! | `dense`, `sparse`, `any` | the views |
//! | `product`, `lines`, `relax` | dense products, sparse products and Gauss-Seidel sweeps |
//! | `linear_map`, `part` | products with one matrix and its transpose, and entrywise functions of it |
//! | `stack`, `gram` | several matrices as one, and its A·diag(w)·Aᵀ |
//! | `design` | a regression's matrix, with its weights and its intercept |

pub(crate) mod any;
pub(crate) mod dense;
pub(crate) mod design;
pub(crate) mod gram;
pub(crate) mod linear_map;
pub(crate) mod lines;
pub(crate) mod part;
pub(crate) mod product;
mod relax;
pub(crate) mod sparse;
pub(crate) mod stack;
