//! Mirror prox (Nemirovski 2004) for the least ‖Ax − b‖∞ with x ≥ 0 and a total. It solves the
//! matrix game of randomised mirror descent by full products. With F the losses of all strategies,
//!
//! ```text
//! w ∝ z·exp(−γF(z));   z⁺ ∝ z·exp(−γF(w));   w enters the mean with the weight γk²
//! ```
//!
//! The proof needs γ⟨F(w), w − z⁺⟩ ≤ KL(z⁺, z). In a zero-sum game that holds if and only if the
//! two players' sums of z·exp(−γF(w)) have a product of at most 1. Otherwise γ is halved.

use super::mirror_descent::measure_strategies;
use crate::kernels::backend::Cpu;
use crate::kernels::softmax::{log_sum_exp, softmax};
use crate::kernels::vector::{axpy, dot, largest, smallest};
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::workspace::Arena;

/// The steps from one measurement to the next.
const PERIOD: u64 = 5;
/// The factor on γ after an accepted step, and the most that γ may exceed its first value by.
const GROWTH: f64 = 1.1;
const MOST_GROWTH: f64 = 1e12;
/// A logit changes by at most this in a step, and stays above its negative. A strategy with a lower
/// one would take too long to recover.
const LOGIT_LIMIT: f64 = 200.0;

/// Each vector has the columns, with one of zeros under Σx ≤ R, and then the signed rows.
pub(crate) struct MirrorProx<'a> {
    split: usize,
    /// ln z.
    logits: &'a mut [f64],
    /// z or w.
    probabilities: &'a mut [f64],
    losses: &'a mut [f64],
    /// The logits of w, and then of z⁺.
    trial: &'a mut [f64],
    /// The weighted sum of the w, and the sum of the weights.
    sums: &'a mut [f64],
    weight: f64,
    /// γ, and the first one.
    step_size: f64,
    first_step_size: f64,
    steps: u64,
}

impl<'a> MirrorProx<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, [rows, columns]: [usize; 2], at_most: bool) -> Self {
        let split = columns.saturating_add(at_most.into());
        let strategies = split.saturating_add(rows.saturating_mul(2));
        let [logits, probabilities, losses, trial, sums] = [(); 5].map(|()| arena.take(strategies));
        let (weight, step_size, first_step_size) = (0.0, 0.0, 0.0);
        Self {
            split,
            logits,
            probabilities,
            losses,
            trial,
            sums,
            weight,
            step_size,
            first_step_size,
            steps: 0,
        }
    }

    /// trial ← ln z − γF, normalised for each player. Returns the logarithm of the product of the
    /// two normalisers.
    fn propose(&mut self, cpu: Cpu, step_size: f64) -> f64 {
        self.trial.copy_from_slice(self.logits);
        axpy(cpu, -step_size, self.losses, self.trial);
        let (columns, rows) = self.trial.split_at_mut(self.split);
        [columns, rows].into_iter().fold(0.0, |growth, side| {
            let log_sum = log_sum_exp(cpu, side);
            side.iter_mut().for_each(|logit| *logit = (*logit - log_sum).max(-LOGIT_LIMIT));
            growth + log_sum
        })
    }

    /// Turns the trial into probabilities, and evaluates F there. Returns ‖F‖∞.
    fn evaluate_losses(&mut self, fit: &mut Fit<'_, '_>) -> f64 {
        let (cpu, m, total) = (fit.design.cpu, fit.b.len(), fit.penalty.total.unwrap_or(1.0));
        for side in [0..self.split, self.split..self.trial.len()] {
            softmax(cpu, Some(&self.trial[side.clone()]), &mut self.probabilities[side]);
        }
        let (x, y) = self.trial[..fit.x.len() + m].split_at_mut(fit.x.len());
        let (plus, minus) = self.probabilities[self.split..].split_at(m);
        x.iter_mut()
            .zip(&*self.probabilities)
            .for_each(|(x, probability)| *x = total * probability);
        y.iter_mut().zip(plus.iter().zip(minus)).for_each(|(y, (plus, minus))| *y = plus - minus);

        let (of_columns, of_rows) = self.losses.split_at_mut(self.split);
        let (of_plus, of_minus) = of_rows.split_at_mut(m);
        fit.design.residual(x, fit.b, of_minus);
        of_plus.iter_mut().zip(&*of_minus).for_each(|(loss, residual)| *loss = -residual);
        of_columns.fill(0.0);
        fit.design.transposed(y, &mut of_columns[..x.len()]);
        let offset = dot(cpu, fit.b, y);
        of_columns.iter_mut().for_each(|loss| *loss = total * *loss - offset);
        largest(cpu, self.losses).max(-smallest(cpu, self.losses))
    }
}

impl Fitter for MirrorProx<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: Start) -> Measurement {
        fit.design.prepare();
        self.logits.fill(0.0);
        self.losses.fill(0.0);
        self.sums.fill(0.0);
        self.propose(fit.design.cpu, 0.0);
        self.logits.copy_from_slice(self.trial);
        self.first_step_size = 1.0 / self.evaluate_losses(fit);
        (self.step_size, self.weight, self.steps) = (self.first_step_size, 0.0, 0);
        self.measure(fit)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        self.steps += 1;
        let (cpu, steps) = (fit.design.cpu, self.steps as f64);
        self.trial.copy_from_slice(self.logits);
        self.step_size = self.step_size.min(LOGIT_LIMIT / self.evaluate_losses(fit));
        self.propose(cpu, self.step_size);
        self.evaluate_losses(fit);
        if self.propose(cpu, self.step_size) <= 16.0 * f64::EPSILON {
            let weight = self.step_size / self.first_step_size * steps * steps;
            axpy(cpu, weight, self.probabilities, self.sums);
            self.logits.copy_from_slice(self.trial);
            self.weight += weight;
            self.step_size = (GROWTH * self.step_size).min(MOST_GROWTH * self.first_step_size);
        } else {
            self.step_size *= 0.5;
        }
        if !self.steps.is_multiple_of(PERIOD) {
            return StepOutcome::UNMEASURED;
        }
        let measurement = self.measure(fit);
        StepOutcome::measured(
            measurement,
            measurement.objective.is_finite() && self.step_size.is_normal(),
        )
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        measure_strategies(fit, self.sums.split_at(self.split).into(), self.weight, self.trial)
    }
}
