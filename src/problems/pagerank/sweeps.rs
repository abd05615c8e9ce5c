//! Plain PageRank by Gauss-Seidel sweeps.
//!
//! The sweeps solve y = s r + (1 − α)Pᵀy for a y of any sum. Before each, s is set to the mass
//! that y loses in one step of the walk. That removes the slowest mode, which a sweep would
//! otherwise have and the power method has not. Every few sweeps, Anderson extrapolation removes
//! the slow modes of the graph's closed and nearly closed parts.

use super::nodes;
use super::plain::PageRank;
use super::walk::{Graph, Walk, find_inverse_degrees, send};
use crate::error::{Error, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::{axpy, norm1, sum};
use crate::matrix::lines::Ordered;
use crate::matrix::sparse::Weights;
use crate::methods::anderson::Anderson;
use crate::methods::stall::StallDetector;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Method, Options, Progress, Sparse, Status};
use core::mem::{replace, take};

/// A residual of the equation below which rounding may stop all progress.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The sweeps that an extrapolation combines.
const ANDERSON_DEPTH: usize = 8;

/// A running solve of a [`PageRank`] problem. A step is one pass over the edges, and at times one
/// more to extrapolate or to certify.
pub struct PageRankSolver<'a> {
    run: Run,
    cpu: Cpu,
    graph: Sparse<'a>,
    order: &'a mut [u8],
    inverse_degrees: &'a mut [f64],
    alpha: f64,
    restart: &'a mut [f64],
    y: &'a mut [f64],
    /// The sum of y.
    total: f64,
    /// With edges listed by source, the residual of y. Otherwise what each node sends.
    pending: &'a mut [f64],
    /// The residual of the last check, and its scratch.
    residual: &'a mut [f64],
    scratch: &'a mut [f64],
    /// The sweeps' own estimate of the residual.
    estimate: f64,
    /// Takes the residual of each check that fails.
    stall: StallDetector,
    history: Anderson<'a, ANDERSON_DEPTH>,
    /// The estimate before the last extrapolation.
    estimate_before: f64,
}

/// Visiting the lines in order of length is faster only if there are no values to read.
fn ordered<'g>(matrix: Sparse<'g>, order: &'g [u8]) -> Graph<'g> {
    Graph { matrix, order: matches!(matrix.weights, Weights::Ones).then_some(order) }
}

/// to ← `from` over its sum, or the uniform distribution.
fn normalise(cpu: Cpu, from: Option<&[f64]>, to: &mut [f64]) {
    let Some(from) = from else { return to.fill(1.0 / to.len() as f64) };
    let total = sum(cpu, from);
    // A sweep can leave a rounding error below zero.
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.max(0.0) / total);
}

impl<'a> PageRank<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        nodes("graph", &self.graph)?;
        if !matches!(options.method, Method::Auto | Method::GaussSeidel) {
            return Err(options.method.unsupported());
        }
        let cpu = options.backend.cpu()?;
        Arena::measure(|arena| PageRankSolver::carve(arena, self, cpu, options))
    }

    /// Starts a solver in `block`. It goes on reading the graph.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<PageRankSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        let problem = self.checked()?;
        let arena = &mut Arena::over(block, needed)?;
        let mut solver = PageRankSolver::carve(arena, self, options.backend.cpu()?, options);
        solver.start(&problem, false);
        Ok(solver)
    }
}

impl<'a> PageRankSolver<'a> {
    /// Writes the ranks, which sum to 1.
    pub fn x(&self, x: &mut [f64]) -> Result<(), Error> {
        check_length("x", x.len(), self.y.len())?;
        normalise(self.cpu, Some(self.y), x);
        Ok(())
    }

    /// Takes a new graph on as many nodes, or a new restart, and continues from the problem's
    /// warm start or else from the present ranks.
    pub fn update(&mut self, problem: &PageRank<'a>) -> Result<(), Error> {
        check_length("graph", problem.graph.rows(), self.y.len())?;
        self.start(&problem.checked()?, true);
        Ok(())
    }

    fn carve(arena: &mut Arena<'a>, problem: &PageRank<'a>, cpu: Cpu, options: &Options) -> Self {
        let size = problem.graph.rows();
        let [inverse_degrees, restart, y, pending, residual, scratch] =
            [(); 6].map(|()| arena.take(size));
        Self {
            run: Run::new(options),
            cpu,
            graph: problem.graph,
            order: arena.take(size),
            inverse_degrees,
            alpha: problem.restart_probability,
            restart,
            y,
            total: 1.0,
            pending,
            residual,
            scratch,
            estimate: f64::INFINITY,
            stall: StallDetector::START,
            history: Anderson::carve(arena, size),
            estimate_before: f64::INFINITY,
        }
    }

    fn start(&mut self, problem: &PageRank<'a>, live: bool) {
        (self.graph, self.alpha) = (problem.graph, problem.restart_probability);
        self.graph.order_lines(self.order);
        find_inverse_degrees(
            Ordered { matrix: self.graph, order: self.order },
            self.inverse_degrees,
        );
        normalise(self.cpu, problem.restart, self.restart);
        if problem.warm.is_some() || !live {
            normalise(self.cpu, problem.warm.or(problem.restart), self.y);
        }
        // An equation has no objective, so the residual alone decides.
        let (objective, bound, gap, gap_threshold) = (0.0, 0.0, 0.0, 0.0);
        self.run.progress = Progress { objective, bound, gap, gap_threshold, ..Progress::START };
        (self.estimate, self.estimate_before) = (f64::INFINITY, f64::INFINITY);
        self.stall = StallDetector::START;
        self.refresh();
    }

    fn walk(&self) -> Walk<'_> {
        let graph = ordered(self.graph, self.order);
        Walk { cpu: self.cpu, graph, inverse_degrees: self.inverse_degrees }
    }

    /// Recomputes the sum and the residual, after y has changed outside a sweep.
    fn refresh(&mut self) {
        let (pending, scratch) = (take(&mut self.pending), take(&mut self.scratch));
        let damping = 1.0 - self.alpha;
        self.total = sum(self.cpu, self.y);
        if self.graph.by_rows {
            pending.copy_from_slice(self.y);
            self.walk().forward((self.restart, self.alpha * self.total), damping, pending, scratch);
            axpy(self.cpu, -1.0, self.y, pending);
        }
        (self.pending, self.scratch) = (pending, scratch);
        self.history.clear();
    }

    /// Each node takes in its residual and passes it on. Returns the ℓ₁ norm of what is left.
    fn push(&mut self) -> f64 {
        let (moved, inverse_degrees, damping) =
            (self.history.next_move(self.y.len()), &*self.inverse_degrees, 1.0 - self.alpha);
        Ordered { matrix: self.graph, order: self.order }.push(self.pending, |node, residual| {
            moved[node] = residual;
            residual * (damping * inverse_degrees[node])
        });
        axpy(self.cpu, 1.0, moved, self.y);
        axpy(self.cpu, -sum(self.cpu, self.pending), self.restart, self.pending);
        norm1(self.cpu, self.pending)
    }

    /// Each node sums what is sent to it. Returns the ℓ₁ change of y, which is about the residual.
    fn pull(&mut self) -> f64 {
        let (moved, inverse_degrees, damping) =
            (self.history.next_move(self.y.len()), &*self.inverse_degrees, 1.0 - self.alpha);
        let dangling = send(self.cpu, inverse_degrees, damping, self.y, self.pending);
        let (y, restart) = (&mut *self.y, &*self.restart);
        let restarting = self.alpha * self.total + damping * dangling;
        Ordered { matrix: self.graph, order: self.order }.pull(self.pending, |node, received| {
            let fresh = received + restarting * restart[node];
            moved[node] = fresh - replace(&mut y[node], fresh);
            fresh * (damping * inverse_degrees[node])
        });
        norm1(self.cpu, moved)
    }

    /// Plain sweeps always converge. So after an extrapolation that did harm, they go on alone
    /// until they have made up for it.
    fn accelerate(&mut self) {
        let has_gained = self.estimate <= (1.0 - self.alpha) * self.estimate_before;
        if has_gained && self.history.extrapolate(self.cpu, self.y) {
            self.y.iter_mut().for_each(|y| *y = y.max(0.0));
            self.estimate_before = self.estimate;
            self.refresh();
        }
    }
}

impl Machine for PageRankSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        if self.estimate <= self.run.tolerance && self.run.is_converged() {
            return Status::Converged;
        }
        self.accelerate();
        let left = if self.graph.by_rows { self.push() } else { self.pull() };
        self.total = sum(self.cpu, self.y);
        self.estimate = left / (self.alpha * self.total);
        let progress = &mut self.run.progress;
        (progress.steps, progress.evaluations) = (progress.steps + 1, progress.evaluations + 1);
        (progress.certified, progress.residual) = (false, self.estimate);

        let is_at_floor = self.estimate <= ROUNDING / self.alpha;
        if self.run.tolerance == 0.0 || !(is_at_floor || self.estimate <= self.run.tolerance) {
            return Status::Running;
        }
        self.measure();
        let residual = self.run.progress.residual;
        if self.run.is_converged() {
            self.estimate = residual;
            return Status::Converged;
        }
        self.refresh();
        let is_stuck = !self.stall.record_value(self.run.progress.steps, residual, 0.0);
        if is_at_floor && is_stuck { Status::Stalled } else { Status::Running }
    }

    /// One step of the walk contracts by 1 − α, so the distance to π is at most the residual over
    /// α.
    fn measure(&mut self) -> bool {
        let (residual, scratch) = (take(&mut self.residual), take(&mut self.scratch));
        normalise(self.cpu, Some(self.y), residual);
        self.walk().forward((self.restart, self.alpha), 1.0 - self.alpha, residual, scratch);
        normalise(self.cpu, Some(self.y), scratch);
        axpy(self.cpu, -1.0, scratch, residual);
        self.run.progress.residual = norm1(self.cpu, residual) / self.alpha;
        (self.residual, self.scratch) = (residual, scratch);
        self.run.progress.certified = true;
        true
    }
}
