//! One of the two players of a game.

use crate::Dense;
use crate::error::{Error, ErrorKind, check_length};
use crate::methods::inexact::limits::{
    MODERATE, check_box, check_constant, check_moderate, check_weight, is_moderate,
};

/// A player, whose state moves by ẋ = A(t)x + B(t)u under its controls u.
///
/// A matrix that varies is given at the ends and the middles of the cells: its 2 × cells + 1
/// samples stand one above the other, from time 0 on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Player<'a> {
    /// A, or its samples.
    pub dynamics: Dense<'a>,
    /// B, or its samples.
    pub inputs: Dense<'a>,
    /// The state at time 0.
    pub start: &'a [f64],
    /// The payoff sees this matrix times the end state. Default: the whole state.
    pub observed: Option<Dense<'a>>,
    /// A lower bound for each control. Default: none.
    pub lower: Option<&'a [f64]>,
    /// An upper bound for each control. Default: none.
    pub upper: Option<&'a [f64]>,
    /// ρ: the player pays ρ‖u‖²/2 for a unit of time. Of a running cost that the host answers for,
    /// its modulus of strong convexity. Default: 0.
    pub effort: f64,
    /// Where the player would like to end. Default: the origin.
    pub goal: Option<&'a [f64]>,
    /// It pays this times half its squared distance from there. Default: 0.
    pub goal_weight: f64,
    /// Of a terminal cost that the host answers for, the modulus of strong convexity or concavity
    /// in this player's end state.
    pub modulus: Option<f64>,
    /// ℓ, a bound on the norm of the terminal cost's gradient in this player's end state, wherever
    /// the two can end. The running certificate needs it.
    pub slope: Option<f64>,
}

/// What errors call a player's fields.
pub(crate) struct Names {
    pub(crate) dynamics: &'static str,
    pub(crate) inputs: &'static str,
    pub(crate) start: &'static str,
    pub(crate) observed: &'static str,
    pub(crate) lower: &'static str,
    pub(crate) upper: &'static str,
    pub(crate) effort: &'static str,
    pub(crate) goal: &'static str,
    pub(crate) goal_weight: &'static str,
    pub(crate) modulus: &'static str,
    pub(crate) slope: &'static str,
}

macro_rules! names {
    ($player:literal) => {
        names!($player: dynamics inputs start observed lower upper effort goal goal_weight modulus slope)
    };
    ($player:literal: $($field:ident)+) => {
        Names { $($field: concat!($player, ".", stringify!($field)),)+ }
    };
}

impl<'a> Player<'a> {
    pub(crate) const NAMES: [Names; 2] = [names!("pursuer"), names!("evader")];

    /// A player whose controls are free and unbounded. Give it bounds or an effort.
    pub fn new(dynamics: Dense<'a>, inputs: Dense<'a>, start: &'a [f64]) -> Self {
        Self {
            dynamics,
            inputs,
            start,
            observed: None,
            lower: None,
            upper: None,
            effort: 0.0,
            goal: None,
            goal_weight: 0.0,
            modulus: None,
            slope: None,
        }
    }

    /// This player, of whose end state the payoff sees only a linear image.
    #[must_use]
    pub fn with_observed(self, observed: Dense<'a>) -> Self {
        Self { observed: Some(observed), ..self }
    }

    /// This player with bounds on its controls.
    #[must_use]
    pub fn with_bounds(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { lower: Some(lower), upper: Some(upper), ..self }
    }

    /// This player with a price on its controls.
    #[must_use]
    pub fn with_effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// This player with a place where it would like to end.
    #[must_use]
    pub fn with_goal(self, goal: &'a [f64], weight: f64) -> Self {
        Self { goal: Some(goal), goal_weight: weight, ..self }
    }

    /// This player with the modulus of a terminal cost that the host answers for.
    #[must_use]
    pub fn with_modulus(self, modulus: f64) -> Self {
        Self { modulus: Some(modulus), ..self }
    }

    /// This player with a bound on the gradient of the terminal cost.
    #[must_use]
    pub fn with_slope(self, slope: f64) -> Self {
        Self { slope: Some(slope), ..self }
    }

    /// The length of the end state as the payoff sees it.
    pub(crate) fn observed_size(&self) -> usize {
        self.observed.map_or(self.start.len(), |observed| observed.rows())
    }

    /// The lengths of the state, of the controls of one cell, and of the observed end state.
    pub(super) fn shape(&self) -> [usize; 3] {
        [self.start.len(), self.inputs.columns(), self.observed_size()]
    }

    /// The range of one control.
    pub(super) fn range(&self, control: usize) -> (f64, f64) {
        let low = self.lower.map_or(f64::NEG_INFINITY, |lower| lower[control]);
        (low, self.upper.map_or(f64::INFINITY, |upper| upper[control]))
    }

    /// Checks the lengths and the numbers, and reads no array.
    pub(super) fn check_shape(&self, names: &Names, cells: usize) -> Result<(), Error> {
        let [states, controls, observed_size] = self.shape();
        for (field, size) in
            [(names.start, states), (names.inputs, controls), (names.observed, observed_size)]
        {
            if size == 0 {
                return Err(Error::new(ErrorKind::Shape, field, "must not be empty"));
            }
        }
        let sampled = cells.saturating_mul(2).saturating_add(1).saturating_mul(states);
        for (field, rows) in
            [(names.dynamics, self.dynamics.rows()), (names.inputs, self.inputs.rows())]
        {
            if rows != states && rows != sampled {
                let reason = "needs a row for each state, once or 2 * cells + 1 times";
                return Err(Error::new(ErrorKind::Shape, field, reason)
                    .comparing(rows as f64, states as f64));
            }
        }
        for (field, found, expected) in [
            (names.dynamics, Some(self.dynamics.columns()), states),
            (names.observed, self.observed.map(|it| it.columns()), states),
            (names.lower, self.lower.map(<[f64]>::len), controls),
            (names.upper, self.upper.map(<[f64]>::len), controls),
            (names.goal, self.goal.map(<[f64]>::len), observed_size),
        ] {
            check_length(field, found.unwrap_or(expected), expected)?;
        }
        check_weight(names.effort, self.effort)?;
        check_weight(names.goal_weight, self.goal_weight)?;
        check_constant(names.modulus, self.modulus)?;
        check_constant(names.slope, self.slope)
    }

    pub(super) fn check_values(&self, names: &Names, is_built_in: bool) -> Result<(), Error> {
        check_moderate_matrix(names.dynamics, self.dynamics)?;
        check_moderate_matrix(names.inputs, self.inputs)?;
        self.observed.map_or(Ok(()), |observed| check_moderate_matrix(names.observed, observed))?;
        check_moderate(names.start, self.start)?;
        check_moderate(names.goal, self.goal.unwrap_or_default())?;
        check_box((names.lower, self.lower), (names.upper, self.upper))?;
        let is_bounded = |(low, high): (f64, f64)| (high - low).is_finite();
        let are_bounded = (0..self.inputs.columns()).all(|control| is_bounded(self.range(control)));
        if is_built_in && self.effort == 0.0 && !are_bounded {
            return Err(Error::value(
                names.effort,
                "must be positive unless every control is bounded",
                0.0,
            ));
        }
        Ok(())
    }
}

fn check_moderate_matrix(field: &'static str, matrix: Dense<'_>) -> Result<(), Error> {
    let mut cells = (0..matrix.rows()).flat_map(|i| (0..matrix.columns()).map(move |j| (i, j)));
    match cells.find(|&(i, j)| !is_moderate(matrix.get(i, j))) {
        Some((i, j)) => Err(Error::value(field, MODERATE, matrix.get(i, j)).at_cell(i, j)),
        None => Ok(()),
    }
}
