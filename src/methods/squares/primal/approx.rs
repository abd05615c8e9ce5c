//! Accelerated coordinate descent for the elastic net: APPROX (Fercoq and Richtárik 2013), and
//! ALPHA (Qu and Richtárik 2014), which draws a column in proportion to its norm. A step is an
//! epoch.

use super::coordinate::solve_empty_columns;
use super::method::{Iterate, PrimalMethod};
use crate::matrix::design::Columns;
use crate::methods::squares::fit::Fit;
use crate::random::Random;
use crate::workspace::Arena;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variant {
    Restarted,
    /// Never restarts.
    Plain,
    Alpha,
}

/// The momentum θ and the restart rule, which dual coordinate ascent uses too.
#[derive(Clone, Copy, Default)]
pub(crate) struct Acceleration {
    pub(crate) theta: f64,
    /// θ² of the last update. The iterate is x = θ²u + z.
    pub(crate) last_square: f64,
    /// The gap at the last restart.
    gap: f64,
}

impl Acceleration {
    pub(crate) fn new(theta: f64, gap: f64) -> Self {
        Self { theta, last_square: 0.0, gap }
    }

    /// Δu = −(1 − θ/p)Δz/θ², for a coordinate that is drawn with probability p.
    pub(crate) fn change_of_u(&self, change: f64, probability: f64) -> f64 {
        -(1.0 - self.theta / probability) * change / (self.theta * self.theta)
    }

    pub(crate) fn advance(&mut self) {
        self.last_square = self.theta * self.theta;
        self.theta = 2.0 * self.theta / (self.theta + libm::sqrt(self.last_square + 4.0));
    }

    pub(crate) fn should_restart(&self, gap: f64) -> bool {
        gap <= 0.1 * self.gap
    }
}

pub(crate) struct Approx<'a> {
    variant: Variant,
    z: &'a mut [f64],
    u: &'a mut [f64],
    /// Az − b and Au, as lazily centred vectors.
    r_z: &'a mut [f64],
    r_u: &'a mut [f64],
    /// The columns that are not empty, and for ALPHA the running sums of their norms.
    columns: &'a mut [u32],
    sums: &'a mut [f64],
    count: usize,
    acceleration: Acceleration,
    random: Random,
}

impl<'a> Approx<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        variant: Variant,
        seed: u64,
    ) -> Self {
        let [z, u] = [(); 2].map(|()| arena.take(columns));
        let [r_z, r_u] = [(); 2].map(|()| arena.take(rows.saturating_add(1)));
        let sums = arena.take(if variant == Variant::Alpha { columns } else { 0 });
        let (columns, acceleration) = (arena.take(columns), Acceleration::default());
        Self {
            variant,
            z,
            u,
            r_z,
            r_u,
            columns,
            sums,
            count: 0,
            acceleration,
            random: Random(seed),
        }
    }

    /// A column and its probability.
    fn draw(&mut self, norms: &[f64]) -> (usize, f64) {
        let Some(sums) = self.sums.get(..self.count) else {
            return (self.columns[self.random.below(self.count)] as usize, 1.0 / self.count as f64);
        };
        let (others, total) = (&sums[..self.count - 1], sums[self.count - 1]);
        let draw = self.random.between(0.0, total);
        let j = self.columns[others.partition_point(|&sum| sum <= draw)] as usize;
        (j, libm::sqrt(norms[j]) / total)
    }
}

impl PrimalMethod for Approx<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.z.copy_from_slice(fit.x);
        self.count = solve_empty_columns(&fit.penalty, fit.design.norms, self.z, self.columns);
        self.u.fill(0.0);
        self.r_u.fill(0.0);
        Columns::load_centred(iterate.r, self.r_z);
        let (mut total, mut least) = (0.0, f64::INFINITY);
        for (sum, &j) in self.sums.iter_mut().zip(&self.columns[..self.count]) {
            let norm = libm::sqrt(fit.design.norms[j as usize]);
            (total, least) = (total + norm, least.min(norm));
            *sum = total;
        }
        let theta = if total > 0.0 { least / total } else { 1.0 / self.count as f64 };
        self.acceleration = Acceleration::new(theta, iterate.measurement.gap);
    }

    fn step(&mut self, fit: &mut Fit<'_, '_>) -> bool {
        fit.design.products += 4;
        let mut columns = fit.design.by_columns();
        for _ in 0..self.count {
            let ((j, probability), theta) = (self.draw(columns.norms), self.acceleration.theta);
            let partial = theta * theta * columns.dot(j, self.r_u) + columns.dot(j, self.r_z);
            let curvature = theta * columns.norms[j] / probability;
            let next = fit.penalty.coordinate_step(j, self.z[j], partial, curvature);
            if next != self.z[j] {
                let t = next - self.z[j];
                let s = self.acceleration.change_of_u(t, probability);
                (self.z[j], self.u[j]) = (next, self.u[j] + s);
                columns.add(j, t, self.r_z);
                columns.add(j, s, self.r_u);
            }
            self.acceleration.advance();
        }
        for ((x, u), z) in fit.x.iter_mut().zip(&*self.u).zip(&*self.z) {
            *x = self.acceleration.last_square * u + z;
        }
        fit.penalty.clip(fit.x);
        true
    }

    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        if self.variant != Variant::Plain
            && self.acceleration.should_restart(iterate.measurement.gap)
        {
            self.restart(fit, iterate);
        }
    }
}
