//! Nesterov's simple dual averages (2009), for an operator that is only bounded.

use super::DualAveraging;
use libm::sqrt;

#[derive(Clone, Copy)]
pub(crate) struct Averages {
    /// 1 − κ and κ, the weights of the blocks in the prox-function.
    block_weights: [f64; 2],
    /// γ, or until the first reply the least that it may be.
    damping: f64,
    /// √(2D), if γ is to be set by the first reply.
    radius: Option<f64>,
    /// Nesterov's β̂, which grows by 1/β̂ in each step.
    b: f64,
}

impl Averages {
    /// Without a `damping`, γ is G/√(2D) for the `slopes`, and at least what keeps an unbounded
    /// operator of these `moduli` from blowing up. Either may be NaN if it is unknown.
    pub(crate) fn new(
        balance: f64,
        damping: Option<f64>,
        slopes: [f64; 2],
        moduli: [f64; 2],
    ) -> Self {
        let block_weights = [1.0 - balance, balance];
        let least =
            (0.5 / (block_weights[0] * moduli[0])).max(0.5 / (block_weights[1] * moduli[1]));
        let radius = sqrt(
            block_weights[0] * slopes[0] * slopes[0] + block_weights[1] * slopes[1] * slopes[1],
        );
        let radius = damping.is_none().then_some(radius);
        Self { block_weights, damping: damping.unwrap_or(least), radius, b: 1.0 }
    }

    /// Takes the reply at z, which always enters the sums.
    pub(crate) fn tell(&mut self, averaging: &mut DualAveraging<'_>) {
        if let Some(radius) = self.radius.take() {
            let [mu, lambda] = averaging.norms(averaging.reply);
            let size =
                sqrt(mu * mu / self.block_weights[0] + lambda * lambda / self.block_weights[1]);
            self.damping = self.damping.max(size / radius).max(1e-100);
        }
        averaging.record();
        if averaging.count > 1 {
            self.b += 1.0 / self.b;
        }
        averaging.prox_step(self.block_weights.map(|weight| weight * self.damping * self.b), false);
    }
}
