"""The record of a solve, and the limits that the caller set on it."""

import time
from dataclasses import replace

import numpy as np

from solvers.optimizer.options import Options
from solvers.optimizer.points import Trial, largest, shortfall
from solvers.outcome import Iteration, Multipliers, Status


class Stop(Exception):
    """Ends the solve from wherever it is."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Progress:
    def __init__(self, options: Options) -> None:
        self._options = options
        limit = np.inf if options.time_limit is None else options.time_limit
        self._deadline = time.monotonic() + limit
        self.history: list[Iteration] = []
        self.point: Trial | None = None
        self.multipliers: Multipliers | None = None

    def record(
        self, point: Trial, fraction: float, error: float, multipliers: Multipliers | None
    ) -> None:
        """Add an iteration, or revise the last one if the point is the same."""
        self.multipliers = multipliers
        if point is self.point:
            self.history[-1] = replace(self.history[-1], optimality=error)
            return
        objective, violation = float(point.values.objective), largest(shortfall(point.values))
        self.point = point
        self.history.append(Iteration(len(self.history), objective, violation, error, fraction))
        if self._caller_objects(point):
            raise Stop(Status.interrupted)

    def record_restoration(self, point: Trial) -> None:
        """Restoration has no multipliers, so it cannot tell how near to optimal it is."""
        if point is not self.point:
            self.allow_step()
        self.record(point, 1.0, np.inf, None)

    def allow_step(self) -> None:
        if len(self.history) > self._options.max_iterations:
            raise Stop(Status.iteration_limit)
        if time.monotonic() >= self._deadline:
            raise Stop(Status.time_limit)

    def _caller_objects(self, point: Trial) -> bool:
        callback = self._options.callback
        try:
            return callback is not None and bool(callback(self.history[-1], point.z.copy()))
        except StopIteration:
            return True
