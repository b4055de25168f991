"""Places things along one axis, by the linear programme of Gansner et al. (1993)."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array

_PACKING = 0.01  # what it costs to move everything one step: too little to outweigh any pull


def positions(
    count: int, gaps: Sequence[tuple[int, int, int]], pulls: Sequence[tuple[int, int, int, int]]
) -> list[int]:
    """Whole numbers x ≥ 0 that keep each gap (a, b, d), x[b] − x[a] ≥ d, and that minimise
    Σ w |x[b] − x[a] − d| over the pulls (a, b, d, w).

    Of equally good answers it is the lowest, which is unique, so every solver draws alike.
    """
    from scipy.optimize import linprog

    if not gaps and not pulls:
        return [0] * count
    rows = [({a: 1, b: -1}, -d) for a, b, d in gaps]
    for stretch, (a, b, d, _) in enumerate(pulls, count):
        rows += [({a: sign, b: -sign, stretch: -1}, -sign * d) for sign in (1, -1)]
    entries = [(i, *entry) for i, (row, _) in enumerate(rows) for entry in row.items()]
    i, j, values = zip(*entries, strict=True)
    # Scaled up, so that the cost of packing stays well above the solver's tolerances.
    costs = np.r_[np.full(count, _PACKING), [count * pull[3] for pull in pulls]]
    matrix = coo_array((values, (i, j)), (len(rows), len(costs)))
    answer = linprog(costs, matrix, [limit for _, limit in rows], method="highs-ds")
    return np.rint(answer.x[:count]).astype(int).tolist()
