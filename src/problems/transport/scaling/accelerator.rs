//! The step of the default method: quasi-Newton, around the preconditioner of `curvature`.

use super::blocks::Blocks;
use super::curvature::Curvature;
use crate::kernels::vector::{fold_sum, map};
use crate::methods::quasi_newton::{Found, QuasiNewton, Space};
use crate::problems::transport::posed::model::Model;
use crate::problems::transport::posed::{Posed, inverse};
use crate::problems::transport::sweep::Sweep;
use crate::problems::transport::sweep::mismatch::Mismatch;
use crate::problems::transport::sweep::potentials::Potentials;
use crate::workspace::Arena;

/// Columns that together weigh this share of the residual are left alone for now.
const ADAPT: f64 = 0.01;

/// A renewal is only considered after a step that left this share of the residual.
const SLOW: f64 = 0.3;

/// A Hessian that jumps goes stale this many times sooner.
const JUMPINESS: f64 = 10.0;

/// A sweep does not see entries that are further off than this.
const FARTHEST_ENTRY: f64 = 2.0;

pub(crate) enum Next {
    Moved,
    /// The preconditioner is worth renewing first, with groups of 2ⁿ columns.
    Renew(u32),
}

pub(crate) struct Accelerator<'a> {
    newton: QuasiNewton<'a>,
    pub(crate) curvature: Curvature<'a>,
    blocks: Blocks<'a>,
    /// How far each offset is from its bound, or under the squared norm from a first entry.
    room: &'a mut [f64],
    pub(crate) is_diagonal: bool,
}

impl<'a> Accelerator<'a> {
    /// For a kernel of so many `cells`, or without any for a grid.
    pub(crate) fn carve(arena: &mut Arena<'a>, columns: usize, cells: usize) -> Self {
        let (newton, curvature) =
            (QuasiNewton::carve(arena, columns), Curvature::carve(arena, columns, cells));
        let blocks = Blocks::carve(arena, if cells == 0 { columns } else { 0 });
        Self { newton, curvature, blocks, room: arena.take(columns), is_diagonal: false }
    }

    /// The weight below which a column would only disturb the step at this residual.
    pub(crate) fn floor(posed: &Posed<'_>, residual: f64) -> f64 {
        ADAPT * residual.min(0.1) / posed.columns.live() as f64
    }

    /// Forgets all that was learnt about the curvature.
    pub(crate) fn restart(&mut self, posed: &Posed<'_>, reg: f64) {
        self.newton.restart(posed.columns.live(), posed.model().damping(reg));
        self.curvature.forget();
        self.blocks.restart(posed, reg);
        if self.is_diagonal {
            self.blocks.forget();
        }
    }

    pub(crate) fn forget_trial(&mut self) {
        self.newton.forget_trial();
    }

    /// Takes note of a new build of so many tiles.
    pub(crate) fn take_kernel(&mut self, tiles: usize) {
        self.newton.forget_value();
        self.curvature.spend(4 * tiles);
    }

    /// Moves the offsets after a sweep, unless a renewal should come first.
    pub(crate) fn advance(
        &mut self,
        posed: &Posed<'_>,
        at: &mut Potentials<'_>,
        sweep: &Sweep<'_>,
        mismatch: &mut Mismatch<'_>,
        residual_before: f64,
    ) -> Next {
        let live = posed.columns.live();
        self.curvature.spend(sweep.work(posed));
        let found = Found {
            value: mismatch.value,
            noise: mismatch.noise,
            gradient: &mismatch.gradient[..live],
        };
        if self.newton.retreats(posed.cpu, &mut at.offsets[..live], &found) {
            return Next::Moved;
        }
        if posed.model() == Model::Quadratic {
            self.curvature.follow(self.newton.radius());
        }
        if !self.is_diagonal
            && mismatch.residual > SLOW * residual_before
            && let Some(grouping) = self.curvature.due(posed, sweep.tiles(posed), mismatch.residual)
        {
            return Next::Renew(grouping);
        }
        self.step(posed, at, sweep, mismatch);
        Next::Moved
    }

    /// Finishes a renewal of the preconditioner, and moves.
    pub(crate) fn step_anew(
        &mut self,
        posed: &Posed<'_>,
        at: &mut Potentials<'_>,
        sweep: &Sweep<'_>,
        mismatch: &mut Mismatch<'_>,
    ) {
        self.curvature.factor(posed, at, sweep, mismatch);
        // Under the squared norm renewals are so frequent that a coarse graph needs the pairs.
        if posed.model().has_kinks()
            && (posed.model() != Model::Quadratic || self.curvature.is_exact())
        {
            self.newton.forget_pairs();
        }
        self.step(posed, at, sweep, mismatch);
    }

    fn step(
        &mut self,
        posed: &Posed<'_>,
        at: &mut Potentials<'_>,
        sweep: &Sweep<'_>,
        mismatch: &mut Mismatch<'_>,
    ) {
        let (cpu, live, curvature) = (posed.cpu, posed.columns.live(), &mut self.curvature);
        let found = Found {
            value: mismatch.value,
            noise: mismatch.noise,
            gradient: &mismatch.gradient[..live],
        };
        let (wanted, step) = (&*sweep.margins.columns.values, &mut mismatch.step[..live]);
        let (room, inverse_reg) = (&mut self.room[..live], inverse(at.reg));
        let floor = Self::floor(posed, mismatch.residual);
        dispatch!(cpu, |simd| match posed.model() {
            Model::Partial(_) => map(
                simd,
                [at.base, at.offsets],
                [&mut *room],
                inline!(|[base, offset], _| [-(base * inverse_reg + offset)])
            ),
            Model::Quadratic => map(
                simd,
                [sweep.peaks, wanted],
                [&mut *room],
                inline!(|[peak, b], _| {
                    let zero = b.constant(0.0);
                    [(-peak)
                        .max(zero)
                        .min(b.constant(FARTHEST_ENTRY))
                        .where_else(b.constant(floor).less(b), zero)]
                })
            ),
            _ => {}
        });
        if posed.model() == Model::Quadratic {
            // The plain step does not see the entries that it would bring in, so it is not safe.
            step.fill(0.0);
        }
        curvature.set_metric(cpu, &mismatch.metric[..live]);
        self.blocks.renew(posed, &mismatch.metric[..live], mismatch.residual);
        let stretch = curvature
            .sinkhorn_metric()
            .filter(|_| !self.blocks.is_used())
            .map_or(1.0, |diagonal| self.newton.stretch(cpu, diagonal));
        let mut space =
            Columns { posed, curvature, blocks: &mut self.blocks, wanted, room, stretch };
        self.newton.advance(cpu, &mut at.offsets[..live], &found, step, &mut space);
        let squares = dispatch!(cpu, |simd| fold_sum(
            simd,
            [step, wanted],
            inline!(|sum, [s, b]| (s * b).mul_add(s, sum))
        ));
        curvature
            .travel(libm::sqrt(squares) * if posed.model().has_kinks() { JUMPINESS } else { 1.0 });
    }
}

struct Columns<'b, 'a> {
    posed: &'b Posed<'b>,
    curvature: &'b mut Curvature<'a>,
    blocks: &'b mut Blocks<'a>,
    wanted: &'b [f64],
    room: &'b [f64],
    stretch: f64,
}

impl Space for Columns<'_, '_> {
    fn precondition(&mut self, step: &mut [f64]) {
        if self.blocks.is_used() {
            self.blocks.solve(self.posed, step);
        }
        self.curvature.apply(self.posed, self.wanted, self.stretch, step);
        if self.blocks.is_used() {
            self.blocks.add_to(step);
        }
    }

    fn is_smooth(&self) -> bool {
        self.posed.model() != Model::Quadratic
    }

    /// A column that wants less than its cap goes straight to its bound, and one without entries
    /// straight to its first.
    fn confine(&self, step: &mut [f64]) {
        let inputs = [self.room, self.wanted, self.posed.columns.shares()];
        dispatch!(self.posed.cpu, |simd| match self.posed.model() {
            Model::Partial(_) => map(
                simd,
                inputs,
                [step],
                inline!(|[room, wanted, cap], [step]| [
                    room.where_else(wanted.less(cap), step.min(room))
                ])
            ),
            Model::Quadratic =>
                map(simd, [self.room], [step], inline!(|[room], [step]| [step + room])),
            _ => {}
        });
    }
}
