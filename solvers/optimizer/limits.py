"""The limits on the reduced step Δu. Nearly all are idle, so a row is formed only once violated.

A step d = Z Δu + t p closes the share t = 1 − ε of every violation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.optimizer.dense_qp import Region, Solution
from solvers.optimizer.face import Face
from solvers.optimizer.large_qp import solve_diagonal
from solvers.optimizer.linearization import Linearization
from solvers.problem import Floats, Indices

IDLE = 1e-13
"""A limit violated by less than this share of the step's length, or of 1, is left out."""
NOISE = 1e-13
FEWEST_ADDED = 20
PRICE = 1e6
"""Of ε, against the length of Δu."""
TRACE, FAINT_SLOPE = 1e-4, 1e-3
"""The most for a trace, and for its change with a scaled decision, in its own units."""


class Found(NamedTuple):
    u: Floats
    direction: Floats
    multipliers: Floats
    """One for every limit."""

    @property
    def active(self) -> Indices:
        return np.flatnonzero(self.multipliers)


class Limits:
    def __init__(self, model: Linearization, expected: Indices) -> None:
        self.model = model
        self.particular = model.factors.solve(-model.residual)
        self._moved = model.image(self.particular)
        self.decisions = model.factors.free.size
        self.working: Indices = model.inequalities + model.factors.free
        """The decisions' bounds, then the limits that have a row."""
        self._rows = np.empty((0, self.decisions))
        self._add(self._unwaived(np.setdiff1d(expected, self.working)))

    def direction(self, u: Floats, share: float) -> Floats:
        return self.model.null_space.times(u) + share * self.particular

    def face(self, active: Indices) -> Face:
        self._add(np.setdiff1d(active, self.working))
        chosen = np.zeros(self._moved.size, bool)
        chosen[active] = True
        chosen = chosen[self.working]
        return Face(self._rows[chosen[self.decisions :]], chosen[: self.decisions])

    def with_rows(self, active: Indices) -> Indices:
        """The limits behind the rows of `face(active)`, in their order."""
        general = self.working[self.decisions :]
        return general[np.isin(general, active)]

    def minimize(
        self, solve: Callable[[Region], Solution | None], share: float, radius: float
    ) -> Found | None:
        """Solve a QP again and again, until its step violates none of the limits left out."""
        while True:
            region = self._region(share, radius)
            solution = solve(region)
            if solution is None:
                return None
            direction = self.direction(solution.u, share)
            if not self._add_violated(direction, share):
                return Found(solution.u, direction, self._spread(solution, radius))

    def largest_share(self, radius: float) -> float:
        """The paper's relaxation: the greatest t for which the limits can be met."""
        weights = np.append(np.full(self.decisions, 1 / (PRICE * radius**2)), 1.0)
        gradient = np.append(np.zeros(self.decisions), -1.0)
        while True:
            solution = solve_diagonal(weights, gradient, self._relaxed_region(radius))
            if solution is None:
                return 0.0
            share = float(np.clip(solution.u[-1], 0.0, 1.0))
            if not self._add_violated(self.direction(solution.u[:-1], share), share):
                return share

    def _region(self, share: float, radius: float) -> Region:
        moved = share * self._moved[self.working]
        low = _eased(self.model.low[self.working], share) - moved
        high = self.model.high[self.working] - moved
        box = slice(self.decisions)
        low[box], high[box] = np.maximum(low[box], -radius), np.minimum(high[box], radius)
        # A row of zeros cannot be helped, so it should not be failed for rounding.
        empty = self.decisions + np.flatnonzero(~self._rows.any(axis=1))
        low[empty] -= 1e-9
        high[empty] += 1e-9
        return Region(self._rows, low, high)

    def _relaxed_region(self, radius: float) -> Region:
        """The region for the unknowns (Δu, t). Only inequalities can start violated."""
        _, low, high = self._region(0.0, radius)
        general = self.working[self.decisions :]
        column = self._moved[general] - np.maximum(self.model.low[general], 0.0)
        return Region(
            np.column_stack([self._rows, column]),
            np.insert(low, self.decisions, 0.0),
            np.insert(high, self.decisions, 1.0),
        )

    def _add_violated(self, direction: Floats, share: float) -> bool:
        image = self.model.image(direction)
        excess = np.maximum(_eased(self.model.low, share) - image, image - self.model.high)
        excess[self.working] = 0.0
        violated = np.flatnonzero(excess > IDLE * max(1.0, np.abs(direction).max(initial=0.0)))
        violated = self._unwaived(violated)
        most = max(FEWEST_ADDED, self.working.size)
        self._add(violated[np.argsort(-excess[violated])[:most]])
        return violated.size > 0

    def _unwaived(self, limits: Indices) -> Indices:
        """Drop from the model those of these limits that only keep a trace positive.

        A trace is exponential in the decisions, so it never reaches 0. Its linearisation soon
        does, and would stop the step or pass for an optimum. One that is truly on its way to 0
        gets there by clipping, and its bound counts from then on.
        """
        model = self.model
        columns = limits[limits >= model.inequalities] - model.inequalities
        if not (columns.size and model.is_plant):
            return limits
        z, problem = model.point.z[columns], model.problem
        columns = columns[
            (problem.lower[columns] == 0) & (z > 0) & (z < TRACE) & (problem.upper[columns] >= 1)
        ]
        slopes = np.abs(model.null_space.rows(columns)).max(axis=1, initial=0.0)
        waived = model.inequalities + columns[slopes * model.size[columns] < FAINT_SLOPE]
        model.low[waived] = -np.inf
        return np.setdiff1d(limits, waived)

    def _add(self, limits: Indices) -> None:
        if limits.size:
            rows = self.model.reduced_rows(limits)
            rows[np.abs(rows).max(axis=1, initial=0.0) < NOISE] = 0.0
            self._rows = np.vstack([self._rows, rows])
            self.working = np.concatenate([self.working, limits])

    def _spread(self, solution: Solution, radius: float) -> Floats:
        """Multipliers for all limits. Those of the trust region belong to none."""
        multipliers = np.zeros(self._moved.size)
        multipliers[self.working] = solution.multipliers
        box = self.working[: self.decisions]
        reach = np.where(multipliers[box] > 0, -self.model.low[box], self.model.high[box])
        multipliers[box[reach > radius]] = 0.0
        return multipliers


def _eased(low: Floats, share: float) -> Floats:
    return np.minimum(low, 0.0) + share * np.maximum(low, 0.0)
