"""Choosing pivots in a dense matrix. A column's entries count in proportion to its weight."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dlaswp

from solvers.linear.rounding import CANCELLED, HARMLESS, has_cancelled, jitter
from solvers.problem import Floats, Indices

WORTH_EXCHANGING = 2.0
"""The least factor by which an exchange of columns must raise the basis's determinant."""


def pivot_columns(matrix: Floats, weights: Floats) -> Indices:
    """A column for each row by partial pivoting; meaningful only if the rows are independent."""
    _, swaps, _ = dgetrf((matrix * weights).T, overwrite_a=True)
    order = dlaswp(np.arange(len(weights), dtype=float)[:, None], swaps)
    return order[: len(matrix), 0].astype(np.intp)


def eliminate(matrix: Floats, weights: Floats) -> tuple[Indices, Indices, Floats]:
    """Pivot rows, pivot columns and their packed LU, by rook pivoting among uncancelled entries.

    Only rows and columns that meet the pivot are updated, so a sparse matrix costs little.
    """
    drift = np.zeros(matrix.shape)
    active = np.where(has_cancelled(matrix, drift), 0.0, matrix)
    packed = np.zeros(matrix.shape)
    rows: list[int] = []
    columns: list[int] = []
    for start in np.argsort(np.count_nonzero(matrix, axis=1), kind="stable"):
        while active[start].any():
            row, column = _rook_search(active, weights, start)
            _pivot(active, drift, packed, row, column)
            rows.append(row)
            columns.append(column)
    return np.array(rows, np.intp), np.array(columns, np.intp), packed[rows][:, columns]


def _rook_search(active: Floats, weights: Floats, row: int) -> tuple[int, int]:
    """An entry that is the largest of both its row and its column."""
    while True:
        entries = active[row].nonzero()[0]
        column = int(entries[(np.abs(active[row, entries]) * weights[entries]).argmax()])
        best = int(np.abs(active[:, column]).argmax())
        if abs(active[best, column]) <= abs(active[row, column]):
            return row, column
        row = best


def _pivot(active: Floats, drift: Floats, packed: Floats, row: int, column: int) -> None:
    """Move one row and column from `active` to `packed`, and update the rest."""
    pivot, pivot_drift = active[row, column], drift[row, column]
    active[row, column] = drift[row, column] = 0.0
    for line in (np.s_[row, :], np.s_[:, column]):
        drift[line][(active[line] == 0.0) & (np.abs(drift[line]) > HARMLESS * abs(pivot))] = 0.0
    below = np.logical_or(active[:, column], drift[:, column]).nonzero()[0]
    beside = np.logical_or(active[row], drift[row]).nonzero()[0]
    lower, upper = active[below, column] / pivot, active[row, beside]
    packed[row, column], packed[below, column], packed[row, beside] = pivot, lower, upper
    if len(below) and len(beside):
        noise = jitter(len(below) + len(beside), 61 * row)
        lower_drift = (drift[below, column] - lower * pivot_drift) / pivot
        lower_drift += lower * noise[: len(below)]
        upper_drift = drift[row, beside] + upper * noise[len(below) :]
        met = below[:, None], beside
        values = active[met] - lower[:, None] * upper
        drifts = drift[met] - lower_drift[:, None] * upper - lower[:, None] * upper_drift
        values[has_cancelled(values, drifts)] = 0.0
        active[met], drift[met] = values, drifts
    active[below, column] = drift[below, column] = active[row, beside] = drift[row, beside] = 0.0


def exchange(tableau: Floats, basic: Indices, free: Indices, weights: Floats) -> Indices | None:
    """Better free columns, given the rows Z[basic] as `tableau`; None if these are good.

    Exchanging basic i with free j multiplies the basis's determinant by Aᵢⱼ, so taking the
    largest each time ends at a basis of locally maximal volume, where every |Aᵢⱼ| is small.
    """
    if not tableau.size:
        return None
    tableau = tableau * weights[free] / weights[basic, None]
    basic, chosen = basic.copy(), free.copy()
    least = max(WORTH_EXCHANGING, CANCELLED * np.abs(tableau).max())
    for _ in range(2 * len(free) + 10):
        i, j = divmod(int(np.abs(tableau).argmax()), len(free))
        pivot = tableau[i, j]
        if not least < abs(pivot) < np.inf:
            break
        row, column = tableau[i] / pivot, tableau[:, j].copy()
        met = column.nonzero()[0]
        tableau[met] -= column[met, None] * row
        tableau[i], tableau[:, j] = -row, column / pivot
        tableau[i, j] = 1.0 / pivot
        basic[i], chosen[j] = chosen[j], basic[i]
    return None if np.array_equal(chosen, free) else np.sort(chosen)
