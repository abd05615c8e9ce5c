//! Coordinate descent on a working set of columns, for the elastic net.
//!
//! A step adds to the set the columns that violate optimality most, as celer does (Massias,
//! Gramfort and Salmon 2018), and iterates on the set for about the cost of the next pass over the
//! whole matrix. Anderson extrapolation speeds those epochs up (Bertrand and Massias 2021).
//!
//! | file | its job |
//! |---|---|
//! | `members` | which columns enter and leave |
//! | `restricted` | an epoch on the set, by its Gram matrix or by its columns |
//! | `subspace` | the exact minimum on the support, with its signs fixed |
//!
//! Work is counted in rough cycles, never timed, so the course of a solve is reproducible.

mod members;
mod restricted;
mod subspace;

use super::method::{Iterate, PrimalMethod};
use crate::matrix::design::Columns;
use crate::methods::anderson::Anderson;
use crate::methods::squares::fit::Fit;
use crate::workspace::Arena;
use members::{Members, Violations};
use restricted::{Form, Restricted};
use subspace::SubspaceNewton;

const MOST_EPOCHS: u32 = 200;
/// The epochs that an extrapolation combines.
const ANDERSON_DEPTH: usize = 5;
/// The set is not renewed until an epoch gains less than this fraction of the squared violations.
const INNER_REDUCTION: f64 = 0.1;

pub(crate) struct WorkingSet<'a> {
    members: Members<'a>,
    anderson: Anderson<'a, ANDERSON_DEPTH>,
    subspace: SubspaceNewton<'a>,
    /// The residual, as a lazily centred vector.
    r: &'a mut [f64],
    /// Aᵀr on the set, if it fits the Gram matrix.
    correlations: &'a mut [f64],
    /// Scratch for either of those two.
    spare: &'a mut [f64],
    violations: Violations,
    /// The fraction of the squared violations at which the gap should close.
    goal: f64,
    /// The work on passes and epochs less that on subspace minimisation, which keeps them balanced.
    credit: f64,
    /// The version of the data whose Gram matrix is kept.
    version: u64,
}

/// The most columns whose Gram matrix is kept. A LASSO never needs more than one for each row.
pub(crate) fn capacity([rows, columns]: [usize; 2], is_dense: bool) -> usize {
    columns.min(rows.saturating_mul(2).max(256)).min(if is_dense { 2048 } else { 1024 })
}

impl<'a> WorkingSet<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, shape: [usize; 2], is_dense: bool) -> Self {
        let ([rows, columns], capacity) = (shape, capacity(shape, is_dense));
        let centred_length = rows.saturating_add(1);
        let panel = if is_dense { capacity * (rows / 8).clamp(8, 504) } else { centred_length };
        Self {
            members: Members::carve(arena, columns, capacity),
            anderson: Anderson::carve(arena, columns),
            subspace: SubspaceNewton::carve(arena, capacity, panel),
            r: arena.take(centred_length),
            correlations: arena.take(capacity),
            spare: arena.take(centred_length.max(capacity)),
            violations: Violations::default(),
            goal: 0.0,
            credit: 0.0,
            version: 0,
        }
    }

    /// Whether to work on the Gram matrix. For a sparse A, only once the solve has cost as much.
    fn takes_gram(&self, columns: &Columns<'_>, is_dense: bool) -> bool {
        let set = self.members.set();
        let cost = || {
            let entries: usize = set.iter().map(|&j| columns.length(j as usize) + 8).sum();
            set.len() as f64 * (entries + self.r.len() / 4) as f64 + subspace::cost(set.len())
        };
        let is_started = self.members.known > 0 || self.members.is_full;
        set.len() <= self.correlations.len() && (is_dense || is_started || self.credit >= cost())
    }
}

impl PrimalMethod for WorkingSet<'_> {
    const PERIOD: u64 = 1;
    const PATIENCE: u64 = 30;

    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        if self.version != fit.design.version {
            self.members.clear();
            (self.version, self.credit) = (fit.design.version, 0.0);
        }
        self.after_measurement(fit, iterate);
    }

    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.violations = self.members.choose(fit, iterate.w);
        for (partial, &j) in self.correlations.iter_mut().zip(self.members.set()) {
            *partial = iterate.w[j as usize];
        }
        Columns::load_centred(iterate.r, self.r);
        // A LASSO's gap falls like the violations, and any other at least as fast.
        let measurement = &iterate.measurement;
        let ratio = (measurement.threshold(fit.target_tolerance()) / measurement.gap)
            .min(fit.target_tolerance() / measurement.residual);
        self.goal = (0.1 * ratio * ratio).clamp(1e-12, INNER_REDUCTION);
    }

    fn factor(&mut self, fit: &Fit<'_, '_>, is_marked: &[u8]) {
        let known = (0..).zip(&self.members.set()[..self.members.known]);
        let marked = known.filter(|&(_, &j)| is_marked[j as usize] != 0).map(|(k, _)| k);
        self.subspace.factor(
            fit.design.cpu,
            (self.members.gram, self.correlations.len()),
            0.0,
            marked,
        );
    }

    fn precondition(&mut self, fit: &Fit<'_, '_>, w: &[f64], out: &mut [f64]) {
        self.subspace.solve(fit.design.cpu, self.members.set(), w, out);
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        let (is_dense, variables) = (fit.design.is_dense(), fit.x.len() as f64);
        let pass = fit.design.size() * if is_dense { 0.7 } else { 2.0 } + 20.0 * variables;
        let mut columns = fit.design.by_columns();
        let form = if self.takes_gram(&columns, is_dense) {
            self.members.complete_gram(&mut columns, self.subspace.factor_buffer);
            let (table, stride) = (&*self.members.gram, self.correlations.len());
            Form::Gram {
                table,
                stride,
                correlations: &mut self.correlations[..self.members.set().len()],
            }
        } else {
            Form::Residual(self.r)
        };
        let (set, x, penalty, spare) =
            (self.members.set(), &mut *fit.x, fit.penalty, &mut *self.spare);
        let mut problem = Restricted { set, x, penalty, columns, form, spare, work: 0.0 };

        let Violations { inside, outside } = self.violations;
        let budget = pass * if outside > 0.0 { 1.0 } else { 8.0 };
        let (mut subspace_work, mut moved) = (0.0, false);
        if self.members.is_full {
            self.credit = self.credit.max(subspace::cost(set.len()));
        }
        self.anderson.clear();
        for _ in 0..MOST_EPOCHS {
            let gain = problem.epoch(self.anderson.next_move(set.len()));
            moved |= gain > 0.0;
            if self.credit + problem.work - subspace_work >= subspace::cost(problem.support())
                && problem.has_gram()
            {
                subspace_work +=
                    self.subspace.descend(&mut problem, self.anderson.scratch(set.len()));
            }
            let total = inside + outside;
            if !(gain > self.goal * total
                && (gain > INNER_REDUCTION * inside || problem.work < budget))
            {
                break;
            }
            if let Some(correction) = self.anderson.take_correction(problem.columns.cpu) {
                problem.keep_signs(correction);
                problem.try_moves(correction);
            }
        }
        let work = problem.work;
        self.credit += pass + work - subspace_work;
        fit.design.products += ((work + subspace_work) / pass) as u64;
        moved || self.members.is_full
    }
}
