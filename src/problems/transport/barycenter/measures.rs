//! The transport problem of each measure, and the passes over them all.
//!
//! A workspace holds numbers, and so no list of problems. Each measure has a slab of bytes instead,
//! from which its weights and its operator are carved anew for each visit. The rest is shared. A shard
//! has slabs for its own measures alone, and its passes go over those.

use super::description::{Barycenter, Checked};
use super::layout::{Layout, Slab};
use super::potentials::MemberPotentials;
use super::sums::{MemberSums, Sums};
use crate::Cost;
use crate::kernels::vector::{map, smallest, sum};
use crate::problems::transport::certificate::Certificate;
use crate::problems::transport::entropic::set_plan;
use crate::problems::transport::model::Problem;
use crate::problems::transport::operator::{
    AnyOperator, KernelBudget, Operator, Pass, Potentials, Precision, Sweep, Threshold,
};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::Scratch;
use crate::problems::transport::tuning::scaling::LARGEST_GUESS;
use crate::problems::transport::tuning::work;
use crate::workspace::Arena;
use core::ops::Range;

/// One measure against the support, whose active columns all have the same weight.
pub(super) struct Visit<'b, 'a> {
    pub(super) problem: Problem<'b>,
    operator: &'b mut dyn Operator,
    pub(super) shared: &'b mut Shared<'a>,
}

/// Buffers that serve one measure at a time.
pub(super) struct Shared<'a> {
    pub(super) scratch: Scratch<'a>,
    pub(super) certificate: Certificate<'a>,
    sweep: Sweep<'a>,
    potentials: Potentials<'a>,
}

pub(super) struct Measures<'a> {
    pub(super) layout: Layout,
    pub(super) reg: f64,
    pub(super) checked: Checked,
    /// The support's memory, and its state outside that.
    support: &'a mut [u8],
    support_state: [f64; 5],
    /// The same for each measure's weights and operator.
    slabs: &'a mut [u8],
    states: &'a mut [[[f64; 5]; 2]],
    /// Serves every measure if it stores nothing of them, and is otherwise unused.
    operator: AnyOperator<'a>,
    shared: Shared<'a>,
    /// One measure as the host gave it.
    entries: &'a mut [f64],
}

fn carve_support<'b>(arena: &mut Arena<'b>, layout: &Layout) -> ProblemData<'b> {
    ProblemData::carve(arena, layout.cpu, Outline { rows: 0, ..layout.outline })
}

impl<'a> Measures<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout) -> Self {
        let outline @ Outline { rows, columns, .. } = layout.outline;
        let support = Arena::measure(|arena| carve_support(arena, layout));
        // A visit to the support needs a slab too.
        let slabs = layout.held.max(1);
        Self {
            layout: *layout,
            reg: 1.0,
            checked: Checked::default(),
            support: arena.take(support.unwrap_or(usize::MAX)),
            support_state: [0.0; 5],
            slabs: arena.take_table(slabs, Slab::bytes(layout).unwrap_or(usize::MAX)),
            states: arena.take(slabs),
            operator: layout.operator.carve(arena, outline, KernelBudget::default()),
            shared: Shared {
                scratch: Scratch::carve(arena, outline),
                certificate: Certificate::carve(arena, rows, columns),
                sweep: Sweep::carve(arena, rows, columns),
                potentials: Potentials::carve(arena, columns),
            },
            entries: arena.take(rows),
        }
    }

    /// The members that this solver holds.
    pub(super) fn own_members(&self, g: &MemberPotentials<'_>) -> Range<usize> {
        let before = |end: usize| g.measures[..g.members].partition_point(|&k| (k as usize) < end);
        before(self.layout.own().start)..before(self.layout.own().end)
    }

    /// Visits one of those.
    pub(super) fn visit<T>(
        &mut self,
        g: &MemberPotentials<'_>,
        member: usize,
        body: impl FnOnce(&mut Visit<'_, 'a>) -> T,
    ) -> T {
        self.visit_slab(g.measures[member] as usize - self.layout.first, body)
    }

    /// Visits what all measures share. The rows are not to be read.
    pub(super) fn visit_support<T>(
        &mut self,
        body: impl FnOnce(&mut Problem<'_>, &mut Scratch<'a>) -> T,
    ) -> T {
        self.visit_slab(0, |one| body(&mut one.problem, &mut one.shared.scratch))
    }

    fn visit_slab<T>(&mut self, slab: usize, body: impl FnOnce(&mut Visit<'_, 'a>) -> T) -> T {
        let (layout, bytes) = (&self.layout, self.slabs.len() / self.states.len());
        let mut own =
            Slab::carve(&mut Arena::within(&mut self.slabs[slab * bytes..][..bytes]), layout);
        let support = carve_support(&mut Arena::within(self.support), layout);
        let mut data = ProblemData { rows: own.rows, outline: layout.outline, ..support };
        let operator: &mut dyn Operator = match &mut own.operator {
            Some(operator) => &mut **operator,
            None => &mut *self.operator,
        };
        data.rows.restore(self.states[slab][0]);
        operator.restore(self.states[slab][1]);
        data.columns.restore(self.support_state);
        (data.forbids, data.totals.mass) = (self.checked.forbids, self.checked.mass);
        data.all_rows = data.rows.active();

        let problem = Problem { reg: self.reg, ..Problem::new(data) };
        let mut visit = Visit { problem, operator, shared: &mut self.shared };
        let found = body(&mut visit);
        self.states[slab] = [visit.problem.rows.save(), visit.operator.save()];
        self.support_state = visit.problem.columns.save();
        found
    }

    pub(super) fn rounds_to_f32(&mut self, precision: Precision) -> bool {
        self.visit_slab(0, |one| one.operator.rounds_to_f32(precision))
    }

    /// Takes the measures of a checked problem. The support is to be set next.
    pub(super) fn set_problem(&mut self, problem: &Barycenter<'_>) {
        self.reg = problem.reg;
        self.states.fill([[0.0; 5]; 2]);
        let (cpu, buffer) = (self.layout.cpu, core::mem::take(&mut self.entries));
        for slab in (0..self.layout.held).filter(|&slab| problem.weight(slab) > 0.0) {
            let entries = problem.measures.row_part(slab, 0, buffer);
            let total = sum(cpu, entries).min(f64::MAX);
            self.visit_slab(slab, |one| {
                one.problem.data.rows.set_support(entries, total);
                one.problem.data.rows.set_shares(cpu, entries, total);
            });
        }
        self.entries = buffer;
    }

    /// Activates the columns where `flags` is 1 and not 0, and returns their number.
    pub(super) fn set_support(&mut self, cost: &Cost<'_>, flags: &[f64]) -> usize {
        self.visit_support(|Problem { data, .. }, _| {
            let total = sum(data.cpu, flags);
            data.columns.set_support(flags, total);
            data.columns.set_shares(data.cpu, flags, total);
            data.load_coordinates(cost);
            data.columns.active()
        })
    }

    /// Adds to the base each own member's mean cost to each column. These are the potentials in the
    /// limit of a large γ, and under the squared distance they align the measures' means.
    pub(super) fn guess(
        &mut self,
        cost: &Cost<'_>,
        g: &mut MemberPotentials<'_>,
        typical_cost: f64,
    ) {
        for member in self.own_members(g) {
            let (span, slab) = (g.span(member), g.measures[member] as usize - self.layout.first);
            self.visit_slab(slab, |Visit { problem, shared, .. }| {
                let (mut reader, most) =
                    (shared.scratch.reader(problem, cost), LARGEST_GUESS * typical_cost);
                for (row, &share) in problem.rows.shares().iter().enumerate() {
                    let costs = reader.row(row);
                    let cheapest = smallest(problem.cpu, costs);
                    dispatch!(problem.cpu, |simd| map(
                        simd,
                        [costs],
                        [&mut g.base[span.clone()]],
                        inline!(
                            |[cost], [g]| [(cost - cheapest).min(g.constant(most)) * share + g]
                        )
                    ));
                }
            });
        }
    }

    /// Builds every kernel at the base, to this depth.
    pub(super) fn build(&mut self, cost: &Cost<'_>, g: &MemberPotentials<'_>, depth: f64) {
        for member in self.own_members(g) {
            self.visit(g, member, |one| {
                let (operator, mut pass, sweep) = one.start_pass(cost, g, member);
                operator.build(&mut pass, sweep, Threshold { depth, floor: f64::MIN_POSITIVE });
            });
        }
    }

    /// Finds each member's column sums through its kernel.
    pub(super) fn sweep(
        &mut self,
        cost: &Cost<'_>,
        g: &MemberPotentials<'_>,
        precision: Precision,
        sums: &mut MemberSums<'_>,
    ) {
        sums.start(g, self.own_members(g));
        for member in self.own_members(g) {
            self.visit(g, member, |one| {
                let (operator, mut pass, sweep) = one.start_pass(cost, g, member);
                operator.apply(&mut pass, sweep, precision);
                let (data, weight) = (pass.reader.data, g.weights[member]);
                let terms = Sums {
                    bound: weight * g.reg * sweep.value,
                    magnitude: weight * g.reg * sweep.magnitude,
                    entropy: weight * data.rows.entropy,
                    work: sweep.work(data) as f64,
                    build_work: work::rebuild(
                        sweep.tiles,
                        Sweep::all_tiles(data),
                        data.outline.is_sparse(),
                    ),
                    ..Sums::default()
                };
                sums.record(member, terms, &sweep.column_sums[..g.columns]);
            });
        }
    }

    /// Measures each member's plan in f64, on the whole cost and at the problem's own γ.
    pub(super) fn measure(
        &mut self,
        cost: &Cost<'_>,
        g: &MemberPotentials<'_>,
        sums: &mut MemberSums<'_>,
    ) {
        sums.start(g, self.own_members(g));
        for member in self.own_members(g) {
            self.visit(g, member, |one| {
                one.measure(cost, g, member);
                let (Certificate { plan, terms, .. }, weight) =
                    (&one.shared.certificate, g.weights[member]);
                let column_sums = &plan.column_sums[..g.columns];
                let lost = (1.0 - sum(g.cpu, column_sums)).abs().max(terms.residual);
                let terms = Sums {
                    bound: weight * terms.bound,
                    cost: weight * terms.cost,
                    penalty: weight * terms.penalty,
                    lost: g.residual_weight(member) * lost,
                    ..Sums::default()
                };
                sums.record(member, terms, column_sums);
            });
        }
    }
}

impl<'a> Visit<'_, 'a> {
    fn start_pass<'p>(
        &'p mut self,
        cost: &'p Cost<'p>,
        g: &MemberPotentials<'_>,
        member: usize,
    ) -> (&'p mut dyn Operator, Pass<'p>, &'p mut Sweep<'a>) {
        let Shared { scratch, sweep, potentials, .. } = &mut *self.shared;
        g.copy_to(member, potentials);
        sweep.margins.reset(&self.problem);
        (self.operator, Pass::new(&self.problem, scratch, cost, potentials.point()), sweep)
    }

    /// Leaves the plan of this member's potentials in the certificate.
    pub(super) fn measure(&mut self, cost: &Cost<'_>, g: &MemberPotentials<'_>, member: usize) {
        let Shared { scratch, certificate, potentials, .. } = &mut *self.shared;
        g.copy_to(member, potentials);
        let point = potentials.point();
        set_plan(&mut certificate.plan, &self.problem, (point, None), &|j| point.get(j));
        certificate.pass(scratch.reader(&self.problem, cost), self.operator.log_kernel());
    }
}
