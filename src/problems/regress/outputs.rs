//! What a regression hands back. Any of it can be read after any step.

use super::description::Loss;
use super::engine::{Engine, Role};
use super::solver::RegressSolver;
use crate::error::{Error, ErrorKind, check_length};
use crate::kernels::vector::norm;
use crate::shard::not_started;
use crate::{Method, Status};

/// The numbers that go with a regression's x.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegressSummary {
    /// The constant to add to Ax. It is zero unless an intercept was asked for.
    pub intercept: f64,
    /// ‖Ax + intercept − b‖, each square multiplied by its weight. Beyond 1e154 it is infinite.
    pub misfit: f64,
    /// With [`Loss::Bounded`], the multiple of the penalties at which the squared loss has the
    /// same x: infinite if the prior itself fits. With another loss, 1.
    pub penalty_factor: f64,
    /// The method that is running, which is never [`Method::Auto`].
    pub method: Method,
}

#[allow(private_bounds, reason = "there are two engines, and a host names neither")]
impl<'a, E: Engine<'a>> RegressSolver<'a, E> {
    /// Writes x, which always meets its signs and its total. It certifies the progress first.
    /// A shard writes its own part, only between steps, and certifies nothing.
    pub fn x(&mut self, x: &mut [f64]) -> Result<(), Error> {
        check_length("x", x.len(), self.x.len())?;
        match self.engine.role() {
            Role::Alone(_) => self.certify_alone(),
            Role::Shard(shard) if shard.is_idle() => {}
            Role::Shard(_) => return Err(not_started()),
        }
        x.copy_from_slice(self.x);
        Ok(())
    }

    /// The numbers that go with x. It certifies the progress first. A shard cannot do that alone:
    /// its intercept and misfit are NaN unless it is between steps, and certified.
    pub fn summary(&mut self) -> RegressSummary {
        self.certify_alone();
        let (mean, misfit, factor, active_method) = match self.engine.role() {
            Role::Alone(fitter) => {
                let mean = self.design.mean_of(self.x);
                (mean, self.measurement.misfit, fitter.penalty_factor(), fitter.active_method())
            }
            Role::Shard(shard) if shard.is_idle() && self.run.progress.certified => {
                (shard.mean(), self.measurement.misfit, 1.0, None)
            }
            Role::Shard(_) => (f64::NAN, f64::NAN, 1.0, None),
        };
        let is_exact = self.problem.model.loss == Loss::Bounded && self.problem.model.noise == 0.0;
        RegressSummary {
            intercept: self.mean_response - mean,
            misfit: libm::sqrt(2.0 * misfit),
            penalty_factor: if is_exact { 0.0 } else { factor },
            method: active_method.unwrap_or(self.method),
        }
    }

    /// Writes the multiplier of each side constraint.
    pub fn multipliers(&mut self, multipliers: &mut [f64]) -> Result<(), Error> {
        check_length("multipliers", multipliers.len(), self.problem.b_ub.len())?;
        self.copy_multipliers(multipliers);
        Ok(())
    }

    /// Writes the proof of [`Status::Infeasible`]: a unit y with ⟨y, r⟩ > noise for every x that
    /// is allowed, where r is the residual of each row times the root of its weight.
    pub fn certificate(&mut self, certificate: &mut [f64]) -> Result<(), Error> {
        check_length("certificate", certificate.len(), self.design.rows)?;
        if self.run.progress.status != Status::Infeasible {
            let reason = "needs an infeasible problem";
            return Err(Error::new(ErrorKind::Unsupported, "certificate", reason));
        }
        self.copy_multipliers(certificate);
        let length = norm(self.design.cpu, certificate);
        certificate.iter_mut().for_each(|y| *y /= length);
        Ok(())
    }

    fn copy_multipliers(&mut self, out: &mut [f64]) {
        if let Role::Alone(fitter) = self.engine.role() {
            out.iter_mut().zip(fitter.multipliers()).for_each(|(to, from)| *to = *from);
        }
    }
}
