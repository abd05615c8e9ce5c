//! What the engine asks of the function that it climbs.

use crate::problems::transport::model::{Margins, Optimality, Point, Problem};
use crate::problems::transport::operator::Precision;
use crate::problems::transport::plan::DualPlan;
use crate::problems::transport::problem::cost::Cost;
use crate::problems::transport::tuning::kernel::MOST_DRIFT;

/// How far the potentials have moved since the kernel was built, and what it takes to go on.
pub(crate) struct Movement {
    /// The largest size of an offset.
    pub(crate) drift: f64,
    pub(crate) sweep_work: f64,
    /// None if a build would make the kernel no more accurate.
    pub(crate) build_work: Option<f64>,
}

/// Where a refinement stands after a sweep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refining {
    Moved {
        /// Whether it is time to ask if the margins can be met at all.
        suspects_infeasible: bool,
    },
    Underfilled,
    /// It wants the Hessian on groups of 2ⁿ columns before it moves.
    Hessian(u32),
    Ended,
}

/// A concave function of potentials g = base + γ·offset, with a kernel built at the base.
///
/// A *pass* takes the cost and reads its rows. Shards join what it found, and then all do the same in
/// the other methods.
pub(crate) trait Dual {
    /// Pass: absorbs the offsets, and builds the kernel down to exp(−`depth`) of the weights.
    fn build(&mut self, cost: &Cost<'_>, depth: f64, tolerance: f64);

    /// Pass: finds the column sums through the kernel.
    fn sweep(&mut self, cost: &Cost<'_>, precision: Precision);

    /// Turns them into the gradient, and estimates how near the point is to optimal.
    fn estimate(&mut self, precision: Precision, last_residual: f64, tolerance: f64) -> Optimality;

    /// Steps along it, unless it first wants the Hessian on groups of 2ⁿ columns, and returns that n.
    fn ascend(&mut self, last_residual: f64) -> Option<u32>;

    fn movement(&mut self) -> Movement;

    /// Takes Sinkhorn's step, and predicts the potentials at the next γ. Any excess in a light column
    /// would otherwise grow as γ falls.
    fn finish_stage(&mut self, next_reg: f64, tolerance: f64);

    /// Carries the potentials to this γ, and forgets the curvature.
    fn start_stage(&mut self, reg: f64);

    /// Pass: evaluates the plan in f64, on the whole cost and at the problem's own γ.
    fn measure(&mut self, cost: &Cost<'_>);

    /// Finishes that measurement.
    fn certify(&mut self) -> Optimality;

    /// Corrects later sweeps by the exact column sums.
    fn correct_defects(&mut self);

    /// Notes that the next gradient cannot be compared with the last.
    fn forget_step(&mut self);

    // The rest is optional.

    /// After `estimate`: whether a column gets too little for the kernel to fill it.
    fn is_underfilled(&self) -> bool {
        false
    }

    /// Pass: finds the c-transform at the underfilled columns.
    fn c_transform(&mut self, _cost: &Cost<'_>) {}

    /// Raises their potentials to it.
    fn fill_columns(&mut self) {}

    /// Pass: assembles the Hessian that `ascend` asked for.
    fn assemble_hessian(&mut self, _cost: &Cost<'_>, _level: u32) {}

    /// Factors it, and takes the step.
    fn ascend_with_hessian(&mut self) {}

    /// After `certify`: starts to refine the light columns, if the total is met and they are not.
    fn start_refinement(&mut self, _tolerance: f64) -> bool {
        false
    }

    /// Takes the place of `estimate` and `ascend` during a refinement.
    fn refine(&mut self, _may_transform: bool) -> Option<(Optimality, Refining)> {
        None
    }

    fn is_refining(&self) -> bool {
        false
    }

    /// Ends any refinement. Returns None if there was none, and otherwise whether it stalled.
    fn end_refinement(&mut self) -> Option<bool> {
        None
    }

    /// Goes back to the point before the refinement, unless the tolerance requires that.
    fn undo_refinement(&mut self, _tolerance: f64) -> bool {
        false
    }

    /// Drops any refinement, and allows another. Returns whether the kernel was built for one.
    fn reset_refinement(&mut self) -> bool {
        false
    }
}

/// Gives `plan` the potentials of a point. Those of another γ or with large offsets are `absorbed`.
pub(crate) fn set_plan(
    plan: &mut DualPlan<'_>,
    problem: &Problem<'_>,
    (point, margins): (Point<'_>, Option<&Margins<'_>>),
    absorbed: &dyn Fn(usize) -> f64,
) {
    let is_near = point.reg == problem.reg && point.drift(problem) <= MOST_DRIFT;
    let parts =
        |j: usize| if is_near { (point.base[j], point.offsets[j]) } else { (absorbed(j), 0.0) };
    plan.set_point(problem, margins, &parts);
}
