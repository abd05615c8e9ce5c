//! The target, scale and residual of each constraint.
//!
//! The rows are in the order total, equalities, inequalities, cones.

use crate::methods::cones::{Cones, cone_distance};
use crate::workspace::Arena;

/// Stands for the infinite multiplier of a forcing row: one with a zero target and entries of one
/// sign, which holds all its variables at zero.
pub(super) const FORCING_MULTIPLIER: f64 = 1e100;
/// A target below this share of its row's activity counts as zero.
const ZERO_TARGET: f64 = 1e-12;
/// A row's scale is at least this share of its activity, or round-off would exceed the tolerance.
const MIN_SCALE: f64 = 1e-6;
/// The most by which a preconditioned gradient step may change a typical exponent (Aᵀλ)ⱼ.
const MAX_EXPONENT_STEP: f64 = 3.0;
/// The share of λ that becomes the correction in iterative refinement. The correction stays in the
/// dual cone, so the multipliers of inequalities and cones can then fall by only this share.
const CORRECTION_SHARE: f64 = 1e-5;

/// The residuals and the gap of a point. Each row is relative to its own scale.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residuals {
    pub(super) residual: f64,
    /// The row of that residual, if there is any.
    pub(super) worst: Option<usize>,
    /// The largest violation of complementary slackness, min(slackᵢ, λᵢ·Hᵢᵢ)/scaleᵢ.
    pub(super) complementarity: f64,
    /// Σ |λᵢ|·scaleᵢ: by how much the optimum would change if every row moved by its scale.
    pub(super) sensitivity: f64,
    /// ⟨λ, b − Ax⟩.
    pub(super) gap: f64,
}

pub(super) struct Rows<'a> {
    pub(super) cones: Cones<'a>,
    /// 1 if the total's multiplier is eliminated by normalising x(λ), and otherwise 0.
    pub(super) eliminated: usize,
    /// Whether the divergence is KL, for which the dual's Hessian grows with x.
    pub(super) is_kl: bool,
    /// Whether no term Aᵢⱼxⱼ can be negative, so that the activity Σ |Aᵢⱼxⱼ| is Ax itself.
    pub(super) is_nonnegative: bool,
    pub(super) targets: &'a mut [f64],
    /// Σ Aᵢⱼ² over the variables that can move.
    pub(super) squared_norms: &'a mut [f64],
    /// The size of a typical entry.
    pub(super) entry_sizes: &'a mut [f64],
    /// 1 or −1 if all the row's entries have that sign, and otherwise 0.
    pub(super) signs: &'a mut [f64],
    /// Added to the method's multiplier: ±[`FORCING_MULTIPLIER`] for a forcing row, and otherwise zero.
    pub(super) forcing: &'a mut [f64],
    /// The least scale of a row whose target is zero.
    pub(super) min_scales: &'a mut [f64],
    /// Σ |Aᵢⱼxⱼ| as last measured. It is unused if no term can be negative.
    pub(super) activity: &'a mut [f64],
    /// The current multipliers λ, and b − Ax for the current x.
    pub(super) point: &'a mut [f64],
    pub(super) slack: &'a mut [f64],
    /// While `is_split`, λ is the sum of these, and the method works on the correction alone.
    pub(super) base: &'a mut [f64],
    pub(super) correction: &'a mut [f64],
    pub(super) is_split: bool,
    pub(super) scratch: &'a mut [f64],
}

impl<'a> Rows<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cones: Cones<'a>, eliminated: usize) -> Self {
        let mut take = || arena.take(cones.rows());
        Self {
            cones,
            eliminated,
            is_kl: true,
            is_nonnegative: false,
            targets: take(),
            squared_norms: take(),
            entry_sizes: take(),
            signs: take(),
            forcing: take(),
            min_scales: take(),
            activity: take(),
            point: take(),
            slack: take(),
            base: take(),
            correction: take(),
            is_split: false,
            scratch: take(),
        }
    }

    /// Sets the current multipliers from those of a method.
    pub(super) fn set_multipliers(&mut self, multipliers: &[f64]) {
        self.point.copy_from_slice(if self.is_split { self.base } else { self.forcing });
        self.point[self.eliminated..]
            .iter_mut()
            .zip(multipliers)
            .for_each(|(to, from)| *to += from);
        if self.is_split {
            self.correction.copy_from_slice(multipliers);
        }
    }

    /// Starts iterative refinement: freezes most of `multipliers` as the base, and leaves the rest
    /// as the correction. The total must not be eliminated.
    ///
    /// Where the terms of Aᵀλ cancel, their round-off can keep x from meeting the constraints. The
    /// round-off of the base's product is the same in every pass, so the correction can make up for
    /// it.
    pub(super) fn split(&mut self, multipliers: &mut [f64]) {
        for ((base, forcing), correction) in
            self.base.iter_mut().zip(&*self.forcing).zip(multipliers)
        {
            (*base, *correction) =
                (forcing + (1.0 - CORRECTION_SHARE) * *correction, CORRECTION_SHARE * *correction);
        }
        self.is_split = true;
    }

    /// Ends iterative refinement, and adds the base back to `multipliers`.
    pub(super) fn merge(&mut self, multipliers: &mut [f64]) {
        if core::mem::take(&mut self.is_split) {
            let parts = self.base.iter().zip(&*self.forcing);
            multipliers
                .iter_mut()
                .zip(parts)
                .for_each(|(to, (base, forcing))| *to += base - forcing);
        }
    }

    /// Turns the Ax in `slack` into b − Ax.
    pub(super) fn subtract_from_targets(&mut self) {
        self.slack.iter_mut().zip(&*self.targets).for_each(|(slack, b)| *slack = b - *slack);
    }

    /// The activity of row i, given the last one `measured`.
    #[inline(always)]
    fn activity_of(&self, i: usize, measured: &[f64]) -> f64 {
        let product = (self.targets[i] - self.slack[i]).abs();
        if self.is_nonnegative || product > measured[i] { product } else { measured[i] }
    }

    /// What the violation of row i is relative to: its target, or for a zero target its activity.
    #[inline(always)]
    pub(super) fn scale(&self, i: usize, measured: &[f64]) -> f64 {
        let (target, activity) = (self.targets[i].abs(), self.activity_of(i, measured));
        let (of_target, of_activity) =
            (larger(target, MIN_SCALE * activity), larger(activity, self.min_scales[i]));
        core::hint::select_unpredictable(target > ZERO_TARGET * activity, of_target, of_activity)
    }

    /// An estimate of the diagonal Hᵢᵢ of ∇²φ, or `exact` if that is known. It is raised where the
    /// step −gᵢ/Hᵢᵢ would be too long.
    #[inline(always)]
    pub(super) fn hessian_diagonal(&self, i: usize, exact: Option<f64>) -> f64 {
        let hessian_diagonal = if self.is_kl {
            let least = self.entry_sizes[i]
                * larger(
                    self.slack[i].abs() * (1.0 / MAX_EXPONENT_STEP),
                    1e-9 * self.min_scales[i],
                );
            larger(
                exact.unwrap_or_else(|| self.entry_sizes[i] * self.activity_of(i, self.activity)),
                least,
            )
        } else {
            exact
                .filter(|&exact| exact > 1e-9 * self.squared_norms[i])
                .unwrap_or(self.squared_norms[i])
        };
        // A row without curvature must not become the maximum of its cone.
        let fallback = if self.is_kl && i >= self.cones.linear_rows() { 1e-290 } else { 1.0 };
        if hessian_diagonal > 1e-290 { hessian_diagonal } else { fallback }
    }

    /// Writes a method's diagonal preconditioner at the current point, if it has one.
    pub(super) fn write_metric(&self, metric: &mut [f64]) {
        if !metric.is_empty() {
            metric.iter_mut().enumerate().for_each(|(i, to)| *to = self.hessian_diagonal(i, None));
            self.cones.max_per_cone(metric);
        }
    }

    /// The residuals of the current point, whose activity was last `measured` as given.
    pub(super) fn residuals(&self, measured: &[f64]) -> Residuals {
        let Cones { equalities, inequalities, .. } = self.cones;
        let mut found = Residuals {
            residual: 0.0,
            worst: None,
            complementarity: 0.0,
            sensitivity: 0.0,
            gap: 0.0,
        };
        let mut note = |i: usize, violation: f64, scale: f64| {
            if violation > found.residual * scale {
                (found.residual, found.worst) = (violation / scale, Some(i));
            }
        };
        for i in 0..equalities + inequalities {
            let (slack, scale) = (self.slack[i], self.scale(i, measured));
            note(i, if i < equalities { slack.abs() } else { -slack }, scale);
            if i >= equalities && slack > 0.0 && self.point[i] > 0.0 {
                let violation = slack.min(self.point[i] * self.hessian_diagonal(i, None));
                found.complementarity = found.complementarity.max(violation / scale);
            }
            found.sensitivity += (self.point[i] - self.forcing[i]).abs() * scale;
            found.gap += self.point[i] * slack;
        }
        for rows in self.cones.blocks() {
            // The first row is the cone's radius, which may be far smaller than the others.
            let largest = rows.clone().map(|i| self.scale(i, measured)).fold(0.0, f64::max);
            let scale = self.scale(rows.start, measured).max(1e-3 * largest);
            note(rows.start, cone_distance(&self.slack[rows.clone()]), scale);
            found.sensitivity += self.point[rows.start] * scale;
            found.gap += rows.map(|i| self.point[i] * self.slack[i]).sum::<f64>();
        }
        if !(found.gap + found.sensitivity).is_finite() {
            found.residual = f64::NAN;
        }
        found
    }

    /// The smallest target that is not zero, or else 1.
    pub(super) fn smallest_target(&self) -> f64 {
        let sizes = self.targets.iter().map(|target| target.abs()).filter(|&size| size > 0.0);
        sizes.reduce(f64::min).unwrap_or(1.0)
    }
}

/// One instruction, where `f64::max` would take care over NaN.
fn larger(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}
