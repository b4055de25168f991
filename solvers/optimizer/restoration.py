"""Restoration: when the SQP step is of no use, set the objective aside and reduce the violation.

It minimises the sum of squares of the scaled violations by Levenberg and Marquardt's method. Where
that sum has a minimum above zero, the constraints that make it up are the ones in conflict.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from solvers.optimizer.least_squares import LeastSquares, stacked_jacobian
from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import Evaluator, Point, Trial, largest, shortfall
from solvers.optimizer.sparse import scaled, transposed_times
from solvers.outcome import Conflict
from solvers.problem import Floats, Indices

REDUCTION = 0.1
"""The k-th restoration aims at this to the power k of the violation it met, so none can cycle."""
MET = 1e-13
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 0.1, 1e-7, 1e6
POOR_RATIO, FAIR_RATIO, GOOD_RATIO = 0.01, 0.25, 0.75
PATIENCE, LEAST_PROGRESS = 6, 1e-3
LEAST_PROGRESS_OF_PLANT = 0.1
"""Spreading a violation over thousands of equations lowers the sum for ever, to no purpose."""
NUDGES = (1e-2, 0.5)
TELLING = 1e-2
"""A constraint is in the conflict if it pulls at least this share as hard as the first."""


class Restoration:
    def __init__(self, evaluator: Evaluator, start: Point, report: Callable[[Point], None]) -> None:
        self._evaluator, self._report = evaluator, report
        self._start: Point | None = start
        self._solver: LeastSquares | None = None
        self._calls = 0

    def run(self, model: Linearization) -> tuple[Point, bool]:
        """The least violated point found, and whether it is clearly better than the model's."""
        self._calls += 1
        self._model = model
        target = max(REDUCTION**self._calls * self._violation(model.point), MET)
        best = self._descend(model.point, target)
        if self._violation(best) > target:
            for start in self._other_starts(best):
                found = self._descend(start, target)
                if self._violation(found) < (1 - LEAST_PROGRESS) * self._violation(best):
                    best = found
                if self._violation(best) <= target:
                    break
        return best, best is not model.point and self._violation(best) <= target

    def conflict(self, point: Point) -> Conflict:
        problem, left = self._model.problem, shortfall(point.values) / self._model.row_size
        pull = transposed_times(self._jacobian(point, self._model.size), left)
        blocked = np.where(pull > 0, point.z <= problem.lower, point.z >= problem.upper)
        parts = *np.split(left, [point.values.equalities.size]), pull * blocked
        return Conflict(*(ranked(part, TELLING * largest(left)) for part in parts))

    def _other_starts(self, stuck: Point) -> Iterator[Point]:
        """The point may be a saddle or a maximum, as x = 0 for x² = 4, or lie on a plateau."""
        evaluator = self._evaluator
        involved = np.bincount(stacked_jacobian(stuck).indices, minlength=stuck.z.size) > 0
        for nudge in NUDGES:
            reach = nudge * self._model.size * evaluator.signs() * involved
            if point := evaluator.point(evaluator.trial(evaluator.nudged(stuck.z, reach))):
                yield point
        start, self._start = self._start, None
        if start and start is not self._model.point:
            yield start

    def _descend(self, point: Point, target: float) -> Point:
        history = [self._violation(point)]
        damping = FIRST_DAMPING * min(1.0, history[0]) ** 0.5
        while history[-1] > target and not self._has_levelled(history):
            found = self._step(point, damping)
            if found is None:
                break
            point, damping = found
            history.append(self._violation(point))
            self._report(point)
        return point

    def _step(self, point: Point, damping: float) -> tuple[Point, float] | None:
        """Damp more until the violation falls as predicted. Also gives the next damping."""
        problem = self._model.problem
        size = np.maximum(self._model.size, np.abs(point.z))
        matrix = self._jacobian(point, size)
        if self._solver is None or self._solver.entries != matrix.nnz:
            self._solver = LeastSquares(problem, point)
        solver = self._solver
        values = np.concatenate(point.values[1:]) / self._model.row_size
        room = (problem.lower - point.z) / size, (problem.upper - point.z) / size
        before = self._violation(point)
        while damping < MOST_DAMPING and np.isfinite(matrix.data).all():
            step = solver.step(matrix, values, room, damping)
            predicted = before - float(np.linalg.norm(solver.left(values + matrix @ step)))
            if abs(predicted) <= MET * before:
                break
            trial = self._evaluator.trial(point.z + size * step) if predicted > 0 else None
            ratio = (before - self._violation(trial)) / predicted if trial else 0.0
            if ratio > POOR_RATIO and (found := self._evaluator.point(trial)):
                change = 0.2 if ratio > GOOD_RATIO else 1.0 if ratio > FAIR_RATIO else 2.0
                return found, max(change * damping, LEAST_DAMPING)
            damping *= 4.0
        return None

    def _jacobian(self, point: Point, size: Floats) -> csr_array:
        return scaled(stacked_jacobian(point), 1 / self._model.row_size, size)

    def _violation(self, trial: Trial) -> float:
        return float(np.linalg.norm(shortfall(trial.values) / self._model.row_size))

    def _has_levelled(self, history: list[float]) -> bool:
        least = LEAST_PROGRESS_OF_PLANT if self._model.is_plant else LEAST_PROGRESS
        return len(history) > PATIENCE and history[-1] > (1 - least) * history[-PATIENCE - 1]


def ranked(pull: Floats, least: float) -> Indices:
    """Those that pull harder than `least`, the hardest first."""
    telling = np.flatnonzero(np.abs(pull) > least)
    return telling[np.argsort(-np.abs(pull[telling]), kind="stable")]
