"""What the last few steps say: how far to trust the next QP, and whether SQP is advancing."""

import numpy as np

from solvers.optimizer.line_search import Accepted
from solvers.optimizer.points import largest, shortfall
from solvers.optimizer.subproblem import Step

FIRST_RADIUS = 0.5
LEAST_RADIUS = 1e-4
GROWTH = 3.0
TRUSTED = 0.2
"""The radius grows only after a step that leaves no more scaled violation than this."""
SHORT = 0.1
"""A step is poor if it is less than this share of Newton's, and takes less off the violation."""
MOST_POOR = 4
FORGIVENESS = 0.8
MOST_IDLE = 4
MOST_CUTS = 3
LEAST_KEPT = 0.2


class Pace:
    def __init__(self) -> None:
        self.radius = FIRST_RADIUS
        self._poor, self._idle, self._cuts = 0.0, 0, 0
        self._least_error = np.inf
        self._kept = 1.0

    @property
    def is_defied(self) -> bool:
        """One step has been cut very short, or a few somewhat."""
        return self._kept < LEAST_KEPT

    @property
    def is_blocked(self) -> bool:
        """Step after step has been cut short while the violation stayed."""
        return self._poor >= MOST_POOR

    @property
    def is_cramped(self) -> bool:
        """Several steps in a row were cut short, as they are near a turning point of Jx."""
        return self._cuts >= MOST_CUTS

    @property
    def is_idle(self) -> bool:
        """Step after step has changed the merit by mere rounding, and left the error as it was."""
        return self._idle >= MOST_IDLE

    def note(self, step: Step, accepted: Accepted, error: float, settled: bool) -> None:
        model = step.limits.model
        self._kept *= accepted.fraction
        self._cuts = self._cuts + 1 if accepted.fraction < 1 else 0
        if accepted.fraction == 1:
            if largest(shortfall(accepted.point.values) / model.row_size) <= max(
                TRUSTED, model.violation
            ):
                self.radius = max(self.radius, GROWTH * step.length)
        else:
            moved = largest((accepted.point.z - model.point.z) / model.size)
            if settled:
                moved = accepted.fraction * step.length
            self.radius = max(min(2 * moved, self.radius), SHORT * self.radius, LEAST_RADIUS)

        before, after = (
            np.abs(shortfall(point.values) / model.row_size).sum()
            for point in (model.point, accepted.point)
        )
        poor = accepted.fraction * step.share < SHORT and after > (1 - SHORT) * before
        self._poor = self._poor + 1 if poor else FORGIVENESS * self._poor

        if accepted.gained:
            self._idle, self._least_error = 0, np.inf
        elif error < self._least_error / 2:
            self._idle, self._least_error = 0, error
        else:
            self._idle += 1
