//! The margins that a model calls for at given column potentials.

use crate::kernels::backend::Cpu;
use crate::kernels::softmax::softmax;
use crate::kernels::vector::fold_largest;
use crate::problems::transport::problem::data::ProblemData;
use crate::workspace::Arena;

/// 1/γ, kept finite so that 0/γ stays 0.
#[cfg_attr(target_os = "none", inline(never))]
pub(crate) fn inverse(reg: f64) -> f64 {
    (1.0 / reg).min(f64::MAX)
}

/// The column potentials g = base + γ·offsets, by index.
#[derive(Clone, Copy)]
pub(crate) struct Point<'b> {
    pub(crate) reg: f64,
    pub(crate) base: &'b [f64],
    pub(crate) offsets: &'b [f64],
}

impl Point<'_> {
    pub(crate) fn get(&self, index: usize) -> f64 {
        self.base[index] + self.reg * self.offsets[index]
    }

    /// The largest size of an offset. NaN if any is.
    pub(crate) fn drift(&self, data: &ProblemData<'_>) -> f64 {
        let offsets = &self.offsets[..data.columns.active()];
        dispatch!(data.cpu, |simd| fold_largest(simd, [offsets], inline!(|[offset]| offset.abs())))
    }
}

/// Shares of a unit mass by index, and their logarithms.
pub(crate) struct Shares<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) logs: &'a mut [f64],
    /// The logarithm of their total before `normalise` made it 1.
    pub(crate) log_total: f64,
}

impl Shares<'_> {
    /// Makes shares of the first `count` logarithms.
    pub(super) fn normalise(&mut self, cpu: Cpu, count: usize) {
        let logs = &mut self.logs[..count];
        self.log_total = softmax(cpu, Some(logs), &mut self.values[..count]);
        logs.iter_mut().for_each(|log| *log -= self.log_total);
    }
}

/// The row sums of the plan, and the column sums that it should have.
pub(crate) struct Margins<'a> {
    pub(crate) rows: Shares<'a>,
    pub(crate) columns: Shares<'a>,
    /// The multiplier of a constraint on the total mass, if the model has one.
    pub(crate) mass_multiplier: f64,
}

impl<'a> Margins<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let mut shares =
            |count| Shares { values: arena.take(count), logs: arena.take(count), log_total: 0.0 };
        Self { rows: shares(rows), columns: shares(columns), mass_multiplier: 0.0 }
    }

    /// Takes the given weights, which is all that a model with fixed margins ever asks.
    pub(crate) fn reset(&mut self, data: &ProblemData<'_>) {
        for (shares, side) in [(&mut self.rows, &data.rows), (&mut self.columns, &data.columns)] {
            shares.values[..side.active()].copy_from_slice(side.shares());
            shares.logs[..side.active()].copy_from_slice(side.logs());
            shares.log_total = 0.0;
        }
    }
}
