//! The portfolio of methods behind `auto`, and the rule for switching between them.
//!
//! Up to three methods take turns, each warm-started from the multipliers of the last. Newton's
//! method goes first if its steps are cheap. Otherwise L-BFGS does, and is replaced once it has
//! spent the cost of a whole Newton solve, so a wrong choice at most doubles the work. The third is
//! the adaptive fast gradient method (FGM), which assumes the least about φ. With second-order
//! cones it replaces L-BFGS. The step budgets double after every round.

use crate::Method;
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::matrix::gram::Gram;
use crate::matrix::stack::Stack;
use crate::methods::cones::Cones;
use crate::methods::dual::DualMethod;
use crate::methods::first_order::FirstOrder;
use crate::methods::newton::{NEWTON_ROWS, Newton};
use crate::methods::stall::StallDetector;
use crate::workspace::Arena;
use core::mem::swap;

/// The usual number of steps of a Newton solve.
const NEWTON_STEPS: f64 = 8.0;
/// Newton's method goes first if a step costs at most this many evaluations.
const CHEAP_NEWTON_STEP: f64 = 8.0;
/// The FGM's step budget on targets that are inconsistent by less than the tolerance.
const INCONSISTENT_BUDGET: f64 = 20_000.0;
/// The times that `auto` tries again before it gives up.
const RETRIES: usize = 2;

pub(super) enum Algorithm<'a> {
    FirstOrder(FirstOrder<'a>),
    Newton(Newton<'a>, Gram<'a>),
}

struct Member<'a> {
    name: Method,
    algorithm: Algorithm<'a>,
}

impl<'a> Member<'a> {
    fn carve(
        arena: &mut Arena<'a>,
        name: Method,
        cpu: Cpu,
        cones: Cones<'a>,
        stack: &Stack<'_>,
    ) -> Option<Self> {
        let algorithm = match name {
            Method::Newton => {
                Algorithm::Newton(Newton::carve(arena, cpu, cones), Gram::carve(arena, stack))
            }
            _ => Algorithm::FirstOrder(FirstOrder::carve(arena, name, cpu, cones)?),
        };
        Some(Self { name, algorithm })
    }

    fn method(&mut self) -> &mut (dyn DualMethod + 'a) {
        match &mut self.algorithm {
            Algorithm::FirstOrder(method) => &mut **method,
            Algorithm::Newton(method, _) => method,
        }
    }
}

/// What is to follow a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decision {
    Continue,
    Switch,
    GiveUp,
}

pub(super) struct Portfolio<'a> {
    current: Member<'a>,
    /// In the order of their turns.
    waiting: [Option<Member<'a>>; 2],
    /// The method that goes first unless Newton's does.
    first_order: Method,
    /// The cost of a Newton step, in evaluations.
    newton_cost: Option<f64>,
    turns: u32,
    cold_restarts: usize,
    retries: usize,
    /// The turns in a row that brought no progress.
    idle_turns: usize,
    /// The steps of this turn.
    steps: u64,
    stall: StallDetector,
    /// The scale of the gap when it last halved.
    least_scale: f64,
}

impl<'a> Portfolio<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        method: Method,
        cpu: Cpu,
        cones: Cones<'a>,
        stack: &Stack<'_>,
    ) -> Result<Self, Error> {
        if method == Method::Newton && stack.is_hidden() {
            return Err(Error::new(ErrorKind::Unsupported, "method", "needs the matrix's entries"));
        }
        let first = if method == Method::Auto { FirstOrder::fastest(&cones) } else { method };
        let has_fgm = method == Method::Auto && first == Method::Lbfgs;
        let newton = method == Method::Auto && stack.rows <= NEWTON_ROWS && !stack.is_hidden();
        let mut member = |name, wanted: bool| {
            wanted.then(|| Member::carve(arena, name, cpu, cones, stack)).flatten()
        };
        Ok(Self {
            current: member(first, true).ok_or(method.unsupported())?,
            waiting: [member(Method::Newton, newton), member(Method::AdaptiveFgm, has_fgm)],
            first_order: first,
            newton_cost: None,
            turns: 0,
            cold_restarts: 0,
            retries: 0,
            idle_turns: 0,
            steps: 0,
            stall: StallDetector::START,
            least_scale: f64::INFINITY,
        })
    }

    pub(super) fn method(&mut self) -> &mut (dyn DualMethod + 'a) {
        self.current.method()
    }

    pub(super) fn algorithm(&mut self) -> &mut Algorithm<'a> {
        &mut self.current.algorithm
    }

    /// The number of methods.
    fn members(&self) -> usize {
        1 + self.waiting.iter().flatten().count()
    }

    pub(super) fn has_newton(&self) -> bool {
        let is_newton = |member: &Member<'_>| member.name == Method::Newton;
        is_newton(&self.current) || self.waiting.iter().flatten().any(is_newton)
    }

    /// Gives the first turn of a solve to the method that promises the least work, at these
    /// [costs](Stack::costs).
    pub(super) fn choose_first(&mut self, [products, gram]: [f64; 2], rows: usize) {
        self.newton_cost = self.has_newton().then(|| {
            let rows = rows as f64;
            1.5 + (gram + rows * rows * (10.0 + rows / 40.0)) / (products + 60.0 * rows)
        });
        let cheap = self.newton_cost.is_some_and(|cost| cost <= CHEAP_NEWTON_STEP);
        self.switch_to(if cheap { Method::Newton } else { self.first_order });
        (self.turns, self.cold_restarts, self.idle_turns) = (0, 0, 0);
        (self.steps, self.retries) = (0, 0);
        self.reset_stall();
    }

    /// Switches to the next method and copies the multipliers to it. It then needs a restart.
    pub(super) fn switch(&mut self) {
        for member in self.waiting.iter_mut().flatten().rev() {
            member
                .method()
                .multipliers_mut()
                .copy_from_slice(self.current.method().multipliers_mut());
            swap(member, &mut self.current);
        }
        (self.turns, self.steps) = (self.turns + 1, 0);
        self.stall.restart_count();
    }

    /// Switches to the next method from λ = 0. Returns false if every method has had such a start.
    pub(super) fn restart_cold(&mut self) -> bool {
        self.cold_restarts += 1;
        if self.cold_restarts >= self.members() {
            return false;
        }
        self.switch();
        self.method().multipliers_mut().fill(0.0);
        self.reset_stall();
        true
    }

    /// Whether `auto` may try again from other multipliers. If so, Newton has the turn.
    pub(super) fn grant_retry(&mut self) -> bool {
        if self.members() == 1 || self.retries == RETRIES {
            return false;
        }
        self.switch_to(if self.has_newton() { Method::Newton } else { self.first_order });
        (self.retries, self.idle_turns) = (self.retries + 1, 0);
        (self.turns, self.steps) = (0, 0);
        self.reset_stall();
        true
    }

    fn switch_to(&mut self, name: Method) {
        while self.members() > 1 && self.current.name != name {
            self.switch();
        }
    }

    fn reset_stall(&mut self) {
        (self.stall, self.least_scale) = (StallDetector::START, f64::INFINITY);
    }

    /// The steps that this turn may take.
    fn step_budget(&self) -> f64 {
        let first_order = self.newton_cost.map_or(2000.0, |cost| (NEWTON_STEPS * cost).max(50.0));
        let steps = match self.current.name {
            Method::Newton => 60.0,
            name if name == self.first_order => first_order,
            _ => 0.25 * first_order,
        };
        steps * f64::from(1 << (self.turns / self.members() as u32).min(30))
    }

    /// Records a step. Progress is a smaller relative `error`, a higher dual `bound`, or a halved
    /// `scale` of the gap. While x descends from a prior far too large, only the last shows it.
    pub(super) fn record_step(&mut self, error: f64, bound: f64, scale: f64) -> Decision {
        self.steps += 1;
        if scale < 0.5 * self.least_scale {
            self.least_scale = scale;
            self.stall.reset_error(self.steps, error);
        }
        let error_fell = self.stall.record_error(self.steps, error);
        let bound_rose = self.stall.record_value(self.steps, -bound, 1e-13 * bound.abs());
        if error_fell || bound_rose {
            self.idle_turns = 0;
        }
        let patience = match self.current.name {
            Method::Newton => 12,
            // Its momentum is near 1, so it oscillates for many steps while it converges.
            Method::Reg => u64::MAX,
            _ => self.stall.last_gain().max(300),
        };
        // Of the three, only the FGM settles on slightly inconsistent targets, and it takes long.
        let is_inconsistent = self.cold_restarts > 0 && self.current.name == Method::AdaptiveFgm;
        let budget =
            self.step_budget().max(if is_inconsistent { INCONSISTENT_BUDGET } else { 0.0 });
        let spent = self.members() > 1 && self.steps as f64 >= budget;
        if spent || self.steps - self.stall.last_gain() > patience {
            self.end_turn()
        } else {
            Decision::Continue
        }
    }

    pub(super) fn end_turn(&mut self) -> Decision {
        self.idle_turns += 1;
        if self.members() > 1 && self.idle_turns <= self.members() {
            Decision::Switch
        } else {
            Decision::GiveUp
        }
    }
}
