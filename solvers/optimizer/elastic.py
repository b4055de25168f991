"""The search for a point that meets the inequalities, as a problem of its own.

minimise Σ tᵢ  subject to  g(z) = 0,  h(z) + E t ≥ 0,  t ≥ 0  and the bounds on z

Each inequality that the start violates has a tᵢ, and its size in that column of E.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import Trial, largest
from solvers.optimizer.restoration import TELLING, ranked
from solvers.outcome import Conflict, Multipliers
from solvers.problem import BORDER, Blocks, Derivatives, Floats, Values


class Elastic:
    """A `Problem` in (z, t). `model` is any linearisation of the original, and gives the sizes."""

    def __init__(self, model: Linearization, start: Trial) -> None:
        problem = model.problem
        self._problem, self._model, self._size = problem, model, start.z.size
        rows = np.flatnonzero(start.values.inequalities < 0)
        sizes, each = model.inequality_size[rows], np.arange(rows.size)
        self._give = csr_array((sizes, (rows, each)), shape=(model.inequalities, rows.size))
        self.start = np.append(start.z, -start.values.inequalities[rows] / sizes)
        self.lower = np.append(problem.lower, np.zeros(rows.size))
        self.upper = np.append(problem.upper, np.full(rows.size, np.inf))
        of_column = np.append(problem.blocks.of_column, np.full(rows.size, BORDER))
        self.blocks = Blocks(problem.blocks.of_row, of_column)
        self.decisions = np.append(problem.decisions, self._size + each)

    def values(self, z: Floats) -> Values:
        _, equalities, inequalities = self._problem.values(z[: self._size])
        t = z[self._size :]
        return Values(float(t.sum()), equalities, inequalities + self._give @ t)

    def derivatives(self, z: Floats) -> Derivatives:
        _, equalities, inequalities = self._problem.derivatives(z[: self._size])
        return Derivatives(
            np.where(np.arange(z.size) >= self._size, 1.0, 0.0),
            _padded(equalities, (equalities.shape[0], z.size)),
            csr_array(hstack([inequalities, self._give], format="csr")),
        )

    def hessian(
        self, z: Floats, objective: float, equalities: Floats, inequalities: Floats
    ) -> csr_array:
        matrix = self._problem.hessian(z[: self._size], 0.0, equalities, inequalities)
        return _padded(matrix, (z.size, z.size))

    def conflict(self, multipliers: Multipliers) -> Conflict:
        """The limits that hold Σ t up."""
        of_rows = multipliers.inequalities * self._model.inequality_size
        of_bounds = multipliers.bounds[: self._size] * self._model.size
        least = TELLING * largest(of_rows)
        return Conflict(
            inequalities=ranked(of_rows, least), bounds=ranked(of_bounds, TELLING * least)
        )


def _padded(matrix: csr_array, shape: tuple[int, int]) -> csr_array:
    indptr = np.pad(matrix.indptr, (0, shape[0] - matrix.shape[0]), "edge")
    return csr_array((matrix.data, matrix.indices, indptr), shape=shape)
