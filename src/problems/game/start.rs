//! Lays a game's solver out, and starts it on new data.

use super::description::Game;
use super::end_state::EndStateMap;
use super::player::Player;
use super::retained::Retained;
use super::state::{Candidate, GameSolver, Newton, Rule, Stage};
use super::transition::Transition;
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::methods::saddle::DualAveraging;
use crate::methods::saddle::averages::Averages;
use crate::methods::saddle::extrapolation::Extrapolation;
use crate::solver::Run;
use crate::workspace::Arena;
use crate::{Method, Options, Progress, Status};

/// The least curvature that a proximal term gives the controls, as a fraction of ‖𝓑‖² times
/// the modulus of Φ. A smaller one slows the multipliers down, and a larger one the controls.
const LEAST_CURVATURE: f64 = 0.2;

impl<'a> Game<'a> {
    /// The bytes that [`init`](Self::init) needs. No array is read.
    #[inline(never)]
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        options.check()?;
        self.check_shape()?;
        self.method(options.method)?;
        let cpu = options.backend.cpu()?;
        Arena::measure(|arena| GameSolver::carve(arena, self, cpu, options))
    }

    /// Starts a solver in `block`. It goes on reading the players' arrays.
    pub fn init(&self, options: &Options, block: &'a mut [u8]) -> Result<GameSolver<'a>, Error> {
        let needed = self.workspace_size(options)?;
        self.check_values()?;
        self.start(&mut Arena::over(block, needed)?, options)
    }

    /// Apart from `init`, so that the stack never holds this solver and the measured one at once.
    #[inline(never)]
    fn start(&self, arena: &mut Arena<'a>, options: &Options) -> Result<GameSolver<'a>, Error> {
        let mut solver = GameSolver::carve(arena, self, options.backend.cpu()?, options);
        solver.start(self, self.method(options.method)?, false);
        Ok(solver)
    }
}

impl<'a> GameSolver<'a> {
    /// Takes a game of the same shape, such as the same one from new states, and continues from
    /// the present multipliers and controls. An open request is dropped.
    pub fn update(&mut self, game: &Game<'a>) -> Result<(), Error> {
        game.check_shape()?;
        if game.cells != self.game.model.cells || game.players().map(Player::shape) != self.shapes {
            return Err(Error::new(ErrorKind::Shape, "problem", "must keep its shape"));
        }
        game.check_values()?;
        self.start(game, game.method(self.asked)?, true);
        Ok(())
    }

    fn carve(arena: &mut Arena<'a>, game: &Game<'a>, cpu: Cpu, options: &Options) -> Self {
        let shapes = game.players().map(Player::shape);
        let [[n, m, k], [evaders_n, evaders_m, evaders_k]] = shapes;
        let order =
            n.saturating_add(m).max(evaders_n.saturating_add(evaders_m)).max(k).max(evaders_k);
        let [point, reply, mean, latest] =
            [(); 4].map(|()| arena.take_table(game.cells, m.saturating_add(evaders_m)));
        let [ends, gradient] = [(); 2].map(|()| arena.take(k.saturating_add(evaders_k)));
        Self {
            run: Run::new(options),
            cpu,
            game: Retained::of(game),
            shapes,
            asked: options.method,
            method: options.method,
            rule: Rule::Extrapolation(Extrapolation::new([1.0; 2])),
            averaging: DualAveraging::carve(arena, cpu, [k, evaders_k]),
            transition: Transition::carve(arena, cpu, order),
            end_maps: game
                .players()
                .map(|player| EndStateMap::carve(arena, cpu, player, game.cells)),
            is_in_range: false,
            proximal: arena.take(m.saturating_add(evaders_m)),
            newton: Newton::carve(arena, k),
            is_newton: false,
            stage: Stage::Controls,
            point,
            reply,
            mean,
            latest,
            ends,
            gradient,
            best: Candidate::Mean,
            choice: Candidate::Mean,
            gaps: [f64::NAN; 2],
            first_payoff: None,
            next_check: 0,
            has_stopping_check: false,
        }
    }

    fn start(&mut self, game: &Game<'a>, method: Method, live: bool) {
        // A solve that has overflowed leaves no usable start.
        if !live || self.run.progress.status == Status::Stalled {
            self.averaging.z.fill(0.0);
            self.latest.fill(0.0);
            self.first_payoff = None;
        }
        (self.game, self.method, self.is_in_range) = (Retained::of(game), method, true);
        let mut rest = &mut *self.latest;
        for (side, player) in self.end_maps.iter_mut().zip(game.players()) {
            self.is_in_range &= side.discretise(&mut self.transition, player, game.width());
            let controls = rest.split_off_mut(..side.controls()).unwrap_or_default();
            let ranges = (0..player.inputs.columns()).map(|control| player.range(control)).cycle();
            controls
                .iter_mut()
                .zip(ranges)
                .for_each(|(it, (low, high))| *it = it.max(low).min(high));
        }
        self.mean.copy_from_slice(self.latest);
        self.averaging.restart();
        self.choose_rule();
        self.run.progress = Progress::START;
        (self.stage, self.best, self.choice) = (Stage::Controls, Candidate::Mean, Candidate::Mean);
        (self.gaps, self.next_check, self.has_stopping_check) = ([f64::NAN; 2], 0, false);
    }

    fn choose_rule(&mut self) {
        let (game, moduli) = (&self.game.model, self.game.model.moduli());
        let (gains, efforts) =
            (self.end_maps.each_ref().map(|it| it.gain), game.players().map(|it| it.effort));
        let proximal = [0, 1].map(|side| match self.method {
            Method::ProximalExtrapolation => {
                (LEAST_CURVATURE * gains[side] * moduli[side] - efforts[side]).max(0.0)
            }
            _ => 0.0,
        });
        let (pursuers, evaders) = self.proximal.split_at_mut(game.pursuer.inputs.columns());
        pursuers.fill(proximal[0]);
        evaders.fill(proximal[1]);
        self.is_newton = false;
        // Controls that move nothing may have no curvature either.
        let stiffness = |side: usize| (gains[side] / (efforts[side] + proximal[side])).max(0.0);
        self.rule = match self.method {
            Method::DualAverages => {
                Rule::Averages(Averages::new(game.balance, game.damping, game.slopes(), moduli))
            }
            _ => Rule::Extrapolation(Extrapolation::new(
                [0, 1].map(|side| stiffness(side) + 1.0 / moduli[side]),
            )),
        };
    }
}
