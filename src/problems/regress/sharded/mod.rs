//! A regression on some of the columns, in step with the shards that have the others.
//!
//! | files | hold |
//! |---|---|
//! | `method` | the interface of a method that stops for all-reduces |
//! | `fista`, `lbfgs` | the two methods |
//! | `shard` | the handshake, and the requests to the host |

pub(super) mod fista;
pub(super) mod lbfgs;
pub(super) mod method;
pub(super) mod shard;
