//! Nesterov's dual extrapolation (2007), for a cocoercive operator.

use super::DualAveraging;

#[derive(Clone, Copy)]
pub(crate) struct Extrapolation {
    /// The constant of each block.
    pub(crate) lipschitz: [f64; 2],
    /// Whether z has been extrapolated, so that the next reply enters the sums.
    is_extrapolated: bool,
}

impl Extrapolation {
    pub(crate) fn new(lipschitz: [f64; 2]) -> Self {
        Self { lipschitz, is_extrapolated: false }
    }

    /// Takes the reply at z, and returns whether it enters the sums. Every second one does.
    pub(crate) fn tell(&mut self, averaging: &mut DualAveraging<'_>) -> bool {
        let is_recorded = self.is_extrapolated;
        if is_recorded {
            averaging.record();
        }
        self.is_extrapolated = !is_recorded;
        averaging.prox_step(self.lipschitz, self.is_extrapolated);
        is_recorded
    }
}
