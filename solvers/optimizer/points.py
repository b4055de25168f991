"""Evaluating the problem: within its bounds, counted, and only where it is finite."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.problem import Derivatives, Floats, Problem, Values

EPSILON = float(np.finfo(float).eps)
START_NUDGES = (1e-4, 1e-2, 1e-1, 0.5, 2.0, 10.0, 1e3)


def largest(values: Floats) -> float:
    """The ∞-norm, which is 0 for no values."""
    return float(np.abs(values).max(initial=0.0))


def shortfall(values: Values) -> Floats:
    """g followed by min(h, 0): zero wherever a constraint holds."""
    return np.concatenate([values.equalities, np.minimum(values.inequalities, 0.0)])


@dataclass(frozen=True)
class Trial:
    z: Floats
    values: Values


@dataclass(frozen=True)
class Point(Trial):
    derivatives: Derivatives


class Evaluator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = 0
        # Seeded, so that a solve can be repeated; irregular, so that no symmetry survives it.
        self._random = np.random.default_rng(0)

    def clip(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(z, self.problem.lower), self.problem.upper)

    def trial(self, z: Floats) -> Trial | None:
        """The values at the nearest point within the bounds, or None if they are not finite."""
        z = self.clip(z)
        if not np.isfinite(z).all():
            return None
        self.count += 1
        values = self.problem.values(z)
        return Trial(z, values) if all(np.isfinite(part).all() for part in values) else None

    def point(self, trial: Trial | None) -> Point | None:
        """The trial with its derivatives, or None if they are not finite."""
        if trial is None:
            return None
        found = self.problem.derivatives(trial.z)
        parts = found.objective, found.equalities.data, found.inequalities.data
        finite = all(np.isfinite(part).all() for part in parts)
        return Point(trial.z, trial.values, found) if finite else None

    def start(self) -> Point | None:
        """The problem's start, or a point near it if a function is undefined there."""
        points = (self.point(self.trial(z)) for z in self._starts())
        return next((point for point in points if point is not None), None)

    def nudged(self, z: Floats, reach: Floats) -> Floats:
        """z moved by half to all of `reach`, and the other way where a bound is too near."""
        lower, upper = self.problem.lower, self.problem.upper
        move = np.clip(reach, (lower - upper) / 2, (upper - lower) / 2)
        move = move * self._random.uniform(0.5, 1.0, z.size)
        return np.where((z + move < lower) | (z + move > upper), z - move, z + move)

    def signs(self) -> Floats:
        return self._random.choice([-1.0, 1.0], self.problem.start.size)

    def _starts(self) -> Iterator[Floats]:
        z = self.clip(self.problem.start)
        yield z
        if np.isfinite(z).all():
            size = np.maximum(np.abs(z), 1.0)
            for nudge in START_NUDGES:
                for signs in (1.0, -1.0, self.signs(), self.signs()):
                    yield self.nudged(z, nudge * size * signs)
