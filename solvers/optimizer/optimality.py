"""Step 7 of the method: how far a point and its multipliers are from the optimality conditions.

Every error is relative to sizes at the point itself, so neither a far start nor a change of units
loosens the test.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.optimizer.linearization import Linearization, lagrangian_gradient
from solvers.optimizer.points import EPSILON, largest, shortfall
from solvers.optimizer.sparse import row_terms, transposed_times, with_entries
from solvers.outcome import Multipliers
from solvers.problem import Floats

UNSCALED_ALLOWANCE = 1e2
"""The unscaled violation may be this many tolerances: 1e-6 by default."""
ROUNDING = 16 * EPSILON
TRACE = 1e-3
"""A row is judged against its own terms, down to this share of its size."""
SLIGHT = 1e-3
"""Likewise a component of the gradient, down to this share of the largest."""
RUNAWAY = 1e8
"""Rounding excuses no residual in terms that have grown by more than this."""


class Verdict(NamedTuple):
    multipliers: Multipliers
    feasibility: float
    stationarity: float
    """Includes complementarity."""

    @property
    def error(self) -> float:
        return max(self.feasibility, self.stationarity)


class Judge:
    def __init__(self, start: Linearization, tolerance: float) -> None:
        self._tolerance = tolerance
        self._first_rows = start.row_size
        self._steepest = 0.0
        self._stiffness = np.zeros(start.size.size)

    def learn(self, stiffness: Floats) -> None:
        self._stiffness = stiffness

    def __call__(self, model: Linearization, of_limits: Floats) -> Verdict:
        """Judge a point, with the λ that goes with the given multipliers of the limits."""
        multipliers = _with_best_bounds(model, model.multipliers(model.gradient, of_limits))
        return Verdict(multipliers, self.feasibility(model), self._stationarity(model, multipliers))

    def objective_size(self, model: Linearization) -> float:
        """The least change in φ that counts as large: 1, unless φ has only ever varied by less."""
        self._steepest = max(self._steepest, largest(model.gradient))
        varied = max(self._steepest, largest(self._stiffness))
        return max(min(varied, 1.0), SLIGHT * largest(model.gradient)) or 1.0

    def feasibility(self, model: Linearization) -> float:
        point = model.point
        terms = np.concatenate([row_terms(matrix, point.z) for matrix in point.derivatives[1:]])
        least = TRACE * np.maximum(model.row_size, np.minimum(self._first_rows, 1.0))
        size = np.minimum(np.maximum(terms, least), UNSCALED_ALLOWANCE)
        rounding = ROUNDING * np.minimum(terms, RUNAWAY * np.maximum(self._first_rows, 1.0))
        return largest(shortfall(point.values) / np.maximum(size, rounding / self._tolerance))

    def _stationarity(self, model: Linearization, multipliers: Multipliers) -> float:
        point, steepest = model.point, largest(model.gradient)
        residual = (lagrangian_gradient(point, multipliers) - multipliers.bounds) * model.size
        terms = np.abs(model.gradient)
        of_limits = model.of_limits(multipliers)
        for matrix, weights in (
            (model.jacobian, multipliers.equalities * model.equality_size),
            (model.normals, of_limits[: model.inequalities]),
        ):
            terms += transposed_times(with_entries(matrix, np.abs(matrix.data)), np.abs(weights))
        least = self.objective_size(model)
        size = np.maximum(np.minimum(terms, steepest), least)
        size = np.maximum(size, ROUNDING * self._stiffness / self._tolerance)

        active = np.flatnonzero(of_limits)
        gaps = np.where(of_limits[active] > 0, model.low[active], model.high[active])
        forces = np.abs(of_limits[active])
        slackness = gaps * forces / np.maximum(np.minimum(forces, steepest), least)
        error = largest(np.concatenate([residual / size, slackness]))
        return error if np.isfinite(error) else np.inf


def _with_best_bounds(model: Linearization, multipliers: Multipliers) -> Multipliers:
    """Let each decision that rests on a bound take up what is left of its gradient."""
    problem, z, free = model.problem, model.point.z, model.factors.free
    rest = lagrangian_gradient(model.point, multipliers)[free]
    resting = np.where(rest > 0, z[free] <= problem.lower[free], z[free] >= problem.upper[free])
    bounds = multipliers.bounds.copy()
    bounds[free[resting]] = rest[resting]
    return replace(multipliers, bounds=bounds)
