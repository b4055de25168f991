"""The mixture of least Gibbs energy in numbers, from which an equilibrium reactor starts.

It is Newton's method on the logarithms of the amounts, damped as in Gordon and McBride (NASA
RP-1311). What is conserved is restated at each step in terms of the most plentiful species, so that
a trace is never the small difference of large numbers.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_GHOST = 1e-30  # of every species in the feed, which gives an absent one a logarithm
_MAJOR, _AWAKENED = np.log(1e-8), np.log(1e-4)
_ROUNDING = 1e-9
_MOST_STEPS = 300


def echelon(matrix: Floats, order: list[int]) -> tuple[Floats, list[int]]:
    """The independent rows, reduced on pivots taken in this order of columns, and those columns."""
    rows = np.array(matrix, float)
    pivots: list[int] = []
    for column in order:
        if (done := len(pivots)) == len(rows):
            break
        best = done + int(np.abs(rows[done:, column]).argmax())
        if pivot := rows[best, column]:
            row = rows[best] / pivot
            rows[best] = rows[done]
            rows -= np.outer(rows[:, column], row)
            rows[done] = row
            rows[np.abs(rows) < _ROUNDING] = 0.0
            pivots.append(column)
    return rows[: len(pivots)], pivots


def null_space(matrix: Floats) -> Floats:
    """Rows v with matrix · v = 0: one for each dependent column, in which it has a 1."""
    columns = list(range(matrix.shape[1]))
    rows, pivots = echelon(matrix, columns)
    free = [column for column in columns if column not in pivots]
    basis = np.eye(len(columns))[free]
    basis[:, pivots] = -rows[:, free].T
    return basis


def least_gibbs(feed: Floats, coefficients: Floats, ln_K: Floats, ln_start: Floats) -> Floats:
    """ln n at which coefficients · ln z = ln K, for a feed that sums to 1."""
    conserved = null_space(coefficients)
    potentials = np.linalg.lstsq(coefficients, -ln_K)[0]
    ln_n = ln_start
    ln_total = np.log(np.exp(ln_n).sum())
    for _ in range(_MOST_STEPS):
        rows, pivots = echelon(conserved, np.argsort(-ln_n).tolist())
        n, total, ln_z = np.exp(ln_n), np.exp(ln_total), ln_n - ln_total
        affinity = potentials + ln_z
        affinity -= affinity[pivots] @ rows
        bordered = np.vstack([rows, np.ones(len(n))])
        matrix = bordered * n @ bordered.T
        scale = 1 / np.sqrt(matrix.diagonal() + 1e-300)
        matrix[-1, -1] -= total
        wanted = np.append(rows @ (feed + _GHOST), total) + bordered @ (n * (affinity - 1))
        moves = scale * np.linalg.solve(scale * matrix * scale[:, None], scale * wanted)
        step = moves @ bordered - affinity
        length = _length(ln_z, step, moves[-1])
        ln_n, ln_total = ln_n + length * step, ln_total + length * moves[-1]
        if np.abs(step).max() < 1e-8:
            break
    return ln_n


def _length(ln_z: Floats, step: Floats, of_total: float) -> float:
    """No major species grows by more than e², and no trace leaps to be a major one."""
    major, rise = ln_z > _MAJOR, step - of_total
    growth = max(5 * abs(of_total), step[major].max(initial=0.0), 2.0)
    rising = ~major & (rise > 0)
    return float(((_AWAKENED - ln_z[rising]) / rise[rising]).min(initial=2 / growth))
