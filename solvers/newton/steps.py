"""Ways to turn a Newton direction into the next point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solvers.newton.linearization import Linearization
from solvers.problem import Floats

_LARGEST_SHRINK = 5.0  # the distance to a bound falls by at most e to this power in a step
_OVERSHOOT = 1e-6  # of the distance to a bound: a step that passes it by less has landed on it


class Trial(NamedTuple):
    point: Floats
    residuals: Floats
    length: float


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    def move(self, z: Floats, step: Floats, geometric: bool = False) -> Floats:
        """z + step, except that a variable that would cross a bound nears it geometrically.

        Cutting the step at the bound would zero flows and fractions, and with them the Jacobian.
        """
        room = np.where(step < 0.0, z - self.lower, self.upper - z)
        share = abs(step) / room
        bent = (
            np.isfinite(room) & (room > 0.0) & (share > (1e-3 if geometric else 1.0 + _OVERSHOOT))
        )
        if geometric:
            bent &= abs(share - 1.0) > _OVERSHOOT
        left = room * np.exp(-np.minimum(share, _LARGEST_SHRINK))
        near = np.where(step < 0.0, self.lower + left, self.upper - left)
        return np.clip(np.where(bent, near, z + step), self.lower, self.upper)


class Stepper(ABC):
    is_exact = True
    """Whether `matrix` is the Jacobian itself, so that the step is Newton's."""

    def __init__(self, box: Box, residuals: Callable[[Floats], Floats]) -> None:
        self._box, self._residuals = box, residuals

    def matrix(self, jacobian: csr_array) -> csr_array:
        return jacobian

    @abstractmethod
    def advance(self, z: Floats, g: Floats, step: Floats, model: Linearization) -> Trial | None:
        """The next point, or None if there is no better one."""


class LineSearch(Stepper):
    """Backtracks until the scaled residuals, or the next Newton correction, have shrunk.

    The second is Deuflhard's natural monotonicity test, which no scaling of equations can mislead.
    """

    _LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.03, 0.01, 1e-3, 1e-4)

    def advance(self, z: Floats, g: Floats, step: Floats, model: Linearization) -> Trial | None:
        norm = np.linalg.norm
        scale = np.maximum(model.variable_scale, np.minimum(abs(step), 1.0))
        size, error = norm(step / scale), norm(g / model.equation_scale)
        for length in self._LENGTHS:
            point = self._box.move(z, length * step)
            residuals = self._residuals(point)
            if np.isfinite(residuals).all() and (
                norm(residuals / model.equation_scale) < (1.0 - 1e-4 * length) * error
                or norm(model.step(residuals) / scale) < (1.0 - 0.25 * length) * size
            ):
                return Trial(point, residuals, length)
        return None


class MoveLimits(Stepper):
    """Cuts each variable's step to a limit of its own, and lets the residuals rise.

    As in sequential linear programming, a limit grows while its variable keeps pressing one way and
    shrinks when it turns back. Far from the answer this gets through where a line search creeps,
    because one wild component no longer shortens the step of all the others.
    """

    _GROWTH, _SHRINKAGE = 1.5, 0.5
    _SHARE_OF_RANGE, _SHARE_OF_VALUE = 0.03, 0.5

    def __init__(self, box: Box, residuals: Callable[[Floats], Floats]) -> None:
        super().__init__(box, residuals)
        self._boldness = np.ones(len(box.lower))
        self._pressing = np.zeros(len(box.lower))

    def advance(self, z: Floats, g: Floats, step: Floats, model: Linearization) -> Trial | None:
        lower, upper = self._box
        trend = np.sign(step) * self._pressing
        self._boldness *= np.where(
            trend > 0, self._GROWTH, np.where(trend < 0, self._SHRINKAGE, 1.0)
        )
        base = self._SHARE_OF_VALUE * np.maximum(abs(z), 1.0)
        # A range that starts well above zero, as a temperature's does, tells how far is far.
        base = np.where(lower > 0.0, np.minimum(base, self._SHARE_OF_RANGE * (upper - lower)), base)
        limit = self._boldness * base
        self._pressing = np.where(abs(step) > limit, np.sign(step), 0.0)
        step = np.clip(step, -limit, limit)
        for length in (1.0, 0.3, 0.1, 0.01, 1e-3):
            point = self._box.move(z, length * step, geometric=True)
            residuals = self._residuals(point)
            if np.isfinite(residuals).all():
                return Trial(point, residuals, length)
        return None
