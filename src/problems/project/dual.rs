//! The dual function φ(λ) = ⟨λ, b⟩ − min over x of (ω(x) + ⟨λ, Ax⟩), where ω is the divergence.
//!
//! Each pass works at the multipliers in `rows.point`. It returns `None` while it waits for the
//! host, and is then called again.

use super::pass::{Columns, Scatters, Sums};
use super::rows::Rows;
use super::summary::ColumnSummary;
use super::sweep::{Reduction, Sweep};
use super::terms::Terms;
use crate::Want;
use crate::kernels::vector::{dot, norm1};
use crate::matrix::gram::Gram;
use crate::matrix::part::Part;

/// The result of a pass at λ.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evaluation {
    /// φ(λ).
    pub(super) value: f64,
    /// ω(x).
    pub(super) objective: f64,
    /// The multiplier of a total that x was normalised to.
    pub(super) normaliser: f64,
}

pub(super) struct Dual<'a> {
    pub(super) terms: Terms<'a>,
    pub(super) rows: Rows<'a>,
    pub(super) sweep: Sweep<'a>,
    pub(super) summary: ColumnSummary,
}

/// Makes a pass over x(λ), or over a stored x. `then` may change each block of x before it is
/// multiplied by A. Returns ω(x), min (ω(x) + ⟨λ, Ax⟩), and the normaliser.
fn pass<'a>(
    sweep: &mut Sweep<'a>,
    reduction: Reduction,
    terms: &Terms<'_>,
    source: Source<'_>,
    scatters: &mut Scatters<'_>,
    mut then: impl FnMut(Columns<'_, 'a>),
) -> Option<Sums> {
    match source {
        Source::Stored(x) => sweep.run(reduction, &[], scatters, &mut |columns| {
            columns.values.copy_from_slice(&x[columns.first..][..columns.values.len()]);
            columns.sums[0] += terms.distance(columns.first, columns.values);
            then(columns);
        }),
        Source::Multipliers(first, second, total) => {
            let gathers = [(Part::Whole, first), (Part::Whole, second.unwrap_or_default())];
            sweep.run(
                reduction,
                &gathers[..1 + usize::from(second.is_some())],
                scatters,
                &mut |columns| {
                    if second.is_some() {
                        columns
                            .values
                            .iter_mut()
                            .zip(columns.other)
                            .for_each(|(t, correction)| *t += correction);
                    }
                    if let Some(total) = total {
                        let normaliser = terms.normaliser(columns.values, total);
                        columns.values.iter_mut().for_each(|t| *t += normaliser);
                        *columns.sums = [0.0, -normaliser * total, normaliser];
                    }
                    let [objective, least] = terms.minimise(columns.first, columns.values);
                    columns.sums[0] += objective;
                    columns.sums[1] += least;
                    then(columns);
                },
            )
        }
    }
}

#[derive(Clone, Copy)]
enum Source<'s> {
    Stored(&'s [f64]),
    /// λ, a correction that is added to it, and the total that x is normalised to.
    Multipliers(&'s [f64], Option<&'s [f64]>, Option<f64>),
}

/// The current multipliers. A method would borrow all of the rows, and this borrows only those
/// fields.
macro_rules! current_multipliers {
    ($rows:expr, $total:expr) => {
        match $rows.is_split {
            true => Source::Multipliers($rows.base, Some($rows.correction), $total),
            false => Source::Multipliers($rows.point, None, $total),
        }
    };
}

impl Dual<'_> {
    fn normalised_total(&self) -> Option<f64> {
        (self.rows.eliminated > 0).then(|| self.rows.targets[0])
    }

    /// Evaluates φ. With `gradient` it writes b − Ax to `rows.slack`, and `x` receives x(λ) if
    /// given.
    pub(super) fn evaluate(
        &mut self,
        gradient: bool,
        mut x: Option<&mut [f64]>,
    ) -> Option<Evaluation> {
        let (source, cpu) =
            (current_multipliers!(self.rows, self.normalised_total()), self.sweep.stack.cpu);
        let scatters = &mut [(Part::Whole, &mut *self.rows.slack)][..gradient.into()];
        let [objective, least, normaliser] =
            pass(&mut self.sweep, Reduction::Sum, &self.terms, source, scatters, |columns| {
                if let Some(x) = &mut x {
                    x[columns.first..][..columns.values.len()].copy_from_slice(columns.values);
                }
            })?;
        let mut value = dot(cpu, self.rows.point, self.rows.targets) - least;
        if gradient {
            self.rows.subtract_from_targets();
            value = if norm1(cpu, self.rows.slack).is_finite() { value } else { f64::NAN };
        }
        Some(Evaluation { value, objective, normaliser })
    }

    /// Writes x(λ). It needs no all-reduce.
    pub(super) fn write_x(&mut self, x: &mut [f64]) {
        let source = current_multipliers!(self.rows, self.normalised_total());
        pass(&mut self.sweep, Reduction::Local, &self.terms, source, &mut [], |columns| {
            x[columns.first..][..columns.values.len()].copy_from_slice(columns.values);
        });
    }

    /// Returns ω(x) for a stored x, and writes b − Ax to `rows.slack`.
    pub(super) fn evaluate_stored(&mut self, x: &[f64]) -> Option<f64> {
        let scatters = &mut [(Part::Whole, &mut *self.rows.slack)];
        let [objective, ..] = pass(
            &mut self.sweep,
            Reduction::Sum,
            &self.terms,
            Source::Stored(x),
            scatters,
            |_| {},
        )?;
        self.rows.subtract_from_targets();
        Some(objective)
    }

    /// Writes to the rows' scratch the activity Σ |Aᵢⱼxⱼ| of a stored x, or else of x(λ).
    pub(super) fn measure_activity(&mut self, x: Option<&[f64]>) -> Option<()> {
        let source =
            x.map_or(current_multipliers!(self.rows, self.normalised_total()), Source::Stored);
        let scatters = &mut [(Part::Size, &mut *self.rows.scratch)];
        let sizes = |columns: Columns<'_, '_>| columns.values.iter_mut().for_each(|x| *x = x.abs());
        pass(&mut self.sweep, Reduction::Sum, &self.terms, source, scatters, sizes).map(drop)
    }

    /// Writes the lower triangle of ∇²φ = A·diag(−dx/dt)·Aᵀ, and its safeguarded diagonal to
    /// `metric`. It needs b − Ax in `rows.slack`, and a stored matrix.
    pub(super) fn write_hessian(
        &mut self,
        gram: &mut Gram<'_>,
        hessian: &mut [f64],
        metric: &mut [f64],
    ) -> Option<()> {
        let (terms, order) = (self.terms, metric.len());
        if !self.sweep.all_reduce.is_waiting {
            (0..order).for_each(|i| hessian[i * order..][..=i].fill(0.0));
            pass(
                &mut self.sweep,
                Reduction::Local,
                &terms,
                current_multipliers!(self.rows, None),
                &mut [],
                |columns| {
                    terms.sensitivity(columns.first, columns.values);
                    gram.add(columns.stack, columns.first, columns.values, hessian);
                },
            );
        }
        self.sweep.all_reduce.reduce(Want::Sum, &mut |packer| {
            (0..order).for_each(|i| packer.slice(&mut hessian[i * order..][..=i]));
        })?;
        for (i, to) in metric.iter_mut().enumerate() {
            *to = self.rows.hessian_diagonal(i, Some(hessian[i * order + i]));
        }
        Some(())
    }

    /// The Lipschitz constant of ∇φ, for a stored matrix, with `rows.slack` at the starting point.
    /// For KL without a total there is no global constant. This one then holds while every row's
    /// activity stays below twice the largest starting activity or target.
    pub(super) fn lipschitz(&mut self) -> Option<f64> {
        let (total, rows) = (self.normalised_total(), &mut self.rows);
        let squared_norms = total.is_some() && !self.sweep.stack.may_repeat();
        rows.point.fill(1.0);
        rows.point[..rows.eliminated].fill(0.0);
        let gathers = [(if squared_norms { Part::Square } else { Part::Size }, &*rows.point)];
        let [.., column] = self.sweep.run(
            Reduction::SumAndMax,
            &gathers,
            &mut [(Part::Size, rows.scratch)],
            &mut |columns| {
                columns.sums[2] = columns.values.iter().copied().fold(columns.sums[2], f64::max);
            },
        )?;
        let bound = match total {
            Some(total) => total * if squared_norms { column } else { column * column },
            None if rows.is_kl => {
                let reached =
                    |i: usize| if i < rows.cones.equalities { rows.targets[i].abs() } else { 0.0 };
                let start =
                    |i: usize| (rows.targets[i] - rows.slack[i]).abs().max(rows.activity[i]);
                2.0 * column
                    * (0..rows.slack.len()).map(|i| reached(i).max(start(i))).fold(0.0, f64::max)
            }
            // The largest row sum of |A||A|ᵀ bounds ‖A‖².
            None => rows.scratch.iter().copied().fold(0.0, f64::max),
        };
        Some(if bound > 0.0 { bound } else { 1.0 })
    }
}
