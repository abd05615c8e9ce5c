//! The tuned numbers of the entropic solvers, each with its reason. None of them can make a wrong
//! answer converge, since the certificate uses none. Limits that follow from rounding stay beside
//! their use.
//!
//! Potentials are measured in units of γ, weights as shares of the mass, and work in readings of
//! one stored tile of the kernel. docs/default-method.md describes the method that they tune.

/// The schedule of γ.
pub(crate) mod scaling {
    /// The first γ is at most this share of the typical cost. A few sweeps solve such a problem.
    pub(crate) const FIRST_SHARE: f64 = 0.12;
    /// γ falls by this factor at each stage. Extrapolated potentials then start within a few γ.
    pub(crate) const DECREASE: f64 = 4.0;
    /// γ rises by two stages at a time, since one seldom shortens a long way enough.
    pub(crate) const INCREASE: f64 = 16.0;
    /// 16⁶⁴ spans costs of 1e32 beside a γ of 1e-40, and the limit ends any cycle.
    pub(crate) const MOST_INCREASES: u32 = 64;
    /// The residual that ends a stage before the last. The next stage undoes any better one.
    pub(crate) const STAGE_RESIDUAL: f64 = 1e-2;
    /// After a rise, stages end at this share of the residual that caused it, so that they move the
    /// small mass at fault.
    pub(crate) const RAISED_STAGE_SHARE: f64 = 1e-3;
    /// Potentials that move this far while the residual keeps a quarter of its size have a long way
    /// to go, which a larger γ covers in fewer steps.
    pub(crate) const LONG_DISTANCE: f64 = 250.0;
    /// A cost this many γ above its row's cheapest stands for infinity, and is not typical.
    pub(crate) const AS_IF_FORBIDDEN: f64 = 1e9;
    /// The typical cost is needed only within a stage's factor, which 8 × 32 entries give.
    pub(crate) const SAMPLE: (usize, usize) = (8, 32);
    /// A barycenter's first guess counts no cost above this many typical ones, such as 1e32.
    pub(crate) const LARGEST_GUESS: f64 = 30.0;
}

/// The truncated kernel.
pub(crate) mod kernel {
    /// Truncation threshold = target residual · exp(−DEPTH), which leaves room for some drift.
    pub(crate) const DEPTH: f64 = 6.0;
    /// The range of −ln(threshold). A shallower kernel loses pairs that the next steps need, and a
    /// deeper one only adds terms below rounding.
    pub(crate) const DEPTH_RANGE: (f64, f64) = (14.0, 40.0);
    /// Past this drift of the potentials since a build, the truncated entries may matter.
    pub(crate) const SAFE_DRIFT: f64 = 5.0;
    /// Past this drift, products of the scalings leave the range of f32.
    pub(crate) const MOST_DRIFT: f64 = 24.0;
    /// Between those drifts, a build waits until the sweeps have done this many times its work.
    pub(crate) const SWEEPS_PER_BUILD: f64 = 6.0;
    /// The column sums of an f32 kernel are good to about this residual.
    pub(crate) const ACCURACY: f64 = 2e-8;
    /// After defect correction they are good to this share of the residual at the correction.
    pub(crate) const CORRECTED_ACCURACY: f64 = 1e-5;
    /// Sums are taken in f64 below this residual, where the noise of f32 sums would mislead L-BFGS.
    pub(crate) const DOUBLE_PRECISION_RESIDUAL: f64 = 1e-6;
    /// Rows that are not stored are computed this many at a time: two bundles of a sweep.
    pub(crate) const TRANSIENT_ROWS: usize = 8;

    /// The rounding error of the dual value over γ, whose terms have this total size.
    pub(crate) fn value_noise(in_f32: bool, magnitude: f64) -> f64 {
        (if in_f32 { 2e-7 } else { 1e-13 }) + 8e-15 * magnitude
    }
}

/// Columns that get or weigh next to nothing.
pub(crate) mod light {
    /// Steps ignore columns that together weigh this share of the residual. Their logarithms swing
    /// widely, and would fill the trust region for no gain.
    pub(crate) const IGNORED_SHARE: f64 = 0.01;
    /// Columns that together weigh this share of the tolerance are not kept in the kernel.
    pub(crate) const NEGLIGIBLE_SHARE: f64 = 1e-5;
    /// A column with less than this share of its target is out of the kernel's reach, and calls for a
    /// c-transform.
    pub(crate) const EMPTY: f64 = 1e-5;
    /// That transform costs little more for all columns below this share.
    pub(crate) const UNDERFILLED: f64 = 1e-2;
    /// Each transform costs a build, and later ones gain little.
    pub(crate) const TRANSFORMS_PER_STAGE: u8 = 3;
    /// Under the criterion of each margin, columns below this share of the mean weight are left to
    /// the refinement, since the preconditioned steps ignore them.
    pub(crate) const REFINED_SHARE: f64 = 1e-6;
}

/// The refinement of light columns.
pub(crate) mod refinement {
    /// A light column may have many entries just below the threshold, so the kernel goes deeper.
    pub(crate) const EXTRA_DEPTH: f64 = 10.0;
    /// A column is fixed if the whole error would use up only one part in this many of its tolerance.
    pub(crate) const FIXED_MARGIN: f64 = 10.0;
    /// The columns are divided anew once the error has fallen by this factor.
    pub(crate) const NEW_BLOCK: f64 = 1e-3;
    /// Sinkhorn's step serves a column that is further off than the first trust region reaches.
    pub(crate) const LONGEST_STEP: f64 = 4.0;
    /// The Hessian is assembled in f32, which loses the edges of columns with a smaller error.
    pub(crate) const LEAST_PRECONDITIONED: f64 = 1e-18;
    /// Without a preconditioner, the error can plateau for this many sweeps and then fall.
    pub(crate) const PATIENCE: u64 = 300;
    /// Potentials that the certificate does not need get this many sweeps, which suffice for
    /// Gaussian tails at a γ of 1e-5 of the cost's range.
    pub(crate) const MOST_OPTIONAL_SWEEPS: u64 = 3000;
    /// The proof of infeasibility takes a pass, so it is tried once in this many sweeps.
    pub(crate) const SWEEPS_PER_PROBE: u64 = 32;
}

/// The convergence monitor.
pub(crate) mod monitor {
    /// Estimates must beat the tolerance by this factor, so that the exact pass seldom disagrees.
    pub(crate) const MARGIN: f64 = 0.93;
    /// Exact passes in a row without any gain, after which the method has stalled.
    pub(crate) const FRUITLESS_CHECKS: u64 = 4;

    /// The sweeps for which the residual may plateau. Plateaus grow with the length of a solve,
    /// and one near rounding will not end.
    pub(crate) fn patience(sweeps: u64, is_near_rounding: bool) -> u64 {
        // Firmware would have to link a 64-bit division.
        let sweeps = u32::try_from(sweeps).unwrap_or(u32::MAX);
        (if is_near_rounding { 20 + sweeps / 10 } else { (sweeps / 3).max(200) }).into()
    }
}

/// L-BFGS and its trust region.
pub(crate) mod lbfgs {
    /// The Hessian changes within a few steps, so older pairs do not help.
    pub(crate) const MEMORY: usize = 6;
    /// The first and the largest radius. The largest keeps a step within the range of the kernel.
    pub(crate) const FIRST_RADIUS: f64 = 4.0;
    pub(crate) const MOST_RADIUS: f64 = 16.0;
    /// Each backtrack at least halves the step, so after this many the direction is at fault.
    pub(crate) const MOST_BACKTRACKS: u32 = 12;
    /// On a smooth dual a step is scaled to this many radii and then clipped entry by entry, so that
    /// a few long entries do not hold back the rest.
    pub(crate) const CLIP: f64 = 3.0;
    /// The radius grows after a step that kept this share of its slope, since it was too short.
    pub(crate) const SHORT_STEP: f64 = 0.3;
    /// One that kept this share saw no curvature to learn from, so the next is twice as long.
    pub(crate) const LINEAR_STEP: f64 = 0.9;
    /// The range of the initial Hessian scale. Sinkhorn's own step, at 1, is never much too long.
    pub(crate) const SCALE_RANGE: (f64, f64) = (0.5, 1e3);
}

/// The preconditioner.
pub(crate) mod preconditioner {
    /// Diagonal shift per unit of residual, as in Levenberg and Marquardt's method. It keeps steps
    /// short while the point is far off.
    pub(crate) const DAMPING: f64 = 0.1;
    /// The same on a grid, whose Hessian does not go stale.
    pub(crate) const GRID_DAMPING: f64 = 0.02;
    /// The Hessian's diagonal is a difference in f32, and is noise below this share of a weight.
    pub(crate) const LEAST_DIAGONAL: f64 = 3e-7;
    /// A dense factor of this many groups fits in the second-level cache.
    pub(crate) const MOST_GROUPS: usize = 512;
    /// With fewer cells in each block of a grid, the factor costs more than a sweep.
    pub(crate) const LEAST_CELLS_IN_A_BLOCK: usize = 9;
    /// Steps that leave less than this share of the residual need no better preconditioner.
    pub(crate) const SLOW: f64 = 0.3;
    /// An assembly may cost this share of all the work so far, which bounds the loss if it is useless.
    pub(crate) const SHARE_OF_WORK: f64 = 0.3;
    /// Newton's own step ends a stage in a few, so it is worth this many times its price.
    pub(crate) const WORTH_OF_NEWTON: f64 = 3.0;
    /// After a root-mean-square move of this length, entries have changed by a factor near 2.
    pub(crate) const STALE_DISTANCE: f64 = 0.5;
    /// A Hessian with jumps goes stale this many times sooner.
    pub(crate) const STALE_SOONER: f64 = 10.0;
    /// Once the residual has fallen to this share, the old damping hides the weak edges that are left.
    pub(crate) const STALE_RESIDUAL: f64 = 0.01;
    /// The diagonal shift of a column at its bound, over its weight: enough to hold it there.
    pub(crate) const BOUND_SHIFT: f64 = 4.0;
    /// Within this many residuals of a kink, the Hessian is that of its stiffer side. A step along
    /// the other side would run far past the kink.
    pub(crate) const SMOOTHING: f64 = 3.0;
    /// The squared norm's sweep does not see entries further off than this, so no step goes further
    /// to reach a column's first.
    pub(crate) const FARTHEST_ENTRY: f64 = 2.0;
}

/// The ordering of the columns.
pub(crate) mod ordering {
    /// Costs from this many rows place a column. They fill one register, and span a few dimensions.
    pub(crate) const LANDMARKS: usize = 8;
    /// Fewer columns fill too few tiles for an order to pay.
    pub(crate) const FEWEST_COLUMNS: usize = 80;
    /// Unless the typical cost is this many γ, every entry matters and a few sweeps suffice.
    pub(crate) const LEAST_SHARPNESS: f64 = 3.0;
    /// Costs are capped at this many typical ones, so that forbidden pairs stay comparable.
    pub(crate) const LARGEST_COST: f64 = 30.0;
    /// Groups must explain this share of the variance of a row's costs. Otherwise the columns have
    /// no geometry of few dimensions, and are faster to read in their own order.
    pub(crate) const EXPLAINED_VARIANCE: f64 = 0.3;
}

/// The work of each pass, from timings on x86. Only ratios matter, and only within a factor of two.
pub(crate) mod work {
    /// A tile that is not stored takes its costs and 16 exponentials.
    pub(crate) const COMPUTED_TILE: usize = 6;
    /// A build also writes each tile, though screening spares it most costs.
    pub(crate) const BUILT_TILE: usize = 4;

    /// A sweep reads each tile twice, and the step after it goes over some vectors.
    pub(crate) fn sweep(tiles: usize, rows: usize, columns: usize) -> usize {
        2 * tiles + 4 * (rows + columns) + 600
    }

    /// What a build costs beyond a sweep. It goes through the bounds of all the tiles of a dense
    /// matrix, or through the entries of a sparse one.
    pub(crate) fn rebuild(kept: usize, all: usize, is_sparse: bool) -> f64 {
        (2 * kept + if is_sparse { kept } else { all / 4 }) as f64
    }

    /// The least that an assembly of the Hessian costs: ten passes over the tiles, and each row's start.
    pub(crate) fn diagonal(tiles: f64, rows: f64) -> f64 {
        10.0 * tiles + 40.0 * rows
    }

    /// An assembly in which each row joins `reached` of the `groups`, and the factorisation.
    pub(crate) fn hessian(tiles: f64, rows: f64, reached: f64, groups: f64) -> f64 {
        diagonal(tiles, rows)
            + rows * reached * (1.0 + reached / 32.0)
            + groups * groups * (0.5 + groups / 200.0)
    }
}

/// The published methods.
pub(crate) mod published {
    /// Their kernel is in f64, whose range allows this drift before a build.
    pub(crate) const MOST_DRIFT: f64 = 100.0;
    /// Entries below e to this power are beyond rounding at that drift, and would give subnormals.
    pub(crate) const LEAST_EXPONENT: f64 = -480.0;
    /// The accuracy of Sinkhorn's warm start when the host has set no tolerance: the default one.
    pub(crate) const WARM_TOLERANCE: f64 = 1e-6;
    /// An exact pass is due once in this share of the steps so far, which bounds the overshoot.
    pub(crate) const STEPS_PER_CHECK: u64 = 32;
}
