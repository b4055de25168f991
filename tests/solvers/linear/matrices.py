"""Matrices whose rank is known by construction."""

import numpy as np
from scipy.sparse import csr_array

from solvers.problem import BORDER, Blocks, Floats


def sparse(generator: np.random.Generator, m: int, n: int, per_row: float = 3.0) -> Floats:
    present = generator.random((m, n)) < per_row / max(n, 1)
    return present * generator.uniform(0.2, 2.0, (m, n)) * generator.choice([-1, 1], (m, n))


def bordered(seed: int, dependent: int = 0) -> tuple[Floats, Blocks]:
    """Shuffled rectangular blocks and a border; `dependent` more rows combine the others."""
    generator = np.random.default_rng(seed)
    labels = [BORDER, 0, 2, 3, 7]
    of_row, of_column = (np.repeat(labels, generator.integers(0, 14, 5)) for _ in range(2))
    allowed = (of_row[:, None] == of_column) | (of_row[:, None] == BORDER) | (of_column == BORDER)
    matrix = allowed * sparse(generator, *allowed.shape, per_row=generator.uniform(4, 25))
    for label in generator.choice(labels, dependent):
        sources = (of_row == label) | (label == BORDER)
        combination = sources * sparse(generator, 1, len(matrix), per_row=12)
        matrix, of_row = np.vstack([matrix, combination @ matrix]), np.append(of_row, label)
    rows, columns = generator.permutation(len(matrix)), generator.permutation(len(of_column))
    return matrix[rows][:, columns], Blocks(of_row[rows], of_column[columns])


def with_pattern(matrix: Floats, present: np.ndarray) -> csr_array:
    """The matrix with an entry, zero or not, wherever `present` is true."""
    stored = csr_array(present.astype(float))
    stored.data = matrix[present].astype(float)
    return stored


def cascades(count: int, stages: int, ratio: float) -> tuple[csr_array, Blocks]:
    """A ring of countercurrent cascades, each a block with one decision, its last own column.

    Stage balances read x[j−1] − (1 + ratio) x[j] + ratio x[j+1] = 0. Marching along them from
    either end multiplies errors by the ratio, or its inverse, at every stage.
    """
    height, width = stages + 1, stages + 2
    triples = []
    for k in range(count):
        row, x = k * height + np.arange(stages), k * width + np.arange(stages)
        decision, outlet, inlet = x[-1] + 1, x[-1] + 2, (x[0] - 1) % (count * width)
        triples += [(row, x, -1 - ratio), (row[1:], x[:-1], 1.0), (row[:-1], x[1:], ratio)]
        triples += [(row[0], inlet, 0.5), (row[stages // 2], decision, 1.0)]
        triples += [(row[-1] + 1, x[[0, -1]], 0.3), (row[-1] + 1, outlet, -1.0)]
    rows, columns, values = np.hstack([np.vstack(np.broadcast_arrays(*t)) for t in triples])
    of_column = np.arange(count).repeat(width)
    of_column[width - 1 :: width] = BORDER
    matrix = csr_array((values, (rows.astype(int), columns.astype(int))))
    return matrix, Blocks(np.arange(count).repeat(height), of_column)
