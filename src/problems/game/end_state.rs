//! A player's observed end state as an affine function of its controls: x̃ + 𝓑u.

use super::player::Player;
use super::transition::{Transition, multiply};
use crate::Dense;
use crate::borrowed::Span;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, dot, norm1};
use crate::matrix::dense::{Layout, Storage};
use crate::methods::inexact::LARGEST;
use crate::workspace::Arena;

pub(super) struct EndStateMap<'a> {
    cpu: Cpu,
    width: f64,
    /// 𝓑, row after row.
    input_map: &'a mut [f64],
    /// x̃.
    free_response: &'a mut [f64],
    /// Two tables of a row for each observed state, and a column for each state and control.
    to_end: &'a mut [f64],
    next: &'a mut [f64],
    /// ‖𝓑‖², for controls under the norm of square-integrable functions.
    pub(super) gain: f64,
}

impl<'a> EndStateMap<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        cpu: Cpu,
        player: &Player<'_>,
        cells: usize,
    ) -> Self {
        let [states, controls, observed_size] = player.shape();
        let [to_end, next] =
            [(); 2].map(|()| arena.take_table(observed_size, states.saturating_add(controls)));
        let (input_map, free_response) = (
            arena.take_table(observed_size, cells.saturating_mul(controls)),
            arena.take(observed_size),
        );
        Self { cpu, width: f64::NAN, input_map, free_response, to_end, next, gain: f64::NAN }
    }

    /// The number of controls over all the cells.
    pub(super) fn controls(&self) -> usize {
        self.input_map.len() / self.free_response.len()
    }

    /// Builds 𝓑 and x̃ by a backward recursion on the transition matrix from each cell to the
    /// observed end state. Returns false on overflow.
    pub(super) fn discretise(
        &mut self,
        transition: &mut Transition<'_>,
        player: &Player<'_>,
        width: f64,
    ) -> bool {
        let ([states, controls, observed_size], length) = (player.shape(), self.controls());
        let (order, cells) = (states + controls, length / controls);
        self.width = width;
        self.to_end.fill(0.0);
        for (i, row) in self.to_end.chunks_mut(order).enumerate() {
            let entry =
                |j| player.observed.map_or(f64::from(i == j), |observed| observed.get(i, j));
            row[..states].iter_mut().enumerate().for_each(|(j, to)| *to = entry(j));
        }
        for cell in (0..cells).rev() {
            let matrix = transition.across(player, cell, width, cell + 1 == cells);
            multiply(self.cpu, self.to_end, matrix, order, self.next);
            for (row, input_map) in
                self.next.chunks_mut(order).zip(self.input_map.chunks_mut(length))
            {
                input_map[cell * controls..][..controls].copy_from_slice(&row[states..]);
                row[states..].fill(0.0);
            }
            core::mem::swap(&mut self.to_end, &mut self.next);
        }
        for (free_response, row) in self.free_response.iter_mut().zip(self.to_end.chunks(order)) {
            *free_response = dot(self.cpu, &row[..states], player.start);
        }
        let row = |i: usize| &self.input_map[i * length..][..length];
        self.gain = transition
            .largest_eigenvalue(observed_size, |i, j| dot(self.cpu, row(i), row(j)))
            / width;
        norm1(self.cpu, self.input_map) + norm1(self.cpu, self.free_response) + self.gain <= LARGEST
    }

    /// An upper bound on the `gain` of one of the `inputs`: its squared Frobenius norm.
    pub(super) fn gain_of(&self, input: usize, inputs: usize) -> f64 {
        self.input_map.iter().skip(input).step_by(inputs).map(|entry| entry * entry).sum::<f64>()
            / self.width
    }

    /// Adds `sensitivity` × bbᵀ/width to the lower triangle of `table`, for one control's column b
    /// of 𝓑. `sensitivity` is the control's derivative by its price.
    pub(super) fn add_outer_product(&self, control: usize, sensitivity: f64, table: &mut [f64]) {
        let column = || self.input_map[control..].iter().step_by(self.controls());
        for (i, (row, own)) in table.chunks_mut(self.free_response.len()).zip(column()).enumerate()
        {
            let factor = own * sensitivity / self.width;
            row[..=i].iter_mut().zip(column()).for_each(|(to, other)| *to += factor * other);
        }
    }

    fn matrix(&self) -> Dense<'_> {
        let (rows, columns) = (self.free_response.len(), self.controls());
        let layout = Layout { rows, columns, row_stride: columns, column_stride: 1 };
        Dense { values: Storage::F64(Span::new(self.input_map)), layout }
    }

    /// end ← x̃ + 𝓑u.
    pub(super) fn end(&self, controls: &[f64], end: &mut [f64]) {
        self.matrix().multiply(self.cpu, controls, end);
        axpy(self.cpu, 1.0, self.free_response, end);
    }

    /// prices ← 𝓑*μ: what a unit of each control earns in a unit of time.
    pub(super) fn price(&self, multipliers: &[f64], prices: &mut [f64]) {
        self.matrix().transposed().multiply(self.cpu, multipliers, prices);
        let rate = 1.0 / self.width;
        prices.iter_mut().for_each(|price| *price *= rate);
    }

    /// Writes the state at the start, and at the end of each cell.
    pub(super) fn simulate(
        &mut self,
        transition: &mut Transition<'_>,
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
            let rows = transition.across(player, cell, self.width, cell == 0).chunks(whole.len());
            after[..states]
                .iter_mut()
                .zip(rows)
                .for_each(|(to, row)| *to = dot(self.cpu, row, whole));
        }
    }
}

/// Both players' end states. The pursuer's has length `split`.
pub(super) fn find_ends(
    end_maps: &[EndStateMap<'_>; 2],
    controls: &[f64],
    split: usize,
    ends: &mut [f64],
) {
    let ((u, v), (x, y)) = (controls.split_at(end_maps[0].controls()), ends.split_at_mut(split));
    end_maps[0].end(u, x);
    end_maps[1].end(v, y);
}

/// The prices of both players' controls. The pursuer has `split` multipliers.
pub(super) fn price(
    end_maps: &[EndStateMap<'_>; 2],
    multipliers: &[f64],
    split: usize,
    prices: &mut [f64],
) {
    let ((mu, lambda), (p, q)) =
        (multipliers.split_at(split), prices.split_at_mut(end_maps[0].controls()));
    end_maps[0].price(mu, p);
    end_maps[1].price(lambda, q);
}
