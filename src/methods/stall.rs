//! Detects that a method has stopped making progress. Its owner decides how long to wait.

/// An error must fall below this share of the least so far, which jitter alone does not do.
const GAIN: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StallDetector {
    least_error: f64,
    least_value: f64,
    last_gain: u64,
}

impl StallDetector {
    pub(crate) const START: Self =
        Self { least_error: f64::INFINITY, least_value: f64::INFINITY, last_gain: 0 };

    /// Takes the distance from convergence at a step, and returns whether that is progress.
    pub(crate) fn record_error(&mut self, step: u64, error: f64) -> bool {
        let is_gain = error < GAIN * self.least_error;
        if is_gain {
            self.reset_error(step, error);
        }
        is_gain
    }

    /// The same for a value that the method minimises, and that is known to within `noise`.
    pub(crate) fn record_value(&mut self, step: u64, value: f64, noise: f64) -> bool {
        let is_gain = value < self.least_value - noise;
        if is_gain {
            (self.least_value, self.last_gain) = (value, step);
        }
        is_gain
    }

    /// Counts this step as progress, and compares later errors with this one.
    pub(crate) fn reset_error(&mut self, step: u64, error: f64) {
        (self.least_error, self.last_gain) = (error, step);
    }

    /// For an owner that counts its steps from zero again. The least error and value are kept.
    pub(crate) fn restart_count(&mut self) {
        self.last_gain = 0;
    }

    /// The last step that made progress, or zero.
    pub(crate) fn last_gain(&self) -> u64 {
        self.last_gain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restarted_count_keeps_the_records() {
        let mut detector = StallDetector::START;
        assert!(detector.record_error(7, 1.0) && detector.record_value(7, 1.0, 0.0));
        detector.restart_count();
        assert!(!detector.record_error(1, 1.0) && !detector.record_value(1, 1.0, 0.0));
        assert_eq!(detector.last_gain(), 0);
    }

    #[test]
    fn slow_progress_adds_up_and_jitter_does_not() {
        let (mut falling, mut level) = (StallDetector::START, StallDetector::START);
        for step in 1..=100 {
            falling.record_error(step, 0.99_f64.powi(step as i32));
            level.record_error(step, if step % 2 == 0 { 0.95 } else { 1.0 });
            level.record_value(step, if step % 2 == 0 { -1e-14 } else { 0.0 }, 1e-13);
        }
        assert_eq!((falling.last_gain(), level.last_gain()), (100, 1));
        assert!(!level.record_error(101, f64::NAN) && level.record_value(101, -1.0, 1e-13));
    }
}
