//! Methods that move x, and are certified by its duality gap.
//!
//! | files | hold |
//! |---|---|
//! | `method` | their interface |
//! | `working_set`, `coordinate`, `approx` | coordinate descent |
//! | `conjugate`, `fista`, `composite_fgm`, `strong_entropy` | gradient methods |
//! | `unpenalised` | the search for a dual point when there is no penalty |
//! | `driver` | runs a method, and measures its gap |
//! | `doubling` | a sequence of regularised fits |

pub(crate) mod approx;
pub(crate) mod composite_fgm;
pub(crate) mod conjugate;
pub(crate) mod coordinate;
pub(crate) mod doubling;
pub(crate) mod driver;
pub(crate) mod fista;
pub(crate) mod method;
pub(crate) mod strong_entropy;
pub(crate) mod unpenalised;
pub(crate) mod working_set;
