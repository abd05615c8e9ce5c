//! Other dynamics, new data, and input that must be refused.

use crate::carts::{BANG_BANG, SMOOTH, solve, steps, with_solver};
use crate::common::allocations::forbid;
use crate::common::random::Random;
use crate::common::{assert_relative, distance};
use dualstep::{Dense, Game, Method, Options, Player, RunningCost, Solver, Status};

fn dense(values: &[f64], columns: usize) -> Dense<'_> {
    Dense::row_major(values, values.len() / columns, columns).unwrap()
}

/// A player that is held to a control of 1 plays against itself. Returns its end state, after
/// checking that the payoff saw the same one.
fn forced_end(player: Player<'_>, horizon: f64, cells: usize) -> Vec<f64> {
    let player = player.with_bounds(&[1.0], &[1.0]);
    let mut game = Game::new(player, player, horizon).with_cells(cells);
    game.evader.goal_weight = 2.0;
    let size = player.start.len();
    with_solver(game, Options::default(), |solver| {
        let (mut x, mut y) = (vec![0.0; (cells + 1) * size], vec![0.0; (cells + 1) * size]);
        assert_eq!(solver.solve(), Status::Converged);
        forbid(|| solver.paths(&mut x, &mut y).unwrap());
        assert_eq!((&x[..size], &x), (player.start, &y));
        let end = x.split_off(cells * size);
        assert_relative(-solver.progress().objective, end.iter().map(|x| x * x).sum(), 1e-12);
        end
    })
}

#[test]
fn constant_dynamics_are_exact_however_stiff() {
    let spring =
        Player::new(dense(&[0.0, 30.0, -30.0, 0.0], 2), dense(&[0.0, 30.0], 1), &[2.0, 0.0]);
    assert!(distance(&forced_end(spring, 1.0, 3), &[1.0 + 30_f64.cos(), -30_f64.sin()]) < 1e-13);
    let stiff = Player::new(dense(&[-1e9], 1), dense(&[3e9], 1), &[5.0]);
    assert!(distance(&forced_end(stiff, 1.0, 2), &[3.0]) < 1e-13);
}

/// A rotation at the rate 2t, pushed along with it: x(1) is (2, 0) turned by one radian.
#[test]
fn varying_dynamics_are_accurate_to_the_fourth_order() {
    let errors = [25, 50].map(|cells| {
        let times = || (0..=2 * cells).map(|k| k as f64 / (2 * cells) as f64);
        let a: Vec<_> = times().flat_map(|t| [0.0, -2.0 * t, 2.0 * t, 0.0]).collect();
        let b: Vec<_> = times().flat_map(|t| [(t * t).cos(), (t * t).sin()]).collect();
        let end = forced_end(Player::new(dense(&a, 2), dense(&b, 1), &[1.0, 0.0]), 1.0, cells);
        distance(&end, &[2.0 * 1_f64.cos(), 2.0 * 1_f64.sin()])
    });
    assert!(
        errors[0] < 25_f64.powi(-4) && (14.0..18.0).contains(&(errors[0] / errors[1])),
        "{errors:?}"
    );
}

#[test]
fn samples_of_a_constant_matrix_give_the_same_game() {
    let (samples, mut game) = ([0.0_f32, 1.0, 0.0, 0.0].repeat(101), SMOOTH.game());
    game.evader.dynamics = Dense::row_major(&samples, 202, 2).unwrap();
    let [varying, constant] =
        [game, SMOOTH.game()].map(|game| solve(game, steps(Method::Auto, 30)));
    assert!(distance(&varying.controls.concat(), &constant.controls.concat()) < 1e-12);
}

#[test]
fn the_default_method_solves_random_games() {
    let mut random = Random(1);
    for case in 0..60 {
        let (seen, sizes) =
            (1 + random.below(3), [(); 2].map(|()| (1 + random.below(4), 1 + random.below(3))));
        let arrays =
            sizes.map(|(n, m)| [n * n, n * m, n, seen * n, seen].map(|size| random.normals(size)));
        let [pursuer, evader] = [0, 1].map(|side| {
            let ((n, m), [a, b, start, observed, goal]) = (sizes[side], &arrays[side]);
            let player =
                Player::new(dense(a, n), dense(b, m), start).with_observed(dense(observed, n));
            let player = player.with_bounds(&[-1.0, -0.2, 0.5][..m], &[1.0, 2.0, 0.7][..m]);
            player
                .with_goal(goal, [0.0, 1.1][side] + random.uniform())
                .with_effort([0.0, 0.01, 1.0][case % 3])
        });
        let game = Game::new(pursuer, evader, 1.0).with_cells(20);
        let progress = solve(game, Options::default().with_max_steps(50_000)).progress;
        assert_eq!(progress.status, Status::Converged, "case {case}");
        let other = solve(game, steps(Method::DualAverages, 300)).progress;
        assert!((other.objective - progress.objective).abs() <= other.gap + progress.gap + 1e-12);
    }
}

#[test]
fn the_next_frame_is_solved_sooner() {
    let mut moved = BANG_BANG.game();
    moved.pursuer.start = &[0.001, 0.0];
    let cold = solve(moved, Options::default()).progress;
    with_solver(BANG_BANG.game(), Options::default(), |solver| {
        solver.solve();
        assert_eq!(solver.update(&moved.with_cells(7)).unwrap_err().field, "problem");
        forbid(|| solver.update(&moved).unwrap());
        assert!(
            solver.solve() == Status::Converged && solver.progress().steps < cold.steps * 2 / 3
        );
        assert!((solver.progress().objective - cold.objective).abs() < 2e-6);
    });
}

#[test]
fn extreme_games_never_panic_or_fake_convergence() {
    const SIZES: [f64; 6] = [0.0, 1e-100, 1e-3, 1.0, 1e3, 1e100];
    let mut random = Random(2);
    for case in 0..1500 {
        let mut size = || SIZES[random.below(6)];
        let [a, b, start, limit] = [(); 4].map(|()| [size()]);
        let (lower, a) = ([-limit[0]], [a[0] * [1.0, -1.0][case % 2]]);
        let player = Player::new(dense(&a, 1), dense(&b, 1), &start).with_bounds(&lower, &limit);
        let evader = player.with_goal(&[1.0], size()).with_effort(size());
        let game =
            Game::new(player.with_effort(size()), evader, size()).with_cells(3).with_chase(size());
        let method = [Method::Auto, Method::DualAverages, Method::DualExtrapolation][case % 3];
        let options = steps(method, 50).with_tolerance(1e-6);
        if game.workspace_size(&options).is_ok() {
            let outcome = solve(game, options);
            assert!(outcome.controls.concat().iter().all(|u| u.abs() <= limit[0]), "{game:?}");
            assert!(
                outcome.progress.status != Status::Converged || outcome.progress.bound.is_finite()
            );
        }
    }
    let mut explosive = BANG_BANG.game();
    explosive.evader.dynamics = dense(&[1e3, 0.0, 0.0, 1e3], 2);
    assert_eq!(solve(explosive, Options::default()).progress.status, Status::Stalled);
}

#[test]
fn bad_games_are_refused_by_name_and_leave_the_block_alone() {
    type Fault = fn(&mut Game<'static>);
    let faults: [(Fault, _, _); 12] = [
        // The distance alone is convex in the evader's end state.
        (|it| it.evader.goal_weight = 0.0, "evader.goal_weight", None),
        (|it| it.horizon = f64::NAN, "horizon", None),
        (|it| it.cells = 0, "cells", None),
        (|it| it.cells = usize::MAX / 4, "problem", None),
        (|it| it.pursuer.start = &[0.0, f64::NAN], "pursuer.start", Some(1)),
        (|it| it.evader.inputs = dense(&[0.0, f64::INFINITY], 1), "evader.inputs", Some(1)),
        (|it| it.evader.dynamics = dense(&[0.0; 8], 2), "evader.dynamics", None),
        (|it| it.pursuer.observed = Some(dense(&[1.0, 0.0], 2)), "evader.observed", None),
        (|it| it.pursuer.lower = Some(&[2.0]), "pursuer.lower", Some(0)),
        (|it| it.pursuer.upper = None, "pursuer.effort", None),
        (|it| (it.running, it.evader.slope) = (RunningCost::Coupled, None), "evader.slope", None),
        (|it| (it.host_terminal, it.evader.slope) = (true, None), "damping", None),
    ];
    for (corrupt, field, index) in faults {
        let (mut game, mut block) = (BANG_BANG.game(), vec![0xAB; 1 << 14]);
        corrupt(&mut game);
        let error = game.init(&Options::default(), &mut block).err().unwrap();
        assert_eq!((error.field, error.index), (field, index));
        assert!(block.iter().all(|&byte| byte == 0xAB));
    }
    let refusal = BANG_BANG.game().workspace_size(&steps(Method::DualExtrapolation, 1));
    assert_eq!(refusal.unwrap_err().field, "method");
}
