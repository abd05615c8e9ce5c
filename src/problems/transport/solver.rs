//! The live solver: lays out the block, starts a method, and takes new data.

use super::averaging::Averaging;
use super::basic::{Extra, FULL};
use super::certificate::Certificate;
use super::certificate::feasibility::{Culprit, Feasibility};
use super::cost::Kind;
use super::description::{Checked, Rescale, Transport};
use super::layout::Layout;
use super::outputs::products::Columns;
use super::posed::model::{Model, Totals};
use super::posed::order::Order;
use super::posed::{Posed, Scratch};
use super::scaling::Scaling;
use super::scaling::curvature::Curvature;
use super::scaling::schedule::typical_cost;
use super::sharding::Opening;
use super::sweep::room::Room;
use crate::error::{Error, ErrorKind, check_length};
use crate::methods::cones::Cones;
use crate::methods::published::Published;
use crate::shard::{Digest, Exchange};
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Cost, Criterion, Options, Progress, Status};
use core::borrow::BorrowMut;
use core::convert::identity;

/// What the next step does, or what the open reduction is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    /// A step of the method.
    Scale,
    /// Look for a proof that there is no plan, perhaps as the last thing to try.
    Probe {
        stalled: bool,
    },
    /// The reductions of shards alone: see `sharding`.
    Greet,
    Meet,
    Certify {
        status: Status,
        doubts: bool,
    },
    /// Nothing, until the shards are given data that they all accept.
    Refused,
}

/// A transport solve in progress. Drive it through [`Solver`](crate::Solver).
pub struct TransportSolver<'a> {
    pub(super) run: Run,
    pub(super) posed: Posed<'a>,
    pub(super) scratch: Scratch<'a>,
    pub(super) columns: Columns<'a>,
    pub(super) exact: Certificate<'a>,
    pub(super) culprit: Option<Culprit>,
    pub(super) scaling: Scaling<'a>,
    /// The published method, if one was chosen.
    pub(super) averaging: Extra<Averaging<'a>>,
    /// The γ at which Sinkhorn's method is finding the published method's start.
    pub(super) warming: Option<f64>,
    pub(super) order: Order<'a>,
    pub(super) feasibility: Feasibility<'a>,
    pub(super) task: Task,
    pub(super) layout: Layout,
    /// What new weights keep.
    pub(super) reg: f64,
    pub(super) rescale: Rescale,
    /// A digest of what the shards share but for weights, unless the last problem was refused.
    pub(super) settings: Option<Digest>,
    /// Whether a shard has met the others over its problem.
    pub(super) is_posed: bool,
    pub(super) opening: Option<Opening>,
    pub(super) exchange: Exchange<'a>,
}

impl<'a> TransportSolver<'a> {
    // Inlined, a solver that is only measured or is bound for the block need not lie on the stack.
    #[cfg_attr(target_os = "none", inline(always))]
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout, flipped: bool, room: Room) -> Self {
        let (options, cpu, separates) = (&layout.options, layout.cpu, layout.separates());
        let outline = if flipped { layout.outline.transposed() } else { layout.outline };
        let (m, n, both) =
            (outline.rows, outline.columns, outline.rows.saturating_add(outline.columns));
        let cones = if layout.model.is_balanced() {
            Cones::linear(both, 0)
        } else {
            Cones::linear(0, both)
        };

        let mut posed = Posed::carve(arena, cpu, outline, separates);
        (posed.flipped, posed.shards) = (flipped, options.shard.map_or(1, |shard| shard.count));
        Self {
            run: Run::new(options),
            posed,
            scratch: Scratch::carve(arena, outline, separates),
            columns: Columns::carve(arena, outline),
            exact: Certificate::carve(arena, m, n),
            culprit: None,
            order: Order::carve(arena, if layout.orders() { n } else { 0 }),
            feasibility: if outline.dimensions() == 0 {
                Feasibility::carve(arena, m, n)
            } else {
                Feasibility::carve(arena, 0, 0)
            },
            scaling: Scaling::carve(arena, m, n, room, options),
            averaging: Extra::new(|| {
                let method = Published::carve(arena, options.method, cpu, cones)?;
                Some(Averaging::carve(arena, m, n, method, options))
            }),
            warming: None,
            task: Task::Scale,
            settings: None,
            is_posed: false,
            opening: None,
            exchange: Exchange::carve(
                arena,
                options,
                Curvature::longest_list(n).saturating_add(n).saturating_add(8),
            ),
            layout: *layout,
            reg: 1.0,
            rescale: Rescale::None,
        }
    }

    /// Starts a solver where `place` puts it, so that it need not be moved afterwards.
    pub(crate) fn new_at<P: BorrowMut<Self>>(
        problem: &Transport<'a>,
        options: &Options,
        block: &'a mut [u8],
        place: impl FnOnce(Self) -> P,
    ) -> Result<P, Error> {
        let layout = problem.layout(options)?;
        let mut arena = Arena::over(block, layout.size()?)?;
        if !layout.is_shard() {
            return Self::start_at(problem, &layout, problem.check(layout.cpu)?, &mut arena, place);
        }
        let mut placed = Self::settle(&mut arena, &layout, false, layout.room(false)?.0, place);
        let solver = placed.borrow_mut();
        solver.open(problem, solver.check_update(problem));
        Ok(placed)
    }

    /// Starts on a problem that has been checked.
    pub(super) fn checked(
        problem: &Transport<'a>,
        layout: &Layout,
        checked: Checked,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        Self::start_at(problem, layout, checked, arena, identity)
    }

    fn start_at<P: BorrowMut<Self>>(
        problem: &Transport<'a>,
        layout: &Layout,
        checked: Checked,
        arena: &mut Arena<'a>,
        place: impl FnOnce(Self) -> P,
    ) -> Result<P, Error> {
        let flipped = problem.cost.prefers_columns();
        let mut placed = Self::settle(arena, layout, flipped, layout.room(flipped)?.0, place);
        let solver = placed.borrow_mut();
        let carried = solver.pose(problem, checked, None);
        solver.start(carried, problem.warm_reg);
        Ok(placed)
    }

    /// The parts leave the stack with this frame, before any work starts.
    #[inline(never)]
    fn settle<P>(
        arena: &mut Arena<'a>,
        layout: &Layout,
        flipped: bool,
        room: Room,
        place: impl FnOnce(Self) -> P,
    ) -> P {
        place(Self::carve(arena, layout, flipped, room))
    }

    /// Takes a new problem of the same shape, model and kind of cost, and goes on from the current
    /// potentials unless the problem brings its own. The counts start again.
    pub fn update(&mut self, problem: &Transport<'a>) -> Result<(), Error> {
        match self.check_update(problem) {
            checked if self.layout.is_shard() => self.open(problem, checked),
            checked => self.take_update(problem, checked?),
        }
        Ok(())
    }

    pub(super) fn check_update(&self, problem: &Transport<'a>) -> Result<Checked, Error> {
        let (rows, columns) = self.shape();
        check_length("source", problem.source.len(), rows)?;
        check_length("target", problem.target.len(), columns)?;
        problem.layout(&self.layout.options)?.check_within(&self.layout)?;
        if matches!(problem.cost.outline().kind, Kind::Sparse { .. })
            && problem.cost.prefers_columns() != self.posed.flipped
        {
            let reason = "must be compressed as at the start, and by rows for a shard";
            return Err(Error::new(ErrorKind::Shape, "cost", reason));
        }
        problem.check_as(self.posed.cpu, self.layout.is_shard())
    }

    pub(super) fn take_update(&mut self, problem: &Transport<'a>, checked: Checked) {
        let carried = self.carry_potentials();
        let carried = self.pose(problem, checked, carried);
        self.start(carried, problem.warm_reg);
    }

    /// Takes new weights for the same cost, and goes on from the current potentials. This is the
    /// fast way from frame to frame, since the kernel is kept. The counts start again.
    pub fn set_weights(&mut self, source: &[f64], target: &[f64]) -> Result<(), Error> {
        let (weights, model) = ((source, target), self.posed.model());
        if self.layout.is_shard() {
            self.open_weights(weights);
            return Ok(());
        }
        let totals = Totals::of(self.posed.cpu, self.shape(), weights, model, self.rescale)?;
        let has_kernel =
            self.averaging.as_ref().is_none() && model != Model::Quadratic && !self.has_failed();
        if has_kernel
            && totals.source.min(totals.target) > 0.0
            && self.posed.has_support_of(weights, totals)
        {
            self.posed.set_weights(weights, totals, false);
            self.scaling.resume(&self.posed);
            self.run.progress = Progress::START;
        } else {
            let carried = self.carry_potentials();
            self.posed.set_weights(weights, totals, true);
            self.start(carried, None);
        }
        Ok(())
    }

    /// The host's numbers of rows and columns.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.layout.outline.rows, self.layout.outline.columns)
    }

    pub(super) fn has_failed(&self) -> bool {
        matches!(self.run.progress.status, Status::Stalled | Status::Infeasible)
    }

    /// Leaves the column potentials by bin in the certificate's sums for a new start, and returns
    /// their γ. Those of a failed solve have run away, and are not worth keeping.
    pub(super) fn carry_potentials(&mut self) -> Option<f64> {
        let by_bin = core::mem::take(&mut self.exact.column_sums);
        self.posed.columns.scatter(by_bin, f64::NEG_INFINITY, |rank| self.potential(rank));
        self.exact.column_sums = by_bin;
        let reg = if self.averaging().is_some() { self.posed.reg } else { self.scaling.at.reg };
        (!self.has_failed() && !self.posed.barren).then_some(reg)
    }

    /// Takes the data, and returns the γ of the potentials to start from.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn pose(
        &mut self,
        problem: &Transport<'a>,
        checked: Checked,
        mut carried: Option<f64>,
    ) -> Option<f64> {
        let posed = &mut self.posed;
        posed.reader.cost = if posed.flipped { problem.cost.transposed() } else { problem.cost };
        posed.set_model(checked.model);
        posed.forbids = checked.forbids;
        posed.criterion = match (problem.criterion, problem.cost) {
            (Criterion::Auto, Cost::Seed(_)) => Criterion::Each,
            (criterion, _) => criterion,
        };
        (self.reg, self.rescale) = (problem.reg, problem.rescale);
        posed.set_weights((problem.source, problem.target), checked.totals, true);
        if let Some((_, columns)) = problem.warm.map(|warm| posed.orient(warm)) {
            self.exact.column_sums[..columns.len()].copy_from_slice(columns);
            posed.set_reg(problem.reg);
            carried = Some(posed.reg);
        }
        carried
    }

    /// Starts the method: from the carried potentials if they have a γ, and otherwise cold.
    #[cfg_attr(target_os = "none", inline(never))]
    fn start(&mut self, carried: Option<f64>, warm_reg: Option<f64>) {
        let Self { posed, scratch, .. } = self;
        posed.barren = posed.rows.live() == 0;
        if posed.barren {
            posed.reg = self.reg;
            (self.run.progress, self.is_posed, self.task) = (Progress::START, true, Task::Scale);
            self.warming = Some(self.reg);
            return self.start_scaling(None, 0.0);
        }
        if posed.forbids && !posed.model().is_balanced() {
            self.feasibility.strand(posed, scratch);
            posed.all_rows = posed.rows.live();
        }
        (self.run.progress, self.is_posed) = (Progress::START, true);
        self.warming = warm_reg.filter(|_| self.averaging.as_ref().is_some() && carried.is_none());
        posed.set_reg(self.warming.unwrap_or(self.reg));
        let typical = typical_cost(posed, scratch);
        if FULL {
            self.order.arrange(posed, scratch, typical);
        }
        self.start_scaling(carried, typical);
        let Self { posed, scratch, exact, .. } = self;
        posed.set_reg(self.reg);
        if let Some(averaging) = self.averaging.as_mut().filter(|_| self.warming.is_none()) {
            if carried.is_some() {
                self.scaling.hand_over(posed, exact);
                exact.measure(posed, scratch);
            }
            averaging.start(posed, carried.map(|_| &*exact));
        }
        self.task =
            if self.may_be_infeasible() { Task::Probe { stalled: false } } else { Task::Scale };
    }

    pub(super) fn start_scaling(&mut self, carried: Option<f64>, typical_cost: f64) {
        self.culprit = None;
        match carried {
            Some(reg) => self.scaling.start_warm(&self.posed, self.exact.column_sums, reg),
            None => self.scaling.start_cold(&self.posed, typical_cost),
        }
    }

    pub(super) fn may_be_infeasible(&self) -> bool {
        self.posed.forbids && !matches!(self.posed.model(), Model::Unbalanced(_))
    }

    /// The published method, once it has started.
    pub(super) fn averaging(&self) -> Option<&Averaging<'a>> {
        self.averaging.as_ref().filter(|_| self.warming.is_none())
    }

    /// Whether the plan handed back is a published method's mean.
    pub(super) fn has_mean(&self) -> bool {
        self.averaging().is_some_and(Averaging::has_mean)
    }

    /// g of a rank.
    pub(super) fn potential(&self, rank: usize) -> f64 {
        match self.averaging() {
            Some(averaging) => averaging.potential(&self.posed, rank),
            None => self.scaling.at.get(rank),
        }
    }
}
