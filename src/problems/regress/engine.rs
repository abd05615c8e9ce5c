//! Lays out the chosen method in the workspace.

use super::description::Regress;
use super::discrepancy::DiscrepancySearch;
use super::portfolio::Portfolio;
use super::sharded::fista::ShardedFista;
use super::sharded::lbfgs::ShardedLbfgs;
use super::sharded::method::ShardMethod;
use super::sharded::shard::ShardDriver;
use super::side_constraints::SideConstraints;
use crate::error::Error;
use crate::kernels::backend::Cpu;
use crate::methods::squares::dual::coordinate_ascent::DualAscent;
use crate::methods::squares::dual::driver::DualDriver;
use crate::methods::squares::dual::row_action::RowActionDriver;
use crate::methods::squares::dual::row_scaling::RowScaling;
use crate::methods::squares::fit::Fitter;
use crate::methods::squares::minimax::mirror_descent::MirrorDescent;
use crate::methods::squares::minimax::mirror_prox::MirrorProx;
use crate::methods::squares::primal::approx::{self, Approx};
use crate::methods::squares::primal::composite_fgm::{self, CompositeFgm};
use crate::methods::squares::primal::conjugate::ConjugateGradient;
use crate::methods::squares::primal::coordinate::Coordinate;
use crate::methods::squares::primal::doubling::Doubling;
use crate::methods::squares::primal::driver::PrimalDriver;
use crate::methods::squares::primal::fista::Fista;
use crate::methods::squares::primal::strong_entropy::StrongEntropy;
use crate::methods::squares::primal::working_set::WorkingSet;
use crate::workspace::Arena;
use crate::{Loss, Method, Options};

#[allow(clippy::large_enum_variant, reason = "there is no heap")]
enum State<'a> {
    WorkingSet(PrimalDriver<'a, WorkingSet<'a>>),
    ConjugateGradient(PrimalDriver<'a, ConjugateGradient<'a>>),
    CompositeFgm(PrimalDriver<'a, CompositeFgm<'a>>),
    Fista(PrimalDriver<'a, Fista<'a>>),
    StrongEntropy(PrimalDriver<'a, StrongEntropy<'a>>),
    Coordinate(PrimalDriver<'a, Coordinate<'a>>),
    Approx(PrimalDriver<'a, Approx<'a>>),
    Doubling(Doubling<'a>),
    DualDriver(DualDriver<'a>),
    DualAscent(RowActionDriver<'a, DualAscent<'a>>),
    RowScaling(RowActionDriver<'a, RowScaling<'a>>),
    Discrepancy(DiscrepancySearch<'a>),
    ElasticNetPortfolio(Portfolio<'a, WorkingSet<'a>>),
    EntropyPortfolio(Portfolio<'a, CompositeFgm<'a>>),
    SideConstraints(SideConstraints<'a, Portfolio<'a, WorkingSet<'a>>>),
    MirrorDescent(MirrorDescent<'a>),
    MirrorProx(MirrorProx<'a>),
    ShardedLbfgs(ShardDriver<'a, ShardedLbfgs<'a>>),
    ShardedFista(ShardDriver<'a, ShardedFista<'a>>),
}

/// The method, on all the columns or on a shard.
pub(crate) enum Role<'s, 'a> {
    Alone(&'s mut (dyn Fitter + 'a)),
    Shard(&'s mut ShardDriver<'a, dyn ShardMethod + 'a>),
}

type View<'a> = for<'s> fn(&'s mut State<'a>) -> Role<'s, 'a>;

/// Holds a solver's method.
pub(crate) trait Engine<'a> {
    /// Whether these options make it a shard.
    fn is_shard(options: &Options) -> bool;

    /// The method that these options stand for, which is never `Auto`.
    fn choose(problem: &Regress<'_>, options: &Options) -> Result<Method, Error>;

    /// Lays out the method that was chosen.
    fn carve(
        arena: &mut Arena<'a>,
        problem: &Regress<'a>,
        options: &Options,
        choice: Choice,
    ) -> Self;

    fn role(&mut self) -> Role<'_, 'a>;
}

/// A method, and the instruction set that it runs on.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub(super) method: Method,
    pub(super) cpu: Cpu,
}

/// The working-set method alone.
pub struct Lean<'a>(PrimalDriver<'a, WorkingSet<'a>>);

impl<'a> Engine<'a> for Lean<'a> {
    fn is_shard(_: &Options) -> bool {
        false
    }

    fn choose(_: &Regress<'_>, options: &Options) -> Result<Method, Error> {
        match options.method {
            Method::Auto | Method::WorkingSet => Ok(Method::WorkingSet),
            other => Err(other.unsupported()),
        }
    }

    fn carve(arena: &mut Arena<'a>, problem: &Regress<'a>, _: &Options, _: Choice) -> Self {
        Self(working_set(arena, problem))
    }

    fn role(&mut self) -> Role<'_, 'a> {
        Role::Alone(&mut self.0)
    }
}

/// Any method.
pub struct Full<'a> {
    state: State<'a>,
    /// The only way to the methods' code, so that C's shared readers link none of it.
    view: View<'a>,
}

impl<'a> Engine<'a> for Full<'a> {
    fn is_shard(options: &Options) -> bool {
        options.shard.is_some()
    }

    fn choose(problem: &Regress<'_>, options: &Options) -> Result<Method, Error> {
        Ok(match options.method {
            Method::Auto if Self::is_shard(options) && problem.l1 > 0.0 => Method::Fista,
            Method::Auto if Self::is_shard(options) => Method::Lbfgs,
            Method::Auto if problem.b_ub.is_empty() => problem.fastest().0,
            Method::Auto => Method::Ellipsoid,
            named => named,
        })
    }

    fn carve(
        arena: &mut Arena<'a>,
        problem: &Regress<'a>,
        options: &Options,
        choice: Choice,
    ) -> Self {
        Self {
            state: State::carve(arena, problem, options, choice.method, choice.cpu),
            view: State::any,
        }
    }

    fn role(&mut self) -> Role<'_, 'a> {
        (self.view)(&mut self.state)
    }
}

fn working_set<'a>(
    arena: &mut Arena<'a>,
    problem: &Regress<'_>,
) -> PrimalDriver<'a, WorkingSet<'a>> {
    let shape = problem.shape();
    PrimalDriver::carve(
        WorkingSet::carve(arena, shape, problem.is_dense()),
        arena,
        shape,
        problem.certifier_capacity(),
    )
}

impl<'a> State<'a> {
    fn carve(
        arena: &mut Arena<'a>,
        problem: &Regress<'a>,
        options: &Options,
        method: Method,
        cpu: Cpu,
    ) -> Self {
        let (shape, &Options { seed, lipschitz, .. }) = (problem.shape(), options);
        let (is_bounded, sides) = (problem.loss == Loss::Bounded, problem.b_ub.len());
        let capacity = problem.certifier_capacity();
        let dual_driver = |arena: &mut Arena<'a>, method| {
            DualDriver::carve(arena, cpu, shape, &options.with_method(method), is_bounded)
        };
        let fista = |arena: &mut Arena<'a>| {
            PrimalDriver::carve(Fista::carve(arena, shape, lipschitz), arena, shape, capacity)
        };
        let fgm = |arena: &mut Arena<'a>, variant| {
            PrimalDriver::carve(
                CompositeFgm::carve(arena, shape, variant, lipschitz),
                arena,
                shape,
                capacity,
            )
        };
        let (is_auto, has_portfolio) = (options.method == Method::Auto, problem.fastest().1);
        let elastic_net_portfolio = |arena: &mut Arena<'a>| {
            let dual = has_portfolio.then(|| dual_driver(arena, Method::Auto));
            Portfolio::carve(working_set(arena, problem), dual, arena, shape[1])
        };
        let approx = |arena: &mut Arena<'a>, variant| {
            Self::Approx(PrimalDriver::carve(
                Approx::carve(arena, shape, variant, seed),
                arena,
                shape,
                capacity,
            ))
        };
        match method {
            Method::Lbfgs if options.shard.is_some() => {
                let dual = ShardedLbfgs::carve(arena, cpu, shape[0], lipschitz);
                Self::ShardedLbfgs(ShardDriver::carve(
                    dual,
                    arena,
                    options.with_method(method),
                    shape[0],
                ))
            }
            Method::Fista if options.shard.is_some() => {
                let primal = ShardedFista::carve(arena, shape, lipschitz);
                Self::ShardedFista(ShardDriver::carve(
                    primal,
                    arena,
                    options.with_method(method),
                    shape[0],
                ))
            }
            Method::WorkingSet if is_auto && has_portfolio => {
                Self::ElasticNetPortfolio(elastic_net_portfolio(arena))
            }
            Method::CompositeFgm if is_auto => {
                let (primal, dual) =
                    (fgm(arena, composite_fgm::Variant::Strong), dual_driver(arena, Method::Auto));
                Self::EntropyPortfolio(Portfolio::carve(primal, Some(dual), arena, shape[1]))
            }
            Method::WorkingSet => Self::WorkingSet(working_set(arena, problem)),
            Method::Cg => {
                let method = ConjugateGradient::carve(arena, shape, is_auto);
                Self::ConjugateGradient(PrimalDriver::carve(method, arena, shape, capacity))
            }
            Method::CompositeFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Strong)),
            Method::PlainFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Plain)),
            Method::FixedFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Fixed)),
            Method::Fista => Self::Fista(fista(arena)),
            Method::StrongEntropy => Self::StrongEntropy(PrimalDriver::carve(
                StrongEntropy::carve(arena, shape),
                arena,
                shape,
                capacity,
            )),
            Method::Coordinate | Method::ThreePoint => {
                let method = Coordinate::carve(arena, shape, method == Method::ThreePoint, seed);
                Self::Coordinate(PrimalDriver::carve(method, arena, shape, capacity))
            }
            Method::Approx => approx(arena, approx::Variant::Restarted),
            Method::PlainApprox => approx(arena, approx::Variant::Plain),
            Method::Alpha => approx(arena, approx::Variant::Alpha),
            Method::RDoubling => Self::Doubling(Doubling::new(fista(arena))),
            Method::DualAscent => {
                let method = DualAscent::carve(arena, shape, problem.kl > 0.0, seed);
                Self::DualAscent(RowActionDriver::carve(method, arena, shape, is_bounded))
            }
            Method::RowScaling => {
                let method = RowScaling::carve(arena, shape, seed);
                Self::RowScaling(RowActionDriver::carve(method, arena, shape, is_bounded))
            }
            Method::Bisection | Method::GoldenSection => {
                let trials = dual_driver(arena, Method::AdaptiveFgm);
                Self::Discrepancy(DiscrepancySearch::new(trials, method == Method::GoldenSection))
            }
            Method::Ellipsoid => Self::SideConstraints(SideConstraints::carve(
                elastic_net_portfolio(arena),
                arena,
                sides,
                shape[1],
            )),
            Method::MirrorDescent => {
                Self::MirrorDescent(MirrorDescent::carve(arena, shape, problem.at_most, options))
            }
            Method::MirrorProx => {
                Self::MirrorProx(MirrorProx::carve(arena, shape, problem.at_most))
            }
            _ => Self::DualDriver(dual_driver(arena, options.method)),
        }
    }

    fn any(&mut self) -> Role<'_, 'a> {
        Role::Alone(match self {
            Self::WorkingSet(fitter) => fitter,
            Self::ConjugateGradient(fitter) => fitter,
            Self::CompositeFgm(fitter) => fitter,
            Self::Fista(fitter) => fitter,
            Self::StrongEntropy(fitter) => fitter,
            Self::Coordinate(fitter) => fitter,
            Self::Approx(fitter) => fitter,
            Self::Doubling(fitter) => fitter,
            Self::DualDriver(fitter) => fitter,
            Self::DualAscent(fitter) => fitter,
            Self::RowScaling(fitter) => fitter,
            Self::Discrepancy(fitter) => fitter,
            Self::ElasticNetPortfolio(fitter) => fitter,
            Self::EntropyPortfolio(fitter) => fitter,
            Self::SideConstraints(fitter) => fitter,
            Self::MirrorDescent(fitter) => fitter,
            Self::MirrorProx(fitter) => fitter,
            Self::ShardedLbfgs(shard) => return Role::Shard(shard),
            Self::ShardedFista(shard) => return Role::Shard(shard),
        })
    }
}
