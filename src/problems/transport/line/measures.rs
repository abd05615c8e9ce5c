//! What transport on a line and along slices share: the power of the cost, and the two weights.

use super::coupling::Weights;
use crate::borrowed::Borrowed;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::problems::transport::problem::side::total;
use crate::problems::transport::problem::totals::Totals;
use crate::workspace::too_large;
use crate::{Method, Options, Rescale};

/// Runs `$body` with `$cost` as d ↦ |d|ᵖ, compiled apart for the two common powers.
macro_rules! with_power {
    ($p:expr, |$cost:ident| $body:expr) => {
        match $p {
            1.0 => with_power!(@with $cost, f64::abs, $body),
            2.0 => with_power!(@with $cost, |d: f64| d * d, $body),
            p => with_power!(@with $cost, move |d: f64| libm::pow(d.abs(), p), $body),
        }
    };
    (@with $cost:ident, $function:expr, $body:expr) => {{
        let $cost = $function;
        $body
    }};
}

/// Checks all that a workspace depends on.
pub(super) fn check_shape(lengths: [usize; 2], p: f64, options: &Options) -> Result<Cpu, Error> {
    options.check()?;
    if options.method != Method::Auto {
        return Err(options.method.unsupported());
    }
    if !(1.0..f64::INFINITY).contains(&p) {
        return Err(Error::value("p", "must be finite and at least 1", p));
    }
    for (field, length) in ["x", "y"].into_iter().zip(lengths) {
        if length == 0 {
            return Err(Error::new(ErrorKind::Shape, field, "is empty"));
        }
        if length > i32::MAX as usize {
            return Err(too_large());
        }
    }
    options.backend.cpu()
}

/// The checked weights of both sides, in the units that they are coupled in.
#[derive(Clone, Copy)]
pub(super) struct Masses<'a> {
    given: [Option<Borrowed<'a, f64>>; 2],
    /// What given weights are multiplied by, or else the weight of each point.
    factors: [f64; 2],
    pub(super) total: f64,
    /// How many of these units make one of the host's.
    pub(super) units: f64,
}

impl<'a> Masses<'a> {
    /// Weights that are absent are equal, with a total of 1.
    pub(super) fn new(
        cpu: Cpu,
        weights: [Option<&'a [f64]>; 2],
        lengths: [usize; 2],
        rescale: Rescale,
    ) -> Result<Self, Error> {
        let (given, [m, n]) =
            (weights.map(|side| side.map(Borrowed::from)), lengths.map(|length| length as f64));
        if weights == [None, None] {
            // Whole numbers couple without rounding.
            return Ok(Self { given, factors: [n, m], total: m * n, units: m * n });
        }
        let mut totals = [1.0; 2];
        for (side, field) in ["source", "target"].into_iter().enumerate() {
            if let Some(weights) = weights[side] {
                check_length(field, weights.len(), lengths[side])?;
                totals[side] = total(cpu, field, weights)?;
            }
        }
        let mass =
            Totals { source: totals[0], target: totals[1], mass: f64::NAN }.balanced(rescale)?.mass;
        let factors = [0, 1].map(|side| match (weights[side], mass / totals[side]) {
            (None, _) => mass / lengths[side] as f64,
            // The same weights in another order must still cancel exactly.
            (_, factor) if (factor - 1.0).abs() <= 16.0 * f64::EPSILON => 1.0,
            (_, factor) => factor,
        });
        if let Some(side) = factors.iter().position(|factor| !factor.is_normal()) {
            let field = ["source", "target"][side];
            return Err(Error::value(field, "cannot be scaled to the other total", totals[side]));
        }
        Ok(Self { given, factors, total: mass, units: 1.0 })
    }

    pub(super) fn of(&self, side: usize) -> Weights<'a> {
        let factor = self.factors[side];
        self.given[side]
            .map_or(Weights::Equal(factor), |given| Weights::Scaled(given.as_slice(), factor))
    }
}
