"""Small matrices, whose blocks all join the border, factored by LAPACK or SuperLU.

Those libraries need a square, regular matrix. So a basis is proposed, factored and then put to
the test: first the last one, then that of partial pivoting, and only if both fail the slower
elimination that finds the rank.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import maximum_flow
from scipy.sparse.linalg import spilu

from solvers.linear.dense_pivoting import eliminate, pivot_columns
from solvers.linear.factors import Factors, NullSpace, complement, require_rows
from solvers.linear.rounding import CANCELLED, jitter
from solvers.problem import Floats, Indices

DENSE_ROWS = 250
"""Up to this order LAPACK is faster than SuperLU, as it is for any matrix over `DENSE_FILL`."""
DENSE_FILL = 0.2
CLEAR_PIVOT = 1e-6
"""A pivot above this fraction of the largest entry is no remnant of rounding."""
REFINEMENT_LIMIT = 1e-4
"""In a regular matrix, iterative refinement changes a solution by less than this fraction."""
COMPLETE = {"drop_tol": 0.0, "drop_rule": "basic", "diag_pivot_thresh": 1.0, "relax": 1}
"""Makes `spilu` a complete LU. `splu` itself can crash the process on an exactly zero pivot."""

Solver = Callable[[Floats, bool], Floats]
"""Takes right-hand sides, and whether to transpose."""


class Basis:
    """A square part of a pattern, with the places of its entries."""

    def __init__(self, pattern: csr_array, rows: Indices, columns: Indices) -> None:
        self.rows, self.columns, self._pattern = rows, columns, pattern
        self.basic = np.sort(columns)
        self.free = complement(columns, pattern.shape[1])
        self.redundant = complement(rows, pattern.shape[0])

    @cached_property
    def _entries(self) -> tuple[Indices, Indices, Indices]:
        """Each entry's place in the pattern, and its row and column in the square."""
        row_of, column_of = (np.full(size, -1) for size in self._pattern.shape)
        row_of[self.rows] = column_of[self.columns] = np.arange(len(self.rows))
        rows = row_of.repeat(np.diff(self._pattern.indptr))
        columns = column_of[self._pattern.indices]
        places = ((rows >= 0) & (columns >= 0)).nonzero()[0]
        return places, rows[places], columns[places]

    @cached_property
    def _sparse(self) -> csc_array | None:
        """None if the pattern alone is singular."""
        places, rows, columns = self._entries
        coordinates = rows.astype(np.intc), columns.astype(np.intc)
        square = csc_array((places, coordinates), shape=(len(self.rows),) * 2)
        return square if _can_be_matched(rows, columns, len(self.rows)) else None

    def factor(self, data: Floats) -> tuple[Solver, float] | None:
        """A solver and its smallest pivot, or None if a pivot is exactly zero."""
        size = len(self.rows)
        places, rows, columns = self._entries
        if size == 0:
            return _packed_solver(np.empty((0, 0)), self.rows), np.inf
        if size <= DENSE_ROWS or len(places) > DENSE_FILL * size**2:
            square = np.zeros((size, size), order="F")
            square[rows, columns] = data[places]
            packed, swaps, zero_pivot = dgetrf(square, overwrite_a=True)
            if zero_pivot:
                return None
            return _packed_solver(packed, swaps), np.abs(packed.diagonal()).min()
        layout = self._sparse
        if layout is None:
            return None
        ordered = csc_array((data[layout.data], layout.indices, layout.indptr), layout.shape)
        try:
            lu = spilu(ordered, panel_size=1, **COMPLETE)
        except RuntimeError:
            return None
        # Reading SuperLU's pivots costs more than the test that they could spare.
        return lambda b, transposed: lu.solve(b, "T" if transposed else "N"), 0.0


def _can_be_matched(rows: Indices, columns: Indices, size: int) -> bool:
    """By a flow, since scipy's `structural_rank` takes exponential time on a long column."""
    each, source, sink = np.arange(size), 2 * size, 2 * size + 1
    tails = np.r_[np.full(size, source), rows, size + each].astype(np.intc)
    heads = np.r_[each, size + columns, np.full(size, sink)].astype(np.intc)
    network = csr_array((np.ones_like(tails), (tails, heads)), shape=(sink + 1, sink + 1))
    return maximum_flow(network, source, sink).flow_value == size


def _packed_solver(packed: Floats, swaps: Indices) -> Solver:
    # scipy's wrapper shifts the swaps in place while it runs, so threads must not share them.
    return lambda b, transposed: (
        dgetrs(packed, swaps.copy(), b, trans=int(transposed))[0] if b.size else b
    )


class SmallFactors(Factors):
    def __init__(self, matrix: csr_array, basis: Basis, solver: Solver) -> None:
        super().__init__(basis.basic, basis.free, basis.redundant)
        self.basis, self._solver = basis, solver
        self._matrix = copy(matrix)  # The pattern is shared, but the caller may reuse its values.
        self._matrix.data = matrix.data.copy()

    def solve(self, b: Floats) -> Floats:
        require_rows(b, self.shape[0])
        d = np.zeros((self.shape[1], *b.shape[1:]))
        d[self.basis.columns] = self._solver(b[self.basis.rows], False)
        return d

    def solve_transposed(self, c: Floats) -> Floats:
        require_rows(c, self.shape[1])
        y = np.zeros((self.shape[0], *c.shape[1:]))
        y[self.basis.rows] = self._solver(c[self.basis.columns], True)
        return y

    def tangent(self, u: Floats) -> Floats:
        d = np.zeros((self.shape[1], *u.shape[1:]))
        d[self.free] = u
        return d - self.solve(self._matrix @ d)

    def _find_null_space(self) -> NullSpace:
        """Z's identity rows are never formed, since there may be thousands of them."""
        matrix, place = self._matrix, np.full(self.shape[1], -1)
        place[self.free] = np.arange(len(self.free))
        columns = place[matrix.indices]
        kept, rows = columns >= 0, np.arange(self.shape[0]).repeat(np.diff(matrix.indptr))
        of_free = np.zeros((self.shape[0], len(self.free)))
        of_free[rows[kept], columns[kept]] = matrix.data[kept]
        a = -self._solver(of_free[self.basis.rows], False)
        return DenseNullSpace(a, self.basis.columns, self.free)


class DenseNullSpace(NullSpace):
    def __init__(self, a: Floats, basic: Indices, free: Indices) -> None:
        self._a, self._basic, self._free = a, basic, free
        self._size = len(basic) + len(free)

    def times(self, u: Floats) -> Floats:
        d = np.empty((self._size, *u.shape[1:]))
        d[self._basic], d[self._free] = self._a @ u, u
        return d

    def transposed_times(self, v: Floats) -> Floats:
        return self._a.T @ v[self._basic] + v[self._free]

    def rows(self, indices: Indices) -> Floats:
        place = np.full(self._size, -1)
        place[self._basic] = np.arange(len(self._basic))
        is_basic = place[indices] >= 0
        rows = np.equal.outer(indices, self._free).astype(float)
        rows[is_basic] = self._a[place[indices[is_basic]]]
        return rows

    def project(self, matrix: csr_array) -> Floats:
        return self.transposed_times(matrix @ self.times(np.eye(len(self._free))))

    def largest(self) -> float:
        return float(np.abs(self._a).max(initial=0.0))

    def leading_rows(self) -> Indices:
        return np.sort(self._basic)


class SmallLU:
    def __init__(self, pattern: csr_array) -> None:
        self._pattern = pattern
        self._basis: Basis | None = None

    def factor(self, matrix: csr_array, weights: Floats, free: Indices | None) -> Factors:
        if free is None or self._basis is None:
            return self.choose_strictly(matrix, weights)
        if free is not self._basis.free:
            self._basis = Basis(self._pattern, self._basis.rows, complement(free, len(weights)))
        return _attempt(matrix, self._basis) or self.choose_strictly(matrix, weights)

    def choose_strictly(self, matrix: csr_array, weights: Floats) -> Factors:
        factors = self._choose(matrix, weights)
        self._basis = factors.basis
        return factors

    def _choose(self, matrix: csr_array, weights: Floats) -> SmallFactors:
        m, n = matrix.shape
        if m <= n:
            rows = np.arange(m)
            columns = pivot_columns(matrix.toarray(), weights) if 0 < m < n else rows
            factors = _attempt(matrix, Basis(self._pattern, rows, columns))
            if factors is not None:
                return factors
        rows, columns, packed = eliminate(matrix.toarray(), weights)
        solver = _packed_solver(np.asfortranarray(packed), np.arange(len(rows)))
        return SmallFactors(matrix, Basis(self._pattern, rows, columns), solver)


def _attempt(matrix: csr_array, basis: Basis) -> SmallFactors | None:
    """The factors on this basis, unless it is singular or the rank has risen beyond it."""
    factored = basis.factor(matrix.data)
    if factored is None:
        return None
    solver, smallest_pivot = factored
    factors = SmallFactors(matrix, basis, solver)
    clear = smallest_pivot > CLEAR_PIVOT * np.abs(matrix.data).max(initial=0.0)
    if (clear or _is_regular(matrix, factors)) and _spans_the_rows(matrix, factors):
        return factors
    return None


def _is_regular(matrix: csr_array, factors: Factors) -> bool:
    """Whether iterative refinement converges, as it cannot on a pivot made of rounding errors."""
    b = jitter(matrix.shape[0])
    d = factors.solve(b)
    correction = factors.solve(b - matrix @ d)
    return bool(np.isfinite(d).all() and (np.abs(correction) <= REFINEMENT_LIMIT * np.abs(d)).all())


def _spans_the_rows(matrix: csr_array, factors: Factors) -> bool:
    """Whether the redundant rows vanish, but for rounding, along a direction of the null space."""
    if not (len(factors.redundant) and len(factors.free)):
        return True
    d = factors.tangent(jitter(len(factors.free)))
    correction = factors.solve(matrix @ d)
    sizes = abs(matrix) @ (CANCELLED * np.abs(d) + REFINEMENT_LIMIT * np.abs(correction))
    return bool((np.abs(matrix @ (d - correction)) <= sizes)[factors.redundant].all())
