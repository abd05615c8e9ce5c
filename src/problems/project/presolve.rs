//! The passes that find the scale of each row, and the forcing rows.

use super::dual::Dual;
use super::rows::FORCING_MULTIPLIER;
use super::sweep::Reduction;
use crate::kernels::vector::norm1;
use crate::matrix::part::Part;

impl Dual<'_> {
    /// Finds the squared norm, typical entry, sign and least scale of each row.
    pub(super) fn measure_rows(&mut self) -> Option<()> {
        let Self { rows, sweep, terms, summary } = self;
        let binary = !summary.is_weighted;
        let scatters = &mut [
            (Part::Positive, &mut *rows.entry_sizes),
            (Part::Negative, &mut *rows.signs),
            (Part::Square, &mut *rows.squared_norms),
        ];
        let [prior, ..] = sweep.run(
            Reduction::Sum,
            &[],
            &mut scatters[..if binary { 2 } else { 3 }],
            &mut |columns| {
                let prior = &terms.prior[columns.first..][..columns.values.len()];
                let fixed = if terms.is_kl() { 0.0 } else { f64::NAN };
                columns
                    .values
                    .iter_mut()
                    .zip(prior)
                    .for_each(|(to, &p)| *to = f64::from(p != fixed));
                columns.sums[0] += norm1(columns.stack.cpu, prior);
            },
        )?;
        let mut smallest = f64::INFINITY;
        for i in 0..rows.targets.len() {
            let (positive, negative) = (rows.entry_sizes[i], rows.signs[i]);
            let squared_norms = if binary { positive } else { rows.squared_norms[i] };
            let size = (positive + negative).max(libm::sqrt(squared_norms));
            rows.signs[i] = f64::from(positive > 0.0) - f64::from(negative > 0.0);
            rows.entry_sizes[i] =
                if squared_norms / size > 0.0 { squared_norms / size } else { 0.0 };
            (rows.squared_norms[i], rows.min_scales[i]) = (squared_norms, size);
            if rows.targets[i] != 0.0 {
                smallest = smallest.min(rows.targets[i].abs() / size);
            }
        }
        // The rows of a cone share one scaling, and its first row is often all zeros.
        rows.cones.max_per_cone(rows.entry_sizes);
        rows.cones.max_per_cone(rows.squared_norms);
        rows.entry_sizes.iter_mut().filter(|unit| **unit == 0.0).for_each(|unit| *unit = 1.0);
        // The smallest typical x that any target asks for.
        let typical = if smallest.is_finite() { smallest } else { prior / summary.columns as f64 };
        rows.min_scales.iter_mut().for_each(|floor| *floor *= 1e-3 * typical);
        Some(())
    }

    /// Finds the forcing rows, which reach their target of zero only with all their variables at
    /// zero. Their optimal multipliers are infinite, which no method would reach.
    pub(super) fn find_forcing_rows(&mut self) -> Option<()> {
        let Self { rows, sweep, terms, summary } = self;
        let linear = rows.cones.equalities + rows.cones.inequalities;
        let may_force = |i: usize, sign: f64| {
            rows.targets[i] == 0.0 && (sign > 0.0 || sign < 0.0 && i < rows.cones.equalities)
        };
        rows.forcing.fill(0.0);
        if sweep.stack.is_hidden() || !(0..linear).any(|i| may_force(i, rows.signs[i])) {
            return Some(());
        }
        rows.scratch.fill(0.0);
        if summary.has_lower {
            sweep.run(Reduction::Sum, &[], &mut [(Part::Size, rows.scratch)], &mut |columns| {
                let has_lower_bound = |j| f64::from(terms.interval(j).0 != 0.0);
                (columns.first..).zip(columns.values).for_each(|(j, to)| *to = has_lower_bound(j));
            })?;
        }
        for i in (0..linear).filter(|&i| may_force(i, rows.signs[i]) && rows.scratch[i] == 0.0) {
            rows.forcing[i] = FORCING_MULTIPLIER * rows.signs[i];
        }
        Some(())
    }

    /// Lowers the least scale of each row to 1e-3 of its activity at the prior, if that is smaller.
    pub(super) fn lower_min_scales(&mut self) -> Option<()> {
        let Self { rows, sweep, terms, .. } = self;
        let needs_floor =
            |i: usize| rows.targets[i] == 0.0 && rows.forcing[i] == 0.0 && rows.min_scales[i] > 0.0;
        if (0..rows.min_scales.len()).any(needs_floor) {
            sweep.run(Reduction::Sum, &[], &mut [(Part::Size, rows.scratch)], &mut |columns| {
                columns
                    .values
                    .iter_mut()
                    .zip(&terms.prior[columns.first..])
                    .for_each(|(to, p)| *to = p.abs());
            })?;
            for (floor, &prior) in rows.min_scales.iter_mut().zip(&*rows.scratch) {
                *floor = if prior > 0.0 { floor.min(1e-3 * prior) } else { *floor };
            }
        }
        Some(())
    }
}
