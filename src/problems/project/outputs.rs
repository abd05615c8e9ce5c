//! The outputs of a projection. Any of them can be read after any step.

use super::state::{Phase, ProjectSolver};
use crate::Status;
use crate::error::{Error, ErrorKind, check_length};
use crate::shard::not_started;

impl ProjectSolver<'_> {
    /// Writes x, which always lies within its bounds. It takes a pass over the matrix. With
    /// [`Matrix::Products`](crate::Matrix::Products) it is zero until the first step. A shard
    /// writes its own part, and only between steps.
    pub fn x(&mut self, x: &mut [f64]) -> Result<(), Error> {
        check_length("x", x.len(), self.dual.terms.prior.len())?;
        if self.options.shard.is_some() && !matches!(self.phase, Phase::Idle) {
            return Err(not_started());
        }
        match &self.primal {
            Some(primal) => x.copy_from_slice(primal.mean),
            None => {
                self.dual.rows.set_multipliers(self.portfolio.method().estimate().multipliers);
                self.dual.write_x(x);
            }
        }
        Ok(())
    }

    /// Writes the multiplier λ of each constraint. Within its bounds x is p·exp(−Aᵀλ) for KL, and
    /// p − Aᵀλ for the Euclidean distance. ±1e100 marks a row that holds its variables at zero.
    pub fn multipliers(&mut self, multipliers: &mut [f64]) -> Result<(), Error> {
        let rows = &mut self.dual.rows;
        check_length("multipliers", multipliers.len(), rows.forcing.len())?;
        let found = self.portfolio.method().estimate().multipliers;
        multipliers.copy_from_slice(if rows.is_split { rows.base } else { rows.forcing });
        multipliers[rows.eliminated..].iter_mut().zip(found).for_each(|(to, from)| *to += from);
        if rows.eliminated > 0 {
            rows.set_multipliers(found);
            multipliers[0] = self.dual.evaluate(false, None).map_or(0.0, |at| at.normaliser);
        }
        multipliers.rotate_left(self.total_rows());
        Ok(())
    }

    /// Writes the proof of [`Status::Infeasible`]: a y, with the signs of multipliers, for which
    /// ⟨y, Ax − b⟩ ≥ 1 at every x within the bounds. A feasible x would make that at most zero.
    pub fn certificate(&self, certificate: &mut [f64]) -> Result<(), Error> {
        check_length("certificate", certificate.len(), self.farkas.certificate.len())?;
        if self.run.progress.status != Status::Infeasible {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "certificate",
                "needs an infeasible problem",
            ));
        }
        certificate.copy_from_slice(self.farkas.certificate);
        certificate.rotate_left(self.total_rows());
        Ok(())
    }

    /// The constraint with the largest relative violation, if any. For an infeasible problem it is
    /// the one with the largest |yᵢbᵢ| in the certificate.
    pub fn worst_constraint(&self) -> Option<usize> {
        let infeasible = self.run.progress.status == Status::Infeasible;
        let row = if infeasible { self.farkas.worst } else { self.optimality.worst? };
        Some(row.checked_sub(self.total_rows()).unwrap_or(self.farkas.certificate.len() - 1))
    }

    /// 1 if there is a total. Its row is first inside the solver, and last for the host.
    fn total_rows(&self) -> usize {
        self.dual.sweep.stack.has_ones.into()
    }
}
