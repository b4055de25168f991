"""Iterative refinement, for solutions whose entries differ by many orders of magnitude.

An LU solution is accurate only beside its largest entry. Refinement makes each equation hold to
the rounding of its own terms (Skeel, 1980), so an entry that should be zero very nearly is.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import sparray

from solvers.linear.factors import Factors, NullSpace
from solvers.linear.small import DenseNullSpace
from solvers.problem import Floats

MOST_STEPS = 4
ROUNDING = 4 * float(np.finfo(float).eps)
MOST_DENSE_ENTRIES = 1_000_000
"""A larger A is left as the factors give it."""


class RefinedFactors(Factors):
    def __init__(self, factors: Factors, matrix: sparray) -> None:
        super().__init__(factors.basic, factors.free, factors.redundant)
        self._factors, self._matrix = factors, matrix

    def solve(self, b: Floats) -> Floats:
        return _refined(self._factors.solve, self._matrix, b)

    def solve_transposed(self, c: Floats) -> Floats:
        return _refined(self._factors.solve_transposed, self._matrix.T, c)

    def _find_null_space(self) -> NullSpace:
        if not 0 < self.shape[1] * len(self.free) <= MOST_DENSE_ENTRIES:
            return self._factors.null_space()
        a = self.solve(-self._matrix[:, self.free].toarray())
        return DenseNullSpace(a[self.basic], self.basic, self.free)


def _refined(solve: Callable[[Floats], Floats], matrix: sparray, b: Floats) -> Floats:
    x, sizes = solve(b), abs(matrix)
    last = np.abs(x).max(initial=0.0)
    for _ in range(MOST_STEPS):
        missed = b - matrix @ x
        # Correcting for mere rounding in a large entry would spread it to the small ones again.
        missed[np.abs(missed) <= ROUNDING * (sizes @ np.abs(x))] = 0.0
        correction = solve(missed)
        if not 0 < (change := np.abs(correction).max(initial=0.0)) < last:
            break
        x, last = x + correction, change
    return x
