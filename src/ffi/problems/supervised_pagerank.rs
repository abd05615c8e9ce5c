//! The learning of PageRank's weights from judged queries.

use super::pagerank::graph;
use crate::ffi::error::{dualstep_error, guard};
use crate::ffi::handle::{self, dualstep_solver};
use crate::ffi::matrix::{self, dualstep_matrix};
use crate::ffi::options::{self, dualstep_options};
use crate::ffi::pointers::{self, Versioned, copy_out, unless_zero};
use crate::problems::pagerank::{Extent, QUERY_GRAPH, in_query};
use crate::workspace::too_large;
use crate::{Error, ErrorKind, Options, Query, SupervisedPageRank, SupervisedPageRankSolver};
use core::ffi::c_void;

type Live = SupervisedPageRankSolver<'static>;

/// A graph with features, and judgments of its nodes. Start from `DUALSTEP_QUERY_INIT`. The
/// descriptions are read during the call alone, and the arrays stay borrowed. Queries may share any
/// of them. An error's `index` is the query, and its `column` the position within the field.
#[repr(C)]
pub struct dualstep_query {
    /// The size of this struct.
    pub size: usize,
    /// `DUALSTEP_CSR`: row i lists the edges that leave node i. Its values are not read.
    pub graph: *const dualstep_matrix,
    /// A dense row for each node, not negative. Their weighted sums say where the walk restarts.
    pub node_features: *const dualstep_matrix,
    /// A dense row for each stored edge, not negative. Their weighted sums weigh the edges.
    pub edge_features: *const dualstep_matrix,
    /// The nodes at which the walk can restart. Null means all.
    pub seeds: *const u32,
    /// The length of `seeds`.
    pub seed_count: usize,
    /// Pairs of nodes, one after another. The first of a pair should rank above the second.
    pub preferences: *const u32,
    /// The number of pairs.
    pub preference_count: usize,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_query {}

/// Learn the weights of features so that PageRank agrees with judgments. Start from
/// `DUALSTEP_SUPERVISED_PAGERANK_INIT`. The weights are those of the node features, then those of
/// the edge features. The loss is the mean over the queries of the sum of
/// max(p_worse - p_better, 0)^2. It is minimised over a ball of positive weights. The options'
/// `tolerance` and `lipschitz` refer to the loss over `loss_scale`.
#[repr(C)]
pub struct dualstep_supervised_pagerank {
    /// The size of this struct.
    pub size: usize,
    /// An array of queries, which must all have the same features.
    pub queries: *const dualstep_query,
    /// The length of `queries`.
    pub query_count: usize,
    /// 1 less the damping factor. Zero means 0.15.
    pub restart_probability: f64,
    /// The centre of the ball, and the first weights. Null means ones.
    pub center: *const f64,
    /// The radius of the ball, below the least entry of the centre. Zero means 0.9 times that entry.
    pub ball_radius: f64,
    /// What the loss is relative to. Zero means its value at the centre.
    pub loss_scale: f64,
}

// SAFETY: plain numbers and pointers, led by the size.
unsafe impl Versioned for dualstep_supervised_pagerank {}

/// The host's array of queries, whose stride is the size that the first declares.
#[derive(Clone, Copy)]
struct Queries {
    first: *const dualstep_query,
    count: usize,
}

impl Queries {
    unsafe fn get(self, at: usize) -> Result<Query<'static>, Error> {
        // SAFETY: the header's contract.
        unsafe {
            let stride = pointers::read("queries", self.first)?.size;
            let given =
                pointers::read("queries", self.first.wrapping_byte_add(at.wrapping_mul(stride)))?;
            if given.size != stride {
                let error = Error::new(ErrorKind::StructSize, "queries", "must all have one size");
                return Err(error.comparing(given.size as f64, stride as f64));
            }
            let pairs = given.preferences.cast::<[u32; 2]>();
            Ok(Query {
                graph: graph(QUERY_GRAPH, given.graph)?,
                node_features: matrix::dense("queries.node_features", given.node_features)?,
                edge_features: matrix::dense("queries.edge_features", given.edge_features)?,
                seeds: pointers::optional_array("queries.seeds", given.seeds, given.seed_count)?,
                preferences: pointers::array("queries.preferences", pairs, given.preference_count)?,
            })
        }
    }

    /// The bytes that hold them as the solver reads them, at any alignment.
    fn bytes(self) -> Result<usize, Error> {
        let packed = self.count.checked_mul(size_of::<Query>());
        packed.and_then(|bytes| bytes.checked_add(align_of::<Query>())).ok_or_else(too_large)
    }

    /// Checks them all, and then converts them into `room`, which has [`bytes`](Self::bytes).
    #[inline(never)]
    unsafe fn store(self, room: &'static mut [u8]) -> Result<&'static [Query<'static>], Error> {
        let padding = room.as_ptr().addr().wrapping_neg() % align_of::<Query>();
        // SAFETY: the room is long enough after its padding, and every query is written.
        unsafe {
            for at in 0..self.count {
                self.get(at)?.check_values().map_err(|error| in_query(at, error))?;
            }
            let first = room.as_mut_ptr().add(padding).cast::<Query>();
            (0..self.count)
                .try_for_each(|at| self.get(at).map(|query| first.add(at).write(query)))?;
            Ok(core::slice::from_raw_parts(first, self.count))
        }
    }
}

/// A problem whose queries have not been converted into the block yet.
struct Description {
    problem: SupervisedPageRank<'static>,
    queries: Queries,
    extent: Extent,
}

impl Description {
    #[inline(never)]
    unsafe fn read(host: *const dualstep_supervised_pagerank) -> Result<Self, Error> {
        // SAFETY: the header's contract.
        unsafe {
            let (given, plain) = (pointers::read("problem", host)?, SupervisedPageRank::new(&[]));
            let queries = Queries { first: given.queries, count: given.query_count };
            let extent = Extent::of(queries.count, |at| queries.get(at))?;
            let problem = SupervisedPageRank {
                restart_probability: unless_zero(given.restart_probability)
                    .unwrap_or(plain.restart_probability),
                center: pointers::optional_array("center", given.center, extent.weights())?,
                ball_radius: unless_zero(given.ball_radius),
                loss_scale: unless_zero(given.loss_scale),
                ..plain
            };
            Ok(Self { problem, queries, extent })
        }
    }

    fn workspace_size(&self, options: &Options) -> Result<usize, Error> {
        let own = self.problem.size_for(self.extent, options)?;
        own.checked_add(self.queries.bytes()?).ok_or_else(too_large)
    }

    unsafe fn init(&self, options: &Options, block: &'static mut [u8]) -> Result<Live, Error> {
        // SAFETY: the header's contract.
        unsafe {
            let (room, rest) = block.split_at_mut(self.queries.bytes()?);
            let problem = SupervisedPageRank { queries: self.queries.store(room)?, ..self.problem };
            problem.start(self.extent, options, rest)
        }
    }
}

/// The bytes of the block that `dualstep_supervised_pagerank_init` needs. Of the arrays of numbers
/// it reads only `center`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_supervised_pagerank_size(
    problem: *const dualstep_supervised_pagerank,
    options: *const dualstep_options,
    bytes: *mut usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let workspace = Description::read(problem)?.workspace_size(&options::read(options)?)?;
            pointers::place("bytes", bytes)?.write(handle::block_size::<Live>(workspace)?);
            Ok(())
        })
    }
}

/// Checks the problem and starts a solver in `block`. A call of `dualstep_step` evaluates one
/// query, in at most about 72 / `restart_probability` passes over its edges. The progress
/// counts the steps of the method.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_supervised_pagerank_init(
    problem: *const dualstep_supervised_pagerank,
    options: *const dualstep_options,
    block: *mut c_void,
    bytes: usize,
    solver: *mut *mut dualstep_solver,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let (description, options) = (Description::read(problem)?, options::read(options)?);
            let workspace = description.workspace_size(&options)?;
            handle::start(workspace, block, bytes, solver, |block| {
                description.init(&options, block)
            })
        })
    }
}

/// Copies the best weights so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_supervised_pagerank_x(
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

/// Writes the loss at any positive weights, within `accuracy`. Zero asks for the best. Unless
/// `gradient` is null, each of its `length` entries is as accurate. The solve is not disturbed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_supervised_pagerank_loss(
    solver: *mut dualstep_solver,
    weights: *const f64,
    length: usize,
    accuracy: f64,
    loss: *mut f64,
    gradient: *mut f64,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let weights = pointers::array("weights", weights, length)?;
            let room =
                (!gradient.is_null()).then(|| pointers::array_mut("gradient", gradient, length));
            let (loss, gradient) = (pointers::place("loss", loss)?, room.transpose()?);
            loss.write(handle::with(solver, |live: &mut Live| {
                live.loss(weights, accuracy, gradient)
            })?);
            Ok(())
        })
    }
}

/// Writes the ranks of the query with this number at any positive weights, within `accuracy` in
/// the l1 norm. Zero asks for the best. The solve is not disturbed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dualstep_supervised_pagerank_ranks(
    solver: *mut dualstep_solver,
    query: usize,
    weights: *const f64,
    weights_length: usize,
    accuracy: f64,
    ranks: *mut f64,
    ranks_length: usize,
    error: *mut dualstep_error,
) -> i32 {
    // SAFETY: the header's contract.
    unsafe {
        guard(error, || {
            let weights = pointers::array("weights", weights, weights_length)?;
            let ranks = pointers::array_mut("ranks", ranks, ranks_length)?;
            handle::with(solver, |live: &mut Live| live.ranks(query, weights, accuracy, ranks))
        })
    }
}
