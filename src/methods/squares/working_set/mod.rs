//! Coordinate descent on a working set of columns, for the net.
//!
//! A step adds to the set the columns that violate optimality most, as celer does (Massias, Gramfort
//! and Salmon 2018), and solves on the set for about as long as the pass over the whole matrix
//! takes that follows.
//!
//! | file | its job |
//! |---|---|
//! | `members` | who joins and who leaves |
//! | `restricted` | an epoch on the set, by its Gram matrix or by its columns |
//! | `anderson` | extrapolation from the last few epochs |
//! | `face` | the exact minimum with the present signs |
//!
//! Work is counted in rough cycles, never timed, so the course of a solve is reproducible.

mod anderson;
mod face;
mod members;
mod restricted;

use super::fit::Fit;
use super::primal::{PrimalMethod, Review};
use crate::matrix::design::Columns;
use crate::workspace::Arena;
use anderson::Anderson;
use face::Face;
use members::{Members, Violations};
use restricted::{Form, Restricted};

const MOST_EPOCHS: u32 = 200;
/// The share of the squared violations that must go before the set is looked at again.
const ROUGHLY: f64 = 0.1;

pub(crate) struct WorkingSet<'a> {
    members: Members<'a>,
    anderson: Anderson<'a>,
    face: Face<'a>,
    /// The residual, tracked.
    r: &'a mut [f64],
    /// Aᵀr on the set, if it fits the Gram matrix.
    slopes: &'a mut [f64],
    /// Room for either of those two.
    spare: &'a mut [f64],
    violations: Violations,
    /// The share of the squared violations at which the gap should close.
    goal: f64,
    /// The work done that has not yet been matched by work on faces.
    credit: f64,
    /// That of the data whose Gram matrix is kept.
    version: u64,
}

/// The most columns whose Gram matrix is kept. A LASSO never needs more than one for each row.
pub(crate) fn capacity([rows, columns]: [usize; 2], is_dense: bool) -> usize {
    columns.min(rows.saturating_mul(2).max(256)).min(if is_dense { 2048 } else { 1024 })
}

impl<'a> WorkingSet<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, shape: [usize; 2], is_dense: bool) -> Self {
        let ([rows, columns], capacity) = (shape, capacity(shape, is_dense));
        let tracked = rows.saturating_add(1);
        let panel = if is_dense { capacity * (rows / 8).clamp(8, 504) } else { tracked };
        Self {
            members: Members::carve(arena, columns, capacity),
            anderson: Anderson::carve(arena, columns),
            face: Face::carve(arena, capacity, panel),
            r: arena.take(tracked),
            slopes: arena.take(capacity),
            spare: arena.take(tracked.max(capacity)),
            violations: Violations::default(),
            goal: 0.0,
            credit: 0.0,
            version: 0,
        }
    }

    /// Whether to work on the Gram matrix. A sparse one must first be earned by slow progress.
    fn takes_gram(&self, columns: &Columns<'_>, is_dense: bool) -> bool {
        let set = self.members.set();
        let cost = || {
            let entries: usize = set.iter().map(|&j| columns.length(j as usize) + 8).sum();
            set.len() as f64 * (entries + self.r.len() / 4) as f64 + face::cost(set.len())
        };
        let is_begun = self.members.known > 0 || self.members.is_crowded;
        set.len() <= self.slopes.len() && (is_dense || is_begun || self.credit >= cost())
    }
}

impl PrimalMethod for WorkingSet<'_> {
    const PERIOD: u64 = 1;
    const PATIENCE: u64 = 30;

    fn restart(&mut self, fit: &mut Fit<'_, '_>, review: &Review<'_>) {
        if self.version != fit.design.version {
            self.members.clear();
            (self.version, self.credit) = (fit.design.version, 0.0);
        }
        self.review(fit, review);
    }

    fn review(&mut self, fit: &mut Fit<'_, '_>, review: &Review<'_>) {
        self.violations = self.members.choose(fit, review.w);
        for (slope, &j) in self.slopes.iter_mut().zip(self.members.set()) {
            *slope = review.w[j as usize];
        }
        Columns::track(review.r, self.r);
        // A LASSO's gap falls like the violations, and any other at least as fast.
        let figures = &review.figures;
        let share = (figures.threshold(fit.aim()) / figures.gap).min(fit.aim() / figures.residual);
        self.goal = (0.1 * share * share).clamp(1e-12, ROUGHLY);
    }

    fn factor(&mut self, fit: &Fit<'_, '_>, is_marked: &[u8]) {
        let known = (0..).zip(&self.members.set()[..self.members.known]);
        let marked = known.filter(|&(_, &j)| is_marked[j as usize] != 0).map(|(k, _)| k);
        self.face.factor(fit.design.cpu, (self.members.gram, self.slopes.len()), 0.0, marked);
    }

    fn precondition(&mut self, fit: &Fit<'_, '_>, w: &[f64], out: &mut [f64]) {
        self.face.solve(fit.design.cpu, self.members.set(), w, out);
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        let (is_dense, variables) = (fit.design.is_dense(), fit.x.len() as f64);
        let pass = fit.design.size() * if is_dense { 0.7 } else { 2.0 } + 20.0 * variables;
        let mut columns = fit.design.by_columns();
        let form = if self.takes_gram(&columns, is_dense) {
            self.members.complete_gram(&mut columns, self.face.room);
            let (table, stride) = (&*self.members.gram, self.slopes.len());
            Form::Gram { table, stride, slopes: &mut self.slopes[..self.members.set().len()] }
        } else {
            Form::Residual(self.r)
        };
        let (set, x, penalty, spare) =
            (self.members.set(), &mut *fit.x, fit.penalty, &mut *self.spare);
        let mut problem = Restricted { set, x, penalty, columns, form, spare, work: 0.0 };

        let Violations { inside, outside } = self.violations;
        let budget = pass * if outside > 0.0 { 1.0 } else { 8.0 };
        let (mut on_faces, mut moved) = (0.0, false);
        if self.members.is_crowded {
            self.credit = self.credit.max(face::cost(set.len()));
        }
        self.anderson.restart();
        for _ in 0..MOST_EPOCHS {
            let gain = problem.epoch(self.anderson.next_move(set.len()));
            moved |= gain > 0.0;
            if self.credit + problem.work - on_faces >= face::cost(problem.support())
                && problem.has_gram()
            {
                on_faces += self.face.descend(&mut problem, self.anderson.room(set.len()));
                self.anderson.restart();
            }
            let total = inside + outside;
            if !(gain > self.goal * total && (gain > ROUGHLY * inside || problem.work < budget)) {
                break;
            }
            self.anderson.extrapolate(&mut problem);
        }
        let work = problem.work;
        self.credit += pass + work - on_faces;
        fit.design.products += ((work + on_faces) / pass) as u64;
        moved || self.members.is_crowded
    }
}
