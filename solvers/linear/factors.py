"""What a factorisation offers, however it was computed."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from solvers.problem import Floats, Indices


class NullSpace(ABC):
    """The n × r basis Z of J's null space with Z[free] = I and Z[basic] = A = −Jx⁻¹Ju."""

    @abstractmethod
    def times(self, u: Floats) -> Floats:
        """Z u, for a vector or a matrix."""

    @abstractmethod
    def transposed_times(self, v: Floats) -> Floats:
        """Zᵀv, for a vector or a matrix."""

    @abstractmethod
    def rows(self, indices: Indices) -> Floats:
        """Z[indices], dense."""

    @abstractmethod
    def project(self, matrix: csr_array) -> Floats:
        """ZᵀCZ, dense, for a sparse n × n matrix C."""

    @abstractmethod
    def largest(self) -> float:
        """The largest |Aᵢⱼ|, or 0 if A is empty."""

    @abstractmethod
    def leading_rows(self) -> Indices:
        """Basic variables among which are those that move most with the free ones."""


class Factors(ABC):
    """The factors of one m × n matrix J. Later factorisations leave them as they are.

    `basic` and `free` partition the columns, `redundant` lists the rows that depend on the others,
    and all three are sorted. Jx, the basic columns of the other rows, is square and regular.
    """

    def __init__(self, basic: Indices, free: Indices, redundant: Indices) -> None:
        self.basic, self.free, self.redundant = basic, free, redundant
        self.shape = (len(basic) + len(redundant), len(basic) + len(free))
        self._null_space: NullSpace | None = None

    @abstractmethod
    def solve(self, b: Floats) -> Floats:
        """The d with J d = b outside the redundant rows and d[free] = 0; b may be a matrix."""

    @abstractmethod
    def solve_transposed(self, c: Floats) -> Floats:
        """The y with (Jᵀy)[basic] = c[basic] and y[redundant] = 0; c may be a matrix."""

    def tangent(self, u: Floats) -> Floats:
        """Z u, by the cheapest means when Z itself is not needed."""
        return self.null_space().times(u)

    def null_space(self) -> NullSpace:
        if self._null_space is None:
            self._null_space = self._find_null_space()
        return self._null_space

    @abstractmethod
    def _find_null_space(self) -> NullSpace: ...


def complement(indices: Indices, size: int) -> Indices:
    """The numbers below `size` that are not in `indices`, sorted."""
    absent = np.ones(size, bool)
    absent[indices] = False
    return absent.nonzero()[0]


def require_rows(array: Floats, count: int) -> None:
    if len(array) != count:
        raise ValueError(f"expected a vector or matrix of {count} rows, not {len(array)}")


def as_columns(array: Floats, count: int) -> Floats:
    """A row-major copy of a matrix with `count` rows, or of such a vector as one column."""
    require_rows(array, count)
    return np.array(array[:, None] if array.ndim == 1 else array, float, order="C")
