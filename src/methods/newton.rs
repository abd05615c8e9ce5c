//! Damped Newton steps on the dual, for few constraints.
//!
//! The Hessian is scaled to a unit diagonal, and a Levenberg-Marquardt damping μ is added, since
//! real constraints are often redundant. Along a null direction the step is (round-off in b)/μ, so
//! μ is kept as large as fast convergence allows. While μ is small, row i takes μ·(sᵢ/max s)²,
//! where s holds the rows' scales. That spreads the round-off in proportion to them.
//!
//! With inequalities, the step minimises the model over the orthant, by a few passes of the
//! primal-dual active set method. Second-order cones take part in the same passes.

mod second_order;

use super::cones::Cones;
use super::dual::{Ask, DualMethod, Estimate, MOVED, Smoothness, Transition};
use super::line_search::{LineSearch, Outcome};
use crate::kernels::backend::Cpu;
use crate::kernels::cholesky;
use crate::kernels::vector::norm;
use crate::workspace::Arena;

/// The most constraints for which `auto` reserves memory for a Hessian.
pub(crate) const NEWTON_ROWS: usize = 1500;

const LEAST_DAMPING: f64 = 1e-14;
/// At this damping the step is a short scaled gradient step, so there is no more to try.
const MOST_DAMPING: f64 = 1e6;
const MOST_PASSES: usize = 10;
/// The forcing term: the cones' residual in the model may be this share of the natural residual.
const FORCING: f64 = 1e-3;

/// After each step the owner writes the Hessian and the metric, and calls [`Newton::descend`].
pub(crate) struct Newton<'a> {
    search: LineSearch<'a>,
    /// The scaled Hessian above the diagonal, and the owner's Hessian or a factor below.
    hessian: &'a mut [f64],
    /// The diagonal of the Hessian, which the owner raises where a step would be too long.
    metric: &'a mut [f64],
    /// What each row's error is relative to.
    sizes: &'a mut [f64],
    /// The largest of the sizes after scaling.
    largest_size: f64,
    /// The reciprocal root of the metric.
    scale: &'a mut [f64],
    /// 1 for a multiplier that the step takes to zero, and otherwise 0.
    bound: &'a mut [u8],
    /// The scaled diagonal: 1, except in a cone, whose rows share their scale.
    diagonal: &'a mut [f64],
    /// The natural residual λ − Π(λ − g) at the base, in scaled variables.
    residual: &'a mut [f64],
    /// z = u − s of each second-order cone: see `second_order`.
    cone_points: &'a mut [f64],
    scratch: &'a mut [f64],
    damping: f64,
    /// The default μ, which is kept while it does not slow convergence.
    default_damping: f64,
    tolerance: f64,
    needs_hessian: bool,
}

impl<'a> Newton<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, cpu: Cpu, cones: Cones<'a>) -> Self {
        let rows = cones.rows();
        Self {
            search: LineSearch::carve(arena, cpu, cones, 0.9),
            hessian: arena.take_table(rows, rows),
            metric: arena.take(rows),
            sizes: arena.take(rows),
            largest_size: 0.0,
            tolerance: 0.0,
            scale: arena.take(rows),
            bound: arena.take(rows),
            diagonal: arena.take(rows),
            residual: arena.take(rows),
            cone_points: arena.take(rows),
            scratch: arena.take(rows),
            damping: 0.0,
            default_damping: 0.0,
            needs_hessian: false,
        }
    }

    /// Sets the relative error that a row may keep, before a restart.
    pub(crate) fn set_tolerance(&mut self, tolerance: f64) {
        (self.tolerance, self.default_damping) =
            (tolerance, (100.0 * tolerance).clamp(1e-10, 1e-4));
    }

    pub(crate) fn needs_hessian(&self) -> bool {
        self.needs_hessian
    }

    /// The buffers for the lower triangle of the Hessian at the estimate, for the metric, and for
    /// the scale that each row's error is relative to.
    pub(crate) fn hessian_request(&mut self) -> [&mut [f64]; 3] {
        [self.hessian, self.metric, self.sizes]
    }

    /// Opens the search for the next step. Returns false if nothing leads downhill.
    pub(crate) fn descend(&mut self) -> bool {
        let (rows, linear) = (self.metric.len(), self.search.cones.linear_rows());
        self.search.cones.max_per_cone(self.metric);
        for i in 0..rows {
            self.scale[i] = 1.0 / libm::sqrt(self.metric[i]);
            self.diagonal[i] =
                if i < linear { 1.0 } else { self.hessian[i * rows + i] / self.metric[i] };
            for j in 0..i {
                self.hessian[j * rows + i] =
                    self.hessian[i * rows + j] * self.scale[i] * self.scale[j];
            }
        }
        let scaled = self.sizes.iter().zip(&*self.scale).map(|(size, scale)| size * scale);
        self.largest_size = scaled.fold(f64::MIN_POSITIVE, f64::max);
        // A step beyond the full one is allowed only if the owner raised the diagonal. Otherwise a
        // steep slope at its end may be round-off along a null direction, which must not be
        // followed.
        let LineSearch { cones, base, .. } = &self.search;
        let moves = |i: usize| {
            base.gradient[i] < 0.0
                || base.gradient[i] > 0.0 && (i < cones.equalities || base.point[i] > 0.0)
        };
        self.search.expands =
            (0..linear).any(|i| moves(i) && self.hessian[i * rows + i] < self.metric[i]);
        self.needs_hessian = false;
        self.search_damped()
    }

    /// Raises the damping until the step leads downhill.
    fn search_damped(&mut self) -> bool {
        while self.damping <= MOST_DAMPING {
            if self.find_direction() && self.search.begin(1.0) {
                return true;
            }
            self.damping *= 100.0;
        }
        false
    }

    /// Returns false if the damped Hessian is not positive, or the active set does not settle.
    fn find_direction(&mut self) -> bool {
        let (first, linear) = (self.search.cones.equalities, self.search.cones.linear_rows());
        self.search.direction.fill(0.0);
        self.cone_residual();
        self.residual.copy_from_slice(self.scratch);
        for i in 0..linear {
            let (point, gradient) = (self.search.base.point[i], self.search.base.gradient[i]);
            let is_bound = i >= first && point * self.metric[i] <= gradient;
            self.bound[i] = is_bound.into();
            self.residual[i] =
                if is_bound { point / self.scale[i] } else { gradient * self.scale[i] };
        }
        let allowed = FORCING * norm(self.search.cpu, self.residual);
        for _ in 0..MOST_PASSES {
            if !self.solve_for_free() {
                return false;
            }
            let mut settled = true;
            for i in first..linear {
                let bound = match self.bound[i] {
                    0 => self.search.base.point[i] + self.scale[i] * self.search.direction[i] < 0.0,
                    _ => self.model_slope(i) >= 0.0,
                };
                settled &= core::mem::replace(&mut self.bound[i], bound.into()) == bound.into();
            }
            if self.cone_residual() <= allowed && settled {
                let LineSearch { base, direction, .. } = &mut self.search;
                for (i, step) in direction.iter_mut().enumerate() {
                    *step = if self.bound[i] == 0 { *step * self.scale[i] } else { -base.point[i] };
                }
                return true;
            }
        }
        false
    }

    fn damping_of(&self, i: usize) -> f64 {
        let share = self.sizes[i] * self.scale[i] / self.largest_size;
        let share = if self.damping > self.default_damping { 1.0 } else { share * share };
        (share * self.damping).max(LEAST_DAMPING)
    }

    /// An entry of the scaled and damped Hessian.
    fn entry(&self, i: usize, j: usize) -> f64 {
        if i == j {
            self.diagonal[i] + self.damping_of(i)
        } else {
            self.hessian[i.min(j) * self.metric.len() + i.max(j)]
        }
    }

    /// The slope of the scaled model in one multiplier, at the end of the scaled step.
    fn model_slope(&self, i: usize) -> f64 {
        let steps = self.search.direction.iter().enumerate();
        let product: f64 = steps.map(|(j, step)| self.entry(i, j) * step).sum();
        self.search.base.gradient[i] * self.scale[i] + product
    }

    /// Writes the scaled step that minimises the model with the bound multipliers at zero.
    fn solve_for_free(&mut self) -> bool {
        let (cpu, rows) = (self.search.cpu, self.metric.len());
        let to_zero = |this: &Self, i: usize| -this.search.base.point[i] / this.scale[i];
        for i in 0..rows {
            for j in 0..=i {
                let free = self.bound[i] == 0 && self.bound[j] == 0;
                self.hessian[i * rows + j] =
                    if free { self.entry(i, j) } else { f64::from(i == j) };
            }
            self.search.direction[i] = -self.search.base.gradient[i] * self.scale[i];
        }
        for j in (0..rows).filter(|&j| self.bound[j] != 0) {
            let step = to_zero(self, j);
            for i in (0..rows).filter(|&i| self.bound[i] == 0 && step != 0.0) {
                self.search.direction[i] -= self.entry(i, j) * step;
            }
            self.search.direction[j] = step;
        }
        self.add_active_cones();
        let factored = cholesky::factor(cpu, self.hessian, rows);
        if factored {
            cholesky::solve(cpu, self.hessian, self.search.direction);
        }
        factored
    }

    /// Raises μ after a step that the line search shortened. Lowers it if it slows convergence: a
    /// full step leaves μ·D·d in the gradient, which should be a small part of the gradient before.
    fn adapt_damping(&mut self) {
        let LineSearch { direction, length, .. } = &self.search;
        let (mut left, mut before) = (0.0_f64, 0.0_f64);
        for i in (0..direction.len()).filter(|&i| self.bound[i] == 0 && self.sizes[i] > 0.0) {
            let remainder = self.damping_of(i) * self.metric[i] * direction[i];
            left = left.max(remainder.abs() / self.sizes[i]);
            before = before.max(self.residual[i].abs() / (self.scale[i] * self.sizes[i]));
        }
        if *length < 0.2 {
            self.damping = (self.damping / length).min(1.0);
        } else if self.damping > self.default_damping
            || left > (0.01 * before).max(0.5 * self.tolerance)
        {
            self.damping = (0.1 * self.damping).max(LEAST_DAMPING);
        }
    }
}

impl DualMethod for Newton<'_> {
    fn multipliers_mut(&mut self) -> &mut [f64] {
        self.search.base.point
    }

    fn restart(&mut self, _: Smoothness) {
        self.search.restart();
        (self.damping, self.needs_hessian) = (self.default_damping, false);
    }

    fn ask(&mut self) -> Ask<'_> {
        self.search.trial.ask()
    }

    fn tell(&mut self, value: f64) -> Transition {
        match self.search.tell(value) {
            Outcome::Again => Transition::Again,
            Outcome::Moved => {
                if self.search.has_history() {
                    self.adapt_damping();
                }
                self.needs_hessian = true;
                MOVED
            }
            Outcome::Failed => {
                self.damping *= 1e4;
                let started = !self.search.base.value.is_nan();
                if started && self.search_damped() {
                    Transition::Again
                } else {
                    Transition::Stalled
                }
            }
        }
    }

    fn estimate(&self) -> Estimate<'_> {
        self.search.base.estimate(self.search.cpu)
    }
}
