"""Step 7 of the method: how far a point and its multipliers are from the optimality conditions.

Every error is relative to sizes at the point itself, so neither a far start nor a change of units
loosens the test.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.optimizer.absent import vanished
from solvers.optimizer.linearization import Linearization, lagrangian_gradient
from solvers.optimizer.points import EPSILON, largest
from solvers.optimizer.sparse import column_terms
from solvers.outcome import Multipliers
from solvers.problem import Floats, Mask

UNSCALED_ALLOWANCE = 1e2
"""The unscaled violation may be this many tolerances: 1e-6 by default."""
STALLED_ALLOWANCE = 1e2
ROUNDING = 16 * EPSILON
SLIGHT = 1e-3
"""A row, or a component of the gradient, is judged by its own terms down to this share."""
RUNAWAY = 1e8
"""Rounding excuses no residual in terms that have grown by more than this."""
DIVERGED = 1e15


class Verdict(NamedTuple):
    multipliers: Multipliers
    error: float
    is_met: bool
    is_met_within_rounding: bool
    """Enough only once no step can do better."""


class Judge:
    def __init__(self, start: Linearization, tolerance: float) -> None:
        self._start, self._tolerance = start, tolerance
        self._steepest = 0.0
        self._stiffness = np.zeros(start.size.size)
        self._first_stiffness: float | None = None

    def learn(self, stiffness: Floats) -> None:
        """Note from a QP how fast each variable's scaled reduced gradient changes."""
        self._stiffness = stiffness
        if self._first_stiffness is None:
            self._first_stiffness = largest(stiffness)

    def __call__(self, model: Linearization, of_limits: Floats) -> Verdict:
        """Judge a point, with the λ that goes with the given multipliers of the limits."""
        multipliers = _with_best_bounds(model, model.multipliers(model.gradient, of_limits))
        residual = (lagrangian_gradient(model.point, multipliers) - multipliers.bounds) * model.size
        terms, steepest = _gradient_terms(model, multipliers), largest(model.gradient)
        least = self.objective_size(model)
        size = np.maximum(np.minimum(terms, steepest), least)
        residual[_is_rounded_price(model, residual, terms, size)] = 0.0
        slackness = self._slackness(model, model.of_limits(multipliers))
        error = largest(np.append(residual / size, [slackness, self._violation(model, 1.0)]))
        if not np.isfinite(error):
            return Verdict(multipliers, np.inf, False, False)

        loose = STALLED_ALLOWANCE * self._tolerance
        # Rounding z moves the gradient, but that must not excuse a pole or a kink met on the way.
        noise = ROUNDING * self._stiffness * np.abs(model.point.z) / model.size
        noise = np.minimum(noise, loose * max(self._steepest, self._first_stiffness or 0.0))
        excused = (
            (np.abs(residual) <= np.maximum(loose * size, noise)).all()
            and slackness <= loose
            and self._violation(model, STALLED_ALLOWANCE) <= self._tolerance
        )
        is_met = error <= self._tolerance and not _hides_a_slope(model, residual, terms, size)
        return Verdict(multipliers, error, is_met, bool(excused))

    def is_feasible(self, model: Linearization) -> bool:
        return self._violation(model, 1.0) <= self._tolerance

    def has_diverged(self, model: Linearization) -> bool:
        """The objective has fallen, and it or a variable is beyond all proportion to the start."""
        first = self._start.point.values.objective
        fall = first - model.point.values.objective
        size = max(abs(first), largest(self._start.gradient), 1.0)
        return (
            fall > 0
            and max(largest(model.point.z / self._start.size), fall / size / RUNAWAY) > DIVERGED
        )

    def objective_size(self, model: Linearization) -> float:
        """The change in φ that counts as large. Gradients are judged by no less."""
        return max(self._unit(model), SLIGHT * largest(model.gradient))

    def _unit(self, model: Linearization) -> float:
        """1, unless φ has only ever been seen to vary by less."""
        self._steepest = max(self._steepest, largest(model.gradient))
        return min(max(self._steepest, largest(self._stiffness)), 1.0) or 1.0

    def _violation(self, model: Linearization, allowance: float) -> float:
        first = self._start.row_size
        least = SLIGHT * np.maximum(model.row_size, np.minimum(first, 1.0))
        size = np.minimum(allowance * np.maximum(model.terms, least), UNSCALED_ALLOWANCE)
        rounding = ROUNDING * np.minimum(model.terms, RUNAWAY * np.maximum(first, 1.0))
        return largest(model.shortfall / np.maximum(size, rounding / self._tolerance))

    def _slackness(self, model: Linearization, of_limits: Floats) -> float:
        """What φ could still gain by closing the gap to a limit that has a multiplier."""
        active = np.flatnonzero(of_limits)
        forces = np.abs(of_limits[active])
        gaps = np.abs(np.where(of_limits[active] > 0, model.low[active], model.high[active]))
        terms = np.concatenate(
            [(model.terms / model.row_size)[model.residual.size :], model.point.z / model.size]
        )
        gaps = np.maximum(gaps - ROUNDING * np.abs(terms[active]), 0.0)
        most = min(largest(model.gradient), abs(model.point.values.objective))
        return largest(gaps * forces / np.maximum(np.minimum(forces, most), self._unit(model)))


def _is_rounded_price(model: Linearization, residual: Floats, terms: Floats, size: Floats) -> Mask:
    """Dependent variables at zero whose only error is the last digit of a very large multiplier."""
    absent = vanished(model.point.z / model.size)
    absent[model.factors.free] = False
    return absent & (np.abs(residual) <= np.minimum(ROUNDING * terms, SLIGHT * size))


def _hides_a_slope(model: Linearization, residual: Floats, terms: Floats, size: Floats) -> bool:
    """Whether a variable passes only because its size, a guess near zero, is small.

    One more step then shows if there is anything to gain.
    """
    usual = np.minimum(model.problem.upper - model.problem.lower, 1.0)
    slope = np.abs(residual)
    return bool(((slope > SLIGHT * terms) & (slope * usual > SLIGHT * size * model.size)).any())


def _gradient_terms(model: Linearization, multipliers: Multipliers) -> Floats:
    """|∇φ| + |J|ᵀ|λ| + |K|ᵀ|μ|, scaled: the size of what cancels in ∇L."""
    terms = np.abs(model.gradient)
    for matrix, weights in (
        (model.jacobian, multipliers.equalities * model.equality_size),
        (model.normals, multipliers.inequalities * model.inequality_size),
    ):
        terms += column_terms(matrix, weights)
    return terms


def _with_best_bounds(model: Linearization, multipliers: Multipliers) -> Multipliers:
    """Let each decision that rests on a bound take up what is left of its gradient."""
    problem, z, free = model.problem, model.point.z, model.factors.free
    rest = lagrangian_gradient(model.point, multipliers)[free]
    resting = np.where(rest > 0, z[free] <= problem.lower[free], z[free] >= problem.upper[free])
    bounds = multipliers.bounds.copy()
    bounds[free[resting]] = rest[resting]
    return replace(multipliers, bounds=bounds)
