//! Drives an entropic solve until its rounded plan is proved to be within ε.

use super::ApproximateTransport;
use super::finish::Finish;
use super::proof::{EXACT, Proof};
use crate::error::{Error, ErrorKind, check_length, check_not_negative, check_positive};
use crate::problems::transport::entropic::{Setup, typical_cost};
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::plan::{Plan, PlanReader, check_rows};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::regularised::{HEAD, Layout, TransportSolver};
use crate::solver::{Machine, Run};
use crate::workspace::{Arena, too_large};
use crate::{
    Criterion, DenseMut, Method, Options, Progress, Solver, Status, Transport, TransportSummary,
};

/// The first γ, over ε per unit of mass. A smooth plan costs about γ/2 more than the best for each
/// dimension.
const FIRST_REG: f64 = 0.6;

const LARGEST_REG: f64 = 1e300;

/// Rounding may use up this share of ε.
const FOR_ROUNDING: f64 = 0.2;

/// `Auto` tries a rounded plan first if this share of the first γ is at least `LOOSE` times that of
/// the simplex's guess. Below that, the passes of the rounding take longer than the simplex. It has
/// one try, so it aims lower than a route that can lower γ afterwards.
const ONE_TRY: f64 = 0.5;
const LOOSE: f64 = 32.0;
const MOST_STEPS_OF_TRY: u64 = 100;

/// An unregularised solve in progress. Drive it through [`Solver`].
pub struct ApproximateTransportSolver<'a> {
    run: Run,
    inner: TransportSolver<'a>,
    proof: Proof<'a>,
    /// Only `Auto` has one.
    finish: Option<Finish<'a>>,
    eps: f64,
    /// On the published route: the step at which the proof is next tried.
    next_proof: Option<u64>,
    /// Whether the next step tries it.
    proof_is_due: bool,
}

impl<'a> ApproximateTransportSolver<'a> {
    /// The layout of the entropic solve, the bytes of all, and whether they have room for the simplex.
    fn layout(
        outline: Outline,
        limit: Option<usize>,
        options: &Options,
    ) -> Result<(Layout, usize, bool), Error> {
        options.check()?;
        let layout = Layout::new(outline, AnyModel::BALANCED, limit, options)?;
        let sized = |finishes: bool| {
            let own = |transposed| {
                let setup = Setup::new(
                    layout.cpu,
                    (outline, transposed),
                    AnyModel::BALANCED,
                    options.method,
                );
                Arena::measure(|arena| Self::carve(arena, &setup, finishes))
            };
            let own = own(false)?.max(own(true)?);
            let layout = layout.beside(own, 1);
            Ok((layout, layout.size()?.checked_add(own).ok_or_else(too_large)?, finishes))
        };
        (options.method == Method::Auto)
            .then(|| sized(true).ok())
            .flatten()
            .map_or_else(|| sized(false), Ok)
    }

    fn carve(
        arena: &mut Arena<'a>,
        setup: &Setup,
        finishes: bool,
    ) -> (Proof<'a>, Option<Finish<'a>>) {
        const { assert!(size_of::<Self>() + 128 <= HEAD) };
        let proof = Proof::carve(arena, setup.outline.rows, setup.outline.columns);
        (proof, finishes.then(|| Finish::carve(arena, setup)))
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
        let (layout, bytes, finishes) = Self::layout(cost.outline(), max_workspace, options)?;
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
        entropic.reg = (share * unit_eps).clamp(f64::MIN_POSITIVE, LARGEST_REG);
        let setup = Setup::new(
            layout.cpu,
            (cost.outline(), cost.prefers_columns()),
            AnyModel::BALANCED,
            options.method,
        );
        let (proof, mut finish) = Self::carve(&mut arena, &setup, finishes);
        let mut max_steps = u64::MAX;
        if let Some(finish) = &mut finish {
            let of_guess = finish.set_problem(cost, (source, target), checked);
            entropic.reg *= ONE_TRY;
            finish.is_waiting = !checked.settings.forbids
                && of_guess.is_some_and(|reg| entropic.reg >= LOOSE * reg);
            // At the largest γ the engine starts for next to nothing, with the product of the margins.
            (entropic.reg, max_steps) = if finish.is_waiting {
                (entropic.reg, MOST_STEPS_OF_TRY)
            } else {
                (LARGEST_REG, 0)
            };
        }
        let mut inner = TransportSolver::checked(&entropic, &layout, checked, &mut arena)?;
        let typical = typical_cost(inner.plans().0, entropic.reg);
        let loosest = 0.5 * FOR_ROUNDING * unit_eps / typical;
        let tolerance = if checked.settings.forbids || loosest.is_nan() {
            EXACT
        } else {
            loosest.clamp(EXACT, 1e-2)
        };
        inner.set_limits(if is_published { 0.0 } else { tolerance }, max_steps)?;
        if let Some(finish) = finish.as_mut().filter(|finish| !finish.is_waiting) {
            finish.start(&mut inner);
        }
        Ok(Self {
            run: Run::new(options),
            inner,
            proof,
            finish,
            eps,
            next_proof: is_published.then_some(1),
            proof_is_due: false,
        })
    }

    fn is_proved(&mut self) -> bool {
        self.measure();
        self.run.is_converged() && self.run.progress.residual <= EXACT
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
        let Progress { objective, bound, residual, .. } = self.run.progress;
        let rest = self
            .finish
            .as_ref()
            .map_or_else(|| self.inner.summary(), |finish| finish.network.summary());
        TransportSummary { cost: objective, objective, bound, residual, ..rest }
    }

    /// Writes the potentials of the bound, which have f_i + g_j ≤ C_ij. That of an empty bin is −∞.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        self.inner.check_sides(("f", f), ("g", g))?;
        self.certify();
        if let Some(finish) = self.finish.as_mut().filter(|finish| finish.has_best_bound) {
            finish.network.potentials(f, g, Some(f64::NEG_INFINITY));
            return Ok(());
        }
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
        if let Some(finish) = self.finish.as_ref().filter(|finish| finish.has_best_plan) {
            finish.network.plan(first_row, out);
            return Ok(());
        }
        self.inner.start_reading()?;
        let (reader, dual, mean) = self.inner.plans();
        let plan = mean.filter(|_| self.proof.is_mean).map_or(dual as &dyn Plan, |mean| mean);
        PlanReader::new(&self.proof.plan(plan), reader).write_rows(first_row, out);
        Ok(())
    }

    /// As [`TransportSolver::plan_entries`]. A plan that has been rounded is dense, so give it a
    /// `least` above zero.
    pub fn plan_entries(
        &mut self,
        least: f64,
        rows: &mut [usize],
        columns: &mut [usize],
        values: &mut [f64],
    ) -> Result<usize, Error> {
        check_not_negative("least", least)?;
        check_length("columns", columns.len(), rows.len())?;
        check_length("values", values.len(), rows.len())?;
        self.certify();
        if let Some(finish) = self.finish.as_mut().filter(|finish| finish.has_best_plan) {
            return finish.network.plan_entries(least, rows, columns, values);
        }
        if self.inner.entropic().problem().forbids {
            return self.inner.plan_entries(least, rows, columns, values);
        }
        self.inner.start_reading()?;
        let (mut reader, dual, mean) = self.inner.plans();
        let plan = self
            .proof
            .plan(mean.filter(|_| self.proof.is_mean).map_or(dual as &dyn Plan, |mean| mean));
        let (data, mut count) = (reader.data, 0);
        let line = &mut core::mem::take(&mut reader.entries)[..data.columns.len()];
        reader.list_positions();
        for (row, &bin) in data.rows.bins().iter().enumerate() {
            plan.write_row(&mut reader, row, 0..line.len(), line);
            for (column, &entry) in line.iter().enumerate().filter(|entry| *entry.1 > least) {
                if count < values.len() {
                    ((rows[count], columns[count]), values[count]) =
                        (data.orient((bin as usize, column)), entry);
                }
                count += 1;
            }
        }
        Ok(count)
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
        if let Some(finish) = self.finish.as_mut().filter(|finish| !finish.is_waiting) {
            return match finish.step(&mut self.inner, &mut self.run) {
                Status::Converged if self.is_proved() => Status::Converged,
                Status::Converged if self.run.tolerance == 0.0 => Status::Running,
                Status::Converged => Status::Stalled,
                status => status,
            };
        }
        if core::mem::take(&mut self.proof_is_due) {
            self.run.progress.steps += u64::from(self.next_proof.is_none());
            if self.is_proved() {
                return Status::Converged;
            }
            if let Some(finish) = &mut self.finish {
                finish.take_over(&mut self.inner);
                return Status::Running;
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
        let (cost, bound, residual) = match &mut self.finish {
            Some(finish) => finish.measure(&mut self.inner, &mut self.proof),
            None => self.proof.make(&mut self.inner),
        };
        let progress = &mut self.run.progress;
        (progress.objective, progress.bound, progress.gap, progress.gap_threshold) =
            (cost, bound, cost - bound, self.eps);
        (progress.residual, progress.certified) = (residual, true);
        true
    }
}
