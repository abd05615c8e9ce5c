//! Certifies the mean and the latest controls, and keeps the better.
//!
//! Φ is convex-concave, so replacing it by its tangent at the end states can only raise what each
//! player gains by deviating. Against that tangent, the best deviations are one reply of the
//! oracle.

use super::description::RunningCost;
use super::end_state::{find_ends, price};
use super::state::{Candidate, Check, CheckRequest, GameSolver, Stage};
use crate::{Progress, Status};

impl GameSolver<'_> {
    pub(super) fn open_check(&mut self, resume: Status, may_stop: bool) {
        let (candidate, request) = (Candidate::Mean, CheckRequest::Terminal);
        self.ask(Check {
            request,
            candidate,
            payoff: 0.0,
            gap: 0.0,
            mean_payoff: 0.0,
            resume,
            may_stop,
        });
    }

    /// Takes the reply to a question. Returns a status unless another follows.
    pub(super) fn continue_check(&mut self, mut check: Check, value: f64) -> Option<Status> {
        match check.request {
            CheckRequest::Terminal => {
                (check.request, check.payoff) = (CheckRequest::Running, value)
            }
            CheckRequest::Running if self.game.model.running == RunningCost::Coupled => {
                return Some(self.close_check(check, check.payoff + value, self.running_gap()));
            }
            CheckRequest::Running => {
                (check.request, check.payoff) = (CheckRequest::Response, check.payoff + value)
            }
            CheckRequest::Response => {
                let changes = self
                    .reply
                    .iter()
                    .zip(self.candidate(check.candidate))
                    .map(|(to, from)| to - from);
                let earned: f64 =
                    changes.zip(&*self.point).map(|(change, price)| change * price).sum();
                (check.request, check.gap) =
                    (CheckRequest::EvaderDeviates, earned * self.game.model.width());
            }
            CheckRequest::EvaderDeviates => {
                (check.request, check.gap) = (CheckRequest::PursuerDeviates, check.gap + value)
            }
            CheckRequest::PursuerDeviates if check.candidate == Candidate::Mean => {
                (self.gaps[0], check.mean_payoff) = (check.gap - value, check.payoff);
                (check.request, check.candidate) = (CheckRequest::Terminal, Candidate::Latest);
            }
            CheckRequest::PursuerDeviates => {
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
        let (split, middle) = (self.averaging.split, self.end_maps[0].controls());
        let mut pair = |pursuers: &[f64], evaders: &[f64]| {
            self.point[..middle].copy_from_slice(&pursuers[..middle]);
            self.point[middle..].copy_from_slice(&evaders[middle..]);
        };
        match check.request {
            CheckRequest::Terminal => find_ends(&self.end_maps, controls, split, self.ends),
            CheckRequest::Running => pair(controls, controls),
            CheckRequest::EvaderDeviates => pair(controls, self.reply),
            CheckRequest::PursuerDeviates => pair(self.reply, controls),
            CheckRequest::Response => {
                self.gradient[..split].iter_mut().for_each(|slope| *slope = -*slope);
                price(&self.end_maps, self.gradient, split, self.point);
            }
        }
        self.stage = Stage::Check(check);
    }

    fn close_check(&mut self, check: Check, payoff: f64, gap: f64) -> Status {
        (self.stage, self.choice, self.has_stopping_check) =
            (Stage::Controls, check.candidate, check.may_stop);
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
        if check.may_stop {
            self.best = check.candidate;
        }
        if check.may_stop && self.run.is_converged() { Status::Converged } else { check.resume }
    }

    pub(super) fn set_threshold(&mut self) {
        let own = self.run.progress.objective.abs().max(self.first_payoff.unwrap_or(f64::NAN));
        self.run.progress.gap_threshold =
            self.run.tolerance * self.game.model.payoff_scale.unwrap_or(own);
    }
}
