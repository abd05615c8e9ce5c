//! The live solver: lays out the block, runs the guess and then the simplex, and takes new data.

use super::ExactTransport;
use super::guess::{Engine, Guess};
use super::network::Network;
use crate::error::{Error, ErrorKind, check_length};
use crate::problems::transport::entropic::{Entropic, Setup};
use crate::problems::transport::plan::check_rows;
use crate::problems::transport::problem::totals::Totals;
use crate::problems::transport::regularised::{HEAD, Layout};
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{DenseMut, Method, Options, Progress, Rescale, Solver, Status, TransportSummary};

pub(super) fn check_options(options: &Options) -> Result<(), Error> {
    options.check()?;
    if options.method == Method::Auto { Ok(()) } else { Err(options.method.unsupported()) }
}

pub(super) struct Workspace {
    layout: Layout,
    has_engine: bool,
    pub(super) bytes: usize,
}

impl Workspace {
    /// With room for the engine, if a guess may pay and `max_workspace` allows.
    pub(super) fn of(problem: &ExactTransport<'_>, options: &Options) -> Result<Self, Error> {
        check_options(options)?;
        let (layout, outline) = (problem.regularised().layout(options)?, problem.cost.outline());
        let sized = |has_engine| {
            layout.size_by(Self::measure(has_engine)).map(|bytes| Self {
                layout,
                has_engine,
                bytes,
            })
        };
        let may_guess = Guess::may_pay((outline.rows, outline.columns))
            && !Network::is_line(outline, layout.model);
        may_guess.then(|| sized(true).ok()).flatten().map_or_else(|| sized(false), Ok)
    }

    fn measure(has_engine: bool) -> fn(&Layout, &Setup) -> Result<usize, Error> {
        const { assert!(size_of::<ExactTransportSolver<'_>>() + 128 <= HEAD) };
        match has_engine {
            true => |layout, setup| {
                Arena::measure(|arena| {
                    (Network::carve(arena, setup, layout.model), Entropic::carve(arena, setup))
                })
            },
            false => {
                |layout, setup| Arena::measure(|arena| Network::carve(arena, setup, layout.model))
            }
        }
    }
}

/// An exact solve in progress. Drive it through [`Solver`].
pub struct ExactTransportSolver<'a> {
    run: Run,
    network: Network<'a>,
    engine: Option<Entropic<'a>>,
    guess: Guess,
    layout: Layout,
    rescale: Rescale,
}

impl<'a> ExactTransportSolver<'a> {
    pub(super) fn new(
        problem: &ExactTransport<'a>,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<Self, Error> {
        let Workspace { layout, has_engine, bytes } = Workspace::of(problem, options)?;
        let mut arena = Arena::over(block, bytes)?;
        let checked = problem.regularised().check(layout.cpu)?;
        let (setup, _) =
            layout.setup(problem.cost.prefers_columns(), Workspace::measure(has_engine))?;
        let mut solver = Self {
            run: Run::new(options),
            network: Network::carve(&mut arena, &setup, layout.model),
            engine: has_engine.then(|| Entropic::carve(&mut arena, &setup)),
            guess: Guess::Deferred,
            layout,
            rescale: problem.rescale,
        };
        solver.network.set_problem(problem.cost, (problem.source, problem.target), checked);
        solver.start();
        Ok(solver)
    }

    fn start(&mut self) {
        self.network.start(|_| {});
        self.guess = Guess::Deferred;
        if let Some(entropic) = &mut self.engine
            && let Some(reg) = Guess::reg(&mut self.network)
        {
            self.guess =
                Guess::start(&mut self.network, &mut Engine { entropic, may_trim: true }, reg);
        }
    }

    /// Goes on from the last basis after new data, if there is one.
    fn resume(&mut self) {
        self.run.progress = Progress::START;
        if self.network.resume() { self.guess = Guess::Deferred } else { self.start() }
    }

    /// Takes a new problem of the same shape, model and kind of cost, and goes on from the last
    /// basis. The counts start again.
    pub fn update(&mut self, problem: &ExactTransport<'a>) -> Result<(), Error> {
        let (data, regularised) = (&self.network.pairs.data, problem.regularised());
        check_length("source", problem.source.len(), data.shape().0)?;
        check_length("target", problem.target.len(), data.shape().1)?;
        regularised.layout(&Options::default())?.check_within(&self.layout)?;
        if data.outline.is_sparse() && problem.cost.prefers_columns() != data.transposed {
            return Err(Error::new(ErrorKind::Shape, "cost", "must be compressed as at the start"));
        }
        let checked = regularised.check(data.cpu)?;
        self.rescale = problem.rescale;
        self.network.set_problem(problem.cost, (problem.source, problem.target), checked);
        self.resume();
        Ok(())
    }

    /// Takes new weights for the same cost, and goes on from the last basis. The counts start again.
    pub fn set_weights(&mut self, source: &[f64], target: &[f64]) -> Result<(), Error> {
        let totals =
            Totals::of(self.layout.cpu, self.network.pairs.data.shape(), (source, target))?;
        let totals = self.network.settings.model.settle(totals, self.rescale)?;
        self.network.set_weights((source, target), totals);
        self.resume();
        Ok(())
    }

    /// The certified figures of the plan. Its objective is its cost. Like the other readers it can
    /// be called after any step. Before the end that takes a pass over the cost, and the plan may
    /// lack some mass.
    pub fn summary(&mut self) -> TransportSummary {
        self.certify();
        self.network.summary()
    }

    /// Writes finite potentials with f_i + g_j ≤ C_ij, which at the optimum is an equality wherever
    /// the plan has an entry. An empty bin gets the largest that is feasible. For a partial plan
    /// the largest g is 0.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        let (rows, columns) = self.network.pairs.data.shape();
        check_length("f", f.len(), rows)?;
        check_length("g", g.len(), columns)?;
        self.certify();
        self.network.potentials(f, g, None);
        Ok(())
    }

    /// Writes as many rows of the plan as `out` has, from `first_row` on.
    pub fn plan(&mut self, first_row: usize, out: DenseMut<'_>) -> Result<(), Error> {
        check_rows(&self.network.pairs.data, first_row, &out)?;
        self.network.plan(first_row, out);
        Ok(())
    }

    /// Writes the row, the column and the value of each entry of the plan that is above `least`, by
    /// row and then by column, for as long as there is room. Returns how many there are, which is
    /// less than m + n.
    pub fn plan_entries(
        &mut self,
        least: f64,
        rows: &mut [usize],
        columns: &mut [usize],
        values: &mut [f64],
    ) -> Result<usize, Error> {
        self.network.plan_entries(least, rows, columns, values)
    }
}

impl Machine for ExactTransportSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        let (progress, tolerance) = (&mut self.run.progress, self.run.tolerance);
        (progress.steps, progress.certified) = (progress.steps + 1, false);
        let engine = self.engine.as_mut().map(|entropic| Engine { entropic, may_trim: true });
        let status = self.guess.step(&mut self.network, engine, tolerance, &mut self.run);
        if status != Status::Converged {
            return status;
        }
        self.measure();
        match self.run.is_converged() {
            true => Status::Converged,
            false if self.run.tolerance == 0.0 => Status::Running,
            false => Status::Stalled,
        }
    }

    fn measure(&mut self) -> bool {
        let (TransportSummary { cost, bound, residual, .. }, progress) =
            (self.network.measure(), &mut self.run.progress);
        (progress.objective, progress.bound, progress.gap) = (cost, bound, cost - bound);
        (progress.residual, progress.certified) = (residual, true);
        progress.gap_threshold = self.network.certificate.gap_threshold;
        true
    }
}
