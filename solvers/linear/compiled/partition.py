"""Cutting a matrix into its blocks, and joining what they leave into the border."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solvers.linear.compiled.front import Entries, Front, Part, Pattern
from solvers.linear.demand import SMALLEST_BLOCK
from solvers.linear.factors import complement
from solvers.linear.rounding import jitter
from solvers.problem import BORDER, Blocks, Floats, Indices


class Block(NamedTuple):
    part: Part
    places: Indices
    """Where the part's entries are in the whole matrix's data."""


class Partition:
    """The blocks worth eliminating alone, and the `loose` entries that lie in none of them."""

    def __init__(self, pattern: csr_array, blocks: Blocks) -> None:
        self.shape = pattern.shape
        rows = np.arange(self.shape[0], dtype=np.int32).repeat(np.diff(pattern.indptr))
        columns = pattern.indices
        of_row, of_column = _large_blocks(blocks, rows, columns)
        owners = np.maximum(of_row[rows], of_column[columns])
        order = owners.argsort(kind="stable")
        self.loose, *groups = np.split(order, np.diff(owners[order], prepend=BORDER).nonzero()[0])
        self.loose = self.loose.copy()  # a view would keep the whole order alive
        self.loose_places = rows[self.loose].astype(np.intp), columns[self.loose]
        self._patterns: dict[tuple[bytes, bytes, int, int], Pattern] = {}
        self.blocks = [
            self._cut(places, rows[places], columns[places], of_row, of_column) for places in groups
        ]

    def _cut(
        self, places: Indices, rows: Indices, columns: Indices, of_row: Indices, of_column: Indices
    ) -> Block:
        row_ids, local_rows, own_rows = _renumber(rows, of_row)
        column_ids, local_columns, own_columns = _renumber(columns, of_column)
        order = (local_rows * len(column_ids) + local_columns).argsort(kind="stable")
        indptr, indices = _indptr(local_rows, len(row_ids)), local_columns[order]
        pattern = self._patterns.setdefault(
            (indptr.tobytes(), indices.tobytes(), own_rows, own_columns),
            Pattern(indptr, indices, len(column_ids), own_rows, own_columns),
        )
        return Block(Part(pattern, row_ids, column_ids), places[order].astype(np.int32))


class Border:
    """The rows and columns that no block pivoted on, and how to sum their entries."""

    def __init__(self, partition: Partition, fronts: Sequence[Front]) -> None:
        layouts = [front.layout for front in fronts]
        m, n = partition.shape
        rows = _others([layout.rows[: layout.plan.rank] for layout in layouts], m)
        columns = _others([layout.columns[: layout.plan.rank] for layout in layouts], n)
        terms = zip(
            partition.loose_places, *(layout.schur_places for layout in layouts), strict=True
        )
        term_rows, term_columns = (np.concatenate(places) for places in terms)
        width = max(len(columns), 1)
        keys = rows.searchsorted(term_rows) * width + columns.searchsorted(term_columns)
        keys, self._targets = np.unique(keys, return_inverse=True)
        indptr = _indptr(keys // width, len(rows))
        pattern = Pattern(indptr, keys % width, len(columns), len(rows), len(columns))
        self.part = Part(pattern, rows, columns)
        self._loose, self._jitter = partition.loose, jitter(len(self._targets))

    def entries(self, data: Floats, fronts: Sequence[Front]) -> Entries:
        loose = Entries(data[self._loose], np.zeros(len(self._loose)))
        terms = zip(loose, *(front.schur for front in fronts), strict=True)
        values, drifts = (np.concatenate(term) for term in terms)
        return Entries(self._sum(values), self._sum(drifts + values * self._jitter))

    def _sum(self, terms: Floats) -> Floats:
        return np.bincount(self._targets, terms).astype(float, copy=False)


def _large_blocks(blocks: Blocks, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """Block labels with small blocks, and columns that stray into other blocks, in the border."""
    of_row, of_column = blocks.of_row, blocks.of_column.copy()
    labels = of_row[rows]
    of_column[columns[(labels != BORDER) & (labels != of_column[columns])]] = BORDER
    count = max(of_row.max(initial=BORDER), of_column.max(initial=BORDER)) + 2
    heights, widths = (np.bincount(of + 1, minlength=count) for of in (of_row, of_column))
    kept = np.where(np.minimum(heights, widths) >= SMALLEST_BLOCK, np.arange(count) - 1, BORDER)
    return kept[of_row + 1].astype(np.int32), kept[of_column + 1].astype(np.int32)


def _renumber(indices: Indices, labels: Indices) -> tuple[Indices, Indices, int]:
    """The distinct indices, each given one's place among them, and how many are the block's own.

    Own ones come first and the border's follow in order of appearance, so that like blocks get
    one pattern however their streams are numbered.
    """
    distinct, first, inverse = np.unique(indices, return_index=True, return_inverse=True)
    own = labels[distinct] != BORDER
    order = np.where(own, -1, first).argsort(kind="stable")
    return distinct[order].astype(np.intp), order.argsort()[inverse], int(own.sum())


def _indptr(rows: Indices, count: int) -> Indices:
    return np.concatenate(([0], np.bincount(rows, minlength=count).cumsum()))


def _others(pivoted: Sequence[np.ndarray], size: int) -> Indices:
    return complement(np.concatenate([np.empty(0, np.intp), *pivoted]), size)
