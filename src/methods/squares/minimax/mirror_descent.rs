//! Randomised mirror descent for the least ‖Ax − b‖∞ with x ≥ 0 and a total (Juditsky and
//! Nemirovski 2012). That is a matrix game, in which x/R mixes the columns and the opponent mixes
//! the rows, each with either sign.
//!
//! A step draws one column and one row. Its length is set by the number of steps planned.

use crate::kernels::softmax::softmax;
use crate::kernels::vector::{axpy, dot, largest, smallest};
use crate::matrix::design::Line;
use crate::methods::squares::fit::{Fit, Fitter, Measurement, Start, StepOutcome};
use crate::random::Random;
use crate::workspace::Arena;
use libm::{log, sqrt};

/// One side of the game.
struct Player<'a> {
    /// The log-probabilities of its pure strategies, up to a constant.
    logits: &'a mut [f64],
    /// How often each has been drawn.
    counts: &'a mut [f64],
    step_size: f64,
}

impl<'a> Player<'a> {
    fn carve(arena: &mut Arena<'a>, strategies: usize) -> Self {
        Self { logits: arena.take(strategies), counts: arena.take(strategies), step_size: 0.0 }
    }

    /// Starts on a game of `rounds` rounds, whose payoffs in a round span at most `width`.
    fn reset(&mut self, rounds: f64, width: f64) {
        self.logits.fill(0.0);
        self.counts.fill(0.0);
        let step_size = sqrt(8.0 * log(self.logits.len() as f64) / rounds) / width;
        self.step_size = if width > 0.0 { step_size } else { 0.0 };
    }

    fn sample(&mut self, fit: &Fit<'_, '_>, random: &mut Random, scratch: &mut [f64]) -> usize {
        let probabilities = &mut scratch[..self.logits.len()];
        softmax(fit.design.cpu, Some(self.logits), probabilities);
        let mut draw = random.between(0.0, 1.0);
        let passed = probabilities[..self.logits.len() - 1].iter().take_while(|&probability| {
            draw -= probability;
            draw >= 0.0
        });
        let chosen = passed.count();
        self.counts[chosen] += 1.0;
        chosen
    }
}

pub(crate) struct MirrorDescent<'a> {
    /// Under Σx ≤ R it has one more strategy, a column of zeros.
    columns: Player<'a>,
    /// Each row with a plus, and then each with a minus.
    rows: Player<'a>,
    row: Line<'a>,
    column: Line<'a>,
    scratch: &'a mut [f64],
    planned_steps: f64,
    steps: u64,
    random: Random,
}

impl<'a> MirrorDescent<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        at_most: bool,
        options: &crate::Options,
    ) -> Self {
        Self {
            columns: Player::carve(arena, columns.saturating_add(at_most.into())),
            rows: Player::carve(arena, rows.saturating_mul(2)),
            row: Line::carve(arena, columns),
            column: Line::carve(arena, rows),
            scratch: arena.take_table(2, rows.max(columns)),
            planned_steps: options.max_steps.max(1) as f64,
            steps: 0,
            random: Random(options.seed),
        }
    }
}

impl Fitter for MirrorDescent<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, _: Start) -> Measurement {
        let (total, mut column_range, mut row_bound) =
            (fit.penalty.total.unwrap_or(1.0), 0.0_f64, 0.0_f64);
        fit.design.prepare();
        for (i, b) in fit.b.iter().enumerate() {
            fit.design.load_row(i, &mut self.row);
            let (low, high) = self.row.range(fit.penalty.at_most);
            column_range = column_range.max(high - low);
            row_bound = row_bound.max(high - b / total).max(b / total - low);
        }
        self.columns.reset(self.planned_steps, column_range);
        self.rows.reset(self.planned_steps, 2.0 * row_bound);
        self.steps = 0;
        self.measure(fit)
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> StepOutcome {
        let (cpu, m, total) = (fit.design.cpu, fit.b.len(), fit.penalty.total.unwrap_or(1.0));
        let j = self.columns.sample(fit, &mut self.random, self.scratch);
        let signed = self.rows.sample(fit, &mut self.random, self.scratch);

        fit.design.load_row(signed % m, &mut self.row);
        let step_size = if signed < m { self.columns.step_size } else { -self.columns.step_size };
        self.row.entries().for_each(|(j, a)| self.columns.logits[j] -= step_size * a);

        let (step_size, (plus, minus)) = (self.rows.step_size, self.rows.logits.split_at_mut(m));
        axpy(cpu, -step_size / total, fit.b, plus);
        if j < fit.x.len() {
            fit.design.load_column(j, &mut self.column);
            self.column.entries().for_each(|(i, a)| plus[i] += step_size * a);
        }
        minus.iter_mut().zip(plus).for_each(|(minus, plus)| *minus = -*plus);

        self.steps += 1;
        // A measurement costs at most as much as this many steps.
        if !self.steps.is_multiple_of(m.min(fit.x.len()).max(16) as u64) {
            return StepOutcome::UNMEASURED;
        }
        let measurement = self.measure(fit);
        StepOutcome::measured(measurement, measurement.objective.is_finite())
    }

    fn measure(&mut self, fit: &mut Fit<'_, '_>) -> Measurement {
        measure_strategies(
            fit,
            [self.columns.counts, self.rows.counts],
            self.steps as f64,
            self.scratch,
        )
    }
}

/// Takes x from the weights of the columns and a dual point from those of the signed rows, which
/// both add up to `sum`, and measures them. `scratch` has at least m + n entries.
pub(super) fn measure_strategies(
    fit: &mut Fit<'_, '_>,
    [columns, rows]: [&[f64]; 2],
    sum: f64,
    scratch: &mut [f64],
) -> Measurement {
    let (cpu, m, total) = (fit.design.cpu, fit.b.len(), fit.penalty.total.unwrap_or(1.0));
    let probability = |weight: f64, uniform: f64| if sum > 0.0 { weight / sum } else { uniform };
    for (x, &weight) in fit.x.iter_mut().zip(columns) {
        *x = total * probability(weight, 1.0 / columns.len() as f64);
    }
    let (y, t) = scratch.split_at_mut(m);
    fit.design.residual(fit.x, fit.b, y);
    let (objective, misfit) = (largest(cpu, y).max(-smallest(cpu, y)), 0.5 * dot(cpu, y, y));

    let t = &mut t[..fit.x.len()];
    y.iter_mut().enumerate().for_each(|(i, y)| *y = probability(rows[i] - rows[m + i], 0.0));
    fit.design.transposed(y, t);
    let least = smallest(cpu, t).min(if fit.penalty.at_most { 0.0 } else { f64::INFINITY });
    let bound = (total * least - dot(cpu, fit.b, y)).max(0.0);
    let scale = objective.max(largest(cpu, fit.b)).max(-smallest(cpu, fit.b));
    Measurement { objective, gap: objective - bound, residual: 0.0, misfit, scale, terms: 0.0 }
}
