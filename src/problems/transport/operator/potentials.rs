//! The column potentials that a scaling method moves: g = base + γ·offset.
//!
//! The kernel is built at the base. *Absorbing* the offsets into the base keeps exp(offset) in range.

use crate::kernels::tiles::padded;
use crate::kernels::vector::largest;
use crate::problems::transport::model::{Point, Problem};
use crate::workspace::Arena;

pub(crate) struct Potentials<'a> {
    /// Their γ.
    pub(crate) reg: f64,
    /// Padded with −∞.
    pub(crate) base: &'a mut [f64],
    /// Padded with zeros.
    pub(crate) offsets: &'a mut [f64],
    /// g less its multiple of ln b at the end of the last stage, if that led to this γ.
    earlier: &'a mut [f64],
    has_earlier: bool,
}

impl<'a> Potentials<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, columns: usize) -> Self {
        let (base, offsets) = (arena.take(padded(columns)), arena.take(padded(columns)));
        Self { reg: 1.0, base, offsets, earlier: arena.take(columns), has_earlier: false }
    }

    pub(crate) fn point(&self) -> Point<'_> {
        Point { reg: self.reg, base: self.base, offsets: self.offsets }
    }

    pub(crate) fn get(&self, column: usize) -> f64 {
        self.point().get(column)
    }

    /// g of a column at another γ. What carries over is g − γ·ln b, which varies slowly with γ.
    pub(crate) fn carried(&self, problem: &Problem<'_>, column: usize, reg: f64) -> f64 {
        let change = problem.model.weight_term(reg) - problem.model.weight_term(self.reg);
        self.get(column) + change * problem.columns.logs()[column]
    }

    /// Starts from the potentials in `base`, which belong to `reg`.
    pub(crate) fn start(&mut self, reg: f64) {
        self.offsets.fill(0.0);
        (self.reg, self.has_earlier) = (reg, false);
    }

    /// Absorbs the offsets, and carries the potentials to `reg`. A build must follow.
    pub(crate) fn absorb(&mut self, problem: &Problem<'_>, reg: f64) {
        let columns = problem.columns.active();
        (0..columns).for_each(|j| self.base[j] = self.carried(problem, j, reg));
        self.base[columns..].fill(f64::NEG_INFINITY);
        self.offsets.fill(0.0);
        if problem.model.has_caps() {
            let top = largest(problem.cpu, self.base);
            self.base.iter_mut().for_each(|base| *base -= top);
        }
        self.has_earlier &= reg == self.reg;
        self.reg = reg;
    }

    /// Predicts the potentials at a smaller γ, linearly in γ from those of the last two stages.
    pub(crate) fn extrapolate(&mut self, problem: &Problem<'_>, reg: f64) {
        let ceiling = if problem.model.has_caps() { 0.0 } else { f64::INFINITY };
        let weight_term = problem.model.weight_term(reg);
        for (j, log) in problem.columns.logs().iter().enumerate() {
            let now = self.carried(problem, j, 0.0);
            let trend =
                if self.has_earlier { (now - self.earlier[j]) * (reg / self.reg) } else { 0.0 };
            (self.base[j], self.earlier[j]) = ((now + trend + weight_term * log).min(ceiling), now);
        }
        self.offsets.fill(0.0);
        (self.reg, self.has_earlier) = (reg, true);
    }
}
