//! The search for a Farkas certificate of infeasibility.
//!
//! A certificate is a y in the dual cone with ⟨b, y⟩ < min ⟨Aᵀy, x⟩ over the bounds. If one exists
//! the multipliers diverge along it, so their change and the scaled residual are candidates. Where
//! x has no upper bound, Aᵀy must not be negative, and a candidate is repaired by adding rows whose
//! entries have one sign. Any negative entry that remains must be at most 1e-7 × the relative
//! margin × (|A|ᵀ|y|)ⱼ, so a feasible x would need seven digits to cancel in its constraints.

use super::dual::Dual;
use super::rows::Rows;
use super::sweep::Reduction;
use crate::kernels::vector::dot;
use crate::matrix::part::Part;
use crate::workspace::Arena;

#[derive(Clone, Copy)]
enum Candidate {
    /// The most violated row alone.
    Worst,
    /// The change of the multipliers since the last attempt.
    Drift,
    Multipliers,
    Residual,
}

/// Each with a threshold: entries below that share of the largest are set to zero.
const CANDIDATES: [(Candidate, f64); 7] = [
    (Candidate::Worst, 0.0),
    (Candidate::Drift, 1e-3),
    (Candidate::Drift, 0.0),
    (Candidate::Residual, 1e-3),
    (Candidate::Residual, 0.0),
    (Candidate::Multipliers, 1e-6),
    (Candidate::Multipliers, 0.0),
];

/// The rounding error of a sum, relative to the sizes of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A smaller relative margin may be the rounding of long sums, ours or the host's.
const LEAST_MARGIN: f64 = 1e-11;

#[derive(Clone, Copy)]
enum Stage {
    Choose,
    Repair,
    Verify,
}

pub(super) struct FarkasSearch<'a> {
    /// The candidate. Once proved, its margin is 1.
    pub(super) certificate: &'a mut [f64],
    /// The row with the largest |yᵢbᵢ|.
    pub(super) worst: usize,
    /// The multipliers of the last attempt.
    previous: &'a mut [f64],
    tried: usize,
    stage: Stage,
    /// The step at which the residual is next compared, and its least value at the last comparison
    /// and up to the present.
    next_comparison: u64,
    residuals: [f64; 2],
}

impl<'a> FarkasSearch<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, rows: usize) -> Self {
        let (certificate, previous) = (arena.take(rows), arena.take(rows));
        Self {
            certificate,
            worst: 0,
            previous,
            tried: 0,
            stage: Stage::Choose,
            next_comparison: 0,
            residuals: [0.0; 2],
        }
    }

    /// Starts from the current multipliers.
    pub(super) fn reset(&mut self, rows: &Rows<'_>) {
        self.previous.copy_from_slice(rows.point);
        (self.tried, self.stage, self.next_comparison) = (0, Stage::Choose, 4);
        self.residuals = [f64::INFINITY; 2];
    }

    /// Whether to make an attempt. That is at geometrically spaced steps, and only if the residual
    /// has not halved in between.
    pub(super) fn is_due(&mut self, steps: u64, residual: f64, rows: &Rows<'_>) -> bool {
        let [before, since] = [self.residuals[0], self.residuals[1].min(residual)];
        self.residuals[1] = since;
        if steps < self.next_comparison {
            return false;
        }
        (self.next_comparison, self.residuals[0]) = (steps + (steps / 2).max(4), since);
        let falling = since < 0.5 * before;
        if falling {
            self.previous.copy_from_slice(rows.point);
        }
        !falling
    }

    /// Tries every candidate at the current point. Returns the margin of the first that is a
    /// certificate, relative to the sizes of its terms, or zero if none is.
    pub(super) fn attempt(&mut self, dual: &mut Dual<'_>) -> Option<f64> {
        let mut margin = 0.0;
        // Free variables need (Aᵀy)ⱼ = 0, which a repair destroys. So a second round skips the
        // repair.
        let rounds = if dual.summary.has_lower && !dual.terms.is_kl() { 2 } else { 1 };
        while margin == 0.0 && self.tried < rounds * CANDIDATES.len() {
            let (stage, (candidate, threshold)) =
                (self.stage, CANDIDATES[self.tried % CANDIDATES.len()]);
            let chosen = if self.tried < CANDIDATES.len() { Stage::Repair } else { Stage::Verify };
            self.stage = match stage {
                Stage::Choose if self.choose(dual, candidate, threshold) => chosen,
                Stage::Choose => Stage::Choose,
                Stage::Repair => self.repair(dual).map(|()| Stage::Verify)?,
                Stage::Verify => {
                    margin = self.verify(dual)?;
                    Stage::Choose
                }
            };
            self.tried += usize::from(matches!(self.stage, Stage::Choose));
        }
        self.tried = 0;
        self.previous.copy_from_slice(dual.rows.point);
        Some(margin)
    }

    /// Forms a candidate, and returns false if it plainly fails.
    fn choose(&mut self, dual: &mut Dual<'_>, candidate: Candidate, threshold: f64) -> bool {
        let (rows, y, cpu) = (&mut dual.rows, &mut *self.certificate, dual.sweep.stack.cpu);
        let worst = rows.residuals(rows.activity).worst;
        let worst_rows = rows.cones.blocks().find(|cone| Some(cone.start) == worst);
        let worst_rows = worst_rows.or(worst.map(|i| i..i + 1)).unwrap_or_default();
        (0..y.len()).for_each(|i| rows.scratch[i] = rows.hessian_diagonal(i, None));
        rows.cones.max_per_cone(rows.scratch);
        for (i, y) in y.iter_mut().enumerate() {
            *y = match candidate {
                _ if rows.forcing[i] != 0.0 => 0.0,
                Candidate::Worst if !worst_rows.contains(&i) => 0.0,
                Candidate::Worst | Candidate::Residual => -rows.slack[i] / rows.scratch[i],
                Candidate::Drift => rows.point[i] - self.previous[i],
                Candidate::Multipliers => rows.point[i],
            };
        }
        rows.cones.project(y);
        let largest =
            y.iter().zip(&*rows.entry_sizes).map(|(y, unit)| y.abs() * unit).fold(0.0, f64::max);
        for (i, y) in y.iter_mut().enumerate() {
            let share = *y / largest;
            let kept = if share.abs() * rows.entry_sizes[i] < threshold { 0.0 } else { share };
            // A forcing row has b = 0, so a large weight on it leaves ⟨b, y⟩ unchanged.
            *y = if rows.forcing[i] == 0.0 {
                kept
            } else {
                1e4 * rows.forcing[i].signum() / rows.entry_sizes[i]
            };
        }
        rows.cones.project(y);
        let contribution = |i: &usize| (y[*i] * rows.targets[*i]).abs().to_bits();
        let constraints = usize::from(dual.sweep.stack.has_ones)..y.len();
        let used = constraints.filter(|&i| y[i] != 0.0 && rows.forcing[i] == 0.0);
        self.worst = used.max_by_key(contribution).unwrap_or(0);
        let on_orthant =
            !(dual.summary.has_lower || dual.summary.has_upper || dual.sweep.stack.has_ones);
        dot(cpu, y, rows.slack) < 0.0 && (!on_orthant || dot(cpu, y, rows.targets) < 0.0)
    }

    /// Adds the least multiple of the one-signed rows that leaves no negative entry in Aᵀy.
    fn repair(&mut self, dual: &mut Dual<'_>) -> Option<()> {
        let Dual { rows, sweep, terms, summary } = dual;
        let (has_total, linear) =
            (sweep.stack.has_ones, rows.cones.equalities + rows.cones.inequalities);
        for i in 0..rows.scratch.len() {
            let allowed = i < rows.cones.equalities || i < linear && rows.signs[i] > 0.0;
            let usable = if has_total { i == 0 } else { allowed && rows.forcing[i] == 0.0 };
            let cost = rows.targets[i].abs().max(rows.min_scales[i]);
            rows.scratch[i] = if usable && cost > 0.0 { rows.signs[i] / cost } else { 0.0 };
        }
        let gathers = [(Part::Whole, &*self.certificate), (Part::Whole, &*rows.scratch)];
        let [.., most] = sweep.run(Reduction::SumAndMax, &gathers, &mut [], &mut |columns| {
            for (j, (t, &direction)) in
                (columns.first..).zip(columns.values.iter().zip(columns.other))
            {
                if direction > 0.0 && terms.interval(j).1 == f64::INFINITY {
                    columns.sums[2] = columns.sums[2].max(-t / direction);
                }
            }
        })?;
        // The total is an equality, so its multiple may be negative, unless there are upper bounds.
        let multiple = if has_total && !summary.has_upper { most } else { most.max(0.0) };
        if most > f64::NEG_INFINITY {
            self.certificate.iter_mut().zip(&*rows.scratch).for_each(|(y, w)| *y += multiple * w);
        }
        Some(())
    }

    fn verify(&mut self, dual: &mut Dual<'_>) -> Option<f64> {
        let Dual { rows, sweep, terms, .. } = dual;
        rows.scratch.iter_mut().zip(&*self.certificate).for_each(|(size, y)| *size = y.abs());
        let gathers = [(Part::Whole, &*self.certificate), (Part::Size, &*rows.scratch)];
        let [least, magnitude, violation] =
            sweep.run(Reduction::SumAndMax, &gathers, &mut [], &mut |columns| {
                let [least, magnitude, violation] = columns.sums;
                for (j, (&t, &size)) in
                    (columns.first..).zip(columns.values.iter().zip(columns.other))
                {
                    let (low, high) = terms.interval(j);
                    let bound = if t > 0.0 { low } else { high };
                    if t.abs() <= ROUNDING * size {
                    } else if bound.is_finite() || t.is_nan() {
                        (*least, *magnitude) =
                            (*least + t * bound, *magnitude + size.max(t.abs()) * bound.abs());
                    } else {
                        *violation = violation.max(t.abs() / size);
                    }
                }
            })?;
        let terms = self.certificate.iter().zip(&*rows.targets).map(|(y, b)| y * b);
        let margin = least - terms.clone().sum::<f64>();
        let relative = margin / (magnitude + terms.map(f64::abs).sum::<f64>());
        let proved = relative > LEAST_MARGIN && violation <= 1e-7 * relative;
        if proved {
            self.certificate.iter_mut().for_each(|y| *y /= margin);
        }
        Some(if proved { relative } else { 0.0 })
    }
}
