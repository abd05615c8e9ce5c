//! The carts again, with a host that answers for their costs.

use crate::carts::{
    BANG_BANG, CLIPPED, Carts, GOAL, Outcome, both, end, inner, solve, steps, terminal, with_solver,
};
use crate::common::allocations::forbid;
use crate::common::{bits, distance};
use dualstep::Method::{Auto, DualAverages, DualExtrapolation};
use dualstep::{ErrorKind, Game, GameSolver, Options, Request, RunningCost, Solver, Status, Want};

/// The running cost has the further term `coupling` × ∫uv.
#[derive(Clone, Copy)]
struct Host {
    carts: Carts,
    coupling: f64,
}

impl Host {
    fn game(self) -> Game<'static> {
        let kind = if self.coupling == 0.0 { RunningCost::Separable } else { RunningCost::Coupled };
        let mut game = self.carts.game().with_running(kind).with_host_terminal(true);
        (game.pursuer.modulus, game.evader.modulus) = (Some(1.0), Some(1.0));
        game
    }

    /// One cell's saddle point, by best responses in turn.
    fn respond(self, p: f64, q: f64) -> (f64, f64) {
        let best = |pull: f64, side: usize| {
            let limit = self.carts.limits()[side];
            if pull == 0.0 { 0.0 } else { (pull / self.carts.effort).clamp(-limit, limit) }
        };
        (0..if self.coupling == 0.0 { 1 } else { 30 }).fold((0.0, 0.0), |(_, v), _| {
            let u = best(p - self.coupling * v, 0);
            (u, best(q + self.coupling * u, 1))
        })
    }

    fn evaluate(self, request: Request<'_>) -> f64 {
        let (first, second) = request.point.split_at(request.point.len() / 2);
        for (k, (&a, &b)) in first.iter().zip(second).enumerate() {
            let other = first.len() + k;
            match request.want {
                Want::Controls => (request.primal[k], request.primal[other]) = self.respond(a, b),
                Want::EndStates => {
                    let y = GOAL[k] + (a - b) / 2.0;
                    (request.primal[k], request.primal[other]) = (y - a, y);
                }
                Want::Gradient => {
                    (request.gradient[k], request.gradient[other]) =
                        (a - b, b - a - 2.0 * (b - GOAL[k]))
                }
                _ => {}
            }
        }
        match request.want {
            Want::Gradient => terminal(first, second),
            Want::RunningCost => {
                0.5 * self.carts.effort * (inner(first, first) - inner(second, second))
                    + self.coupling * inner(first, second)
            }
            _ => 0.0,
        }
    }

    fn drive<'a>(self, solver: &mut GameSolver<'a>, verb: fn(&mut GameSolver<'a>) -> Status) {
        while verb(solver) == Status::Request {
            let value = self.evaluate(solver.request().unwrap());
            solver.reply(value).unwrap();
        }
    }

    fn solve(self, game: Game<'_>, options: Options) -> Outcome {
        with_solver(game, options, |solver| {
            forbid(|| self.drive(solver, Solver::solve));
            forbid(|| self.drive(solver, Solver::certify));
            Outcome::of(solver)
        })
    }
}

#[test]
fn a_host_for_either_cost_or_both_reproduces_the_built_in_game() {
    for (carts, method) in [(BANG_BANG, DualAverages), (CLIPPED, DualExtrapolation)] {
        let (host, own) = (Host { carts, coupling: 0.0 }, solve(carts.game(), steps(method, 40)));
        let terminal_only = host.game().with_running(RunningCost::Quadratic);
        for game in [host.game(), terminal_only, carts.game().with_running(RunningCost::Separable)]
        {
            let outcome = host.solve(game, steps(method, 40));
            assert!(distance(&outcome.controls.concat(), &own.controls.concat()) < 1e-12);
            assert!((outcome.progress.gap - own.progress.gap).abs() < 1e-13);
        }
        assert_eq!(host.solve(host.game(), steps(Auto, 1)).summary.method, method);
    }
}

/// The host sees every z and g, so it can keep the sums that the theorems speak of.
#[test]
fn the_sums_of_the_replies_keep_each_methods_guarantee() {
    for (carts, method, replies) in [(BANG_BANG, DualAverages, 1), (CLIPPED, DualExtrapolation, 2)]
    {
        let host = Host { carts, coupling: 0.0 };
        let mut game = host.game().with_damping(2.0);
        game.balance = 0.25;
        with_solver(game, steps(method, 300), |solver| {
            let (mut reached, mut s, mut c) = (Vec::new(), [0.0; 4], 0.0);
            let (mut largest, mut b) = (0.0_f64, 0.0);
            while solver.solve() == Status::Request {
                let value = host.evaluate(solver.request().unwrap());
                let counts = (solver.progress().evaluations + 1) % replies == 0;
                let request = solver.request().unwrap();
                if request.want == Want::Controls {
                    reached =
                        [end(0.0, &request.primal[..50]), end(1.0, &request.primal[50..])].concat();
                }
                let is_step = request.want == Want::EndStates && counts;
                if is_step {
                    let g = [0, 1, 2, 3].map(|k| reached[k] - request.primal[k]);
                    (0..4).for_each(|k| (s[k], c) = (s[k] + g[k], c + g[k] * request.point[k]));
                    largest = largest
                        .max(g[0].hypot(g[1]).powi(2) / 0.75 + g[2].hypot(g[3]).powi(2) / 0.25);
                    b = if b == 0.0 { 1.0 } else { b + 1.0 / b };
                }
                solver.reply(value).unwrap();
                if is_step {
                    let (n, summary) = (solver.progress().steps as f64, solver.summary());
                    let (mu, lambda) = (s[0].hypot(s[1]), s[2].hypot(s[3]));
                    assert!(
                        (summary.running_gap - (c + 3.0 * mu + 4.0 * lambda) / n).abs() < 1e-12
                    );
                    let prox = (0.25 * 16.0 + 0.75 * 9.0) / 2.0;
                    assert!(match method {
                        DualAverages => summary.running_gap <= b / n * (2.0 * prox + largest / 4.0),
                        _ => c <= -(mu * mu + lambda * lambda) / (2.0 * summary.lipschitz[0]),
                    });
                }
            }
            assert_eq!(solver.progress().steps, 300);
        });
    }
}

#[test]
fn a_coupled_cost_converges_on_the_running_certificate() {
    let host = Host { carts: CLIPPED, coupling: 0.4 };
    let outcome = host.solve(host.game(), steps(Auto, 10_000).with_tolerance(1e-2));
    let (progress, summary) = (outcome.progress, outcome.summary);
    assert_eq!((progress.status, progress.gap), (Status::Converged, summary.running_gap));
    assert!(summary.mean_gap.is_nan() && outcome.controls == outcome.mean);
    // Each player's best response, by projected gradient steps with differences for slopes.
    let payoff = |[u, v]: [&[f64]; 2]| CLIPPED.payoff(u, v) + 0.4 * inner(u, v);
    let deviated = |side: usize| {
        let (mut controls, limit) = (outcome.controls.clone(), CLIPPED.limits()[side]);
        for cell in (0..20).flat_map(|_| 0..50) {
            let old = controls[side][cell];
            let [up, down] = [1e-4, -1e-4].map(|by| {
                controls[side][cell] = old + by;
                payoff(both(&controls))
            });
            controls[side][cell] =
                (old + [-45.0, 45.0][side] * (up - down) / 2e-4).clamp(-limit, limit);
        }
        payoff(both(&controls))
    };
    assert!((0.0..=progress.gap).contains(&(deviated(1) - deviated(0))));
    assert!((progress.objective - payoff(both(&outcome.controls))).abs() < 1e-14);
}

/// The certificate asks for the gradient of Φ, so it does not trust the host's saddle points.
#[test]
fn wrong_end_states_do_not_fake_convergence() {
    let host = Host { carts: CLIPPED, coupling: 0.0 };
    with_solver(host.game(), steps(Auto, 500).with_tolerance(1e-6), |solver| {
        while solver.solve() == Status::Request {
            let value = host.evaluate(solver.request().unwrap());
            let request = solver.request().unwrap();
            if request.want == Want::EndStates {
                request.primal[0] += 0.1;
            }
            solver.reply(value).unwrap();
        }
        assert_eq!(solver.progress().status, Status::StepLimit);
    });
}

#[test]
fn pieces_with_checks_and_bad_replies_between_give_the_same_bits() {
    let host = Host { carts: CLIPPED, coupling: 0.0 };
    for game in [host.game(), BANG_BANG.game()] {
        let options = steps(Auto, 1000).with_tolerance(1e-9);
        let whole = host.solve(game, options);
        with_solver(game, options, |solver| {
            for limit in 1..=whole.progress.steps {
                solver.set_limits(1e-9, limit).unwrap();
                if solver.step() == Status::Request {
                    solver.request().unwrap().primal.fill(f64::NAN);
                    assert_eq!(solver.reply(0.0).unwrap_err().kind, ErrorKind::Reply);
                }
                host.drive(solver, Solver::solve);
                host.drive(solver, Solver::certify);
            }
            assert_eq!(solver.progress(), whole.progress);
            assert_eq!(bits(&solver.controls().concat()), bits(&whole.controls.concat()));
        });
    }
}
