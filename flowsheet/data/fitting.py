"""`plant.estimate()`: the parameters move, and the plant is solved at every row for each value."""

import warnings
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowsheet.data.estimate import Estimate
from flowsheet.data.observations import Observations
from flowsheet.data.points import OperatingPoints, Solutions
from flowsheet.data.records import Records
from flowsheet.data.regression import Descent
from flowsheet.diagnosis.specifications import specification_faults
from flowsheet.errors import ModelError, SolveError, listing
from flowsheet.model import state
from solvers.outcome import Status
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

_ROUNDS = 4
_NO_EFFECT = 1e-13  # a change in a prediction, as a share of it, that is only rounding


def estimate(
    plant: "Flowsheet",
    records: Records,
    fit: Any,
    deviations: Any,
    max_iterations: int,
    check: bool,
) -> Estimate:
    if not (isinstance(max_iterations, Integral) and max_iterations >= 0):
        raise ModelError(f"max_iterations is a whole number, 0 or more, not {max_iterations!r}.")
    observations = Observations(plant, records, fit, deviations, adjustable=False)
    if not observations.fitted:
        raise ModelError("there is nothing to fit. Name the parameters: fit=['reactor.k'].")
    with observations.borrowing():
        found = _Fit(plant, observations).conduct(max_iterations)
    if check and not found.converged:
        raise SolveError(found.message, found)
    for text in found.warnings:
        warnings.warn(text, stacklevel=3)
    if found.converged:
        indices = list(observations.fitted.values())
        observations.table[indices, state.VALUE] = list(found.estimates.values())
        observations.table[indices, state.ORIGIN] = state.GIVEN
    return found


class _Trial(NamedTuple):
    solutions: Solutions
    parameters: Floats
    residuals: Floats
    jacobian: Floats


class _Fit:
    def __init__(self, plant: "Flowsheet", observations: Observations) -> None:
        self.observations = observations
        indices = list(observations.fitted.values())
        value, self.lower, self.upper = observations.table[indices, : state.ROLE].T.copy()
        self.start = np.clip(value, self.lower, self.upper)
        observations.table[indices, state.VALUE] = self.start
        for path, lower, upper in zip(observations.fitted, self.lower, self.upper, strict=True):
            if lower == upper:
                raise ModelError(f"{path} cannot be fitted: both its bounds are {lower:g}.")
        self.points = OperatingPoints(plant, observations)
        self._require_square(plant)

    def conduct(self, max_iterations: int) -> Estimate:
        observations, points = self.observations, self.points
        every_row = np.arange(len(observations.places))
        solutions = points.begin(self.start, every_row)
        if solutions is None:
            row, failure = next(iter(points.failures.items()))
            opening = "The plant does not solve with the parameters' starting values"
            reason = f"{opening}. Give better ones. At {observations.places[row]}: {failure}"
            return Estimate._unstarted(observations, self.start, failure.result.status, reason)
        iterations = 0
        for round_ in range(_ROUNDS):
            trial = self._trial(solutions)
            if not (np.isfinite(trial.residuals).all() and np.isfinite(trial.jacobian).all()):
                reason = "A prediction or its slope is undefined at the start. Give another."
                return Estimate._unstarted(
                    observations, self.start, Status.evaluation_error, reason
                )
            weighted = (observations.readings / observations.deviations)[solutions.rows]
            size = float(np.sqrt(np.nansum(weighted**2)))
            descent = Descent(trial, self._move, (self.lower, self.upper), size)
            status = descent.run(max_iterations - iterations)
            iterations += descent.iterations
            best = descent.best
            if status is Status.iteration_limit:
                break
            # Rows that failed may solve by now, and the units may reject what Newton found.
            solutions = points.move(best.solutions, best.parameters, verified=True)
            if solutions is None or len(solutions.rows) < len(every_row):
                solutions = points.begin(best.parameters, every_row)
            if solutions is not None and _agree(solutions, best.solutions):
                break
            if solutions is None or round_ == _ROUNDS - 1:
                status = Status.stalled
                break
        found = Estimate(observations, best.solutions, status, iterations)
        found._assess(best.residuals, best.jacobian, descent.at_bounds(), self._left_out(best))
        if status is Status.stalled and points.failures:
            row, failure = list(points.failures.items())[-1]
            found.message += f" Further on, {observations.places[row]} fails: {failure}"
        return found

    def _require_square(self, plant: "Flowsheet") -> None:
        if faults := specification_faults(plant._system(), square=True):
            held = listing(list(self.observations.fitted))
            opening = f"To be fitted, the plant must simulate with {held} fixed."
            raise ModelError("\n".join([opening, *faults]))

    def _move(self, start: _Trial, parameters: Floats) -> _Trial | None:
        solutions = self.points.move(start.solutions, parameters)
        return None if solutions is None else self._trial(solutions)

    def _trial(self, solutions: Solutions) -> _Trial:
        readings = self.observations.readings[solutions.rows]
        given = ~np.isnan(readings)
        deviations = self.observations.deviations[solutions.rows][given]
        predictions, slopes = solutions.predictions[given], solutions.slopes[given]
        sizes = np.maximum(abs(solutions.parameters), np.where(self.start, abs(self.start), 1.0))
        # Scaled to unit length, a column of rounding errors would pass for an effect.
        slopes[:, (abs(slopes) * sizes <= _NO_EFFECT * abs(predictions[:, None])).all(axis=0)] = 0.0
        residuals = (predictions - readings[given]) / deviations
        return _Trial(solutions, solutions.parameters, residuals, slopes / deviations[:, None])

    def _left_out(self, best: _Trial) -> list[str]:
        places = self.observations.places
        rows = np.setdiff1d(np.arange(len(places)), best.solutions.rows).tolist()
        if not rows:
            return []
        failure = self.points.failures.get(rows[0])
        reason = f" At {places[rows[0]]}: {failure}" if failure else ""
        names = listing([places[row] for row in rows], 5)
        return [f"Left out {names}, where the plant has no solution.{reason}"]


def _agree(first: Solutions, second: Solutions) -> bool:
    if not np.array_equal(first.rows, second.rows):
        return False
    noise = 1e-7 * np.nanmax(abs(second.predictions), axis=0) + 1e-12
    return not (abs(first.predictions - second.predictions) > noise).any()
