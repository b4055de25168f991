"""The factorisation's entry point: checks its input, picks the method and improves the basis."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from solvers.linear.dense_pivoting import exchange
from solvers.linear.factors import Factors
from solvers.linear.rounding import jitter
from solvers.linear.small import SmallLU
from solvers.problem import Blocks, Floats, Indices

SMALL_ROWS = 1500
SMALL_ENTRIES = 4_000_000
"""Within both limits a matrix is factored in less time than numba takes to load."""
GROWTH_LIMIT = 1e4
"""A basis is improved when A exceeds this multiple of the least that could be had last time."""
HOPELESS_GROWTH = 1e8
"""An A this large is too inaccurate to guide exchanges."""
EXCHANGE_ROUNDS = 4
GREATEST_RELUCTANCE = 1e30


class Method(Protocol):
    def factor(self, matrix: csr_array, weights: Floats, free: Indices | None) -> Factors:
        """Factor with the columns `free` outside the basis if that is stable; None chooses."""

    def choose_strictly(self, matrix: csr_array, weights: Floats) -> Factors:
        """Factor on large pivots, whatever the fill."""


class BlockLU:
    """Factors a sequence of m × n matrices of one pattern, of any shape and rank.

    After Berna, Locke and Westerberg (1979): each block's own columns are eliminated with its own
    rows, whatever finds no stable pivot there passes to the border, and the border's sparse Schur
    complement is factored last. Columns left without a pivot are free, and such rows redundant.
    """

    def __init__(self, pattern: csr_array, blocks: Blocks) -> None:
        m, n = self._shape = pattern.shape
        if (len(blocks.of_row), len(blocks.of_column)) != (m, n):
            raise ValueError(f"the blocks must label each of the {m} rows and {n} columns")
        self._entries = pattern.nnz
        self._weights = np.ones(n)
        self._free: Indices | None = None
        self._growth_limit = GROWTH_LIMIT
        self._method = _method_for(pattern, blocks)

    def fits(self, matrix: csr_array) -> bool:
        """Whether a matrix has the pattern, given that one of the two patterns holds the other."""
        return bool(matrix.shape == self._shape and matrix.nnz == self._entries)

    def factor(
        self, matrix: csr_array, reluctance: Floats | None = None, *, afresh: bool = False
    ) -> Factors:
        """Factor a scaled matrix that has the pattern, explicit zeros included.

        When pivots are chosen, a column's entries count 1 / (1 + reluctance) of their size: one of
        reluctance 1e6 enters the basis only to avoid entries of about that size in A. The last
        partition is kept while it is stable and the reluctance unchanged. `afresh` drops it and
        searches for a basis that makes A small.
        """
        if not self.fits(matrix):
            raise ValueError(
                "the matrix must keep the pattern it was analysed with, zeros included"
            )
        if not np.isfinite(matrix.data).all():
            raise ValueError("cannot factor a matrix that holds NaN or infinity")
        weights = self._weigh(reluctance)
        if afresh or not np.array_equal(weights, self._weights):
            self._weights, self._free, self._growth_limit = weights, None, GROWTH_LIMIT
        with np.errstate(all="ignore"):  # A trial basis may overflow; it is then rejected.
            factors = self._method.factor(matrix, weights, self._free)
            growth = self._growth(factors)
            if not growth <= max(HOPELESS_GROWTH, self._growth_limit):
                factors = self._method.choose_strictly(matrix, weights)
            if (afresh and growth > 0) or not growth <= self._growth_limit:
                factors = self._improve(matrix, factors)
                self._growth_limit = GROWTH_LIMIT * max(1.0, self._growth(factors))
        self._free = factors.free
        return factors

    def _weigh(self, reluctance: Floats | None) -> Floats:
        n = self._shape[1]
        if reluctance is None:
            return np.ones(n)
        if reluctance.shape != (n,) or not (reluctance >= 0).all():
            raise ValueError(f"the reluctance must be {n} numbers, none negative or NaN")
        return 1.0 / (1.0 + np.minimum(reluctance, GREATEST_RELUCTANCE))

    def _growth(self, factors: Factors) -> float:
        """The size of A along one direction, with variables in units of their weights."""
        if not (len(factors.free) and len(factors.basic)):
            return 0.0
        d = factors.tangent(jitter(len(factors.free)) * self._weights[factors.free])
        return float(np.abs(d / self._weights).max())

    def _improve(self, matrix: csr_array, factors: Factors) -> Factors:
        """Large pivots do not ensure a small A, so exchange the columns of its largest entries."""
        for _ in range(EXCHANGE_ROUNDS):
            z = factors.null_space()
            leading = z.leading_rows()
            free = exchange(z.rows(leading), leading, factors.free, self._weights)
            if free is None:
                break
            factors = self._method.factor(matrix, self._weights, free)
        return factors


def _method_for(pattern: csr_array, blocks: Blocks) -> Method:
    m, n = pattern.shape
    if m <= SMALL_ROWS and m * n <= SMALL_ENTRIES:
        return SmallLU(pattern)
    from solvers.linear.compiled.bordered import BorderedLU

    return BorderedLU(pattern, blocks)
