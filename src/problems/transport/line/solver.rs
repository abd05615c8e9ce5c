//! Exact transport between points on a line.

use super::coupling::Coupling;
use super::measures::{Masses, check_shape};
use crate::borrowed::Borrowed;
use crate::error::{Error, check_entries, check_length};
use crate::kernels::backend::Cpu;
use crate::kernels::vector::sum;
use crate::solver::{Machine, Run};
use crate::workspace::Arena;
use crate::{Options, Progress, Rescale, Status};

/// The error of the dual value, relative to the sizes of its terms.
const ROUNDING: f64 = 1e-12;

/// Exact transport between points on a line, at the cost |x − y|ᵖ.
///
/// ```
/// use dualstep::{LineTransport, Options, Solver, Status};
///
/// let problem = LineTransport::new(&[3.0, 0.0], &[1.0, 5.0]);
/// let mut block = vec![0; problem.workspace_size(&Options::default())?];
/// let mut solver = problem.init(&Options::default(), &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert!(solver.plan().eq([(1, 0, 0.5), (0, 1, 0.5)]));
/// assert_eq!(solver.progress().objective, 2.5);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LineTransport<'a> {
    /// Where the sources are, in any order.
    pub x: &'a [f64],
    /// Where the targets are.
    pub y: &'a [f64],
    /// The weight of each source. Default: equal weights of total 1.
    pub source: Option<&'a [f64]>,
    /// The weight of each target, likewise.
    pub target: Option<&'a [f64]>,
    /// The power of the distance, at least 1. Default: 2.
    pub p: f64,
    /// Which side to scale if the totals differ. Default: neither.
    pub rescale: Rescale,
}

impl<'a> LineTransport<'a> {
    /// Transport between equal weights, at the squared distance.
    pub fn new(x: &'a [f64], y: &'a [f64]) -> Self {
        Self { x, y, source: None, target: None, p: 2.0, rescale: Rescale::None }
    }

    /// This problem with weights.
    #[must_use]
    pub fn with_weights(self, source: &'a [f64], target: &'a [f64]) -> Self {
        Self { source: Some(source), target: Some(target), ..self }
    }

    /// This problem with another power of the distance.
    #[must_use]
    pub fn with_p(self, p: f64) -> Self {
        Self { p, ..self }
    }

    /// This problem with one side scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// The bytes that [`init`](Self::init) needs. No array is read.
    pub fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        check_shape([self.x.len(), self.y.len()], self.p, options)?;
        Arena::measure(|arena| Coupling::carve(arena, self.x.len(), self.y.len()))
    }

    /// Checks every number and starts a solver in `block`. It goes on reading the arrays.
    pub fn init(
        &self,
        options: &Options,
        block: &'a mut [u8],
    ) -> Result<LineTransportSolver<'a>, Error> {
        let (needed, cpu) = (self.workspace_size(options)?, options.backend.cpu()?);
        for (field, points) in [("x", self.x), ("y", self.y)] {
            if !sum(cpu, points).is_finite() {
                check_entries(field, "must be finite", points, f64::is_finite)?;
            }
        }
        let lengths = [self.x.len(), self.y.len()];
        let masses = Masses::new(cpu, [self.source, self.target], lengths, self.rescale)?;
        Ok(LineTransportSolver {
            run: Run::new(options),
            cpu,
            points: [self.x.into(), self.y.into()],
            masses,
            p: self.p,
            coupling: Coupling::carve(&mut Arena::over(block, needed)?, lengths[0], lengths[1]),
        })
    }
}

/// A running solve of a [`LineTransport`]. Two steps sort the sides and a third couples them. Until
/// then the plan is empty and the potentials are zero.
pub struct LineTransportSolver<'a> {
    run: Run,
    cpu: Cpu,
    points: [Borrowed<'a, f64>; 2],
    masses: Masses<'a>,
    p: f64,
    coupling: Coupling<'a>,
}

impl LineTransportSolver<'_> {
    /// The source, the target and the mass of each entry of the plan, from left to right. There are
    /// fewer entries than points.
    pub fn plan(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        self.coupling.entries().map(|(row, column, mass)| (row, column, mass / self.masses.units))
    }

    /// Writes potentials with fᵢ + gⱼ ≤ |xᵢ − yⱼ|ᵖ, and equality on the plan.
    pub fn potentials(&mut self, f: &mut [f64], g: &mut [f64]) -> Result<(), Error> {
        check_length("f", f.len(), self.points[0].len())?;
        check_length("g", g.len(), self.points[1].len())?;
        if self.coupling.count == 0 {
            f.fill(0.0);
            g.fill(0.0);
        } else {
            with_power!(self.p, |cost| self.coupling.potentials(cost, f, g));
        }
        Ok(())
    }
}

impl Machine for LineTransportSolver<'_> {
    fn run(&self) -> &Run {
        &self.run
    }

    fn run_mut(&mut self) -> &mut Run {
        &mut self.run
    }

    fn work(&mut self) -> Status {
        let side = self.run.progress.steps.min(2) as usize;
        self.run.progress.steps += 1;
        if let Some(points) = self.points.get(side) {
            self.coupling.sort(side, points, self.masses.of(side));
            return Status::Running;
        }
        self.coupling.couple(self.masses.total);
        self.run.progress.evaluations = 1;
        self.measure();
        if self.run.is_converged() { Status::Converged } else { Status::Stalled }
    }

    fn measure(&mut self) -> bool {
        let (Masses { total, units, .. }, coupling) = (self.masses, &mut self.coupling);
        let (mut objective, mut dual, mut residual) = (0.0, (0.0, 0.0), 2.0);
        if coupling.count > 0 {
            residual = coupling.margin_error() / total;
            with_power!(self.p, |cost| {
                objective = coupling.moves().map(|(d, mass)| mass * cost(d)).sum::<f64>() / units;
                dual = coupling.dual_value(self.cpu, cost);
            });
        }
        self.run.progress = Progress {
            certified: true,
            objective,
            bound: dual.0 / units,
            gap: objective - dual.0 / units,
            gap_threshold: self.run.tolerance * objective + ROUNDING * dual.1 / units,
            residual,
            ..self.run.progress
        };
        true
    }
}
