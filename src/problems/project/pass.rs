//! The arguments of a pass over the matrix, whether that is stored or matrix-free.

use crate::matrix::part::Part;
use crate::matrix::stack::Stack;

/// What a pass adds up over the columns.
pub(super) type Sums = [f64; 3];

/// The columns from `first` on.
pub(super) struct Columns<'c, 'a> {
    pub(super) first: usize,
    /// Holds the first product with Aᵀ, and takes the vector that A is to multiply.
    pub(super) values: &'c mut [f64],
    /// The second product with Aᵀ.
    pub(super) other: &'c [f64],
    pub(super) sums: &'c mut Sums,
    pub(super) stack: &'c mut Stack<'a>,
}

/// Up to two vectors to multiply by a part of Aᵀ.
pub(super) type Gathers<'g> = [(Part, &'g [f64])];
/// Vectors that receive the product with a part of A.
pub(super) type Scatters<'s> = [(Part, &'s mut [f64])];
