//! What is asked of the margins, and which regulariser is added. A model is one file that implements
//! [`Model`], and its entry here.

mod balanced;
mod interface;
mod margins;
mod optimality;
mod partial;
mod quadratic;
mod unbalanced;

pub(super) use interface::{Columns, Model, Regulariser, Support, SweepTerms};
pub(super) use margins::{Margins, Point, inverse};
pub(super) use optimality::{Optimality, Terms};

use super::basic::check_basic;
use super::problem::data::ProblemData;
use super::problem::settings::{Criterion, RegType, Rescale};
use crate::error::{Error, ErrorKind, check_positive};
use core::ops::Deref;

variants! {
    #[derive(Clone, Copy, Debug)]
    enum AnyModel as dyn Model {
        Balanced(balanced::Balanced),
        Partial(partial::Partial),
        Unbalanced(unbalanced::Unbalanced),
        Quadratic(quadratic::Quadratic),
    }
}

impl AnyModel {
    pub(crate) const BALANCED: Self = Self::Balanced(balanced::Balanced);

    /// The model that a host's settings name.
    pub(crate) fn choose(
        mass: Option<f64>,
        relax: Option<f64>,
        reg_type: RegType,
        rescale: Rescale,
    ) -> Result<Self, Error> {
        check_basic("mass", mass.is_none())?;
        check_basic("relax", relax.is_none())?;
        check_basic("reg_type", reg_type == RegType::Entropy)?;
        #[cfg(not(basic_transport))]
        {
            let clash = |field, reason| Err(Error::new(ErrorKind::Unsupported, field, reason));
            match (mass, relax, reg_type) {
                (None, None, RegType::Entropy) => Ok(Self::BALANCED),
                (None, None, RegType::Quadratic) => Ok(Self::Quadratic(Default::default())),
                (Some(_), Some(_), _) => clash("relax", "cannot be combined with mass"),
                (_, _, RegType::Quadratic) => {
                    clash("reg_type", "must be the entropy if mass or relax is set")
                }
                _ if rescale != Rescale::None => {
                    clash("rescale", "cannot be combined with mass or relax")
                }
                (Some(mass), _, _) => {
                    check_positive("mass", mass).map(|()| Self::Partial(partial::Partial { mass }))
                }
                (_, Some(relax), _) => check_positive("relax", relax)
                    .map(|()| Self::Unbalanced(unbalanced::Unbalanced { relax })),
            }
        }
        #[cfg(basic_transport)]
        {
            let _ = rescale;
            Ok(Self::BALANCED)
        }
    }

    /// Whether two models differ only in their parameters.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        core::mem::discriminant(self) == core::mem::discriminant(other)
    }
}

/// A regularised problem of unit mass: minimise ⟨C, P⟩ + γ·Σ ω(P_ij) under a model's margins.
pub(crate) struct Problem<'a> {
    pub(crate) data: ProblemData<'a>,
    pub(crate) model: AnyModel,
    /// γ, as [`Model::normalise`] gives it.
    pub(crate) reg: f64,
    /// Here `Auto` always stands for the total, with refined potentials.
    pub(crate) criterion: Criterion,
}

impl<'a> Problem<'a> {
    /// The balanced problem at γ = 1, judged by its total error.
    pub(crate) fn new(data: ProblemData<'a>) -> Self {
        Self { data, model: AnyModel::BALANCED, reg: 1.0, criterion: Criterion::Total }
    }

    /// Takes the host's γ, after the weights.
    pub(crate) fn set_reg(&mut self, reg: f64) {
        self.reg = self.model.normalise(&self.data, reg);
    }
}

impl<'a> Deref for Problem<'a> {
    type Target = ProblemData<'a>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.data
    }
}
