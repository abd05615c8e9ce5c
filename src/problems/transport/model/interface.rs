//! What the engine, the plan and the certificate ask of a model.
//!
//! All work on the semi-dual: the dual as a function of the column potentials g alone, with the row
//! potentials f at their best for g. Each default is that of balanced entropic transport, where
//! f_i = γ·ln(a_i/s_i) with s_i = Σ_j exp((g_j − C_ij)/γ), the semi-dual is ⟨f, a⟩ + ⟨g, b⟩, and its
//! gradient is b − c for the plan's column sums c.

use super::margins::{Margins, Point};
use super::optimality::{Optimality, Terms};
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::settings::Rescale;
use crate::problems::transport::problem::totals::Totals;
use crate::{Error, Method};

/// The function ω of each entry that γ multiplies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Regulariser {
    /// p·ln p. The plan is exp((f + g − C)/γ).
    Entropy,
    /// ½·stiffness·p². The plan is max(f + g − C, 0)/(γ·stiffness).
    Quadratic { stiffness: f64 },
}

/// What is known of the support of a sparse plan, by column. Empty under the entropy.
#[derive(Clone, Copy, Default)]
pub(crate) struct Support<'b> {
    /// The number of positive entries.
    pub(crate) counts: &'b [f64],
    /// The largest (f_i + g_j − C_ij)/γ.
    pub(crate) tops: &'b [f64],
}

/// The columns after a sweep.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'b> {
    pub(crate) point: Point<'b>,
    pub(crate) margins: &'b Margins<'b>,
    /// c.
    pub(crate) sums: &'b [f64],
    pub(crate) support: Support<'b>,
}

/// Sums over a sweep, where w is what the columns should get.
#[derive(Clone, Copy)]
pub(crate) struct SweepTerms {
    /// Σ P_i·f_i/γ over the rows, less the regulariser's conjugate if that is not constant.
    pub(crate) of_rows: f64,
    /// ⟨g, b⟩.
    pub(crate) of_columns: f64,
    /// The total size of the terms of those two, over γ.
    pub(crate) magnitude: f64,
    /// ⟨g, b − c⟩.
    pub(crate) complementarity: f64,
    /// Σ (w − c).
    pub(crate) deficit: f64,
    /// Σ (w − c)·ln(w/c).
    pub(crate) divergence: f64,
}

pub(crate) trait Model {
    // The problem.

    /// Whether a method other than `auto` solves it.
    fn takes(&self, method: Method) -> bool;

    fn regulariser(&self) -> Regulariser {
        Regulariser::Entropy
    }

    /// Whether both margins are equalities.
    fn has_fixed_margins(&self) -> bool {
        true
    }

    /// Whether the weights are upper bounds on a plan of given mass. Then g ≤ 0.
    fn has_caps(&self) -> bool {
        false
    }

    /// Checks the totals against each other, and settles the mass.
    fn settle(&self, totals: Totals, rescale: Rescale) -> Result<Totals, Error> {
        totals.balanced(rescale)
    }

    /// Turns the host's γ into that of the problem of unit mass, over which a row's entries fade.
    fn normalise(&mut self, _data: &ProblemData<'_>, reg: f64) -> f64 {
        reg
    }

    // The margin update.

    /// Sets the rows' sums, where ln s = `shifts`/γ + `log_sums`.
    fn fit_rows(
        &self,
        _data: &ProblemData<'_>,
        _reg: f64,
        _shifts: &[f64],
        _log_sums: &[f64],
        _margins: &mut Margins<'_>,
    ) {
    }

    /// Sets what the columns should get, given their `sums`. Both count as at least `floor`.
    fn fit_columns(
        &self,
        _data: &ProblemData<'_>,
        _point: Point<'_>,
        _sums: &[f64],
        _floor: f64,
        _margins: &mut Margins<'_>,
    ) {
    }

    /// κ, in Sinkhorn's step g ← g + κ·γ·ln(w/c).
    fn damping(&self, _reg: f64) -> f64 {
        1.0
    }

    /// The multiple of ln b in g, which is taken out when g is carried to another γ.
    fn weight_term(&self, reg: f64) -> f64 {
        reg * self.damping(reg)
    }

    /// Replaces Sinkhorn's step and its diagonal Hessian, if the model has others.
    fn adjust_step(
        &self,
        _data: &ProblemData<'_>,
        _support: Support<'_>,
        _gradient: &[f64],
        _step: &mut [f64],
        _metric: &mut [f64],
    ) {
    }

    /// The potential at which one row nearly fills a column, whose largest f_i − C_ij is `peak`.
    fn c_transform(&self, columns: &Columns<'_>, index: usize, peak: f64) -> f64 {
        gibbs_c_transform(columns, index, peak)
    }

    // The dual value.

    /// The semi-dual over γ, the total size of its terms, and an estimate of the gap.
    fn dual_value(&self, reg: f64, _margins: &Margins<'_>, terms: &SweepTerms) -> [f64; 3] {
        let gap = terms.of_columns * terms.deficit - terms.complementarity;
        [terms.of_rows + terms.of_columns / reg, terms.magnitude, gap]
    }

    /// What can be said of a plan from its dual value, its gap and its residual alone.
    fn estimate(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        _margins: &Margins<'_>,
        [bound, gap, residual]: [f64; 3],
    ) -> Optimality {
        // The plan's entropy is at least that of either margin.
        let penalty = -reg * data.rows.entropy.max(data.columns.entropy);
        let terms = Terms { cost: bound + gap - penalty, penalty, bound, residual };
        Optimality::of(data.totals.mass, reg, terms)
    }

    // The curvature.

    /// Whether the Hessian jumps, as rows, columns or entries reach their bounds.
    fn has_kinks(&self) -> bool {
        false
    }

    /// The share of a change in its columns' potentials that a row's potential undoes. The rest adds
    /// to the Hessian's diagonal. `surplus` is ln(t·s_i/a_i), for the mass's multiplier γ·ln t.
    fn row_damping(&self, reg: f64, _surplus: f64, _smoothing: f64) -> f64 {
        self.damping(reg)
    }

    /// γ·∂c_j/∂g_j at fixed f, and a further diagonal term as a share of Sinkhorn's diagonal.
    fn column_curvature(
        &self,
        _data: &ProblemData<'_>,
        columns: &Columns<'_>,
        index: usize,
        _smoothing: f64,
    ) -> (f64, f64) {
        (columns.sums[index], 0.0)
    }

    /// The curvature along a constant shift of g, per unit of weight.
    fn shift_curvature(&self, _reg: f64) -> f64 {
        0.0
    }

    /// Writes how far each offset is from its next kink. Columns below `floor` need not reach it.
    fn distances_to_kinks(
        &self,
        _data: &ProblemData<'_>,
        _columns: &Columns<'_>,
        _floor: f64,
        _distances: &mut [f64],
    ) {
    }

    /// Fits a step to those distances, when the columns should get `wanted`.
    fn confine(
        &self,
        _data: &ProblemData<'_>,
        _wanted: &[f64],
        _distances: &[f64],
        _step: &mut [f64],
    ) {
    }

    // The certificate and the outputs.

    /// Adds the columns' part to the rows' `terms` of an exact pass, and judges the plan.
    fn certify(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        (g, sums): (&[f64], &[f64]),
        _margins: &mut Margins<'_>,
        terms: &mut Terms,
    ) -> Optimality {
        add_columns(data.columns.shares(), g, sums, terms);
        Optimality::of(data.totals.mass, reg, *terms)
    }

    /// The same when no pair can carry mass.
    fn certify_empty(&self, data: &ProblemData<'_>) -> Optimality {
        Optimality { residual: f64::from(data.totals.mass > 0.0), ..Optimality::default() }
    }

    /// A column sum below this counts as zero, even relative to its own weight.
    fn least_sum(&self, data: &ProblemData<'_>, _reg: f64, _margins: &Margins<'_>) -> f64 {
        LEAST_SUM * data.columns.lightest(data.cpu)
    }

    /// The constants that bring the potentials of the rows and of the columns to the host's mass.
    fn potential_shifts(
        &self,
        data: &ProblemData<'_>,
        reg: f64,
        _margins: &Margins<'_>,
    ) -> (f64, f64) {
        (reg * libm::log(data.totals.mass), 0.0)
    }

    /// The derivative of the objective in a weight, from its potential less the largest on its side
    /// if there are caps. An isolated bin has none.
    fn weight_gradient(&self, reg: f64, potential: Option<f64>) -> f64 {
        potential.map_or(f64::NEG_INFINITY, |potential| potential + 0.5 * reg)
    }
}

/// See [`Model::least_sum`]. It is a share of the lightest weight.
pub(super) const LEAST_SUM: f64 = 1e-8;

/// g with exp((g + peak)/γ) = w/e.
pub(super) fn gibbs_c_transform(columns: &Columns<'_>, index: usize, peak: f64) -> f64 {
    columns.point.reg * (columns.margins.columns.logs[index] - 1.0) - peak
}

/// Adds ‖c − w‖₁ to the residual, and ⟨g, w⟩ to the bound.
pub(super) fn add_columns(wanted: &[f64], g: &[f64], sums: &[f64], terms: &mut Terms) {
    for ((wanted, sum), g) in wanted.iter().zip(sums).zip(g) {
        terms.residual += (sum - wanted).abs();
        terms.bound += wanted * g;
    }
}
