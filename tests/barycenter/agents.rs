//! The decentralised barycenter, on networks whose messages this file carries.

use crate::cases::{Case, tight};
use crate::common::random::Random;
use crate::common::{allocations, assert_relative, bits, distance, shares};
use dualstep::{
    BarycenterAgent, BarycenterAgentSolver, Cost, Dense, ErrorKind, Grid, Method, Options, Points,
    Request, Solver, Sparse, Status, Want,
};
use std::f64::consts::SQRT_2;

type Graph = [&'static [usize]; 4];

const PATH: Graph = [&[1], &[0, 2], &[1, 3], &[2]];
const RING: Graph = [&[1, 3], &[0, 2], &[1, 3], &[2, 0]];
const PATH_NORM: f64 = 2.0 + SQRT_2;

/// The norm of the optimal multipliers of the bumps on the path.
const RADIUS: f64 = 1.4606;

struct Network<'a> {
    graph: Graph,
    agents: Vec<BarycenterAgentSolver<'a>>,
    messages: Vec<Vec<f64>>,
}

impl<'a> Network<'a> {
    fn new(graph: Graph, options: Options, agent: impl Fn(usize) -> BarycenterAgent<'a>) -> Self {
        let start = |i: usize| {
            let agent = agent(i).with_neighbours(graph[i].len());
            let block = vec![0xFF; agent.workspace_size(&options).unwrap()].leak();
            allocations::forbid(|| agent.init(&options, block).unwrap())
        };
        Self {
            graph,
            agents: (0..4).map(start).collect(),
            messages: vec![vec![0.0; agent(0).support]; 4],
        }
    }

    /// Runs so many rounds. `marginal` answers for an agent that does not hold its measure.
    fn run(&mut self, rounds: usize, marginal: &mut dyn FnMut(usize, Request<'_>)) {
        for _ in 0..rounds {
            for (i, (agent, message)) in self.agents.iter_mut().zip(&mut self.messages).enumerate()
            {
                assert_eq!(allocations::forbid(|| agent.step()), Status::Request);
                if agent.request().unwrap().want == Want::Marginal {
                    marginal(i, agent.request().unwrap());
                    agent.reply(0.0).unwrap();
                }
                message.copy_from_slice(agent.request().unwrap().point);
            }
            for (agent, neighbours) in self.agents.iter_mut().zip(self.graph) {
                let inbox = agent.request().unwrap().gradient.chunks_mut(self.messages[0].len());
                inbox
                    .zip(neighbours)
                    .for_each(|(slot, &j)| slot.copy_from_slice(&self.messages[j]));
                allocations::forbid(|| agent.reply(0.0).unwrap());
            }
        }
    }

    fn run_alone(&mut self, rounds: usize) {
        self.run(rounds, &mut |_, _| unreachable!());
    }

    fn worst_error(&self, expected: &[f64]) -> f64 {
        self.agents.iter().map(|agent| distance(agent.x(), expected)).fold(0.0, f64::max)
    }

    fn total(&self, figure: impl Fn(&BarycenterAgentSolver<'_>) -> f64) -> f64 {
        self.agents.iter().map(figure).sum()
    }

    /// Asserts the invariants, and returns ‖√W·x‖.
    fn disagreement(&self) -> f64 {
        let mut squares = 0.0;
        for (agent, neighbours) in self.agents.iter().zip(self.graph) {
            let (x, mut residual) = (agent.x(), 0.0);
            assert!((x.iter().sum::<f64>() - 1.0).abs() < 1e-12 && x.iter().all(|&x| x >= 0.0));
            for (l, x) in x.iter().enumerate() {
                let differences = neighbours.iter().map(|&j| x - self.agents[j].x()[l]);
                squares += 0.5 * differences.clone().map(|d| d * d).sum::<f64>();
                residual += differences.sum::<f64>().abs();
                assert!(self.total(|agent| agent.multipliers()[l]).abs() < 1e-11);
            }
            assert!((agent.progress().residual - residual).abs() < 1e-12);
        }
        assert!((self.total(|agent| agent.summary().disagreement) - squares).abs() < 1e-13);
        squares.sqrt()
    }
}

fn on_path(case: &Case, i: usize) -> BarycenterAgent<'_> {
    let least = case.weights.iter().copied().fold(f64::INFINITY, f64::min);
    BarycenterAgent::new(i, 4, case.columns(), case.reg)
        .with_measure(case.measure(i), case.dense_cost())
        .with_laplacian_norm(PATH_NORM)
        .with_weight(case.weights[i], least)
}

/// Adds `share` times the softmax of (s − cost)/γ to `mean`.
fn add_softmax(mean: &mut [f64], share: f64, s: &[f64], reg: f64, cost: impl Fn(usize) -> f64) {
    let top = (0..s.len()).map(|l| s[l] - cost(l)).fold(f64::NEG_INFINITY, f64::max);
    let softmax = shares((0..s.len()).map(|l| ((s[l] - cost(l) - top) / reg).exp()));
    mean.iter_mut().zip(softmax).for_each(|(mean, entry)| *mean += share * entry);
}

#[test]
fn exact_agents_keep_their_guarantee_in_every_round() {
    let case = Case::bumps();
    let answer = case.solved(&tight(Method::Auto));
    let least = 4.0 * answer.progress.objective;
    let mut network = Network::new(PATH, Options::default(), |i| on_path(&case, i));
    for round in 1..=1000 {
        network.run_alone(1);
        network.agents.iter_mut().for_each(|agent| _ = agent.certify());
        let (sum, lipschitz) = (network.agents[0].summary().step_sum, PATH_NORM / (4.0 * case.reg));
        assert!(sum >= f64::from(round + 1).powi(2) / (8.0 * lipschitz) * (1.0 - 1e-12));
        assert!(network.disagreement() <= 2.0 * RADIUS / sum);
        assert!(network.total(|agent| agent.progress().objective) <= least);
        let shortfall = least - network.total(|agent| agent.progress().bound);
        assert!((-1e-9..=RADIUS * RADIUS / (2.0 * sum)).contains(&shortfall));
    }
    assert_relative(network.worst_error(&answer.x), 2.7e-3, 0.03);
    assert_relative(network.disagreement(), 4.9e-4, 0.03);
}

/// The errors are those of the listing in numpy, against POT.
#[test]
fn the_published_step_gives_the_known_errors_with_and_without_weights() {
    let weighted = Case { weights: vec![0.4, 0.8, 1.2, 1.6], ..Case::bumps() };
    for (case, expected) in [(Case::bumps(), 1.247_497e-3), (weighted, 2.755_623e-3)] {
        let options = Options::default().with_lipschitz(PATH_NORM / (case.reg * case.weights[0]));
        let mut network = Network::new(PATH, options, |i| on_path(&case, i));
        network.run_alone(3000);
        network.disagreement();
        assert_relative(network.worst_error(&case.solved(&tight(Method::Auto)).x), expected, 1e-5);
    }
}

#[test]
fn a_host_that_samples_the_bumps_gets_as_close_as_exact_agents() {
    let (case, mut last_batch) = (Case::bumps(), 0);
    let mut network = Network::new(PATH, Options::default(), |i| {
        BarycenterAgent::new(i, 4, 20, case.reg).with_laplacian_norm(PATH_NORM).with_accuracy(0.01)
    });
    network.run(1000, &mut |i, request| {
        let (mut random, mut counts) = (Random(request.draw), [0.0; 20]);
        let cumulative: Vec<f64> =
            (1..=20).map(|end| case.measure(i)[..end].iter().sum()).collect();
        for _ in 0..request.batch {
            let level = cumulative[19] * random.uniform();
            counts[cumulative.partition_point(|&share| share < level)] += 1.0;
        }
        request.primal.fill(0.0);
        for (bin, share) in shares(counts).into_iter().enumerate() {
            add_softmax(request.primal, share, request.point, case.reg, |l| {
                case.cost[bin * 20 + l]
            });
        }
        last_batch = request.batch;
    });
    assert_eq!(last_batch, 4017);
    let sum = network.agents[0].summary().step_sum;
    assert!(network.disagreement() <= 2.0 * RADIUS / sum + 0.01 / (2.0 * RADIUS));
    assert_relative(network.worst_error(&case.solved(&tight(Method::Auto)).x), 1.1e-2, 0.1);
}

#[test]
fn continuous_gaussians_on_a_ring_reach_their_closed_form() {
    let z: Vec<f64> = (0..41).map(|l| -4.0 + 0.2 * f64::from(l)).collect();
    let agent = |i| BarycenterAgent::new(i, 4, 41, 0.5).with_accuracy(1.0);
    let (mut network, mut last_batch) = (Network::new(RING, Options::default(), agent), 0);
    network.run(1000, &mut |i, request| {
        // exp((s − (z − y)²)/γ) is exp((s − z²)/γ) times a geometric sequence along z.
        let fixed: [f64; 41] =
            std::array::from_fn(|l| (2.0 * (request.point[l] - z[l] * z[l])).exp());
        let mut random = Random(request.draw);
        request.primal.fill(0.0);
        for _ in 0..request.batch {
            let (ratio, mut power) =
                ((0.8 * ([-1.0, -0.5, 0.5, 2.0][i] + 0.5 * random.normal())).exp(), 1.0);
            let terms = fixed.map(|fixed| {
                power *= ratio;
                fixed * power
            });
            let share = 1.0 / (terms.iter().sum::<f64>() * request.batch as f64);
            request.primal.iter_mut().zip(terms).for_each(|(mean, term)| *mean += share * term);
        }
        last_batch = request.batch;
    });
    assert_eq!((last_batch, network.agents[0].summary().samples), (1005, 504_566));
    network.disagreement();
    let expected = shares(z.iter().map(|z| (-(z - 0.25).powi(2)).exp()));
    assert_relative(network.worst_error(&expected), 9.25e-3, 0.05);
}

#[test]
fn agents_sample_their_own_atoms_by_seed_until_a_batch_would_hold_them_all() {
    let case = Case { weights: vec![1.0; 4], ..Case::random(1, (4, 300, 5), 0.2) };
    let run = |seed, certifies: bool| {
        let options = Options::default().with_seed(seed);
        let mut network = Network::new(PATH, options, |i| on_path(&case, i).with_accuracy(0.1));
        for _ in 0..20 {
            network.run_alone(1);
            network.agents.iter_mut().filter(|_| certifies).for_each(|agent| _ = agent.certify());
        }
        network
    };
    let mut network = run(0, false);
    assert_eq!(bits(network.agents[0].x()), bits(run(0, true).agents[0].x()));
    assert_ne!(bits(network.agents[0].x()), bits(run(1, false).agents[0].x()));
    network.run_alone(60);
    let drawn = network.agents[0].summary().samples;
    network.run_alone(400);
    assert!(drawn > 4000 && network.agents[0].summary().samples == drawn);
    network.disagreement();
    assert!(network.worst_error(&case.solved(&tight(Method::Auto)).x) < 1e-3);
}

#[test]
fn a_sample_of_atoms_is_unbiased() {
    // Each bin has a point to itself, so that a message shows which were drawn.
    let (measure, grid) = ([0.0, 1.0, 0.0, 2.0, 7.0, 0.0], Grid::new(&[6], &[10.0]).unwrap());
    let agent = BarycenterAgent::new(0, 1, 6, 0.1).with_measure(&measure, grid).with_accuracy(1e9);
    let mut block = vec![0; agent.workspace_size(&Options::default()).unwrap()];
    let mut solver = agent.init(&Options::default(), &mut block).unwrap();
    while solver.solve() == Status::Request && solver.progress().steps < 20_000 {
        assert!(solver.request().unwrap().point.contains(&1.0));
        solver.reply(0.0).unwrap();
    }
    assert!(distance(solver.x(), &shares(measure)) < 0.02);
    assert_eq!([0, 2, 5].map(|bin| solver.x()[bin]), [0.0; 3]);
}

#[test]
fn every_kind_of_cost_sends_the_same_messages() {
    let places: Vec<f64> =
        (0..12).flat_map(|cell| [f64::from(cell / 4), f64::from(cell % 4)]).collect();
    let squared = |cell: usize| {
        (0..2)
            .map(|axis| (places[cell / 12 * 2 + axis] - places[cell % 12 * 2 + axis]).powi(2))
            .sum()
    };
    let case = Case { cost: (0..144).map(squared).collect(), ..Case::random(2, (4, 12, 12), 0.5) };
    let (offsets, indices): (Vec<i32>, Vec<i32>) =
        ((0..=12).map(|row| 12 * row).collect(), (0..144).map(|cell| cell % 12).collect());
    let points = Dense::row_major(&places, 12, 2).unwrap();
    let costs: [Cost<'_>; 4] = [
        case.dense_cost().into(),
        Sparse::csr(&offsets, &indices, 12, 12).unwrap().with_values(&case.cost).unwrap().into(),
        Points::new(points, points).into(),
        Grid::new(&[3, 4], &[1.0; 2]).unwrap().into(),
    ];
    let messages = costs.map(|cost| {
        let mut network = Network::new(PATH, Options::default(), |i| {
            on_path(&case, i).with_measure(case.measure(i), cost)
        });
        network.run_alone(50);
        network.messages.concat()
    });
    assert!(messages.iter().all(|each| distance(each, &messages[0]) < 1e-12));
}

#[test]
fn a_bad_reply_is_refused_and_the_rounds_end_at_the_limit() {
    let (agent, options) = (
        BarycenterAgent::new(0, 3, 2, 0.1).with_neighbours(2),
        Options::default().with_max_steps(1),
    );
    let mut block = vec![0; agent.workspace_size(&options).unwrap()];
    let mut solver = agent.init(&options, &mut block).unwrap();
    assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::NoRequest);
    assert_eq!(solver.solve(), Status::Request);
    for bad in [[f64::NAN, 1.0], [1.5, -0.5], [0.5, 0.6]] {
        solver.request().unwrap().primal.copy_from_slice(&bad);
        assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::Reply);
    }
    solver.request().unwrap().primal.copy_from_slice(&[0.25, 0.75]);
    solver.reply(0.0).unwrap();
    solver.request().unwrap().gradient.copy_from_slice(&[0.5, 0.5, 0.0, 0.0]);
    assert_eq!((solver.reply(0.0).unwrap_err().index, solver.x()), (Some(2), &[0.5; 2][..]));
    solver.request().unwrap().gradient[3] = 1.0;
    solver.reply(0.0).unwrap();
    assert_eq!((solver.solve(), solver.x()), (Status::StepLimit, &[0.25, 0.75][..]));
}

#[test]
fn a_bad_agent_is_refused_by_name_and_one_without_allowed_pairs_is_infeasible() {
    let (case, options) = (Case::bumps(), Options::default());
    let good = on_path(&case, 0).with_neighbours(1);
    for (agent, field) in [
        (good.with_neighbours(0), "neighbours"),
        (good.with_neighbours(4), "neighbours"),
        (good.with_weight(1.0, 2.0), "least_weight"),
        (good.with_weight(0.0, 0.0), "weight"),
        (good.with_laplacian_norm(0.5), "laplacian_norm"),
        (good.with_accuracy(f64::NAN), "accuracy"),
        (good.with_measure(&[1.0; 19], case.dense_cost()), "measure"),
        (good.with_measure(&[0.0; 20], case.dense_cost()), "measure"),
        (good.with_measure(&[1.0; 3], Grid::new(&[3], &[1.0]).unwrap()), "support"),
        (BarycenterAgent::new(4, 4, 20, 0.1), "index"),
        (BarycenterAgent::new(0, 1, 0, 0.1), "support"),
        (BarycenterAgent::new(0, 1, 20, -1.0), "reg"),
    ] {
        assert_eq!(agent.init(&options, &mut vec![0; 1 << 16]).map(drop).unwrap_err().field, field);
    }
    let cost = Dense::row_major(&[0.0, f64::INFINITY], 2, 1).unwrap();
    let no_allowed_pair = BarycenterAgent::new(0, 1, 1, 0.1).with_measure(&[0.5, 0.5], cost);
    assert_eq!(
        no_allowed_pair.init(&options, &mut vec![0; 1 << 16]).unwrap().step(),
        Status::Infeasible
    );
}
