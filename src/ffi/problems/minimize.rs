//! Functions that the host evaluates, perhaps only roughly.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, copy_out, unless_zero};
use crate::{Domain, Error, ErrorKind, Minimize, MinimizeSolver, Oracle, Setup};
use core::ffi::c_void;

type Live = MinimizeSolver<'static>;

/// The `step_scale` that the papers prove their bounds for.
#[allow(dead_code, reason = "it is for the header")]
pub const DUALSTEP_PUBLISHED_STEP: f64 = 1.0;

/// Minimise f(x) + l1 |x|_1 over a simple domain, where the host evaluates f. Start from
/// `DUALSTEP_MINIMIZE_INIT`; a zero always means the default. The domain is everywhere, a box, a
/// ball or the simplex, and the solver goes on reading its arrays. Every method but the adaptive
/// gradient method needs the options' `lipschitz` and a convex f. Of those, only finite differences
/// on exact replies can say that they converged. The tolerance is absolute.
#[repr(C)]
pub struct dualstep_minimize {
    /// The size of this struct.
    pub size: usize,
    /// The first point. It is moved into the domain.
    pub start: *const f64,
    /// The length of x, and of every array here.
    pub start_length: usize,
    /// A `dualstep_oracle`: the most that the host can say about f. Default: its gradient.
    pub oracle: i32,
    /// A `dualstep_setup`: the geometry of the steps. Default: Euclidean.
    pub setup: i32,
    /// Lower bounds on x, which may be infinite, or null.
    pub lower: *const f64,
    /// Upper bounds on x, which may be infinite, or null.
    pub upper: *const f64,
    /// The centre of a ball in which x must lie, or null.
    pub center: *const f64,
    /// The radius of that ball.
    pub ball_radius: f64,
    /// Nonzero if x must be on the simplex.
    pub simplex: i32,
    /// Nonzero if replies are the same at any accuracy, so that none need be asked for twice.
    pub exact: i32,
    /// The weight of |x|_1.
    pub l1: f64,
    /// R, a bound on the distance from the start to a solution. Default: what the domain implies.
    /// The entropy set-up always derives it from the start.
    pub radius: f64,
    /// The modulus of strong convexity. It makes SIGM, ARDD and RDD restart.
    pub strong_convexity: f64,
    /// The root mean square error of one sample of the gradient.
    pub noise: f64,
    /// The error of a reply that neither a batch nor a finer accuracy removes.
    pub bias: f64,
    /// The samples in each reply. Restarts may ask for more. Default: 1.
    pub batch: u64,
    /// A factor on the batches that restarts ask for. Below 1 it voids their guarantee. Default: 1.
    pub batch_scale: f64,
    /// SIGM's p in [1, 2]. Default: 2, or 1 with bias, or noise and no restarts.
    pub exponent: f64,
    /// The probability with which SIGM's restarts may miss their bound. By default they bound
    /// the expected gap instead.
    pub risk: f64,
    /// The distance between the two points of a difference. Default: 2 sqrt(bias / lipschitz).
    pub smoothing: f64,
    /// A factor on `DUALSTEP_PUBLISHED_STEP`. Default: for ARDD and RDD, one that works in practice.
    pub step_scale: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_minimize {}

/// What a minimisation reports beside its progress. Start from `DUALSTEP_MINIMIZE_SUMMARY_INIT`.
#[repr(C)]
pub struct dualstep_minimize_summary {
    /// The size of this struct.
    pub size: usize,
    /// The `dualstep_method` that runs.
    pub method: i32,
    /// The theorem's bound on the expected gap, or NaN where none applies. With restarts it is of
    /// the end of the last stage. It is only as true as the constants that were given.
    pub guarantee: f64,
    /// The Lipschitz constant. Of the adaptive method, the one that led to the point handed back.
    pub lipschitz: f64,
    /// The sum of the batches that the method has been given.
    pub samples: u64,
    /// The finished stages of a method that restarts.
    pub stages: u64,
    /// The steps of each stage, or zero.
    pub stage_steps: u64,
}

// SAFETY: plain numbers, led by the size.
unsafe impl Versioned for dualstep_minimize_summary {}

fn oracle(code: i32) -> Option<Oracle> {
    [Oracle::Gradient, Oracle::Derivative, Oracle::Value].into_iter().find(|&it| it as i32 == code)
}

fn setup(code: i32) -> Option<Setup> {
    [Setup::Euclidean, Setup::Entropy, Setup::L1].into_iter().find(|&it| it as i32 == code)
}

unsafe fn domain(given: &dualstep_minimize) -> Result<Domain<'static>, Error> {
    // SAFETY: the header's contract.
    let array =
        |field, first| unsafe { pointers::optional_array(field, first, given.start_length) };
    let (lower, upper) = (array("lower", given.lower)?, array("upper", given.upper)?);
    match (lower.or(upper), array("center", given.center)?, given.simplex != 0) {
        (_, None, _) if given.ball_radius != 0.0 => {
            Err(Error::new(ErrorKind::Pointer, "center", "is null"))
        }
        (None, None, false) => Ok(Domain::Everywhere),
        (Some(_), None, false) => Ok(Domain::Box { lower, upper }),
        (None, Some(center), false) => Ok(Domain::Ball { center, radius: given.ball_radius }),
        (None, None, true) => Ok(Domain::Simplex),
        _ => {
            Err(Error::new(ErrorKind::Unsupported, "problem", "takes one of box, ball and simplex"))
        }
    }
}

unsafe fn read(host: *const dualstep_minimize) -> Result<Minimize<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        Ok(Minimize {
            start: pointers::array("start", given.start, given.start_length)?,
            oracle: pointers::choice("oracle", given.oracle, oracle)?,
            domain: domain(&given)?,
            l1: given.l1,
            setup: pointers::choice("setup", given.setup, setup)?,
            radius: unless_zero(given.radius),
            strong_convexity: unless_zero(given.strong_convexity),
            noise: given.noise,
            bias: given.bias,
            exact: given.exact != 0,
            batch: given.batch.max(1),
            batch_scale: unless_zero(given.batch_scale).unwrap_or(1.0),
            exponent: unless_zero(given.exponent),
            risk: unless_zero(given.risk),
            smoothing: unless_zero(given.smoothing),
            step_scale: unless_zero(given.step_scale),
        })
    }
}

/// The bytes of the block that `dualstep_minimize_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_size(
    problem: *const dualstep_minimize,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = read(problem)?.workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(workspace)?);
            Ok(())
        })
    }
}

/// Checks the problem and starts a solver in `block`. Each step opens one request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_init(
    problem: *const dualstep_minimize,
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

/// Starts again from the present point, after the function or its description has changed. The
/// length and the method must be the same. An open request is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_minimize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Copies the method's answer so far. It is always finite and in the domain.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || handle::with(solver, |live: &mut Live| copy_out("x", live.x(), x, length)))
    }
}

/// Copies the last iterate, where the answer is a mean or the best of many. It has no guarantee,
/// but with little noise it is often closer, and under an l1 term it has exact zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_latest(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            handle::with(solver, |live: &mut Live| copy_out("x", live.latest(), x, length))
        })
    }
}

/// Reads the numbers that are particular to this problem, in constant time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_minimize_get_summary(
    solver: *mut dualstep_solver,
    summary: *mut dualstep_minimize_summary,
    error: *mut dualstep_error,
) -> i32 {
    let describe = |live: &mut Live| {
        let found = live.summary();
        Ok(dualstep_minimize_summary {
            size: 0,
            method: found.method as i32,
            guarantee: found.guarantee,
            lipschitz: found.lipschitz,
            samples: found.samples,
            stages: found.stages,
            stage_steps: found.stage_steps,
        })
    };
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || pointers::write("summary", summary, &handle::with(solver, describe)?))
    }
}
