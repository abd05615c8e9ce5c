//! The cones that b − Ax must lie in, and the projection onto their duals.

use crate::error::{Error, ErrorKind};
use crate::workspace::Arena;
use core::ops::Range;
use libm::sqrt;

/// The rows of a problem, in order: equalities Ax = b, inequalities Ax ≤ b, and blocks whose
/// b − Ax = (t, u) must have ‖u‖ ≤ t. The multipliers of equalities are free. The other two
/// cones are their own duals.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cones<'a> {
    pub(crate) equalities: usize,
    pub(crate) inequalities: usize,
    /// The number of rows of each second-order cone.
    pub(crate) second_order: &'a [usize],
}

/// The Euclidean distances of b − Ax from its cones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Violation {
    pub(crate) equalities: f64,
    /// Of the inequalities and the second-order cones together.
    pub(crate) inequalities: f64,
}

impl Cones<'_> {
    /// Equalities, then inequalities.
    pub(crate) fn linear(equalities: usize, inequalities: usize) -> Self {
        Self { equalities, inequalities, second_order: &[] }
    }

    /// The number of rows. It saturates, and no workspace is that large.
    pub(crate) fn rows(&self) -> usize {
        self.second_order.iter().fold(self.linear_rows(), |rows, &more| rows.saturating_add(more))
    }

    /// The number of equalities and inequalities.
    pub(crate) fn linear_rows(&self) -> usize {
        self.equalities.saturating_add(self.inequalities)
    }

    /// The rows of each second-order cone.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        self.second_order.iter().scan(self.linear_rows(), |end, &rows| {
            *end += rows;
            Some(*end - rows..*end)
        })
    }

    /// Raises the entries of each second-order cone to their largest, so that scaling by them
    /// keeps the cone's shape.
    pub(crate) fn max_per_cone(&self, values: &mut [f64]) {
        for rows in self.blocks() {
            let largest =
                values[rows.clone()].iter().fold(0.0, |most: f64, &value| most.max(value));
            values[rows].fill(largest);
        }
    }

    /// Refuses a cone without rows.
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.second_order.iter().position(|&rows| rows == 0) {
            Some(index) => Err(Error::value("cones", "must be at least 1", 0.0).at(index)),
            None => Ok(()),
        }
    }

    /// Refuses cones other than `live`.
    pub(crate) fn check_same(&self, live: &Cones<'_>) -> Result<(), Error> {
        let counts = |cones: &Cones<'_>| (cones.equalities, cones.inequalities);
        if counts(self) == counts(live) && self.second_order == live.second_order {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Shape, "problem", "has other constraints than the live solver"))
    }

    /// A copy in the workspace, which outlives the host's description. While the arena is only
    /// measuring, the copy has the right number of rows and nothing more.
    pub(crate) fn carve<'a>(&self, arena: &mut Arena<'a>) -> Cones<'a> {
        let second_order = arena.take(self.second_order.len());
        if second_order.len() < self.second_order.len() {
            return Cones::linear(self.rows(), 0);
        }
        second_order.copy_from_slice(self.second_order);
        Cones { equalities: self.equalities, inequalities: self.inequalities, second_order }
    }

    /// Moves multipliers to the nearest point of the dual cone.
    pub(crate) fn project(&self, multipliers: &mut [f64]) {
        let (signed, mut rest) = multipliers[self.equalities..].split_at_mut(self.inequalities);
        signed.iter_mut().for_each(|value| *value = value.max(0.0));
        for &rows in self.second_order {
            if let Some([height, base @ ..]) = rest.split_off_mut(..rows) {
                let radius = length(base);
                if radius > *height {
                    *height = (0.5 * (*height + radius)).max(0.0);
                    let shrink = if radius > 0.0 { *height / radius } else { 0.0 };
                    base.iter_mut().for_each(|value| *value *= shrink);
                }
            }
        }
    }

    /// How far `slack`, which is b − Ax, lies from the cones. NaN stays NaN.
    pub(crate) fn violation(&self, slack: &[f64]) -> Violation {
        let (equal, rest) = slack.split_at(self.equalities);
        let (signed, mut rest) = rest.split_at(self.inequalities);
        let short = |&value: &f64| if value >= 0.0 { 0.0 } else { value * value };
        let mut sum: f64 = signed.iter().map(short).sum();
        for &rows in self.second_order {
            let distance = cone_distance(rest.split_off(..rows).unwrap_or_default());
            sum += distance * distance;
        }
        Violation { equalities: length(equal), inequalities: sqrt(sum.abs()) }
    }
}

/// The distance of (t, u) from the cone ‖u‖ ≤ t.
pub(crate) fn cone_distance(block: &[f64]) -> f64 {
    let [height, base @ ..] = block else { return 0.0 };
    let radius = length(base);
    if radius <= *height {
        0.0
    } else if radius <= -height {
        length(block)
    } else {
        (radius - height) * core::f64::consts::FRAC_1_SQRT_2
    }
}

/// ‖values‖, for the short blocks of a cone.
pub(super) fn length(values: &[f64]) -> f64 {
    sqrt(values.iter().fold(0.0, |sum, value| sum + value * value))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONES: Cones<'_> = Cones { equalities: 1, inequalities: 2, second_order: &[3, 3, 3, 1] };
    const POINT: [f64; 13] = [-1., -2., 3., 6., 3., 4., -6., 3., 4., 1., 3., 4., -2.];

    #[test]
    fn projection_keeps_the_inside_and_drops_the_polar() {
        let mut point = POINT;
        CONES.project(&mut point);
        let expected = [-1., 0., 3., 6., 3., 4., 0., 0., 0., 3., 1.8, 2.4, 0.];
        assert!(point.iter().zip(expected).all(|(found, wanted)| (found - wanted).abs() < 1e-15));
    }

    #[test]
    fn violation_is_the_distance_to_the_projection() {
        let mut nearest = POINT;
        CONES.project(&mut nearest);
        let moved: f64 = nearest.iter().zip(POINT).map(|(to, from)| (to - from).powi(2)).sum();
        let violation = CONES.violation(&POINT);
        assert_eq!(violation.equalities, 1.0);
        assert!((violation.inequalities - moved.sqrt()).abs() < 1e-14);
    }
}
