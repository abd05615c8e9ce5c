//! A semismooth Newton method on the multipliers, for a slow game with the built-in costs.
//!
//! With a proximal term the mismatch g is piecewise linear, so a Newton step that leaves the same
//! controls at the same bounds has found its zero. The reply then becomes the centre, and the
//! term's weight falls. If the active set does not settle, the weight rises, which brings the zero
//! nearer.

use super::state::{GameSolver, Newton};
use crate::kernels::cholesky;
use crate::kernels::vector::axpy;

/// The steps that extrapolation gets first.
pub(super) const FIRST_STEP: u64 = 100;
const MOST_ITERATIONS: u32 = 8;
/// The curvature that the term gives a control, relative to what Φ gives it. A small one magnifies
/// the rounding of the prices, so after the least it returns to the first.
const FIRST_WEIGHT: f64 = 1e-2;
const LEAST_WEIGHT: f64 = 1e-10;
const MOST_WEIGHT: f64 = 1e6;

impl GameSolver<'_> {
    pub(super) fn open_newton(&mut self) {
        self.is_newton = true;
        self.newton.last_zero.copy_from_slice(self.averaging.z);
        self.set_proximal_weights(FIRST_WEIGHT);
    }

    /// Takes the mismatch at z. Returns whether the step is over.
    pub(super) fn tell_newton(&mut self) -> bool {
        let (active_set, relative_weight) = (self.linearise(), self.newton.relative_weight);
        if self.newton.iterations > 0 && active_set == self.newton.active_set {
            self.latest.copy_from_slice(self.reply);
            self.newton.last_zero.copy_from_slice(self.averaging.z);
            self.set_proximal_weights(if relative_weight > LEAST_WEIGHT {
                0.25 * relative_weight
            } else {
                FIRST_WEIGHT
            });
        } else if self.newton.iterations < MOST_ITERATIONS && self.move_multipliers() {
            (self.newton.iterations, self.newton.active_set) =
                (self.newton.iterations + 1, active_set);
        } else {
            self.averaging.z.copy_from_slice(self.newton.last_zero);
            self.set_proximal_weights((8.0 * relative_weight).min(MOST_WEIGHT));
        }
        self.newton.iterations == 0
    }

    /// Sets the proximal weight of each input separately, since they may have any units.
    fn set_proximal_weights(&mut self, relative_weight: f64) {
        (self.newton.relative_weight, self.newton.iterations) = (relative_weight, 0);
        let (mut weights, moduli) = (self.proximal.iter_mut(), self.game.model.moduli());
        for ((side, player), modulus) in
            self.end_maps.iter().zip(self.game.model.players()).zip(moduli)
        {
            let inputs = player.inputs.columns();
            for (input, weight) in (0..inputs).zip(&mut weights) {
                *weight = (relative_weight * modulus * side.gain_of(input, inputs) - player.effort)
                    .max(0.0);
            }
        }
    }

    /// Writes P and Q at the reply, and returns a hash of its active set.
    fn linearise(&mut self) -> u64 {
        let (game, observed_size, mut active_set) =
            (self.game.with_arrays(), self.averaging.split, 0_u64);
        let (mut reply, mut weights, moduli) = (&*self.reply, &*self.proximal, game.moduli());
        let determinant = moduli[0] * moduli[1] + game.chase * game.chase;
        for (index, player) in game.players().into_iter().enumerate() {
            let (side, block) = (&self.end_maps[index], &mut *self.newton.blocks[index]);
            let inputs = player.inputs.columns();
            block.fill(0.0);
            (0..observed_size)
                .for_each(|i| block[i * observed_size + i] = moduli[1 - index] / determinant);
            for (at, &control) in reply[..side.controls()].iter().enumerate() {
                let ((low, high), weight) = (player.range(at % inputs), weights[at % inputs]);
                let bound = u64::from(control <= low) + 2 * u64::from(control >= high);
                active_set =
                    (active_set.rotate_left(5) ^ bound).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                if bound == 0 && player.effort + weight > 0.0 {
                    side.add_outer_product(at, 1.0 / (player.effort + weight), block);
                }
            }
            (reply, weights) = (&reply[side.controls()..], &weights[inputs..]);
        }
        active_set
    }

    /// Takes Newton's step, by the Schur complement P + κ²Q⁻¹. Returns false if there is none.
    fn move_multipliers(&mut self) -> bool {
        let (cpu, observed_size, moduli) =
            (self.cpu, self.averaging.split, self.game.model.moduli());
        let kappa = 1.0 / (moduli[0] * moduli[1] / self.game.model.chase + self.game.model.chase);
        let Newton { blocks: [p, q], column, .. } = &mut self.newton;
        if !cholesky::factor(cpu, q, observed_size) {
            return false;
        }
        for (i, row) in p.chunks_mut(observed_size).enumerate() {
            column.fill(0.0);
            column[i] = kappa;
            cholesky::solve(cpu, q, column);
            axpy(cpu, kappa, column, row);
        }
        if !cholesky::factor(cpu, p, observed_size) {
            return false;
        }
        let (mu, lambda) = self.averaging.reply.split_at_mut(observed_size);
        column.copy_from_slice(lambda);
        cholesky::solve(cpu, q, column);
        axpy(cpu, -kappa, column, mu);
        cholesky::solve(cpu, p, mu);
        axpy(cpu, kappa, mu, lambda);
        cholesky::solve(cpu, q, lambda);
        axpy(cpu, -1.0, self.averaging.reply, self.averaging.z);
        true
    }
}
