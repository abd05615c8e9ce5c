//! Second-order cones in Newton's model, by the semismooth form of the active set method.
//!
//! In scaled variables, the model's minimiser u and its gradient s there satisfy u = Π(u − s). Each
//! pass linearises Π at the last z = u − s. If z lies in the polar cone, u is fixed at zero. If it
//! lies in the cone, u is free. Otherwise the cone is active: u is restricted to the tangent plane
//! at Π(z), and the curvature of the boundary is added to the Hessian.

use super::Newton;
use crate::methods::cones::length;
use core::f64::consts::FRAC_1_SQRT_2;
use core::ops::Range;

/// A larger curvature would cost the Cholesky factor too many digits.
const MAX_CURVATURE: f64 = 1e8;

impl Newton<'_> {
    /// The scaled multiplier at the base.
    fn start(&self, i: usize) -> f64 {
        self.search.base.point[i] / self.scale[i]
    }

    /// Computes z at the end of the scaled step, and leaves u − Π(z) of the cones in `scratch`.
    /// Returns the norm of that, less a bound on its round-off.
    pub(super) fn cone_residual(&mut self) -> f64 {
        let (cones, mut size) = (self.search.cones, 0.0_f64);
        self.scratch.fill(0.0);
        for rows in cones.blocks() {
            for i in rows.clone() {
                self.cone_points[i] =
                    self.start(i) + self.search.direction[i] - self.model_slope(i);
                (self.scratch[i], size) =
                    (self.cone_points[i], size.max(self.cone_points[i].abs()));
            }
            let is_polar =
                length(&self.cone_points[rows.clone()][1..]) <= -self.cone_points[rows.start];
            self.bound[rows].fill(is_polar.into());
        }
        cones.project(self.scratch);
        for i in cones.blocks().flatten() {
            self.scratch[i] = self.start(i) + self.search.direction[i] - self.scratch[i];
        }
        length(self.scratch) - 16.0 * f64::EPSILON * size
    }

    /// Adds the curvature and the tangent plane of each active cone to the Newton system.
    pub(super) fn add_active_cones(&mut self) {
        let cones = self.search.cones;
        for rows in cones.blocks() {
            let (height, radius) =
                (self.cone_points[rows.start], length(&self.cone_points[rows.clone()][1..]));
            if radius > height.abs() {
                // From here on `cone_points` holds the unit normal of the boundary.
                self.cone_points[rows.clone()]
                    .iter_mut()
                    .for_each(|z| *z *= -FRAC_1_SQRT_2 / radius);
                self.cone_points[rows.start] = FRAC_1_SQRT_2;
                let curvature = ((radius - height) / (radius + height)).min(MAX_CURVATURE);
                self.add_curvature(rows.start + 1..rows.end, curvature);
                self.restrict_to_tangent(rows);
            }
        }
    }

    /// Adds (`curvature`/2)·‖w‖² to the model, where w is the part of u that is orthogonal to both
    /// the cone's axis and the normal.
    fn add_curvature(&mut self, base: Range<usize>, curvature: f64) {
        let order = self.metric.len();
        let along: f64 = base.clone().map(|i| 2.0 * self.cone_points[i] * self.start(i)).sum();
        for i in base.clone() {
            for j in base.start..=i {
                let across = f64::from(i == j) - 2.0 * self.cone_points[i] * self.cone_points[j];
                self.hessian[i * order + j] += curvature * across;
            }
            self.search.direction[i] -= curvature * (self.start(i) - along * self.cone_points[i]);
        }
    }

    /// Replaces the system's part along the normal e by ⟨e, u⟩ = 0.
    fn restrict_to_tangent(&mut self, rows: Range<usize>) {
        let order = self.metric.len();
        let step: f64 = rows.clone().map(|i| -self.cone_points[i] * self.start(i)).sum();
        let Self { hessian, cone_points, scratch: image, search, .. } = self;
        let normal = |i: usize| if rows.contains(&i) { cone_points[i] } else { 0.0 };
        let along = |values: &[f64]| rows.clone().map(|i| cone_points[i] * values[i]).sum::<f64>();
        for i in 0..order {
            image[i] =
                rows.clone().map(|j| hessian[i.max(j) * order + i.min(j)] * cone_points[j]).sum();
            search.direction[i] -= step * image[i];
        }
        let (own, excess) = (along(image) + 1.0, along(search.direction) - step);
        for i in rows.start..order {
            search.direction[i] -= excess * normal(i);
            for j in 0..rows.end.min(i + 1) {
                hessian[i * order + j] +=
                    normal(i) * (own * normal(j) - image[j]) - image[i] * normal(j);
            }
        }
    }
}
