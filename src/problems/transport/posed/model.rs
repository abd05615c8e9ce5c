//! What is asked of the margins, and the totals that follow from it.

use super::side;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;
use crate::problems::transport::description::Rescale;

/// Totals this close are taken to differ by rounding, as after a sum in f32.
pub(crate) const ROUNDING_OF_TOTALS: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Model {
    Balanced,
    /// The margins are caps, and this mass is moved.
    Partial(f64),
    /// The margins are missed at this price.
    Unbalanced(f64),
    /// Balanced, under the squared norm in place of the entropy.
    Quadratic,
}

impl Model {
    /// Whether both margins are equalities.
    pub(crate) fn is_balanced(self) -> bool {
        matches!(self, Self::Balanced | Self::Quadratic)
    }

    /// Whether the dual's Hessian jumps, as rows, columns or entries reach their bounds.
    pub(crate) fn has_kinks(self) -> bool {
        matches!(self, Self::Partial(_) | Self::Quadratic)
    }

    /// How far a potential follows a change in the logarithm of its margin.
    pub(crate) fn damping(self, reg: f64) -> f64 {
        match self {
            Self::Unbalanced(relax) => 1.0 / (1.0 + reg / relax),
            _ => 1.0,
        }
    }
}

/// The totals of the weights as given, and the mass that is moved if that is fixed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) source: f64,
    pub(crate) target: f64,
    pub(crate) mass: f64,
}

impl Totals {
    /// What brings a side of this total to the mass.
    pub(crate) fn scale(&self, total: f64) -> f64 {
        if total > 0.0 { self.mass / total } else { 1.0 }
    }

    /// Checks both sides.
    pub(crate) fn of(
        cpu: Cpu,
        (rows, columns): (usize, usize),
        weights: (&[f64], &[f64]),
        model: Model,
        rescale: Rescale,
    ) -> Result<Self, Error> {
        check_length("source", weights.0.len(), rows)?;
        check_length("target", weights.1.len(), columns)?;
        Self::agree(
            side::total_or_zero(cpu, "source", weights.0)?,
            side::total_or_zero(cpu, "target", weights.1)?,
            model,
            rescale,
        )
    }

    /// Checks a shard's own rows, which may weigh nothing. The totals are compared once all have met.
    pub(crate) fn of_shard(
        cpu: Cpu,
        (rows, columns): (usize, usize),
        weights: (&[f64], &[f64]),
    ) -> Result<Self, Error> {
        check_length("source", weights.0.len(), rows)?;
        check_length("target", weights.1.len(), columns)?;
        let source = side::total_or_zero(cpu, "source", weights.0)?;
        Ok(Self { source, target: side::total(cpu, "target", weights.1)?, mass: f64::NAN })
    }

    pub(crate) fn agree(
        source: f64,
        target: f64,
        model: Model,
        rescale: Rescale,
    ) -> Result<Self, Error> {
        let refuse = |field, reason, found, expected| {
            Err(Error::new(ErrorKind::Totals, field, reason).comparing(found, expected))
        };
        let smaller = source.min(target);
        let may_be_empty = match (model, rescale) {
            (Model::Partial(_), _) => false,
            (Model::Unbalanced(_), _) => true,
            (_, Rescale::Source) => target == 0.0,
            (_, Rescale::Target) => source == 0.0,
            _ => source == target,
        };
        if smaller == 0.0 && !may_be_empty {
            let field = if source == 0.0 { "source" } else { "target" };
            return Err(Error::value(field, "must have a finite and positive total", 0.0));
        }
        let mass = match (model, rescale) {
            (Model::Partial(mass), _) if mass - smaller > ROUNDING_OF_TOTALS * smaller => {
                return refuse("mass", "must not exceed either total", mass, smaller);
            }
            (Model::Partial(mass), _) => mass.min(smaller),
            (Model::Unbalanced(_), _) => 1.0,
            (_, Rescale::None) if (source - target).abs() > ROUNDING_OF_TOTALS * source => {
                return refuse(
                    "target",
                    "must have the total of source, unless rescale is set",
                    target,
                    source,
                );
            }
            (_, Rescale::Source) => target,
            _ => source,
        };
        Ok(Self { source, target, mass })
    }
}
