//! The Sinkhorn divergence: three transport solves, one after another.

use super::model::AnyModel;
use super::plan::End;
use super::problem::cost::Outline;
use super::regularised::{Checked, Layout, Transport, TransportSolver};
use crate::error::{Error, ErrorKind};
use crate::matrix::sparse::fields;
use crate::solver::{Machine, Run};
use crate::workspace::{Arena, too_large};
use crate::{Cost, DenseMut, Options, Points, Progress, Rescale, Solver, Status};

/// S(a, b) = W(a, b) − ½W(a, a) − ½W(b, b), where W is the optimal objective of balanced entropic
/// [`Transport`]. It is zero when a = b, and has none of the blur that the entropy gives W.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SinkhornDivergence<'a> {
    /// The weights a.
    pub source: &'a [f64],
    /// The weights b, of the same total.
    pub target: &'a [f64],
    /// The cost from the sources to the targets.
    pub cost: Cost<'a>,
    /// The regularisation γ, in the units of the cost.
    pub reg: f64,
    /// The costs among the sources and among the targets. By default points give their own, and
    /// any other cost must be square and serves for all three.
    pub self_costs: Option<(Cost<'a>, Cost<'a>)>,
    /// What to do about totals that differ.
    pub rescale: Rescale,
    /// The most bytes that the three solves may take together.
    pub max_workspace: Option<usize>,
}

impl<'a> SinkhornDivergence<'a> {
    /// The divergence between `source` and `target`.
    pub fn new(source: &'a [f64], target: &'a [f64], cost: impl Into<Cost<'a>>, reg: f64) -> Self {
        Self {
            source,
            target,
            cost: cost.into(),
            reg,
            self_costs: None,
            rescale: Rescale::None,
            max_workspace: None,
        }
    }

    /// This problem with the costs within each side.
    #[must_use]
    pub fn with_self_costs(
        self,
        sources: impl Into<Cost<'a>>,
        targets: impl Into<Cost<'a>>,
    ) -> Self {
        Self { self_costs: Some((sources.into(), targets.into())), ..self }
    }

    /// This problem with one side scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// This problem in a workspace of at most `bytes`.
    #[must_use]
    pub fn with_max_workspace(self, bytes: usize) -> Self {
        Self { max_workspace: Some(bytes), ..self }
    }

    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        Ok(self.layouts(options)?.1)
    }

    /// Checks every number and starts a solver in `block`, which may have any alignment and
    /// contents. A refusal leaves the block untouched.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<SinkhornDivergenceSolver<'a>, Error> {
        let ((layouts, bytes), problems) = (self.layouts(options)?, self.problems()?);
        let mut arena = Arena::over(block, bytes)?;
        let checked = each(|k| self.name(k, problems[k].check(layouts[k].cpu)))?;
        let mut start =
            |k: usize| TransportSolver::checked(&problems[k], &layouts[k], checked[k], &mut arena);
        let mut solver = SinkhornDivergenceSolver {
            run: Run::new(options),
            solves: [start(0)?, start(1)?, start(2)?],
        };
        solver.limits_changed();
        Ok(solver)
    }

    fn problems(&self) -> Result<[Transport<'a>; 3], Error> {
        let (sources, targets) = match (self.self_costs, self.cost) {
            (Some(costs), _) => costs,
            (None, Cost::Points(points)) => {
                (Points { y: points.x, ..points }.into(), Points { x: points.y, ..points }.into())
            }
            (None, cost) if cost.rows() == cost.columns() => (cost, cost),
            _ => {
                return Err(Error::new(
                    ErrorKind::Shape,
                    "self_costs",
                    "are needed unless the cost is square or points",
                ));
            }
        };
        let (a, b, reg) = (self.source, self.target, self.reg);
        Ok([
            Transport::new(a, b, self.cost, reg).with_rescale(self.rescale),
            Transport::new(a, a, sources, reg),
            Transport::new(b, b, targets, reg),
        ])
    }

    /// Names a refused cost of the k-th solve as the host knows it.
    fn name(&self, k: usize, checked: Result<Checked, Error>) -> Result<Checked, Error> {
        let (shared, own) = (fields!("cost"), [fields!("source_cost"), fields!("target_cost")]);
        let Some(own) = k.checked_sub(1).filter(|_| self.self_costs.is_some()).map(|k| own[k])
        else {
            return checked;
        };
        let [shared, own] =
            [shared, own].map(|all| [all.matrix, all.values, all.offsets, all.indices]);
        checked.map_err(|error| {
            let at = shared.iter().position(|&field| field == error.field);
            Error { field: at.map_or(error.field, |at| own[at]), ..error }
        })
    }

    fn layouts(&self, options: &Options) -> Result<([Layout; 3], usize), Error> {
        options.check()?;
        let outlines: [Outline; 3] = self.problems()?.map(|problem| problem.cost.outline());
        let layouts = each(|k| {
            Ok(Layout::new(outlines[k], AnyModel::BALANCED, self.max_workspace, options)?
                .beside(0, 3))
        })?;
        let bytes = each(|k| layouts[k].size())?.into_iter().try_fold(0, usize::checked_add);
        Ok((layouts, bytes.ok_or_else(too_large)?))
    }
}

/// What brings a solve to this mass.
fn scale_to(mass: f64, solve: &TransportSolver<'_>) -> f64 {
    if mass > 0.0 { mass / solve.entropic().problem().totals.mass } else { 0.0 }
}

fn each<T>(make: impl Fn(usize) -> Result<T, Error>) -> Result<[T; 3], Error> {
    Ok([make(0)?, make(1)?, make(2)?])
}

/// A Sinkhorn divergence in progress. Drive it through [`Solver`].
///
/// It has converged when all three solves have. The objective and the bound of its progress then
/// lie within the gap on either side of the divergence.
pub struct SinkhornDivergenceSolver<'a> {
    run: Run,
    /// From a to b, from a to a, and from b to b.
    solves: [TransportSolver<'a>; 3],
}

const SIGNS: [f64; 3] = [1.0, -0.5, -0.5];

impl<'a> SinkhornDivergenceSolver<'a> {
    /// Takes a new problem of the same shape and kind of cost, and goes on from the current
    /// potentials. The counts start again.
    pub fn update(&mut self, problem: &SinkhornDivergence<'a>) -> Result<(), Error> {
        let problems = problem.problems()?;
        let checked: [Checked; 3] =
            each(|k| problem.name(k, self.solves[k].check_update(&problems[k])))?;
        (0..3).for_each(|k| self.solves[k].take_update(&problems[k], checked[k]));
        self.run.progress = Progress::START;
        Ok(())
    }

    /// The divergence, from the three dual values, whose error is of second order. Like the other
    /// readers it can be called after any step, and may then take a pass over each cost.
    pub fn value(&mut self) -> f64 {
        self.certify();
        self.mass()
            * self
                .solves
                .iter()
                .zip(SIGNS)
                .map(|(solve, sign)| sign * solve.entropic().certificate().terms.bound)
                .sum::<f64>()
    }

    fn mass(&self) -> f64 {
        self.solves[0].entropic().problem().totals.mass
    }

    /// Writes the gradient in the weights, for changes that keep the totals equal. It is finite at
    /// empty bins too, each of which takes a slow pass over one row.
    pub fn weight_gradients(
        &mut self,
        source: &mut [f64],
        target: &mut [f64],
    ) -> Result<(), Error> {
        self.solves[0].check_sides(("source", source), ("target", target))?;
        self.certify();
        let [across, sources, targets] =
            &self.solves.each_ref().map(TransportSolver::resolved_potentials);
        for (end, within, gradient) in
            [(End::Source, sources, source), (End::Target, targets, target)]
        {
            for (bin, slope) in gradient.iter_mut().enumerate() {
                let own = within.soft_transform(End::Source, bin)
                    + within.soft_transform(End::Target, bin);
                *slope = across.soft_transform(end, bin)
                    - if own.is_infinite() { 0.0 } else { 0.5 * own };
            }
        }
        Ok(())
    }

    /// Writes the gradient in the points of a [`Points`] cost.
    pub fn point_gradients(
        &mut self,
        mut x: DenseMut<'_>,
        mut y: DenseMut<'_>,
    ) -> Result<(), Error> {
        self.solves[0].check_point_gradients(&x, &y)?;
        self.solves[1].check_point_gradients(&x, &x)?;
        self.solves[2].check_point_gradients(&y, &y)?;
        self.solves.iter_mut().try_for_each(TransportSolver::start_reading)?;
        x.clear();
        y.clear();
        let mass = self.mass();
        for ((solve, sign), within) in
            self.solves.iter_mut().zip(SIGNS).zip([None, Some(End::Source), Some(End::Target)])
        {
            let factor = sign * scale_to(mass, solve);
            solve.visit_point_gradients(
                &mut |end, point, axis, slope| match within.unwrap_or(end) {
                    End::Source => x.add(point, axis, factor * slope),
                    End::Target => y.add(point, axis, factor * slope),
                },
            );
        }
        Ok(())
    }

    /// Joins the figures of the three solves, each at the mass of the first.
    fn gather(&mut self) {
        let mut all =
            Progress { status: self.run.progress.status, certified: true, ..Progress::START };
        (all.objective, all.bound, all.gap_threshold, all.residual) = (0.0, 0.0, 0.0, 0.0);
        for (solve, sign) in self.solves.iter().zip(SIGNS) {
            let (one, own_mass) = (solve.progress(), solve.entropic().problem().totals.mass);
            let factor = sign * scale_to(self.mass(), solve);
            let of_mass = own_mass
                * solve.entropic().problem().reg
                * libm::log(own_mass.max(f64::MIN_POSITIVE));
            let (upper, lower) =
                if sign > 0.0 { (one.objective, one.bound) } else { (one.bound, one.objective) };
            all.objective += factor * (upper - of_mass);
            all.bound += factor * (lower - of_mass);
            all.gap_threshold += factor.abs() * one.gap_threshold;
            all.residual = all.residual.max(one.residual);
            (all.steps, all.evaluations) =
                (all.steps + one.steps, all.evaluations + one.evaluations);
            all.certified &= one.certified;
        }
        self.run.progress = Progress { gap: all.objective - all.bound, ..all };
    }
}

impl Machine for SinkhornDivergenceSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    /// The solves take turns, so that each gains when the host alone decides when to stop.
    fn work(&mut self) -> Status {
        let running =
            self.solves.iter_mut().filter(|solve| solve.progress().status == Status::Running);
        running.min_by_key(|solve| solve.progress().steps / TURN).map(Solver::step);
        self.gather();
        let statuses = self.solves.each_ref().map(|solve| solve.progress().status);
        [Status::Infeasible, Status::Running, Status::Stalled]
            .into_iter()
            .find(|status| statuses.contains(status))
            .unwrap_or(Status::Converged)
    }

    fn measure(&mut self) -> bool {
        self.solves.iter_mut().for_each(|solve| _ = solve.certify());
        self.gather();
        true
    }

    fn limits_changed(&mut self) {
        self.solves.iter_mut().for_each(|solve| _ = solve.set_limits(self.run.tolerance, u64::MAX));
    }
}

/// A solve takes this many steps in a row, while its kernel is in the cache.
const TURN: u64 = 32;
