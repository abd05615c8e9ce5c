//! Small problems for the unit tests, with their plans in plain arithmetic.

use super::certificate::Certificate;
use super::model::{AnyModel, Problem, Regulariser, SweepTerms};
use super::operator::{
    AnyOperator, KernelBudget, OperatorKind, Pass, Potentials, Precision, Sweep, Threshold,
};
use super::problem::data::ProblemData;
use super::problem::reader::Scratch;
use super::problem::totals::Totals;
use crate::random::Random;
use crate::workspace::Arena;
use crate::{Backend, Cost, Dense, Grid, Rescale};
use std::vec;
use std::vec::Vec;

/// An arena of bytes that read as NaN.
pub(crate) fn leak() -> Arena<'static> {
    Arena::within(vec![0xFF; 1 << 21].leak())
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= relative * expected + 1e-16, "{found} {expected}");
    }
}

fn table(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Cost<'static> {
    let entries: Vec<f64> =
        (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
    Dense::row_major(entries.leak(), rows, columns).unwrap().into()
}

pub(crate) struct Case {
    pub(crate) problem: Problem<'static>,
    pub(crate) cost: Cost<'static>,
    pub(crate) scratch: Scratch<'static>,
    pub(crate) operator: AnyOperator<'static>,
    pub(crate) potentials: Potentials<'static>,
    pub(crate) found: Sweep<'static>,
    /// The potentials of the next sweep.
    pub(crate) g: Vec<f64>,
}

impl Case {
    /// Random costs in [0, 1].
    pub(crate) fn dense(model: AnyModel, rows: usize, columns: usize) -> Self {
        let mut random = Random(1);
        let cost =
            table(rows, columns, |_, _| (random.between(0.0, 1.0) * 1024.0).round() / 1024.0);
        Self::new(model, cost)
    }

    /// Squared distances between evenly spaced points of [0, 1].
    pub(crate) fn line(model: AnyModel, points: usize) -> Self {
        Self::new(
            model,
            table(points, points, |i, j| (i.abs_diff(j) as f64 / points as f64).powi(2)),
        )
    }

    pub(crate) fn grid(model: AnyModel, shape: &[usize]) -> Self {
        Self::new(model, Grid::new(shape, &[1.0; 3][..shape.len()]).unwrap().into())
    }

    pub(crate) fn with_cost(self, change: fn(usize, usize, f64) -> f64) -> Self {
        let entry = |i, j| change(i, j, self.cost.entry(i, j));
        Self::new(self.problem.model, table(self.cost.rows(), self.cost.columns(), entry))
    }

    /// With random weights of total 1, at γ = 0.1.
    fn new(model: AnyModel, cost: Cost<'static>) -> Self {
        let (cpu, outline, arena) = (Backend::Auto.cpu().unwrap(), cost.outline(), &mut leak());
        let (mut random, (m, n)) = (Random(2), (outline.rows, outline.columns));
        let [a, b] = [m, n].map(|count| {
            let weights: Vec<f64> = (0..count).map(|_| random.between(0.7, 1.3)).collect();
            weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect::<Vec<_>>()
        });
        let totals =
            model.settle(Totals::of(cpu, (m, n), (&a, &b)).unwrap(), Rescale::None).unwrap();
        let mut problem =
            Problem { model, ..Problem::new(ProblemData::carve(arena, cpu, outline)) };
        problem.data.set_support(&cost, (&a, &b), totals);
        problem.data.set_shares((&a, &b), totals, model.has_caps());
        problem.set_reg(0.1);
        let kind = OperatorKind::choose(outline, model.regulariser(), false);
        let budget = KernelBudget::within(outline, kind.storage(), 0, &|_| Ok(0)).unwrap();
        Self {
            problem,
            cost,
            scratch: Scratch::carve(arena, outline),
            operator: kind.carve(arena, outline, budget),
            potentials: Potentials::carve(arena, n),
            found: Sweep::carve(arena, m, n),
            g: vec![0.0; n],
        }
    }

    /// Builds at `g`, and returns the column sums of a sweep.
    pub(crate) fn sweep(&mut self, precision: Precision) -> Vec<f64> {
        self.sweep_by(|operator, pass, found| operator.apply(pass, found, precision))
    }

    pub(crate) fn sweep_in_log_domain(&mut self) -> Vec<f64> {
        self.sweep_by(|operator, pass, found| operator.apply_in_log_domain(pass, found))
    }

    fn sweep_by(
        &mut self,
        apply: impl Fn(&mut AnyOperator<'_>, &mut Pass<'_>, &mut Sweep<'_>),
    ) -> Vec<f64> {
        let Self { problem, cost, scratch, operator, potentials, found, g } = self;
        potentials.base.fill(f64::NEG_INFINITY);
        potentials.base[..g.len()].copy_from_slice(g);
        potentials.start(problem.reg);
        found.margins.reset(problem);
        let mut pass = Pass::new(problem, scratch, cost, potentials.point());
        operator.build(&mut pass, found, Threshold { depth: 40.0, floor: 1e-300 });
        apply(operator, &mut pass, found);
        found.column_sums[..g.len()].to_vec()
    }

    /// The column sums at `g` with each row at its weight, its potential being found by bisection.
    pub(crate) fn plain_column_sums(&self) -> Vec<f64> {
        let (reg, mut sums) = (self.problem.reg, vec![0.0; self.g.len()]);
        for (i, &share) in self.problem.rows.shares().iter().enumerate() {
            let entry = |f: f64, j: usize| {
                let z = (f + self.g[j] - self.cost.entry(i, j)) / reg;
                match self.problem.model.regulariser() {
                    Regulariser::Entropy => z.exp(),
                    Regulariser::Quadratic { stiffness } => z.max(0.0) / stiffness,
                }
            };
            let (mut low, mut high) = (-1e3, 1e3);
            for _ in 0..80 {
                let f = 0.5 * (low + high);
                let is_short = (0..sums.len()).map(|j| entry(f, j)).sum::<f64>() < share;
                *(if is_short { &mut low } else { &mut high }) = f;
            }
            sums.iter_mut().enumerate().for_each(|(j, sum)| *sum += entry(low, j));
        }
        sums
    }

    /// The model's semi-dual over γ at `g`, and its gradient.
    fn value_and_gradient(&mut self) -> (f64, Vec<f64>) {
        let sums = self.sweep_in_log_domain();
        let Self { problem, potentials, found, g, .. } = self;
        let mut wanted = problem.columns.shares().to_vec();
        let of_columns = g.iter().zip(&wanted).map(|(g, b)| g * b).sum();
        if !problem.model.has_caps() {
            problem.model.fit_columns(problem, potentials.point(), &sums, 0.0, &mut found.margins);
            wanted.copy_from_slice(found.margins.columns.values);
        }
        let (of_rows, [magnitude, complementarity, deficit, divergence]) = (found.value, [0.0; 4]);
        let terms =
            SweepTerms { of_rows, of_columns, magnitude, complementarity, deficit, divergence };
        let value = problem.model.dual_value(problem.reg, &found.margins, &terms)[0];
        (value, wanted.iter().zip(&sums).map(|(wanted, sum)| wanted - sum).collect())
    }
}

/// Holds a model's gradient to central differences of its value. Then climbs along it, and holds every
/// bound on the way below the objective at the top.
pub(crate) fn check_model(mut case: Case) {
    case.problem.set_reg(if case.problem.model.regulariser() == Regulariser::Entropy {
        0.2
    } else {
        20.0
    });
    let (reg, n) = (case.problem.reg, case.g.len());
    case.g.iter_mut().enumerate().for_each(|(j, g)| *g = -0.013 * (1 + j * j % 7) as f64);
    for (j, slope) in case.value_and_gradient().1.into_iter().enumerate() {
        let [ahead, behind, _] = [1e-5, -2e-5, 1e-5].map(|step| {
            case.g[j] += step * reg;
            case.value_and_gradient().0
        });
        assert!(((ahead - behind) / 2e-5 - slope).abs() < 1e-7, "{j}: {slope}");
    }

    let (mut certificate, mut best) =
        (Certificate::carve(&mut leak(), case.cost.rows(), n), f64::MIN);
    for _ in 0..1500 {
        let ceiling = if case.problem.model.has_caps() { 0.0 } else { f64::INFINITY };
        let gradient = case.value_and_gradient().1;
        case.g
            .iter_mut()
            .zip(gradient)
            .for_each(|(g, slope)| *g = ceiling.min(*g + 2.0 * reg * slope));
        let Case { problem, cost, scratch, operator, g, .. } = &mut case;
        certificate.plan.set_point(problem, None, &|j| (g[j], 0.0));
        certificate.pass(scratch.reader(problem, cost), operator.log_kernel());
        certificate.conclude(problem, scratch.entries);
        best = best.max(certificate.optimality.bound);
    }
    let top = certificate.optimality;
    assert!(top.residual < 1e-8 && (best - top.objective).abs() < 1e-8, "{best} {top:?}");
}
