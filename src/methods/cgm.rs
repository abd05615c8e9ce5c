//! Fletcher-Reeves conjugate gradients on the dual, with a one-dimensional minimisation.

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, MOVED, Smoothness, Transition};
use super::line_search::{LineSearch, Outcome};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::dot;
use crate::workspace::Arena;

pub(crate) struct Cgm<'a> {
    search: LineSearch<'a>,
    /// αₖ⟨gₖ, dₖ⟩ of the last step. The next search starts at the length that keeps this the same.
    last_change: f64,
    guess: f64,
    /// Whether the direction is that of steepest descent, so that there is none to fall back on.
    steepest: bool,
    is_stalled: bool,
}

impl<'a> Cgm<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize) -> Self {
        let search = LineSearch::carve(arena, cpu, Cones::linear(rows, 0), 0.01);
        Self { search, last_change: 0.0, guess: 1.0, steepest: true, is_stalled: false }
    }

    /// Searches along d = −g + βd. Returns false if that does not lead downhill.
    fn search_along(&mut self, beta: f64) -> bool {
        let search = &mut self.search;
        for (direction, slope) in search.direction.iter_mut().zip(&*search.base.gradient) {
            *direction = if beta > 0.0 { beta * *direction - slope } else { -slope };
        }
        let slope = dot(search.cpu, search.direction, search.base.gradient);
        let length =
            if self.last_change < 0.0 { self.last_change / slope } else { 1.0 / self.guess };
        self.steepest = beta == 0.0;
        slope < 0.0 && search.begin(length)
    }
}

impl DualMethod for Cgm<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.search.base.point
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.search.restart();
        (self.last_change, self.guess, self.steepest, self.is_stalled) =
            (0.0, smoothness.guess, true, false);
    }

    fn ask(&mut self) -> Ask<'_> {
        self.search.trial.ask()
    }

    fn tell(&mut self, value: f64) -> Transition {
        if self.is_stalled {
            return Transition::Stalled;
        }
        match self.search.tell(value) {
            Outcome::Again => Transition::Again,
            Outcome::Moved => {
                let LineSearch { cpu, base, trial: old, direction, length, .. } = &self.search;
                let mut beta = 0.0;
                if self.search.has_history() {
                    self.last_change = length * dot(*cpu, direction, old.gradient);
                    beta = dot(*cpu, base.gradient, base.gradient)
                        / dot(*cpu, old.gradient, old.gradient);
                }
                self.is_stalled = !self.search_along(beta) && !self.search_along(0.0);
                MOVED
            }
            Outcome::Failed if !self.steepest && self.search_along(0.0) => Transition::Again,
            Outcome::Failed => Transition::Stalled,
        }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.search.base.estimate(self.search.cpu)
    }
}
