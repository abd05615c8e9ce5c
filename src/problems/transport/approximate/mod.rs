//! Unregularised transport to within ε: an entropic plan, rounded, and a bound that proves it.

mod finish;
mod proof;
pub(super) mod rounding;
mod solver;

pub use solver::ApproximateTransportSolver;

use crate::{Cost, Error, Options, Rescale};

/// Transport without regularisation: an exactly feasible plan whose cost ⟨C, X⟩ is proved to be
/// within `eps` of the least.
///
/// `Auto` tries a rounded entropic plan where `eps` is loose, and otherwise finishes as
/// [`ExactTransport`](crate::ExactTransport) does. `Sinkhorn` lowers γ until the proof holds. `Pdastm` is the published APDAGD route, at
/// its fixed γ, and `Fpdgm` and `Stm` take that route too. Those three need a finite cost.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ApproximateTransport<'a> {
    /// The row sums: finite, not negative, and of any total.
    pub source: &'a [f64],
    /// The column sums, of the same total.
    pub target: &'a [f64],
    /// The cost C.
    pub cost: Cost<'a>,
    /// The accuracy, in the units of ⟨C, X⟩: cost times mass.
    pub eps: f64,
    /// What to do about totals that differ.
    pub rescale: Rescale,
    /// As for [`Transport`](crate::Transport).
    pub max_workspace: Option<usize>,
}

impl<'a> ApproximateTransport<'a> {
    /// The problem of moving `source` onto `target` for at most `eps` more than the least cost.
    pub fn new(source: &'a [f64], target: &'a [f64], cost: impl Into<Cost<'a>>, eps: f64) -> Self {
        Self { source, target, cost: cost.into(), eps, rescale: Rescale::None, max_workspace: None }
    }

    /// This problem with one side scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// This problem in a workspace of at most `bytes`.
    #[must_use]
    pub fn with_max_workspace(self, bytes: usize) -> Self {
        Self { max_workspace: Some(bytes), ..self }
    }

    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        ApproximateTransportSolver::size(self.cost.outline(), self.max_workspace, options)
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<ApproximateTransportSolver<'a>, Error> {
        ApproximateTransportSolver::new(self, options, block)
    }
}
