//! The margin update of each model: what a plan of unit mass gives its rows, and what its columns
//! want, at given column potentials g.
//!
//! With s_i = Σ_j exp((g_j − C_ij)/γ), the best row potentials leave row i with
//!
//! - balanced: a_i;
//! - partial: min(a_i, t·s_i), where t makes the total 1;
//! - unbalanced: a share in proportion to a_i^κ·s_i^(1−κ), with κ = ρ/(ρ + γ).
//!
//! A column wants b_j if balanced, and a share in proportion to b_j·exp(−g_j/ρ) if unbalanced. If
//! partial it wants b_j, or what it would get at g_j = 0 if that is less.

use crate::kernels::softmax::softmax;
use crate::kernels::vector::{fold_largest, map, map_sum, smallest, sum};
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::{Posed, inverse};
use crate::workspace::Arena;
use libm::log;

/// The search for the level of a partial plan ends much sooner.
const MOST_TRIALS: usize = 200;

/// Shares of a unit mass by rank, and their logarithms.
pub(crate) struct Shares<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) logs: &'a mut [f64],
    /// Unbalanced: the logarithm of their total before it was made 1.
    pub(crate) log_total: f64,
}

pub(crate) struct Margins<'a> {
    pub(crate) rows: Shares<'a>,
    pub(crate) columns: Shares<'a>,
    /// Partial: γ ln t, the multiplier of the mass.
    pub(crate) level: f64,
}

/// The column potentials base + γ·offsets, by rank.
#[derive(Clone, Copy)]
pub(crate) struct Point<'b> {
    pub(crate) reg: f64,
    pub(crate) base: &'b [f64],
    pub(crate) offsets: &'b [f64],
}

impl<'a> Margins<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        let mut shares =
            |count| Shares { values: arena.take(count), logs: arena.take(count), log_total: 0.0 };
        Self { rows: shares(rows), columns: shares(columns), level: 0.0 }
    }

    /// Takes the given weights, which is all that a balanced model ever asks.
    pub(crate) fn reset(&mut self, posed: &Posed<'_>) {
        for (shares, side) in [(&mut self.rows, &posed.rows), (&mut self.columns, &posed.columns)] {
            shares.values[..side.live()].copy_from_slice(side.shares());
            shares.logs[..side.live()].copy_from_slice(side.logs());
        }
    }

    /// Gives each row its share, where ln s = `shifts`/γ + `log_sums`.
    pub(crate) fn fit_rows(
        &mut self,
        posed: &Posed<'_>,
        reg: f64,
        shifts: &[f64],
        log_sums: &[f64],
    ) {
        let (cpu, live, inverse_reg) = (posed.cpu, posed.rows.live(), inverse(reg));
        match posed.model() {
            Model::Balanced | Model::Quadratic => {}
            Model::Partial(_) => self.fill_rows(posed, reg, shifts, log_sums),
            Model::Unbalanced(relax) => {
                let (kappa, rest) = (posed.model().damping(reg), 1.0 / (1.0 + relax / reg));
                let inputs = [posed.rows.logs(), shifts, log_sums];
                dispatch!(cpu, |simd| map(
                    simd,
                    inputs,
                    [&mut self.rows.logs[..live]],
                    inline!(|[a, shift, sum], _| {
                        [a * kappa + (shift * inverse_reg + sum) * rest]
                    })
                ));
                self.rows.normalise(posed, live);
            }
        }
    }

    /// Finds the level by Newton's method on the total, which is concave in t. A bracket guards
    /// it, since the rows may lie any number of decades apart.
    fn fill_rows(&mut self, posed: &Posed<'_>, reg: f64, shifts: &[f64], log_sums: &[f64]) {
        let (cpu, caps, inverse_reg) = (posed.cpu, posed.rows.shares(), inverse(reg));
        let inputs = [caps, posed.rows.logs(), shifts, log_sums];
        let (values, logs) =
            (&mut self.rows.values[..caps.len()], &mut self.rows.logs[..caps.len()]);
        // Below `low` the total is short, and at `high` every row is full.
        let most = dispatch!(cpu, |simd| fold_largest(
            simd,
            inputs,
            inline!(|[_, _, shift, sum]| sum * reg + shift)
        ));
        let mut high = dispatch!(cpu, |simd| fold_largest(
            simd,
            inputs,
            inline!(|[_, cap, shift, sum]| (cap - sum) * reg - shift)
        ));
        let mut low = -most - reg * log(caps.len() as f64);
        if sum(cpu, caps) <= 1.0 + 1e-15 {
            values.copy_from_slice(caps);
            logs.copy_from_slice(posed.rows.logs());
            self.level = high;
            return;
        }

        let (mut level, mut stride, mut factor) = (self.level.min(high).max(low), reg, 1.0);
        for trial in 1..=MOST_TRIALS {
            let [full, open] = dispatch!(cpu, |simd| map_sum(
                simd,
                inputs,
                [&mut *values, &mut *logs],
                inline!(|[cap, log_cap, shift, sum], _| {
                    let (zero, log) = (cap.constant(0.0), (shift + level) * inverse_reg + sum);
                    let (open, share) = (log.less(log_cap), log.min(log_cap).exp_flushed());
                    (
                        [share.where_else(open, cap), log.min(log_cap)],
                        [zero.where_else(open, cap), share.where_else(open, zero)],
                    )
                })
            ));
            factor = (1.0 - full) / open;
            if (full + open - 1.0).abs() <= 1e-15 {
                break;
            }
            let (newton, is_short) = (reg * log((1.0 - full) / open), full + open < 1.0);
            *(if is_short { &mut low } else { &mut high }) = level;
            stride *= 2.0;
            let outward = if is_short { level + stride } else { level - stride };
            let tries = [level + newton, outward, 0.5 * (low + high)];
            let inside = tries
                .into_iter()
                .skip(usize::from(trial % 4 == 0 || trial > 40 && trial % 2 == 0))
                .find(|&next| low < next && next < high);
            match inside {
                Some(next) if level + newton != level && trial < MOST_TRIALS => level = next,
                _ => break,
            }
        }
        // What rounding of the level leaves over goes to the rows that are not full.
        let factor = if (factor - 1.0).abs() < 1e-6 { factor } else { 1.0 };
        for ((value, log_value), &cap) in values.iter_mut().zip(logs).zip(caps) {
            if *value < cap {
                (*value, *log_value) = (cap.min(*value * factor), *log_value + (factor - 1.0));
            }
        }
        self.level = level + reg * (factor - 1.0);
    }

    /// Finds what the columns want, given what they get. Both count as at least `floor`.
    pub(crate) fn fit_columns(
        &mut self,
        posed: &Posed<'_>,
        at: Point<'_>,
        sums: &[f64],
        floor: f64,
    ) {
        let (cpu, live, Point { reg, base, offsets }) = (posed.cpu, posed.columns.live(), at);
        match posed.model() {
            Model::Balanced | Model::Quadratic => {}
            Model::Partial(_) => {
                let (inputs, inverse_reg) =
                    ([posed.columns.shares(), sums, base, offsets], inverse(reg));
                dispatch!(cpu, |simd| map(
                    simd,
                    inputs,
                    [&mut self.columns.values[..live]],
                    inline!(|[cap, c, base, offset], _| {
                        let rise =
                            (-(base * inverse_reg + offset)).min(cap.constant(600.0)).exp_flushed();
                        [cap.min(c.abs() * rise + (rise - 1.0).abs() * floor)]
                    })
                ));
            }
            Model::Unbalanced(relax) => {
                let (inputs, inverse_relax) =
                    ([posed.columns.logs(), base, offsets], inverse(relax));
                dispatch!(cpu, |simd| map(
                    simd,
                    inputs,
                    [&mut self.columns.logs[..live]],
                    inline!(|[b, base, offset], _| { [b - (offset * reg + base) * inverse_relax] })
                ));
                self.columns.normalise(posed, live);
            }
        }
    }

    /// A column sum below this counts as zero, even relative to its own weight.
    pub(crate) fn least_sum(&self, posed: &Posed<'_>) -> f64 {
        let [row, column] =
            [&posed.rows, &posed.columns].map(|side| smallest(posed.cpu, side.shares()));
        let Model::Unbalanced(relax) = posed.model() else { return 1e-8 * column };
        let (a, b) = posed.orient((posed.totals.source, posed.totals.target));
        let mass = libm::exp(self.mass_and_lift(posed, posed.reg, relax).0);
        1e-8 * ((a * row).min(b * column) / mass).min(column).max(1e-290)
    }

    /// Unbalanced: the logarithm of the best mass, and the constant that the best g has over ours.
    pub(crate) fn mass_and_lift(&self, posed: &Posed<'_>, reg: f64, relax: f64) -> (f64, f64) {
        let (kappa, (a, b)) =
            (posed.model().damping(reg), posed.orient((posed.totals.source, posed.totals.target)));
        let (of_rows, of_columns) =
            (self.rows.log_total + kappa * log(a), self.columns.log_total + log(b));
        (
            (of_rows + kappa * of_columns) / (1.0 + kappa),
            relax * (of_columns - of_rows) / (1.0 + kappa),
        )
    }
}

impl Shares<'_> {
    /// Makes shares of the logarithms.
    fn normalise(&mut self, posed: &Posed<'_>, live: usize) {
        let logs = &mut self.logs[..live];
        self.log_total = softmax(posed.cpu, Some(logs), &mut self.values[..live]);
        logs.iter_mut().for_each(|log| *log -= self.log_total);
    }
}
