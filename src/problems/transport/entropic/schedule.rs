//! ε-scaling: the γ and the accuracy of each stage on the way to the target.
//!
//! Potentials move about γ per sweep, so a large γ brings them close cheaply. The schedule starts
//! from the typical cost and lowers γ. It raises γ again if the potentials keep moving without
//! gain, as they do across a few very costly pairs or from a poor warm start.

use crate::kernels::vector::smallest;
use crate::problems::transport::problem::reader::CostReader;
use crate::problems::transport::tuning::scaling::{
    AS_IF_FORBIDDEN, DECREASE, FIRST_SHARE, INCREASE, LONG_DISTANCE, MOST_INCREASES,
    RAISED_STAGE_SHARE, SAMPLE, STAGE_RESIDUAL,
};

/// Beyond these, γ would overflow and a stage would wait for rounding.
const LARGEST_REG: f64 = 1e290;
const LEAST_STAGE_RESIDUAL: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub(crate) reg: f64,
    target: f64,
    pub(super) stage_residual: f64,
    increases: u32,
    /// How far the potentials have moved in this stage since the residual was `residual_then`.
    distance: f64,
    residual_then: f64,
    /// The distance at the last call of `is_still_moving`.
    last_distance: f64,
}

impl Schedule {
    /// A schedule from `reg` down to `target`.
    pub(crate) fn new(reg: f64, target: f64) -> Self {
        Self {
            reg: reg.max(target),
            target,
            stage_residual: STAGE_RESIDUAL,
            increases: 0,
            distance: 0.0,
            residual_then: f64::INFINITY,
            last_distance: 0.0,
        }
    }

    /// A schedule for a start without potentials.
    pub(crate) fn cold(target: f64, typical_cost: f64) -> Self {
        let (ceiling, mut reg) = (FIRST_SHARE * typical_cost, target);
        // A subnormal γ would never grow in a host that flushes those to zero.
        while reg * DECREASE <= ceiling && (f64::MIN_POSITIVE..=LARGEST_REG).contains(&reg) {
            reg *= DECREASE;
        }
        Self::new(reg, target)
    }

    pub(super) fn last_stage(self) -> Self {
        Self { reg: self.target, ..self }
    }

    pub(super) fn is_last_stage(&self) -> bool {
        self.reg == self.target
    }

    /// Goes on to the next stage, and returns its γ.
    pub(super) fn decrease(&mut self) -> f64 {
        self.forget_distance();
        self.reg = (self.reg / DECREASE).max(self.target);
        self.reg
    }

    pub(super) fn forget_distance(&mut self) {
        (self.distance, self.residual_then) = (0.0, f64::INFINITY);
    }

    /// Counts a move of the potentials, and returns whether they have gone far with little gain.
    pub(super) fn has_far_to_go(&mut self, distance: f64, residual: f64) -> bool {
        self.distance += distance;
        // Each rise that has not helped makes the next wait longer.
        let is_far = self.distance > LONG_DISTANCE * f64::from(1 + self.increases);
        if is_far || residual < 0.25 * self.residual_then {
            (self.distance, self.residual_then) = (0.0, residual);
        }
        is_far
    }

    /// Whether the potentials have covered a good part of a long distance, and some of it since the
    /// last call, though the residual does not show it yet.
    pub(super) fn is_still_moving(&mut self) -> bool {
        let has_moved = self.distance != core::mem::replace(&mut self.last_distance, self.distance);
        has_moved && self.distance > 0.2 * LONG_DISTANCE
    }

    /// Goes back to a larger γ, to remove a `residual` that this one is too slow for. Returns
    /// false once that has been tried too often.
    pub(super) fn increase(&mut self, residual: f64) -> bool {
        if self.increases == MOST_INCREASES || self.reg > LARGEST_REG {
            return false;
        }
        (self.increases, self.reg) = (self.increases + 1, self.reg * INCREASE);
        self.stage_residual =
            self.stage_residual.min(RAISED_STAGE_SHARE * residual).max(LEAST_STAGE_RESIDUAL);
        true
    }
}

/// The geometric mean of a sample of costs above their row's cheapest. Constants added to rows do
/// not move it, and a few huge costs barely do.
pub(crate) fn typical_cost(mut reader: CostReader<'_>, reg: f64) -> f64 {
    let (data, mut logs, mut count) = (reader.data, 0, 0_usize);
    for row in (0..data.rows.active()).step_by(data.rows.active().div_ceil(SAMPLE.0) | 1) {
        let costs = reader.row(row);
        let cheapest = smallest(data.cpu, costs);
        // A sparse row has few costs, which a sample would miss.
        let stride = if data.outline.is_sparse() { 1 } else { costs.len().div_ceil(SAMPLE.1) | 1 };
        let sample = costs.iter().step_by(stride).map(|cost| cost - cheapest);
        for excess in sample.filter(|&excess| excess > 0.0 && excess < AS_IF_FORBIDDEN * reg) {
            // The leading bits of a float are nearly its logarithm.
            (logs, count) = (logs + (excess.to_bits() >> 48), count + 1);
        }
    }
    f64::from_bits(((logs as f64 / count as f64) as u64) << 48)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problems::transport::fixture::Case;
    use crate::problems::transport::model::AnyModel;

    #[test]
    fn a_cold_schedule_starts_below_the_typical_cost_and_ends_on_its_target() {
        for target in [1e-9, 3e-4, 0.5, 100.0] {
            let mut schedule = Schedule::cold(target, 2.0);
            assert!(schedule.reg <= target.max(0.24) && schedule.reg * DECREASE > 0.24);
            while !schedule.is_last_stage() {
                let before = schedule.reg;
                assert_eq!(schedule.decrease() * DECREASE, before);
            }
            assert_eq!(schedule.reg, target);
        }
    }

    #[test]
    fn only_a_long_way_without_gain_is_far() {
        let (mut gaining, mut level) = (Schedule::new(1.0, 1.0), Schedule::new(1.0, 1.0));
        assert!(!(0..100).any(|k| gaining.has_far_to_go(24.0, 0.5_f64.powi(k))));
        assert_eq!((0..100).position(|_| level.has_far_to_go(24.0, 0.1)), Some(11));
    }

    #[test]
    fn increases_tighten_the_stages_and_run_out() {
        let mut schedule = Schedule::new(1e-300, 1e-300);
        assert_eq!((0..100).filter(|_| schedule.increase(1e-5)).count(), MOST_INCREASES as usize);
        assert!(schedule.stage_residual < 1e-5);
    }

    #[test]
    fn the_typical_cost_ignores_offsets_and_stand_ins_for_infinity() {
        let typical = |change: fn(usize, usize, f64) -> f64| {
            let mut case = Case::dense(AnyModel::BALANCED, 20, 30).with_cost(change);
            typical_cost(case.scratch.reader(&case.problem, &case.cost), 0.1)
        };
        let plain = typical(|_, _, cost| cost);
        assert!((0.2..0.5).contains(&plain));
        assert_eq!(typical(|i, _, cost| cost + 8.0 * i as f64), plain);
        assert!(
            (typical(|_, j, cost| if j == 4 { 1e32 } else { cost }) / plain - 1.0).abs() < 0.15
        );
    }
}
