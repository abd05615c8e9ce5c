//! Everything that the size of a transport workspace depends on.

use crate::error::{Error, ErrorKind};
use crate::kernels::backend::Cpu;
use crate::problems::transport::basic::check_basic;
use crate::problems::transport::entropic::Setup;
use crate::problems::transport::model::{AnyModel, Regulariser};
use crate::problems::transport::problem::cost::{Kind, Outline};
use crate::workspace::too_large;
use crate::{Method, Options};

/// The bytes that a computed cost takes unless the host says otherwise, or it needs more.
pub(crate) const DEFAULT_LIMIT: usize = 200 << 20;

/// The part of a limit that is left for the solver itself, which a C host keeps in the same block.
pub(crate) const HEAD: usize = 8192;

/// The bytes of a workspace.
type Measure = fn(&Layout, &Setup) -> Result<usize, Error>;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// As the host sees the cost.
    outline: Outline,
    pub(crate) model: AnyModel,
    limit: Option<usize>,
    /// The bytes of the limit that are for something else, and the solves that share the rest.
    reserved: usize,
    solves: usize,
    pub(super) options: Options,
    pub(crate) cpu: Cpu,
}

impl Layout {
    pub(crate) fn new(
        outline: Outline,
        model: AnyModel,
        limit: Option<usize>,
        options: &Options,
    ) -> Result<Self, Error> {
        let is_scaling = matches!(options.method, Method::Auto | Method::Sinkhorn);
        check_basic("cost", outline.kind == Kind::Dense)?;
        check_basic("method", is_scaling)?;
        check_basic("shard", options.shard.is_none())?;
        options.check_with_shards()?;
        let is_balanced = model.has_fixed_margins() && model.regulariser() == Regulariser::Entropy;
        let can_shard = is_balanced && is_scaling && !matches!(outline.kind, Kind::Grid { .. });
        if options.shard.is_some() && !can_shard {
            let reason = "needs the balanced model, auto or sinkhorn, and a cost other than a grid";
            return Err(Error::new(ErrorKind::Unsupported, "shard", reason));
        }
        if options.method != Method::Auto && !model.takes(options.method) {
            return Err(options.method.unsupported());
        }
        for (field, length) in [("source", outline.rows), ("target", outline.columns)] {
            if length == 0 && (field == "target" || options.shard.is_none()) {
                return Err(Error::new(ErrorKind::Shape, field, "is empty"));
            }
            if length >= u32::MAX as usize - 1 {
                return Err(too_large());
            }
        }
        let (options, cpu) = (*options, options.backend.cpu()?);
        Ok(Self { outline, model, limit, reserved: 0, solves: 1, options, cpu })
    }

    /// This layout as one of several `solves` in a block that also holds `reserved` bytes.
    pub(crate) fn beside(self, reserved: usize, solves: usize) -> Self {
        Self { reserved, solves, ..self }
    }

    /// The bytes, whichever way a stored cost lies in memory.
    pub(crate) fn size_by(&self, measure: Measure) -> Result<usize, Error> {
        let may_transpose = self.options.shard.is_none()
            && self.outline.dimensions() == 0
            && self.outline.rows != self.outline.columns;
        let size = |transposed| self.setup(transposed, measure).map(|found| found.1);
        match (size(false), may_transpose.then(|| size(true))) {
            (Err(first), Some(Err(second))) if second.expected > first.expected => Err(second),
            (first, second) => Ok(first?.max(second.transpose()?.unwrap_or(0))),
        }
    }

    /// The engine's setup with as much of the kernel as fits, and the bytes with it.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn setup(
        &self,
        transposed: bool,
        measure: Measure,
    ) -> Result<(Setup, usize), Error> {
        let limit = self.limit.or((self.outline.dimensions() > 0).then_some(DEFAULT_LIMIT));
        let own = limit.map_or(usize::MAX, |limit| {
            (limit.saturating_sub(self.reserved) / self.solves).saturating_sub(HEAD)
        });
        let setup = Setup {
            shards: self.options.shard.map(|shard| shard.count),
            ..Setup::new(self.cpu, (self.outline, transposed), self.model, self.options.method)
        };
        let setup = setup.within(own, &|setup| measure(self, setup))?;
        let bytes = measure(self, &setup)?;
        match self.limit {
            Some(limit) if bytes > own => {
                let needed = (bytes + HEAD) as f64 * self.solves as f64 + self.reserved as f64;
                let reason = "is below the least that will do";
                Err(Error::new(ErrorKind::Block, "max_workspace", reason)
                    .comparing(limit as f64, needed))
            }
            _ => Ok((setup, bytes)),
        }
    }

    /// Refuses a problem that a workspace of the `first` layout cannot take.
    pub(crate) fn check_within(&self, first: &Self) -> Result<(), Error> {
        self.outline.check_within(&first.outline)?;
        if self.model.is_like(&first.model) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Shape, "problem", "must have the model that it had at the start"))
    }
}
