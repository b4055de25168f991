"""The size of each variable, which makes the method blind to units of measure.

A variable's own value is the best guide, except near zero, where it cannot tell small units from
a flow that happens to be off. There the functions are asked: a row with largest term T notices a
change T / |∂row/∂z| in z.
"""

import numpy as np

from solvers.optimizer.points import Point, largest
from solvers.optimizer.sparse import by_entry, row_terms
from solvers.problem import Floats, Problem

NEGLIGIBLE = 1e-10
"""A value below this is taken for a zero with rounding on it."""
LARGEST_GUESS = 1e8
TRUSTED_RATIO = 1e2
"""A guess within this factor of 1 is no better than 1."""
MANY = 100
"""In a sum over more variables than this, a gentle slope tells of a small term, not of a large
size. Those at zero then share one size: that which changes the sum if all move together."""


def least_sizes(problem: Problem, start: Point) -> Floats:
    """The sizes at the start. Later a variable's size is this or its value, if that is larger."""
    magnitude = np.where(np.abs(start.z) > NEGLIGIBLE, np.abs(start.z), 0.0)
    first_noticed, last_noticed = _noticed_changes(start, magnitude)
    guess = np.where((last_noticed > 0) & (last_noticed < 1 / TRUSTED_RATIO), last_noticed, 1.0)
    large = (magnitude == 0) & (first_noticed > TRUSTED_RATIO) & np.isfinite(first_noticed)
    guess[large] = np.minimum(first_noticed[large], LARGEST_GUESS)
    width = problem.upper - problem.lower
    guess = np.where(width > 0, np.minimum(guess, width), guess)
    return np.maximum(magnitude, guess)


def _noticed_changes(start: Point, magnitude: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest change in each variable that alters a row by the row's size."""
    first, last = np.full(magnitude.size, np.inf), np.zeros(magnitude.size)

    def note(columns: np.ndarray, terms: Floats, slopes: Floats) -> None:
        telling = (terms > 0) & (slopes != 0)
        changes = terms[telling] / np.abs(slopes[telling])
        np.minimum.at(first, columns[telling], changes)
        np.maximum.at(last, columns[telling], changes)

    for matrix, values in zip(start.derivatives[1:], start.values[1:], strict=True):
        terms = np.maximum(row_terms(matrix, magnitude), np.abs(values))
        terms[terms < NEGLIGIBLE * row_terms(matrix, 1.0 * (magnitude == 0))] = 0.0
        note(matrix.indices, by_entry(matrix, terms), matrix.data)

    # The objective may be flat or carry any constant, so it speaks only where no constraint does.
    gradient = start.derivatives.objective
    unheard = np.flatnonzero((last == 0) & ((magnitude > 0) | (start.z == 0)))
    term = max(largest(gradient * magnitude), abs(start.values.objective))
    slopes, zeros = gradient[unheard], magnitude[unheard] == 0
    if zeros.sum() > MANY:
        slopes[zeros] = np.abs(slopes[zeros]).sum()
    note(unheard, np.full(unheard.size, term), slopes)
    return first, np.where(last > NEGLIGIBLE, last, 0.0)
