//! Checks a description, picks its method and fills in its defaults.

use super::description::{Minimize, Oracle};
use crate::error::{Error, ErrorKind, check_entries, check_length};
use crate::methods::inexact::limits::{
    check_box, check_constant, check_moderate, check_range, check_weight,
};
use crate::methods::inexact::prox::Prox;
use crate::methods::inexact::{LARGEST, Model};
use crate::{Domain, Method, Options, Setup};
use libm::{exp2, sqrt};

/// The bounds of the ℓ₁ set-up are proved for n ≥ 8.
const FEWEST_FOR_L1: usize = 8;

fn require(holds: bool, field: &'static str, reason: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::new(ErrorKind::Unsupported, field, reason)) }
}

fn missing(field: &'static str, reason: &'static str) -> Error {
    Error::new(ErrorKind::Value, field, reason)
}

impl<'a> Minimize<'a> {
    /// The method and its constants. It reads no array, only their lengths.
    pub(crate) fn model(&self, options: &Options) -> Result<(Method, Model<'a>), Error> {
        options.check()?;
        self.check_shape()?;
        self.check_numbers(options)?;
        let method =
            if options.method == Method::Auto { self.auto_method() } else { options.method };
        self.check_supported(method)?;
        let lipschitz = match options.lipschitz {
            None if method == Method::AdaptiveGradient => 1.0,
            given => given.ok_or(missing("lipschitz", "must be given for this method"))?,
        };
        let cpu = options.backend.cpu()?;
        let model = Model {
            cpu,
            prox: Prox::new(cpu, self.domain, self.setup, self.l1),
            differences: self.oracle == Oracle::Value || method == Method::GradientFree,
            exact: self.exact,
            lipschitz,
            radius: self.radius.unwrap_or(f64::NAN),
            strong_convexity: self.strong_convexity,
            noise: self.noise,
            bias: self.bias,
            exponent: self.exponent.unwrap_or(if self.can_accelerate() { 2.0 } else { 1.0 }),
            batch: self.batch,
            batch_scale: self.batch_scale,
            risk: self.risk,
            smoothing: self.smoothing,
            step_scale: self.step_scale.unwrap_or(self.practical_step(method)),
            tolerance: options.tolerance,
        };
        check_steps(method, &model)?;
        Ok((method, model))
    }

    /// [`model`](Self::model), with the arrays checked and the default radius filled in.
    pub(crate) fn checked_model(&self, options: &Options) -> Result<(Method, Model<'a>), Error> {
        let (method, mut model) = self.model(options)?;
        self.check_arrays()?;
        if self.radius.is_none() && self.setup != Setup::Entropy {
            model.radius =
                Some(model.prox.diameter()).filter(|&d| d <= LARGEST).unwrap_or(f64::NAN);
        }
        let needs_radius = match method {
            Method::Sigm => self.noise > 0.0 || self.risk.is_some(),
            Method::Ardd | Method::Rdd => self.noise > 0.0 && self.strong_convexity.is_some(),
            _ => false,
        };
        if needs_radius && model.radius.is_nan() && self.setup != Setup::Entropy {
            return Err(missing("radius", "must be given for this method with noise or a risk"));
        }
        Ok((method, model))
    }

    /// Acceleration accumulates the oracle's errors. Restarts with growing batches offset noise.
    fn can_accelerate(&self) -> bool {
        self.bias == 0.0 && (self.noise == 0.0 || self.strong_convexity.is_some())
    }

    fn is_unconstrained(&self) -> bool {
        matches!(self.domain, Domain::Everywhere) && self.l1 == 0.0
    }

    fn auto_method(&self) -> Method {
        let restarts = self.strong_convexity.is_some();
        match self.oracle {
            Oracle::Gradient if self.noise > 0.0 || restarts => Method::Sigm,
            Oracle::Gradient => Method::AdaptiveGradient,
            _ if !self.is_unconstrained() => Method::FiniteDifferences,
            _ if self.can_accelerate() || restarts => Method::Ardd,
            _ => Method::Rdd,
        }
    }

    /// The default γ. The published steps of ARDD and RDD are far shorter than stability needs.
    fn practical_step(&self, method: Method) -> f64 {
        match method {
            Method::Ardd if self.noise > 0.0 && self.strong_convexity.is_none() => 1.0,
            Method::Ardd | Method::Rdd if self.setup == Setup::L1 => 500.0,
            Method::Ardd | Method::Rdd => 32.0,
            _ => 1.0,
        }
    }

    fn check_shape(&self) -> Result<(), Error> {
        if self.start.is_empty() {
            return Err(Error::new(ErrorKind::Shape, "start", "must not be empty"));
        }
        let fits = |field, array: Option<&[f64]>| {
            array.map_or(Ok(()), |array| check_length(field, array.len(), self.start.len()))
        };
        match self.domain {
            Domain::Box { lower, upper } => fits("lower", lower).and(fits("upper", upper)),
            Domain::Ball { center, radius } => {
                fits("center", Some(center)).and(check_constant("ball_radius", Some(radius)))
            }
            _ => Ok(()),
        }
    }

    fn check_numbers(&self, options: &Options) -> Result<(), Error> {
        for (field, value) in [("l1", self.l1), ("noise", self.noise), ("bias", self.bias)] {
            check_weight(field, value)?;
        }
        for (field, value) in [
            ("lipschitz", options.lipschitz),
            ("radius", self.radius),
            ("strong_convexity", self.strong_convexity),
            ("batch", Some(self.batch as f64)),
            ("batch_scale", Some(self.batch_scale)),
            ("smoothing", self.smoothing),
            ("step_scale", self.step_scale),
        ] {
            check_constant(field, value)?;
        }
        let most = options.lipschitz.unwrap_or(LARGEST);
        check_range(
            "strong_convexity",
            "must not exceed lipschitz",
            self.strong_convexity,
            (0.0, most),
        )?;
        check_range("exponent", "must be from 1 to 2", self.exponent, (1.0, 2.0))?;
        check_range("risk", "must be a probability above 0", self.risk, (1.0 / LARGEST, 1.0))
    }

    /// Refuses what the method would have to ignore.
    fn check_supported(&self, method: Method) -> Result<(), Error> {
        let (takes_gradients, is_directional) = match method {
            Method::Sigm | Method::AdaptiveGradient => (true, false),
            Method::Ardd | Method::Rdd => (false, true),
            Method::GradientFree | Method::FiniteDifferences => (false, false),
            _ => return Err(method.unsupported()),
        };
        let has_gradients = self.oracle == Oracle::Gradient;
        require(
            has_gradients || !takes_gradients,
            "oracle",
            "must give gradients for this method",
        )?;
        let takes_domain = self.is_unconstrained() || !is_directional;
        require(takes_domain, "method", "takes neither a domain nor an l1 term")?;
        let takes_noise =
            method != Method::AdaptiveGradient || (self.noise == 0.0 && self.batch == 1);
        require(takes_noise, "method", "takes neither noise nor batches: declare a bias instead")?;
        let restarts = method == Method::Sigm && self.strong_convexity.is_some();
        require(restarts || self.risk.is_none(), "risk", "needs SIGM and strong_convexity")?;
        match self.setup {
            Setup::Euclidean => Ok(()),
            Setup::Entropy => {
                let fits = takes_gradients && !restarts && matches!(self.domain, Domain::Simplex);
                require(fits, "setup", "entropy needs gradients, the simplex and no restarts")
            }
            Setup::L1 => {
                let fits = is_directional && self.start.len() >= FEWEST_FOR_L1;
                require(fits, "setup", "l1 needs ARDD or RDD, and at least 8 variables")
            }
        }
    }

    fn check_arrays(&self) -> Result<(), Error> {
        check_moderate("start", self.start)?;
        if self.setup == Setup::Entropy {
            let reason = "must be at least 1e-100 in the entropy set-up";
            check_entries("start", reason, self.start, |x| x >= 1.0 / LARGEST)?;
        }
        match self.domain {
            Domain::Box { lower, upper } => check_box(("lower", lower), ("upper", upper)),
            Domain::Ball { center, .. } => check_moderate("center", center),
            _ => Ok(()),
        }
    }
}

fn check_steps(method: Method, model: &Model<'_>) -> Result<(), Error> {
    let scale = Some(model.step_scale);
    match method {
        Method::Sigm => {
            let most = if model.noise > 0.0 { 1.0 } else { exp2(model.exponent - 0.5) };
            let reason = "of SIGM must be from 1 to 2^(p - 1/2), and 1 with noise";
            check_range("step_scale", reason, scale, (1.0, most * (1.0 + f64::EPSILON)))
        }
        Method::AdaptiveGradient => {
            check_range("step_scale", "must be 1 for this method", scale, (1.0, 1.0))
        }
        _ if model.differences => {
            let least = 0.01 * sqrt(model.bias / model.lipschitz);
            let reason = "is so small that the bias would dominate a difference";
            check_range("smoothing", reason, model.smoothing, (least, LARGEST))
        }
        _ => Ok(()),
    }
}
