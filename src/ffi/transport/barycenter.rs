//! The barycenter of several measures.

use super::cost;
use crate::error::check_length;
use crate::ffi::error::{dualstep_error, guard, position};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::problems::transport::BarycenterLayout;
use crate::{Barycenter, BarycenterSolver, Error};
use core::ffi::c_void;

type Live = BarycenterSolver<'static>;

/// The x that minimises the weighted sum of W(measure, x), where W is the optimal objective of
/// balanced entropic transport. Start from `DUALSTEP_BARYCENTER_INIT`.
#[repr(C)]
pub struct dualstep_barycenter {
    /// The size of this struct.
    pub size: usize,
    /// A dense matrix with one measure to a row: finite, not negative, and all of one positive
    /// total. It is read during the call alone.
    pub measures: *const dualstep_matrix,
    /// From each bin of the measures to each point of the barycenter's support, as for
    /// `dualstep_transport`. A sparse cost must be `DUALSTEP_CSR`. Its arrays stay borrowed.
    pub cost: *const dualstep_matrix,
    /// The regularisation, in the units of the cost.
    pub reg: f64,
    /// How much each measure counts, of any positive total, or null for all the same. A measure of
    /// weight zero is left out.
    pub weights: *const f64,
    /// The length of `weights`.
    pub weights_length: usize,
    /// Not zero scales each measure to a total of 1. Otherwise totals that differ by more than 1e-5
    /// of their size are refused, and the barycenter has the total of the first.
    pub normalize: i32,
    /// The most bytes that the block may take. Zero means 200 MiB, or for a stored cost four
    /// kernels if that is more.
    pub max_workspace: usize,
    /// A shard is given some of the measures with their weights, and all the rest. This is the index
    /// of its first measure among those of all shards.
    pub first_measure: usize,
    /// The number of measures of all shards. Zero means those given here.
    pub total_measures: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_barycenter {}

/// What is known of the barycenter handed back, beside its progress. Start from
/// `DUALSTEP_BARYCENTER_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_barycenter_summary {
    /// The size of this struct.
    pub size: usize,
    /// The weighted mean of <C, X> over the measures' plans X.
    pub cost: f64,
    /// The total of the barycenter.
    pub mass: f64,
    /// Of the factors that brought the measures to that total, the one furthest from 1.
    pub scale: f64,
    /// After `DUALSTEP_INFEASIBLE`: a measure with a bin that reaches no point which the others all
    /// reach. Otherwise -1.
    pub infeasible_measure: i64,
    /// That bin, or -1.
    pub infeasible_row: i64,
    /// After `DUALSTEP_INFEASIBLE` with no such bin: the point on which the plans differ most.
    /// Otherwise -1.
    pub infeasible_column: i64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_barycenter_summary {}

unsafe fn read(host: *const dualstep_barycenter) -> Result<Barycenter<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        Ok(Barycenter {
            measures: matrix::dense("measures", problem.measures)?,
            cost: cost::read(fields!("cost"), problem.cost)?,
            reg: problem.reg,
            weights: pointers::optional_array("weights", problem.weights, problem.weights_length)?,
            normalize: problem.normalize != 0,
            max_workspace: pointers::limit(problem.max_workspace),
            first_measure: problem.first_measure,
            total_measures: pointers::limit(problem.total_measures),
        })
    }
}

/// The bytes that `dualstep_barycenter_init` needs. No array is read, so they may still be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_size(
    problem: *const dualstep_barycenter,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let problem = pointers::read("problem", problem)?;
            let measures = matrix::shape("measures", problem.measures)?.0;
            let (outline, limit) =
                (cost::outline(problem.cost)?, pointers::limit(problem.max_workspace));
            let place = (problem.first_measure, pointers::limit(problem.total_measures));
            let layout = BarycenterLayout::new(measures, place, outline, &options::read(options)?)?
                .fit(limit)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(layout.size()?)?);
            Ok(())
        })
    }
}

/// Checks every number and starts a solver in `block`. A shard refuses bad numbers in its first
/// reply instead, so that all shards end together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_init(
    problem: *const dualstep_barycenter,
    options: *const dualstep_options,
    block: *mut c_void,
    bytes: usize,
    solver: *mut *mut dualstep_solver,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (problem, options) = (read(problem)?, options::read(options)?);
            let workspace = problem.workspace_size(&options)?;
            handle::start(workspace, block, bytes, solver, |block| problem.init(&options, block))
        })
    }
}

/// Takes a new problem of the same shape and kind of cost, and goes on from the current potentials.
/// The counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_barycenter,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Copies the barycenter. This and the other readers can be called after any step. The first after a
/// step that was not certified takes one pass over the cost for each measure. Shards take that pass
/// together, so they refuse this and the summary until they are certified.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                check_length("x", length, live.support())?;
                let x = pointers::array_mut("x", x, length)?;
                live.make_readable().map(|()| x.copy_from_slice(live.x()))
            })
        })
    }
}

/// Writes the potentials of a measure that has weight, whose plan is exp((f_i + g_j - C_ij) / reg).
/// They are -inf at its empty bins, and at points that some measure cannot reach. A shard writes
/// those of its own measures, numbered among all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_potentials(
    solver: *mut dualstep_solver,
    measure: usize,
    f: *mut f64,
    f_length: usize,
    g: *mut f64,
    g_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (f, g) =
                (pointers::array_mut("f", f, f_length)?, pointers::array_mut("g", g, g_length)?);
            handle::with(solver, |live: &mut Live| live.potentials(measure, f, g))
        })
    }
}

/// Writes the cost, the totals, and the bin at fault if the problem is infeasible.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_barycenter_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_barycenter_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::check_writable("summary", summary)?;
            let found = handle::with(solver, |live: &mut Live| {
                live.make_readable().map(|()| live.summary())
            })?;
            let found = dualstep_barycenter_summary {
                size: 0,
                cost: found.cost,
                mass: found.mass,
                scale: found.scale,
                infeasible_measure: position(found.infeasible_measure),
                infeasible_row: position(found.infeasible_row),
                infeasible_column: position(found.infeasible_column),
            };
            pointers::write("summary", summary, &found)
        })
    }
}
