//! The ways to apply the Gibbs kernel: from column potentials to the plan's column sums. An operator
//! is one file that implements [`Operator`], and its entry here.

mod budget;
mod interface;
mod potentials;
mod screening;
mod separable;
mod thresholded;
mod tiled;
mod truncation;

pub(super) use budget::{KernelBudget, Storage};
pub(super) use interface::{LogKernel, Operator, Pass, Precision, Sweep, Threshold};
pub(super) use potentials::Potentials;

use super::basic::FULL;
use super::model::Regulariser;
use super::problem::cost::Outline;
use crate::workspace::Arena;

variants! {
    enum AnyOperator<'a> as dyn Operator + 'a {
        Tiled(tiled::Tiled<'a>),
        Separable(separable::Separable<'a>),
        Thresholded(thresholded::Thresholded<'a>),
    }
}

/// Which operator a workspace has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OperatorKind {
    Tiled,
    Separable,
    Thresholded,
}

impl OperatorKind {
    /// The fastest for a cost and a regulariser. A method that `needs_rows` reads the cost itself.
    pub(crate) fn choose(outline: Outline, regulariser: Regulariser, needs_rows: bool) -> Self {
        match regulariser {
            Regulariser::Quadratic { .. } => Self::Thresholded,
            _ if separable::serves(outline) && !needs_rows => Self::Separable,
            _ => Self::Tiled,
        }
    }

    #[inline(always)]
    pub(crate) fn storage(self) -> Storage {
        match self {
            Self::Separable if FULL => Storage::Nothing,
            Self::Thresholded if FULL => Storage::Bounds,
            _ => Storage::Tiles,
        }
    }

    #[cfg_attr(target_os = "none", inline(always))]
    pub(crate) fn carve<'a>(
        self,
        arena: &mut Arena<'a>,
        outline: Outline,
        budget: KernelBudget,
    ) -> AnyOperator<'a> {
        match self {
            #[cfg(not(basic_transport))]
            Self::Separable => AnyOperator::Separable(separable::Separable::carve(arena, outline)),
            #[cfg(not(basic_transport))]
            Self::Thresholded => {
                AnyOperator::Thresholded(thresholded::Thresholded::carve(arena, outline, budget))
            }
            _ => AnyOperator::Tiled(tiled::Tiled::carve(arena, outline, budget)),
        }
    }
}
