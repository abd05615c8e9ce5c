//! From new data to the first pass: who the members are, where the barycenter can lie, the order
//! of its columns, and the first potentials.
//!
//! A single solver goes through the stages at once. Shards have a reduction after each.

use super::description::{Barycenter, Checked, share};
use super::feasibility::{Witness, count_reach, find_isolated, settle_support};
use super::solver::{BarycenterSolver, Task};
use crate::problems::transport::entropic::{Schedule, typical_cost};
use crate::{Method, Progress, Status};

impl<'a> BarycenterSolver<'a> {
    /// Starts a single solver on new data.
    pub(super) fn start(&mut self, problem: &Barycenter<'a>, checked: Checked) {
        self.save_potentials();
        self.set_problem(problem);
        self.set_members(checked);
        self.arrange();
        self.set_potentials();
        self.start_engine();
    }

    /// Ends the last solve, and keeps its potentials in the table of sums, by the host's measures and bins.
    /// Those of a failed solve have diverged, and are not worth keeping.
    pub(super) fn save_potentials(&mut self) {
        let (potentials, saved) = (&self.dual.potentials, self.dual.sums.buffer());
        let has_failed = matches!(self.run.progress.status, Status::Stalled | Status::Infeasible);
        self.setup.saved_reg = (self.task.has_started() && !has_failed).then_some(potentials.reg);
        if self.setup.saved_reg.is_some() {
            saved.fill(0.0);
            self.dual.measures.visit_support(|problem, _| {
                let columns = &problem.columns;
                for member in 0..potentials.members {
                    let by_bin = &mut saved[potentials.measures[member] as usize * columns.len()..]
                        [..columns.len()];
                    columns.scatter(by_bin, 0.0, |index| {
                        potentials.get(potentials.span(member).start + index)
                    });
                }
            });
        }
        (self.run.progress, self.witness, self.suspects_infeasible) =
            (Progress::START, None, false);
    }

    /// Takes all that is needed from the host's measures and weights, which are not borrowed.
    pub(super) fn set_problem(&mut self, problem: &Barycenter<'a>) {
        self.cost = problem.cost;
        self.dual.measures.set_problem(problem);
        self.setup.weights.fill(0.0);
        for (row, measure) in self.dual.measures.layout.own().enumerate() {
            self.setup.weights[measure] = problem.weight(row);
        }
    }

    /// Lists the members, and counts the own ones that reach each column.
    pub(super) fn set_members(&mut self, checked: Checked) {
        let Self { dual, setup, cost, .. } = self;
        let measures = &mut dual.measures;
        let potentials = &mut dual.potentials;
        let before = potentials.members;
        potentials
            .set_members(setup.weights.iter().map(|&weight| share(weight, checked.total_weight)));
        (measures.checked, potentials.forbids) = (checked, checked.forbids);
        // A new member has no potentials.
        setup.saved_reg = setup.saved_reg.filter(|_| potentials.members <= before);
        count_reach(measures, cost, potentials, self.x);
    }

    /// Settles the support. The owner of the first member puts it in order.
    pub(super) fn arrange(&mut self) {
        let Self { dual, setup, ordering, cost, .. } = self;
        let measures = &mut dual.measures;
        let potentials = &mut dual.potentials;
        setup.isolated.fill(0.0);
        if potentials.forbids {
            let has_support = settle_support(measures, cost, potentials, self.x);
            find_isolated(measures, cost, potentials, has_support, setup.isolated);
        }
        (setup.typical_cost, setup.clustered) = (0.0, false);
        if measures.own_members(potentials).contains(&0) {
            measures.visit(potentials, 0, |one| {
                let (data, scratch, reg) =
                    (&mut one.problem.data, &mut one.shared.scratch, one.problem.reg);
                setup.typical_cost = typical_cost(scratch.reader(data, cost), reg);
                if let Some(ordering) = ordering {
                    ordering.arrange(data, cost, scratch, setup.typical_cost, reg);
                }
                setup.clustered = one.problem.columns.is_clustered();
            });
        }
    }

    /// Sets the base to the saved potentials, or zeros. Returns true if it has guessed those of the
    /// own members instead.
    pub(super) fn set_potentials(&mut self) -> bool {
        let Self { dual, setup, cost, .. } = self;
        let measures = &mut dual.measures;
        let (potentials, saved) = (&mut dual.potentials, dual.sums.buffer());
        potentials.base.fill(0.0);
        if setup.saved_reg.is_some() {
            measures.visit_support(|problem, _| {
                for member in 0..potentials.members {
                    let (row, span) =
                        (potentials.measures[member] as usize, potentials.span(member));
                    problem
                        .columns
                        .gather(&saved[row * problem.columns.len()..], &mut potentials.base[span]);
                }
            });
            return false;
        }
        // The guess reads whole rows, and the published method starts from zero.
        let is_default = measures.layout.options.method == Method::Auto;
        let guesses = is_default && !potentials.forbids && measures.layout.reads_rows();
        if guesses {
            measures.guess(cost, potentials, setup.typical_cost);
        }
        guesses
    }

    pub(super) fn start_engine(&mut self) {
        let (setup, rows, reg) =
            (&self.setup, &*self.dual.potentials.measures, self.dual.measures.reg);
        self.witness =
            setup.isolated.iter().position(|&bin| bin >= 1.0).map(|member| Witness::Row {
                measure: rows[member] as usize,
                bin: setup.isolated[member] as usize - 1,
            });
        let schedule = match setup.saved_reg {
            Some(saved_reg) => Schedule::new(saved_reg, reg),
            None => Schedule::cold(reg, setup.typical_cost),
        };
        let schedule = self.engine.accept(schedule);
        self.dual.potentials.start(schedule.reg);
        self.engine.start(&mut self.dual, schedule);
        self.task = Task::Iterate;
    }
}
