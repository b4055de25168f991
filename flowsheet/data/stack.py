"""Newton's method on many operating points at once.

The points are further instances of the plant's kernels, so one call evaluates them all and one
sparse LU factors them all. It is the quick way from a good start; it decides nothing about a
point that it fails to solve.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from flowsheet.compile.system import System, joined
from flowsheet.model import state
from solvers.problem import Floats, Indices, Mask

_MOST_STEPS = 12
_TOLERANCE = 1e-10  # a residual, as a share of the terms of its equation
_LAST_STEP = 1e-6  # as a share of the variable
_NEGLIGIBLE, _SMALLEST_SCALE = 1e-6, 1e-3  # sizes of a variable, as in solvers.newton
_EQUATIONS_AT_ONCE = 20_000


class Stack:
    """The plant's equations in `unknowns`, with their derivatives by `parameters` as well."""

    def __init__(self, system: System, unknowns: Indices, parameters: Indices) -> None:
        self._system, self.unknowns, self._count = system, unknowns, len(parameters)
        self._lower, self._upper = system.root.state.table[unknowns, state.LOWER : state.ROLE].T
        self._equations = len(system.equalities)
        local_row = np.full(len(system.senses), -1)
        local_row[system.equalities] = np.arange(self._equations)
        local_column = np.full(system.size, -1)
        local_column[np.r_[unknowns, parameters]] = np.arange(len(unknowns) + len(parameters))
        self._batches = [each for each in system.batches if (local_row[each.rows] >= 0).any()]
        self._rows = local_row[joined([b.rows[b.kernel.jacobian.rows] for b in self._batches])]
        columns = joined([b.inputs[b.kernel.jacobian.columns] for b in self._batches])
        self._columns = np.where(self._rows >= 0, local_column[columns], -1)

    def solve(self, points: Floats, wanted: Indices) -> tuple[Mask, Floats]:
        """Move each row of `points` to its solution, in place, and say which got there.

        Also gives d(unknowns[wanted]) / d(parameters), as a (points, wanted, parameters) array.
        """
        solved = np.zeros(len(points), bool)
        slopes = np.zeros((len(points), len(wanted), self._count))
        if self._equations != len(self.unknowns) or not self._equations:
            return solved, slopes
        size = max(_EQUATIONS_AT_ONCE // self._equations, 1)
        for first in range(0, len(points), size):
            active = np.arange(first, min(first + size, len(points)))
            for _ in range(_MOST_STEPS):
                if not len(active):
                    break
                active, done, tangents = self._step(points, active)
                solved[active[done]], slopes[active[done]] = True, tangents[done][:, wanted]
                active = active[~done]
        return solved, slopes

    def pushes(self, points: Floats) -> Floats:
        """∂g/∂parameters, as a (points, equations, parameters) array."""
        return self._pushes(self._entries(points))

    def _step(self, points: Floats, active: Indices) -> tuple[Indices, Mask, Floats]:
        """The points that could take a step, those of them that are solved, and their tangents."""
        here = points[active]
        residuals, entries = self._residuals(here), self._entries(here)
        fine = np.asarray(np.isfinite(residuals).all(axis=1))
        fine &= np.isfinite(entries[:, self._columns >= 0]).all(axis=1)
        active, residuals, entries = active[fine], residuals[fine], entries[fine]
        z = here[fine][:, self.unknowns]
        jacobian, scale = self._jacobian(entries), np.maximum(abs(z), _SMALLEST_SCALE)
        sizes = abs(jacobian) @ scale.ravel()
        right = np.concatenate([residuals[:, :, None], self._pushes(entries)], axis=2)
        scaled = diags_array(1 / sizes) @ jacobian @ diags_array(scale.ravel())
        try:
            factors = splu(scaled.tocsc()) if len(active) and sizes.all() else None
        except RuntimeError:
            factors = None
        if factors is None:
            return active[:0], fine[:0], right[:0, :, 1:]
        moves = factors.solve(-right.reshape(len(sizes), -1) / sizes[:, None]).reshape(right.shape)
        moves *= scale[:, :, None]
        step = moves[:, :, 0]
        terms = (abs(jacobian) @ (abs(z) + _NEGLIGIBLE).ravel()).reshape(z.shape)
        is_small = (abs(residuals) <= _TOLERANCE * terms) & (abs(step) <= _LAST_STEP * scale)
        done = is_small.all(axis=1)
        points[np.ix_(active, self.unknowns)] = np.clip(z + step, self._lower, self._upper)
        return active, done & np.isfinite(moves).all(axis=(1, 2)), moves[:, :, 1:]

    def _residuals(self, points: Floats) -> Floats:
        residuals = np.empty((len(self._system.senses), len(points)))
        for batch in self._batches:
            values = batch.kernel.values(_gathered(points, batch.inputs))
            residuals[batch.rows.ravel()] = values.reshape(-1, len(points))
        return residuals[self._system.equalities].T

    def _entries(self, points: Floats) -> Floats:
        outputs = [b.kernel.jacobian.program(_gathered(points, b.inputs)) for b in self._batches]
        return joined(outputs, float).reshape(-1, len(points)).T

    def _jacobian(self, entries: Floats) -> csr_array:
        n = self._equations
        own = (self._columns >= 0) & (self._columns < n)
        firsts = n * np.arange(len(entries))[:, None]
        places = (firsts + self._rows[own]).ravel(), (firsts + self._columns[own]).ravel()
        return csr_array((entries[:, own].ravel(), places), (n * len(entries),) * 2)

    def _pushes(self, entries: Floats) -> Floats:
        own = self._columns >= len(self.unknowns)
        pushes = np.zeros((self._equations, self._count, len(entries)))
        places = self._rows[own], self._columns[own] - len(self.unknowns)
        np.add.at(pushes, places, entries[:, own].T)
        return pushes.transpose(2, 0, 1)


def _gathered(points: Floats, inputs: Indices) -> Floats:
    """A kernel's inputs, with each instance repeated for every point."""
    return points.T[inputs].reshape(len(inputs), inputs.shape[1] * len(points))
