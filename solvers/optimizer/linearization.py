"""Steps 1, 2 and 4 of the method: factor Jx, find Z and p, and recover λ.

Steps are in scaled variables, d = Δz / size. The inequalities and the bounds together are the
*limits* low ≤ [K; I] d ≤ high, numbered in that order, each with one signed multiplier.
"""

from functools import cached_property

import numpy as np

from solvers.linear import BlockLU, Factors, NullSpace, RescaledFactors
from solvers.optimizer.absent import LOPSIDED, telling_sizes, vanished
from solvers.optimizer.points import Point, largest, shortfall
from solvers.optimizer.scaling import least_sizes
from solvers.optimizer.sparse import row_terms, scaled, transposed_times
from solvers.outcome import Multipliers
from solvers.problem import Floats, Indices, Problem

DECLARED_GROWTH = 1e8
"""The declared decisions stay the free variables until an entry of A exceeds this, or steps fail.

A sharp column has a large A in any partition that is natural to it. One that makes A small frees
trace fractions, which are exponential in the true decisions, and Newton's method crawls in those.
"""
DECLARED_RELUCTANCE = 1e6
GROWTH = 3.0
"""Any other partition stays until A has grown by this factor."""
NEARLY_FEASIBLE = 1e-7
PLUNGE = 1.1
"""A step of more than this many times the gap to a bound is not aimed at the bound."""


class Linearization:
    """The scaled first-order model at a point, with the factors of its Jacobian."""

    factors: Factors
    """Set by the `Partitioner`."""

    def __init__(self, problem: Problem, point: Point, size: Floats) -> None:
        self.problem, self.point, self.size = problem, point, size
        # A variable between equal bounds gets a zero column, which keeps it out of the basis.
        columns = np.where(problem.lower < problem.upper, size, 0.0)
        gradient, equalities, inequalities = point.derivatives
        self.equality_size = _or_one(row_terms(equalities, columns))
        self.inequality_size = _or_one(row_terms(inequalities, columns))
        self.row_size = np.concatenate([self.equality_size, self.inequality_size])
        self.gradient = gradient * columns
        self.jacobian = scaled(equalities, 1 / self.equality_size, columns)
        self.normals = scaled(inequalities, 1 / self.inequality_size, columns)
        self.inequalities = self.inequality_size.size
        self.shortfall = shortfall(point.values)
        self.residual = point.values.equalities / self.equality_size
        slack = point.values.inequalities / self.inequality_size
        self.low = np.concatenate([-slack, (problem.lower - point.z) / size])
        self.high = np.concatenate([np.full(slack.size, np.inf), (problem.upper - point.z) / size])

    @property
    def null_space(self) -> NullSpace:
        return self.factors.null_space()

    @cached_property
    def terms(self) -> Floats:
        """The largest term of each row of g and h, as far as the derivatives show it."""
        matrices = self.point.derivatives[1:]
        return np.concatenate([row_terms(matrix, self.point.z) for matrix in matrices])

    @cached_property
    def violation(self) -> float:
        """The largest scaled violation."""
        return largest(self.shortfall / self.row_size)

    @property
    def is_nearly_feasible(self) -> bool:
        return self.violation <= NEARLY_FEASIBLE

    @property
    def is_plant(self) -> bool:
        """Whether the equations are meant to fix the other variables, given the decisions."""
        return self.residual.size > 0 < self.problem.decisions.size <= self.factors.free.size

    def moved(self, step: Floats) -> Floats:
        """z after a step. What would plunge through a lower bound falls geometrically instead."""
        z = self.point.z + self.size * step
        if (plunging := np.flatnonzero(z < self.problem.lower)).size:
            lower = self.problem.lower[plunging]
            gap = self.point.z[plunging] - lower
            ratio = (self.size * step)[plunging] / gap
            z[plunging] = lower + gap * np.exp(ratio) * (ratio < -PLUNGE)
        return z

    def image(self, step: Floats) -> Floats:
        """[K; I] d: how far a step moves each limit."""
        return np.concatenate([self.normals @ step, step])

    def reduced_rows(self, limits: Indices) -> Floats:
        """The rows of [K; I] Z for some limits."""
        rows = np.empty((limits.size, self.factors.free.size))
        general = limits < self.inequalities
        if general.any():
            normals = self.normals[limits[general]]
            columns = np.unique(normals.indices).astype(np.intp)
            rows[general] = normals[:, columns] @ self.null_space.rows(columns)
        if not general.all():
            rows[~general] = self.null_space.rows(limits[~general] - self.inequalities)
        return rows

    def multipliers(self, gradient: Floats, of_limits: Floats) -> Multipliers:
        """Solve Jxᵀλ = (gradient − Kᵀμ)ₓ, and return all multipliers in the problem's scale."""
        of_inequalities, of_bounds = np.split(of_limits, [self.inequalities])
        rest = gradient - transposed_times(self.normals, of_inequalities) - of_bounds
        return Multipliers(
            self.factors.solve_transposed(rest) / self.equality_size,
            of_inequalities / self.inequality_size,
            of_bounds / self.size,
        )

    def of_limits(self, multipliers: Multipliers) -> Floats:
        """The scaled multipliers of the limits."""
        return np.concatenate(
            [multipliers.inequalities * self.inequality_size, multipliers.bounds * self.size]
        )


class Partitioner:
    """Scales and factors at each point, keeping one partition z = (x, u) while it serves."""

    def __init__(self, problem: Problem, start: Point) -> None:
        self._problem = problem
        self._least_size = least_sizes(problem, start)
        self._lu = BlockLU(start.derivatives.equalities, problem.blocks)
        self._reluctance: Floats | None = None
        self._largest_allowed = GROWTH
        self._pivoting_sizes: Floats | None = None
        self.declare()

    def declare(self) -> None:
        """Let the user's decisions, if there are any, be the free variables."""
        if self._problem.decisions.size:
            self._reluctance = np.zeros(self._least_size.size)
            self._reluctance[self._problem.decisions] = DECLARED_RELUCTANCE
            self._largest_allowed = DECLARED_GROWTH

    def linearize(self, point: Point) -> Linearization:
        model = Linearization(self._problem, point, np.maximum(self._least_size, np.abs(point.z)))
        if not self._lu.fits(model.jacobian):
            self._lu = BlockLU(model.jacobian, self._problem.blocks)
        self._factor(model)
        return model

    def improve(self, model: Linearization) -> None:
        """Choose the partition afresh if A has grown large, and the pivots if rounding has."""
        self._resize_absent(model)
        if self._reluctance is not None and self._problem.decisions.size > model.factors.free.size:
            self.distrust()  # too many were declared, so the user has made no choice
        if not model.null_space.largest() <= self._largest_allowed:
            self._reluctance = None
            self._factor(model, afresh=True)
            self._largest_allowed = GROWTH * max(1.0, model.null_space.largest())

    def distrust(self) -> None:
        """After a failed step, hold the partition to the strictest standard."""
        self._largest_allowed = GROWTH

    def _resize_absent(self, model: Linearization) -> None:
        sizes = telling_sizes(model.jacobian, model.factors, model.point.z / model.size)
        before = 1.0 if self._pivoting_sizes is None else self._pivoting_sizes
        if largest(before / sizes) > LOPSIDED:
            self._pivoting_sizes = sizes
            self._factor(model)

    def _factor(self, model: Linearization, afresh: bool = False) -> None:
        if self._pivoting_sizes is None:
            model.factors = self._lu.factor(model.jacobian, self._reluctance, afresh=afresh)
            return
        columns = np.where(vanished(model.point.z / model.size), self._pivoting_sizes, 1.0)
        rows = 1 / _or_one(row_terms(model.jacobian, columns))
        matrix = scaled(model.jacobian, rows, columns)
        factors = self._lu.factor(matrix, self._reluctance, afresh=afresh)
        model.factors = RescaledFactors(factors, rows, columns)


def lagrangian_gradient(point: Point, multipliers: Multipliers) -> Floats:
    """∇φ − Jᵀλ − Kᵀμ in the problem's scale, without the bounds."""
    gradient, equalities, inequalities = point.derivatives
    return (
        gradient
        - transposed_times(equalities, multipliers.equalities)
        - transposed_times(inequalities, multipliers.inequalities)
    )


def _or_one(sizes: Floats) -> Floats:
    return np.where(sizes > np.finfo(float).tiny ** 0.5, sizes, 1.0)
