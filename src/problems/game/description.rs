//! The description of a game.

use super::player::Player;
use crate::Method;
use crate::error::{Error, ErrorKind, check_length};
use crate::methods::inexact::limits::{check_constant, check_range};

/// Who answers for the running cost F(u, v) of a game.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum RunningCost {
    /// The solver: it is the pursuer's effort less the evader's, within their bounds.
    #[default]
    Quadratic = 0,
    /// The host, for an F that is a function of u less a function of v.
    Separable = 1,
    /// The host, for any convex-concave F. Only the running certificate applies.
    Coupled = 2,
}

/// A zero-sum game of two linear systems, with controls that are functions of time.
///
/// The pursuer minimises and the evader maximises F(u, v) + Φ(x, y), where x and y are their end
/// states. The built-in Φ is (`chase`/2)‖x − y‖², plus what the pursuer pays for its goal, less
/// what the evader pays for its own. The gap bounds what the two could gain together by deviating
/// from the controls handed back.
///
/// ```
/// use dualstep::{Dense, Game, Options, Player, Solver, Status};
///
/// // Two carts, each with a position, a speed and a bounded thrust.
/// let dynamics = Dense::row_major(&[0.0, 1.0, 0.0, 0.0], 2, 2)?;
/// let thrust = Dense::row_major(&[0.0, 1.0], 2, 1)?;
/// let pursuer = Player::new(dynamics, thrust, &[0.0, 0.0]).with_bounds(&[-1.0], &[1.0]);
/// let evader = Player::new(dynamics, thrust, &[1.0, 0.0]).with_bounds(&[-0.5], &[0.5]);
/// let game = Game::new(pursuer, evader.with_goal(&[1.0, -1.0], 2.0), 1.0).with_cells(50);
/// let mut block = vec![0; game.workspace_size(&Options::default())?];
/// let mut solver = game.init(&Options::default(), &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// let [u, _] = solver.controls();
/// assert_eq!((u[0], u[49]), (1.0, -1.0));
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Game<'a> {
    /// The player who minimises.
    pub pursuer: Player<'a>,
    /// The player who maximises.
    pub evader: Player<'a>,
    /// The length of the game in time.
    pub horizon: f64,
    /// The number of equal intervals on which the controls are constant. Default: 100.
    pub cells: usize,
    /// The weight of half the squared distance between the end states. The evader's `goal_weight`
    /// must exceed it, or Φ would not be concave in y. Default: 1.
    pub chase: f64,
    /// Who answers for F. Default: the solver.
    pub running: RunningCost,
    /// Whether the host answers for Φ. Default: false.
    pub host_terminal: bool,
    /// γ of dual averages, whose steps shrink as it grows. Default: from the slopes and the moduli.
    pub damping: Option<f64>,
    /// κ of dual averages, the share of the evader's multipliers in their norm. Default: ½.
    pub balance: f64,
    /// What the gap is relative to. Default: the larger in size of the first payoff and the last.
    pub payoff_scale: Option<f64>,
}

impl<'a> Game<'a> {
    /// A game with the built-in costs.
    pub fn new(pursuer: Player<'a>, evader: Player<'a>, horizon: f64) -> Self {
        Self {
            pursuer,
            evader,
            horizon,
            cells: 100,
            chase: 1.0,
            running: RunningCost::Quadratic,
            host_terminal: false,
            damping: None,
            balance: 0.5,
            payoff_scale: None,
        }
    }

    /// This game on another number of intervals.
    #[must_use]
    pub fn with_cells(self, cells: usize) -> Self {
        Self { cells, ..self }
    }

    /// This game with another weight on the distance between the players.
    #[must_use]
    pub fn with_chase(self, chase: f64) -> Self {
        Self { chase, ..self }
    }

    /// This game with another kind of running cost.
    #[must_use]
    pub fn with_running(self, running: RunningCost) -> Self {
        Self { running, ..self }
    }

    /// This game with a terminal cost that the host answers for, or not.
    #[must_use]
    pub fn with_host_terminal(self, host_terminal: bool) -> Self {
        Self { host_terminal, ..self }
    }

    /// This game with a γ for dual averages.
    #[must_use]
    pub fn with_damping(self, damping: f64) -> Self {
        Self { damping: Some(damping), ..self }
    }

    /// This game with a κ for dual averages.
    #[must_use]
    pub fn with_balance(self, balance: f64) -> Self {
        Self { balance, ..self }
    }

    /// This game with its own scale. A scale of 1 makes the tolerance absolute.
    #[must_use]
    pub fn with_payoff_scale(self, scale: f64) -> Self {
        Self { payoff_scale: Some(scale), ..self }
    }

    pub(super) fn players(&self) -> [&Player<'a>; 2] {
        [&self.pursuer, &self.evader]
    }

    /// The width of a cell.
    pub(super) fn width(&self) -> f64 {
        self.horizon / self.cells as f64
    }

    /// Φ's moduli of strong convexity in x and strong concavity in y, or NaN.
    pub(super) fn moduli(&self) -> [f64; 2] {
        match self.host_terminal {
            true => self.players().map(|player| player.modulus.unwrap_or(f64::NAN)),
            false => [self.chase + self.pursuer.goal_weight, self.evader.goal_weight - self.chase],
        }
    }

    /// ℓ of each player, or NaN.
    pub(super) fn slopes(&self) -> [f64; 2] {
        self.players().map(|player| player.slope.unwrap_or(f64::NAN))
    }

    pub(super) fn method(&self, asked: Method) -> Result<Method, Error> {
        let are_known = |constants: [f64; 2]| constants.iter().all(|&constant| constant > 0.0);
        let is_curved = are_known(self.moduli());
        let is_strong = is_curved && are_known(self.players().map(|player| player.effort));
        let is_proximal = is_curved && self.running == RunningCost::Quadratic;
        let has_damping = is_curved || self.damping.is_some() || are_known(self.slopes());
        let refuse = |field, reason| Err(Error::new(ErrorKind::Unsupported, field, reason));
        match asked {
            Method::Auto | Method::ProximalExtrapolation if is_proximal => {
                Ok(Method::ProximalExtrapolation)
            }
            Method::Auto | Method::DualExtrapolation if is_strong => Ok(Method::DualExtrapolation),
            Method::Auto | Method::DualAverages if has_damping => Ok(Method::DualAverages),
            Method::ProximalExtrapolation => {
                refuse("method", "needs the built-in running cost, and both moduli")
            }
            Method::DualExtrapolation => refuse("method", "needs both players' effort and modulus"),
            Method::Auto | Method::DualAverages => {
                refuse("damping", "must be given, or both slopes, or both moduli")
            }
            _ => Err(asked.unsupported()),
        }
    }

    pub(super) fn check_shape(&self) -> Result<(), Error> {
        for (field, value) in [
            ("horizon", Some(self.horizon)),
            ("cells", Some(self.cells as f64)),
            ("chase", Some(self.chase)),
            ("damping", self.damping),
            ("payoff_scale", self.payoff_scale),
        ] {
            check_constant(field, value)?;
        }
        check_range("balance", "must be between 0 and 1", Some(self.balance), (1e-9, 1.0 - 1e-9))?;
        for (player, names) in self.players().into_iter().zip(&Player::NAMES) {
            player.check_shape(names, self.cells)?;
            if self.running == RunningCost::Coupled && player.slope.is_none() {
                let reason = "must be given for a coupled running cost";
                return Err(Error::new(ErrorKind::Value, names.slope, reason));
            }
        }
        if self.host_terminal {
            return Ok(());
        }
        check_length("evader.observed", self.evader.observed_size(), self.pursuer.observed_size())?;
        if self.evader.goal_weight <= self.chase {
            let reason = "must exceed chase, or the payoff is not concave for the evader";
            return Err(Error::value("evader.goal_weight", reason, self.evader.goal_weight));
        }
        Ok(())
    }

    pub(super) fn check_values(&self) -> Result<(), Error> {
        let is_built_in = self.running == RunningCost::Quadratic;
        let mut players = self.players().into_iter().zip(&Player::NAMES);
        players.try_for_each(|(player, names)| player.check_values(names, is_built_in))
    }
}
