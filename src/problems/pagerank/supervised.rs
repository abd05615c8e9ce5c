//! The description of a supervised PageRank problem.

use super::query::{Extent, Query};
use super::{RESTART_PROBABILITY, check_restart_probability};
use crate::error::{Error, check_entries, check_length, check_positive};
use crate::methods::inexact::{LARGEST, Model};
use crate::{Method, Minimize, Options, Oracle};
use libm::sqrt;

/// Learn the weights of features so that PageRank agrees with judgments.
///
/// The weights are those of the node features, then those of the edge features. The loss is the
/// mean over the queries of Σ max(π\[worse\] − π\[better\], 0)². It is minimised over a ball of
/// positive weights, by the adaptive gradient method or the gradient-free one. The tolerance and
/// [`Options::lipschitz`] refer to the loss over [`loss_scale`](Self::loss_scale).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SupervisedPageRank<'a> {
    /// The queries, which must all have the same features.
    pub queries: &'a [Query<'a>],
    /// α, which is 1 less the damping factor. Default: 0.15.
    pub restart_probability: f64,
    /// The centre of the ball, and the first weights. Default: ones.
    pub center: Option<&'a [f64]>,
    /// The radius of the ball, below the least entry of the centre. Default: 0.9 times that entry.
    pub ball_radius: Option<f64>,
    /// What the loss is relative to. Default: its value at the centre.
    pub loss_scale: Option<f64>,
}

/// The method and the constants of the minimisation over the weights.
pub(super) struct Settings<'a> {
    pub(super) method: Method,
    pub(super) model: Model<'a>,
    pub(super) radius: f64,
}

/// Refuses weights that are not all positive.
pub(super) fn check_weights(
    field: &'static str,
    weights: &[f64],
    count: usize,
) -> Result<(), Error> {
    check_length(field, weights.len(), count)?;
    let is_positive = |weight| (1.0 / LARGEST..=LARGEST).contains(&weight);
    check_entries(field, "must be positive, from 1e-100 to 1e100", weights, is_positive)
}

impl<'a> SupervisedPageRank<'a> {
    /// The problem around weights of 1.
    pub fn new(queries: &'a [Query<'a>]) -> Self {
        let restart_probability = RESTART_PROBABILITY;
        Self { queries, restart_probability, center: None, ball_radius: None, loss_scale: None }
    }

    /// This problem with another α.
    #[must_use]
    pub fn with_restart_probability(self, restart_probability: f64) -> Self {
        Self { restart_probability, ..self }
    }

    /// This problem around other weights.
    #[must_use]
    pub fn with_center(self, center: &'a [f64]) -> Self {
        Self { center: Some(center), ..self }
    }

    /// This problem on a ball of another radius.
    #[must_use]
    pub fn with_ball_radius(self, radius: f64) -> Self {
        Self { ball_radius: Some(radius), ..self }
    }

    /// This problem with its own scale. A scale of 1 makes the tolerance absolute.
    #[must_use]
    pub fn with_loss_scale(self, scale: f64) -> Self {
        Self { loss_scale: Some(scale), ..self }
    }

    pub(super) fn extent(&self) -> Result<Extent, Error> {
        Extent::of(self.queries.len(), |at| Ok(self.queries[at]))
    }

    pub(super) fn settings(
        &self,
        extent: Extent,
        options: &Options,
    ) -> Result<Settings<'a>, Error> {
        options.check()?;
        check_restart_probability(self.restart_probability)?;
        self.loss_scale.map_or(Ok(()), |scale| check_positive("loss_scale", scale))?;
        self.center.map_or(Ok(()), |center| check_weights("center", center, extent.weights()))?;
        let least = self.center.map_or(1.0, |center| center.iter().fold(LARGEST, |a, &b| a.min(b)));
        let radius = self.ball_radius.unwrap_or(0.9 * least);
        if !(radius > 0.0 && radius < least) {
            return Err(Error::value(
                "ball_radius",
                "must be positive and keep the weights so",
                radius,
            ));
        }

        let mut outer = Minimize::new(&[1.0], Oracle::Gradient);
        let (lipschitz, epsilon) = (options.lipschitz.unwrap_or(1.0), options.tolerance);
        match options.method {
            Method::GradientFree if epsilon > 0.0 => {
                let m = extent.weights() as f64;
                let tau = sqrt(2.0 * epsilon / (lipschitz * (m + 8.0)));
                if tau >= least - radius {
                    let reason = "is so loose that a probe could make a weight negative";
                    return Err(Error::value("tolerance", reason, epsilon));
                }
                outer = outer.with_smoothing(tau).with_bias(epsilon * tau / (16.0 * m * radius));
            }
            Method::Auto | Method::AdaptiveGradient | Method::GradientFree => {}
            other => return Err(other.unsupported()),
        }
        let (method, model) = outer.model(&options.with_lipschitz(lipschitz))?;
        Ok(Settings { method, model, radius })
    }
}
