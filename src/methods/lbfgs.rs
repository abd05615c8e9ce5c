//! Limited-memory BFGS on the dual, started from a diagonal metric D at every step.
//!
//! Inequalities follow Bertsekas's two-metric projection: a multiplier that a plain scaled step
//! would take to zero is sent there, and the quasi-Newton step is taken in the others.

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, MOVED, Smoothness, Transition};
use super::line_search::{LineSearch, Outcome};
use super::two_loop::History;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{dot, fold_sum, map};
use crate::workspace::Arena;

/// The number of pairs kept.
const MEMORY: usize = 16;
/// Scales the usual γ = ⟨s, y⟩/⟨y, y/D⟩, which follows the largest curvatures. A larger γ saves
/// evaluations.
const INITIAL_SCALE: f64 = 1.5;

pub(crate) struct Lbfgs<'a> {
    search: LineSearch<'a>,
    metric: &'a mut [f64],
    /// 1 for a multiplier that takes the quasi-Newton step, and 0 for one that is sent to zero.
    free: &'a mut [f64],
    /// Its products ⟨s, y⟩ are taken over the free multipliers.
    history: History<'a, MEMORY>,
    /// γ, which makes γ/D the first estimate of the inverse Hessian.
    gamma: f64,
    is_stalled: bool,
}

impl<'a> Lbfgs<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, cones: Cones<'a>) -> Self {
        let rows = cones.rows();
        Self {
            search: LineSearch::carve(arena, cpu, cones, 0.9),
            metric: arena.take(rows),
            free: arena.take(rows),
            history: History::carve(arena, rows),
            gamma: 1.0,
            is_stalled: false,
        }
    }

    /// Stores the pair of the step just taken, and renews γ from it.
    fn store_pair(&mut self) {
        let LineSearch { cpu, base, trial: old, .. } = &self.search;
        let (s, y, curvature) = self.history.pair(self.history.stored);
        let ends = [&*base.point, old.point, base.gradient, old.gradient];
        let y_squared = dispatch!(cpu, |simd| {
            map(
                simd,
                ends,
                [s, y],
                inline!(|[to, from, last, first], _| [to - from, last - first]),
            );
            let inputs = [&*y, self.metric, self.free];
            fold_sum(simd, inputs, inline!(|sum, [y, metric, free]| sum + free * y * (y / metric)))
        });
        *curvature = dot_over(*cpu, self.free, s, y);
        let gamma = INITIAL_SCALE * *curvature / y_squared;
        self.history.stored += 1;
        if gamma > 0.0 && gamma.is_finite() {
            self.gamma = gamma;
        }
    }

    /// Decides which multipliers are free, and renews the curvatures if that has changed.
    fn choose_free(&mut self) {
        let LineSearch { cpu, cones, base, .. } = &self.search;
        let (rows, mut changed) = (self.metric.len(), false);
        for i in cones.equalities..rows {
            let bound = base.point[i] * self.metric[i] <= self.gamma.min(1.0) * base.gradient[i];
            let free = if bound { 0.0 } else { 1.0 };
            changed |= self.free[i] != free;
            self.free[i] = free;
        }
        for number in self.history.latest(MEMORY).filter(|_| changed) {
            let (s, y, curvature) = self.history.pair(number);
            *curvature = dot_over(*cpu, self.free, s, y);
        }
    }

    /// Searches along the direction of the two-loop recursion. Returns false if that does not
    /// lead downhill.
    fn search_quasi_newton(&mut self) -> bool {
        self.choose_free();
        let LineSearch { cpu, cones, base, direction: d, .. } = &mut self.search;
        let (cpu, rows, gamma, free) = (*cpu, d.len(), self.gamma, &*self.free);
        let inner = |a: &[f64], b: &[f64]| match cones.inequalities {
            0 => dot(cpu, a, b),
            _ => dot_over(cpu, free, a, b),
        };

        let initial = |d: &mut [f64]| {
            d.iter_mut().zip(&*self.metric).for_each(|(d, metric)| *d *= gamma / metric)
        };
        d.iter_mut().zip(&*base.gradient).for_each(|(d, slope)| *d = -slope);
        self.history.apply(cpu, MEMORY, inner, initial, d);
        for i in (cones.equalities..rows).filter(|&i| free[i] == 0.0) {
            d[i] = -base.point[i];
        }
        self.search.begin(1.0)
    }

    /// Clears the memory and searches along the scaled gradient, unless that was just tried.
    fn search_without_history(&mut self) -> bool {
        let had_history = self.history.stored > 0;
        (self.history.stored, self.gamma) = (0, 1.0);
        had_history && self.search_quasi_newton()
    }
}

/// Σ aᵢbᵢ over the free multipliers.
fn dot_over(cpu: Cpu, free: &[f64], a: &[f64], b: &[f64]) -> f64 {
    dispatch!(cpu, |simd| {
        fold_sum(simd, [free, a, b], inline!(|sum, [free, a, b]| (free * a).mul_add(b, sum)))
    })
}

impl DualMethod for Lbfgs<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.search.base.point
    }

    fn restart(&mut self, smoothness: Smoothness) {
        self.search.restart();
        self.free.fill(1.0);
        (self.history.stored, self.gamma, self.is_stalled) = (0, 1.0 / smoothness.guess, false);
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
                if self.search.has_history() {
                    self.store_pair();
                }
                self.is_stalled = !self.search_quasi_newton() && !self.search_without_history();
                MOVED
            }
            Outcome::Failed if self.search_without_history() => Transition::Again,
            Outcome::Failed => Transition::Stalled,
        }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.search.base.estimate(self.search.cpu)
    }

    fn metric_mut(&mut self) -> &mut [f64] {
        self.metric
    }
}
