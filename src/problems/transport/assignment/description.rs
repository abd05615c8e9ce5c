//! The description of an assignment.

use crate::kernels::backend::Cpu;
use crate::{Cost, Error};

/// Pairs each row or each column, whichever are fewer, with its own one of the others, at the least
/// total cost.
///
/// ```
/// use dualstep::{Assignment, Dense, Options, Solver, Status};
///
/// let cost = [4.0, 1.0, 3.5, 2.0, 0.0, 5.0];
/// let problem = Assignment::new(Dense::row_major(&cost, 2, 3)?);
/// let mut block = vec![0; problem.workspace_size(&Options::default())?];
/// let mut solver = problem.init(&Options::default(), &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert!(solver.pairs().eq([(0, 1), (1, 0)]));
/// assert_eq!(solver.progress().objective, 3.0);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Assignment<'a> {
    /// Any kind but a seed. A side may be empty.
    pub cost: Cost<'a>,
    /// Seeks the largest total instead. Then it is −∞ that forbids a pair. Default: false.
    pub maximize: bool,
    /// Lets [`init`](Assignment::init) check a dense cost while it starts on it, which saves one reading
    /// of it. A refusal may then have overwritten the block. Default: false.
    pub overwrite_block: bool,
}

impl<'a> Assignment<'a> {
    /// The assignment of least cost.
    pub fn new(cost: impl Into<Cost<'a>>) -> Self {
        Self { cost: cost.into(), maximize: false, overwrite_block: false }
    }

    /// This problem with the largest total sought, or the least.
    #[must_use]
    pub fn with_maximize(self, maximize: bool) -> Self {
        Self { maximize, ..self }
    }

    /// This problem for a block whose contents may be lost in a refusal, or may not.
    #[must_use]
    pub fn with_overwrite_block(self, overwrite_block: bool) -> Self {
        Self { overwrite_block, ..self }
    }

    pub(super) fn check(&self, cpu: Cpu) -> Result<(), Error> {
        if self.maximize { self.cost.check_as_gain(cpu) } else { self.cost.check(cpu) }.map(|_| ())
    }
}
