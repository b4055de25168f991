"""The null space of a large matrix, without ever forming its n × r basis.

A block's pivot columns depend only on the few border columns that it touches: Z[block] = T ·
Z[touched], with T = −U₁⁻¹U₂. So ZᵀCZ is summed block by block from the small matrices TᵀCT.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solvers.linear.compiled.front import Front
from solvers.linear.compiled.kernels import Unsigned, multiply_within
from solvers.linear.compiled.runtime import in_parallel
from solvers.linear.factors import NullSpace, as_columns
from solvers.problem import BORDER, Floats, Indices
from solvers.storage import Kept, keep


class Piece(NamedTuple):
    """Z[members] = local @ mix, or just `local` if the block touches r border columns or more."""

    members: Unsigned
    local: Kept
    mix: Floats | None
    touched: Indices

    def rows(self, slots: Indices) -> Floats:
        return self.local()[slots] if self.mix is None else self.local()[slots] @ self.mix

    def row_bounds(self) -> Floats:
        """No entry of a row is larger than its bound."""
        if self.mix is None:
            return _row_sizes(self.local())
        return np.abs(self.local()) @ _row_sizes(self.mix)


class BlockNullSpace(NullSpace):
    def __init__(self, fronts: Sequence[Front], free: Indices, size: int) -> None:
        self._fronts, self._free, self._size = fronts, free, size
        self._border_rank = fronts[-1].layout.plan.rank

    def times(self, u: Floats) -> Floats:
        moves = as_columns(u, len(self._free))
        work = np.zeros((self._size, moves.shape[1]))
        work[self._free] = moves
        for front in reversed(self._fronts):
            front.solve_upper(work)
        return work.reshape(self._size, *u.shape[1:])

    def transposed_times(self, v: Floats) -> Floats:
        work = as_columns(v, self._size)
        for front in self._fronts:
            front.solve_upper(work, transposed=True)
        return work[self._free].reshape(len(self._free), *v.shape[1:])

    def rows(self, indices: Indices) -> Floats:
        owners, slots = (table[indices] for table in self._places)
        result = np.empty((len(owners), len(self._free)))
        order = owners.argsort(kind="stable")
        border, *groups = np.split(order, np.diff(owners[order], prepend=BORDER).nonzero()[0])
        result[border] = self._border[slots[border]]
        for group in groups:
            result[group] = self._pieces[owners[group[0]]].rows(slots[group])
        return result

    def project(self, matrix: csr_array) -> Floats:
        if matrix.shape != (self._size, self._size):
            raise ValueError(f"expected a square matrix of order {self._size}, not {matrix.shape}")
        indptr, indices = (x.astype(np.int32, copy=False) for x in (matrix.indptr, matrix.indices))
        data = np.ascontiguousarray(matrix.data, float)
        left_over = data != 0.0
        places, pieces = self._places, self._pieces

        def condense(piece: Piece) -> Floats:
            local = piece.local()
            return local.T @ multiply_within(
                indptr, indices, data, piece.members, *places, local, left_over
            )

        # The answer is `result` + Z[border]ᵀ `pending`, and that product is one sparse sweep.
        result, pending = np.zeros((len(self._free),) * 2), np.zeros(self._border.shape)
        for piece, condensed in zip(pieces, in_parallel(condense, pieces), strict=True):
            if piece.mix is None:
                result += condensed
            else:
                pending[piece.touched] += condensed @ piece.mix
        rows, products = self._times_z(matrix, left_over.nonzero()[0])
        in_border = places[0][rows] == BORDER
        result += self.rows(rows[~in_border]).T @ products[~in_border]
        pending[places[1][rows[in_border]]] += products[in_border]
        self._fronts[-1].solve_upper(pending, transposed=True, local=True)
        return result + pending[self._border_rank :]

    def largest(self) -> float:
        largest = _row_sizes(self._border[: self._border_rank]).max(initial=0.0)
        for piece in self._pieces:
            contenders = piece.rows((piece.row_bounds() > largest).nonzero()[0])
            largest = np.abs(contenders).max(initial=largest)
        return float(largest)

    def leading_rows(self) -> Indices:
        leading = [self._fronts[-1].layout.columns[: self._border_rank]]
        for piece in self._pieces:
            if len(piece.members):
                sizes = np.abs(piece.rows(np.arange(len(piece.members))))
                leading.append(piece.members[np.unique(sizes.argmax(axis=0))])
        return np.concatenate(leading, dtype=np.intp)

    def _times_z(self, matrix: csr_array, entries: Indices) -> tuple[Indices, Floats]:
        """The rows of C that hold the given entries, and those entries' product with Z."""
        rows, i = np.unique(matrix.indptr.searchsorted(entries, "right") - 1, return_inverse=True)
        columns, j = np.unique(matrix.indices[entries], return_inverse=True)
        compact = csr_array((matrix.data[entries], (i, j)), shape=(len(rows), len(columns)))
        return rows, compact @ self.rows(columns)

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """The block that pivots on each column, or `BORDER`, and the column's place there."""
        owners, slots = np.full(self._size, BORDER), np.empty(self._size, np.intp)
        for b, front in enumerate(self._fronts[:-1]):
            members = front.layout.columns[: front.layout.plan.rank]
            owners[members], slots[members] = b, np.arange(len(members))
        border = self._fronts[-1].layout.columns
        slots[border] = np.arange(len(border))
        return owners, slots

    @cached_property
    def _border(self) -> Floats:
        """Z's rows for the border's columns."""
        return self._fronts[-1].extend(np.eye(len(self._free)))

    @cached_property
    def _pieces(self) -> list[Piece]:
        border, slots = self._border, self._places[1]

        def piece(front: Front) -> Piece:
            columns, rank = front.layout.columns, front.layout.plan.rank
            touched = slots[columns[rank:]]
            if len(touched) >= len(self._free):
                return Piece(
                    columns[:rank], keep(front.extend(border[touched])[:rank]), None, touched
                )
            local = keep(front.extend(np.eye(len(touched)))[:rank])
            return Piece(columns[:rank], local, border[touched], touched)

        return in_parallel(piece, self._fronts[:-1])


def _row_sizes(matrix: Floats) -> Floats:
    return np.abs(matrix).max(axis=1, initial=0.0)
