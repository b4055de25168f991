"""Step 5 of the method: backtrack on the merit, bending the path by second-order corrections."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.optimizer.limits import Limits
from solvers.optimizer.linearization import Linearization
from solvers.optimizer.merit import Merit
from solvers.optimizer.points import EPSILON, Evaluator, Point, Trial, largest, shortfall
from solvers.optimizer.settle import SETTLED
from solvers.optimizer.subproblem import Step
from solvers.problem import Floats, Indices

SUFFICIENT_DECREASE = 1e-4
LONGEST_MOVE = 1e3
MOST_BACKTRACKS = 30
MOST_CORRECTIONS = 4
CONTRACTION = 0.7
"""Corrections go on while each leaves at most this share of the error."""
CLOSE = 1e-5
"""The scaled residual within which a plant counts as converged on the way."""
LEAST_MOVE = 1e-9


class Accepted(NamedTuple):
    point: Point
    fraction: float
    gained: bool = True
    """The merit changed by more than rounding, and the step was not cut to almost nothing."""


def search(
    evaluator: Evaluator, merit: Merit, step: Step, settle: Callable[[Trial], Trial] | None
) -> Accepted | None:
    """The first acceptable point along the step, or None if there is none.

    Given a way to `settle` the equations, it keeps close to them and insists on descent.
    """
    model = step.limits.model
    multipliers = np.concatenate([step.multipliers.equalities, step.multipliers.inequalities])
    merit.reweigh(model, multipliers)
    slope = merit.slope(model, step)
    start, noise = merit(model.point.values), merit.noise(model)
    length = largest(step.direction)
    if slope > noise or length == 0:
        return None
    ceiling = merit.ceiling(model)
    reference = merit.reference(model.point.values)
    if settle:
        reference, rows = start, slice(model.residual.size)
        ceiling[rows] = max(CLOSE, largest(model.residual)) * model.equality_size
    fraction = min(1.0, LONGEST_MOVE * max(1.0, step.length) / length)
    for _ in range(MOST_BACKTRACKS):
        target = reference + SUFFICIENT_DECREASE * fraction * slope + noise
        best, lowest = None, np.inf
        trials = corrected(evaluator, step.limits, step.active, fraction * step.direction)
        for trial in _settled(model, trials, settle) if settle else trials:
            value = merit(trial.values)
            if (np.abs(shortfall(trial.values)) <= ceiling).all() and value < lowest:
                best, lowest = trial, value
            elif lowest <= target:
                break
        if (
            best
            and lowest > target
            and not settle
            and merit.tolerates(model, multipliers, best.values)
        ):
            target = lowest
        if lowest <= target and (point := evaluator.point(best)) is not None:
            cramped = fraction < 1 and fraction * length < LEAST_MOVE
            return Accepted(point, fraction, abs(start - lowest) > noise and not cramped)
        fraction *= _shortening(fraction * slope, lowest - start)
        if fraction * length < EPSILON:
            break
    return None


def corrected(
    evaluator: Evaluator, limits: Limits, active: Indices, direction: Floats
) -> Iterator[Trial]:
    """The end of a step, then chord steps from it towards the values that the linearisation gave.

    They use the factors in hand, and cure the Maratos effect.
    """
    model = limits.model
    trial = evaluator.trial(model.moved(direction))
    if trial is None:
        return
    yield trial
    face, rows = limits.face(active), limits.with_rows(active)
    promised = model.residual + model.jacobian @ direction
    promised_rows = model.image(direction)[rows]
    allowed = np.inf
    for _ in range(MOST_CORRECTIONS):
        missed = promised - trial.values.equalities / model.equality_size
        change = trial.values.inequalities - model.point.values.inequalities
        moved = np.concatenate(
            [change / model.inequality_size, (trial.z - model.point.z) / model.size]
        )
        missed_rows = promised_rows - moved[rows]
        error = max(largest(missed), largest(missed_rows))
        if not 100 * EPSILON < error < allowed:
            return
        allowed = CONTRACTION * error
        correction = model.factors.solve(missed)
        if rows.size:
            u = face.reach(missed_rows - model.image(correction)[rows])
            correction = correction + model.null_space.times(u)
        if not largest(correction) <= 2 * largest(direction):
            return
        trial = evaluator.trial(trial.z + model.size * correction)
        if trial is None:
            return
        yield trial


def _settled(
    model: Linearization, trials: Iterator[Trial], settle: Callable[[Trial], Trial]
) -> list[Trial]:
    """The trial that meets the equations best, with what is left of them taken out."""

    def error(trial: Trial) -> float:
        return largest(trial.values.equalities / model.equality_size)

    best = min(trials, key=error, default=None)
    return [] if best is None else [best if error(best) <= SETTLED else settle(best)]


def _shortening(predicted: float, actual: float) -> float:
    """The minimum of the interpolating parabola, kept within 0.3 to 0.5 of the last step."""
    if not np.isfinite(actual) or actual <= predicted:
        return 0.3
    return float(np.clip(predicted / (2 * (predicted - actual)), 0.3, 0.5))
