//! What the engine and the plan ask of an operator.

use crate::kernels::tiles::{Tiles, WIDTH, padded};
use crate::kernels::vector::map_sum;
use crate::problems::transport::model::{AnyModel, Margins, Point, Problem, Support, inverse};
use crate::problems::transport::problem::cost::Cost;
use crate::problems::transport::problem::data::ProblemData;
use crate::problems::transport::problem::reader::{CostReader, Scratch};
use crate::problems::transport::problem::side::Side;
use crate::problems::transport::tuning::work;
use crate::shard::Packer;
use crate::workspace::Arena;

/// One pass over the rows, at some column potentials.
pub(crate) struct Pass<'b> {
    pub(crate) model: &'b AnyModel,
    pub(crate) reader: CostReader<'b>,
    pub(crate) point: Point<'b>,
}

impl<'b> Pass<'b> {
    pub(crate) fn new(
        problem: &'b Problem<'b>,
        scratch: &'b mut Scratch<'_>,
        cost: &'b Cost<'b>,
        point: Point<'b>,
    ) -> Self {
        Self { model: &problem.model, reader: scratch.reader(problem, cost), point }
    }
}

/// Which entries of the plan a build may drop: those below exp(−`depth`) times the lighter of their
/// row's weight and their column's. No column counts as lighter than `floor`.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    pub(crate) depth: f64,
    pub(crate) floor: f64,
}

/// The arithmetic that a sweep needs at least.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    Single,
    /// Sums in f64, though the entries may be in f32.
    Double,
}

/// What a sweep finds. Vectors go by index, and those by column are padded.
pub(crate) struct Sweep<'a> {
    pub(crate) margins: Margins<'a>,
    /// The plan's column sums.
    pub(crate) column_sums: &'a mut [f64],
    /// v, where the plan is diag(u)·K·diag(v) for the entries K of `Operator::for_each_block`.
    pub(crate) scalings: &'a mut [f64],
    /// The rows' part of the semi-dual over γ, and the total size of its terms.
    pub(crate) value: f64,
    pub(crate) magnitude: f64,
    /// The tiles that matter and the work of visiting them, over all shards.
    pub(crate) tiles: usize,
    pub(super) tile_work: usize,
}

impl<'a> Sweep<'a> {
    pub(crate) fn carve(arena: &mut Arena<'a>, rows: usize, columns: usize) -> Self {
        Self {
            margins: Margins::carve(arena, rows, columns),
            column_sums: arena.take(padded(columns)),
            scalings: arena.take(padded(columns)),
            value: 0.0,
            magnitude: 0.0,
            tiles: 0,
            tile_work: 0,
        }
    }

    /// The tiles of the mean shard.
    pub(crate) fn mean_tiles(&self, data: &ProblemData<'_>) -> usize {
        self.tiles / data.shards
    }

    /// The mean shard's work for a sweep and the step after it.
    pub(crate) fn work(&self, data: &ProblemData<'_>) -> usize {
        work::sweep(self.tile_work / data.shards, data.mean_rows(), data.columns.active())
    }

    /// The mean shard's tiles if none were dropped.
    pub(crate) fn all_tiles(data: &ProblemData<'_>) -> usize {
        data.mean_rows().saturating_mul(data.columns.active_padded() / WIDTH)
    }

    /// What a sweep adds up over the shards.
    pub(crate) fn pack(&mut self, data: &ProblemData<'_>, packer: &mut Packer<'_>) {
        packer.slice(&mut self.column_sums[..data.columns.active()]);
        packer.value(&mut self.value);
        packer.value(&mut self.magnitude);
        packer.count(&mut self.tiles);
        packer.count(&mut self.tile_work);
    }

    /// Finds the value under the entropy, where ln s = `shifts`/γ + `log_sums`.
    pub(super) fn sum_rows(&mut self, pass: &Pass<'_>, shifts: &[f64], log_sums: &[f64]) {
        let (data, rows, inverse_reg) =
            (pass.reader.data, &self.margins.rows, inverse(pass.point.reg));
        [self.value, self.magnitude] = dispatch!(data.cpu, |simd| map_sum(
            simd,
            [&rows.values[..data.rows.active()], rows.logs, shifts, log_sums],
            [],
            inline!(|[share, log, shift, sum], []| {
                let (f, has_mass) =
                    (log - sum - shift * inverse_reg, log.constant(0.0).less(share));
                (
                    [],
                    [share * f, share * f.abs()]
                        .map(inline!(|term| term.where_else(has_mass, share))),
                )
            })
        ));
    }
}

/// Takes some rows of K, and for each its sum in the plan, 1/(Kv) and its `row_damping`.
pub(crate) type VisitRows<'b> = dyn FnMut(&Tiles<'_>, &dyn Fn(usize) -> [f64; 3]) + 'b;

pub(crate) trait Operator {
    /// Prepares for sweeps near the base of the point, whose offsets are zero.
    fn build(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, threshold: Threshold);

    /// Makes the next build assume nothing of the cost.
    fn invalidate(&mut self) {}

    /// Fits the rows to the point, and finds the column sums and the rows' value.
    fn apply(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>, precision: Precision);

    /// The same, with every column sum accurate relative to itself, however small it is.
    fn apply_in_log_domain(&mut self, pass: &mut Pass<'_>, sweep: &mut Sweep<'_>) {
        self.apply(pass, sweep, Precision::Double);
    }

    /// Whether a sweep at this precision has the rounding errors of f32.
    fn rounds_to_f32(&self, _precision: Precision) -> bool {
        false
    }

    /// After a sweep: writes max_i (f_i − C_ij), or a smooth maximum, for the `wanted` columns.
    fn c_transform(
        &mut self,
        pass: &mut Pass<'_>,
        sweep: &Sweep<'_>,
        wanted: &dyn Fn(usize) -> bool,
        peaks: &mut [f64],
    );

    /// After a sweep: hands over the rows that the Hessian is made of, if it has rows.
    fn for_each_block(
        &mut self,
        _pass: &mut Pass<'_>,
        _sweep: &Sweep<'_>,
        _smoothing: f64,
        _visit: &mut VisitRows<'_>,
    ) {
    }

    /// After a sweep: the support of a sparse plan.
    fn support(&self) -> Support<'_> {
        Support::default()
    }

    /// Exact products, if it has a faster way to them than a pass over the cost.
    fn log_kernel(&mut self) -> Option<&mut dyn LogKernel> {
        None
    }

    /// Its state outside the workspace, with which another carving of the same memory can go on.
    fn save(&self) -> [f64; 5] {
        [0.0; 5]
    }

    fn restore(&mut self, _saved: [f64; 5]) {}
}

/// Products with the Gibbs kernel in the log domain, to full accuracy.
pub(crate) trait LogKernel {
    /// The number of terms that the cost is a sum of.
    fn terms(&self) -> usize;

    /// Writes ln Σ_j exp(h_j − C_ij/γ), from the active bins of one side to those of the other. With
    /// a `term`, each summand is also multiplied by that term of C_ij/γ.
    fn product(
        &mut self,
        problem: (&ProblemData<'_>, &Cost<'_>, f64),
        term: Option<usize>,
        from: (&Side<'_>, &dyn Fn(usize) -> f64),
        to: (&Side<'_>, &mut [f64]),
    );
}
