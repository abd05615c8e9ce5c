//! Drives an entropic solve until its rounded plan is proved to be within ε.

use super::ApproximateTransport;
use super::proof::{EXACT, Proof};
use crate::error::{Error, ErrorKind, check_positive};
use crate::problems::transport::entropic::typical_cost;
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::plan::{Plan, PlanReader, check_rows};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::regularised::{Layout, TransportSolver};
use crate::solver::{Machine, Run};
use crate::workspace::{Arena, too_large};
use crate::{Criterion, DenseMut, Method, Options, Solver, Status, Transport, TransportSummary};

/// The first γ, over ε per unit of mass. A smooth plan costs about γ/2 more than the best for each
/// dimension.
const FIRST_REG: f64 = 0.6;

/// Rounding may use up this share of ε.
const FOR_ROUNDING: f64 = 0.2;

/// An unregularised solve in progress. Drive it through [`Solver`].
pub struct ApproximateTransportSolver<'a> {
    run: Run,
    inner: TransportSolver<'a>,
    proof: Proof<'a>,
    eps: f64,
    /// On the published route: the step at which the proof is next tried.
    next_proof: Option<u64>,
    /// Whether the next step tries it.
    proof_is_due: bool,
}

impl<'a> ApproximateTransportSolver<'a> {
    /// The layout of the entropic solve, and the bytes of it and of the proof.
    fn layout(
        outline: Outline,
        limit: Option<usize>,
        options: &Options,
    ) -> Result<(Layout, usize), Error> {
        options.check()?;
        let longer = outline.rows.max(outline.columns);
        let own = Arena::measure(|arena| Proof::carve(arena, longer, longer))?;
        let layout = Layout::new(outline, AnyModel::BALANCED, limit, options)?.beside(own, 1);
        Ok((layout, layout.size()?.checked_add(own).ok_or_else(too_large)?))
    }

    pub(crate) fn size(
        outline: Outline,
        limit: Option<usize>,
        options: &Options,
    ) -> Result<usize, Error> {
        Ok(Self::layout(outline, limit, options)?.1)
    }

    pub(super) fn new(
        problem: &ApproximateTransport<'a>,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<Self, Error> {
        let &ApproximateTransport { source, target, cost, eps, rescale, max_workspace } = problem;
        let (layout, bytes) = Self::layout(cost.outline(), max_workspace, options)?;
        let mut arena = Arena::over(block, bytes)?;
        check_positive("eps", eps)?;
        let mut entropic = Transport::new(source, target, cost, 1.0)
            .with_rescale(rescale)
            .with_criterion(Criterion::Total);
        let checked = entropic.check(layout.cpu)?;
        let is_published = !matches!(options.method, Method::Auto | Method::Sinkhorn);
        if is_published && checked.settings.forbids {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "cost",
                "must be finite and dense for this method",
            ));
        }

        let (unit_eps, cells) =
            (eps / checked.totals.mass, source.len() as f64 * target.len() as f64);
        let share = if is_published { 2.0 / (3.0 * libm::log(cells.max(2.0))) } else { FIRST_REG };
        entropic.reg = (share * unit_eps).clamp(f64::MIN_POSITIVE, 1e300);
        let mut inner = TransportSolver::checked(&entropic, &layout, checked, &mut arena)?;
        let typical = typical_cost(inner.plans().0, entropic.reg);
        let loosest = 0.5 * FOR_ROUNDING * unit_eps / typical;
        let tolerance = if checked.settings.forbids || loosest.is_nan() {
            EXACT
        } else {
            loosest.clamp(EXACT, 1e-2)
        };
        inner.set_limits(if is_published { 0.0 } else { tolerance }, u64::MAX)?;
        let Outline { rows, columns, .. } = inner.entropic().problem().outline;
        let proof = Proof::carve(&mut arena, rows, columns);
        Ok(Self {
            run: Run::new(options),
            inner,
            proof,
            eps,
            next_proof: is_published.then_some(1),
            proof_is_due: false,
        })
    }

    /// After a proof that fell short, asks for better margins or a smaller γ. Returns false when
    /// neither can be had.
    fn tighten(&mut self) -> bool {
        let (inner, allowed) = (&mut self.inner, FOR_ROUNDING * self.eps);
        let (exact, mut tolerance) =
            (inner.entropic().certificate().optimality, inner.run().tolerance);
        let of_rounding = (self.proof.cost - exact.cost).abs();
        if inner.progress().status == Status::Stalled
            || inner.entropic().problem().reg < 1e-16 * exact.scale / exact.mass
        {
            return false;
        }
        if of_rounding > allowed && tolerance > EXACT {
            tolerance = (0.5 * exact.residual * allowed / of_rounding).max(EXACT);
        } else {
            let of_entropy = self.proof.cost - self.proof.bound - of_rounding;
            inner.lower_reg((0.7 * (self.eps - allowed) / of_entropy).clamp(1.0 / 16.0, 0.5));
            self.run.progress.certified = false;
        }
        inner.set_limits(tolerance, u64::MAX).is_ok()
    }

    /// The certified figures of the plan. Its objective is its cost, and the bound is on the
    /// unregularised optimum. Like the other readers it can be called after any step, and may then
    /// take a few passes over the cost.
    pub fn summary(&mut self) -> TransportSummary {
        self.certify();
        let Proof { cost, bound, residual, .. } = self.proof;
        TransportSummary { cost, objective: cost, bound, residual, ..self.inner.summary() }
    }

    /// Writes the potentials of the bound, which have f_i + g_j ≤ C_ij. That of an empty bin is −∞.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        self.inner.check_sides(("f", f), ("g", g))?;
        self.certify();
        let (data, proof) = (self.inner.entropic().problem(), &self.proof);
        let (of_rows, of_columns) = data.orient((f, g));
        data.rows.scatter(of_rows, f64::NEG_INFINITY, |i| proof.f[i]);
        data.columns.scatter(of_columns, f64::NEG_INFINITY, |j| proof.g[data.position_of(j)]);
        Ok(())
    }

    /// Writes as many rows of the plan as `out` has, from `first_row` on.
    pub fn plan(&mut self, first_row: usize, out: DenseMut<'_>) -> Result<(), Error> {
        check_rows(self.inner.entropic().problem(), first_row, &out)?;
        self.certify();
        self.inner.start_reading()?;
        let (reader, dual, mean) = self.inner.plans();
        let plan = mean.filter(|_| self.proof.is_mean).map_or(dual as &dyn Plan, |mean| mean);
        PlanReader::new(&self.proof.plan(plan), reader).write_rows(first_row, out);
        Ok(())
    }

    /// As [`TransportSolver::plan_entries`], for a cost with forbidden pairs. Any other plan is
    /// dense after its rounding, and is refused.
    pub fn plan_entries(
        &mut self,
        least: f64,
        rows: &mut [usize],
        columns: &mut [usize],
        values: &mut [f64],
    ) -> Result<usize, Error> {
        if !self.inner.entropic().problem().forbids {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "cost",
                "has no forbidden pair, so the plan is dense",
            ));
        }
        self.inner.plan_entries(least, rows, columns, values)
    }
}

impl Machine for ApproximateTransportSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if core::mem::take(&mut self.proof_is_due) {
            self.run.progress.steps += u64::from(self.next_proof.is_none());
            self.measure();
            if self.run.is_converged() && self.proof.residual <= EXACT {
                return Status::Converged;
            }
            let goes_on = if self.next_proof.is_some() {
                self.inner.progress().status == Status::Running
            } else {
                self.tighten()
            };
            return if goes_on || self.run.tolerance == 0.0 {
                Status::Running
            } else {
                Status::Stalled
            };
        }
        let before = self.inner.progress();
        let (status, after, progress) =
            (self.inner.step(), self.inner.progress(), &mut self.run.progress);
        progress.steps += after.steps - before.steps + u64::from(before.status != Status::Running);
        (progress.evaluations, progress.residual, progress.certified) =
            (after.evaluations, after.residual, false);
        if let Some(next) = self.next_proof.as_mut().filter(|next| after.steps >= **next) {
            (*next, self.proof_is_due) = (after.steps + 1 + after.steps / 16, true);
        }
        self.proof_is_due |= status != Status::Running;
        if status == Status::Infeasible { status } else { Status::Running }
    }

    fn measure(&mut self) -> bool {
        self.proof.make(&mut self.inner);
        let (Proof { cost, bound, residual, .. }, progress) = (&self.proof, &mut self.run.progress);
        (progress.objective, progress.bound, progress.gap, progress.gap_threshold) =
            (*cost, *bound, cost - bound, self.eps);
        (progress.residual, progress.certified) = (*residual, true);
        true
    }
}
