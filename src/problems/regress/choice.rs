//! Which method solves which model, and what `auto` takes.

use super::description::{Loss, Regress};
use crate::error::{Error, ErrorKind};
use crate::matrix::design::Access;
use crate::methods::newton::NEWTON_ROWS;
use crate::methods::squares::primal::unpenalised::CertifierCapacity;
use crate::methods::squares::primal::working_set::capacity;
use crate::{Matrix, Method};

impl Regress<'_> {
    /// The method that `auto` stands for, side constraints apart, and whether a dual method runs in
    /// a portfolio with it.
    pub(super) fn fastest(&self) -> (Method, bool) {
        let [rows, columns] = self.shape();
        let is_small = columns <= capacity(self.shape(), self.is_dense());
        match self.loss {
            Loss::Largest => (Method::MirrorProx, false),
            Loss::Bounded => (Method::Lbfgs, false),
            Loss::Squares if self.kl > 0.0 => (Method::CompositeFgm, true),
            Loss::Squares if self.l2 > 0.0 && rows < columns => (Method::WorkingSet, columns > 256),
            Loss::Squares if is_small || self.nonneg || self.l1 > 0.0 => {
                (Method::WorkingSet, false)
            }
            Loss::Squares => (Method::Cg, false),
        }
    }

    /// Refuses a method that does not solve this model.
    pub(super) fn check_method(&self, method: Method, is_shard: bool) -> Result<(), Error> {
        use Method::*;
        if is_shard {
            self.check_for_shard(method)?;
        }
        let (is_entropy, is_noisy) = (self.kl > 0.0, self.noise > 0.0);
        let is_penalised = self.loss == Loss::Squares;
        let has_dual = self.l2 + self.kl > 0.0;
        let has_constant = has_dual && !is_noisy && (!is_entropy || self.total.is_some());
        let (solves, needs) = match method {
            _ if !self.b_ub.is_empty() => (method == Ellipsoid, "takes no side constraints"),
            Ellipsoid => (false, "needs side constraints"),
            WorkingSet | Fista | Coordinate | ThreePoint | Approx | PlainApprox | Alpha
            | RDoubling => (is_penalised && !is_entropy, "needs the squared loss and no kl"),
            Cg => (
                is_penalised && !is_entropy && (self.nonneg || self.l1 == 0.0),
                "needs the squared loss, no kl, and nonneg if there is an l1",
            ),
            CompositeFgm | PlainFgm | FixedFgm => (is_penalised, "needs the squared loss"),
            StrongEntropy => (
                is_penalised && self.total.is_some() && !self.at_most,
                "needs the squared loss, a positive kl and a fixed total",
            ),
            Lbfgs | AdaptiveFgm => (has_dual, "needs a positive l2 or kl"),
            DualFgm | DualFgmLs | Reg | DualAscent => {
                (has_constant, "needs a positive l2, or kl and a total, and no positive noise")
            }
            RowScaling => (is_entropy && !is_noisy, "needs a positive kl and no positive noise"),
            Bisection | GoldenSection => (is_noisy, "needs a positive noise level"),
            MirrorDescent | MirrorProx => (self.loss == Loss::Largest, "needs the largest loss"),
            _ => return Err(method.unsupported()),
        };
        if solves { Ok(()) } else { Err(Error::new(ErrorKind::Unsupported, "method", needs)) }
    }

    /// Refuses a model or a method that needs all the columns at once.
    fn check_for_shard(&self, method: Method) -> Result<(), Error> {
        let (field, reason) = match () {
            () if self.loss != Loss::Squares => ("loss", "must be the squared one on a shard"),
            () if self.total.is_some() => ("total", "cannot be set on a shard"),
            () if !self.b_ub.is_empty() => ("a_ub", "cannot be set on a shard"),
            () if self.l1 + self.l2 + self.kl == 0.0 => ("shard", "needs a positive l1, l2 or kl"),
            () if !matches!(method, Method::Lbfgs | Method::Fista) => {
                ("method", "must be auto, lbfgs or fista on a shard")
            }
            () => return Ok(()),
        };
        Err(Error::new(ErrorKind::Unsupported, field, reason))
    }

    /// The workspace that a primal method needs in order to prove a gap without a penalty.
    pub(super) fn certifier_capacity(&self) -> CertifierCapacity {
        let shape = self.shape();
        match self.a {
            _ if self.kl > 0.0 => CertifierCapacity::default(),
            _ if self.l1 + self.l2 > 0.0 => CertifierCapacity::for_projection(shape),
            Matrix::Sparse(sparse) => CertifierCapacity::for_active_set(shape, sparse.entries()),
            _ => CertifierCapacity::for_active_set(shape, shape[0].saturating_mul(shape[1])),
        }
    }

    /// What a method needs of the matrix.
    pub(super) fn access(&self, method: Method, is_auto: bool) -> Access {
        use Method::*;
        let (norms, columns, rows) = match method {
            WorkingSet | Ellipsoid | Coordinate | ThreePoint | Approx | PlainApprox | Alpha => {
                (true, true, false)
            }
            Lbfgs | AdaptiveFgm | Bisection | GoldenSection => (false, false, false),
            DualFgmLs => (true, self.kl > 0.0, false),
            DualAscent | RowScaling => (false, false, true),
            MirrorDescent => (false, true, true),
            _ => (true, false, false),
        };
        // Newton's method, which `auto` may take on the dual, forms its Hessian from the columns.
        let may_take_dual = is_auto && self.l2 + self.kl > 0.0 && method != Cg;
        Access { norms, columns: columns || may_take_dual && self.a.rows() <= NEWTON_ROWS, rows }
    }
}
