//! A linear program as least squares with a minimum of zero, for potential reduction.
//!
//! The unknowns are (τ, κ, s, u, v), of which all before the free entries of u are positive:
//!
//! ```text
//! Āu − bτ;    Āᵀv + s − cτ;    ⟨c, u⟩ − ⟨b, v⟩ + κ;    (Σ positive unknowns)/√n − 1
//! ```
//!
//! That is the self-dual form of Ye, Todd and Mizuno (1994). The primal-dual form has τ = 1 and
//! κ = 0 as constants, and lacks the last residual.

use super::description::Form;
use super::standard::Standard;
use crate::Want;
use crate::kernels::vector::{axpy, dot, sum};
use crate::methods::pdhg::program::Program;
use crate::methods::potential::squares::Squares;
use crate::methods::potential::{Momentum, Outcome, Settings};
use crate::workspace::Arena;

/// The scaled residuals cannot be resolved below the root of this.
const ROUNDING: f64 = 1e-30;

pub(super) struct Homogeneous<'a> {
    system: System<'a>,
    squares: Squares<'a>,
    lipschitz: f64,
    /// The (x, y) that the unknowns stand for.
    pub(super) point: &'a mut [f64],
}

/// The linear part of the residuals.
struct System<'a> {
    standard: Standard<'a>,
    /// The number of unknowns before s: τ and κ, or none.
    head: usize,
}

impl<'a> Homogeneous<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        program: &Program<'_>,
        momentum: Momentum,
        lipschitz: f64,
    ) -> Self {
        let standard = Standard::carve(arena, program);
        let residuals = standard.rows.saturating_add(standard.columns).saturating_add(2);
        let shape = (residuals, residuals.saturating_add(standard.nonnegative));
        Self {
            system: System { standard, head: 0 },
            squares: Squares::carve(arena, program.cpu, momentum, shape),
            lipschitz,
            point: arena.take(program.rows.saturating_add(program.columns)),
        }
    }

    /// Starts from the centre.
    pub(super) fn restart(&mut self, program: &mut Program<'_>, form: Form) {
        let (System { standard, head }, squares) = (&mut self.system, &mut self.squares);
        standard.load(program);
        *head = if form == Form::SelfDual { 2 } else { 0 };
        let sides = standard.rows + standard.columns;
        squares.rows = sides + 1 + *head / 2;
        squares.target.fill(0.0);
        if form == Form::SelfDual {
            squares.target[sides + 1] = 1.0;
        } else {
            squares.target[..standard.rows].copy_from_slice(standard.b());
            squares.target[standard.rows..sides].copy_from_slice(standard.c());
        }
        let (length, nonnegative) = (*head + standard.nonnegative + sides, self.system.positive());
        let method = &mut squares.method;
        method.metric.fill(1.0);
        method.x.fill(0.0);
        method.x[..nonnegative].fill(self.system.centre());
        let lipschitz = self.lipschitz;
        method.restart(&Settings {
            length,
            nonnegative,
            rho: None,
            bound: 0.0,
            lipschitz,
            stays_interior: false,
        });
        self.recover_point(program);
    }

    /// One iteration. Returns whether further ones are of use.
    pub(super) fn step(&mut self, program: &mut Program<'_>) -> bool {
        while !self.is_stalled() {
            let request = self.squares.request();
            if request.want == Want::Product {
                self.system.multiply(program, request.point, request.gradient);
            } else {
                self.system.multiply_transposed(program, request.point, request.primal);
            }
            if self.squares.tell() != Outcome::Again {
                break;
            }
        }
        self.recover_point(program);
        !self.is_stalled()
    }

    fn is_stalled(&self) -> bool {
        self.squares.method.is_stalled() || self.squares.method.value < ROUNDING
    }

    /// Brings `point` up to date, within the bounds and with the signs of multipliers.
    fn recover_point(&mut self, program: &Program<'_>) {
        let unknowns = &*self.squares.method.x;
        let tau = if self.system.head > 0 { unknowns[0] } else { 1.0 };
        self.system.standard.restore(program, self.system.pair(unknowns), Some(tau), self.point);
        self.point.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        program.project(self.point);
    }

    /// Writes the directions of x and y, which turn into rays as τ falls to zero.
    pub(super) fn direction(&self, program: &Program<'_>, out: &mut [f64]) {
        self.system.standard.restore(program, self.system.pair(self.squares.method.x), None, out);
    }
}

impl System<'_> {
    /// The number n of positive unknowns.
    fn positive(&self) -> usize {
        self.head + 2 * self.standard.nonnegative
    }

    /// 1/√n.
    fn centre(&self) -> f64 {
        1.0 / libm::sqrt(self.positive() as f64)
    }

    /// u and v.
    fn pair<'u>(&self, unknowns: &'u [f64]) -> (&'u [f64], &'u [f64]) {
        let Standard { nonnegative, columns, rows, .. } = self.standard;
        unknowns[self.head + nonnegative..][..columns + rows].split_at(columns)
    }

    fn multiply(&mut self, program: &mut Program<'_>, unknowns: &[f64], out: &mut [f64]) {
        let (cpu, (u, v)) = (program.cpu, self.pair(unknowns));
        let (primal, rest) = out.split_at_mut(v.len());
        let (dual, last) = rest.split_at_mut(u.len());
        self.standard.multiply(program, u, primal);
        self.standard.multiply_transposed(program, v, dual);
        let (b, c) = (self.standard.b(), self.standard.c());
        axpy(cpu, 1.0, &unknowns[self.head..], &mut dual[..self.standard.nonnegative]);
        last[0] = dot(cpu, c, u) - dot(cpu, b, v);
        if let [tau, kappa] = unknowns[..self.head] {
            axpy(cpu, -tau, b, primal);
            axpy(cpu, -tau, c, dual);
            last[0] += kappa;
            last[1] = self.centre() * sum(cpu, &unknowns[..self.positive()]);
        }
    }

    fn multiply_transposed(&mut self, program: &mut Program<'_>, from: &[f64], out: &mut [f64]) {
        let (cpu, Standard { nonnegative, columns, rows, .. }) = (program.cpu, &self.standard);
        let (primal, rest) = from.split_at(*rows);
        let (dual, last) = rest.split_at(*columns);
        let (s, rest) = out[self.head..].split_at_mut(*nonnegative);
        let (u, v) = rest.split_at_mut(*columns);
        s.copy_from_slice(&dual[..*nonnegative]);
        self.standard.multiply_transposed(program, primal, u);
        self.standard.multiply(program, dual, v);
        let (b, c) = (self.standard.b(), self.standard.c());
        axpy(cpu, last[0], c, u);
        axpy(cpu, -last[0], b, v);
        if let [gap, total] = *last {
            (out[0], out[1]) = (-dot(cpu, b, primal) - dot(cpu, c, dual), gap);
            let each = self.centre() * total;
            out[..self.positive()].iter_mut().for_each(|out| *out += each);
        }
    }
}
