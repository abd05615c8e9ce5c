//! Partial, unbalanced and quadratic transport, each proved by a duality gap that is worked out
//! here from the plan and the potentials.

use crate::cases::Case;
use crate::check::{Answer, block, margins, options, read, run};
use crate::common::data::Data;
use crate::common::{allocations, assert_relative, bits, distance, random::Random};
use crate::hard::wild;
use dualstep::{Dense, ErrorKind, Method, Options, RegType, Rescale, Solver, Status, Transport};

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug)]
pub enum Model {
    Balanced,
    Partial(f64),
    Unbalanced(f64),
    Quadratic,
}

pub const MODELS: [Model; 4] =
    [Model::Balanced, Model::Partial(0.6), Model::Unbalanced(0.3), Model::Quadratic];

impl Model {
    pub fn of(self, problem: Transport<'_>) -> Transport<'_> {
        match self {
            Self::Balanced => problem,
            Self::Partial(mass) => problem.with_mass(mass),
            Self::Unbalanced(relax) => problem.with_relax(relax),
            Self::Quadratic => problem.with_reg_type(RegType::Quadratic),
        }
    }

    /// The objective of a plan, the sizes of its terms, and its violation of the constraints.
    fn primal(self, case: &Case, plan: &[f64]) -> (f64, f64, f64) {
        let over_plan = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            plan.iter()
                .zip(&case.cost)
                .filter(|pair| *pair.0 > 0.0)
                .map(|(&x, &cost)| term(x, cost))
                .sum()
        };
        let (cost, mass) = (over_plan(&|x, cost| x * cost), over_plan(&|x, _| x));
        let entropy = case.reg * over_plan(&|x, _| x * x.ln());
        let (sums, weights) =
            (margins(plan, case.a.len(), case.b.len()), [&case.a[..], &case.b].concat());
        let over_sums = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            sums.iter().zip(&weights).map(|(&x, &w)| term(x, w)).sum()
        };
        let (penalty, violation) = match self {
            Self::Balanced => (entropy, distance(&sums, &weights) / mass),
            Self::Quadratic => {
                (case.reg * over_plan(&|x, _| 0.5 * x * x), distance(&sums, &weights) / mass)
            }
            Self::Partial(moved) => {
                (entropy, (over_sums(&|x, w| (x - w).max(0.0)) + (mass - moved).abs()) / moved)
            }
            Self::Unbalanced(relax) => {
                let missed = relax
                    * over_sums(&|x, w| if x > 0.0 { x * (x.ln() - w.ln()) - x + w } else { w });
                return (
                    cost + entropy - case.reg * mass + missed,
                    cost.abs() + entropy.abs() + case.reg * mass + missed,
                    0.0,
                );
            }
        };
        let floor = if let Self::Quadratic = self {
            0.0
        } else {
            case.reg * mass * (1.0 + mass.ln().abs())
        };
        (cost + penalty, cost.abs() + penalty.abs() + floor, violation)
    }

    /// The dual value of potentials, and the sizes of its terms.
    fn dual(self, case: &Case, f: &[f64], g: &[f64]) -> (f64, f64) {
        let (n, reg) = (g.len(), case.reg);
        let gains = || case.cost.iter().enumerate().map(|(at, cost)| f[at / n] + g[at % n] - cost);
        let spent = reg * gains().map(|gain| (gain / reg).exp()).sum::<f64>();
        let top = f.iter().copied().fold(-INF, f64::max);
        let worth = |potential: f64, shift: f64| match self {
            // A bin with no pair can have any potential, so it takes the best.
            Self::Partial(_) if potential == -INF => 0.0,
            Self::Unbalanced(relax) if potential == -INF => relax,
            Self::Partial(_) => potential - shift,
            Self::Unbalanced(relax) => -relax * (-potential / relax).exp_m1(),
            _ => potential,
        };
        let sides = f
            .iter()
            .zip(&case.a)
            .map(|(&f, a)| (worth(f, top), a))
            .chain(g.iter().zip(&case.b).map(|(&g, b)| (worth(g, 0.0), b)));
        let terms: Vec<f64> =
            sides.filter(|side| *side.1 > 0.0).map(|(worth, weight)| worth * weight).collect();
        let rest = match self {
            Self::Balanced => reg * case.a.iter().sum::<f64>() - spent,
            Self::Partial(mass) => {
                assert!(g.iter().all(|&g| g <= 0.0));
                (top + reg) * mass - spent
            }
            Self::Unbalanced(_) => -spent,
            Self::Quadratic => {
                -gains().map(|gain| gain.max(0.0).powi(2)).sum::<f64>() / (2.0 * reg)
            }
        };
        (
            terms.iter().sum::<f64>() + rest,
            terms.iter().map(|term| term.abs()).sum::<f64>() + rest.abs(),
        )
    }

    /// Checks a converged answer against its tolerance and its own summary.
    #[track_caller]
    pub fn verify(self, case: &Case, answer: &Answer, tolerance: f64) {
        let summary = answer.summary;
        assert_eq!(answer.progress.status, Status::Converged, "{self:?} {:?}", answer.progress);
        let n = case.b.len();
        for (at, &x) in answer.plan.iter().enumerate() {
            let is_allowed = case.a[at / n] > 0.0 && case.b[at % n] > 0.0 && case.cost[at] < INF;
            assert!(x == 0.0 || (is_allowed && x > 0.0 && x < INF), "{self:?}: {x} at {at}");
        }
        let ((objective, scale, violation), (bound, size)) =
            (self.primal(case, &answer.plan), self.dual(case, &answer.f, &answer.g));
        let totals = if let Self::Unbalanced(relax) = self {
            relax * 1e-3 * case.a.iter().sum::<f64>()
        } else {
            0.0
        };
        let rounding = 1e-11 * (scale + totals) + 1e-13 * size;
        assert!(violation <= tolerance + 1e-14, "{self:?}: violation {violation:e}");
        assert!(
            (objective - summary.objective).abs() <= rounding,
            "{self:?}: {objective:e} {summary:?}"
        );
        assert!((bound - summary.bound).abs() <= rounding, "{self:?}: bound {bound:e} {summary:?}");
        assert!((objective - bound).abs() <= tolerance * scale + rounding, "{self:?}: {summary:?}");
    }

    #[track_caller]
    pub fn solve(self, case: &Case, options: &Options) -> Answer {
        let answer = run(&self.of(case.problem()), options);
        self.verify(case, &answer, options.tolerance);
        answer
    }
}

#[test]
fn partial_images_meet_their_references() {
    let Some(data) = Data::open("images") else { return };
    let mut rows = data.expected();
    rows.retain(|row| row.text("problem") == "partial");
    assert_eq!(rows.len(), 2);
    for row in rows {
        let case = Case::images(&data, row.text("a"), row.text("b"), row.number("gamma"));
        let summary = Model::Partial(row.number("mass"))
            .solve(&case, &Options::default().with_tolerance(1e-11))
            .summary;
        assert_relative(summary.objective, row.number("objective"), 1e-8);
        assert_relative(summary.cost, row.number("cost"), 1e-8);
    }
}

#[test]
fn one_pair_has_its_closed_forms() {
    let (a, b, cost, reg, relax) = (3.0_f64, 5.0, 0.7, 0.2, 0.9);
    let (case, tight) = (Case::new(&[a], &[b], &[cost], reg), options(Method::Auto));
    let mass = ((relax * (a * b).ln() - cost) / (2.0 * relax + reg)).exp();
    assert_relative(Model::Unbalanced(relax).solve(&case, &tight).plan[0], mass, 1e-14);
    assert_relative(Model::Partial(2.0).solve(&case, &tight).plan[0], 2.0, 1e-14);
}

#[test]
fn a_quadratic_plan_has_its_closed_form_and_exact_zeros() {
    for (reg, off) in [(4.0, 0.125), (1.0, 0.0)] {
        let case = Case::new(&[0.5, 0.5], &[0.5, 0.5], &[0.0, 1.0, 1.0, 0.0], reg);
        assert!(
            distance(
                &Model::Quadratic.solve(&case, &options(Method::Auto)).plan,
                &[0.5 - off, off, off, 0.5 - off]
            ) < 1e-15
        );
    }
    let plan =
        Model::Quadratic.solve(&Case::clouds(1, 200, 230, 2, 0.1), &options(Method::Auto)).plan;
    assert!(plan.iter().filter(|&&x| x > 0.0).count() < 3 * 430);
}

#[test]
fn partial_and_unbalanced_plans_tend_to_the_balanced_one() {
    let (case, tight) = (Case::clouds(2, 23, 31, 2, 0.01), options(Method::Auto));
    let balanced = Model::Balanced.solve(&case, &tight).plan;
    for model in [Model::Partial(1.0), Model::Partial(1.0 - 1e-8), Model::Unbalanced(1e7)] {
        assert!(
            distance(&run(&model.of(case.problem()), &tight).plan, &balanced) < 1e-6,
            "{model:?}"
        );
    }
}

#[test]
fn the_other_methods_find_the_same_plans() {
    let case = Case::clouds(3, 6, 9, 2, 0.05);
    let published =
        [Method::Fpdgm, Method::Stm, Method::Pdastm].map(|method| (Model::Partial(0.7), method));
    for (model, method) in
        [(Model::Partial(0.7), Method::Sinkhorn), (Model::Unbalanced(0.4), Method::Sinkhorn)]
            .into_iter()
            .chain(published)
    {
        let (best, options) = (model.solve(&case, &options(Method::Auto)), options(method));
        for problem in [case.problem(), case.problem().with_warm_reg(0.2)] {
            let answer = run(&model.of(problem), &options);
            model.verify(&case, &answer, options.tolerance);
            assert!(
                distance(&answer.plan, &best.plan) < 100.0 * options.tolerance,
                "{model:?} {method}"
            );
        }
    }
}

/// A wild problem under one of the other models.
pub fn wild_model(seed: u64) -> (Case, Model, f64) {
    let ((mut case, tolerance), mut random) = (wild(seed), Random(!seed));
    let largest = case.cost.iter().copied().fold(case.reg, f64::max);
    let model = match seed % 3 {
        0 => Model::Partial([0.01, 0.5, 0.9, 0.999][random.below(4)]),
        1 => Model::Unbalanced(largest * 10_f64.powf(4.0 * random.uniform() - 2.0)),
        _ => Model::Quadratic,
    };
    match model {
        Model::Quadratic => case.reg *= 100.0,
        _ => {
            let more = [1.0, 1.5, 30.0][random.below(3)];
            case.b.iter_mut().for_each(|weight| *weight *= more);
        }
    }
    (case, model, tolerance)
}

#[test]
fn wild_problems_converge_under_every_model() {
    for seed in 0..600 {
        let (case, model, tolerance) = wild_model(seed);
        println!("seed {seed}");
        model.solve(&case, &Options::default().with_tolerance(tolerance));
    }
}

#[test]
fn awkward_inputs_are_solved_under_every_model() {
    let mut holes = Case::random(4, 5, 7, 0.1);
    (holes.a[1], holes.a[0]) = (0.0, holes.a[0] + holes.a[1]);
    (holes.b[6], holes.b[2]) = (0.0, holes.b[2] + holes.b[6]);
    for model in MODELS {
        let tight = options(Method::Auto);
        model.solve(&holes, &tight);
        model.solve(&Case::new(&[1.0], &[0.2, 0.0, 0.8], &[3.0, 1.0, 2.0], 0.1), &tight);
        model.solve(&holes.with_cost(|_, _, _| 2.0), &tight);
        let [forbidden, huge] = [INF, 1e32]
            .map(|value| holes.with_cost(|i, j, cost| if i == j { value } else { cost }));
        assert!(
            distance(&model.solve(&forbidden, &tight).plan, &model.solve(&huge, &tight).plan)
                < 1e-8,
            "{model:?}"
        );
        let plain = model.solve(&holes, &tight).plan;
        for shift in [10.0, -10.0] {
            let shifted = model.solve(&holes.with_cost(|_, _, cost| cost + shift), &tight).plan;
            assert!(
                matches!(model, Model::Unbalanced(_)) || distance(&shifted, &plain) < 1e-8,
                "{model:?}"
            );
        }
        for reg in [1e-6, 1e6] {
            model.solve(&Case { reg, ..holes.clone() }, &Options::default());
        }
        for total in [1e9, 1e-9] {
            let times =
                |weights: &[f64]| weights.iter().map(|weight| weight * total).collect::<Vec<_>>();
            let reg = if let Model::Quadratic = model { 0.1 / total } else { 0.1 };
            let model =
                if let Model::Partial(mass) = model { Model::Partial(mass * total) } else { model };
            model.solve(&Case::new(&times(&holes.a), &times(&holes.b), &holes.cost, reg), &tight);
        }
    }
}

#[test]
fn numbers_at_the_edge_of_the_range_end_without_a_false_claim_under_every_model() {
    let extremes = [1.0, 0.3, 1e-308, 5e-324, 1e-20, 1e20, 1e300, f64::MAX];
    for seed in 0..4000 {
        let mut random = Random(seed);
        let (m, n, mut pick) = (1 + random.below(4), 1 + random.below(4), Random(!seed));
        let mut extreme = || extremes[pick.below(extremes.len())];
        let mut case = Case::random(seed, m, n, extreme());
        let total = extreme().min(1e300);
        case.a.iter_mut().chain(&mut case.b).for_each(|weight| *weight *= total);
        let model = [
            Model::Partial(total * extreme().min(1.0)),
            Model::Unbalanced(extreme()),
            Model::Quadratic,
        ][random.below(3)];
        let case = case.with_cost(|_, _, _| [extreme(), -extreme(), 0.0, INF][random.below(4)]);
        let (problem, options) = (model.of(case.problem()), Options::default().with_max_steps(300));
        let Ok(bytes) = problem.workspace_size(&options) else { continue };
        let mut block = vec![0xFF; bytes];
        let Ok(mut solver) = problem.init(&options, &mut block) else { continue };
        let (status, answer) = (solver.solve(), read(&mut solver, m, n));
        if status == Status::Converged && total > 1e-300 && answer.summary.mass > 1e-300 {
            assert!(answer.plan.iter().all(|x| (0.0..INF).contains(x)), "seed {seed}");
            assert!(
                answer.summary.objective.is_finite()
                    && model.primal(&case, &answer.plan).2 <= 1.1e-6,
                "seed {seed}: {model:?} {case:?} {answer:?}"
            );
        }
    }
}

#[test]
fn bins_without_a_pair_only_matter_when_their_mass_is_needed() {
    let tight = options(Method::Auto);
    for forbidden in [INF, 1e32] {
        let case = Case::new(
            &[0.3, 0.3, 0.4],
            &[0.6, 0.4],
            &[0.0, forbidden, 1.0, forbidden, forbidden, forbidden],
            0.1,
        );
        Model::Partial(0.5).solve(&case, &tight);
        Model::Unbalanced(0.5).solve(&case, &tight);
    }
    let crossed = Case::new(&[0.3, 0.7], &[0.7, 0.3], &[0.0, INF, INF, 0.0], 0.1);
    let nothing = crossed.with_cost(|_, _, _| INF);
    Model::Partial(0.59).solve(&crossed, &tight);
    assert_eq!(Model::Unbalanced(0.5).solve(&nothing, &tight).summary.objective, 1.0);
    for (case, model) in [
        (&crossed, Model::Partial(0.61)),
        (&nothing, Model::Partial(0.1)),
        (&crossed, Model::Quadratic),
    ] {
        let answer = run(&model.of(case.problem()), &tight);
        assert_eq!(answer.progress.status, Status::Infeasible, "{model:?}");
        assert!(answer.summary.infeasible_row.or(answer.summary.infeasible_column).is_some());
    }
}

#[test]
fn every_model_steps_in_pieces_follows_new_data_and_allocates_nothing() {
    let (case, next, options) =
        (Case::clouds(5, 30, 41, 2, 1e-3), Case::clouds(6, 30, 41, 2, 2e-3), Options::default());
    let by_columns: Vec<f64> = (0..30 * 41).map(|at| case.cost[at % 30 * 41 + at / 30]).collect();
    for model in MODELS {
        let (problem, whole) = (model.of(case.problem()), model.solve(&case, &options));
        let mut block = block(&problem, &options);
        let mut solver = problem.init(&options, &mut block).unwrap();
        while solver.advance(3) == Status::Running {
            read(&mut solver, 30, 41);
        }
        assert_eq!(bits(&read(&mut solver, 30, 41).plan), bits(&whole.plan), "{model:?}");
        allocations::forbid(|| (solver.set_weights(&next.a, &next.b).unwrap(), solver.solve()));
        model.verify(
            &Case { a: next.a.clone(), b: next.b.clone(), ..case.clone() },
            &read(&mut solver, 30, 41),
            1e-6,
        );
        allocations::forbid(|| (solver.update(&model.of(next.problem())).unwrap(), solver.solve()));
        model.verify(&next, &read(&mut solver, 30, 41), 1e-6);

        let flipped = Transport::new(
            &case.a,
            &case.b,
            Dense::column_major(&by_columns, 30, 41).unwrap(),
            case.reg,
        );
        model.verify(&case, &run(&model.of(flipped), &options), 1e-6);
        let warm =
            run(&model.of(flipped).with_warm(&whole.f, &whole.g), &options.with_tolerance(1e-4));
        assert!(
            warm.progress.status == Status::Converged && warm.progress.steps <= 4,
            "{model:?} {:?}",
            warm.progress
        );
    }
}

#[test]
fn models_that_make_no_sense_are_refused() {
    let (case, plain) = (Case::random(7, 2, 3, 0.1), Options::default());
    let good = case.problem();
    for (problem, options, kind, field) in [
        (good.with_mass(1.01), plain, ErrorKind::Totals, "mass"),
        (good.with_mass(0.0), plain, ErrorKind::Value, "mass"),
        (good.with_relax(f64::NAN), plain, ErrorKind::Value, "relax"),
        (good.with_mass(0.5).with_relax(1.0), plain, ErrorKind::Unsupported, "relax"),
        (
            good.with_mass(0.5).with_rescale(Rescale::Source),
            plain,
            ErrorKind::Unsupported,
            "rescale",
        ),
        (Model::Quadratic.of(good).with_relax(1.0), plain, ErrorKind::Unsupported, "reg_type"),
        (Model::Quadratic.of(good), options(Method::Sinkhorn), ErrorKind::Unsupported, "method"),
        (good.with_relax(1.0), options(Method::Pdastm), ErrorKind::Unsupported, "method"),
    ] {
        let error = problem.init(&options, &mut [0; 1 << 16]).err().unwrap();
        assert_eq!((error.kind, error.field), (kind, field));
    }
}
