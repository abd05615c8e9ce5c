//! Supervised PageRank. The golden values come from an independent numpy prototype.

use crate::common::allocations::forbid;
use crate::common::random::Random;
use crate::common::{assert_relative, bits, distance};
use crate::graphs::{Graph, Judged, differences, exact_loss, untidy, with_learner};
use dualstep::{Method, Options, Progress, Solver, Status, SupervisedPageRank};

const MINIMUM: f64 = 0.0234699837;

/// Two queries on eight nodes, of which the last dangles.
fn small() -> Vec<Judged> {
    let grades = [[2, 0, 1, 0, 2, 1, 0, 1], [0, 1, 2, 2, 0, 1, 1, 0]];
    let query = |q: usize| {
        let edges: Vec<_> =
            (0..7).flat_map(|i| [1, 3 + q, 6].map(|d| (i, (i + d) % 8, 1.0))).collect();
        let row = |a: usize, b: usize, c: usize| [a % 3, b % 4, c % 5].map(|it| 1.0 + it as f64);
        let pairs = (0..64).map(|k| [k / 8, k % 8]);
        Judged {
            graph: Graph::new(8, &edges, true),
            node_features: (0..8).map(|i| row(i + q, i, i * i)).collect(),
            edge_features: edges.iter().map(|&(i, j, _)| row(i + j, i * j + q, j)).collect(),
            seeds: (0..6).collect(),
            preferences: pairs
                .filter(|&[a, b]| grades[q][a as usize] > grades[q][b as usize])
                .collect(),
            edges,
        }
    };
    vec![query(0), query(1)]
}

/// Queries of different sizes, with repeated edges and seeds, loops and dangling nodes.
fn varied(random: &mut Random) -> Vec<Judged> {
    let query = |size: usize| {
        let mut edges = untidy(size, random);
        edges.sort_by_key(|edge| edge.0);
        let mut rows = |count| (0..count).map(|_| [(); 3].map(|()| random.uniform())).collect();
        Judged {
            graph: Graph::new(size, &edges, true),
            node_features: rows(size),
            edge_features: rows(edges.len()),
            seeds: (0..4).map(|_| random.below(size) as u32).collect(),
            preferences: (1..size).map(|_| [(); 2].map(|()| random.below(size) as u32)).collect(),
            edges,
        }
    };
    [9, 30, 1, 4].map(query).to_vec()
}

fn published(problem: SupervisedPageRank<'_>) -> SupervisedPageRank<'_> {
    problem.with_ball_radius(0.5).with_loss_scale(1.0)
}

/// The gap of the learned weights by exact linear algebra, and the last progress.
fn learn(options: Options) -> (f64, Progress) {
    with_learner(&small(), published, options, |solver| {
        forbid(|| solver.solve());
        (exact_loss(&small(), solver.x()) - MINIMUM, solver.progress())
    })
}

#[test]
fn the_ranks_the_loss_and_the_gradient_have_their_golden_values() {
    let (mut ranks, mut gradient) = ([0.0; 8], [0.0; 6]);
    let loss = with_learner(&small(), published, Options::default(), |solver| {
        forbid(|| solver.ranks(0, &[1.0; 6], 0.0, &mut ranks).unwrap());
        forbid(|| solver.loss(&[1.0; 6], 0.0, Some(&mut gradient)).unwrap())
    });
    let golden = [
        0.06602875, 0.13582110, 0.14474754, 0.18351156, 0.15387336, 0.09953033, 0.08570809,
        0.13077927,
    ];
    assert!(distance(&ranks, &golden) < 4e-8);
    assert_relative(loss, 0.028494620818, 2e-11);
    let golden = [-0.00366128, 0.00018921, 0.00347207, -0.00673739, 0.00029569, 0.00644170];
    assert!(distance(&gradient, &golden) < 3e-8);
}

#[test]
fn each_is_as_accurate_as_was_asked() {
    let mut random = Random(1);
    for case in 0..20 {
        let judged = if case % 2 == 0 { small() } else { varied(&mut random) };
        let weights = [(); 6].map(|()| 0.5 + random.uniform());
        let (loss, ranks) = (exact_loss(&judged, &weights), judged[0].exact_ranks(&weights));
        let slopes = differences(&weights, |weights| exact_loss(&judged, weights));
        with_learner(&judged, published, Options::default(), |solver| {
            let (mut found, mut gradient) = (ranks.clone(), [0.0; 6]);
            for accuracy in [1e3, 1.0, 1e-2, 1e-5, 1e-9] {
                solver.ranks(0, &weights, accuracy, &mut found).unwrap();
                assert!(distance(&found, &ranks) <= accuracy);
                assert!((solver.loss(&weights, accuracy, None).unwrap() - loss).abs() <= accuracy);
                solver.loss(&weights, accuracy, Some(&mut gradient)).unwrap();
                assert!(distance(&gradient, &slopes) <= accuracy);
            }
            // Scaling the weights of the nodes, or those of the edges, changes nothing.
            for part in [0..3, 3..6] {
                assert!(part.map(|k| weights[k] * gradient[k]).sum::<f64>().abs() < 1e-15);
            }
            let coarse = solver.loss(&weights, 1e3, None).unwrap();
            assert!((coarse - loss).abs() > 1e-6, "a loose accuracy should save work");
        });
    }
}

#[test]
fn the_adaptive_method_gives_the_golden_counts_and_gaps() {
    for (tolerance, counts, gap) in [(1e-4, (9, 18), 3.88e-8), (1e-6, (11, 22), 6.2e-11)] {
        // The point is measured once the paper's test passes. On a ball that test passes too early.
        let until =
            |count| learn(Options::default().with_tolerance(tolerance).with_max_steps(count));
        assert!(!until(counts.0 - 1).1.certified && until(counts.0).1.certified);
        assert_eq!(until(counts.0 + 1).1.status, Status::Converged);
        let (found, progress) = until(counts.0);
        assert_eq!((progress.steps, progress.evaluations), counts);
        // The minimum is known to ten decimals.
        assert!((found - gap).abs() < 6e-11, "{found}");
        assert!((progress.objective - MINIMUM - found).abs() < 1e-12);
    }
}

#[test]
fn the_gradient_free_method_matches_the_reference() {
    let options = Options::default().with_method(Method::GradientFree).with_lipschitz(0.02);
    let options = options.with_tolerance(1e-4).with_max_steps(300);
    let runs = [0, 1, 2, 3, 4].map(|seed| learn(options.with_seed(seed)));
    assert!(runs.iter().all(|(_, it)| (it.status, it.evaluations) == (Status::StepLimit, 601)));
    let mean = runs.iter().map(|run| run.0).sum::<f64>() / 5.0;
    assert!((0.5e-5..4.5e-5).contains(&mean), "{mean}");
}

#[test]
fn the_default_scale_suits_a_loss_of_any_size() {
    let mut diluted = small();
    diluted.extend(vec![Judged { preferences: vec![], ..small().remove(0) }; 1998]);
    let [whole, tiny] = [small(), diluted].map(|judged| {
        with_learner(
            &judged,
            |it| it.with_ball_radius(0.5),
            Options::default(),
            |solver| {
                assert_eq!(solver.solve(), Status::Converged);
                solver.progress()
            },
        )
    });
    assert_eq!(whole.steps, tiny.steps);
    assert_relative(whole.objective, MINIMUM, 1e-8);
    assert_relative(tiny.objective, MINIMUM / 1000.0, 1e-8);
}

#[test]
fn pieces_with_readings_between_give_the_same_bits() {
    let judged = varied(&mut Random(2));
    for method in [Method::AdaptiveGradient, Method::GradientFree] {
        let options = Options::default().with_method(method).with_tolerance(1e-3);
        let whole = with_learner(
            &judged,
            |it| it,
            options.with_max_steps(30),
            |solver| (solver.solve(), bits(solver.x()), solver.progress().steps),
        );
        with_learner(
            &judged,
            |it| it,
            options,
            |solver| {
                for limit in 1..=30 {
                    solver.set_limits(1e-3, limit).unwrap();
                    while solver.step() == Status::Running {
                        solver.certify();
                        solver.loss(&[2.0; 6], 1.0, None).unwrap();
                    }
                }
                assert_eq!((solver.certify(), bits(solver.x()), solver.progress().steps), whole);
                assert_relative(solver.progress().objective, exact_loss(&judged, solver.x()), 1e-6);
            },
        );
    }
}

#[test]
fn bad_queries_are_refused_by_number_and_position() {
    type Fault = fn(&mut Judged);
    let faults: [(Fault, _, _); 8] = [
        (|it| it.graph.indices[4] = 8, "queries.graph.indices", Some(4)),
        (|it| it.graph = Graph::new(8, &it.edges, false), "queries.graph", None),
        (|it| it.seeds[2] = 8, "queries.seeds", Some(2)),
        (|it| it.preferences[3][1] = 8, "queries.preferences", Some(3)),
        (|it| it.node_features[7][1] = -1.0, "queries.node_features", Some(7)),
        (|it| it.node_features[..6].fill([0.0; 3]), "queries.node_features", None),
        (|it| it.edge_features[6..9].fill([0.0; 3]), "queries.edge_features", Some(6)),
        (|it| it.edge_features.truncate(3), "queries.edge_features", None),
    ];
    for (corrupt, field, position) in faults {
        let (mut judged, mut block) = (small(), [0xAB; 4096]);
        corrupt(&mut judged[1]);
        let queries = [judged[0].query(), judged[1].query()];
        let error =
            SupervisedPageRank::new(&queries).init(&Options::default(), &mut block).err().unwrap();
        assert_eq!((error.field, error.index, error.column), (field, Some(1), position));
        assert_eq!(block, [0xAB; 4096]);
    }
}

#[test]
fn weights_that_could_turn_negative_are_refused() {
    let judged = small();
    let (queries, plain) = ([judged[0].query()], Options::default());
    let good = SupervisedPageRank::new(&queries);
    let probing = plain.with_method(Method::GradientFree).with_tolerance(0.1);
    for (problem, options, field) in [
        (good.with_ball_radius(1.0), plain, "ball_radius"),
        (good.with_center(&[1.0, 1.0, 1.0, 0.0, 1.0, 1.0]), plain, "center"),
        (good, probing, "tolerance"),
        (good, plain.with_method(Method::Ardd), "method"),
        (SupervisedPageRank::new(&[]), plain, "queries"),
    ] {
        assert_eq!(problem.workspace_size(&options).unwrap_err().field, field);
    }
    with_learner(&judged, published, plain, |solver| {
        assert_eq!(solver.loss(&[-1.0; 6], 0.0, None).unwrap_err().field, "weights");
        assert_eq!(solver.ranks(2, &[1.0; 6], 0.0, &mut [0.0; 8]).unwrap_err().field, "query");
    });
}

#[test]
fn features_of_wild_sizes_give_a_probability_vector_and_an_honest_status() {
    let mut random = Random(3);
    for _ in 0..60 {
        let mut judged = varied(&mut random);
        for query in &mut judged {
            let rows = query.node_features.iter_mut().chain(&mut query.edge_features);
            rows.for_each(|row| *row = [[1e-100, 0.0, 5e-324], [1e100; 3], *row][random.below(3)]);
        }
        with_learner(
            &judged,
            |it| it,
            Options::default().with_max_steps(3),
            |solver| {
                let (status, mut ranks) = (solver.solve(), [0.0; 30]);
                let weights = solver.x().to_vec();
                solver.ranks(1, &weights, 0.0, &mut ranks).unwrap();
                assert!(distance(&ranks, &judged[1].exact_ranks(&weights)) < 1e-12);
                solver.certify();
                assert!(status != Status::Converged || solver.progress().residual <= 1e-6);
            },
        );
    }
}
