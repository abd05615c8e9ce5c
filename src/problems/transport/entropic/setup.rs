//! All that the size of an entropic solve depends on.

use crate::kernels::backend::Cpu;
use crate::problems::transport::model::AnyModel;
use crate::problems::transport::operator::{KernelBudget, OperatorKind};
use crate::problems::transport::problem::cost::Outline;
use crate::{Error, Method};

#[derive(Clone, Copy)]
pub(crate) struct Setup {
    pub(crate) cpu: Cpu,
    /// Of the cost as it is read, which is the transpose of the host's if `transposed`.
    pub(crate) outline: Outline,
    pub(crate) transposed: bool,
    pub(crate) operator: OperatorKind,
    pub(crate) budget: KernelBudget,
    /// The default method, or else Sinkhorn's.
    pub(crate) is_accelerated: bool,
    /// The number of shards, if this is one.
    pub(crate) shards: Option<usize>,
}

impl Setup {
    /// For a cost of the host's `outline`. Its budget is yet to be set, by [`within`](Self::within).
    pub(crate) fn new(
        cpu: Cpu,
        (outline, transposed): (Outline, bool),
        model: AnyModel,
        method: Method,
    ) -> Self {
        let needs_rows = !matches!(method, Method::Auto | Method::Sinkhorn);
        Self {
            cpu,
            outline: if transposed { outline.transposed() } else { outline },
            transposed,
            operator: OperatorKind::choose(outline, model.regulariser(), needs_rows),
            budget: KernelBudget::default(),
            is_accelerated: method == Method::Auto,
            shards: None,
        }
    }

    /// With as much of the kernel as keeps the `size` of the owner's workspace within `limit`.
    pub(crate) fn within(
        self,
        limit: usize,
        size: &dyn Fn(&Self) -> Result<usize, Error>,
    ) -> Result<Self, Error> {
        let size = |budget| size(&Self { budget, ..self });
        let budget = KernelBudget::within(self.outline, self.operator.storage(), limit, &size)?;
        Ok(Self { budget, ..self })
    }
}
