//! The state of a game's solver.

use super::end_state::EndStateMap;
use super::retained::Retained;
use super::transition::Transition;
use crate::kernels::backend::Cpu;
use crate::methods::saddle::DualAveraging;
use crate::methods::saddle::averages::Averages;
use crate::methods::saddle::extrapolation::Extrapolation;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Method, Status};

#[derive(Clone, Copy)]
pub(super) enum Rule {
    Averages(Averages),
    Extrapolation(Extrapolation),
}

/// The request that is open, or that comes next.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// The two halves of the method's oracle.
    Controls,
    EndStates,
    Check(Check),
}

/// A running solve of a [`Game`](super::Game). A step is one iteration of the method, and at times
/// a check. Where the host answers, it is a chain of requests.
pub struct GameSolver<'a> {
    pub(super) run: Run,
    pub(super) cpu: Cpu,
    pub(super) game: Retained<'a>,
    /// Each player's [`shape`](super::Player::shape), which an update must keep.
    pub(super) shapes: [[usize; 3]; 2],
    /// The method that was asked for, and the one that runs.
    pub(super) asked: Method,
    pub(super) method: Method,
    pub(super) rule: Rule,
    pub(super) averaging: DualAveraging<'a>,
    pub(super) transition: Transition<'a>,
    pub(super) end_maps: [EndStateMap<'a>; 2],
    /// Whether the players' motion is within the range of the arithmetic.
    pub(super) is_in_range: bool,
    /// The proximal term's weight for each input. Its centre is the latest reply.
    pub(super) proximal: &'a mut [f64],
    pub(super) newton: Newton<'a>,
    /// Whether Newton's method has taken over from the rule. The mean then stays as it is.
    pub(super) is_newton: bool,
    pub(super) stage: Stage,
    /// Vectors of both players' controls: a request's point, its reply, and the two candidates.
    pub(super) point: &'a mut [f64],
    pub(super) reply: &'a mut [f64],
    pub(super) mean: &'a mut [f64],
    pub(super) latest: &'a mut [f64],
    /// Vectors of both end states, and the gradient of Φ at them.
    pub(super) ends: &'a mut [f64],
    pub(super) gradient: &'a mut [f64],
    /// The better candidate at the last check that could end the solve, and the one handed back.
    pub(super) best: Candidate,
    pub(super) choice: Candidate,
    pub(super) gaps: [f64; 2],
    /// The size of the first payoff.
    pub(super) first_payoff: Option<f64>,
    pub(super) next_check: u64,
    /// Whether the progress comes from a check that may end the solve.
    pub(super) has_stopping_check: bool,
}

impl GameSolver<'_> {
    pub(super) fn candidate(&self, candidate: Candidate) -> &[f64] {
        if candidate == Candidate::Mean { self.mean } else { self.latest }
    }

    /// A proximal term changes the operator from step to step, which voids this certificate.
    pub(super) fn running_gap(&self) -> f64 {
        if !self.is_newton && self.proximal.iter().all(|&weight| weight == 0.0) {
            self.averaging.certificate(self.game.model.slopes())
        } else {
            f64::NAN
        }
    }
}

/// The two sets of controls that a check compares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Candidate {
    Mean,
    Latest,
}

/// What is asked about a candidate (û, v̂), in this order. Its response is (u, v).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CheckRequest {
    /// Φ and its gradient.
    Terminal,
    /// F(û, v̂).
    Running,
    Response,
    /// F(û, v).
    EvaderDeviates,
    /// F(u, v̂).
    PursuerDeviates,
}

#[derive(Clone, Copy)]
pub(super) struct Check {
    pub(super) request: CheckRequest,
    pub(super) candidate: Candidate,
    /// The sums so far.
    pub(super) payoff: f64,
    pub(super) gap: f64,
    /// The payoff of the mean, once that is done.
    pub(super) mean_payoff: f64,
    /// The status to go on with.
    pub(super) resume: Status,
    /// Whether passing ends the solve. A check that the host asked for changes no iterate.
    pub(super) may_stop: bool,
}

/// The state of the semismooth Newton method.
pub(super) struct Newton<'a> {
    /// The Jacobian of g is [P κ; −κ Q]. These hold P and Q, and then factors.
    pub(super) blocks: [&'a mut [f64]; 2],
    pub(super) column: &'a mut [f64],
    /// The last zero of g.
    pub(super) last_zero: &'a mut [f64],
    /// The proximal term's curvature, relative to that of Φ.
    pub(super) relative_weight: f64,
    pub(super) iterations: u32,
    /// A hash of the active set: which controls were at which bounds in the last iteration.
    pub(super) active_set: u64,
}

impl<'a> Newton<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, observed_size: usize) -> Self {
        Self {
            blocks: [(); 2].map(|()| arena.take_table(observed_size, observed_size)),
            column: arena.take(observed_size),
            last_zero: arena.take_table(2, observed_size),
            relative_weight: 0.0,
            iterations: 0,
            active_set: 0,
        }
    }
}
