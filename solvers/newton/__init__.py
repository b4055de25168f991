"""Damped Newton for a square system of equations within bounds."""

from solvers.newton.method import Options, solve

__all__ = ["Options", "solve"]
