//! Accelerated dual coordinate ascent: restarted APPROX on the dual, over the rows.
//!
//! An update costs the entries of its row for the elastic net, and O(n) for KL with a total.

use super::function::ridge;
use super::row_action::{Iterate, RowMethod};
use crate::kernels::vector::{axpy, dot};
use crate::matrix::design::Line;
use crate::methods::squares::fit::Fit;
use crate::methods::squares::primal::approx::Acceleration;
use crate::random::Random;
use crate::workspace::Arena;

pub(crate) struct DualAscent<'a> {
    z: &'a mut [f64],
    u: &'a mut [f64],
    /// Aᵀz and Aᵀu.
    t_z: &'a mut [f64],
    t_u: &'a mut [f64],
    /// Scratch for x, if the penalty is KL.
    x: &'a mut [f64],
    /// The Lipschitz constant of each coordinate.
    curvatures: &'a mut [f64],
    acceleration: Acceleration,
    random: Random,
}

impl<'a> DualAscent<'a> {
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        [rows, columns]: [usize; 2],
        is_entropy: bool,
        seed: u64,
    ) -> Self {
        let [z, u, curvatures] = [(); 3].map(|()| arena.take(rows));
        let [t_z, t_u] = [(); 2].map(|()| arena.take(columns));
        let x = arena.take(if is_entropy { columns } else { 0 });
        let (acceleration, random) = (Acceleration::default(), Random(seed));
        Self { z, u, t_z, t_u, x, curvatures, acceleration, random }
    }

    fn start_from(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        self.z.copy_from_slice(iterate.y);
        fit.design.transposed(self.z, self.t_z);
        self.u.fill(0.0);
        self.t_u.fill(0.0);
        self.acceleration = Acceleration::new(1.0 / self.z.len() as f64, iterate.error);
    }

    /// ⟨row, x(θ²u + z)⟩.
    fn row_product(&mut self, fit: &Fit<'_, '_>, row: &Line<'_>) -> f64 {
        let (penalty, square) = (fit.penalty, self.acceleration.theta * self.acceleration.theta);
        if penalty.is_entropy() {
            self.x.copy_from_slice(self.t_z);
            axpy(penalty.cpu, square, self.t_u, self.x);
            penalty.entropy_minimise(0, self.x);
            return row.entries().map(|(j, a)| a * self.x[j]).sum();
        }
        let kappa = penalty.l1 / penalty.l2;
        let x = |j: usize| {
            penalty.soft_threshold(penalty.prior[j] - square * self.t_u[j] - self.t_z[j], kappa)
        };
        row.entries().map(|(j, a)| a * x(j)).sum()
    }
}

impl RowMethod for DualAscent<'_> {
    fn restart(&mut self, fit: &mut Fit<'_, '_>, row: &mut Line<'_>, iterate: &Iterate<'_>) {
        for (i, curvature) in self.curvatures.iter_mut().enumerate() {
            fit.design.load_row(i, row);
            let (low, high) = row.range(fit.penalty.at_most);
            *curvature = match fit.penalty.total {
                Some(total) => 0.25 * total * (high - low) * (high - low),
                None => dot(fit.design.cpu, row.values(), row.values()),
            };
        }
        self.start_from(fit, iterate);
    }

    fn epoch(&mut self, fit: &mut Fit<'_, '_>, row: &mut Line<'_>, y: &mut [f64]) {
        let (rows, lambda) = (y.len() as f64, ridge(fit));
        for _ in 0..y.len() {
            let i = self.random.below(y.len());
            let curvature = rows * self.acceleration.theta * self.curvatures[i] + lambda;
            if curvature > 0.0 {
                fit.design.load_row(i, row);
                let delta =
                    -(fit.b[i] - self.row_product(fit, row) + lambda * self.z[i]) / curvature;
                let s = self.acceleration.change_of_u(delta, 1.0 / rows);
                (self.z[i], self.u[i]) = (self.z[i] + delta, self.u[i] + s);
                for (j, a) in row.entries() {
                    (self.t_z[j], self.t_u[j]) = (self.t_z[j] + delta * a, self.t_u[j] + s * a);
                }
            }
            self.acceleration.advance();
        }
        y.copy_from_slice(self.z);
        axpy(fit.design.cpu, self.acceleration.last_square, self.u, y);
        fit.design.products += 4;
    }

    fn after_measurement(&mut self, fit: &mut Fit<'_, '_>, iterate: &Iterate<'_>) {
        if self.acceleration.should_restart(iterate.error) {
            self.start_from(fit, iterate);
        }
    }
}
