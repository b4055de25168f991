"""Places kernels' outputs in a sparse matrix whose pattern is worked out once."""

from copy import copy

import numpy as np
from scipy.sparse import csc_array, csr_array

from solvers.problem import Floats, Indices


class Scatter:
    """Sums kernels' outputs into a sparse matrix's entries. A row or column of −1 drops one."""

    def __init__(self, rows: Indices, columns: Indices, sources: Indices, shape: tuple[int, int]):
        kept = (rows >= 0) & (columns >= 0)
        rows, columns, sources = rows[kept], columns[kept], sources[kept]
        # Two counting sorts, by column and then by row, that keep repeated entries apart.
        by_column = _grouped(columns, rows, sources, shape[::-1])
        ordered = by_column.T.tocsr()
        first = np.ones(len(rows), bool)
        first[1:] = ordered.indices[1:] != ordered.indices[:-1]
        first[ordered.indptr[:-1][ordered.indptr[:-1] < len(rows)]] = True
        repeats = np.flatnonzero(~first)
        self._sources, self._repeats = ordered.data[first], ordered.data[repeats]
        self._repeated = repeats - 1 - np.arange(len(repeats))
        self.indices = ordered.indices[first].astype(np.int32, copy=False)
        self.indptr = (ordered.indptr - repeats.searchsorted(ordered.indptr)).astype(np.int32)
        self.shape = shape
        self._blanks: dict[tuple[int, int], csr_array] = {}

    def entries(self, flat: Floats) -> Floats:
        entries = flat.take(self._sources)
        if len(self._repeats):
            with np.errstate(all="ignore"):
                np.add.at(entries, self._repeated, flat.take(self._repeats))
        return entries

    def matrix(self, entries: Floats, first: int, stop: int) -> csr_array:
        """The rows from `first` to `stop`. scipy checks a new matrix slowly, so one is copied."""
        span = slice(self.indptr[first], self.indptr[stop])
        if (first, stop) not in self._blanks:
            parts = entries[span], self.indices[span], self.indptr[first : stop + 1] - span.start
            self._blanks[first, stop] = csr_array(parts, shape=(stop - first, self.shape[1]))
            self._blanks[first, stop].data = entries[:0].copy()
        matrix = copy(self._blanks[first, stop])
        matrix.data = entries[span]
        return matrix


def _grouped(rows: Indices, columns: Indices, data: Indices, shape: tuple[int, ...]) -> csr_array:
    """A matrix of these entries, with none summed: each is given a column of its own to sort by."""
    count = len(rows)
    alone = csc_array((data, rows, np.arange(count + 1, dtype=rows.dtype)), (shape[0], count))
    order = alone.tocsr()
    return csr_array((order.data, columns[order.indices], order.indptr), shape)
