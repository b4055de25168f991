"""Powell's merit function φ + Σ wᵢ|gᵢ| + Σ wᵢ max(0, −hᵢ), with weights in the problem's scale."""

import numpy as np

from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import EPSILON, largest, shortfall
from solvers.optimizer.subproblem import Step
from solvers.problem import Floats, Values

SAFE_SLOPE = 0.1
"""The slope must keep at least this share of the fall in the weighted violation."""
LEAST_WEIGHT = 1e-6
"""As a share of the scaled gradient, so that no constraint goes unseen."""
FORGETTING = 1e2
"""A weight falls at once to this multiple of the largest scaled multiplier."""
MEMORY = 3
"""A trial point need only improve on the worst of this many recent points (Grippo and others)."""
FIRST_FUNNEL, NARROWING = 0.3, 0.5
MOST_VIOLATION, VIOLATION_GROWTH = 1.0, 1.2
"""A step may raise the scaled violation to the first, or by the second as a factor."""
BEYOND_START = 10.0
"""Nor may a row's violation ever grow past this multiple of the row's size at the start."""


class Merit:
    def __init__(self, start: Linearization) -> None:
        self._weights: Floats | None = None
        self._recent: list[Values] = []
        self._funnel = FIRST_FUNNEL
        self._first_size = np.maximum(start.row_size, np.abs(start.shortfall))

    def reference(self, values: Values) -> float:
        """Note the present point, and give the merit that the next must beat."""
        self._recent = [*self._recent, values][-MEMORY:]
        return max(map(self, self._recent))

    def ceiling(self, model: Linearization) -> Floats:
        """Violations that no gain in φ can pay for: off the constraints φ may be unbounded."""
        near = max(MOST_VIOLATION, VIOLATION_GROWTH * model.violation) * model.row_size
        ever = np.maximum(BEYOND_START * self._first_size, 0.1 * model.row_size)
        return np.minimum(near, np.maximum(ever, np.abs(model.shortfall)))

    def tolerates(self, model: Linearization, multipliers: Floats, values: Values) -> bool:
        """Whether to take a point of worse merit, for its lower Lagrangian or violation.

        It must lie within a funnel of violation that narrows with each use, so this cannot cycle.
        """
        after = largest(shortfall(values) / model.row_size)
        old, new = (
            each.objective - multipliers @ np.concatenate(each[1:])
            for each in (model.point.values, values)
        )
        if after > self._funnel or not (new < old or after < model.violation / 2):
            return False
        self._funnel *= NARROWING
        return True

    def __call__(self, values: Values) -> float:
        return values.objective + float(self.weights @ np.abs(shortfall(values)))

    def forget(self) -> None:
        self._weights = None
        self._recent = []

    def reweigh(self, model: Linearization, multipliers: Floats) -> None:
        """wᵢ ← max(|λᵢ|, ½(wᵢ + |λᵢ|))."""
        needed = np.abs(multipliers)
        size = max(largest(model.gradient), largest(needed * model.row_size)) or 1.0
        if self._weights is not None:
            remembered = np.minimum(self._weights, FORGETTING * size / model.row_size)
            needed = np.maximum(needed, (remembered + needed) / 2)
        least = LEAST_WEIGHT * (largest(model.gradient) or 1.0)
        self.weights = self._weights = np.maximum(needed, least / model.row_size)

    def slope(self, model: Linearization, step: Step) -> float:
        """The merit's slope along the step, once the weights make it safely negative."""
        fall = _linear_fall(model, step.direction)
        rise = float(model.gradient @ step.direction)
        wanted = rise + max(step.curvature, 0.0) / 2
        lack = wanted / (1 - SAFE_SLOPE) - (self.weights * model.row_size) @ fall
        if lack > 0 and fall.sum() > 1e-13:
            weighted = (self.weights * model.row_size) @ fall
            if lack < weighted:
                self.weights = self.weights * (1 + lack / weighted)
            else:
                self.weights = self.weights + lack / fall.sum() / model.row_size
            self._weights = self.weights
        return rise - float((self.weights * model.row_size) @ fall)

    def noise(self, model: Linearization) -> float:
        """How much rounding may change the merit."""
        terms = abs(model.point.values.objective) + self.weights @ model.row_size
        return 10 * EPSILON * float(terms + np.abs(model.gradient).sum())


def _linear_fall(model: Linearization, direction: Floats) -> Floats:
    """By how much the linearisation says that each scaled violation falls over the full step."""
    low = model.low[: model.inequalities]
    return np.concatenate(
        [
            np.abs(model.residual) - np.abs(model.residual + model.jacobian @ direction),
            np.maximum(low, 0.0) - np.maximum(low - model.normals @ direction, 0.0),
        ]
    )
