//! Transport without regularisation, solved exactly by a network simplex.
//!
//! | file | its job |
//! |---|---|
//! | `tree`, `sum` | the basis, a pivot, and potentials without rounding from afar |
//! | `shortlist`, `scan` | the pairs that are priced between passes, and the passes that choose them |
//! | `simplex` | the rounds of pivots and passes |
//! | `start`, `artificial` | the first tree, and the mass that it leaves without a route |
//! | `certificate` | the figures of the plan, and feasible potentials |
//! | `pairs`, `network` | the host's cost, weights and outputs in terms of nodes |
//! | `guess`, `sample`, `outliers` | entropic potentials to start from, when they pay, and what they leave out |
//! | `line` | the tree of a problem in one dimension |
//! | `solver`, `batch` | what the host drives |

mod artificial;
mod batch;
mod certificate;
mod guess;
mod line;
mod network;
mod outliers;
mod pairs;
mod sample;
mod scan;
mod shortlist;
mod simplex;
mod solver;
mod start;
mod sum;
mod tree;

pub use batch::{ExactBatchOutputs, ExactTransportBatch};
pub use solver::ExactTransportSolver;

pub(super) use guess::{Engine, Guess};
pub(super) use network::Network;

use crate::{Cost, Error, Options, Rescale, Transport};

/// Exact transport: minimise ⟨C, X⟩ over X ≥ 0 with row sums `source` and column sums `target`.
///
/// The answer is a vertex. It has at most m + n − 1 entries, which are whole numbers if the
/// weights are. Its potentials prove it optimal. The one method is `Auto`.
///
/// ```
/// use dualstep::{Dense, ExactTransport, Options, Solver, Status};
///
/// let cost = Dense::row_major(&[0.0, 1.0, 3.0, 2.0, 1.0, 0.0], 2, 3)?;
/// let problem = ExactTransport::new(&[4.0, 2.0], &[1.0, 2.0, 3.0], cost);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert_eq!(solver.summary().cost, 5.0);
///
/// let (mut rows, mut columns, mut values) = ([0; 4], [0; 4], [0.0; 4]);
/// assert_eq!(solver.plan_entries(0.0, &mut rows, &mut columns, &mut values)?, 4);
/// assert_eq!((rows, columns, values), ([0, 0, 0, 1], [0, 1, 2, 2], [1.0, 2.0, 1.0, 2.0]));
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ExactTransport<'a> {
    /// The row sums: finite, not negative, and of any positive total.
    pub source: &'a [f64],
    /// The column sums, of the same total unless the problem is partial.
    pub target: &'a [f64],
    /// The cost C.
    pub cost: Cost<'a>,
    /// Makes the problem partial: only this mass is moved, and the weights are caps on the sums.
    pub mass: Option<f64>,
    /// What to do about totals that must agree and do not.
    pub rescale: Rescale,
    /// As for [`Transport`].
    pub max_workspace: Option<usize>,
}

impl<'a> ExactTransport<'a> {
    /// The problem of moving `source` onto `target` at the least cost.
    pub fn new(source: &'a [f64], target: &'a [f64], cost: impl Into<Cost<'a>>) -> Self {
        let cost = cost.into();
        Self { source, target, cost, mass: None, rescale: Rescale::None, max_workspace: None }
    }

    /// The partial problem that moves only `mass`.
    #[must_use]
    pub fn with_mass(self, mass: f64) -> Self {
        Self { mass: Some(mass), ..self }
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
        Ok(solver::Workspace::of(self, options)?.bytes)
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<ExactTransportSolver<'a>, Error> {
        ExactTransportSolver::new(self, options, block)
    }

    /// The regularised problem, which takes the same checks.
    fn regularised(&self) -> Transport<'a> {
        let Self { source, target, cost, mass, rescale, max_workspace } = *self;
        Transport { mass, rescale, max_workspace, ..Transport::new(source, target, cost, 1.0) }
    }
}
