//! Personalised PageRank, and the learning of its weights from judged queries.
//!
//! | files | hold |
//! |---|---|
//! | `walk` | products with the transition matrix |
//! | `plain`, `sweeps` | the description and the solver of plain PageRank |
//! | `query`, `loss` | one judged query, and its loss and gradient |
//! | `supervised`, `learner` | the description and the solver of supervised PageRank |

mod learner;
mod loss;
mod plain;
mod query;
mod supervised;
mod sweeps;
mod walk;

pub use learner::SupervisedPageRankSolver;
pub use plain::PageRank;
pub use query::Query;
pub use supervised::SupervisedPageRank;
pub use sweeps::PageRankSolver;
#[cfg(feature = "capi")]
pub(crate) use {plain::GRAPH, query::Extent, query::QUERY_GRAPH, query::in_query};

use crate::error::{Error, check_length};
use crate::matrix::sparse::Sparse;
use crate::methods::inexact::LARGEST;

const RESTART_PROBABILITY: f64 = 0.15;

const WEIGHT: &str = "must be from 0 to 1e100";

fn is_weight(value: f64) -> bool {
    (0.0..=LARGEST).contains(&value)
}

/// The number of nodes of a graph.
fn nodes(field: &'static str, graph: &Sparse<'_>) -> Result<usize, Error> {
    let square = check_length(field, graph.columns(), graph.rows().max(1));
    square
        .and(check_length(field, graph.rows(), graph.columns()))
        .map_err(|error| Error { reason: "must be square and not empty", ..error })?;
    Ok(graph.rows())
}

/// The passes of a step grow with its reciprocal, so there is a floor.
fn check_restart_probability(value: f64) -> Result<(), Error> {
    if (1e-4..=1.0).contains(&value) {
        return Ok(());
    }
    Err(Error::value("restart_probability", "must be from 1e-4 to 1", value))
}
