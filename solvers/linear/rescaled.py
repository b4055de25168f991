"""The factors of J, from those of diag(rows) · J · diag(columns), which chose better pivots."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from solvers.linear.factors import Factors, NullSpace
from solvers.problem import Floats, Indices

_AT_ONCE = 1_000_000  # entries of A


class RescaledFactors(Factors):
    def __init__(self, factors: Factors, rows: Floats, columns: Floats) -> None:
        super().__init__(factors.basic, factors.free, factors.redundant)
        self._factors, self._rows, self._columns = factors, rows, columns

    def solve(self, b: Floats) -> Floats:
        return _by_row(self._columns, self._factors.solve(_by_row(self._rows, b)))

    def solve_transposed(self, c: Floats) -> Floats:
        return _by_row(self._rows, self._factors.solve_transposed(_by_row(self._columns, c)))

    def _find_null_space(self) -> NullSpace:
        return _RescaledNullSpace(self._factors, self._columns)


class _RescaledNullSpace(NullSpace):
    def __init__(self, factors: Factors, columns: Floats) -> None:
        self._space, self._basic = factors.null_space(), factors.basic
        self._columns, self._of_free = columns, 1 / columns[factors.free]

    def times(self, u: Floats) -> Floats:
        return _by_row(self._columns, self._space.times(_by_row(self._of_free, u)))

    def transposed_times(self, v: Floats) -> Floats:
        return _by_row(self._of_free, self._space.transposed_times(_by_row(self._columns, v)))

    def rows(self, indices: Indices) -> Floats:
        return self._columns[indices, None] * self._space.rows(indices) * self._of_free

    def project(self, matrix: csr_array) -> Floats:
        scale = diags_array(self._columns)
        inner = self._space.project(csr_array(scale @ matrix @ scale))
        return inner * np.outer(self._of_free, self._of_free)

    def largest(self) -> float:
        parts = np.array_split(self._basic, 1 + self._basic.size * self._of_free.size // _AT_ONCE)
        return float(np.max([np.abs(self.rows(part)).max(initial=0.0) for part in parts]))

    def leading_rows(self) -> Indices:
        return self._space.leading_rows()


def _by_row(scale: Floats, array: Floats) -> Floats:
    return (array.T * scale).T
