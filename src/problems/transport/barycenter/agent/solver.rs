//! One agent's rounds.
//!
//! The network runs APDSGD on the constraint √W·p = 0, where W is the graph's Laplacian. With the
//! multipliers scaled by √W, this agent's part of the gradient is Σ_j (p_i − p_j) over its
//! neighbours, and the method needs nothing else from them.

use super::BarycenterAgent;
use super::local::Local;
use crate::error::{Error, ErrorKind, check_entries};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{dot, norm1, sum};
use crate::methods::apdsgd::Apdsgd;
use crate::methods::dual::{DualMethod, Smoothness, Transition};
use crate::methods::primal::Primal;
use crate::random::Random;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Options, Request, Status, Want};

/// A marginal or a message may miss a total of 1 by this much.
const ROUNDING: f64 = 1e-5;

/// What an agent knows of the network's progress.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BarycenterAgentSummary {
    /// This agent's share of Σ‖xᵢ − xⱼ‖² over the edges of the graph. It can be negative.
    pub disagreement: f64,
    /// C, the sum of the steps so far, in which the guarantee is stated.
    pub step_sum: f64,
    /// The samples that it has drawn or asked for.
    pub samples: u64,
}

/// One agent in progress. Drive it through [`Solver`](crate::Solver).
///
/// The residual of its progress is ‖Σ (xᵢ − xⱼ)‖₁ over its neighbours j. If it holds its measure,
/// the objective is its share of the network's, and so is the bound after
/// [`certify`](crate::Solver::certify).
pub struct BarycenterAgentSolver<'a> {
    run: Run,
    cpu: Cpu,
    method: Apdsgd<'a>,
    local: Option<Local<'a>>,
    /// The mean of this agent's messages, and that of this round.
    primal: Primal<'a>,
    /// s = λ/ω.
    potential: &'a mut [f64],
    inbox: &'a mut [f64],
    want: Want,
    weight: f64,
    is_sampled: bool,
    /// The weighted objective of this round's plan.
    objective: f64,
    draws: Random,
    samples: u64,
}

impl<'a> BarycenterAgentSolver<'a> {
    /// This agent's estimate of the barycenter, of total 1. It is uniform before the first round.
    pub fn x(&self) -> &[f64] {
        self.primal.mean
    }

    /// This agent's multipliers η. Over all agents they sum to zero, and η/`weight` is the column
    /// potential of its plan.
    pub fn multipliers(&self) -> &[f64] {
        self.method.estimate().multipliers
    }

    /// The figures that the guarantee is about.
    pub fn summary(&self) -> BarycenterAgentSummary {
        BarycenterAgentSummary {
            disagreement: dot(self.cpu, self.x(), self.method.estimate().gradient),
            step_sum: self.method.weights(),
            samples: self.samples,
        }
    }

    pub(super) fn carve(
        arena: &mut Arena<'a>,
        agent: &BarycenterAgent<'_>,
        options: &Options,
        cpu: Cpu,
    ) -> Self {
        Self {
            run: Run::new(options),
            cpu,
            method: Apdsgd::carve(arena, cpu, agent.support),
            local: agent.measure.map(|(_, cost)| Local::carve(arena, cpu, cost.outline())),
            primal: Primal::carve(arena, agent.support, 1),
            potential: arena.take(agent.support),
            inbox: arena.take_table(agent.neighbours, agent.support),
            want: Want::Marginal,
            weight: agent.weight,
            is_sampled: agent.accuracy.is_some(),
            objective: f64::NAN,
            draws: Random(Random(Random(options.seed).bits() ^ agent.index as u64).bits()),
            samples: 0,
        }
    }

    pub(super) fn start(&mut self, agent: &BarycenterAgent<'a>, options: &Options) {
        if let (Some(local), Some((measure, cost))) = (&mut self.local, agent.measure) {
            local.set_problem(measure, cost, agent.reg);
        }
        // A sample of the simplex has a variance of at most 1, and √W stretches it by √λ_max.
        let variance = if self.is_sampled { agent.agents as f64 * agent.norm() } else { 0.0 };
        self.method.set_noise(variance, agent.accuracy.unwrap_or(1.0));
        self.method.multipliers_mut().fill(0.0);
        let bound = agent.lipschitz(options);
        self.method.restart(Smoothness { bound, guess: bound });
        self.primal.mean.fill(1.0 / agent.support as f64);
    }

    /// Opens the exchange of the marginal in the slot, brought to a total of exactly 1.
    fn send(&mut self) -> Status {
        let message = self.primal.slot(0);
        let total = sum(self.cpu, message);
        message.iter_mut().for_each(|share| *share /= total);
        self.run.progress.evaluations += 1;
        self.draws.bits();
        self.want = Want::Exchange;
        Status::Request
    }

    /// ζ −= α·Σ_j (p_i − p_j), and the means follow.
    fn end_round(&mut self) -> Status {
        let (message, gradient) =
            (self.primal.slot(0), self.method.ask().gradient.unwrap_or_default());
        gradient.fill(0.0);
        for theirs in self.inbox.chunks(message.len()) {
            for ((sum, ours), theirs) in gradient.iter_mut().zip(&*message).zip(theirs) {
                *sum += ours - theirs;
            }
        }
        // With a fixed step the method makes no use of the dual's value.
        let Transition::Step { weight } = self.method.tell(0.0) else { return Status::Stalled };
        self.primal.blend(self.cpu, 0, weight);
        let progress = &mut self.run.progress;
        let before = if progress.steps == 0 { self.objective } else { progress.objective };
        progress.objective = before + weight * (self.objective - before);
        progress.residual = norm1(self.cpu, self.method.estimate().gradient);
        (progress.steps, progress.bound) = (progress.steps + 1, f64::NAN);
        Status::Running
    }
}

impl Machine for BarycenterAgentSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        divide(self.method.ask().point, self.weight, self.potential);
        let Some(local) = &mut self.local else {
            self.want = Want::Marginal;
            return Status::Request;
        };
        if self.is_sampled {
            let drawn = local.take_sample(self.method.batch(), Random({ self.draws }.bits()));
            self.samples = self.samples.saturating_add(drawn);
        }
        let (marginal, objective, _) = local.evaluate(self.potential);
        self.primal.slot(0).copy_from_slice(marginal);
        self.objective = self.weight * objective;
        match sum(self.cpu, marginal) {
            _ if local.is_isolated() => Status::Infeasible,
            total if total > 0.0 && total.is_finite() => self.send(),
            _ => Status::Stalled,
        }
    }

    /// Finds this agent's share of the bound. A share certifies nothing.
    fn measure(&mut self) -> bool {
        if let Some(local) = &mut self.local {
            divide(self.method.estimate().multipliers, self.weight, self.potential);
            if self.is_sampled {
                local.take_whole();
            }
            self.run.progress.bound = self.weight * local.evaluate(self.potential).2;
        }
        true
    }

    fn open_request(&mut self) -> Option<Request<'_>> {
        let (slot, batch, draw) = (self.primal.slot(0), self.method.batch(), { self.draws }.bits());
        Some(match self.want {
            Want::Marginal => Request {
                primal: slot,
                batch,
                draw,
                ..Request::new(Want::Marginal, self.potential)
            },
            _ => Request { gradient: self.inbox, ..Request::new(Want::Exchange, slot) },
        })
    }

    fn take_reply(&mut self, value: f64) -> Result<Status, Error> {
        self.open_request().map_or(Ok(()), |request| request.check_reply(value))?;
        let support = self.potential.len();
        if self.want == Want::Exchange {
            check_shares(self.cpu, "gradient", self.inbox, support)?;
            return Ok(self.end_round());
        }
        check_shares(self.cpu, "primal", self.primal.slot(0), support)?;
        let drawn = if self.is_sampled { self.method.batch() } else { 0 };
        self.samples = self.samples.saturating_add(drawn);
        Ok(self.send())
    }
}

fn divide(values: &[f64], divisor: f64, out: &mut [f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out = value / divisor);
}

/// Refuses a reply unless each `length` values in a row are shares of 1.
fn check_shares(cpu: Cpu, field: &'static str, values: &[f64], length: usize) -> Result<(), Error> {
    let totals = values.chunks(length).map(|shares| sum(cpu, shares));
    let wrong = totals.enumerate().find(|(_, total)| (total - 1.0).abs() > ROUNDING);
    let refusal = |(at, total)| {
        Err(Error::value(field, "of a reply must start shares that sum to 1", total)
            .at(at * length))
    };
    check_entries(field, "of a reply must not be negative", values, |share| share >= 0.0)
        .and_then(|()| wrong.map_or(Ok(()), refusal))
        .map_err(|error| Error { kind: ErrorKind::Reply, ..error })
}
