//! What a regression refuses.

use super::description::{Loss, Regress};
use crate::Matrix;
use crate::error::{
    Error, ErrorKind, check_entries, check_length, check_not_negative, check_positive,
};
use crate::matrix::part::Entries;
use crate::matrix::sparse::{Fields, fields};

pub(crate) const MATRIX: Fields = fields!("a");
pub(super) const FINITE: &str = "must be finite";
const NOT_NEGATIVE: &str = "must be finite and not negative";

fn is_not_negative(value: f64) -> bool {
    (0.0..=f64::MAX).contains(&value)
}

impl<'a> Regress<'a> {
    /// Refuses whatever can be seen without reading an array. A shard may have no columns.
    pub(crate) fn check_form(&self, is_shard: bool) -> Result<(), Error> {
        self.check_shape(is_shard)?;
        self.check_model()
    }

    /// Refuses bad numbers, and fields that do not go together.
    pub(super) fn check_model(&self) -> Result<(), Error> {
        for (field, value) in
            [("l1", self.l1), ("l2", self.l2), ("kl", self.kl), ("noise", self.noise)]
        {
            check_not_negative(field, value)?;
        }
        self.total.map_or(Ok(()), |total| check_positive("total", total))?;
        match self.conflict() {
            Some((field, reason)) => Err(Error::new(ErrorKind::Unsupported, field, reason)),
            None => Ok(()),
        }
    }

    fn check_shape(&self, is_shard: bool) -> Result<(), Error> {
        let [rows, columns] = self.shape();
        if matches!(self.a, Matrix::Products { .. }) {
            return Err(Error::new(ErrorKind::Unsupported, "a", "must be dense or sparse"));
        }
        if rows == 0 || columns == 0 && !is_shard {
            return Err(Error::new(ErrorKind::Shape, "a", "is empty"));
        }
        if u32::try_from(rows.max(columns)).is_err() {
            return Err(Error::new(ErrorKind::TooLarge, "a", "has a side of 2^32 or more"));
        }
        check_length("b", self.b.len(), rows)?;
        for (field, array, length) in [
            ("prior", self.prior, columns),
            ("weights", self.weights, rows),
            ("warm", self.warm, columns),
        ] {
            array.map_or(Ok(()), |array| check_length(field, array.len(), length))?;
        }
        if let Some(sides) = self.a_ub.filter(|sides| sides.columns() != columns) {
            let error = Error::new(ErrorKind::Shape, "a_ub", "needs a column for each variable");
            return Err(error.comparing(sides.columns() as f64, columns as f64));
        }
        check_length("b_ub", self.b_ub.len(), self.a_ub.map_or(0, |sides| sides.rows()))
    }

    /// The first field that does not go with the others, and why.
    fn conflict(&self) -> Option<(&'static str, &'static str)> {
        let (is_elastic_net, is_entropy) = (self.l1 + self.l2 > 0.0, self.kl > 0.0);
        let (is_bounded, is_largest) = (self.loss == Loss::Bounded, self.loss == Loss::Largest);
        let is_plain = !(is_elastic_net || is_entropy || self.intercept) && self.weights.is_none();
        let has_sides = !self.b_ub.is_empty();
        Some(match () {
            () if is_elastic_net && is_entropy => ("kl", "excludes l1 and l2"),
            () if self.total.is_some() && !is_entropy && !is_largest => {
                ("total", "needs a positive kl")
            }
            () if self.total.is_none() && self.at_most => ("at_most", "needs a total"),
            () if self.noise > 0.0 && !is_bounded => ("noise", "needs the bounded loss"),
            () if is_bounded && self.l2 + self.kl == 0.0 => ("noise", "needs a positive l2 or kl"),
            () if is_largest && self.total.is_none() => ("total", "is needed by the largest loss"),
            () if is_largest && !is_plain => ("loss", "takes no penalty, weights or intercept"),
            () if has_sides && (self.l2 == 0.0 || is_bounded) => {
                ("a_ub", "needs a positive l2 and no noise level")
            }
            () => return None,
        })
    }

    /// Returns the matrix as [`Matrix::checked`] gives it.
    pub(super) fn check_values(&self, is_shard: bool) -> Result<(Matrix<'a>, Entries), Error> {
        let is_empty = |values: &[f64]| values.iter().all(|&value| value == 0.0);
        check_entries("b", FINITE, self.b, f64::is_finite)?;
        if let Some(weights) = self.weights {
            check_entries("weights", NOT_NEGATIVE, weights, is_not_negative)?;
            if is_empty(weights) {
                return Err(Error::value("weights", "must not all be zero", 0.0));
            }
        }
        match self.prior {
            Some(prior) if self.kl > 0.0 => {
                check_entries("prior", NOT_NEGATIVE, prior, is_not_negative)?;
                if is_empty(prior) && !is_shard {
                    return Err(Error::value("prior", "must not be all zeros", 0.0));
                }
            }
            prior => check_entries("prior", FINITE, prior.unwrap_or_default(), f64::is_finite)?,
        }
        check_entries("warm", FINITE, self.warm.unwrap_or_default(), f64::is_finite)?;
        check_entries("b_ub", FINITE, self.b_ub, f64::is_finite)?;
        if let Some(sides) = self.a_ub {
            Matrix::from(sides).checked(fields!("a_ub"))?;
        }
        self.a.checked(MATRIX)
    }
}
