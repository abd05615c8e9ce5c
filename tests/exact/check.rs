//! Solves a problem, and checks by duality that the answer is optimal.

use crate::cases::{Case, table};
use crate::common::random::Random;
use crate::common::{allocations, shares};
use dualstep::{
    DenseMut, ExactTransport, ExactTransportSolver, Options, Solver, Status, TransportSummary,
};

pub const INF: f64 = f64::INFINITY;

#[derive(Debug, PartialEq)]
pub struct Answer {
    pub status: Status,
    pub plan: Vec<f64>,
    pub f: Vec<f64>,
    pub g: Vec<f64>,
    pub summary: TransportSummary,
}

pub fn exact(case: &Case) -> ExactTransport<'_> {
    ExactTransport::new(&case.a, &case.b, case.problem().cost)
}

pub fn dirty_block(problem: &ExactTransport<'_>, options: &Options) -> Vec<u8> {
    vec![0xFF; problem.workspace_size(options).unwrap()]
}

pub fn read(solver: &mut ExactTransportSolver<'_>, m: usize, n: usize) -> Answer {
    let (mut plan, mut f, mut g) = (vec![f64::NAN; m * n], vec![f64::NAN; m], vec![f64::NAN; n]);
    let summary = allocations::forbid(|| {
        solver.plan(0, DenseMut::row_major(&mut plan, m, n).unwrap()).unwrap();
        solver.potentials(&mut f, &mut g).unwrap();
        solver.summary()
    });
    Answer { status: solver.progress().status, plan, f, g, summary }
}

pub fn run(problem: &ExactTransport<'_>, options: &Options) -> Answer {
    let mut block = dirty_block(problem, options);
    let mut solver = allocations::forbid(|| problem.init(options, &mut block).unwrap());
    allocations::forbid(|| solver.solve());
    read(&mut solver, problem.source.len(), problem.target.len())
}

#[track_caller]
pub fn solve(case: &Case) -> Answer {
    let answer = run(&exact(case), &Options::default());
    assert_optimal(case, None, &answer);
    answer
}

/// The dual value of potentials that no pair violates, and the size of its terms.
#[track_caller]
pub fn dual_value(case: &Case, mass: Option<f64>, Answer { f, g, .. }: &Answer) -> (f64, f64) {
    assert!(f.iter().chain(g).all(|potential| potential.is_finite()));
    let largest = f.iter().chain(g).fold(0.0_f64, |largest, x| largest.max(x.abs()));
    for (at, &cost) in case.cost.iter().enumerate() {
        let (f, g) = (f[at / g.len()], g[at % g.len()]);
        // A partial plan's potentials have been shifted, which rounds them once more.
        let size = f.abs() + g.abs() + mass.map_or(0.0, |_| largest);
        assert!(f + g - cost <= 1e-15 * size, "{f} + {g} > {cost}");
    }
    let (mut value, mut size) = (0.0, 0.0);
    for (potentials, weights) in [(f, &case.a), (g, &case.b)] {
        let top = mass.map_or(0.0, |_| potentials.iter().copied().fold(-INF, f64::max));
        let terms =
            potentials.iter().zip(weights).map(|(potential, weight)| (potential - top) * weight);
        for term in terms.chain([top * mass.unwrap_or(0.0)]) {
            (value, size) = (value + term, size + term.abs());
        }
    }
    (value, size)
}

#[track_caller]
pub fn assert_optimal(case: &Case, mass: Option<f64>, answer: &Answer) {
    let (m, n, plan) = (case.a.len(), case.b.len(), &answer.plan);
    assert_eq!(answer.status, Status::Converged, "{:?}", answer.summary);
    assert!(plan.iter().all(|&x| x >= 0.0) && plan.iter().filter(|&&x| x > 0.0).count() < m + n);
    let (mut excess, mut cost, mut spent) =
        (table(1, m + n, |_, k| -if k < m { case.a[k] } else { case.b[k - m] }), 0.0, 0.0);
    for (at, &x) in plan.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
        excess[at / n] += x;
        excess[m + at % n] += x;
        (cost, spent) = (cost + x * case.cost[at], spent + x * case.cost[at].abs());
    }
    let (total, moved) = (mass.unwrap_or(case.a.iter().sum()), plan.iter().sum::<f64>());
    let missed: f64 =
        excess.iter().map(|&e| if mass.is_some() { e.max(0.0) } else { e.abs() }).sum();
    assert!(missed + (moved - total).abs() <= 1e-12 * total, "{missed} {moved} {total}");
    assert!((answer.summary.cost - cost).abs() <= 1e-13 * spent);
    // Potentials that have run far beyond the ordinary costs do not excuse their own rounding.
    let ordinary =
        case.cost.iter().filter(|&&cost| cost < 1e30).fold(0.0_f64, |most, c| most.max(c.abs()));
    let (bound, size) = dual_value(case, mass, answer);
    let rounding = 1e-14 * size.min(1e3 * ordinary * total) + 1e-15 * ordinary * total;
    assert!((cost - bound).abs() <= 1e-11 * spent + rounding, "{cost} {bound} {size}");
}

/// A feasible problem of up to `most` bins a side, with ties, empty bins, weights over 30 decades,
/// raw units, outliers and forbidden pairs.
pub fn wild(seed: u64, most: usize) -> Case {
    let mut random = Random(seed);
    let m = 1 + random.below(most);
    let n = if random.below(3) == 0 { m } else { 1 + random.below(most) };
    let mut case = match random.below(3) {
        0 => Case::random(seed, m, n, 1.0),
        _ => Case::clouds(seed, m, n, 1 + random.below(5), 1.0),
    };
    let (levels, unit) =
        ([0.0, 0.0, 1.0, 4.0, 30.0][random.below(5)], [1.0, 1.0, 1e-40, 1e12][random.below(4)]);
    let (shift, outlier) = ([0.0, 0.0, -0.5, 100.0][random.below(4)], random.below(6 * m));
    case = case.with_cost(|i, _, cost| {
        let cost = if levels > 0.0 { (cost * levels).round() / 3.0 } else { cost };
        unit * (cost + shift + if i == outlier { 1e6 } else { 0.0 })
    });
    for weights in [&mut case.a, &mut case.b] {
        let (kind, kept) = (random.below(5), random.below(weights.len()));
        *weights = shares((0..weights.len()).map(|bin| match kind {
            0 => 1.0,
            1 => 10_f64.powf(-30.0 * random.uniform()),
            2 if bin != kept => random.below(3) as f64,
            _ => weights[bin],
        }));
    }
    if random.below(3) == 0 {
        // The margins of a plan on the open pairs, which often fall into blocks.
        let (wall, blocks, density) =
            ([INF, 1e32][random.below(2)], 1 + random.below(4), random.uniform());
        let open = table(m, n, |i, j| {
            f64::from(i + j == 0 || (i % blocks == j % blocks && random.uniform() < density))
        });
        let plan = table(m, n, |i, j| open[i * n + j] * (case.a[i] * case.b[j] + 1e-30));
        case = case.with_cost(|i, j, cost| if open[i * n + j] > 0.0 { cost } else { wall });
        case.a = plan.chunks(n).map(|row| row.iter().sum()).collect();
        case.b = (0..n).map(|j| plan[j..].iter().step_by(n).sum()).collect();
    }
    case
}
