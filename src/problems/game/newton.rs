//! Newton's method on the multipliers, which finishes a slow game with the built-in costs.
//!
//! With a proximal term the mismatch g is piecewise linear, so a Newton step that leaves the same
//! controls at the same bounds has found its zero. The reply then becomes the centre, and the term
//! is made lighter. If the bounds do not settle it is made heavier, which brings the zero nearer.

use super::solver::GameSolver;
use crate::kernels::cholesky;
use crate::kernels::vector::axpy;
use crate::workspace::Arena;

/// The steps that extrapolation gets first.
pub(super) const FIRST_STEP: u64 = 100;
const MOST_TRIES: u32 = 8;
/// The curvature that the term gives a control, as a share of what Φ gives it. A light term
/// magnifies the rounding of the prices, so the share goes round from the least to the first.
const FIRST_SHARE: f64 = 1e-2;
const LEAST_SHARE: f64 = 1e-10;
const MOST_SHARE: f64 = 1e6;

pub(super) struct Newton<'a> {
    /// The Jacobian of g is [P κ; −κ Q]. These hold P and Q, and then factors.
    blocks: [&'a mut [f64]; 2],
    column: &'a mut [f64],
    /// The last zero.
    kept: &'a mut [f64],
    share: f64,
    tries: u32,
    /// A digest of the controls at their bounds, in the last try.
    pattern: u64,
}

impl<'a> Newton<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, seen: usize) -> Self {
        Self {
            blocks: [(); 2].map(|()| arena.take_table(seen, seen)),
            column: arena.take(seen),
            kept: arena.take_table(2, seen),
            share: FIRST_SHARE,
            tries: 0,
            pattern: 0,
        }
    }
}

impl GameSolver<'_> {
    pub(super) fn open_newton(&mut self) {
        self.is_newton = true;
        self.newton.kept.copy_from_slice(self.ledger.z);
        self.hold(FIRST_SHARE);
    }

    /// Takes the mismatch at z. Returns whether the step is over.
    pub(super) fn tell_newton(&mut self) -> bool {
        let (pattern, share) = (self.linearise(), self.newton.share);
        if self.newton.tries > 0 && pattern == self.newton.pattern {
            self.latest.copy_from_slice(self.reply);
            self.newton.kept.copy_from_slice(self.ledger.z);
            self.hold(if share > LEAST_SHARE { 0.25 * share } else { FIRST_SHARE });
        } else if self.newton.tries < MOST_TRIES && self.move_multipliers() {
            (self.newton.tries, self.newton.pattern) = (self.newton.tries + 1, pattern);
        } else {
            self.ledger.z.copy_from_slice(self.newton.kept);
            self.hold((8.0 * share).min(MOST_SHARE));
        }
        self.newton.tries == 0
    }

    /// Weighs the proximal term for each input apart, since they may have any units.
    fn hold(&mut self, share: f64) {
        (self.newton.share, self.newton.tries) = (share, 0);
        let (mut weights, moduli) = (self.proximal.iter_mut(), self.game.model.moduli());
        for ((side, player), modulus) in
            self.sides.iter().zip(self.game.model.players()).zip(moduli)
        {
            let inputs = player.inputs.columns();
            for (input, weight) in (0..inputs).zip(&mut weights) {
                *weight = (share * modulus * side.gain_of(input, inputs) - player.effort).max(0.0);
            }
        }
    }

    /// Writes P and Q at the reply, and returns its pattern.
    fn linearise(&mut self) -> u64 {
        let (game, seen, mut pattern) = (self.game.with_arrays(), self.ledger.split, 0_u64);
        let (mut reply, mut weights, moduli) = (&*self.reply, &*self.proximal, game.moduli());
        let determinant = moduli[0] * moduli[1] + game.chase * game.chase;
        for (index, player) in game.players().into_iter().enumerate() {
            let (side, block) = (&self.sides[index], &mut *self.newton.blocks[index]);
            let inputs = player.inputs.columns();
            block.fill(0.0);
            (0..seen).for_each(|i| block[i * seen + i] = moduli[1 - index] / determinant);
            for (at, &control) in reply[..side.controls()].iter().enumerate() {
                let ((low, high), weight) = (player.range(at % inputs), weights[at % inputs]);
                let place = u64::from(control <= low) + 2 * u64::from(control >= high);
                pattern = (pattern.rotate_left(5) ^ place).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                if place == 0 && player.effort + weight > 0.0 {
                    side.add_square(at, 1.0 / (player.effort + weight), block);
                }
            }
            (reply, weights) = (&reply[side.controls()..], &weights[inputs..]);
        }
        pattern
    }

    /// Takes Newton's step, by the Schur complement P + κ²Q⁻¹. Returns false if there is none.
    fn move_multipliers(&mut self) -> bool {
        let (cpu, seen, moduli) = (self.cpu, self.ledger.split, self.game.model.moduli());
        let kappa = 1.0 / (moduli[0] * moduli[1] / self.game.model.chase + self.game.model.chase);
        let Newton { blocks: [p, q], column, .. } = &mut self.newton;
        if !cholesky::factor(cpu, q, seen) {
            return false;
        }
        for (i, row) in p.chunks_mut(seen).enumerate() {
            column.fill(0.0);
            column[i] = kappa;
            cholesky::solve(cpu, q, column);
            axpy(cpu, kappa, column, row);
        }
        if !cholesky::factor(cpu, p, seen) {
            return false;
        }
        let (mu, lambda) = self.ledger.reply.split_at_mut(seen);
        column.copy_from_slice(lambda);
        cholesky::solve(cpu, q, column);
        axpy(cpu, -kappa, column, mu);
        cholesky::solve(cpu, p, mu);
        axpy(cpu, kappa, mu, lambda);
        cholesky::solve(cpu, q, lambda);
        axpy(cpu, -1.0, self.ledger.reply, self.ledger.z);
        true
    }
}
