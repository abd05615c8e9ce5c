"""Optimal transport, and the problems that are built on it."""

# Pickles of the first release look for these here, where the module of that name was.
from .regularized import TransportResult, TransportSolver, transport

__all__ = ["TransportResult", "TransportSolver", "transport"]
