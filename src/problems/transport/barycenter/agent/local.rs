//! The discrete measure of one agent: the column sums of its plan, exactly or from a sample.

use crate::Cost;
use crate::borrowed::Borrowed;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::sum;
use crate::problems::transport::certificate::Certificate;
use crate::problems::transport::model::{Problem, Regulariser};
use crate::problems::transport::operator::{AnyOperator, KernelBudget, OperatorKind};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::Scratch;
use crate::random::Random;
use crate::workspace::Arena;

pub(super) struct Local<'a> {
    problem: Problem<'a>,
    cost: Cost<'a>,
    scratch: Scratch<'a>,
    /// For its exact products, if it has any.
    operator: AnyOperator<'a>,
    exact: Certificate<'a>,
    measure: Borrowed<'a, f64>,
    /// The number of bins that hold weight, and the running total of the weights.
    atoms: u64,
    cumulative: &'a mut [f64],
    counts: &'a mut [f64],
    /// Whether the rows are those of a sample.
    is_sample: bool,
}

impl<'a> Local<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, outline: Outline) -> Self {
        let operator = OperatorKind::choose(outline, Regulariser::Entropy, false);
        Self {
            problem: Problem::new(ProblemData::carve(arena, cpu, outline)),
            cost: Cost::NONE,
            operator: operator.carve(arena, outline, KernelBudget::default()),
            scratch: Scratch::carve(arena, outline),
            exact: Certificate::carve(arena, outline.rows, outline.columns),
            measure: Borrowed::from(&[][..]),
            atoms: 0,
            cumulative: arena.take(outline.rows),
            counts: arena.take(outline.rows),
            is_sample: true,
        }
    }

    /// Takes a checked measure and cost.
    pub(super) fn set_problem(&mut self, measure: &'a [f64], cost: Cost<'a>, reg: f64) {
        let (problem, ones) = (&mut self.problem.data, &mut self.scratch.entries[..cost.columns()]);
        (self.cost, self.problem.reg, problem.totals.mass) = (cost, reg, 1.0);
        ones.fill(1.0);
        problem.columns.set_support(ones, ones.len() as f64);
        problem.columns.set_shares(problem.cpu, ones, ones.len() as f64);
        problem.load_coordinates(&cost);
        let (total, mut share) = (sum(problem.cpu, measure), 0.0);
        for (cumulative, weight) in self.cumulative.iter_mut().zip(measure) {
            share += weight / total;
            *cumulative = share;
        }
        self.measure = measure.into();
        self.take_whole();
        self.atoms = self.problem.rows.active() as u64;
    }

    /// Takes the whole measure as the rows.
    pub(super) fn take_whole(&mut self) {
        if core::mem::take(&mut self.is_sample) {
            set_rows(&mut self.problem.data, &self.measure);
        }
    }

    /// Takes `batch` draws as the rows, unless the whole measure costs no more. Returns the number
    /// drawn.
    pub(super) fn take_sample(&mut self, batch: u64, mut random: Random) -> u64 {
        if batch >= self.atoms {
            self.take_whole();
            return 0;
        }
        self.counts.fill(0.0);
        let total = self.cumulative[self.cumulative.len() - 1];
        for _ in 0..batch {
            // The level is in (0, total], so the first bin to reach it is not empty.
            let level = total * (1.0 - random.between(0.0, 1.0));
            self.counts[self.cumulative.partition_point(|&share| share < level)] += 1.0;
        }
        set_rows(&mut self.problem.data, self.counts);
        self.is_sample = true;
        batch
    }

    /// Measures the plan of the column potentials `g`. Returns its column sums, its objective and
    /// the dual value.
    pub(super) fn evaluate(&mut self, g: &[f64]) -> (&[f64], f64, f64) {
        let Self { problem, cost, scratch, operator, exact, .. } = self;
        exact.plan.set_point(problem, None, &|index| (g[index], 0.0));
        exact.pass(scratch.reader(problem, cost), operator.log_kernel());
        (
            &exact.plan.column_sums[..g.len()],
            exact.terms.cost + exact.terms.penalty,
            exact.terms.bound,
        )
    }

    /// Whether the last plan had a row with no pair.
    pub(super) fn is_isolated(&self) -> bool {
        (0..self.problem.rows.active())
            .any(|index| self.exact.plan.row_potential(&self.problem, index) == f64::NEG_INFINITY)
    }
}

fn set_rows(problem: &mut ProblemData<'_>, weights: &[f64]) {
    let total = sum(problem.cpu, weights);
    problem.rows.set_support(weights, total);
    problem.rows.set_shares(problem.cpu, weights, total);
}
