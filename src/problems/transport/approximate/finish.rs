//! The default method's exact finish, and the choice between its plan and the rounded one.

use super::proof::{EXACT, Proof};
use crate::problems::transport::entropic::Setup;
use crate::problems::transport::exact::{Engine, Guess, Network};
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::problem::totals::Weights;
use crate::problems::transport::regularised::{Checked, TransportSolver};
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Cost, Status};

pub(super) struct Finish<'a> {
    pub(super) network: Network<'a>,
    guess: Guess,
    /// The γ of the guess, if one pays.
    reg: Option<f64>,
    /// Whether a rounded plan is still having its try.
    pub(super) is_waiting: bool,
    /// Whether the entropic solver keeps the plan of that try, while its engine goes on.
    keeps_try: bool,
    is_optimal: bool,
    /// Whether the plan and the bound of the last measurement are those of the simplex.
    pub(super) has_best_plan: bool,
    pub(super) has_best_bound: bool,
}

fn engine<'b, 'a>(inner: &'b mut TransportSolver<'a>, is_stale: bool) -> Engine<'b, 'a> {
    Engine { entropic: inner.lend_entropic(is_stale), may_trim: false }
}

impl<'a> Finish<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, setup: &Setup) -> Self {
        Self {
            network: Network::carve(arena, setup, AnyModel::BALANCED),
            guess: Guess::Deferred,
            reg: None,
            is_waiting: false,
            keeps_try: false,
            is_optimal: false,
            has_best_plan: false,
            has_best_bound: false,
        }
    }

    /// Returns the γ of the guess, if one pays.
    pub(super) fn set_problem(
        &mut self,
        cost: Cost<'a>,
        weights: Weights<'_>,
        checked: Checked,
    ) -> Option<f64> {
        self.network.set_problem(cost, weights, checked);
        self.network.start(|_| {});
        self.reg = Guess::reg(&mut self.network);
        self.reg
    }

    /// Starts without a try.
    pub(super) fn start(&mut self, inner: &mut TransportSolver<'_>) {
        if let Some(reg) = self.reg {
            self.guess = Guess::start(&mut self.network, &mut engine(inner, true), reg);
        }
    }

    /// Goes on from a try that fell short.
    pub(super) fn take_over(&mut self, inner: &mut TransportSolver<'_>) {
        (self.is_waiting, self.keeps_try) = (false, true);
        self.guess =
            self.reg.map_or(Guess::Spent, |reg| Guess::take_over(inner.lend_entropic(false), reg));
    }

    /// `Converged` means that the simplex has found its optimum.
    pub(super) fn step(&mut self, inner: &mut TransportSolver<'_>, run: &mut Run) -> Status {
        (run.progress.steps, run.progress.certified) = (run.progress.steps + 1, false);
        // A late guess would give up a feasible plan.
        let engine = (!self.network.is_feasible()).then(|| engine(inner, !self.keeps_try));
        let status = self.guess.step(&mut self.network, engine, EXACT, run);
        self.is_optimal = status == Status::Converged;
        status
    }

    /// Returns the cost, the bound and the residual of the best plan and the best potentials.
    pub(super) fn measure(
        &mut self,
        inner: &mut TransportSolver<'_>,
        proof: &mut Proof<'_>,
    ) -> (f64, f64, f64) {
        (self.has_best_plan, self.has_best_bound) = (self.is_optimal, self.is_optimal);
        if !self.network.has_plan() {
            return proof.make(inner);
        }
        let own = self.network.measure();
        if self.is_optimal {
            return (own.cost, own.bound, own.residual);
        }
        let (cost, bound, residual) = proof.make(inner);
        // Only forbidden pairs keep the entropic plan from being feasible.
        self.has_best_plan = match residual <= 2.0 * EXACT {
            true => self.network.is_feasible() && own.cost <= cost,
            false => own.residual <= residual || residual.is_nan(),
        };
        self.has_best_bound = own.bound >= bound || bound.is_nan();
        let (cost, residual) =
            if self.has_best_plan { (own.cost, own.residual) } else { (cost, residual) };
        (cost, if self.has_best_bound { own.bound } else { bound }, residual)
    }
}
