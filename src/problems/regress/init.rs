//! Sizes a regression's workspace, and starts its solver.

use super::description::Regress;
use super::engine::{Choice, Engine, Full, Lean};
use super::solver::{LassoSolver, RegressSolver};
use crate::Options;
use crate::error::Error;
use crate::methods::squares::fit::Start;
use crate::workspace::Arena;

impl<'a> Regress<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        self.size_with::<Full<'a>>(options)
    }

    /// Starts a solver in `block`. It goes on reading the prior, the matrices and `b_ub`.
    ///
    /// A shard is given some of the columns, with their prior and warm start, and all the rest. It
    /// refuses a bad entry of an array in its first reply instead, so that all shards end together.
    pub fn init(&self, options: &Options, block: &'a mut [u8]) -> Result<RegressSolver<'a>, Error> {
        self.init_with(options, block)
    }

    /// As [`workspace_size`](Self::workspace_size), for [`lasso_init`](Self::lasso_init).
    pub fn lasso_workspace_size(&self, options: &Options) -> Result<usize, Error> {
        self.size_with::<Lean<'a>>(options)
    }

    /// As [`init`](Self::init) with [`Method::WorkingSet`](crate::Method::WorkingSet), which
    /// solves the LASSO and every other model of `l1` and `l2`. It links no other method, and takes
    /// much less stack. It cannot be a shard.
    pub fn lasso_init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<LassoSolver<'a>, Error> {
        self.init_with(options, block)
    }

    fn choose<E: Engine<'a>>(&self, options: &Options) -> Result<Choice, Error> {
        let is_shard = E::is_shard(options);
        if is_shard { options.check_with_shards() } else { options.check() }?;
        self.check_form(is_shard)?;
        let method = E::choose(self, options)?;
        self.check_method(method, is_shard)?;
        Ok(Choice { method, cpu: options.backend.cpu()? })
    }

    /// Not inlined, so that the solver which it measures is not on the stack beside the real one.
    #[inline(never)]
    fn size_with<E: Engine<'a>>(&self, options: &Options) -> Result<usize, Error> {
        let choice = self.choose::<E>(options)?;
        Arena::measure(|arena| _ = RegressSolver::<E>::carve(arena, self, options, choice))
    }

    #[inline(always)]
    fn init_with<E: Engine<'a>>(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<RegressSolver<'a, E>, Error> {
        let (needed, choice) = (self.size_with::<E>(options)?, self.choose::<E>(options)?);
        let matrix = match self.check_values(E::is_shard(options)) {
            Err(error) if !E::is_shard(options) => return Err(error),
            checked => checked,
        };
        let mut solver =
            RegressSolver::carve(&mut Arena::over(block, needed)?, self, options, choice);
        solver.load(self, matrix, Start::Cold)?;
        Ok(solver)
    }
}
