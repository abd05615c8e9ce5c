//! One pass over the matrix: products with Aᵀ, work on each column, then products with A.

use super::all_reduce::AllReduce;
use super::matrix_free::MatrixFree;
use super::pass::{Columns, Gathers, Scatters, Sums};
use crate::matrix::lines::TILE;
use crate::matrix::stack::Stack;
use crate::workspace::Arena;
use crate::{Request, Want};

/// How the results of a pass are reduced over the shards.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reduction {
    /// Not at all.
    Local,
    /// The sums and the products with A are summed over all shards.
    Sum,
    /// The same, but the third sum is replaced by a maximum, which starts from −∞.
    SumAndMax,
}

pub(super) struct Sweep<'a> {
    pub(super) stack: Stack<'a>,
    buffers: [&'a mut [f64]; 2],
    matrix_free: Option<MatrixFree<'a>>,
    pub(super) all_reduce: AllReduce<'a>,
    /// The sums of the pass under way, and whether only the maximum is still to be reduced.
    sums: Sums,
    is_summed: bool,
}

impl<'a> Sweep<'a> {
    /// With `at_once`, a pass takes all the columns together even where it could take tiles.
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        stack: Stack<'a>,
        all_reduce: AllReduce<'a>,
        at_once: bool,
    ) -> Self {
        let width = if at_once || !stack.has_columns() { stack.columns.max(1) } else { TILE };
        let matrix_free = stack.is_hidden().then(|| MatrixFree::carve(arena, &stack));
        Self {
            stack,
            buffers: [arena.take(width), arena.take(width)],
            matrix_free,
            all_reduce,
            sums: [0.0; 3],
            is_summed: false,
        }
    }

    /// Forgets the pass under way.
    pub(super) fn reset(&mut self) {
        self.matrix_free.iter_mut().for_each(MatrixFree::reset);
        (self.all_reduce.is_waiting, self.is_summed) = (false, false);
    }

    pub(super) fn request(&mut self) -> Option<Request<'_>> {
        self.matrix_free.as_mut().map(MatrixFree::request).or(self.all_reduce.request())
    }

    /// Makes a pass, and returns the sums that `body` has accumulated from zero.
    ///
    /// If the host must form a product or a reduction, this returns `None`. The caller then repeats
    /// the same call after each reply. `body` still runs once, and the scatters must be left alone.
    pub(super) fn run(
        &mut self,
        reduction: Reduction,
        gathers: &Gathers<'_>,
        scatters: &mut Scatters<'_>,
        body: &mut dyn FnMut(Columns<'_, 'a>),
    ) -> Option<Sums> {
        let (summed, last) =
            if reduction == Reduction::SumAndMax { (2, f64::NEG_INFINITY) } else { (3, 0.0) };
        if !self.all_reduce.is_waiting {
            self.sums = self.run_own([0.0, 0.0, last], gathers, scatters, body)?;
        }
        let Self { all_reduce, sums, is_summed, .. } = self;
        if reduction != Reduction::Local && !*is_summed {
            all_reduce.reduce(Want::Sum, &mut |packer| {
                packer.slice(&mut sums[..summed]);
                scatters.iter_mut().for_each(|(_, out)| packer.slice(out));
            })?;
        }
        if reduction == Reduction::SumAndMax {
            *is_summed = true;
            all_reduce.reduce(Want::Max, &mut |packer| packer.value(&mut sums[2]))?;
            *is_summed = false;
        }
        Some(*sums)
    }

    fn run_own(
        &mut self,
        mut sums: Sums,
        gathers: &Gathers<'_>,
        scatters: &mut Scatters<'_>,
        body: &mut dyn FnMut(Columns<'_, 'a>),
    ) -> Option<Sums> {
        let Self { stack, buffers, matrix_free, .. } = self;
        if let Some(matrix_free) = matrix_free {
            return matrix_free.run(stack, buffers, sums, gathers, scatters, body);
        }
        scatters.iter_mut().for_each(|(_, out)| out.fill(0.0));
        for first in (0..stack.columns).step_by(buffers[0].len()) {
            let count = buffers[0].len().min(stack.columns - first);
            for (&(part, y), buffer) in gathers.iter().zip(&mut *buffers) {
                stack.gather(part, first, y, &mut buffer[..count]);
            }
            let [values, other] = buffers.each_mut().map(|buffer| &mut buffer[..count]);
            body(Columns { first, values, other, sums: &mut sums, stack });
            scatters.iter_mut().for_each(|(part, out)| stack.scatter(*part, first, values, out));
        }
        Some(sums)
    }
}
