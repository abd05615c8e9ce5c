//! The primal-dual hybrid gradient method for linear programs, in its restarted, reflected Halpern
//! form (Applegate et al., 2021; Lu and Yang, 2024).
//!
//! ```text
//! x⁺ = clip(x − τC²(c − Aᵀy));      x̄ = 2x⁺ − x
//! y⁺ = prox(y − σR²·Ax̄);            ȳ = 2y⁺ − y
//! (x, y) ← k/(k + 1)·(x̄, ȳ) + 1/(k + 1)·anchor
//! ```
//!
//! Here τ = η/ω, σ = ηω, and k counts the steps since the anchor was set. A restart moves the
//! anchor to (x⁺, y⁺), and rebalances the primal weight ω.

pub(crate) mod program;

use crate::kernels::vector::{map, norm};
use crate::random::Random;
use crate::workspace::Arena;
use program::{Program, clip, scaled_norm};

/// The steps between two restart checks: an eighth of those so far, within these limits.
const CHECK_INTERVAL: (u64, u64) = (16, 64);
/// The factors of sufficient and necessary decay of the fixed-point residual since the anchor. The
/// second triggers a restart only once the residual rises.
const SUFFICIENT: f64 = 0.2;
const NECESSARY: f64 = 0.8;
/// An artificial restart comes when this share of all steps has passed since the last.
const ARTIFICIAL: f64 = 0.36;
/// The most power iterations for ‖RAC‖, and the margin on what they find.
const POWER_ITERATIONS: u32 = 32;
const NORM_MARGIN: f64 = 1.02;
/// The largest ω, and the inverse of the least.
const WEIGHT_LIMIT: f64 = 1e60;
/// η‖RAC‖.
const STEP: f64 = 0.998;

/// Every vector holds a primal part and then a dual part.
pub(crate) struct Pdhg<'a> {
    /// (x⁺, y⁺), which is within the bounds and has the signs of multipliers.
    pub(crate) point: &'a mut [f64],
    pub(crate) anchor: &'a mut [f64],
    /// (x̄, ȳ).
    pub(crate) reflected: &'a mut [f64],
    iterate: &'a mut [f64],
    /// The power iterations that are left.
    power_iterations: u32,
    eta: f64,
    weight: f64,
    steps: u64,
    next_check: u64,
    since_restart: u64,
    /// The fixed-point residual at the anchor, and at the last restart check.
    first_residual: f64,
    last_residual: f64,
}

impl<'a> Pdhg<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, program: &Program<'_>) -> Self {
        let length = program.columns.saturating_add(program.rows);
        Self {
            point: arena.take(length),
            anchor: arena.take(length),
            reflected: arena.take(length),
            iterate: arena.take(length),
            power_iterations: 0,
            eta: STEP,
            weight: 1.0,
            steps: 0,
            next_check: 0,
            since_restart: 0,
            first_residual: 0.0,
            last_residual: 0.0,
        }
    }

    /// Starts from `point`, which is first brought within the bounds.
    pub(crate) fn restart(&mut self, program: &Program<'_>) {
        program.project(self.point);
        self.reset_anchor();
        let mut random = Random(0);
        self.reflected.iter_mut().for_each(|value| *value = random.between(-1.0, 1.0));
        (self.power_iterations, self.eta) = (POWER_ITERATIONS, STEP);
        (self.steps, self.next_check) = (0, CHECK_INTERVAL.0);
        let bounds = typical_norm(program.scaled_bounds(program.columns))
            .or_else(|| typical_norm(program.scaled_bounds(0)));
        self.weight = typical_norm(program.scaled_costs()).unwrap_or(1.0) / bounds.unwrap_or(1.0);
    }

    /// One product with A and one with Aᵀ. Returns whether a [`Self::check_restart`] is due.
    /// `scratch` is as long as the point.
    pub(crate) fn step(&mut self, program: &mut Program<'_>, scratch: &mut [f64]) -> bool {
        if self.power_iterations > 0 {
            self.power_iteration(program);
            return false;
        }
        (self.steps, self.since_restart) = (self.steps + 1, self.since_restart + 1);
        let (n, share) = (program.columns, 1.0 / (self.since_restart + 1) as f64);
        let (tau, sigma) = (self.eta / self.weight, self.eta * self.weight);
        let (x, y) = self.iterate.split_at_mut(n);
        let (x_next, y_next) = self.point.split_at_mut(n);
        let (x_bar, y_bar) = self.reflected.split_at_mut(n);
        let shared = [&*program.lower, program.upper, program.scale, self.anchor];

        program.map.multiply_transposed(y, x_bar);
        dispatch!(program.cpu, |simd| map(
            simd,
            [shared[0], shared[1], shared[2], shared[3], program.cost],
            [x, x_next, &mut *x_bar],
            inline!(|[lower, upper, scale, anchor, cost], [x, _, aty]| {
                let next = (aty - cost).mul_add(scale * scale * tau, x).max(lower).min(upper);
                let bar = next + (next - x);
                [(anchor - bar).mul_add(x.constant(share), bar), next, bar]
            })
        ));
        program.map.multiply(x_bar, y_bar);
        dispatch!(program.cpu, |simd| map(
            simd,
            shared.map(|both| &both[n..]),
            [y, y_next, y_bar],
            inline!(|[lower, upper, scale, anchor], [y, _, activity]| {
                let step_size = scale * scale * sigma;
                let least = (lower - activity).mul_add(step_size, y);
                let next = y.constant(0.0).max(least).min((upper - activity).mul_add(step_size, y));
                let bar = next + (next - y);
                [(anchor - bar).mul_add(y.constant(share), bar), next, bar]
            })
        ));

        if self.since_restart == 1 {
            self.first_residual = self.residual(program, scratch);
            self.last_residual = self.first_residual;
        }
        let due = self.steps >= self.next_check;
        if due {
            self.next_check += (self.steps / 8).clamp(CHECK_INTERVAL.0, CHECK_INTERVAL.1);
        }
        due
    }

    /// Restarts on sufficient decay, on necessary decay without progress, or artificially. Returns
    /// whether further steps are of use.
    pub(crate) fn check_restart(&mut self, program: &mut Program<'_>, scratch: &mut [f64]) -> bool {
        let residual = self.residual(program, scratch);
        if !residual.is_finite() {
            self.point.copy_from_slice(self.anchor);
            self.reset_anchor();
            return false;
        }
        let sufficient = residual <= SUFFICIENT * self.first_residual;
        let necessary =
            residual <= NECESSARY * self.first_residual && residual > self.last_residual;
        let artificial = self.since_restart as f64 >= ARTIFICIAL * self.steps as f64;
        self.last_residual = residual;
        let noise @ [of_x, of_y] = self.noise(program);
        let is_round_off = residual <= of_x + of_y;
        if sufficient || necessary || artificial || is_round_off {
            self.update_primal_weight(program, noise, scratch);
            self.reset_anchor();
        }
        // While the round-off of x or of y far exceeds the other, a better ω can still lower their
        // sum.
        let is_unbalanced = of_x.min(of_y) > 0.0 && of_x.max(of_y) > 100.0 * of_x.min(of_y);
        !is_round_off
            || (is_unbalanced && self.weight > 1.0 / WEIGHT_LIMIT && self.weight < WEIGHT_LIMIT)
    }

    /// What the rounding of x and of y each add to a step, in the norm of the residual.
    fn noise(&self, program: &Program<'_>) -> [f64; 2] {
        let ((x, y), root) = (self.point.split_at(program.columns), libm::sqrt(self.weight));
        let (column_scales, row_scales) = program.scale.split_at(program.columns);
        [root * scaled_norm(x, column_scales), scaled_norm(y, row_scales) / root]
            .map(|size| f64::EPSILON * size)
    }

    fn reset_anchor(&mut self) {
        self.anchor.copy_from_slice(self.point);
        self.iterate.copy_from_slice(self.point);
        self.since_restart = 0;
    }

    /// A power iteration. The scaling guarantees ‖RAC‖ ≤ 1, so a norm near 1 ends them.
    fn power_iteration(&mut self, program: &mut Program<'_>) {
        let (v, u) = self.reflected.split_at_mut(program.columns);
        let (column_scales, row_scales) = program.scale.split_at(program.columns);
        let length = norm(program.cpu, v);
        v.iter_mut().zip(column_scales).for_each(|(v, scale)| *v *= scale / length);
        program.map.multiply(v, u);
        u.iter_mut().zip(row_scales).for_each(|(u, scale)| *u *= scale * scale);
        program.map.multiply_transposed(u, v);
        v.iter_mut().zip(column_scales).for_each(|(v, scale)| *v *= scale);
        let found = NORM_MARGIN * libm::sqrt(norm(program.cpu, v));
        (self.power_iterations, self.eta) = if found > 0.0 && found < 1.0 {
            (self.power_iterations - 1, STEP / found)
        } else {
            (0, STEP)
        };
    }

    /// The scaled norms of the primal and the dual part of `from` − `point`, which is left in
    /// `difference`.
    fn distances(&self, program: &Program<'_>, from: &[f64], difference: &mut [f64]) -> [f64; 2] {
        [0..program.columns, program.columns..from.len()].map(|part| {
            let mut squares = 0.0;
            for k in part {
                difference[k] = from[k] - self.point[k];
                squares += (difference[k] / program.scale[k]) * (difference[k] / program.scale[k]);
            }
            libm::sqrt(squares)
        })
    }

    /// The fixed-point residual, in the norm in which the step is non-expansive. It also shortens η
    /// if the step shows that the power iteration underestimated ‖RAC‖.
    fn residual(&mut self, program: &mut Program<'_>, scratch: &mut [f64]) -> f64 {
        let ([primal, dual], n) =
            (self.distances(program, self.reflected, scratch), program.columns);
        let (dx, product) = scratch.split_at_mut(n);
        program.map.multiply(dx, product);
        let dy = self.reflected[n..].iter().zip(&self.point[n..]).map(|(bar, next)| bar - next);
        let coupling: f64 = dy.zip(&*product).map(|(dy, product)| dy * product).sum();
        let plain = self.weight * primal * primal + dual * dual / self.weight;
        let squared = plain + 2.0 * self.eta * coupling;
        if self.eta * coupling.abs() > primal * dual {
            self.eta = (0.95 * primal * dual / coupling.abs()).max(STEP);
        }
        libm::sqrt(squared.abs())
    }

    /// ω ← √(ω·‖Δy‖/‖Δx‖), for the displacements since the anchor. Near a solution those are mostly
    /// round-off, so a bound on that is added to each. This draws ω to ‖y‖/‖x‖, where the noise is
    /// least.
    fn update_primal_weight(
        &mut self,
        program: &Program<'_>,
        noise: [f64; 2],
        scratch: &mut [f64],
    ) {
        let [primal, dual] = self.distances(program, self.anchor, scratch);
        let [of_x, of_y] = noise.map(|each| 4.0 * each * self.since_restart as f64);
        let root = libm::sqrt(self.weight);
        let imbalance = (dual / root + of_y) / (primal * root + of_x);
        if !imbalance.is_nan() {
            let change = libm::sqrt(clip(imbalance, 0.01, 100.0));
            self.weight = clip(self.weight * change, 1.0 / WEIGHT_LIMIT, WEIGHT_LIMIT);
        }
    }
}

/// The norm that some magnitudes would have if each were their geometric mean. Unlike their true
/// norm, it does not follow one huge stand-in for infinity.
fn typical_norm(sizes: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, logs) = sizes.fold((0.0, 0.0), |(n, sum), size| (n + 1.0, sum + libm::log(size)));
    (count > 0.0).then(|| clip(libm::sqrt(count) * libm::exp(logs / count), 1e-100, 1e100))
}
