//! The fit in the variables of the working set alone.

use crate::kernels::vector::{axpy, dot};
use crate::matrix::design::Columns;
use crate::methods::squares::penalty::Penalty;

/// What is updated along with x: covariance updates or naive updates, in glmnet's terms.
pub(super) enum Form<'s> {
    /// Aᵀr on the set, by its Gram matrix, whose rows start `stride` apart.
    Gram { table: &'s [f64], stride: usize, correlations: &'s mut [f64] },
    /// The residual, as a lazily centred vector.
    Residual(&'s mut [f64]),
}

pub(super) struct Restricted<'s> {
    pub(super) set: &'s [u32],
    pub(super) x: &'s mut [f64],
    pub(super) penalty: Penalty<'s>,
    pub(super) columns: Columns<'s>,
    pub(super) form: Form<'s>,
    /// Scratch for a change of the form's vector.
    pub(super) spare: &'s mut [f64],
    pub(super) work: f64,
}

impl Restricted<'_> {
    pub(super) fn has_gram(&self) -> bool {
        matches!(self.form, Form::Gram { .. })
    }

    /// Whether P has a kink or a bound at zero.
    pub(super) fn has_kink(&self) -> bool {
        self.penalty.l1 > 0.0 || self.penalty.nonneg
    }

    pub(super) fn support(&self) -> usize {
        self.set.iter().filter(|&&j| self.x[j as usize] != 0.0).count()
    }

    /// Minimises in each variable in turn, and writes their moves. Returns Σ curvature·move².
    pub(super) fn epoch(&mut self, moves: &mut [f64]) -> f64 {
        let Self { set, x, penalty, columns, form, .. } = self;
        let (mut gain, mut work) = (0.0, 0);
        for (k, (&j, change)) in set.iter().zip(moves).enumerate() {
            let j = j as usize;
            let (partial, cost) = match form {
                Form::Gram { correlations, .. } => (correlations[k], set.len() / 4),
                Form::Residual(r) => (columns.dot(j, r), 2 * columns.length(j)),
            };
            let next = penalty.coordinate_step(j, x[j], partial, columns.norms[j]);
            (*change, x[j]) = (next - x[j], next);
            work += 20;
            if *change != 0.0 {
                match form {
                    Form::Gram { table, stride, correlations } => {
                        axpy(columns.cpu, *change, &table[k * *stride..], correlations);
                    }
                    Form::Residual(r) => columns.add(j, *change, r),
                }
                gain += (columns.norms[j] + penalty.l2).max(1e-300) * *change * *change;
                work += 40 + 2 * cost;
            }
        }
        self.work += work as f64;
        gain
    }

    /// Cuts short each move that would leave zero or cross it, if P is not smooth there.
    pub(super) fn keep_signs(&self, moves: &mut [f64]) {
        for (step, &j) in moves.iter_mut().zip(self.set).filter(|_| self.has_kink()) {
            let x = self.x[j as usize];
            if x == 0.0 || (x + *step).is_sign_negative() != x.is_sign_negative() {
                *step = -x;
            }
        }
    }

    /// Adds `moves` to x if that lowers P.
    pub(super) fn try_moves(&mut self, moves: &[f64]) {
        let Self { set, x, penalty, columns, form, spare, .. } = self;
        let (cpu, mut rise) = (columns.cpu, 0.0);
        let (Form::Gram { correlations: kept, .. } | Form::Residual(kept)) = form;
        let change = &mut spare[..kept.len()];
        change.fill(0.0);
        for (k, (&j, &step)) in
            set.iter().zip(moves).enumerate().filter(|(_, (_, step))| **step != 0.0)
        {
            let j = j as usize;
            rise += penalty.coordinate_change(j, x[j], x[j] + step);
            match form {
                Form::Gram { table, stride, .. } => axpy(cpu, step, &table[k * *stride..], change),
                Form::Residual(_) => columns.add(j, step, change),
            }
        }
        let (kept, along, curvature) = match form {
            Form::Gram { correlations, .. } => {
                let along = dot(cpu, moves, correlations);
                (correlations, along, dot(cpu, moves, change))
            }
            Form::Residual(r) => {
                let along = columns.inner(r, change);
                (r, along, columns.inner(change, change))
            }
        };
        if rise + along + 0.5 * curvature.abs() < 0.0 {
            axpy(cpu, 1.0, change, kept);
            set.iter().zip(moves).for_each(|(&j, step)| x[j as usize] += step);
        }
    }
}
