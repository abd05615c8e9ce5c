//! The room of the method in charge.

use super::description::Regress;
use super::sharding::Member;
use crate::error::Error;
use crate::kernels::backend::Cpu;
use crate::methods::squares::approx::{self, Approx};
use crate::methods::squares::by_rows::ByRows;
use crate::methods::squares::composite_fgm::{self, CompositeFgm};
use crate::methods::squares::conjugate::Conjugate;
use crate::methods::squares::coordinate::Coordinate;
use crate::methods::squares::doubling::Doubling;
use crate::methods::squares::dual_ascent::DualAscent;
use crate::methods::squares::fista::Fista;
use crate::methods::squares::fit::Fitter;
use crate::methods::squares::mirror::Mirror;
use crate::methods::squares::mirror_prox::MirrorProx;
use crate::methods::squares::noise::NoiseSearch;
use crate::methods::squares::primal::Primal;
use crate::methods::squares::relay::Relay;
use crate::methods::squares::row_scaling::RowScaling;
use crate::methods::squares::sharded::{ShardMethod, ShardedFista, ShardedLbfgs};
use crate::methods::squares::sides::Sides;
use crate::methods::squares::smooth::Smooth;
use crate::methods::squares::strong_entropy::StrongEntropy;
use crate::methods::squares::working_set::WorkingSet;
use crate::workspace::Arena;
use crate::{Loss, Method, Options};

#[allow(clippy::large_enum_variant, reason = "there is no heap")]
enum State<'a> {
    WorkingSet(Primal<'a, WorkingSet<'a>>),
    Conjugate(Primal<'a, Conjugate<'a>>),
    CompositeFgm(Primal<'a, CompositeFgm<'a>>),
    Fista(Primal<'a, Fista<'a>>),
    StrongEntropy(Primal<'a, StrongEntropy<'a>>),
    Coordinate(Primal<'a, Coordinate<'a>>),
    Approx(Primal<'a, Approx<'a>>),
    Doubling(Doubling<'a>),
    Smooth(Smooth<'a>),
    DualAscent(ByRows<'a, DualAscent<'a>>),
    RowScaling(ByRows<'a, RowScaling<'a>>),
    Noise(NoiseSearch<'a>),
    NetRelay(Relay<'a, WorkingSet<'a>>),
    EntropyRelay(Relay<'a, CompositeFgm<'a>>),
    Sides(Sides<'a, Relay<'a, WorkingSet<'a>>>),
    Mirror(Mirror<'a>),
    MirrorProx(MirrorProx<'a>),
    ShardedLbfgs(Member<'a, ShardedLbfgs<'a>>),
    ShardedFista(Member<'a, ShardedFista<'a>>),
}

/// The method in charge, of all the columns or of some.
pub(crate) enum Role<'s, 'a> {
    Alone(&'s mut (dyn Fitter + 'a)),
    Shard(&'s mut Member<'a, dyn ShardMethod + 'a>),
}

type View<'a> = for<'s> fn(&'s mut State<'a>) -> Role<'s, 'a>;

/// What a solver keeps its method in.
pub(crate) trait Engine<'a> {
    /// Whether these options make it a shard.
    fn is_shard(options: &Options) -> bool;

    /// The method that these options stand for, which is never `Auto`.
    fn choose(problem: &Regress<'_>, options: &Options) -> Result<Method, Error>;

    /// Takes the room of the method that was chosen.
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
pub struct Lean<'a>(Primal<'a, WorkingSet<'a>>);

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

fn working_set<'a>(arena: &mut Arena<'a>, problem: &Regress<'_>) -> Primal<'a, WorkingSet<'a>> {
    let shape = problem.shape();
    Primal::carve(
        WorkingSet::carve(arena, shape, problem.is_dense()),
        arena,
        shape,
        problem.proof_room(),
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
        let room = problem.proof_room();
        let smooth = |arena: &mut Arena<'a>, method| {
            Smooth::carve(arena, cpu, shape, &options.with_method(method), is_bounded)
        };
        let fista = |arena: &mut Arena<'a>| {
            Primal::carve(Fista::carve(arena, shape, lipschitz), arena, shape, room)
        };
        let fgm = |arena: &mut Arena<'a>, variant| {
            Primal::carve(CompositeFgm::carve(arena, shape, variant, lipschitz), arena, shape, room)
        };
        let (is_auto, takes_turns) = (options.method == Method::Auto, problem.fastest().1);
        let net_relay = |arena: &mut Arena<'a>| {
            let dual = takes_turns.then(|| smooth(arena, Method::Auto));
            Relay::carve(working_set(arena, problem), dual, arena, shape[1])
        };
        let approx = |arena: &mut Arena<'a>, variant| {
            Self::Approx(Primal::carve(
                Approx::carve(arena, shape, variant, seed),
                arena,
                shape,
                room,
            ))
        };
        match method {
            Method::Lbfgs if options.shard.is_some() => {
                let dual = ShardedLbfgs::carve(arena, cpu, shape[0], lipschitz);
                Self::ShardedLbfgs(Member::carve(
                    dual,
                    arena,
                    options.with_method(method),
                    shape[0],
                ))
            }
            Method::Fista if options.shard.is_some() => {
                let primal = ShardedFista::carve(arena, shape, lipschitz);
                Self::ShardedFista(Member::carve(
                    primal,
                    arena,
                    options.with_method(method),
                    shape[0],
                ))
            }
            Method::WorkingSet if is_auto && takes_turns => Self::NetRelay(net_relay(arena)),
            Method::CompositeFgm if is_auto => {
                let (primal, dual) =
                    (fgm(arena, composite_fgm::Variant::Strong), smooth(arena, Method::Auto));
                Self::EntropyRelay(Relay::carve(primal, Some(dual), arena, shape[1]))
            }
            Method::WorkingSet => Self::WorkingSet(working_set(arena, problem)),
            Method::Cg => {
                let method = Conjugate::carve(arena, shape, is_auto);
                Self::Conjugate(Primal::carve(method, arena, shape, room))
            }
            Method::CompositeFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Strong)),
            Method::PlainFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Plain)),
            Method::FixedFgm => Self::CompositeFgm(fgm(arena, composite_fgm::Variant::Fixed)),
            Method::Fista => Self::Fista(fista(arena)),
            Method::StrongEntropy => Self::StrongEntropy(Primal::carve(
                StrongEntropy::carve(arena, shape),
                arena,
                shape,
                room,
            )),
            Method::Coordinate | Method::ThreePoint => {
                let method = Coordinate::carve(arena, shape, method == Method::ThreePoint, seed);
                Self::Coordinate(Primal::carve(method, arena, shape, room))
            }
            Method::Approx => approx(arena, approx::Variant::Restarted),
            Method::PlainApprox => approx(arena, approx::Variant::Plain),
            Method::Alpha => approx(arena, approx::Variant::Alpha),
            Method::RDoubling => Self::Doubling(Doubling::new(fista(arena))),
            Method::DualAscent => {
                let method = DualAscent::carve(arena, shape, problem.kl > 0.0, seed);
                Self::DualAscent(ByRows::carve(method, arena, shape, is_bounded))
            }
            Method::RowScaling => {
                let method = RowScaling::carve(arena, shape, seed);
                Self::RowScaling(ByRows::carve(method, arena, shape, is_bounded))
            }
            Method::Bisection | Method::GoldenSection => {
                let trials = smooth(arena, Method::AdaptiveFgm);
                Self::Noise(NoiseSearch::new(trials, method == Method::GoldenSection))
            }
            Method::Ellipsoid => {
                Self::Sides(Sides::carve(net_relay(arena), arena, sides, shape[1]))
            }
            Method::MirrorDescent => {
                Self::Mirror(Mirror::carve(arena, shape, problem.at_most, options))
            }
            Method::MirrorProx => {
                Self::MirrorProx(MirrorProx::carve(arena, shape, problem.at_most))
            }
            _ => Self::Smooth(smooth(arena, options.method)),
        }
    }

    fn any(&mut self) -> Role<'_, 'a> {
        Role::Alone(match self {
            Self::WorkingSet(fitter) => fitter,
            Self::Conjugate(fitter) => fitter,
            Self::CompositeFgm(fitter) => fitter,
            Self::Fista(fitter) => fitter,
            Self::StrongEntropy(fitter) => fitter,
            Self::Coordinate(fitter) => fitter,
            Self::Approx(fitter) => fitter,
            Self::Doubling(fitter) => fitter,
            Self::Smooth(fitter) => fitter,
            Self::DualAscent(fitter) => fitter,
            Self::RowScaling(fitter) => fitter,
            Self::Noise(fitter) => fitter,
            Self::NetRelay(fitter) => fitter,
            Self::EntropyRelay(fitter) => fitter,
            Self::Sides(fitter) => fitter,
            Self::Mirror(fitter) => fitter,
            Self::MirrorProx(fitter) => fitter,
            Self::ShardedLbfgs(member) => return Role::Shard(member),
            Self::ShardedFista(member) => return Role::Shard(member),
        })
    }
}
