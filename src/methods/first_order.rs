//! Every dual method that needs no more than φ and its gradient, and what each asks of a problem.

use super::adaptive_fgm::AdaptiveFgm;
use super::apdsgd::Apdsgd;
use super::cgm::Cgm;
use super::cones::Cones;
use super::dual::DualMethod;
use super::lbfgs::Lbfgs;
use super::published::Published;
use super::reg::Reg;
use super::universal::{self, Universal};
use crate::Method;
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::workspace::Arena;
use core::ops::{Deref, DerefMut};

/// What a dual method asks of its problem.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    /// The method takes a fixed step from a Lipschitz constant.
    pub(crate) lipschitz: bool,
    /// The method is tuned to the accuracy that it aims at.
    pub(crate) targets: bool,
    /// x̂ is a mean of the x that the method saw, not x(η).
    pub(crate) averages: bool,
    /// The primal points that the owner keeps beside x̂.
    pub(crate) slots: usize,
}

const EQUALITIES_ALONE: &str = "takes equality constraints alone";

fn refuse(reason: &'static str) -> Result<Needs, Error> {
    Err(Error::new(ErrorKind::Unsupported, "method", reason))
}

impl Needs {
    /// Refuses a method that is not for the dual, or not for these cones.
    pub(crate) fn of(method: Method, cones: &Cones<'_>) -> Result<Self, Error> {
        use Method::{AdaptiveFgm, Cgm, DualFgm, Fpdgm, Lbfgs, Newton, Pdastm, Pdugdsdr, Reg, Stm};
        match method {
            Reg | Cgm | Pdugdsdr if cones.rows() > cones.equalities => refuse(EQUALITIES_ALONE),
            Lbfgs if !cones.second_order.is_empty() => refuse("takes no second-order cones"),
            Fpdgm | Stm | Pdastm | DualFgm | AdaptiveFgm | Reg | Cgm | Pdugdsdr | Lbfgs
            | Newton => Ok(Self {
                lipschitz: matches!(method, Fpdgm | Stm | DualFgm | Reg),
                targets: matches!(method, Reg | Pdugdsdr),
                averages: matches!(method, Fpdgm | Stm | Pdastm | DualFgm | Pdugdsdr),
                slots: if method == Pdugdsdr { universal::SLOTS } else { 1 },
            }),
            _ => Err(method.unsupported()),
        }
    }

    /// For APDSGD, which [`Self::of`] refuses: only a problem with noisy replies offers it.
    pub(crate) fn of_apdsgd(cones: &Cones<'_>) -> Result<Self, Error> {
        let needs = Self { lipschitz: true, targets: false, averages: true, slots: 1 };
        if cones.rows() > cones.equalities { refuse(EQUALITIES_ALONE) } else { Ok(needs) }
    }
}

/// Any first-order method, used as a [`DualMethod`].
pub(crate) enum FirstOrder<'a> {
    Published(Published<'a>),
    AdaptiveFgm(AdaptiveFgm<'a>),
    Reg(Reg<'a>),
    Cgm(Cgm<'a>),
    Universal(Universal<'a>),
    Lbfgs(Lbfgs<'a>),
    /// Only a problem with noisy replies makes this one.
    Apdsgd(Apdsgd<'a>),
}

impl<'a> FirstOrder<'a> {
    /// The fastest method for these cones.
    pub(crate) fn fastest(cones: &Cones<'_>) -> Method {
        if cones.second_order.is_empty() { Method::Lbfgs } else { Method::AdaptiveFgm }
    }

    /// Returns `None` for a method that is not one of these.
    pub(crate) fn carve(
        arena: &mut Arena<'a>,
        method: Method,
        cpu: Cpu,
        cones: Cones<'a>,
    ) -> Option<Self> {
        let rows = cones.rows();
        Some(match method {
            Method::AdaptiveFgm => Self::AdaptiveFgm(AdaptiveFgm::carve(arena, cpu, cones)),
            Method::Reg => Self::Reg(Reg::carve(arena, cpu, rows)),
            Method::Cgm => Self::Cgm(Cgm::carve(arena, cpu, rows)),
            Method::Pdugdsdr => Self::Universal(Universal::carve(arena, cpu, rows)),
            Method::Lbfgs => Self::Lbfgs(Lbfgs::carve(arena, cpu, cones)),
            Method::DualFgm => Self::Published(Published::carve(arena, Method::Stm, cpu, cones)?),
            _ => Self::Published(Published::carve(arena, method, cpu, cones)?),
        })
    }
}

impl<'a> Deref for FirstOrder<'a> {
    type Target = dyn DualMethod + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Published(method) => &**method,
            Self::AdaptiveFgm(method) => method,
            Self::Reg(method) => method,
            Self::Cgm(method) => method,
            Self::Universal(method) => method,
            Self::Lbfgs(method) => method,
            Self::Apdsgd(method) => method,
        }
    }
}

impl DerefMut for FirstOrder<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Published(method) => &mut **method,
            Self::AdaptiveFgm(method) => method,
            Self::Reg(method) => method,
            Self::Cgm(method) => method,
            Self::Universal(method) => method,
            Self::Lbfgs(method) => method,
            Self::Apdsgd(method) => method,
        }
    }
}
