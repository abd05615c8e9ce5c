//! L-BFGS ascent in a trust region, for a concave function whose value is mostly rounding.
//!
//! A step is judged by the slope along it at its end, so one evaluation nearly always serves. Only
//! differences of points are kept, so the owner may move the origin at any time.

use crate::kernels::backend::Cpu;
use crate::kernels::lanes::F64;
use crate::kernels::vector::{axpy, dot, fold_largest, fold_sum, map};
use crate::methods::two_loop::History;
use crate::problems::transport::tuning::lbfgs::{
    CLIP, FIRST_RADIUS, LINEAR_STEP, MEMORY, MOST_BACKTRACKS, MOST_RADIUS, SCALE_RANGE, SHORT_STEP,
};
use crate::workspace::Arena;
use pulp::Simd;

/// A shorter step would not change an offset.
const LEAST_RADIUS: f64 = 1e-17;

pub(crate) struct TrustRegionLbfgs<'a> {
    /// Here y is the fall of the gradient. The next pair holds the trial step, and the gradient at
    /// its start.
    history: History<'a, { MEMORY + 1 }>,
    trial: Option<Trial>,
    /// In the maximum norm, in units over which the function is near its quadratic model.
    radius: f64,
    unit: f64,
    /// Lengthens steps while the function is linear along them, which no pair can express.
    extension: f64,
}

/// What the owner found at the point.
pub(crate) struct Evaluation<'a> {
    pub(crate) value: f64,
    /// A change of value below this is rounding.
    pub(crate) noise: f64,
    pub(crate) gradient: &'a [f64],
}

/// What the owner knows of the space that the point moves in.
pub(crate) trait Space {
    /// Multiplies by an approximate inverse of the Hessian.
    fn precondition(&mut self, step: &mut [f64]);

    /// Keeps a step within any bounds on the point.
    fn confine(&self, _step: &mut [f64]) {}

    /// Whether a step may be clipped entry by entry, and not only scaled.
    fn is_smooth(&self) -> bool {
        true
    }
}

/// The start of the trial step.
#[derive(Clone, Copy)]
struct Trial {
    /// The least that the value can have been.
    value: f64,
    slope: f64,
    backtracks: u32,
}

impl<'a> TrustRegionLbfgs<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let history = History::carve(arena, length);
        Self { history, trial: None, radius: FIRST_RADIUS, unit: 1.0, extension: 1.0 }
    }

    /// Forgets everything, for a point of this length.
    pub(crate) fn restart(&mut self, length: usize, unit: f64) {
        (self.history.length, self.history.stored, self.trial) = (length, 0, None);
        (self.radius, self.unit, self.extension) = (FIRST_RADIUS, unit, 1.0);
    }

    pub(super) fn radius(&self) -> f64 {
        self.radius
    }

    pub(super) fn forget_pairs(&mut self) {
        self.history.stored = 0;
    }

    /// Keeps the pairs, though the next gradient cannot be compared with the last.
    pub(crate) fn forget_trial(&mut self) {
        self.trial = None;
    }

    /// Keeps everything but the last value, which the next cannot be compared with.
    pub(crate) fn forget_value(&mut self) {
        self.trial.iter_mut().for_each(|trial| trial.value = f64::NEG_INFINITY);
    }

    /// Judges the trial step. Returns true after moving `point` back along a step that went too
    /// far, and false when a new step is due.
    pub(crate) fn backtracks(
        &mut self,
        cpu: Cpu,
        point: &mut [f64],
        found: &Evaluation<'_>,
    ) -> bool {
        let Some(start) = self.trial.take() else { return false };
        let (s, y, curvature) = self.history.pair(self.history.stored);
        let slope = dot(cpu, s, found.gradient);
        let is_linear = slope > LINEAR_STEP * start.slope;
        self.extension = if is_linear { (2.0 * self.extension).min(1e6) } else { 1.0 };
        // On a quadratic, a slope of −start.slope is back at the starting value.
        let has_fallen = found.value < start.value - found.noise;
        if (has_fallen && slope < 0.0) || slope < -2.0 * start.slope {
            if start.backtracks == MOST_BACKTRACKS {
                self.forget_pairs();
                return false;
            }
            let keep = (start.slope / (start.slope - slope)).clamp(0.1, 0.5);
            axpy(cpu, keep - 1.0, s, point);
            s.iter_mut().for_each(|s| *s *= keep);
            self.radius = (longest(cpu, s) / self.unit).max(LEAST_RADIUS);
            let (slope, backtracks) = (keep * start.slope, start.backtracks + 1);
            self.trial = Some(Trial { slope, backtracks, ..start });
            return true;
        }
        if start.slope - slope > 1e-6 * start.slope {
            axpy(cpu, -1.0, found.gradient, y);
            *curvature = start.slope - slope;
            self.history.stored += 1;
        }
        if slope > SHORT_STEP * start.slope {
            self.radius = (if is_linear { 4.0 } else { 2.0 } * self.radius).min(MOST_RADIUS);
        }
        false
    }

    /// ⟨s, y⟩/⟨y, y/D⟩ of the last pair: the scale for the initial inverse Hessian 1/D.
    pub(crate) fn initial_scale(&mut self, cpu: Cpu, diagonal: &[f64]) -> f64 {
        let Some(last) = self.history.stored.checked_sub(1) else { return 1.0 };
        let (_, y, curvature) = self.history.pair(last);
        let squares = dispatch!(cpu, |simd| fold_sum(
            simd,
            [y, diagonal],
            inline!(|sum, [y, d]| (y / d).mul_add(y, sum))
        ));
        (*curvature / squares).clamp(SCALE_RANGE.0, SCALE_RANGE.1)
    }

    /// Moves `point`, and leaves the move in `step`. On entry that holds Sinkhorn's step. If the trust
    /// region scales the quasi-Newton step by θ, 1 − θ times Sinkhorn's is added.
    pub(crate) fn advance(
        &mut self,
        cpu: Cpu,
        point: &mut [f64],
        &Evaluation { value, noise, gradient }: &Evaluation<'_>,
        step: &mut [f64],
        space: &mut impl Space,
    ) {
        self.history.pair(self.history.stored).0.copy_from_slice(step);
        step.copy_from_slice(gradient);
        self.history.apply(cpu, MEMORY, |a, b| dot(cpu, a, b), |d| space.precondition(d), step);
        if self.extension > 1.0 {
            step.iter_mut().for_each(|step| *step *= self.extension);
        }
        space.confine(step);

        let radius = self.radius * self.unit;
        let reach = if space.is_smooth() { CLIP * radius } else { radius };
        let (theta, widest) = ((reach / longest(cpu, step)).min(1.0), radius.max(self.unit));
        let (s, y, _) = self.history.pair(self.history.stored);
        y.copy_from_slice(gradient);
        dispatch!(cpu, |simd| map(
            simd,
            [],
            [step, s, point],
            inline!(|[], [step, sinkhorn, at]| {
                let step = clip(clip(step * theta, radius) + sinkhorn * (1.0 - theta), widest);
                [step, step, at + step]
            })
        ));
        let slope = dot(cpu, s, gradient);
        self.trial = (slope > 0.0).then_some(Trial { value: value - noise, slope, backtracks: 0 });
        if self.trial.is_none() {
            self.forget_pairs();
        }
    }
}

#[inline(always)]
fn clip<S: Simd>(step: F64<S>, most: f64) -> F64<S> {
    step.min(step.constant(most)).max(step.constant(-most))
}

fn longest(cpu: Cpu, step: &[f64]) -> f64 {
    dispatch!(cpu, |simd| fold_largest(simd, [step], inline!(|[step]| step.abs())))
}
