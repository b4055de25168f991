"""Restoration: when the SQP step is of no use, set the objective aside and reduce the violation.

It minimises the sum of squares of the scaled violations. Where that sum has a minimum above zero,
the constraints that make it up are the ones in conflict.
"""

from collections.abc import Callable

import numpy as np

from solvers.optimizer.least_squares import LeastSquares, stacked_jacobian
from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import Evaluator, Point, Trial, largest, shortfall
from solvers.optimizer.sparse import scaled, transposed_times
from solvers.outcome import Conflict
from solvers.problem import Floats, Indices

REDUCTION = 0.1
"""The k-th restoration ends at this to the power k of the violation it met, so none can cycle."""
MET = 1e-13
LEAST_DAMPING, MOST_DAMPING = 1e-7, 1e6
PATIENCE, LEAST_PROGRESS = 6, 1e-3
NUDGES = (1e-2, 0.5)
TELLING = 1e-2
"""A constraint is in the conflict if it pulls at least this share as hard as the first."""


class Restoration:
    def __init__(self, evaluator: Evaluator, report: Callable[[Point], None]) -> None:
        self._evaluator, self._report = evaluator, report
        self._solver: LeastSquares | None = None
        self._calls = 0

    def run(self, model: Linearization) -> tuple[Point, bool]:
        """The least violated point found, and whether it is clearly better than the model's."""
        self._calls += 1
        self._model = model
        target = max(REDUCTION**self._calls * self._violation(model.point), MET)
        best = self._descend(model.point, target)
        # A stationary point of the violation may be a saddle or a maximum, as x = 0 for x² = 4.
        for nudge in NUDGES:
            if self._violation(best) <= target:
                break
            reach = nudge * model.size * self._evaluator.signs() * self._involved(best)
            start = self._evaluator.point(self._evaluator.trial(self._evaluator.nudged(best.z, reach)))
            if start is not None:
                found = self._descend(start, target)
                if self._violation(found) < (1 - LEAST_PROGRESS) * self._violation(best):
                    best = found
        return best, best is not model.point and self._violation(best) <= target

    def conflict(self, point: Point) -> Conflict:
        problem, left = self._model.problem, shortfall(point.values) / self._model.row_size
        matrix = scaled(stacked_jacobian(point), 1 / self._model.row_size, self._model.size)
        pull = transposed_times(matrix, left)
        blocked = np.where(pull > 0, point.z <= problem.lower, point.z >= problem.upper)
        equalities, inequalities = np.split(left, [point.values.equalities.size])
        least = TELLING * largest(left)
        return Conflict(*(_ranked(part, least) for part in (equalities, inequalities, pull * blocked)))

    def _involved(self, point: Point) -> Floats:
        return 1.0 * (np.bincount(stacked_jacobian(point).indices, minlength=point.z.size) > 0)

    def _violation(self, trial: Trial) -> float:
        return float(np.linalg.norm(shortfall(trial.values) / self._model.row_size))

    def _descend(self, point: Point, target: float) -> Point:
        history = [self._violation(point)]
        damping = 0.1 * min(1.0, history[0]) ** 0.5
        while history[-1] > target:
            found = self._step(point, damping)
            if found is None:
                break
            point, damping = found
            history.append(self._violation(point))
            self._report(point)
            if len(history) > PATIENCE and history[-1] > (1 - LEAST_PROGRESS) * history[-PATIENCE - 1]:
                break
        return point

    def _step(self, point: Point, damping: float) -> tuple[Point, float] | None:
        """Damp more until the violation falls as predicted. Also gives the next damping."""
        problem, rows = self._model.problem, self._model.row_size
        solver = self._solver = self._solver or LeastSquares(problem, point)
        size = np.maximum(self._model.size, np.abs(point.z))
        matrix = scaled(stacked_jacobian(point), 1 / rows, size)
        values = np.concatenate(point.values[1:]) / rows
        room = (problem.lower - point.z) / size, (problem.upper - point.z) / size
        before = self._violation(point)
        while damping < MOST_DAMPING:
            step = solver.step(matrix, values, room, damping)
            predicted = before - float(np.linalg.norm(solver.left(values + matrix @ step)))
            if abs(predicted) <= 1e-13 * before:
                return None
            trial = self._evaluator.trial(point.z + size * step) if predicted > 0 else None
            ratio = (before - self._violation(trial)) / predicted if trial else 0.0
            if ratio > 1e-2 and (found := self._evaluator.point(trial)) is not None:
                change = 0.2 if ratio > 0.75 else 1.0 if ratio > 0.25 else 2.0
                return found, max(change * damping, LEAST_DAMPING)
            damping *= 4.0
        return None


def _ranked(pull: Floats, least: float) -> Indices:
    telling = np.flatnonzero(np.abs(pull) > least)
    return telling[np.argsort(-np.abs(pull[telling]), kind="stable")]
