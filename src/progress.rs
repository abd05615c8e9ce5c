//! The objective, bound and residual of a running solve.

use crate::Status;

/// The state of a solve, as of its last step. A value that is not known yet is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What the last step returned.
    pub status: Status,
    /// Whether the values were computed from the point handed back, on the problem as posed.
    /// Otherwise they are the method's running estimates.
    pub certified: bool,
    /// Steps since the start, or since the last new data.
    pub steps: u64,
    /// Evaluations of the dual function, with or without its gradient: sweeps, passes or requests.
    pub evaluations: u64,
    /// The primal objective.
    pub objective: f64,
    /// The dual value: when certified, a lower bound on the optimum.
    pub bound: f64,
    /// The objective less the bound. It can be negative while the point is not quite feasible.
    pub gap: f64,
    /// The size below which the gap counts as closed.
    pub gap_threshold: f64,
    /// The violation of the constraints, relative to their scale. It is held to the tolerance.
    pub residual: f64,
}

impl Progress {
    pub(crate) const START: Self = Self {
        status: Status::Running,
        certified: false,
        steps: 0,
        evaluations: 0,
        objective: f64::NAN,
        bound: f64::NAN,
        gap: f64::NAN,
        gap_threshold: f64::NAN,
        residual: f64::NAN,
    };
}
