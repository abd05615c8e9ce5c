//! The adaptive gradient method for a composite problem that need not be convex (Dvurechensky,
//! 2017). Its ε is the square of the tolerance.

use super::prox::ProxTerms;
use super::{LARGEST, Model, Search, Transition};
use crate::kernels::vector::norm1;
use crate::workspace::Arena;
use crate::{Request, Want};

/// Proximal gradient steps w = prox(x − ∇f(x)/M) with backtracking: the curvature M doubles until
/// f(w) ≤ f(x) + ⟨∇f(x), w − x⟩ + (M/2)‖w − x‖², up to the oracle's error.
pub(crate) struct Adaptive<'a> {
    x: &'a mut [f64],
    w: &'a mut [f64],
    gradient: &'a mut [f64],
    /// The w of the step with the least norm M‖w − x‖ of the gradient mapping.
    best: &'a mut [f64],
    /// The objective at `best`, and M and M‖w − x‖ of the step that led to it.
    objective: f64,
    pub(crate) best_curvature: f64,
    best_mapping_norm: f64,
    /// f(x), while the value at w is asked for.
    value: Option<f64>,
    curvature: f64,
    /// Whether any trial has failed, so that M is more than a guess.
    has_backtracked: bool,
    diameter: f64,
}

impl<'a> Adaptive<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, size: usize) -> Self {
        let [x, w, gradient, best] = [(); 4].map(|()| arena.take(size));
        Self {
            x,
            w,
            gradient,
            best,
            objective: f64::NAN,
            best_curvature: f64::NAN,
            best_mapping_norm: f64::NAN,
            value: None,
            curvature: f64::NAN,
            has_backtracked: false,
            diameter: f64::NAN,
        }
    }

    /// The accuracy to ask for: tolerance²/(16M).
    pub(crate) fn accuracy(model: &Model<'_>, curvature: f64) -> f64 {
        model.tolerance * model.tolerance / (16.0 * curvature)
    }

    /// M ≥ 20 tolerance/D. As M‖w − x‖ ≤ MD on a domain of diameter D, a tiny M would pass the
    /// stopping test at any point.
    fn least_curvature(&self, model: &Model<'_>) -> f64 {
        let floor = if self.diameter > 0.0 { 20.0 * model.tolerance / self.diameter } else { 0.0 };
        floor.clamp(1.0 / LARGEST, LARGEST)
    }

    /// Takes the true residual of `best`, after it failed a check. The gradient changed by about
    /// that much along the step, so L is at least about residual/‖w − x‖, and M is raised to match.
    pub(crate) fn correct_residual(&mut self, residual: f64) {
        let implied = self.best_curvature * (residual / self.best_mapping_norm);
        if residual > 10.0 * self.best_mapping_norm && implied <= LARGEST {
            self.curvature = self.curvature.max(0.5 * implied);
        }
        // Otherwise the underestimate would keep later steps from replacing `best`.
        self.best_mapping_norm = residual;
    }

    fn try_step(&mut self, model: &Model<'_>, value: f64) -> Transition {
        let length = 1.0 / self.curvature;
        if length * norm1(model.cpu, self.gradient) + norm1(model.cpu, self.x) > LARGEST {
            return Transition::Stalled;
        }
        self.w.copy_from_slice(self.x);
        model.prox.step(self.w, ProxTerms { gradient: self.gradient, length, weight: length });
        self.value = Some(value);
        Transition::Again
    }

    fn test_step(&mut self, model: &Model<'_>, at_x: f64, at_w: f64) -> Transition {
        let (m, distance) = (self.curvature, model.prox.distance(self.w, self.x));
        let is_within_rounding =
            distance <= f64::EPSILON * norm1(model.cpu, self.x) / self.x.len() as f64;
        let moves = self.w.iter().zip(&*self.x).map(|(w, x)| w - x);
        let linear: f64 = moves.zip(&*self.gradient).map(|(by, partial)| by * partial).sum();
        let quadratic = 0.5 * m * distance * distance;
        let rounding = 4.0 * f64::EPSILON * at_x.abs();
        let slack = 2.0 * (Self::accuracy(model, m) + model.bias) + rounding;
        if at_w > at_x + linear + quadratic + slack {
            if is_within_rounding || m > LARGEST {
                return Transition::Stalled;
            }
            (self.curvature, self.has_backtracked) = (2.0 * m, true);
            return if model.exact { self.try_step(model, at_x) } else { Transition::Again };
        }
        self.x.copy_from_slice(self.w);
        if m * distance <= self.best_mapping_norm {
            self.best.copy_from_slice(self.w);
            (self.best_curvature, self.best_mapping_norm) = (m, m * distance);
            self.objective = at_w + model.prox.penalty(self.w);
        }
        // If the quadratic term is below the rounding of f, passing the test says nothing about M.
        if quadratic > rounding || !self.has_backtracked {
            self.curvature = (0.5 * m).max(self.least_curvature(model));
        }
        let can_grow = self.curvature < m && !self.has_backtracked;
        if is_within_rounding && !can_grow { Transition::Stalled } else { Transition::Step }
    }
}

impl Search for Adaptive<'_> {
    fn begin(&mut self, model: &Model<'_>, start: &[f64]) {
        self.x.copy_from_slice(start);
        self.best.copy_from_slice(start);
        self.diameter = model.prox.diameter();
        self.curvature = model.lipschitz.max(self.least_curvature(model));
        (self.best_curvature, self.best_mapping_norm) = (self.curvature, f64::INFINITY);
        (self.objective, self.value, self.has_backtracked) = (f64::NAN, None, false);
    }

    fn request(&mut self, model: &Model<'_>) -> Request<'_> {
        let request = match self.value {
            None => Request { gradient: self.gradient, ..Request::new(Want::Gradient, self.x) },
            Some(_) => Request::new(Want::Value, self.w),
        };
        Request { accuracy: Self::accuracy(model, self.curvature), ..request }
    }

    fn tell(&mut self, model: &Model<'_>, value: f64) -> Transition {
        match self.value.take() {
            None => self.try_step(model, value),
            Some(at_x) => self.test_step(model, at_x, value),
        }
    }

    fn point(&self) -> &[f64] {
        self.best
    }

    fn latest(&self) -> &[f64] {
        self.x
    }

    fn objective(&self) -> f64 {
        self.objective
    }

    fn residual(&self) -> f64 {
        self.best_mapping_norm
    }
}
