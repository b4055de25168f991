"""The Levenberg–Marquardt step within bounds, from a sparse system with the plant's own blocks.

    [ δI   Mᵀ ] [ d ]   [  0 ]
    [ M   −δI ] [ w ] = [ −c ]        minimises ‖c + M d‖² + δ²‖d‖²

M stacks J on the violated rows of K. Giving equation i's unknown wᵢ the block of its row, and
variable j's row the block of its column, keeps the bordered block diagonal form.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from solvers.linear import BlockLU
from solvers.optimizer.points import Point
from solvers.optimizer.sparse import scaled, transposed_times
from solvers.problem import BORDER, Blocks, Floats, Mask, Problem

MOST_PASSES = 8


def stacked_jacobian(point: Point) -> csr_array:
    return csr_array(vstack(point.derivatives[1:], format="csr"))


class LeastSquares:
    def __init__(self, problem: Problem, point: Point) -> None:
        matrix = stacked_jacobian(point)
        rows, columns = matrix.shape
        self.entries = matrix.nnz
        self._equalities = point.values.equalities.size
        self._shape = (rows + columns, rows + columns)
        of_entry = columns + np.repeat(np.arange(rows), np.diff(matrix.indptr))
        diagonal = np.arange(rows + columns)
        i = np.concatenate([diagonal, of_entry, matrix.indices])
        j = np.concatenate([diagonal, matrix.indices, of_entry])
        self._order = np.lexsort((j, i))
        self._indices = j[self._order]
        self._indptr = np.concatenate([[0], np.cumsum(np.bincount(i))])
        blocks = np.concatenate(
            [
                problem.blocks.of_column,
                problem.blocks.of_row,
                np.full(rows - self._equalities, BORDER),
            ]
        )
        self._lu = BlockLU(self._system(np.ones(i.size)), Blocks(blocks, blocks))

    def left(self, values: Floats) -> Floats:
        """The violations among the values of g and h."""
        return np.where(self._counts(values), values, 0.0)

    def step(
        self, matrix: csr_array, values: Floats, room: tuple[Floats, Floats], damping: float
    ) -> Floats:
        """The best step met in a few primal-dual guesses at the active bounds and inequalities."""
        low, high = room
        step = best = np.zeros(low.size)
        lowest, previous = np.inf, None
        for _ in range(MOST_PASSES):
            linear = values + matrix @ step
            pull = transposed_times(matrix, self.left(linear)) + damping**2 * step
            at_low = (step < low) | ((step == low) & (pull >= 0))
            at_high = (step > high) | ((step == high) & (pull <= 0))
            guess = np.concatenate([at_low, at_high, self._counts(linear)])
            if previous is not None and np.array_equal(guess, previous):
                break
            previous = guess
            held = np.where(at_low, low, np.where(at_high, high, 0.0))
            counts, moves = self._counts(linear), ~(at_low | at_high)
            free = self._solve(
                scaled(matrix, counts.astype(float), moves.astype(float)),
                counts * (values + matrix @ held),
                damping,
            )
            step = np.where(moves, free, held)
            clipped = np.clip(step, low, high)
            left = self.left(values + matrix @ clipped)
            if (value := float(left @ left + damping**2 * clipped @ clipped)) < lowest:
                best, lowest = clipped, value
        return best

    def _counts(self, values: Floats) -> Mask:
        return (values < 0) | (np.arange(values.size) < self._equalities)

    def _solve(self, matrix: csr_array, values: Floats, damping: float) -> Floats:
        rows, columns = matrix.shape
        diagonal = np.repeat([damping, -damping], [columns, rows])
        system = self._system(np.concatenate([diagonal, matrix.data, matrix.data]))
        return self._lu.factor(system).solve(np.concatenate([np.zeros(columns), -values]))[:columns]

    def _system(self, entries: Floats) -> csr_array:
        return csr_array((entries[self._order], self._indices, self._indptr), shape=self._shape)
