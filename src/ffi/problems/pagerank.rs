//! Plain personalised PageRank.

use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, unless_zero};
use crate::matrix::sparse::Fields;
use crate::problems::pagerank::GRAPH;
use crate::{Error, ErrorKind, Matrix, PageRank, PageRankSolver, Sparse};
use core::ffi::c_void;

type Live = PageRankSolver<'static>;

/// Personalised PageRank: the probability vector p = a r + (1 - a) P'p. Start from
/// `DUALSTEP_PAGERANK_INIT`. P follows the edges in proportion to their weights, and a node without
/// any restarts. The residual bounds the l1 distance from the ranks handed back to p.
#[repr(C)]
pub struct dualstep_pagerank {
    /// The size of this struct.
    pub size: usize,
    /// A square sparse matrix, whose entry (i, j) weighs the edge from i to j. The solver goes on
    /// reading its arrays.
    pub graph: *const dualstep_matrix,
    /// r, up to a factor: a weight for each node. Null means that the walk restarts anywhere.
    pub restart: *const f64,
    /// a, which is 1 less the damping factor. Zero means 0.15.
    pub restart_probability: f64,
    /// Ranks to start from, up to a factor, or null.
    pub warm: *const f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_pagerank {}

pub(super) unsafe fn graph(
    fields: Fields,
    host: *const dualstep_matrix,
) -> Result<Sparse<'static>, Error> {
    // SAFETY: the header's contract.
    match unsafe { matrix::any(fields, host)? } {
        Matrix::Sparse(graph) => Ok(graph),
        _ => Err(Error::new(ErrorKind::Unsupported, fields.matrix, "must be sparse")),
    }
}

unsafe fn read(host: *const dualstep_pagerank) -> Result<PageRank<'static>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let given = pointers::read("problem", host)?;
        let plain = PageRank::new(graph(GRAPH, given.graph)?);
        Ok(PageRank {
            restart: pointers::optional_array("restart", given.restart, plain.graph.rows())?,
            restart_probability: unless_zero(given.restart_probability)
                .unwrap_or(plain.restart_probability),
            warm: pointers::optional_array("warm", given.warm, plain.graph.rows())?,
            ..plain
        })
    }
}

/// The bytes of the block that `dualstep_pagerank_init` needs. No array is read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pagerank_size(
    problem: *const dualstep_pagerank,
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

/// Checks the problem and starts a solver in `block`. A step is one pass over the edges, and at
/// times one more to extrapolate or to certify.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pagerank_init(
    problem: *const dualstep_pagerank,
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

/// Takes a new graph on as many nodes, or a new restart, and continues from the problem's warm
/// start or else from the present ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pagerank_update(
    solver: *mut dualstep_solver,
    problem: *const dualstep_pagerank,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe { guard(error, || handle::with(solver, |live: &mut Live| live.update(&read(problem)?))) }
}

/// Writes the ranks, which sum to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_pagerank_x(
    solver: *mut dualstep_solver,
    x: *mut f64,
    length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let x = pointers::array_mut("x", x, length)?;
            handle::with(solver, |live: &mut Live| live.x(x))
        })
    }
}
