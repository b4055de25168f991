"""Row and column operations on the entries of a CSR matrix, without scipy's overhead."""

import numpy as np
from scipy.sparse import csr_array

from solvers.problem import Floats

MANY_ENTRIES = 20_000
"""From here on scipy's product repays the cost of making a transpose."""


def with_entries(matrix: csr_array, entries: Floats) -> csr_array:
    twin = object.__new__(csr_array)  # the constructor's checks cost more than a small product
    twin.__dict__.update(matrix.__dict__, data=entries)
    return twin


def diagonal(entries: Floats) -> csr_array:
    places = np.arange(entries.size + 1)
    return csr_array((entries, places[:-1], places), shape=(entries.size, entries.size))


def by_entry(matrix: csr_array, of_row: Floats) -> Floats:
    """Each row's value, once for every entry of the row."""
    return np.repeat(of_row, np.diff(matrix.indptr))


def scaled(matrix: csr_array, rows: Floats, columns: Floats) -> csr_array:
    """diag(rows) · matrix · diag(columns), on the same pattern."""
    entries = _times_columns(matrix, columns)
    entries *= by_entry(matrix, rows)
    return with_entries(matrix, entries)


def row_terms(matrix: csr_array, columns: Floats) -> Floats:
    """maxⱼ |matrixᵢⱼ columnsⱼ| for every row i."""
    terms = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if filled.size:
        entries = _times_columns(matrix, columns)
        terms[filled] = np.maximum.reduceat(np.abs(entries, out=entries), matrix.indptr[filled])
    return terms


def transposed_times(matrix: csr_array, vector: Floats) -> Floats:
    if matrix.data.size >= MANY_ENTRIES:
        return matrix.T @ vector
    products = matrix.data * by_entry(matrix, vector)
    return np.bincount(matrix.indices, products, matrix.shape[1]).astype(float, copy=False)


def column_terms(matrix: csr_array, weights: Floats) -> Floats:
    """|matrix|ᵀ|weights|: the size of what is summed in `transposed_times`."""
    return transposed_times(with_entries(matrix, np.abs(matrix.data)), np.abs(weights))


def _times_columns(matrix: csr_array, columns: Floats) -> Floats:
    entries = np.asarray(columns, float).take(matrix.indices)
    entries *= matrix.data
    return entries
