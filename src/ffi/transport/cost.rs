//! Reads a `dualstep_matrix` as the cost of a transport problem.

use crate::ffi::matrix::{
    self, DUALSTEP_CSC, DUALSTEP_CSR, DUALSTEP_DENSE, DUALSTEP_GRID, DUALSTEP_POINTS,
    dualstep_matrix,
};
use crate::ffi::pointers;
use crate::matrix::sparse::{Fields, fields};
use crate::problems::transport::{Kind, Outline, check_basic};
use crate::{Cost, Error, ErrorKind, Grid, Matrix, Metric, Points};

fn grid(cost: &dualstep_matrix) -> Result<Grid, Error> {
    let axes = cost.shape.iter().rposition(|&length| length > 0).map_or(0, |last| last + 1);
    Grid::new(&cost.shape[..axes], &cost.spacing[..axes])
}

/// What a workspace depends on. No array is needed.
pub(super) unsafe fn outline(host: *const dualstep_matrix) -> Result<Outline, Error> {
    // SAFETY: the header's contract.
    let cost = unsafe { pointers::read("cost", host)? };
    check_basic("cost", cost.format == DUALSTEP_DENSE)?;
    let &dualstep_matrix { rows, columns, entries, .. } = &cost;
    Ok(match cost.format {
        DUALSTEP_POINTS => {
            // SAFETY: the header's contract.
            let (x, y) = unsafe { (matrix::shape("x", cost.x)?, matrix::shape("y", cost.y)?) };
            Outline { rows: x.0, columns: y.0, kind: Kind::Points { dimensions: x.1 } }
        }
        DUALSTEP_GRID => Cost::from(grid(&cost)?).outline(),
        DUALSTEP_CSR | DUALSTEP_CSC => Outline { rows, columns, kind: Kind::Sparse { entries } },
        _ => Outline { rows, columns, kind: Kind::Dense },
    })
}

/// A cost of any kind. No array is read.
pub(super) unsafe fn read<'a>(
    fields: Fields,
    host: *const dualstep_matrix,
) -> Result<Cost<'a>, Error> {
    // SAFETY: the header's contract.
    unsafe {
        let cost = pointers::read(fields.matrix, host)?;
        check_basic(fields.matrix, cost.format == DUALSTEP_DENSE)?;
        let metric = pointers::choice("metric", cost.metric, Metric::from_code)?;
        match cost.format {
            DUALSTEP_POINTS | DUALSTEP_GRID if cost.is_seed != 0 => {
                Err(Error::new(ErrorKind::Unsupported, "seed", "must be stored"))
            }
            DUALSTEP_POINTS => {
                Ok(Points::new(matrix::dense("x", cost.x)?, matrix::dense("y", cost.y)?)
                    .with_metric(metric)
                    .into())
            }
            DUALSTEP_GRID => Ok(grid(&cost)?.with_metric(metric).into()),
            DUALSTEP_DENSE if cost.is_seed != 0 => {
                Ok(Cost::Seed(matrix::dense("seed", host)?.into()))
            }
            DUALSTEP_DENSE => Ok(matrix::dense(fields.matrix, host)?.into()),
            _ if cost.is_seed != 0 => matrix::any(fields!("seed"), host).map(Cost::Seed),
            _ => match matrix::any(fields, host)? {
                Matrix::Sparse(sparse) => Ok(sparse.into()),
                _ => Err(Error::new(
                    ErrorKind::Unsupported,
                    fields.matrix,
                    "cannot be given by its products",
                )),
            },
        }
    }
}
