//! Row scaling for KL: exact minimisation of the dual in one multiplier at a time.
//!
//! Raising yᵢ by δ multiplies each xⱼ by exp(−δAᵢⱼ). The normaliser is left out of x, so an
//! update touches only its row. If its entries are equal, the root search does not read it again.

use super::function::ridge;
use super::row_action::{Iterate, RowMethod};
use crate::kernels::vector::sum;
use crate::matrix::design::Line;
use crate::methods::root::root;
use crate::methods::squares::fit::Fit;
use crate::methods::squares::primal::coordinate::shuffle;
use crate::random::Random;
use crate::workspace::Arena;
use libm::exp;

/// No update changes the logarithm of an xⱼ by more. A target of zero would ask for infinity.
const MOST_LOG_CHANGE: f64 = 30.0;

pub(crate) struct RowScaling<'a> {
    x: &'a mut [f64],
    order: &'a mut [u32],
    /// Σx.
    mass: f64,
    /// exp ν, which x has been divided by. Under Σx ≤ R, ν ≥ 0 limits the normaliser to this.
    divisor: f64,
    random: Random,
}

impl<'a> RowScaling<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, [rows, columns]: [usize; 2], seed: u64) -> Self {
        let (x, order) = (arena.take(columns), arena.take(rows));
        Self { x, order, mass: 0.0, divisor: 1.0, random: Random(seed) }
    }

    /// The factor that takes x into the domain, if its sum is `mass`.
    fn normaliser(&self, fit: &Fit<'_, '_>, mass: f64) -> f64 {
        match fit.penalty.total {
            Some(total) if fit.penalty.at_most => (total / mass).min(self.divisor),
            Some(total) => total / mass,
            None => 1.0,
        }
    }

    /// Solves ⟨row, x(y + δ)⟩ = target + λδ, and scales x. Returns δ.
    fn update(&mut self, fit: &Fit<'_, '_>, row: &Line<'_>, target: f64) -> f64 {
        let (lambda, first) = (ridge(fit), row.values().first().copied().unwrap_or(0.0));
        let is_constant = row.values().iter().fold(true, |common, &a| common & (a == first));
        let size =
            if is_constant { first.abs() } else { row.range(true).1.max(-row.range(true).0) };
        if size == 0.0 {
            return if lambda > 0.0 { -target / lambda } else { 0.0 };
        }
        let before: f64 = row.entries().map(|(j, _)| self.x[j]).sum();
        let (rest, mut after) = ((self.mass - before).max(0.0), before);
        let mut derivative = |delta: f64| {
            let product;
            (after, product) = if is_constant {
                let mass = before * exp(-delta * first);
                (mass, first * mass)
            } else {
                let scaled = row.entries().map(|(j, a)| (self.x[j] * exp(-delta * a), a));
                scaled.fold((0.0, 0.0), |(mass, product), (x, a)| (mass + x, product + a * x))
            };
            target + lambda * delta - product * self.normaliser(fit, rest + after)
        };
        let delta = root(
            &mut derivative,
            0.0,
            0.01 / size,
            [-MOST_LOG_CHANGE / size, MOST_LOG_CHANGE / size],
            1e-15 / size,
        );
        let common = exp(-delta * first);
        row.entries()
            .for_each(|(j, a)| self.x[j] *= if is_constant { common } else { exp(-delta * a) });
        self.mass = rest + after;
        delta
    }
}

impl RowMethod for RowScaling<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: &mut Line<'_>, iterate: &Iterate<'_>) {
        self.order.iter_mut().zip(0..).for_each(|(to, i)| *to = i);
        self.after_measurement(fit, iterate);
    }

    fn epoch(&mut self, fit: &mut Fit<'_, '_>, row: &mut Line<'_>, y: &mut [f64]) {
        shuffle(&mut self.random, self.order);
        for k in 0..y.len() {
            let i = self.order[k] as usize;
            fit.design.load_row(i, row);
            let mass = self.mass;
            y[i] += self.update(fit, row, fit.b[i] + ridge(fit) * y[i]);
            // After such cancellation, the running sum would be mostly rounding error.
            if self.mass < 1e-3 * mass {
                self.mass = sum(fit.design.cpu, self.x);
            }
        }
        let factor = self.normaliser(fit, sum(fit.design.cpu, self.x));
        self.x.iter_mut().for_each(|x| *x *= factor);
        (self.mass, self.divisor) = (sum(fit.design.cpu, self.x), self.divisor / factor);
        fit.design.products += 2;
    }

    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.x.copy_from_slice(fit.x);
        (self.mass, self.divisor) = (sum(fit.design.cpu, self.x), exp(iterate.nu));
    }
}
