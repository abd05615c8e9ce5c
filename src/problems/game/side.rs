//! A player's seen end state as an affine function of its controls: x̃ + 𝓑u.

use super::flow::{Flow, multiply};
use super::player::Player;
use crate::Dense;
use crate::borrowed::Span;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, norm1};
use crate::matrix::dense::{Layout, Storage};
use crate::methods::inexact::LARGEST;
use crate::workspace::Arena;

pub(super) struct Side<'a> {
    cpu: Cpu,
    width: f64,
    /// 𝓑, row after row.
    reach: &'a mut [f64],
    /// x̃.
    drift: &'a mut [f64],
    /// Two tables of a row for each seen state, as long as a state with its controls.
    carried: &'a mut [f64],
    next: &'a mut [f64],
    /// ‖𝓑‖², for controls under the norm of square-integrable functions.
    pub(super) gain: f64,
}

impl<'a> Side<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        player: &Player<'_>,
        cells: usize,
    ) -> Self {
        let [states, controls, seen] = player.shape();
        let [carried, next] =
            [(); 2].map(|()| arena.take_table(seen, states.saturating_add(controls)));
        let (reach, drift) =
            (arena.take_table(seen, cells.saturating_mul(controls)), arena.take(seen));
        Self { cpu, width: f64::NAN, reach, drift, carried, next, gain: f64::NAN }
    }

    /// The number of controls over all the cells.
    pub(super) fn controls(&self) -> usize {
        self.reach.len() / self.drift.len()
    }

    /// Goes backwards with the matrix that carries a state to the seen end state. Returns false if
    /// the motion overflows.
    pub(super) fn discretise(
        &mut self,
        flow: &mut Flow<'_>,
        player: &Player<'_>,
        width: f64,
    ) -> bool {
        let ([states, controls, seen], length) = (player.shape(), self.controls());
        let (order, cells) = (states + controls, length / controls);
        self.width = width;
        self.carried.fill(0.0);
        for (i, row) in self.carried.chunks_mut(order).enumerate() {
            let entry =
                |j| player.observed.map_or(f64::from(i == j), |observed| observed.get(i, j));
            row[..states].iter_mut().enumerate().for_each(|(j, to)| *to = entry(j));
        }
        for cell in (0..cells).rev() {
            let motion = flow.across(player, cell, width, cell + 1 == cells);
            multiply(self.cpu, self.carried, motion, order, self.next);
            for (row, reach) in self.next.chunks_mut(order).zip(self.reach.chunks_mut(length)) {
                reach[cell * controls..][..controls].copy_from_slice(&row[states..]);
                row[states..].fill(0.0);
            }
            core::mem::swap(&mut self.carried, &mut self.next);
        }
        for (drift, row) in self.drift.iter_mut().zip(self.carried.chunks(order)) {
            *drift = dot(self.cpu, &row[..states], player.start);
        }
        let row = |i: usize| &self.reach[i * length..][..length];
        self.gain = flow.largest_eigenvalue(seen, |i, j| dot(self.cpu, row(i), row(j))) / width;
        norm1(self.cpu, self.reach) + norm1(self.cpu, self.drift) + self.gain <= LARGEST
    }

    /// The part of `gain` that one of the `inputs` has, or a little more.
    pub(super) fn gain_of(&self, input: usize, inputs: usize) -> f64 {
        self.reach.iter().skip(input).step_by(inputs).map(|entry| entry * entry).sum::<f64>()
            / self.width
    }

    /// Adds to the lower triangle of `table` how the end state follows μ through one control, which
    /// follows its price by `give`.
    pub(super) fn add_square(&self, control: usize, give: f64, table: &mut [f64]) {
        let column = || self.reach[control..].iter().step_by(self.controls());
        for (i, (row, own)) in table.chunks_mut(self.drift.len()).zip(column()).enumerate() {
            let factor = own * give / self.width;
            row[..=i].iter_mut().zip(column()).for_each(|(to, other)| *to += factor * other);
        }
    }

    fn matrix(&self) -> Dense<'_> {
        let (rows, columns) = (self.drift.len(), self.controls());
        let layout = Layout { rows, columns, row_stride: columns, column_stride: 1 };
        Dense { values: Storage::F64(Span::new(self.reach)), layout }
    }

    /// end ← x̃ + 𝓑u.
    pub(super) fn end(&self, controls: &[f64], end: &mut [f64]) {
        self.matrix().multiply(self.cpu, controls, end);
        axpy(self.cpu, 1.0, self.drift, end);
    }

    /// prices ← 𝓑*μ: what a unit of each control earns in a unit of time.
    pub(super) fn price(&self, multipliers: &[f64], prices: &mut [f64]) {
        self.matrix().transposed().multiply(self.cpu, multipliers, prices);
        let rate = 1.0 / self.width;
        prices.iter_mut().for_each(|price| *price *= rate);
    }

    /// Writes the state at the start, and at the end of each cell.
    pub(super) fn trace(
        &mut self,
        flow: &mut Flow<'_>,
        player: &Player<'_>,
        controls: &[f64],
        path: &mut [f64],
    ) {
        let [states, count, _] = player.shape();
        let whole = &mut self.next[..states + count];
        path[..states].copy_from_slice(player.start);
        for (cell, controls) in controls.chunks(count).enumerate() {
            let (before, after) = path[cell * states..].split_at_mut(states);
            whole[..states].copy_from_slice(before);
            whole[states..].copy_from_slice(controls);
            let rows = flow.across(player, cell, self.width, cell == 0).chunks(whole.len());
            after[..states]
                .iter_mut()
                .zip(rows)
                .for_each(|(to, row)| *to = dot(self.cpu, row, whole));
        }
    }
}
