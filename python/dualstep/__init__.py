"""Fast, certified, steppable solvers for entropic transport and linearly constrained problems.

Each problem has a function that solves it, such as `transport`, and a stepping form that leaves
the loop to you, such as `TransportSolver`. Both take the keywords of `Options`.
"""

from . import _abi, _old_modules
from ._constrained.custom import CustomResult, CustomSolver, custom
from ._constrained.linprog import LinprogResult, LinprogSolver, linprog
from ._constrained.orthant import OrthantResult, OrthantSolver, orthant
from ._constrained.project import ProjectResult, ProjectSolver, project
from ._constrained.regress import RegressResult, RegressSolver, regress
from ._core.results import ConvergenceWarning, Progress, Result
from ._core.solver import Solver
from ._inputs.options import Options
from ._oracles.functions import ReplyError, Request
from ._oracles.game import GameResult, GameSolver, Player, RunningCost, TerminalCost, game
from ._oracles.minimize import MinimizeOptions, MinimizeResult, MinimizeSolver, minimize
from ._ranking.pagerank import PageRankResult, PageRankSolver, pagerank
from ._ranking.supervised import (
    Query,
    SupervisedPageRankResult,
    SupervisedPageRankSolver,
    supervised_pagerank,
)
from ._transport.approximate import (
    ApproximateTransportResult,
    ApproximateTransportSolver,
    approximate_transport,
    round_plan,
)
from ._transport.assignment import AssignmentResult, AssignmentSolver, assignment
from ._transport.assignment_batch import AssignmentBatchResult, assignment_batch
from ._transport.balancing import (
    BalanceResult,
    BalanceSolver,
    GravityResult,
    GravitySolver,
    balance,
    gravity,
)
from ._transport.barycenter import BarycenterResult, BarycenterSolver, barycenter
from ._transport.barycenter_agent import BarycenterAgent, BarycenterAgentResult
from ._transport.batch import TransportBatchResult, transport_batch
from ._transport.costs import Grid, Points
from ._transport.divergence import (
    SinkhornDivergenceResult,
    SinkhornDivergenceSolver,
    sinkhorn_divergence,
)
from ._transport.exact import ExactTransportResult, ExactTransportSolver, exact_transport
from ._transport.exact_batch import ExactTransportBatchResult, exact_transport_batch
from ._transport.line import LineTransportResult, LineTransportSolver, line_transport
from ._transport.plans import PlanResult
from ._transport.regularized import TransportResult, TransportSolver, transport
from ._transport.sliced import SlicedWassersteinResult, SlicedWassersteinSolver, sliced_wasserstein

__version__: str = _abi.version().decode()

_old_modules.register(__name__)

__all__ = [
    "ApproximateTransportResult",
    "ApproximateTransportSolver",
    "AssignmentBatchResult",
    "AssignmentResult",
    "AssignmentSolver",
    "BalanceResult",
    "BalanceSolver",
    "BarycenterAgent",
    "BarycenterAgentResult",
    "BarycenterResult",
    "BarycenterSolver",
    "ConvergenceWarning",
    "CustomResult",
    "CustomSolver",
    "ExactTransportBatchResult",
    "ExactTransportResult",
    "ExactTransportSolver",
    "GameResult",
    "GameSolver",
    "GravityResult",
    "GravitySolver",
    "Grid",
    "LineTransportResult",
    "LineTransportSolver",
    "LinprogResult",
    "LinprogSolver",
    "MinimizeOptions",
    "MinimizeResult",
    "MinimizeSolver",
    "Options",
    "OrthantResult",
    "OrthantSolver",
    "PageRankResult",
    "PageRankSolver",
    "PlanResult",
    "Player",
    "Points",
    "Progress",
    "ProjectResult",
    "ProjectSolver",
    "Query",
    "RegressResult",
    "RegressSolver",
    "ReplyError",
    "Request",
    "Result",
    "RunningCost",
    "SinkhornDivergenceResult",
    "SinkhornDivergenceSolver",
    "SlicedWassersteinResult",
    "SlicedWassersteinSolver",
    "Solver",
    "SupervisedPageRankResult",
    "SupervisedPageRankSolver",
    "TerminalCost",
    "TransportBatchResult",
    "TransportResult",
    "TransportSolver",
    "approximate_transport",
    "assignment",
    "assignment_batch",
    "balance",
    "barycenter",
    "custom",
    "exact_transport",
    "exact_transport_batch",
    "game",
    "gravity",
    "line_transport",
    "linprog",
    "minimize",
    "orthant",
    "pagerank",
    "project",
    "regress",
    "round_plan",
    "sinkhorn_divergence",
    "sliced_wasserstein",
    "supervised_pagerank",
    "transport",
    "transport_batch",
]
