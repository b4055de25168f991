"""The record of a solve, and the limits that the caller set on it."""

import time

import numpy as np

from solvers.optimizer.options import Options
from solvers.optimizer.points import Point, largest, shortfall
from solvers.outcome import Iteration, Status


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

    def record(self, point: Point, optimality: float, fraction: float) -> None:
        violation = largest(shortfall(point.values))
        objective = float(point.values.objective)
        entry = Iteration(len(self.history), objective, violation, optimality, fraction)
        self.history.append(entry)
        try:
            stop = self._options.callback and self._options.callback(entry, point.z.copy())
        except StopIteration:
            stop = True
        if stop:
            raise Stop(Status.interrupted)

    def allow_step(self) -> None:
        if len(self.history) > self._options.max_iterations:
            raise Stop(Status.iteration_limit)
        if time.monotonic() >= self._deadline:
            raise Stop(Status.time_limit)
