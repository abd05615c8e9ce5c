//! Potentials to start the simplex from: a loose entropic solve, within a budget of steps.
//!
//! The numbers here decide only how fast a solve is.

use super::network::Network;
use crate::problems::transport::entropic::{Entropic, Outcome};
use crate::solver::Run;
use crate::{Options, Status};

/// With fewer pairs the simplex alone is as quick.
const FEWEST_PAIRS: usize = 48 * 48;

/// γ is this share of the typical cost, over the root of the shorter side's length.
const REG: f64 = 0.3;

/// The residual that ends each stage. The simplex mends the rest for less than sweeps would take.
const RESIDUAL: f64 = 0.02;

const MOST_STEPS: u32 = 200;

/// γ goes on falling while a row has more pairs than this within 3γ of its best, as long as they
/// get fewer. Ties never do.
const CROWD: f64 = 30.0;

/// A simplex that went without a guess takes one after this many pivots for each bin.
const PIVOTS_WITHOUT: u64 = 4;

/// The entropic solver that makes a guess.
pub(crate) struct Engine<'b, 'a> {
    pub(crate) entropic: &'b mut Entropic<'a>,
    /// Whether it may be given the problem without its outliers. If not, its plan stays readable.
    pub(crate) may_trim: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Guess {
    /// The simplex is trying without.
    Deferred,
    Running {
        steps_left: u32,
        /// At the last γ.
        crowd: f64,
    },
    Spent,
}

impl Guess {
    /// Whether a problem of so many rows and columns may want a guess.
    pub(super) fn may_pay((rows, columns): (usize, usize)) -> bool {
        rows.min(columns) > 1 && rows.saturating_mul(columns) >= FEWEST_PAIRS
    }

    /// The γ to guess at, unless the simplex should try without. The network has just been started.
    pub(crate) fn reg(network: &mut Network<'_>) -> Option<f64> {
        let is_worth_it = !network.pairs.data.outline.is_sparse() && network.coupling.is_none();
        Self::reg_if(network, |network| is_worth_it && !network.has_unrelated_rows())
    }

    fn reg_if(
        network: &mut Network<'_>,
        is_wanted: impl Fn(&mut Network<'_>) -> bool,
    ) -> Option<f64> {
        let (rows, columns) = network.simplex.live;
        let typical = (Self::may_pay((rows, columns)) && is_wanted(network))
            .then(|| network.typical_cost())??;
        Some(REG * typical / libm::sqrt(rows.min(columns) as f64))
            .filter(|reg| (1e-280..1e280).contains(reg))
    }

    /// Poses the network's problem to the engine.
    pub(crate) fn start(network: &mut Network<'_>, engine: &mut Engine<'_, '_>, reg: f64) -> Self {
        let (cost, settings, Engine { entropic, may_trim }) =
            (network.pairs.cost, network.settings, engine);
        let (weights, totals) = network.weights_for_guess(*may_trim);
        entropic.set_problem(&cost, weights, totals, settings);
        entropic.start(&cost, reg, None);
        Self::running(entropic)
    }

    /// Goes on with an engine that has been working on the problem at a larger γ.
    pub(crate) fn take_over(engine: &mut Entropic<'_>, reg: f64) -> Self {
        engine.lower_reg(reg / engine.problem().reg);
        Self::running(engine)
    }

    fn running(engine: &mut Entropic<'_>) -> Self {
        engine.set_stage_residual(RESIDUAL);
        Self::Running { steps_left: MOST_STEPS, crowd: f64::INFINITY }
    }

    /// One step of the guess, or else of the simplex. Adds its passes and sweeps to `run`.
    pub(crate) fn step(
        &mut self,
        network: &mut Network<'_>,
        engine: Option<Engine<'_, '_>>,
        tolerance: f64,
        run: &mut Run,
    ) -> Status {
        let (rows, columns) = network.simplex.live;
        let is_slow = network.simplex.pivots > PIVOTS_WITHOUT * (rows + columns) as u64
            && Self::may_pay((rows, columns));
        match (*self, engine) {
            (Self::Running { .. }, Some(engine)) => {
                run.progress.evaluations += self.sweep(network, engine.entropic)
            }
            (Self::Deferred, Some(mut engine)) if is_slow && network.simplex.is_searching() => {
                network.start(|_| {});
                *self = Self::reg_if(network, |_| true)
                    .map_or(Self::Spent, |reg| Self::start(network, &mut engine, reg));
            }
            _ => {
                let (passes, status) = (network.simplex.passes, network.step(tolerance));
                run.progress.evaluations += network.simplex.passes - passes;
                return status;
            }
        }
        Status::Running
    }

    /// One step of the engine, which is stopped short of its exact pass. Returns its evaluations.
    fn sweep(&mut self, network: &mut Network<'_>, engine: &mut Entropic<'_>) -> u64 {
        let Self::Running { steps_left, crowd } = self else { return 0 };
        let (mut run, stage) =
            (Run::new(&Options::default().with_tolerance(RESIDUAL)), engine.stage_reg());
        if engine.problem().has_no_pair
            || engine.step(&network.pairs.cost, &mut run) == Outcome::Stalled
        {
            *self = Self::Spent;
            return run.progress.evaluations;
        }
        *steps_left -= 1;
        let (target, mut is_last) = (engine.problem().reg, *steps_left == 0);
        // The engine raises γ to move a little mass a long way, which the simplex does for less.
        if engine.stage_reg() > stage {
            engine.save_potentials(None);
            engine.start_ordered(0.0, Some(target.max(0.25 * stage)));
            engine.set_stage_residual(RESIDUAL);
            is_last |= stage <= target;
        }
        if is_last || engine.is_about_to_check() {
            network.start(|g| write_potentials(engine, g));
            let before = core::mem::replace(crowd, network.crowd(3.0 * target));
            if !is_last && *crowd > CROWD && *crowd < 0.75 * before {
                engine.lower_reg(0.25);
            } else {
                *self = Self::Spent;
            }
        }
        run.progress.evaluations
    }
}

/// Writes g_j − γ ln b_j, since the entropic potential of a column also holds its weight. That of
/// the column which a partial problem adds is minus the largest f.
fn write_potentials(engine: &Entropic<'_>, g: &mut [f64]) {
    let (columns, reg) = (&engine.problem().columns, engine.stage_reg());
    let (real, added) = g.split_at_mut(columns.len());
    columns.scatter(real, f64::NEG_INFINITY, |j| engine.potential(j) - reg * columns.logs()[j]);
    added.fill(-engine.mass_multiplier());
}
