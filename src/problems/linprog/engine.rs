//! One interface to PDHG and to potential reduction.

use super::description::Form;
use super::homogeneous::Homogeneous;
use crate::methods::pdhg::Pdhg;
use crate::methods::pdhg::program::Program;
use crate::methods::potential::Momentum;
use crate::workspace::Arena;
use crate::{Error, Method};

/// The steps of potential reduction from one test of the point to the next.
const TEST_EVERY: u64 = 50;

#[allow(clippy::large_enum_variant, reason = "there is no heap to move it to")]
pub(super) enum Engine<'a> {
    Pdhg(Pdhg<'a>),
    Potential(Homogeneous<'a>),
}

/// What a step leaves to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    Step,
    Test,
    /// Test the point, which is the last.
    Stop,
}

impl<'a> Engine<'a> {
    /// The momentum of potential reduction, or `None` for PDHG.
    pub(super) fn momentum(method: Method) -> Result<Option<Momentum>, Error> {
        match method {
            Method::Auto | Method::Pdhg => Ok(None),
            _ => Momentum::of(method).map(Some).ok_or(method.unsupported()),
        }
    }

    pub(super) fn carve(
        arena: &mut Arena<'a>,
        program: &Program<'_>,
        momentum: Option<Momentum>,
        lipschitz: f64,
    ) -> Self {
        match momentum {
            Some(momentum) => {
                Self::Potential(Homogeneous::carve(arena, program, momentum, lipschitz))
            }
            None => Self::Pdhg(Pdhg::carve(arena, program)),
        }
    }

    /// The point that PDHG will restart from. Potential reduction always starts at the centre.
    pub(super) fn start_mut(&mut self) -> Option<&mut [f64]> {
        if let Self::Pdhg(pdhg) = self { Some(pdhg.point) } else { None }
    }

    pub(super) fn restart(&mut self, program: &mut Program<'_>, form: Form) {
        match self {
            Self::Pdhg(pdhg) => pdhg.restart(program),
            Self::Potential(potential) => potential.restart(program, form),
        }
    }

    /// Takes step number `count`.
    pub(super) fn step(
        &mut self,
        program: &mut Program<'_>,
        count: u64,
        scratch: &mut [f64],
    ) -> Next {
        let due = match self {
            Self::Pdhg(pdhg) => pdhg.step(program, scratch),
            Self::Potential(potential) => {
                if !potential.step(program) {
                    return Next::Stop;
                }
                count.is_multiple_of(TEST_EVERY)
            }
        };
        if due { Next::Test } else { Next::Step }
    }

    /// Follows a test that did not end the solve. Returns whether further steps are of use.
    pub(super) fn check_restart(&mut self, program: &mut Program<'_>, scratch: &mut [f64]) -> bool {
        if let Self::Pdhg(pdhg) = self { pdhg.check_restart(program, scratch) } else { true }
    }

    /// (x, y), within the bounds and with the signs of multipliers.
    pub(super) fn point(&self) -> &[f64] {
        match self {
            Self::Pdhg(pdhg) => pdhg.point,
            Self::Potential(potential) => potential.point,
        }
    }

    /// Writes a candidate for the rays along which x and y diverge. PDHG alternates between two:
    /// the displacement from the anchor, and the last step.
    pub(super) fn direction(&self, program: &Program<'_>, turn: u64, out: &mut [f64]) {
        match self {
            Self::Pdhg(pdhg) => {
                let (to, from) = match turn % 2 {
                    0 => (&*pdhg.point, &*pdhg.anchor),
                    _ => (&*pdhg.reflected, &*pdhg.point),
                };
                out.iter_mut().zip(to).zip(from).for_each(|((out, to), from)| *out = to - from);
            }
            Self::Potential(potential) => potential.direction(program, out),
        }
    }
}
