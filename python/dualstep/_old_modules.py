"""Keeps the pickles of the first release loadable. They name the modules that classes were in."""

import sys

_NAMES = """approximate balancing barycenter barycenter_agent batch costs custom divergence game
linprog minimize options oracle orthant pagerank plans project regress results solver
supervised_pagerank"""


def register(package: str) -> None:
    """Lets the package, which has every public name, stand for each of those modules."""
    for name in _NAMES.split():
        sys.modules[f"{package}._{name}"] = sys.modules[package]
