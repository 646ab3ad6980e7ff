"""From a Job to a Result."""

from .solver import Solver, simulate, solve

__all__ = ["Solver", "simulate", "solve"]
