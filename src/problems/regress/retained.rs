//! What a solver keeps of its problem after loading it.

use super::description::Regress;
use crate::borrowed::Borrowed;

/// A [`Regress`] that holds no reference to the host's arrays, since a C host may free some of
/// them and change the others in place.
#[derive(Clone, Copy)]
pub(super) struct Retained<'a> {
    /// The numbers, flags and matrices. Every slice is empty, and only shows whether it was given.
    pub(super) model: Regress<'a>,
    prior: Option<Borrowed<'a, f64>>,
    pub(super) b_ub: Borrowed<'a, f64>,
}

impl<'a> Retained<'a> {
    pub(super) fn of(problem: &Regress<'a>) -> Self {
        let emptied = |array: Option<&[f64]>| array.map(|_| &[][..]);
        let (prior, weights) = (emptied(problem.prior), emptied(problem.weights));
        Self {
            model: Regress { b: &[], prior, weights, b_ub: &[], warm: None, ..*problem },
            prior: problem.prior.map(Borrowed::from),
            b_ub: problem.b_ub.into(),
        }
    }

    pub(super) fn prior(&self) -> Option<&[f64]> {
        self.prior.as_deref()
    }

    /// The model with the arrays that stay borrowed, for use during this call.
    pub(super) fn with_arrays(&self) -> Regress<'a> {
        let prior = self.prior.map(Borrowed::as_slice);
        Regress { prior, b_ub: self.b_ub.as_slice(), ..self.model }
    }
}
