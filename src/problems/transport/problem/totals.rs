//! The totals of the two sides, and the mass that follows from them.

use super::settings::Rescale;
use super::side;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::backend::Cpu;

/// Totals this close are taken to differ by rounding, as after a sum in f32.
pub(crate) const ROUNDING_OF_TOTALS: f64 = 1e-5;

/// The source's weights and the target's.
pub(crate) type Weights<'b> = (&'b [f64], &'b [f64]);

/// The totals of the weights as given.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) source: f64,
    pub(crate) target: f64,
    /// What a plan of unit mass is multiplied by. It is NaN until a model has settled it.
    pub(crate) mass: f64,
}

impl Totals {
    /// Checks each side by itself.
    pub(crate) fn of(
        cpu: Cpu,
        (rows, columns): (usize, usize),
        weights: Weights<'_>,
    ) -> Result<Self, Error> {
        check_length("source", weights.0.len(), rows)?;
        check_length("target", weights.1.len(), columns)?;
        let source = side::total_or_zero(cpu, "source", weights.0)?;
        Ok(Self { source, target: side::total_or_zero(cpu, "target", weights.1)?, mass: f64::NAN })
    }

    /// Settles the mass of a plan that has both margins.
    pub(crate) fn balanced(self, rescale: Rescale) -> Result<Self, Error> {
        let Self { source, target, .. } = self;
        let mass = if rescale == Rescale::Source { target } else { source };
        if mass > 0.0 || (rescale == Rescale::None && target > 0.0) {
            self.check_positive()?;
        }
        if rescale == Rescale::None && (source - target).abs() > ROUNDING_OF_TOTALS * source {
            let reason = "must have the total of source, unless rescale is set";
            return Err(Error::new(ErrorKind::Totals, "target", reason).comparing(target, source));
        }
        Ok(Self { mass, ..self })
    }

    /// Settles the mass of a plan that moves only `mass`.
    pub(crate) fn partial(self, mass: f64) -> Result<Self, Error> {
        self.check_positive()?;
        let smaller = self.source.min(self.target);
        if mass - smaller > ROUNDING_OF_TOTALS * smaller {
            let error = Error::new(ErrorKind::Totals, "mass", "must not exceed either total");
            return Err(error.comparing(mass, smaller));
        }
        Ok(Self { mass: mass.min(smaller), ..self })
    }

    /// Refuses a side that is all zeros.
    pub(crate) fn check_positive(&self) -> Result<(), Error> {
        let field = if self.source == 0.0 { "source" } else { "target" };
        if self.source.min(self.target) == 0.0 {
            return Err(Error::value(field, "must have a finite and positive total", 0.0));
        }
        Ok(())
    }

    /// Whether the totals are settled, and leave nothing to move.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn is_empty(&self) -> bool {
        !self.mass.is_nan() && self.source.min(self.target) == 0.0
    }

    /// What brings a side of this total to the mass.
    pub(crate) fn scale(&self, total: f64) -> f64 {
        if total > 0.0 { self.mass / total } else { 1.0 }
    }
}
