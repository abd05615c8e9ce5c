//! The state of a projection's solver, and its layout in the workspace.

use super::all_reduce::AllReduce;
use super::description::Project;
use super::dual::{Dual, Evaluation};
use super::farkas::FarkasSearch;
use super::portfolio::{Decision, Portfolio};
use super::rows::Rows;
use super::summary::ColumnSummary;
use super::sweep::Sweep;
use super::terms::Terms;
use crate::error::{Error, ErrorKind};
use crate::matrix::stack::Stack;
use crate::methods::cones::Cones;
use crate::methods::dual::Smoothness;
use crate::methods::first_order::{FirstOrder, Needs};
use crate::methods::primal::Primal;
use crate::shard::Digest;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Method, Options, Status};

#[derive(Clone, Copy, Debug)]
pub(super) enum Phase {
    /// The first two all-reduces of shards. A solver on its own skips the handshake.
    Handshake,
    Summarise,
    /// A shard refused its input. All wait for data that they all accept.
    Refused,
    Setup(Setup),
    /// Between steps.
    Idle,
    Iterate,
    /// Certification. `may_stop` is false if the host asked for it, since that must not change the
    /// course of the solve.
    Check {
        stage: Check,
        may_stop: bool,
    },
    Farkas,
}

/// The passes before the first step, in order.
#[derive(Clone, Copy, Debug)]
pub(super) enum Setup {
    RowScales,
    ForcingRows,
    MinScales,
    /// φ(0), which a warm start has to beat.
    Origin,
    Start {
        to_beat: Option<f64>,
    },
    Activity,
    Launch,
}

/// The passes that replace estimates by the exact objective, bound and residuals of the output.
#[derive(Clone, Copy, Debug)]
pub(super) enum Check {
    Bound,
    Mean { dual_value: f64 },
    Activity { objective: f64, dual_value: Option<f64> },
}

/// The measures of optimality that [`Progress`](crate::Progress) has no field for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Optimality {
    /// The gap's threshold is the tolerance times this.
    pub(super) gap_scale: f64,
    pub(super) complementarity: f64,
    pub(super) worst: Option<usize>,
    /// Whether the values are exact, and come from a check that may end the solve.
    pub(super) is_verified: bool,
}

/// A running solve of a [`Project`]. A step is one iteration of its method.
pub struct ProjectSolver<'a> {
    pub(super) run: Run,
    pub(super) dual: Dual<'a>,
    pub(super) portfolio: Portfolio<'a>,
    pub(super) farkas: FarkasSearch<'a>,
    /// x̂, unless a pass can form it from the multipliers at any time.
    pub(super) primal: Option<Primal<'a>>,
    pub(super) needs: Needs,
    /// Its tolerance and step limit are those of `init`. `run` has the present ones.
    pub(super) options: Options,
    /// A digest of the problem's form, unless a shard has refused the last problem.
    pub(super) form: Option<Digest>,
    /// A digest of the data that must be the same on every shard, or the error that stopped them.
    pub(super) shared: Result<Digest, Error>,
    pub(super) smoothness: Smoothness,
    /// The last evaluation. If it was for a gradient, `rows.slack` holds its b − Ax.
    pub(super) latest: Evaluation,
    pub(super) optimality: Optimality,
    pub(super) phase: Phase,
    /// The status to return when the step is over.
    pub(super) outcome: Status,
    pub(super) decision: Decision,
    pub(super) farkas_is_due: bool,
    /// Whether the solve began at multipliers other than zero, and has not dropped them.
    pub(super) is_warm: bool,
    /// After a check that failed, estimates trigger no other before this step.
    pub(super) next_check: u64,
}

impl<'a> ProjectSolver<'a> {
    pub(super) fn carve(
        arena: &mut Arena<'a>,
        problem: &Project<'a>,
        options: &Options,
    ) -> Result<Self, Error> {
        let (cpu, variables) = (options.backend.cpu()?, problem.prior.len());
        let name = match options.method {
            Method::Auto => FirstOrder::fastest(&problem.row_cones()),
            named => named,
        };
        let needs = Needs::of(name, &problem.row_cones())?;
        let terms = Terms::of(problem, cpu);
        let stack =
            Stack::carve(arena, cpu, problem.total.is_some(), variables, problem.matrices());
        if needs.lipschitz && stack.is_hidden() && options.lipschitz.is_none() {
            return Err(Error::new(ErrorKind::Value, "lipschitz", "must be given for this method"));
        }
        if stack.is_hidden() && options.shard.is_some() {
            return Err(Error::new(ErrorKind::Unsupported, "shard", "needs the matrices' entries"));
        }
        // The methods that do not scale take the papers' form, in which x(λ) is a softmax. That
        // needs all the columns at once.
        let sees_all = !stack.is_hidden() && options.shard.is_none();
        let scales = matches!(name, Method::Lbfgs | Method::AdaptiveFgm | Method::Newton);
        let softmax = !scales && stack.has_ones && terms.is_kl() && !terms.is_bounded() && sees_all;
        let cones = problem.row_cones().carve(arena);
        let rows = Rows::carve(arena, cones, softmax.into());
        let cones = Cones { equalities: rows.cones.equalities - rows.eliminated, ..rows.cones };
        let stores_x = needs.averages || stack.is_hidden();
        let portfolio = Portfolio::carve(arena, options.method, cpu, cones, &stack)?;
        let all_reduce = AllReduce::carve(arena, options, stack.rows, portfolio.has_newton());
        Ok(Self {
            run: Run::new(options),
            portfolio,
            farkas: FarkasSearch::carve(arena, stack.rows),
            primal: stores_x.then(|| Primal::carve(arena, variables, needs.slots)),
            dual: Dual {
                terms,
                rows,
                sweep: Sweep::carve(arena, stack, all_reduce, softmax),
                summary: ColumnSummary::default(),
            },
            needs,
            options: *options,
            form: None,
            shared: Ok(Digest::default()),
            smoothness: Smoothness { bound: f64::INFINITY, guess: 1.0 },
            latest: Evaluation { value: f64::NAN, objective: f64::NAN, normaliser: 0.0 },
            optimality: Optimality::default(),
            phase: Phase::Idle,
            outcome: Status::Running,
            decision: Decision::Continue,
            farkas_is_due: false,
            is_warm: false,
            next_check: 0,
        })
    }

    /// Zeroes the arrays that the outputs read, since the host's block may hold anything.
    pub(super) fn clear(&mut self) {
        self.portfolio.method().multipliers_mut().fill(0.0);
        self.dual.rows.forcing.fill(0.0);
        self.primal.iter_mut().for_each(|primal| primal.mean.fill(0.0));
    }
}
