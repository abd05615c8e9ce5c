//! Runs a method on a game's multipliers, and has the host or the built-in costs answer.

use super::description::RunningCost;
use super::end_state::{find_ends, price};
use super::newton;
use super::payoff::{self, ProximalTerm};
use super::state::{Candidate, Check, CheckRequest, GameSolver, Rule, Stage};
use crate::error::{Error, check_length};
use crate::kernels::vector::{axpy, blend, norm1};
use crate::methods::inexact::LARGEST;
use crate::solver::{Machine, Run};
use crate::{Method, Request, Status, Want};

/// What a [`GameSolver`] reports beside its progress. A number that does not apply is NaN.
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

impl GameSolver<'_> {
    /// The pursuer's and the evader's controls, cell after cell: the mean or the latest of the
    /// replies, whichever was certified better.
    pub fn controls(&self) -> [&[f64]; 2] {
        self.candidate(self.choice).split_at(self.end_maps[0].controls()).into()
    }

    /// The mean of the replies, which is what the methods' theorems are about.
    pub fn mean_controls(&self) -> [&[f64]; 2] {
        self.mean.split_at(self.end_maps[0].controls()).into()
    }

    /// The method's μ and λ. They tend to −∇ₓΦ and ∇ᵧΦ, but bang-bang controls settle sooner.
    pub fn multipliers(&self) -> [&[f64]; 2] {
        self.averaging.z.split_at(self.averaging.split).into()
    }

    /// Writes each player's whole state under the [`controls`](Self::controls): at the start, and
    /// then at the end of each cell.
    pub fn paths(&mut self, pursuer: &mut [f64], evader: &mut [f64]) -> Result<(), Error> {
        let game = self.game.with_arrays();
        let (players, times) = (game.players(), game.cells + 1);
        check_length("pursuer", pursuer.len(), times.saturating_mul(players[0].start.len()))?;
        check_length("evader", evader.len(), times.saturating_mul(players[1].start.len()))?;
        let chosen = if self.choice == Candidate::Mean { &*self.mean } else { &*self.latest };
        let (u, v) = chosen.split_at(self.end_maps[0].controls());
        self.end_maps[0].simulate(&mut self.transition, players[0], u, pursuer);
        self.end_maps[1].simulate(&mut self.transition, players[1], v, evader);
        Ok(())
    }

    /// The numbers that are particular to this problem.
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

    /// Answers requests until one is the host's, or the step or the check is over.
    fn proceed(&mut self) -> Status {
        let game = self.game.with_arrays();
        loop {
            if let Stage::Controls = self.stage {
                price(&self.end_maps, self.averaging.z, self.averaging.split, self.point);
                if !norm1(self.cpu, self.point).is_finite() {
                    return Status::Stalled;
                }
            }
            let cpu = self.cpu;
            let (request, proximal_term) = self.current_request();
            let is_for_host = match request.want {
                Want::Controls | Want::RunningCost => game.running != RunningCost::Quadratic,
                _ => game.host_terminal,
            };
            if is_for_host {
                return Status::Request;
            }
            let value = payoff::answer(cpu, &game, proximal_term, request);
            if let Some(status) = self.take_value(value) {
                return status;
            }
        }
    }

    /// The request of this stage, and what the built-in costs need to answer it.
    fn current_request(&mut self) -> (Request<'_>, ProximalTerm<'_>) {
        let request = match self.stage {
            Stage::EndStates => {
                Request { primal: self.ends, ..Request::new(Want::EndStates, self.averaging.z) }
            }
            Stage::Check(Check { request: CheckRequest::Terminal, .. }) => {
                Request { gradient: self.gradient, ..Request::new(Want::Gradient, self.ends) }
            }
            Stage::Controls | Stage::Check(Check { request: CheckRequest::Response, .. }) => {
                Request { primal: self.reply, ..Request::new(Want::Controls, self.point) }
            }
            Stage::Check(_) => Request::new(Want::RunningCost, self.point),
        };
        let weights = if let Stage::Controls = self.stage { &*self.proximal } else { &[] };
        (request, ProximalTerm { center: self.latest, weights })
    }

    /// Takes a reply. Returns a status unless another request follows.
    fn take_value(&mut self, value: f64) -> Option<Status> {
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
        find_ends(&self.end_maps, self.reply, self.averaging.split, self.averaging.reply);
        axpy(self.cpu, -1.0, self.ends, self.averaging.reply);
        let is_safe =
            norm1(self.cpu, self.averaging.reply) + norm1(self.cpu, self.reply) <= LARGEST;
        if !is_safe {
            return Some(Status::Stalled);
        }
        let is_over = if self.is_newton { self.tell_newton() } else { self.tell_rule() };
        if !is_over {
            return None;
        }
        let progress = &mut self.run.progress;
        (progress.steps, progress.certified) = (progress.steps + 1, false);
        (self.choice, self.has_stopping_check) = (self.best, false);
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
            Rule::Averages(rule) => rule.tell(&mut self.averaging),
            Rule::Extrapolation(rule) => {
                if !rule.tell(&mut self.averaging) {
                    return false;
                }
            }
        }
        self.latest.copy_from_slice(self.reply);
        match self.averaging.count {
            1 => self.mean.copy_from_slice(self.reply),
            count => blend(self.cpu, 1.0 / count as f64, self.reply, self.mean),
        }
        let knows_costs =
            self.method == Method::ProximalExtrapolation && !self.game.model.host_terminal;
        if self.asked == Method::Auto && knows_costs && self.averaging.count == newton::FIRST_STEP {
            self.open_newton();
        }
        true
    }
}

impl Machine for GameSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        match self.is_in_range {
            false => Status::Stalled,
            true if self.has_stopping_check && self.run.is_converged() => Status::Converged,
            true => self.proceed(),
        }
    }

    /// Before the first step there are no controls to certify.
    fn measure(&mut self) -> bool {
        self.averaging.count == 0 || {
            self.open_check(self.run.progress.status, false);
            self.proceed() != Status::Request
        }
    }

    fn limits_changed(&mut self) {
        self.set_threshold();
        if let Stage::Check(check) = &mut self.stage {
            check.resume = Status::Running;
        }
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        Some(self.current_request().0)
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.current_request().0.check_reply(value)?;
        Ok(self.take_value(value).unwrap_or_else(|| self.proceed()))
    }
}
