//! The built-in costs: a host that answers a game's requests from within.

use super::description::Game;
use super::player::Player;
use crate::kernels::backend::Cpu;
use crate::kernels::vector::dot;
use crate::{Request, Want};

/// A proximal term: each input also costs its weight times half its squared distance from `center`.
#[derive(Clone, Copy)]
pub(super) struct ProximalTerm<'a> {
    pub(super) center: &'a [f64],
    /// The pursuer's and then the evader's, or none.
    pub(super) weights: &'a [f64],
}

/// Fills the request's buffers and returns its value.
pub(super) fn answer(
    cpu: Cpu,
    game: &Game<'_>,
    proximal_term: ProximalTerm<'_>,
    request: Request<'_>,
) -> f64 {
    let split = game.cells * game.pursuer.inputs.columns();
    match request.want {
        Want::Controls => {
            for (side, part) in [0..split, split..request.point.len()].into_iter().enumerate() {
                let (prices, center) =
                    (&request.point[part.clone()], &proximal_term.center[part.clone()]);
                respond(
                    game.players()[side],
                    prices,
                    center,
                    proximal_term
                        .weights
                        .get(side * game.pursuer.inputs.columns()..)
                        .unwrap_or_default(),
                    &mut request.primal[part],
                );
            }
            0.0
        }
        Want::RunningCost => {
            let (u, v) = request.point.split_at(split);
            0.5 * game.width()
                * (game.pursuer.effort * dot(cpu, u, u) - game.evader.effort * dot(cpu, v, v))
        }
        Want::EndStates => {
            saddle(game, request.point, request.primal);
            0.0
        }
        _ => terminal(game, request.point, request.gradient),
    }
}

/// The controls that earn the most at these prices.
fn respond(
    player: &Player<'_>,
    prices: &[f64],
    center: &[f64],
    weights: &[f64],
    controls: &mut [f64],
) {
    let count = player.inputs.columns();
    for control in 0..count {
        let weight = weights.get(control).copied().unwrap_or_default();
        let ((low, high), curvature) = (player.range(control), player.effort + weight);
        for at in (control..controls.len()).step_by(count) {
            // Without any curvature the quotient is infinite, and picks a bound.
            let pull = prices[at] + weight * center[at];
            controls[at] = if pull == 0.0 { 0.0 } else { pull / curvature }.max(low).min(high);
        }
    }
}

/// The weights of Φ, and one coordinate of both goals.
fn terms(game: &Game<'_>, at: usize) -> [f64; 5] {
    let [b, a] = game.players().map(|player| player.goal.map_or(0.0, |goal| goal[at]));
    [game.chase, game.pursuer.goal_weight, game.evader.goal_weight, b, a]
}

/// The saddle point of Φ + ⟨μ, x⟩ − ⟨λ, y⟩: two linear equations in each coordinate.
fn saddle(game: &Game<'_>, multipliers: &[f64], ends: &mut [f64]) {
    let size = ends.len() / 2;
    for at in 0..size {
        let [c, s, e, b, a] = terms(game, at);
        let (first, second) = (s * b - multipliers[at], e * a - multipliers[size + at]);
        let determinant = (c + s) * (e - c) + c * c;
        ends[at] = ((e - c) * first + c * second) / determinant;
        ends[size + at] = ((c + s) * second - c * first) / determinant;
    }
}

/// Φ and its gradient.
fn terminal(game: &Game<'_>, ends: &[f64], gradient: &mut [f64]) -> f64 {
    let (size, mut value) = (ends.len() / 2, 0.0);
    for at in 0..size {
        let ([c, s, e, b, a], x, y) = (terms(game, at), ends[at], ends[size + at]);
        gradient[at] = c * (x - y) + s * (x - b);
        gradient[size + at] = c * (y - x) - e * (y - a);
        value += 0.5 * (c * (x - y) * (x - y) + s * (x - b) * (x - b) - e * (y - a) * (y - a));
    }
    value
}
