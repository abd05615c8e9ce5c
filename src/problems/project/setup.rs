//! The phases before the first step: presolve, and the choice between the warm start and λ = 0.

use super::state::{Phase, ProjectSolver, Setup};
use crate::methods::dual::Smoothness;

impl ProjectSolver<'_> {
    pub(super) fn set_up(&mut self, stage: Setup) -> Option<Phase> {
        Some(Phase::Setup(match stage {
            Setup::RowScales => self.dual.measure_rows().map(|()| Setup::ForcingRows)?,
            Setup::ForcingRows => self.dual.find_forcing_rows().map(|()| Setup::MinScales)?,
            Setup::MinScales => self.dual.lower_min_scales().map(|()| Setup::Origin)?,
            Setup::Origin
                if self.portfolio.method().multipliers_mut().iter().all(|&value| value == 0.0) =>
            {
                Setup::Start { to_beat: None }
            }
            Setup::Origin => {
                self.dual.rows.set_multipliers(&[]);
                let origin = self.dual.evaluate(false, None)?;
                self.run.progress.evaluations += 1;
                Setup::Start { to_beat: Some(origin.value) }
            }
            Setup::Start { to_beat } => self.evaluate_start(to_beat)?,
            Setup::Activity => {
                self.dual.rows.activity.fill(0.0);
                if !self.dual.rows.is_nonnegative {
                    self.dual.measure_activity(self.primal.as_ref().map(|primal| &*primal.mean))?;
                    self.dual.rows.activity.copy_from_slice(self.dual.rows.scratch);
                }
                self.farkas.reset(&self.dual.rows);
                self.report(self.latest.objective, None, Some(true));
                Setup::Launch
            }
            Setup::Launch => return self.launch(),
        }))
    }

    fn evaluate_start(&mut self, to_beat: Option<f64>) -> Option<Setup> {
        self.dual.rows.set_multipliers(self.portfolio.method().multipliers_mut());
        self.latest =
            self.dual.evaluate(true, self.primal.as_mut().map(|primal| &mut *primal.mean))?;
        self.run.progress.evaluations += 1;
        if to_beat.is_none_or(|origin| self.latest.value < origin) {
            self.is_warm |= to_beat.is_some();
            return Some(Setup::Activity);
        }
        self.portfolio.method().multipliers_mut().fill(0.0);
        Some(Setup::Start { to_beat: None })
    }

    /// Starts the method from the current point.
    fn launch(&mut self) -> Option<Phase> {
        let guess = self.options.lipschitz.unwrap_or(1.0);
        let bound = match self.needs.lipschitz {
            true => self.options.lipschitz.or_else(|| self.dual.lipschitz())?,
            false => f64::INFINITY,
        };
        self.smoothness = Smoothness { bound, guess };
        self.restart_method();
        if !self.needs.averages {
            // Its first request is for the point just evaluated, and is not counted as a step.
            self.pass_reply();
        }
        Some(Phase::Idle)
    }
}
