//! One state machine for each algorithm. A method asks for what it needs and knows nothing of
//! the problem that answers.
//!
//! | family | its interface | its methods |
//! |---|---|---|
//! | the dual of a linearly constrained problem | `dual`, `cones`, `primal`; the enums `first_order` and `published` select a method | accelerated: `fpdgm`, `triangles`, `dual_fgm_ls`, `adaptive_fgm`, `apdsgd`, `reg`, `universal`; with a `line_search`: `cgm`, `lbfgs`, `newton` |
//! | penalised least squares | `squares` | in that folder, and `ellipsoid` |
//! | an inexact oracle | `inexact` | in that folder |
//! | a smooth function over x ≥ 0 | | `potential` (potential reduction) |
//! | linear programs | | `pdhg` |
//! | a monotone operator | `saddle` | in that folder |
//! | parts of other methods | | `two_loop` (the L-BFGS recursion), `stall` (stall detection), `anderson`, `root` |

mod adaptive_fgm;
pub(crate) mod anderson;
pub(crate) mod apdsgd;
mod cgm;
pub(crate) mod cones;
pub(crate) mod dual;
mod dual_fgm_ls;
pub(crate) mod ellipsoid;
pub(crate) mod first_order;
mod fpdgm;
pub(crate) mod inexact;
pub(crate) mod lbfgs;
mod line_search;
pub(crate) mod newton;
pub(crate) mod pdhg;
pub(crate) mod potential;
pub(crate) mod primal;
pub(crate) mod published;
mod reg;
mod root;
pub(crate) mod saddle;
pub(crate) mod squares;
pub(crate) mod stall;
mod triangles;
pub(crate) mod two_loop;
mod universal;
