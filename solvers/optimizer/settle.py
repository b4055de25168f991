"""Converge the equations with the decisions held, as a simulation would."""

import numpy as np

from solvers.optimizer.linearization import Partitioner
from solvers.optimizer.points import Evaluator, Trial, largest

SETTLED = 1e-9
MOST_STEPS = 10
MOST_SETBACKS = 3


def settle(evaluator: Evaluator, partitioner: Partitioner, trial: Trial) -> Trial:
    """The best point that Newton's method meets within the bounds.

    The steps are not damped, since the way round a corner often leads uphill at first.
    """
    best, least, setbacks = trial, np.inf, 0
    point = evaluator.point(trial)
    for _ in range(MOST_STEPS):
        if point is None:
            break
        model = partitioner.linearize(point)
        if (error := largest(model.residual)) < least:
            best, least = point, error
        else:
            setbacks += 1
        if error <= SETTLED or setbacks >= MOST_SETBACKS:
            break
        point = evaluator.point(evaluator.trial(model.moved(model.factors.solve(-model.residual))))
    return best
