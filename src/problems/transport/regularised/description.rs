//! What the host asks for, and the checks on it.

use crate::error::{Error, check_entries, check_length, check_positive};
use crate::kernels::backend::Cpu;
use crate::problems::transport::entropic::Settings;
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::problem::side;
use crate::problems::transport::problem::totals::{Totals, Weights};
use crate::{Cost, Criterion, Matrix, RegType, Rescale};

/// Regularised transport: minimise ⟨C, X⟩ + γ Σ X ln X over X ≥ 0 with row sums `source` and
/// column sums `target`. At most one of `mass`, `relax` and `reg_type` changes that model.
///
/// ```
/// use dualstep::{Dense, DenseMut, Options, Solver, Status, Transport};
///
/// let cost = Dense::row_major(&[0.0, 1.0, 1.0, 0.0], 2, 2)?;
/// let problem = Transport::new(&[0.5, 0.5], &[0.25, 0.75], cost, 0.01);
/// let options = Options::default();
/// let mut block = vec![0; problem.workspace_size(&options)?];
/// let mut solver = problem.init(&options, &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
///
/// let mut plan = [0.0_f64; 4];
/// solver.plan(0, DenseMut::row_major(&mut plan, 2, 2)?)?;
/// assert!((plan[1] - 0.25).abs() < 1e-6);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transport<'a> {
    /// The row sums: finite, not negative, and of any total.
    pub source: &'a [f64],
    /// The column sums, of the same total unless the model is partial or unbalanced.
    pub target: &'a [f64],
    /// The cost C.
    pub cost: Cost<'a>,
    /// The regularisation γ, in the units of the cost.
    pub reg: f64,
    /// What γ multiplies.
    pub reg_type: RegType,
    /// Makes the model partial: only this mass is moved, and the weights are caps on the sums.
    pub mass: Option<f64>,
    /// Makes the model unbalanced: the sums are free, and the objective is ⟨C, X⟩ +
    /// γ Σ (X ln X − X) + ρ·KL(row sums, source) + ρ·KL(column sums, target), with this ρ.
    pub relax: Option<f64>,
    /// What to do about totals that must agree and do not.
    pub rescale: Rescale,
    /// The potentials f and g of an earlier solve to start from.
    pub warm: Option<(&'a [f64], &'a [f64])>,
    /// For FPDGM, STM and PDASTM: a larger γ at which Sinkhorn's method finds their start.
    pub warm_reg: Option<f64>,
    /// The most bytes that the workspace may take. Rows of the kernel that do not fit are computed
    /// again in every sweep. Default: no limit for a stored cost, and 200 MiB for points.
    pub max_workspace: Option<usize>,
    /// What the tolerance asks of the margins.
    pub criterion: Criterion,
}

impl<'a> Transport<'a> {
    /// The problem of moving `source` onto `target`.
    pub fn new(source: &'a [f64], target: &'a [f64], cost: impl Into<Cost<'a>>, reg: f64) -> Self {
        Self {
            source,
            target,
            cost: cost.into(),
            reg,
            reg_type: RegType::Entropy,
            mass: None,
            relax: None,
            rescale: Rescale::None,
            warm: None,
            warm_reg: None,
            max_workspace: None,
            criterion: Criterion::Auto,
        }
    }

    /// Matrix balancing, also called IPF, Furness or RAS: the plan is `seed` with its rows and
    /// columns scaled to these totals. The factors are the exponentials of the potentials.
    pub fn balance(
        seed: impl Into<Matrix<'a>>,
        row_totals: &'a [f64],
        column_totals: &'a [f64],
    ) -> Self {
        Self::new(row_totals, column_totals, Cost::Seed(seed.into()), 1.0)
    }

    /// The doubly constrained gravity model: trips in proportion to exp(−β·cost), scaled to each
    /// zone's productions and attractions.
    pub fn gravity(
        productions: &'a [f64],
        attractions: &'a [f64],
        cost: impl Into<Cost<'a>>,
        beta: f64,
    ) -> Self {
        Self::new(productions, attractions, cost, 1.0 / beta).with_criterion(Criterion::Each)
    }

    /// This problem under another regulariser.
    #[must_use]
    pub fn with_reg_type(self, reg_type: RegType) -> Self {
        Self { reg_type, ..self }
    }

    /// The partial problem that moves only `mass`.
    #[must_use]
    pub fn with_mass(self, mass: f64) -> Self {
        Self { mass: Some(mass), ..self }
    }

    /// The unbalanced problem that misses the weights at the price `relax`.
    #[must_use]
    pub fn with_relax(self, relax: f64) -> Self {
        Self { relax: Some(relax), ..self }
    }

    /// This problem with one side scaled to the other's total.
    #[must_use]
    pub fn with_rescale(self, rescale: Rescale) -> Self {
        Self { rescale, ..self }
    }

    /// This problem, started from the potentials of an earlier solve.
    #[must_use]
    pub fn with_warm(self, f: &'a [f64], g: &'a [f64]) -> Self {
        Self { warm: Some((f, g)), ..self }
    }

    /// This problem, with a published method started from Sinkhorn's answer at `warm_reg`.
    #[must_use]
    pub fn with_warm_reg(self, warm_reg: f64) -> Self {
        Self { warm_reg: Some(warm_reg), ..self }
    }

    /// This problem in a workspace of at most `bytes`.
    #[must_use]
    pub fn with_max_workspace(self, bytes: usize) -> Self {
        Self { max_workspace: Some(bytes), ..self }
    }

    /// This problem with another test of its margins.
    #[must_use]
    pub fn with_criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    pub(crate) fn model(&self) -> Result<AnyModel, Error> {
        AnyModel::choose(self.mass, self.relax, self.reg_type, self.rescale)
    }

    pub(crate) fn check(&self, cpu: Cpu) -> Result<Checked, Error> {
        self.check_as(cpu, false)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn check_as(&self, cpu: Cpu, is_shard: bool) -> Result<Checked, Error> {
        let (shape, model) = ((self.cost.rows(), self.cost.columns()), self.model()?);
        check_positive("reg", self.reg)?;
        self.warm_reg.map_or(Ok(()), |reg| check_positive("warm_reg", reg))?;
        let weights = (self.source, self.target);
        let totals =
            check_weights(cpu, shape, weights, (!is_shard).then_some((model, self.rescale)))?;
        if let Some((f, g)) = self.warm {
            for (field, potential, length) in [("warm_f", f, shape.0), ("warm_g", g, shape.1)] {
                check_length(field, potential.len(), length)?;
                check_entries(field, "must not be NaN or +inf", potential, |value| {
                    value < f64::INFINITY
                })?;
            }
        }
        let criterion = match (self.criterion, self.cost) {
            (Criterion::Auto, Cost::Seed(_)) => Criterion::Each,
            (criterion, _) => criterion,
        };
        Ok(Checked {
            settings: Settings { model, criterion, forbids: self.cost.check(cpu)? },
            totals,
        })
    }
}

/// Checks the weights, and settles their mass by a model. A shard has none to give: its own rows may
/// weigh nothing, and the totals are compared once all shards have met.
#[inline(always)]
pub(super) fn check_weights(
    cpu: Cpu,
    shape: (usize, usize),
    weights: Weights<'_>,
    model: Option<(AnyModel, Rescale)>,
) -> Result<Totals, Error> {
    let totals = Totals::of(cpu, shape, weights)?;
    match model {
        Some((model, rescale)) => model.settle(totals, rescale),
        None => side::total(cpu, "target", weights.1).map(|_| totals),
    }
}

/// What checking a problem found out.
#[derive(Clone, Copy)]
pub(crate) struct Checked {
    pub(crate) settings: Settings,
    pub(crate) totals: Totals,
}
