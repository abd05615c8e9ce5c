//! Hands back the plan, the potentials and the figures.

use super::solver::TransportSolver;
use crate::error::{Error, check_length, check_not_negative};
use crate::problems::transport::certificate::Witness;
use crate::problems::transport::model::Optimality;
use crate::problems::transport::plan::{
    DualPlan, End, HostPotentials, MeanPlan, Plan, PlanReader, Product, Sink,
    check_point_gradients, check_rows,
};
use crate::problems::transport::problem::reader::CostReader;
use crate::problems::transport::published::Averaging;
use crate::shard::not_started;
use crate::{Dense, DenseMut, Solver, Status};

/// The certified figures of the plan handed back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TransportSummary {
    /// ⟨C, X⟩.
    pub cost: f64,
    /// The model's objective, such as ⟨C, X⟩ + γ Σ X ln X.
    pub objective: f64,
    /// The dual value of the potentials: a lower bound on the optimum.
    pub bound: f64,
    /// The ℓ₁ error of both margins, over the mass. For an unbalanced plan it is their distance
    /// from the margins that the potentials call for. Under [`Criterion::Each`](crate::Criterion) it
    /// is the largest relative error of a margin.
    pub residual: f64,
    /// The mass that is moved.
    pub mass: f64,
    /// What the source was multiplied by to make the totals agree.
    pub source_scale: f64,
    /// What the target was multiplied by to make the totals agree.
    pub target_scale: f64,
    /// After `Infeasible`: a row among those whose weight forbidden pairs keep from leaving.
    pub infeasible_row: Option<usize>,
    /// After `Infeasible`: a column among those that forbidden pairs keep from being filled.
    /// One of the two is set.
    pub infeasible_column: Option<usize>,
}

/// Each reader can be called after any step. The first after a step that was not certified takes
/// one pass over the cost, as [`Solver::certify`] does.
impl TransportSolver<'_> {
    /// The certified figures of the plan. Those of a shard are of the whole plan, and are NaN unless
    /// the shards have converged or been certified together.
    pub fn summary(&mut self) -> TransportSummary {
        if !self.is_shard() {
            self.certify();
        }
        let (problem, is_known) = (self.entropic.problem(), self.run.progress.certified);
        let exact =
            if is_known { self.entropic.certificate().optimality } else { Optimality::UNKNOWN };
        let (infeasible_row, infeasible_column) = problem.orient(match self.witness {
            Some(Witness::Row(row)) => (Some(row), None),
            Some(Witness::Column(column)) => (None, Some(column)),
            Some(Witness::Elsewhere) | None => (None, None),
        });
        let scale = |total| {
            if problem.model.has_fixed_margins() { problem.totals.scale(total) } else { 1.0 }
        };
        TransportSummary {
            cost: exact.cost,
            objective: exact.objective,
            bound: exact.bound,
            residual: exact.judged_residual(),
            mass: exact.mass,
            source_scale: scale(problem.totals.source),
            target_scale: scale(problem.totals.target),
            infeasible_row,
            infeasible_column,
        }
    }

    /// Writes the potentials, with X_ij = exp((f_i + g_j − C_ij)/γ), or max(f_i + g_j − C_ij, 0)/γ
    /// under the squared norm. That of an empty bin is −∞. For a partial plan the largest g is 0.
    ///
    /// FPDGM, STM and PDASTM hand back a mean of such plans, and the potentials of their bound.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        self.check_sides(("f", f), ("g", g))?;
        self.start_reading()?;
        self.host_potentials(0.0).write(f, g);
        Ok(())
    }

    /// Writes the gradient of the optimal objective in the weights. Where the totals must agree it
    /// holds for changes that keep them so. At an empty bin the entropy makes it −∞. It is NaN at bins
    /// so light that a converged solve has not resolved their potentials.
    pub fn weight_gradients(
        &mut self,
        source: &mut [f64],
        target: &mut [f64],
    ) -> Result<(), Error> {
        self.check_sides(("source", source), ("target", target))?;
        self.start_reading()?;
        self.resolved_potentials().write_gradients(source, target);
        Ok(())
    }

    /// Writes as many rows of the plan as `out` has, from `first_row` on. It is fastest when
    /// `out` lies in memory as the cost does.
    pub fn plan(&mut self, first_row: usize, out: DenseMut<'_>) -> Result<(), Error> {
        check_rows(self.entropic.problem(), first_row, &out)?;
        if out.layout.rows > 0 {
            self.start_reading()?;
            match self.plans() {
                (reader, _, Some(mean)) => PlanReader::new(mean, reader).write_rows(first_row, out),
                (reader, dual, None) => PlanReader::new(dual, reader).write_rows(first_row, out),
            }
        }
        Ok(())
    }

    /// Writes the row, the column and the value of each entry of the plan that is above `least`,
    /// in no set order, for as long as there is room. Returns how many there are, so a call with
    /// no room counts them. An entry below 1e-20 of its row's largest may be left out.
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
        self.start_reading()?;
        let (reader, dual, mean) = self.plans();
        Ok(PlanReader::new(handed_back(dual, mean), reader).write_entries(
            least,
            (rows, columns),
            values,
        ))
    }

    /// out ← X·values, where `values` has a row for each target and `out` one for each source.
    /// It takes a pass over the cost for every four columns, or on a grid about a sweep for each.
    pub fn apply(&mut self, values: Dense<'_>, out: DenseMut<'_>) -> Result<(), Error> {
        self.multiply(Product::new(self.entropic.problem(), false, values, out)?)
    }

    /// out ← Xᵀ·values, where `values` has a row for each source and `out` one for each target.
    pub fn apply_transposed(&mut self, values: Dense<'_>, out: DenseMut<'_>) -> Result<(), Error> {
        self.multiply(Product::new(self.entropic.problem(), true, values, out)?)
    }

    fn multiply(&mut self, product: Product<'_, '_>) -> Result<(), Error> {
        self.start_reading()?;
        let mean = self.published.as_ref().and_then(Averaging::mean);
        match self.entropic.read(&self.cost) {
            (reader, exact, Some(kernel)) => {
                PlanReader::new(&exact.plan, reader).multiply_by(kernel, product, &mut self.vectors)
            }
            (reader, exact, None) => PlanReader::new(handed_back(&exact.plan, mean), reader)
                .multiply(product, &mut self.vectors),
        }
        Ok(())
    }

    /// Writes the gradient of the optimal objective in the points of a [`Points`](crate::Points) cost.
    /// A distance has the slope zero where it has a kink. It takes one pass over the cost.
    pub fn point_gradients(
        &mut self,
        mut x: DenseMut<'_>,
        mut y: DenseMut<'_>,
    ) -> Result<(), Error> {
        self.check_point_gradients(&x, &y)?;
        self.start_reading()?;
        x.clear();
        y.clear();
        self.visit_point_gradients(&mut |end, point, axis, slope| match end {
            End::Source => x.add(point, axis, slope),
            End::Target => y.add(point, axis, slope),
        });
        Ok(())
    }
}

/// For the solvers that are built on this one. All but the checks come after `start_reading`.
impl<'a> TransportSolver<'a> {
    /// Refuses outputs that are not as long as the source and the target.
    pub(crate) fn check_sides(
        &self,
        source: (&'static str, &[f64]),
        target: (&'static str, &[f64]),
    ) -> Result<(), Error> {
        let (rows, columns) = self.entropic.problem().shape();
        check_length(source.0, source.1.len(), rows)?;
        check_length(target.0, target.1.len(), columns)
    }

    pub(crate) fn check_point_gradients(
        &self,
        x: &DenseMut<'_>,
        y: &DenseMut<'_>,
    ) -> Result<(), Error> {
        check_point_gradients(&self.cost, x, y)
    }

    /// Measures the point if need be. A shard measures its own rows, which takes no reduction.
    pub(crate) fn start_reading(&mut self) -> Result<(), Error> {
        if !self.has_started() {
            return Err(not_started());
        }
        if !self.is_shard() {
            self.certify();
        } else if !self.run.progress.certified {
            self.entropic.measure(&self.cost, None);
        }
        Ok(())
    }

    /// The cost, the plan of the potentials, and a published method's mean plan.
    #[inline(always)]
    pub(crate) fn plans(&mut self) -> (CostReader<'_>, &DualPlan<'a>, Option<&MeanPlan<'a>>) {
        let (reader, exact, _) = self.entropic.read(&self.cost);
        (reader, &exact.plan, self.published.as_ref().and_then(Averaging::mean))
    }

    fn host_potentials(&self, least_resolved: f64) -> HostPotentials<'_> {
        let (problem, plan) = (self.entropic.problem(), &self.entropic.certificate().plan);
        HostPotentials { problem, cost: &self.cost, plan, least_resolved }
    }

    /// The potentials, and which of them a converged solve has not resolved.
    pub(crate) fn resolved_potentials(&self) -> HostPotentials<'_> {
        let (problem, exact) = (self.entropic.problem(), self.entropic.certificate());
        let is_final = self.run.progress.status == Status::Converged && !problem.has_no_pair;
        self.host_potentials(if is_final {
            exact.least_resolved(problem, self.run.tolerance)
        } else {
            0.0
        })
    }

    pub(crate) fn visit_point_gradients(&mut self, sink: &mut Sink<'_>) {
        let mean = self.published.as_ref().and_then(Averaging::mean);
        let (reader, exact, _) = self.entropic.read(&self.cost);
        PlanReader::new(handed_back(&exact.plan, mean), reader)
            .point_gradients(&mut self.vectors, sink);
    }
}

fn handed_back<'b>(dual: &'b DualPlan<'_>, mean: Option<&'b MeanPlan<'_>>) -> &'b dyn Plan {
    mean.map_or(dual, |mean| mean)
}
