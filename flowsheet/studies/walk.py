"""Solves a sweep's cases one after another, each from the last that converged."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.variable import first_fault
from flowsheet.solve.result import Result
from flowsheet.studies.attempt import describe, quietly
from flowsheet.studies.targets import Readout
from solvers.outcome import Status
from solvers.problem import Floats, Indices

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

ERROR = "error"
"""The status of a case that could not be put to the solver."""
_BATCH_SECONDS = 0.5


class Row(NamedTuple):
    outputs: Floats | None
    """None unless the case converged."""
    status: str
    reason: str = ""
    warnings: tuple[str, ...] = ()


class Leg(NamedTuple):
    """Some cases, and the plant's state to begin from: None for the state the user left."""

    cases: Floats
    start: Floats | None


@dataclass
class Walk:
    plant: "Flowsheet"
    varied: Indices
    readout: Readout
    optimize: bool
    options: dict[str, Any]

    def __call__(self, leg: Leg) -> tuple[list[Row], Floats | None]:
        """The rows of as many cases as fit in a short time, and the state to go on from."""
        began, original, start = time.monotonic(), self.plant._state.table.copy(), leg.start
        rows = []
        for case in leg.cases:
            row, result = self._solve(case, original if start is None else start)
            if result is None and start is not None and row.status != Status.time_limit:
                row, result = self._solve(case, original)
            rows.append(row)
            start = start if result is None else result._table
            if time.monotonic() - began > _BATCH_SECONDS:
                break
        return rows, start

    def _solve(self, case: Floats, start: Floats) -> tuple[Row, Result | None]:
        try:
            self._specify(case, start)
            solve = self.plant.optimize if self.optimize else self.plant.simulate
            result = quietly(solve, self.options)
            if result.converged:
                outputs = self.readout(result._table[:, state.VALUE])
                return Row(outputs, "converged", warnings=result.warnings), result
            status, reason = str(result.status), result.message
        except Exception as error:  # the user's own hooks may raise anything
            status, reason = ERROR, describe(error)
        return Row(None, status, _one_line(reason)), None

    def _specify(self, case: Floats, start: Floats) -> None:
        plant_state = self.plant._state
        for index in self.varied[np.isnan(case)]:
            raise ModelError(f"{plant_state.path(index)} has no value in this case.")
        table = plant_state.table
        table[: len(start)] = start
        table[self.varied, state.VALUE] = case
        table[self.varied, state.ROLE], table[self.varied, state.ORIGIN] = state.FIXED, state.GIVEN
        if fault := first_fault(table[self.varied]):
            raise ModelError(f"{plant_state.path(self.varied[fault[0]])} {fault[1]}")


def _one_line(text: str) -> str:
    *lines, last = [line.strip() for line in text.strip().splitlines() or [""]]
    return " ".join([*(line if line[-1] in ".:?" else f"{line};" for line in lines if line), last])
