//! The calls that every solver shares.

use super::error::{dualstep_error, guard};
use super::handle::{self, dualstep_solver};
use super::options::step_limit;
use super::pointers::{self, Versioned};
use crate::{Solver, Status};
use core::ptr;

/// The state of a solve, as of its last step. Start from `DUALSTEP_PROGRESS_INIT`. A value
/// that is not known yet is NaN.
#[repr(C)]
pub struct dualstep_progress {
    /// The size of this struct.
    pub size: usize,
    /// What the last step returned.
    pub status: i32,
    /// 1 if the values below were computed from the returned point, on the original problem;
    /// 0 if they are the method's running estimates.
    pub certified: i32,
    /// Steps since the start, or since the last new data.
    pub steps: u64,
    /// Evaluations of the dual, of its value alone too: sweeps, passes or requests.
    pub evaluations: u64,
    /// The primal objective.
    pub objective: f64,
    /// The dual value: when certified, a lower bound on the optimum.
    pub bound: f64,
    /// The objective less the bound. It can be negative while the point is not quite feasible.
    pub gap: f64,
    /// The size below which the gap counts as closed.
    pub gap_threshold: f64,
    /// The violation of the constraints, relative to their scale. It is held to the tolerance.
    pub residual: f64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_progress {}

/// An open request. Start from `DUALSTEP_REQUEST_INIT`. Its arrays lie in the solver's block and
/// are valid until the next call on the solver; those that `want` does not name have length zero.
#[repr(C)]
pub struct dualstep_request {
    /// The size of this struct.
    pub size: usize,
    /// A `dualstep_want`: what is asked for.
    pub want: i32,
    /// Where it is asked for.
    pub point: *const f64,
    /// The length of `point`.
    pub point_length: usize,
    /// Room for a gradient.
    pub gradient: *mut f64,
    /// The length of `gradient`.
    pub gradient_length: usize,
    /// Room for a primal point.
    pub primal: *mut f64,
    /// The length of `primal`.
    pub primal_length: usize,
    /// The unit vector along which a derivative is asked for.
    pub direction: *const f64,
    /// The length of `direction`.
    pub direction_length: usize,
    /// The error that the value may have. Zero asks for the best that you can do.
    pub accuracy: f64,
    /// The number of independent samples that a noisy reply is to be the mean of. At least 1.
    pub batch: u64,
    /// Names the random draw of a noisy reply, and can serve as its seed. Requests with the same
    /// `draw` must use the same random numbers, and all others independent ones.
    pub draw: u64,
    /// The numbers to reduce, in place.
    pub buffer: *mut f64,
    /// The length of `buffer`.
    pub buffer_length: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_request {}

unsafe fn status_of(
    solver: *mut dualstep_solver,
    call: impl FnOnce(&mut dyn Solver) -> Status,
) -> i32 {
    // SAFETY: the header's contract.
    match unsafe { handle::with_any(solver, |solver| Ok(call(solver))) } {
        Ok(status) => status as i32,
        Err(error) => error.kind as i32,
    }
}

/// Does one bounded piece of work and returns the status. After the end, or while a request is
/// unanswered, it does nothing and repeats the status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_step(solver: *mut dualstep_solver) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(solver, |solver| solver.step()) }
}

/// Steps until the status is other than `DUALSTEP_RUNNING`, but at most `steps` times.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_advance(solver: *mut dualstep_solver, steps: u64) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(solver, |solver| solver.advance(steps)) }
}

/// Steps until the status is other than `DUALSTEP_RUNNING`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_solve(solver: *mut dualstep_solver) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(solver, |solver| solver.solve()) }
}

/// Replaces the running estimates in the progress by the exact values at the point that the
/// outputs return, and returns the status. It does not alter the course of the solve. A
/// problem that only the host can evaluate returns `DUALSTEP_REQUEST`: reply, and call this again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_certify(solver: *mut dualstep_solver) -> i32 {
    // SAFETY: the header's contract.
    unsafe { status_of(solver, |solver| solver.certify()) }
}

/// Reads the progress as of the last step, in constant time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_get_progress(
    solver: *const dualstep_solver,
    progress: *mut dualstep_progress,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(ptr::null_mut(), || {
            let now = handle::with_any(solver.cast_mut(), |solver| Ok(solver.progress()))?;
            let report = dualstep_progress {
                size: 0,
                status: now.status as i32,
                certified: now.certified.into(),
                steps: now.steps,
                evaluations: now.evaluations,
                objective: now.objective,
                bound: now.bound,
                gap: now.gap,
                gap_threshold: now.gap_threshold,
                residual: now.residual,
            };
            pointers::write("progress", progress, &report)
        })
    }
}

/// Changes the tolerance and the step limit, which mean what they do in `dualstep_options`. A
/// solve that has ended goes on from where it stands, unless it was proved infeasible or unbounded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_set_limits(
    solver: *mut dualstep_solver,
    tolerance: f64,
    max_steps: u64,
    error: *mut dualstep_error,
) -> i32 {
    let set = |solver: &mut dyn Solver| solver.set_limits(tolerance, step_limit(max_steps));
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with_any(solver, set)) }
}

/// Reads the open request, after `DUALSTEP_REQUEST`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_get_request(
    solver: *mut dualstep_solver,
    request: *mut dualstep_request,
) -> i32 {
    // The pointers are derived from the solver's own references, which are unused until the next call.
    let describe = |solver: &mut dyn Solver| {
        solver.request().map(|open| dualstep_request {
            size: 0,
            want: open.want as i32,
            point: open.point.as_ptr(),
            point_length: open.point.len(),
            gradient: open.gradient.as_mut_ptr(),
            gradient_length: open.gradient.len(),
            primal: open.primal.as_mut_ptr(),
            primal_length: open.primal.len(),
            direction: open.direction.as_ptr(),
            direction_length: open.direction.len(),
            accuracy: open.accuracy,
            batch: open.batch,
            draw: open.draw,
            buffer: open.buffer.as_mut_ptr(),
            buffer_length: open.buffer.len(),
        })
    };
    // SAFETY: the header's contract.
    unsafe {
        guard(ptr::null_mut(), || {
            pointers::write("request", request, &handle::with_any(solver, describe)?)
        })
    }
}

/// Answers the open request with `value` and whatever was written to its arrays. A reply that is
/// not finite is refused, and the request stays open. A reduction is taken as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_reply(
    solver: *mut dualstep_solver,
    value: f64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with_any(solver, |solver| solver.reply(value))) }
}
