//! The first two all-reduces of a sharded projection. Each shard owns some of the columns.
//!
//! After new data the shards make a handshake, and then sum their [`ColumnSummary`]. From there every pass
//! over the columns ends in an all-reduce. Every shard keeps a copy of all that belongs to the
//! rows.

use super::description::Project;
use super::state::{Phase, ProjectSolver, Setup};
use super::summary::ColumnSummary;
use crate::Want;
use crate::error::{Error, ErrorKind};
use crate::shard::{Digest, Handshake};

impl Project<'_> {
    /// A digest of the dimensions and the divergence, which must be the same on every shard.
    pub(super) fn digest(&self) -> Digest {
        let sizes =
            [self.divergence as usize, self.total.iter().len(), self.b_eq.len(), self.b_ub.len()];
        sizes
            .iter()
            .chain(self.cones)
            .fold(Digest::default(), |digest, &size| digest.and(&[size as f64]))
    }
}

impl ProjectSolver<'_> {
    fn summarise_own_columns(&mut self) {
        let shards = self.options.shard.map_or(1, |shard| shard.count);
        self.dual.summary = ColumnSummary::of(&self.dual.sweep.stack, &self.dual.terms, shards);
    }

    pub(super) fn handshake(&mut self) -> Option<Phase> {
        let options = self.options.with_tolerance(self.run.tolerance);
        let mut handshake =
            Handshake::new(&options.with_max_steps(self.run.max_steps), self.shared);
        let multipliers = self.portfolio.method().multipliers_mut();
        handshake.own[..2].copy_from_slice(&Digest::default().and(multipliers).both_ways());
        self.dual.sweep.all_reduce.reduce(Want::Max, &mut |packer| handshake.pack(packer))?;
        if let Err(error) = handshake.check_agreement() {
            return Some(self.end_refused(error));
        }
        // The shards' multipliers differ if one is new, or refused a problem with a warm start.
        if handshake.own[0] != -handshake.own[1] {
            multipliers.fill(0.0);
        }
        Some(Phase::Summarise)
    }

    pub(super) fn summarise(&mut self) -> Option<Phase> {
        self.summarise_own_columns();
        let summary = &mut self.dual.summary;
        self.dual.sweep.all_reduce.reduce(Want::Sum, &mut |packer| summary.pack(packer))?;
        if summary.columns == 0 {
            return Some(self.end_refused(Error::new(ErrorKind::Shape, "prior", "is empty")));
        }
        self.dual.rows.is_nonnegative = !summary.is_signed;
        self.portfolio.choose_first(summary.costs, self.dual.sweep.stack.rows);
        self.portfolio.method().restart(self.smoothness);
        Some(Phase::Setup(Setup::RowScales))
    }

    fn end_refused(&mut self, error: Error) -> Phase {
        self.shared = Err(error);
        Phase::Refused
    }
}
