//! Runs a method on a game's multipliers, and has the host or the built-in costs answer.

use super::check::{Candidate, Check, Question};
use super::description::RunningCost;
use super::flow::Flow;
use super::newton::{self, Newton};
use super::payoff::{self, Anchor};
use super::retained::Retained;
use super::side::Side;
use crate::error::{Error, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, blend, norm1};
use crate::methods::inexact::LARGEST;
use crate::methods::saddle::Ledger;
use crate::methods::saddle::averages::Averages;
use crate::methods::saddle::extrapolation::Extrapolation;
use crate::solver::{Machine, Run};
use crate::{Method, Request, Status, Want};

/// What a [`GameSolver`] reports beside its progress. A figure that does not apply is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GameSummary {
    /// The method that runs.
    pub method: Method,
    /// The running certificate: a bound on the gap of the mean controls, which needs both slopes.
    pub running_gap: f64,
    /// The linearised certificate of the mean controls, as of the last check.
    pub mean_gap: f64,
    /// That of the latest controls.
    pub latest_gap: f64,
    /// The constants of an extrapolation method for the pursuer's and the evader's multipliers.
    pub lipschitz: [f64; 2],
}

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

/// A running solve of a [`Game`]. A step is one iteration of the method, and at times a check.
/// Where the host answers, it is a chain of requests.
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
    pub(super) ledger: Ledger<'a>,
    pub(super) flow: Flow<'a>,
    pub(super) sides: [Side<'a>; 2],
    /// Whether the players' motion is within the range of the arithmetic.
    pub(super) is_sound: bool,
    /// The weight of each input, which holds a reply near the latest one.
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
    /// The candidate that won the last check of the solver's own, and the one handed back.
    pub(super) leader: Candidate,
    pub(super) choice: Candidate,
    pub(super) gaps: [f64; 2],
    /// The size of the first payoff.
    pub(super) first_payoff: Option<f64>,
    pub(super) next_check: u64,
    /// Whether the figures come from a check that decides.
    pub(super) decided: bool,
}

impl GameSolver<'_> {
    /// The pursuer's and the evader's controls, cell after cell: the mean or the latest of the
    /// replies, whichever was certified better.
    pub fn controls(&self) -> [&[f64]; 2] {
        self.candidate(self.choice).split_at(self.sides[0].controls()).into()
    }

    /// The mean of the replies, which is what the methods' theorems are about.
    pub fn mean_controls(&self) -> [&[f64]; 2] {
        self.mean.split_at(self.sides[0].controls()).into()
    }

    /// The method's μ and λ. They tend to −∇ₓΦ and ∇ᵧΦ, but bang-bang controls settle sooner.
    pub fn multipliers(&self) -> [&[f64]; 2] {
        self.ledger.z.split_at(self.ledger.split).into()
    }

    /// Writes each player's whole state under the [`controls`](Self::controls): at the start, and
    /// then at the end of each cell.
    pub fn paths(&mut self, pursuer: &mut [f64], evader: &mut [f64]) -> Result<(), Error> {
        let game = self.game.with_arrays();
        let (players, times) = (game.players(), game.cells + 1);
        check_length("pursuer", pursuer.len(), times.saturating_mul(players[0].start.len()))?;
        check_length("evader", evader.len(), times.saturating_mul(players[1].start.len()))?;
        let chosen = if self.choice == Candidate::Mean { &*self.mean } else { &*self.latest };
        let (u, v) = chosen.split_at(self.sides[0].controls());
        self.sides[0].trace(&mut self.flow, players[0], u, pursuer);
        self.sides[1].trace(&mut self.flow, players[1], v, evader);
        Ok(())
    }

    /// The figures that are particular to this problem.
    pub fn summary(&self) -> GameSummary {
        GameSummary {
            method: self.method,
            running_gap: self.running_gap(),
            mean_gap: self.gaps[Candidate::Mean as usize],
            latest_gap: self.gaps[Candidate::Latest as usize],
            lipschitz: match self.rule {
                Rule::Extrapolation(rule) => rule.lipschitz,
                Rule::Averages(_) => [f64::NAN; 2],
            },
        }
    }

    pub(super) fn candidate(&self, candidate: Candidate) -> &[f64] {
        if candidate == Candidate::Mean { self.mean } else { self.latest }
    }

    /// A proximal term changes the operator from step to step, which voids this certificate.
    pub(super) fn running_gap(&self) -> f64 {
        if !self.is_newton && self.proximal.iter().all(|&weight| weight == 0.0) {
            self.ledger.certificate(self.game.model.slopes())
        } else {
            f64::NAN
        }
    }

    /// Answers requests until one is the host's, or the step or the check is over.
    fn proceed(&mut self) -> Status {
        let game = self.game.with_arrays();
        loop {
            if let Stage::Controls = self.stage {
                price(&self.sides, self.ledger.z, self.ledger.split, self.point);
                if !norm1(self.cpu, self.point).is_finite() {
                    return Status::Stalled;
                }
            }
            let cpu = self.cpu;
            let (request, anchor) = self.pose();
            let is_hosts = match request.want {
                Want::Controls | Want::RunningCost => game.running != RunningCost::Quadratic,
                _ => game.host_terminal,
            };
            if is_hosts {
                return Status::Request;
            }
            let value = payoff::answer(cpu, &game, anchor, request);
            if let Some(status) = self.absorb(value) {
                return status;
            }
        }
    }

    /// The request of this stage, and what the built-in costs need to answer it.
    fn pose(&mut self) -> (Request<'_>, Anchor<'_>) {
        let request = match self.stage {
            Stage::EndStates => {
                Request { primal: self.ends, ..Request::new(Want::EndStates, self.ledger.z) }
            }
            Stage::Check(Check { question: Question::Terminal, .. }) => {
                Request { gradient: self.gradient, ..Request::new(Want::Gradient, self.ends) }
            }
            Stage::Controls | Stage::Check(Check { question: Question::Response, .. }) => {
                Request { primal: self.reply, ..Request::new(Want::Controls, self.point) }
            }
            Stage::Check(_) => Request::new(Want::RunningCost, self.point),
        };
        let weights = if let Stage::Controls = self.stage { &*self.proximal } else { &[] };
        (request, Anchor { center: self.latest, weights })
    }

    /// Takes a reply. Returns a status unless another request follows.
    fn absorb(&mut self, value: f64) -> Option<Status> {
        match self.stage {
            Stage::Controls => {
                self.stage = Stage::EndStates;
                None
            }
            Stage::EndStates => {
                self.stage = Stage::Controls;
                self.take_oracle()
            }
            Stage::Check(check) => self.continue_check(check, value),
        }
    }

    /// g = the end states that the controls lead to, less those that the terminal cost asks for.
    fn take_oracle(&mut self) -> Option<Status> {
        self.run.progress.evaluations += 1;
        find_ends(&self.sides, self.reply, self.ledger.split, self.ledger.reply);
        axpy(self.cpu, -1.0, self.ends, self.ledger.reply);
        let is_safe = norm1(self.cpu, self.ledger.reply) + norm1(self.cpu, self.reply) <= LARGEST;
        if !is_safe {
            return Some(Status::Stalled);
        }
        let is_over = if self.is_newton { self.tell_newton() } else { self.tell_rule() };
        if !is_over {
            return None;
        }
        let progress = &mut self.run.progress;
        (progress.steps, progress.certified) = (progress.steps + 1, false);
        (self.choice, self.decided) = (self.leader, false);
        if progress.steps < self.next_check {
            return Some(Status::Running);
        }
        // A check costs about two steps, so they grow rarer.
        self.next_check = progress.steps + 1 + progress.steps / 16;
        self.open_check(Status::Running, true);
        None
    }

    /// Returns whether the step is over.
    fn tell_rule(&mut self) -> bool {
        match &mut self.rule {
            Rule::Averages(rule) => rule.tell(&mut self.ledger),
            Rule::Extrapolation(rule) => {
                if !rule.tell(&mut self.ledger) {
                    return false;
                }
            }
        }
        self.latest.copy_from_slice(self.reply);
        match self.ledger.count {
            1 => self.mean.copy_from_slice(self.reply),
            count => blend(self.cpu, 1.0 / count as f64, self.reply, self.mean),
        }
        let knows_costs =
            self.method == Method::ProximalExtrapolation && !self.game.model.host_terminal;
        if self.asked == Method::Auto && knows_costs && self.ledger.count == newton::FIRST_STEP {
            self.open_newton();
        }
        true
    }
}

/// Both players' end states. The pursuer's has length `split`.
pub(super) fn find_ends(sides: &[Side<'_>; 2], controls: &[f64], split: usize, ends: &mut [f64]) {
    let ((u, v), (x, y)) = (controls.split_at(sides[0].controls()), ends.split_at_mut(split));
    sides[0].end(u, x);
    sides[1].end(v, y);
}

/// The prices of both players' controls. The pursuer has `split` multipliers.
pub(super) fn price(sides: &[Side<'_>; 2], multipliers: &[f64], split: usize, prices: &mut [f64]) {
    let ((mu, lambda), (p, q)) =
        (multipliers.split_at(split), prices.split_at_mut(sides[0].controls()));
    sides[0].price(mu, p);
    sides[1].price(lambda, q);
}

impl Machine for GameSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        match self.is_sound {
            false => Status::Stalled,
            true if self.decided && self.run.is_converged() => Status::Converged,
            true => self.proceed(),
        }
    }

    /// Before the first step there are no controls to certify.
    fn measure(&mut self) -> bool {
        self.ledger.count == 0 || {
            self.open_check(self.run.progress.status, false);
            self.proceed() != Status::Request
        }
    }

    fn limits_changed(&mut self) {
        self.set_threshold();
        if let Stage::Check(check) = &mut self.stage {
            check.then = Status::Running;
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        Some(self.pose().0)
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.pose().0.check_reply(value)?;
        Ok(self.absorb(value).unwrap_or_else(|| self.proceed()))
    }
}
