//! The gradient method on the dual, and Newton's method if it may take over.

use super::function::DualFunction;
use super::newton::DualNewton;
use crate::Method;
use crate::kernels::backend::Cpu;
use crate::matrix::design::Line;
use crate::methods::cones::Cones;
use crate::methods::dual::DualMethod;
use crate::methods::dual_fgm_ls::DualFgmLs;
use crate::methods::first_order::FirstOrder;
use crate::methods::newton::NEWTON_ROWS;
use crate::methods::squares::fit::Fit;
use crate::workspace::Arena;

#[allow(clippy::large_enum_variant, reason = "there is no heap")]
pub(super) enum First<'a> {
    Plain(FirstOrder<'a>),
    /// With scratch for a column.
    Ls(DualFgmLs<'a>, Line<'a>),
}

pub(super) struct Engine<'a> {
    pub(super) first: First<'a>,
    pub(super) second: Option<DualNewton<'a>>,
    pub(super) is_newton: bool,
}

impl<'a> Engine<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, cpu: Cpu, rows: usize, method: Method) -> Self {
        let has_newton = method == Method::Auto && rows <= NEWTON_ROWS;
        let name = if method == Method::Auto { Method::Lbfgs } else { method };
        let first = match FirstOrder::carve(arena, name, cpu, Cones::linear(rows, 0)) {
            Some(method) => First::Plain(method),
            None => First::Ls(DualFgmLs::carve(arena, cpu, rows), Line::carve(arena, rows)),
        };
        let second = has_newton.then(|| DualNewton::carve(arena, cpu, rows));
        Self { first, second, is_newton: false }
    }

    pub(super) fn method(&mut self) -> &mut dyn DualMethod {
        match (&mut self.first, &mut self.second) {
            (_, Some(second)) if self.is_newton => &mut second.newton,
            (First::Plain(method), _) => &mut **method,
            (First::Ls(method, _), _) => method,
        }
    }

    pub(super) fn y(&self) -> &[f64] {
        match (&self.first, &self.second) {
            (_, Some(second)) if self.is_newton => second.newton.estimate().multipliers,
            (First::Plain(method), _) => method.estimate().multipliers,
            (First::Ls(method, _), _) => method.estimate().multipliers,
        }
    }

    /// Passes y from L-BFGS to Newton or back. Neither keeps anything else.
    pub(super) fn switch(&mut self) {
        if let (First::Plain(first), Some(second)) = (&mut self.first, &mut self.second) {
            first.multipliers_mut().swap_with_slice(second.newton.multipliers_mut());
            self.is_newton = !self.is_newton;
        }
    }

    /// Computes Newton's direction, if it is Newton's turn. Returns false if there is none.
    pub(super) fn descend(&mut self, fit: &mut Fit<'_, '_>, dual: &mut DualFunction<'_>) -> bool {
        let (First::Plain(first), Some(second), true) =
            (&mut self.first, &mut self.second, self.is_newton)
        else {
            return true;
        };
        let y = first.multipliers_mut();
        y.copy_from_slice(second.newton.estimate().multipliers);
        second.descend(fit, dual, y)
    }
}
