//! Everything that the size of a barycenter's workspace depends on.

use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::problems::transport::model::Regulariser;
use crate::problems::transport::operator::{AnyOperator, KernelBudget, OperatorKind, Storage};
use crate::problems::transport::problem::cost::Outline;
use crate::problems::transport::problem::side::Side;
use crate::problems::transport::regularised::{DEFAULT_LIMIT, HEAD};
use crate::workspace::{Arena, too_large};
use crate::{Method, Options};
use core::ops::Range;

/// By default a stored cost has room for at least this many whole kernels.
const DEFAULT_KERNELS: usize = 4;

/// The bytes of a workspace.
type Measure = fn(&Layout) -> Result<usize, Error>;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The measures of the whole problem, the first that this solver holds, and how many it holds.
    pub(super) measures: usize,
    pub(super) first: usize,
    pub(super) held: usize,
    pub(super) outline: Outline,
    pub(super) operator: OperatorKind,
    /// For the kernel of each measure.
    pub(super) budget: KernelBudget,
    pub(super) options: Options,
    pub(super) cpu: Cpu,
}

impl Layout {
    /// Its kernels have no budget until [`within`](Self::within).
    pub(crate) fn new(
        held: usize,
        (first, total): (usize, Option<usize>),
        outline: Outline,
        options: &Options,
    ) -> Result<Self, Error> {
        options.check_with_shards()?;
        if !matches!(options.method, Method::Auto | Method::Ibp) {
            return Err(options.method.unsupported());
        }
        let measures = total.unwrap_or(held);
        check_sizes([("measures", measures), ("cost", outline.rows), ("cost", outline.columns)])?;
        if held > measures || (options.shard.is_none() && held < measures) {
            let reason = "must count the measures of all shards";
            return Err(Error::value("total_measures", reason, measures as f64));
        }
        if first > measures - held {
            let reason = "must leave room for the measures within total_measures";
            return Err(Error::value("first_measure", reason, first as f64));
        }
        let (budget, cpu) = (KernelBudget::default(), options.backend.cpu()?);
        let operator = OperatorKind::choose(outline, Regulariser::Entropy, false);
        Ok(Self { measures, first, held, outline, operator, budget, options: *options, cpu })
    }

    /// With as much of each kernel as keeps the workspace's `size` within `limit`.
    pub(super) fn within(mut self, limit: Option<usize>, size: Measure) -> Result<Self, Error> {
        if self.held > 0 && self.reads_rows() {
            self.budget = self.budget_within(limit, size)?;
        }
        match (limit, size(&self)?.saturating_add(HEAD)) {
            (Some(limit), needed) if needed > limit => {
                let reason = "is below the least that will do";
                let error = Error::new(ErrorKind::Block, "max_workspace", reason);
                Err(error.comparing(limit as f64, needed as f64))
            }
            _ => Ok(self),
        }
    }

    /// Whether the operator reads the cost row by row, and so keeps a kernel for each measure.
    pub(super) fn reads_rows(&self) -> bool {
        self.operator.storage() != Storage::Nothing
    }

    /// Whether it pays to order the columns by their costs.
    pub(super) fn orders(&self) -> bool {
        self.reads_rows() && !self.outline.is_sparse()
    }

    /// The measures that this solver holds.
    pub(super) fn own(&self) -> Range<usize> {
        self.first..self.first + self.held
    }

    /// Shares what the limit leaves evenly among the measures held.
    fn budget_within(&self, limit: Option<usize>, size: Measure) -> Result<KernelBudget, Error> {
        let own = |budget| Slab::bytes(&Self { budget, ..*self }).ok_or_else(too_large);
        let shared = size(self)? - self.held * own(self.budget)? + HEAD;
        let limit = limit.unwrap_or_else(|| {
            let whole =
                KernelBudget::within(self.outline, self.operator.storage(), usize::MAX - 1, &own)
                    .and_then(own);
            let stored = whole.ok().filter(|_| self.outline.dimensions() == 0).unwrap_or(0);
            stored.saturating_mul(DEFAULT_KERNELS).saturating_add(shared).max(DEFAULT_LIMIT)
        });
        KernelBudget::within(
            self.outline,
            self.operator.storage(),
            limit.saturating_sub(shared) / self.held,
            &own,
        )
    }
}

/// What each measure keeps between visits.
pub(super) struct Slab<'b> {
    pub(super) rows: Side<'b>,
    pub(super) operator: Option<AnyOperator<'b>>,
}

impl<'b> Slab<'b> {
    pub(super) fn carve(arena: &mut Arena<'b>, layout: &Layout) -> Self {
        let &Layout { outline, operator, budget, .. } = layout;
        let rows = Side::carve(arena, outline.rows);
        Self { rows, operator: layout.reads_rows().then(|| operator.carve(arena, outline, budget)) }
    }

    /// A whole number of cache lines.
    pub(super) fn bytes(layout: &Layout) -> Option<usize> {
        Arena::measure(|arena| Slab::carve(arena, layout)).ok().map(|bytes| bytes / 64 * 64)
    }
}

/// Refuses a count that is zero, or too large for an index.
pub(super) fn check_sizes<const N: usize>(sizes: [(&'static str, usize); N]) -> Result<(), Error> {
    sizes.into_iter().try_for_each(|(field, size)| match size {
        0 => Err(Error::new(ErrorKind::Shape, field, "is empty")),
        _ if size >= u32::MAX as usize - 1 => Err(too_large()),
        _ => Ok(()),
    })
}
