//! Linear differential games.

use crate::error::check_length;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, unless_zero};
use crate::{Error, Game, GameSolver, Player, RunningCost};
use core::ffi::c_void;

type Live = GameSolver<'static>;

/// A player, whose state moves by dx/dt = A(t) x + B(t) u under its controls u. Start from
/// `DUALSTEP_PLAYER_INIT`. The matrices are dense. One that varies is given at the ends and the
/// middles of the cells: its 2 * cells + 1 samples stand one above the other, from time 0 on. The
/// solver goes on reading the arrays.
#[repr(C)]
pub struct dualstep_player {
    /// The size of this struct.
    pub size: usize,
    /// A, or its samples.
    pub dynamics: *const dualstep_matrix,
    /// B, or its samples.
    pub inputs: *const dualstep_matrix,
    /// The state at time 0, with an entry for each column of A.
    pub start: *const f64,
    /// The payoff sees this matrix times the end state. Null means the whole state.
    pub observed: *const dualstep_matrix,
    /// A lower bound for each column of B, or null.
    pub lower: *const f64,
    /// An upper bound for each column of B, or null.
    pub upper: *const f64,
    /// The player pays effort * |u|^2 / 2 for a unit of time. Of a running cost that the host
    /// answers for, its modulus of strong convexity.
    pub effort: f64,
    /// Where the player would like its observed state to end. Null means the origin.
    pub goal: *const f64,
    /// It pays this times half its squared distance from there.
    pub goal_weight: f64,
    /// Of a terminal cost that the host answers for, the modulus of strong convexity or concavity
    /// in this player's end state. Zero means none.
    pub modulus: f64,
    /// A bound on the norm of the terminal cost's gradient in this player's end state, wherever
    /// the two can end. The running certificate needs it. Zero means none.
    pub slope: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_player {}

/// A zero-sum game of two linear systems, with controls that are functions of time. Start from
/// `DUALSTEP_GAME_INIT`. The pursuer minimises and the evader maximises F(u, v) + Phi(x, y), where
/// x and y are their observed end states. The built-in Phi is chase * |x - y|^2 / 2, plus what the
/// pursuer pays for its goal, less what the evader pays for its own. The gap bounds what the two
/// could gain together by deviating from the controls handed back.
#[repr(C)]
pub struct dualstep_game {
    /// The size of this struct.
    pub size: usize,
    /// The player who minimises.
    pub pursuer: *const dualstep_player,
    /// The player who maximises.
    pub evader: *const dualstep_player,
    /// The length of the game in time.
    pub horizon: f64,
    /// The number of equal intervals on which the controls are constant. Zero means 100.
    pub cells: usize,
    /// The evader's `goal_weight` must exceed it, or Phi would not be concave in y. Zero means 1.
    pub chase: f64,
    /// A `dualstep_running_cost`: who answers for F. Default: the solver.
    pub running: i32,
    /// Nonzero if the host answers for Phi.
    pub host_terminal: i32,
    /// The steps of dual averages shrink as this grows. Zero takes it from the slopes and moduli.
    pub damping: f64,
    /// The share of the evader's multipliers in the norm of dual averages. Zero means 0.5.
    pub balance: f64,
    /// What the gap is relative to. Zero means the larger in size of the first payoff and the last.
    pub payoff_scale: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_game {}

/// What a game reports beside its progress. Start from `DUALSTEP_GAME_SUMMARY_INIT`. A value that
/// does not apply is NaN.
#[repr(C)]
pub struct dualstep_game_summary {
    /// The size of this struct.
    pub size: usize,
    /// The `dualstep_method` that runs.
    pub method: i32,
    /// The running certificate: a bound on the gap of the mean controls, which needs both slopes.
    pub running_gap: f64,
    /// The linearised certificate of the mean controls, as of the last check.
    pub mean_gap: f64,
    /// That of the latest controls.
    pub latest_gap: f64,
    /// The constants of an extrapolation method for the pursuer's and the evader's multipliers.
    pub lipschitz: [f64; 2],
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_game_summary {}

fn running_cost(code: i32) -> Option<RunningCost> {
    let known = [RunningCost::Quadratic, RunningCost::Separable, RunningCost::Coupled];
    known.into_iter().find(|&it| it as i32 == code)
}

unsafe fn player(side: usize, host: *const dualstep_player) -> Result<Player<'static>, Error> {
    let names = &Player::NAMES[side];
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read(["pursuer", "evader"][side], host)?;
        let dynamics = matrix::dense(names.dynamics, given.dynamics)?;
        let inputs = matrix::dense(names.inputs, given.inputs)?;
        let observed = (!given.observed.is_null())
            .then(|| matrix::dense(names.observed, given.observed))
            .transpose()?;
        let seen = observed.map_or(dynamics.columns(), |observed| observed.rows());
        Ok(Player {
            dynamics,
            inputs,
            start: pointers::array(names.start, given.start, dynamics.columns())?,
            observed,
            lower: pointers::optional_array(names.lower, given.lower, inputs.columns())?,
            upper: pointers::optional_array(names.upper, given.upper, inputs.columns())?,
            effort: given.effort,
            goal: pointers::optional_array(names.goal, given.goal, seen)?,
            goal_weight: given.goal_weight,
            modulus: unless_zero(given.modulus),
            slope: unless_zero(given.slope),
        })
    }
}

unsafe fn read(host: *const dualstep_game) -> Result<Game<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let plain = Game::new(player(0, given.pursuer)?, player(1, given.evader)?, given.horizon);
        Ok(Game {
            cells: if given.cells == 0 { plain.cells } else { given.cells },
            chase: unless_zero(given.chase).unwrap_or(plain.chase),
            running: pointers::choice("running", given.running, running_cost)?,
            host_terminal: given.host_terminal != 0,
            damping: unless_zero(given.damping),
            balance: unless_zero(given.balance).unwrap_or(plain.balance),
            payoff_scale: unless_zero(given.payoff_scale),
            ..plain
        })
    }
}

/// The bytes of the block that `dualstep_game_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_size(
    problem: *const dualstep_game,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = read(problem)?.workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(workspace)?);
            Ok(())
        })
    }
}

/// Checks the game and starts a solver in `block`. A step is one iteration of the method, and at
/// times a check. Where the host answers, it is a chain of requests.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_init(
    problem: *const dualstep_game,
    options: *const dualstep_options,
    block: *mut c_void,
    bytes: usize,
    solver: *mut *mut dualstep_solver,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (problem, options) = (read(problem)?, options::read(options)?);
            let workspace = problem.workspace_size(&options)?;
            handle::start(workspace, block, bytes, solver, |block| problem.init(&options, block))
        })
    }
}

/// Takes a game of the same shape, such as the same one from new states, and continues from the
/// present multipliers and controls. An open request is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_game,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Checks an output array for each player, and calls `write` on the two.
unsafe fn write_both(
    solver: *mut dualstep_solver,
    [pursuer, evader]: [(*mut f64, usize); 2],
    error: *mut dualstep_error,
    write: impl FnOnce(&mut Live, &mut [f64], &mut [f64]) -> Result<(), Error>,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let pursuer = pointers::array_mut("pursuer", pursuer.0, pursuer.1)?;
            let evader = pointers::array_mut("evader", evader.0, evader.1)?;
            handle::with(solver, |live: &mut Live| write(live, pursuer, evader))
        })
    }
}

fn copy_both(from: [&[f64]; 2], pursuer: &mut [f64], evader: &mut [f64]) -> Result<(), Error> {
    check_length("pursuer", pursuer.len(), from[0].len())?;
    check_length("evader", evader.len(), from[1].len())?;
    pursuer.copy_from_slice(from[0]);
    evader.copy_from_slice(from[1]);
    Ok(())
}

/// Copies each player's controls, cell after cell: the mean or the latest of the replies, whichever
/// was certified better.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_controls(
    solver: *mut dualstep_solver,
    pursuer: *mut f64,
    pursuer_length: usize,
    evader: *mut f64,
    evader_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    let arrays = [(pursuer, pursuer_length), (evader, evader_length)];
    // SAFETY: the header's contract.
    unsafe { write_both(solver, arrays, error, |live, u, v| copy_both(live.controls(), u, v)) }
}

/// Copies the mean of the replies, which is what the methods' theorems are about.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_mean_controls(
    solver: *mut dualstep_solver,
    pursuer: *mut f64,
    pursuer_length: usize,
    evader: *mut f64,
    evader_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    let arrays = [(pursuer, pursuer_length), (evader, evader_length)];
    // SAFETY: the header's contract.
    unsafe { write_both(solver, arrays, error, |live, u, v| copy_both(live.mean_controls(), u, v)) }
}

/// Copies the method's multipliers. They tend to the gradient of Phi, the pursuer's with its sign
/// changed, but bang-bang controls settle sooner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_multipliers(
    solver: *mut dualstep_solver,
    pursuer: *mut f64,
    pursuer_length: usize,
    evader: *mut f64,
    evader_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    let arrays = [(pursuer, pursuer_length), (evader, evader_length)];
    // SAFETY: the header's contract.
    unsafe {
        write_both(solver, arrays, error, |live, mu, lambda| {
            copy_both(live.multipliers(), mu, lambda)
        })
    }
}

/// Writes each player's whole state under the controls: at the start, and then at the end of each
/// cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_paths(
    solver: *mut dualstep_solver,
    pursuer: *mut f64,
    pursuer_length: usize,
    evader: *mut f64,
    evader_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    let arrays = [(pursuer, pursuer_length), (evader, evader_length)];
    // SAFETY: the header's contract.
    unsafe { write_both(solver, arrays, error, Live::paths) }
}

/// Reads the gaps and constants that are particular to games.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_game_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_game_summary,
    error: *mut dualstep_error,
) -> i32 {
    let describe = |live: &mut Live| {
        let found = live.summary();
        Ok(dualstep_game_summary {
            size: 0,
            method: found.method as i32,
            running_gap: found.running_gap,
            mean_gap: found.mean_gap,
            latest_gap: found.latest_gap,
            lipschitz: found.lipschitz,
        })
    };
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || pointers::write("summary", summary, &handle::with(solver, describe)?))
    }
}
