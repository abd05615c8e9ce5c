//! All that the workspace of an assignment depends on.

use super::rows;
use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::problems::transport::problem::cost::Outline;
use crate::workspace::too_large;
use crate::{Cost, Method, Options};

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) cpu: Cpu,
    /// That of the turned cost, which has no more rows than columns.
    pub(super) outline: Outline,
    pub(super) is_turned: bool,
    pub(super) has_table: bool,
}

impl Layout {
    pub(super) fn new(cost: &Cost<'_>, options: &Options) -> Result<Self, Error> {
        Self::of(cost, Self::check_options(options)?)
    }

    pub(super) fn check_options(options: &Options) -> Result<Cpu, Error> {
        options.check()?;
        if options.method != Method::Auto {
            return Err(options.method.unsupported());
        }
        options.backend.cpu()
    }

    pub(super) fn of(cost: &Cost<'_>, cpu: Cpu) -> Result<Self, Error> {
        if matches!(cost, Cost::Seed(_)) {
            return Err(Error::new(ErrorKind::Unsupported, "cost", "cannot be a seed"));
        }
        let (rows, columns) = (cost.rows(), cost.columns());
        if rows.max(columns) > i32::MAX as usize {
            return Err(too_large());
        }
        let is_turned = rows > columns || (rows == columns && cost.prefers_columns());
        let cost = if is_turned { cost.transposed() } else { *cost };
        Ok(Self { cpu, outline: cost.outline(), is_turned, has_table: rows::wants_table(&cost) })
    }

    /// Whether it is plain without measuring that the workspace of `other` is at least as large.
    pub(super) fn fits_in(&self, other: &Self) -> bool {
        let (own, theirs) = (self.outline, other.outline);
        own.kind == theirs.kind
            && own.rows <= theirs.rows
            && own.columns <= theirs.columns
            && (other.has_table || !self.has_table)
    }

    /// Turns a pair of a row's and a column's to how the host has them, or back.
    pub(super) fn orient<T>(&self, (first, second): (T, T)) -> (T, T) {
        if self.is_turned { (second, first) } else { (first, second) }
    }
}
