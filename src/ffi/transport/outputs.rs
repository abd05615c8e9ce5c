//! Reads the answer of regularised transport.

use super::regularised::Live;
use crate::ffi::error::{dualstep_error, guard, position};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix, dualstep_output};
use crate::ffi::pointers::{self, Versioned};
use crate::{Error, TransportSummary};

/// The exact cost, bound and residual of the plan. Start from `DUALSTEP_TRANSPORT_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_transport_summary {
    /// The size of this struct.
    pub size: usize,
    /// <C, X>.
    pub cost: f64,
    /// The model's objective, such as <C, X> + reg * sum X ln X.
    pub objective: f64,
    /// The dual value of the potentials: a lower bound on the optimum.
    pub bound: f64,
    /// The l1 error of both margins, over the mass. For an unbalanced plan it is their distance from
    /// the margins that the potentials call for.
    pub residual: f64,
    /// The mass that is moved.
    pub mass: f64,
    /// What the source was multiplied by to make the totals agree.
    pub source_scale: f64,
    /// What the target was multiplied by to make the totals agree.
    pub target_scale: f64,
    /// After `DUALSTEP_INFEASIBLE`: a row among those whose weight forbidden pairs keep from
    /// leaving. Otherwise -1.
    pub infeasible_row: i64,
    /// After `DUALSTEP_INFEASIBLE`: a column among those that forbidden pairs keep from being
    /// filled. Otherwise -1. One of the two is set.
    pub infeasible_column: i64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_transport_summary {}

pub(super) unsafe fn write_summary(
    host: *mut dualstep_transport_summary,
    found: TransportSummary,
) -> Result<(), Error> {
    let summary = dualstep_transport_summary {
        size: 0,
        cost: found.cost,
        objective: found.objective,
        bound: found.bound,
        residual: found.residual,
        mass: found.mass,
        source_scale: found.source_scale,
        target_scale: found.target_scale,
        infeasible_row: position(found.infeasible_row),
        infeasible_column: position(found.infeasible_column),
    };
    // SAFETY: the header's contract.
    unsafe { pointers::write("summary", host, &summary) }
}

type Triplets<'a> = (&'a mut [usize], &'a mut [usize], &'a mut [f64]);

pub(super) unsafe fn triplets<'a>(
    rows: *mut usize,
    columns: *mut usize,
    values: *mut f64,
    room: usize,
) -> Result<Triplets<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        Ok((
            pointers::array_mut("rows", rows, room)?,
            pointers::array_mut("columns", columns, room)?,
            pointers::array_mut("values", values, room)?,
        ))
    }
}

/// Writes as many rows of the plan as `out` has, from `first_row` on. It is fastest when `out`
/// lies in memory as the cost does.
///
/// This and the other readers can be called after any step. The first after a step that was not
/// certified takes one pass over the cost, as `dualstep_certify` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_plan(
    solver: *mut dualstep_solver,
    first_row: usize,
    out: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| {
                live.plan(first_row, matrix::output("out", out)?)
            })
        })
    }
}

/// Writes the potentials, with X[i][j] = exp((f[i] + g[j] - C[i][j]) / reg), or
/// max(f[i] + g[j] - C[i][j], 0) / reg under the squared norm. That of an empty bin is -infinity.
/// FPDGM, STM and PDASTM hand back a mean of such plans, and the potentials of their bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_potentials(
    solver: *mut dualstep_solver,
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
            handle::with(solver, |live: &mut Live| live.potentials(f, g))
        })
    }
}

/// Reads the exact cost, bound and residual of the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_transport_summary,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            pointers::check_writable("summary", summary)?;
            write_summary(summary, handle::with(solver, |live: &mut Live| Ok(live.summary()))?)
        })
    }
}

/// Writes the row, the column and the value of each entry of the plan that is above `least`, in no
/// set order, for as long as there is `room`. `count` gets how many there are, so a call with no room
/// counts them. An entry below 1e-20 of its row's largest may be left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_plan_entries(
    solver: *mut dualstep_solver,
    least: f64,
    rows: *mut usize,
    columns: *mut usize,
    values: *mut f64,
    room: usize,
    count: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (count, (rows, columns, values)) =
                (pointers::place("count", count)?, triplets(rows, columns, values, room)?);
            count.write(handle::with(solver, |live: &mut Live| {
                live.plan_entries(least, rows, columns, values)
            })?);
            Ok(())
        })
    }
}

/// out = X * values, without forming X. `values` is dense, with a row for each target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_apply(
    solver: *mut dualstep_solver,
    values: *const dualstep_matrix,
    out: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (values, out) = (matrix::dense("values", values)?, matrix::output("out", out)?);
            handle::with(solver, |live: &mut Live| live.apply(values, out))
        })
    }
}

/// out = transpose(X) * values, where `values` has a row for each source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_apply_transposed(
    solver: *mut dualstep_solver,
    values: *const dualstep_matrix,
    out: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (values, out) = (matrix::dense("values", values)?, matrix::output("out", out)?);
            handle::with(solver, |live: &mut Live| live.apply_transposed(values, out))
        })
    }
}

/// Writes the gradient of the optimal objective in the weights. Where the totals must agree it holds
/// for changes that keep them so. At an empty bin the entropy makes it -infinity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_weight_gradients(
    solver: *mut dualstep_solver,
    source: *mut f64,
    source_length: usize,
    target: *mut f64,
    target_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let source = pointers::array_mut("source", source, source_length)?;
            let target = pointers::array_mut("target", target, target_length)?;
            handle::with(solver, |live: &mut Live| live.weight_gradients(source, target))
        })
    }
}

/// Writes the gradient of the optimal objective in the points of a `DUALSTEP_POINTS` cost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_point_gradients(
    solver: *mut dualstep_solver,
    x: *const dualstep_output,
    y: *const dualstep_output,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (x, y) = (matrix::output("x", x)?, matrix::output("y", y)?);
            handle::with(solver, |live: &mut Live| live.point_gradients(x, y))
        })
    }
}
