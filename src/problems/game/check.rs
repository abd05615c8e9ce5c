//! Certifies the mean and the latest controls, and keeps the better.
//!
//! Φ is convex-concave, so replacing it by its tangent at the end states can only raise what each
//! player gains by deviating. Against that tangent, the best deviations are one reply of the oracle.

use super::description::RunningCost;
use super::solver::{GameSolver, Stage, find_ends, price};
use crate::{Progress, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Candidate {
    Mean,
    Latest,
}

/// What is asked about a candidate (û, v̂), in this order. Its response is (u, v).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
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
    pub(super) question: Question,
    candidate: Candidate,
    /// The sums so far.
    payoff: f64,
    gap: f64,
    /// The payoff of the mean, once that is done.
    mean_payoff: f64,
    /// The status to go on with.
    pub(super) then: Status,
    /// Whether passing ends the solve. A check that the host asked for leaves its course alone.
    decides: bool,
}

impl GameSolver<'_> {
    pub(super) fn open_check(&mut self, then: Status, decides: bool) {
        let (candidate, question) = (Candidate::Mean, Question::Terminal);
        self.ask(Check {
            question,
            candidate,
            payoff: 0.0,
            gap: 0.0,
            mean_payoff: 0.0,
            then,
            decides,
        });
    }

    /// Takes the reply to a question. Returns a status unless another follows.
    pub(super) fn continue_check(&mut self, mut check: Check, value: f64) -> Option<Status> {
        match check.question {
            Question::Terminal => (check.question, check.payoff) = (Question::Running, value),
            Question::Running if self.game.model.running == RunningCost::Coupled => {
                return Some(self.close_check(check, check.payoff + value, self.running_gap()));
            }
            Question::Running => {
                (check.question, check.payoff) = (Question::Response, check.payoff + value)
            }
            Question::Response => {
                let changes = self
                    .reply
                    .iter()
                    .zip(self.candidate(check.candidate))
                    .map(|(to, from)| to - from);
                let earned: f64 =
                    changes.zip(&*self.point).map(|(change, price)| change * price).sum();
                (check.question, check.gap) =
                    (Question::EvaderDeviates, earned * self.game.model.width());
            }
            Question::EvaderDeviates => {
                (check.question, check.gap) = (Question::PursuerDeviates, check.gap + value)
            }
            Question::PursuerDeviates if check.candidate == Candidate::Mean => {
                (self.gaps[0], check.mean_payoff) = (check.gap - value, check.payoff);
                (check.question, check.candidate) = (Question::Terminal, Candidate::Latest);
            }
            Question::PursuerDeviates => {
                self.gaps[1] = check.gap - value;
                if self.gaps[0] < self.gaps[1] || self.gaps[1].is_nan() {
                    (check.candidate, check.payoff) = (Candidate::Mean, check.mean_payoff);
                }
                return Some(self.close_check(
                    check,
                    check.payoff,
                    self.gaps[check.candidate as usize],
                ));
            }
        }
        self.ask(check);
        None
    }

    /// Writes the point of a question.
    fn ask(&mut self, check: Check) {
        let controls = if check.candidate == Candidate::Mean { &*self.mean } else { &*self.latest };
        let (split, middle) = (self.ledger.split, self.sides[0].controls());
        let mut pair = |pursuers: &[f64], evaders: &[f64]| {
            self.point[..middle].copy_from_slice(&pursuers[..middle]);
            self.point[middle..].copy_from_slice(&evaders[middle..]);
        };
        match check.question {
            Question::Terminal => find_ends(&self.sides, controls, split, self.ends),
            Question::Running => pair(controls, controls),
            Question::EvaderDeviates => pair(controls, self.reply),
            Question::PursuerDeviates => pair(self.reply, controls),
            Question::Response => {
                self.gradient[..split].iter_mut().for_each(|slope| *slope = -*slope);
                price(&self.sides, self.gradient, split, self.point);
            }
        }
        self.stage = Stage::Check(check);
    }

    fn close_check(&mut self, check: Check, payoff: f64, gap: f64) -> Status {
        (self.stage, self.choice, self.decided) = (Stage::Controls, check.candidate, check.decides);
        self.first_payoff.get_or_insert(if payoff.is_finite() { payoff.abs() } else { 0.0 });
        self.run.progress = Progress {
            certified: true,
            objective: payoff,
            bound: payoff - gap,
            gap,
            residual: 0.0,
            ..self.run.progress
        };
        self.set_threshold();
        if check.decides {
            self.leader = check.candidate;
        }
        if check.decides && self.run.is_converged() { Status::Converged } else { check.then }
    }

    pub(super) fn set_threshold(&mut self) {
        let own = self.run.progress.objective.abs().max(self.first_payoff.unwrap_or(f64::NAN));
        self.run.progress.gap_threshold =
            self.run.tolerance * self.game.model.payoff_scale.unwrap_or(own);
    }
}
