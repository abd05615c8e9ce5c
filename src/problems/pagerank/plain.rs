//! The description of a plain PageRank problem.

use super::{RESTART_PROBABILITY, WEIGHT, check_restart_probability, is_weight, nodes};
use crate::Sparse;
use crate::error::{Error, ErrorKind, check_entries, check_length};
use crate::matrix::sparse::{Fields, Weights, fields};

pub(crate) const GRAPH: Fields = fields!("graph");

/// Personalised PageRank: the probability vector π = αr + (1 − α)Pᵀπ.
///
/// P follows the edges in proportion to their weights, and a node without any restarts. The
/// residual bounds the ℓ₁ distance from the ranks handed back to π.
///
/// ```
/// use dualstep::{Options, PageRank, Solver, Sparse, Status};
///
/// // Nodes 1 and 2 point to node 0, which points to node 1.
/// let problem = PageRank::new(Sparse::csr(&[0, 1, 2, 3], &[1, 0, 0], 3, 3)?);
/// let mut block = vec![0; problem.workspace_size(&Options::default())?];
/// let mut solver = problem.init(&Options::default(), &mut block)?;
/// assert_eq!(solver.solve(), Status::Converged);
/// let mut ranks = [0.0; 3];
/// solver.x(&mut ranks)?;
/// assert!((ranks[0] - 18.0 / 37.0).abs() < 1e-6);
/// # Ok::<(), dualstep::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PageRank<'a> {
    /// Entry (i, j) weighs the edge from i to j.
    pub graph: Sparse<'a>,
    /// r, up to a factor: where the walk restarts. Default: anywhere.
    pub restart: Option<&'a [f64]>,
    /// α, which is 1 less the damping factor. Default: 0.15.
    pub restart_probability: f64,
    /// Ranks to start from, up to a factor. Default: r.
    pub warm: Option<&'a [f64]>,
}

impl<'a> PageRank<'a> {
    /// The walk on a graph that restarts anywhere.
    pub fn new(graph: Sparse<'a>) -> Self {
        Self { graph, restart: None, restart_probability: RESTART_PROBABILITY, warm: None }
    }

    /// This problem with weights for where the walk restarts.
    #[must_use]
    pub fn with_restart(self, restart: &'a [f64]) -> Self {
        Self { restart: Some(restart), ..self }
    }

    /// This problem with another α.
    #[must_use]
    pub fn with_restart_probability(self, restart_probability: f64) -> Self {
        Self { restart_probability, ..self }
    }

    /// This problem with ranks to start from.
    #[must_use]
    pub fn with_warm(self, ranks: &'a [f64]) -> Self {
        Self { warm: Some(ranks), ..self }
    }

    /// This problem, without the graph's values if they are all ones.
    pub(super) fn checked(&self) -> Result<Self, Error> {
        let size = nodes("graph", &self.graph)?;
        check_restart_probability(self.restart_probability)?;
        for (field, weights) in [("restart", self.restart), ("warm", self.warm)] {
            let Some(weights) = weights else { continue };
            check_length(field, weights.len(), size)?;
            check_entries(field, WEIGHT, weights, is_weight)?;
            if weights.iter().all(|&weight| weight == 0.0) {
                return Err(Error::new(ErrorKind::Value, field, "must not be all zeros"));
            }
        }
        let mut graph = self.graph;
        graph.check_pattern(GRAPH)?;
        let is_unweighted = match graph.weights {
            Weights::Ones => true,
            Weights::F64(values) => check_weights(&values)?,
            Weights::F32(values) => check_weights(&values)?,
        };
        if is_unweighted {
            graph.weights = Weights::Ones;
        }
        Ok(Self { graph, ..*self })
    }
}

/// Whether the weights are all ones. The first pass has no branch, so that it vectorises.
fn check_weights<T: Copy + Into<f64>>(values: &[T]) -> Result<bool, Error> {
    let (mut valid, mut ones) = (true, true);
    for &value in values {
        valid &= is_weight(value.into());
        ones &= value.into() == 1.0;
    }
    match values.iter().position(|&value| !valid && !is_weight(value.into())) {
        Some(at) => Err(Error::value(GRAPH.values, WEIGHT, values[at].into()).at(at)),
        None => Ok(ones),
    }
}
