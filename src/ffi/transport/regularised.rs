//! Describes and starts regularised transport.

use super::cost;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::dualstep_matrix;
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned};
use crate::matrix::sparse::fields;
use crate::problems::transport::Layout;
use crate::{
    Cost, Criterion, Error, ErrorKind, Matrix, RegType, Rescale, Transport, TransportSolver,
};
use core::ffi::c_void;

pub(super) type Live = TransportSolver<'static>;

/// Regularised transport: minimise <C, X> + reg * sum X ln X over X >= 0 with row sums `source` and
/// column sums `target`. At most one of `reg_type`, `mass` and `relax` changes that model. Start
/// from `DUALSTEP_TRANSPORT_INIT`.
///
/// The cost's entries stay borrowed, and must not change, until the solver is dropped or updated.
/// Everything else is read during the call alone.
#[repr(C)]
pub struct dualstep_transport {
    /// The size of this struct.
    pub size: usize,
    /// The row sums: finite, not negative, and of any total.
    pub source: *const f64,
    /// The length of `source`, and the cost's number of rows.
    pub source_length: usize,
    /// The column sums, of the same total unless the model is partial or unbalanced.
    pub target: *const f64,
    /// The length of `target`, and the cost's number of columns.
    pub target_length: usize,
    /// The cost C: dense, sparse, points or a grid. An entry that is +infinity or absent forbids its
    /// pair.
    pub cost: *const dualstep_matrix,
    /// The regularisation, in the units of the cost.
    pub reg: f64,
    /// A `dualstep_rescale`: what to do about totals that differ.
    pub rescale: i32,
    /// The potentials f of an earlier solve to start from, or null.
    pub warm_f: *const f64,
    /// Its potentials g. Give both or neither.
    pub warm_g: *const f64,
    /// For FPDGM, STM and PDASTM: a larger regularisation at which Sinkhorn's method finds their
    /// start, or zero.
    pub warm_reg: f64,
    /// A `dualstep_reg_type`: what `reg` multiplies.
    pub reg_type: i32,
    /// If not zero, the model is partial: only this mass is moved, and the weights are caps.
    pub mass: f64,
    /// If not zero, the model is unbalanced: the sums are free, and the objective is <C, X> +
    /// reg * sum (X ln X - X) + relax * (KL(row sums, source) + KL(column sums, target)).
    pub relax: f64,
    /// The most bytes that the block may take. Rows of the kernel that do not fit are computed again in
    /// every sweep. Zero means no limit for a stored cost, and 200 MiB for points.
    pub max_workspace: usize,
    /// Unused.
    pub reserved: usize,
    /// A `dualstep_criterion`: what the tolerance asks of the margins. A gravity model wants
    /// `DUALSTEP_CRITERION_EACH`.
    pub criterion: i32,
    /// Unused.
    pub reserved_end: i32,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_transport {}

/// The problem without its arrays.
fn settings(problem: &dualstep_transport) -> Result<Transport<'static>, Error> {
    Ok(Transport {
        reg_type: pointers::choice("reg_type", problem.reg_type, RegType::from_code)?,
        mass: pointers::unless_zero(problem.mass),
        relax: pointers::unless_zero(problem.relax),
        rescale: pointers::choice("rescale", problem.rescale, Rescale::from_code)?,
        warm_reg: pointers::unless_zero(problem.warm_reg),
        max_workspace: pointers::limit(problem.max_workspace),
        criterion: pointers::choice("criterion", problem.criterion, Criterion::from_code)?,
        ..Transport::new(
            &[],
            &[],
            Cost::Seed(Matrix::Products { rows: 0, columns: 0 }),
            problem.reg,
        )
    })
}

#[cfg_attr(target_os = "none", inline(never))]
pub(super) unsafe fn read(host: *const dualstep_transport) -> Result<Transport<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let problem = pointers::read("problem", host)?;
        let (m, n) = (problem.source_length, problem.target_length);
        let warm = match (
            pointers::optional_array("warm_f", problem.warm_f, m)?,
            pointers::optional_array("warm_g", problem.warm_g, n)?,
        ) {
            (Some(f), Some(g)) => Some((f, g)),
            (None, None) => None,
            (None, _) => {
                return Err(Error::new(ErrorKind::Pointer, "warm_f", "is null, and warm_g is not"));
            }
            (_, None) => {
                return Err(Error::new(ErrorKind::Pointer, "warm_g", "is null, and warm_f is not"));
            }
        };
        Ok(Transport {
            source: pointers::array("source", problem.source, m)?,
            target: pointers::array("target", problem.target, n)?,
            cost: cost::read(fields!("cost"), problem.cost)?,
            warm,
            ..settings(&problem)?
        })
    }
}

/// The bytes that `dualstep_transport_init` needs. No array is read, so they may still be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_size(
    problem: *const dualstep_transport,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let problem = pointers::read("problem", problem)?;
            let (outline, settings) = (cost::outline(problem.cost)?, settings(&problem)?);
            let workspace = Layout::new(
                outline,
                settings.model()?,
                settings.max_workspace,
                &options::read(options)?,
            )?
            .size()?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(workspace)?);
            Ok(())
        })
    }
}

/// Checks every number and starts a solver in `block`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_init(
    problem: *const dualstep_transport,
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
            handle::start_in(workspace, block, bytes, solver, |slot, block| {
                Live::new_at(&problem, &options, block, |solver| slot.write(solver))
            })
        })
    }
}

/// Takes a new problem of the same shape, model and kind of cost, and goes on from the current
/// potentials unless the problem brings its own. Call it after changing the cost in place. The
/// counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_transport,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Takes new weights for the same cost, and goes on from the current potentials. This is the fast
/// way from frame to frame, since the kernel is kept. The counts start again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_transport_set_weights(
    solver: *mut dualstep_solver,
    source: *const f64,
    source_length: usize,
    target: *const f64,
    target_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let source = pointers::array("source", source, source_length)?;
            let target = pointers::array("target", target, target_length)?;
            handle::with(solver, |live: &mut Live| live.set_weights(source, target))
        })
    }
}
