"""The coarse Dulmage–Mendelsohn decomposition of a sparsity pattern."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from solvers.problem import Indices


class Partition(NamedTuple):
    """The two parts of a system that are not square. Both are empty if it is sound."""

    over_rows: Indices
    over_columns: Indices
    """The overdetermined part: more equations than there are variables in them."""
    under_rows: Indices
    under_columns: Indices
    """The underdetermined part: more variables than there are equations that hold them."""

    @property
    def excess(self) -> int:
        return len(self.over_rows) - len(self.over_columns)

    @property
    def missing(self) -> int:
        return len(self.under_columns) - len(self.under_rows)


def match(pattern: csr_array) -> Indices:
    """For each row its column in a maximum matching, or −1.

    By Dinic's maximum flow: scipy's own bipartite matching can take minutes on a long column.
    """
    m, n = pattern.shape
    source, sink = m + n, m + n + 1
    heads = np.concatenate([m + pattern.indices, np.full(n, sink), np.arange(m)])
    starts = np.r_[pattern.indptr, pattern.nnz + 1 + np.arange(n), len(heads), len(heads)]
    parts = np.ones(len(heads), np.int32), heads.astype(np.int32), starts.astype(np.int32)
    flow = maximum_flow(csr_array(parts, shape=(sink + 1, sink + 1)), source, sink).flow.tocoo()
    used = (flow.data > 0) & (flow.row < m)
    column_of_row = np.full(m, -1)
    column_of_row[flow.row[used]] = flow.col[used] - m
    return column_of_row


def dulmage_mendelsohn(pattern: csr_array) -> Partition:
    column_of_row = match(pattern)
    row_of_column = np.full(pattern.shape[1], -1)
    matched = np.flatnonzero(column_of_row >= 0)
    row_of_column[column_of_row[matched]] = matched
    over_rows, over_columns = _alternating(pattern, column_of_row, row_of_column)
    under_columns, under_rows = _alternating(csr_array(pattern.T), row_of_column, column_of_row)
    return Partition(over_rows, over_columns, under_rows, under_columns)


def _alternating(
    pattern: csr_array, of_row: Indices, of_column: Indices
) -> tuple[Indices, Indices]:
    """The rows and columns that alternating paths reach from the unmatched rows."""
    m, unmatched = len(of_row), np.flatnonzero(of_row < 0)
    if not len(unmatched):
        return unmatched, unmatched
    tails = np.r_[np.repeat(np.arange(m), np.diff(pattern.indptr)), np.full(len(unmatched), m)]
    heads = np.r_[of_column[pattern.indices], unmatched]
    edges = tails[heads >= 0], heads[heads >= 0]
    graph = csr_array((np.ones(len(edges[0]), bool), edges), shape=(m + 1, m + 1))
    rows = np.sort(breadth_first_order(graph, m, return_predecessors=False)[1:]).astype(np.intp)
    return rows, np.sort(of_row[rows][of_row[rows] >= 0])
