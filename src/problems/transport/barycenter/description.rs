//! What the host asks for, and the checks on it.

use super::layout::Layout;
use crate::error::{Error, ErrorKind, check_entries, check_length, check_positive};
use crate::kernels::backend::Cpu;
use crate::problems::transport::problem::side;
use crate::problems::transport::problem::totals::ROUNDING_OF_TOTALS;
use crate::{Cost, Dense, Matrix};

/// A measure with less than this share of the weights is left out.
const LIGHTEST: f64 = 1e-100;

/// The barycenter of several measures: the x that minimises Σ wₖ·W(measure k, x), where W is the
/// optimal objective of balanced entropic [`Transport`](crate::Transport).
///
/// ```
/// use dualstep::{Barycenter, Dense, Grid, Options, Solver, Status};
///
/// let ends = Dense::row_major(&[1.0, 0.0, 0.0, 0.0, 0.0, 1.0], 2, 3)?;
/// let problem = Barycenter::new(ends, Grid::new(&[3], &[1.0])?, 0.05);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// assert!((solver.x()[1] - 1.0).abs() < 1e-6);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Barycenter<'a> {
    /// One measure to a row: finite, not negative, and all of one positive total.
    pub measures: Dense<'a>,
    /// From each bin of the measures to each point of the barycenter's support. A sparse cost must
    /// be compressed by rows.
    pub cost: Cost<'a>,
    /// The regularisation γ, in the units of the cost.
    pub reg: f64,
    /// How much each measure counts, of any positive total. One of weight zero is left out.
    /// Default: all the same.
    pub weights: Option<&'a [f64]>,
    /// Whether to scale each measure to a total of 1. Otherwise totals that differ by more than
    /// 1e-5 of their size are refused, and the barycenter has the total of the first.
    pub normalize: bool,
    /// The most bytes that the workspace may take. Rows of the kernels that do not fit are computed
    /// again in every sweep. Default: 200 MiB, or for a stored cost four kernels if that is more.
    pub max_workspace: Option<usize>,
    /// A [shard](crate::Shard) is given some of the measures with their weights, and all the rest.
    /// This is the place of its first among those of all shards.
    pub first_measure: usize,
    /// The number of measures of all shards. Default: those given here.
    pub total_measures: Option<usize>,
}

/// What checking a problem found out.
#[derive(Clone, Copy, Default)]
pub(super) struct Checked {
    pub(super) mass: f64,
    /// The factor furthest from 1 that brings a measure to the mass.
    pub(super) scale: f64,
    pub(super) total_weight: f64,
    pub(super) forbids: bool,
}

impl Checked {
    /// Compares so many measures by their `total`. The cost is yet to be looked at.
    pub(super) fn of(
        cpu: Cpu,
        measures: usize,
        weights: Option<&[f64]>,
        normalize: bool,
        total: &dyn Fn(usize) -> Result<f64, Error>,
    ) -> Result<Self, Error> {
        let total_weight =
            weights.map_or(Ok(measures as f64), |weights| side::total(cpu, "weights", weights))?;
        let (mut mass, mut scale) = (normalize.then_some(1.0), 1.0_f64);
        for measure in 0..measures {
            let total = total(measure)?;
            if share(weights.map_or(1.0, |weights| weights[measure]), total_weight) == 0.0 {
                continue;
            }
            if total == 0.0 || !total.is_finite() {
                let reason = "must have a finite and positive total";
                return Err(Error::value("measures", reason, total).at(measure));
            }
            let mass = *mass.get_or_insert(total);
            if !normalize && (total - mass).abs() > ROUNDING_OF_TOTALS * mass {
                let reason = "must have the same total as those before it, unless normalize is set";
                let error = Error::new(ErrorKind::Totals, "measures", reason);
                return Err(error.at(measure).comparing(total, mass));
            }
            if (mass / total).max(total / mass) > scale.max(1.0 / scale) {
                scale = mass / total;
            }
        }
        Ok(Self { mass: mass.unwrap_or(1.0), scale, total_weight, forbids: false })
    }
}

/// A measure's share of the weights.
pub(super) fn share(weight: f64, total_weight: f64) -> f64 {
    let share = weight / total_weight;
    if share < LIGHTEST { 0.0 } else { share }
}

impl<'a> Barycenter<'a> {
    /// The barycenter of the rows of `measures`, with equal weights.
    pub fn new(measures: Dense<'a>, cost: impl Into<Cost<'a>>, reg: f64) -> Self {
        Self {
            measures,
            cost: cost.into(),
            reg,
            weights: None,
            normalize: false,
            max_workspace: None,
            first_measure: 0,
            total_measures: None,
        }
    }

    /// This problem with a weight for each measure.
    #[must_use]
    pub fn with_weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// This problem with each measure scaled to a total of 1, or not.
    #[must_use]
    pub fn with_normalize(self, normalize: bool) -> Self {
        Self { normalize, ..self }
    }

    /// This problem in a workspace of at most `bytes`.
    #[must_use]
    pub fn with_max_workspace(self, bytes: usize) -> Self {
        Self { max_workspace: Some(bytes), ..self }
    }

    /// This problem as a shard's part of `total` measures, from the one numbered `first` on.
    #[must_use]
    pub fn with_place(self, first: usize, total: usize) -> Self {
        Self { first_measure: first, total_measures: Some(total), ..self }
    }

    /// Refuses a problem that a workspace of the `first` layout cannot take.
    pub(super) fn check_within(&self, first: &Layout) -> Result<(), Error> {
        check_length("measures.rows", self.measures.rows(), first.held)?;
        check_length("cost.rows", self.cost.rows(), first.outline.rows)?;
        check_length("cost.columns", self.cost.columns(), first.outline.columns)?;
        for (field, found, expected) in [
            ("total_measures", self.total_measures.unwrap_or(first.held), first.measures),
            ("first_measure", self.first_measure, first.first),
        ] {
            if found != expected {
                let error = Error::new(ErrorKind::Shape, field, "must be as it was at the start");
                return Err(error.comparing(found as f64, expected as f64));
            }
        }
        self.cost.outline().check_within(&first.outline)
    }

    pub(super) fn check(&self, cpu: Cpu) -> Result<Checked, Error> {
        self.check_shapes()?;
        let total = |measure| self.total(measure);
        let checked = Checked::of(cpu, self.measures.rows(), self.weights, self.normalize, &total)?;
        Ok(Checked { forbids: check_by_rows(cpu, &self.cost)?, ..checked })
    }

    /// Checks each number of a shard by itself, writes its measures' `totals`, and returns whether
    /// the cost may forbid a pair.
    pub(super) fn check_slice(&self, cpu: Cpu, totals: &mut [f64]) -> Result<bool, Error> {
        self.check_shapes()?;
        let (weights, reason) = (self.weights.unwrap_or(&[]), "must be finite and not negative");
        check_entries("weights", reason, weights, |weight| weight >= 0.0 && weight.is_finite())?;
        for (measure, total) in totals.iter_mut().enumerate() {
            *total = self.total(measure)?;
        }
        check_by_rows(cpu, &self.cost)
    }

    fn check_shapes(&self) -> Result<(), Error> {
        check_positive("reg", self.reg)?;
        check_length("measures.columns", self.measures.columns(), self.cost.rows())?;
        let measures = self.measures.rows();
        check_length("weights", self.weights.map_or(measures, <[f64]>::len), measures)
    }

    pub(super) fn weight(&self, measure: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[measure])
    }

    /// Checks a measure's entries, and returns their total.
    fn total(&self, measure: usize) -> Result<f64, Error> {
        (0..self.measures.columns()).try_fold(0.0, |total, bin| {
            let entry = self.measures.get(measure, bin);
            if entry >= 0.0 && entry.is_finite() {
                return Ok(total + entry);
            }
            Err(Error::value("measures", "must be finite and not negative", entry)
                .at_cell(measure, bin))
        })
    }
}

/// Checks a cost that can only be read along its rows, and returns whether it may forbid a pair.
pub(super) fn check_by_rows(cpu: Cpu, cost: &Cost<'_>) -> Result<bool, Error> {
    if matches!(cost, Cost::Sparse(_) | Cost::Seed(Matrix::Sparse(_))) && cost.prefers_columns() {
        return Err(Error::new(ErrorKind::Unsupported, "cost", "must be compressed by rows"));
    }
    cost.check(cpu)
}
