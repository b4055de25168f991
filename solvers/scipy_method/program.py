"""An objective and two-sided constraints, as a `Problem`."""

import numpy as np
from scipy.sparse import csr_array, vstack

from solvers.outcome import Conflict, Multipliers
from solvers.problem import Blocks, Derivatives, Floats, Indices, Values
from solvers.scipy_method.arguments import Constraint
from solvers.scipy_method.function import Function


class Program:
    """A *row* is one value of a constraint. It gives an equality, or one inequality a side."""

    def __init__(
        self,
        objective: Function,
        constraints: list[Constraint],
        start: Floats,
        bounds: tuple[Floats, Floats],
    ) -> None:
        self.objective, self.start, (self.lower, self.upper) = objective, start, bounds
        self.constraints = [each.function for each in constraints]
        self._starts = np.cumsum([0, *(each.size for each in self.constraints)])
        low = np.concatenate([[], *(each.low for each in constraints)])
        high = np.concatenate([[], *(each.high for each in constraints)])
        self._equal = np.flatnonzero(low == high)
        above, below = (np.flatnonzero(np.isfinite(side) & (low < high)) for side in (low, high))
        self._unequal = np.concatenate([above, below])
        self._signs = np.repeat([1.0, -1.0], [above.size, below.size])
        self._targets, self._limits = low[self._equal], np.concatenate([low[above], high[below]])
        self._patterns = _Pattern(), _Pattern()
        self.blocks = Blocks.single(self._equal.size, start.size)
        self.decisions: Indices = np.empty(0, np.intp)

    def values(self, z: Floats) -> Values:
        rows = np.concatenate([[], *(each.values(z) for each in self.constraints)])
        return Values(
            float(self.objective.values(z)[0]),
            rows[self._equal] - self._targets,
            self._signs * (rows[self._unequal] - self._limits),
        )

    def derivatives(self, z: Floats) -> Derivatives:
        parts = [each.jacobian(z) for each in self.constraints] or [csr_array((0, z.size))]
        rows = csr_array(vstack(parts, format="csr"))
        inequalities = self._patterns[1].holding(rows[self._unequal])
        inequalities.data *= self._signs.repeat(np.diff(inequalities.indptr))
        gradient = self.objective.jacobian(z).toarray()[0]
        return Derivatives(gradient, self._patterns[0].holding(rows[self._equal]), inequalities)

    def hessian(
        self, z: Floats, objective: float, equalities: Floats, inequalities: Floats
    ) -> csr_array:
        total = objective * self.objective.hessian(z, np.ones(1))
        weights = np.split(self._by_row(equalities, inequalities), self._starts[1:])
        for function, own in zip(self.constraints, weights, strict=False):
            if own.any():
                total = total - function.hessian(z, own)
        return csr_array(total)

    def prices(self, multipliers: Multipliers) -> Floats:
        """d(objective) / d(limit) for each row, with the equalities first, as SLSQP has them."""
        by_row = self._by_row(multipliers.equalities, multipliers.inequalities)
        return np.concatenate([by_row[self._equal], np.delete(by_row, self._equal)])

    def names(self, conflict: Conflict) -> list[str]:
        names = []
        for row in [*self._unequal[conflict.inequalities], *self._equal[conflict.equalities]]:
            number = int(np.searchsorted(self._starts, row, "right")) - 1
            function = self.constraints[number]
            names.append(function.name + f"[{row - self._starts[number]}]" * (function.size > 1))
        return [*names, *(f"the bound on x[{i}]" for i in conflict.bounds)]

    def _by_row(self, equalities: Floats, inequalities: Floats) -> Floats:
        by_row = np.zeros(self._starts[-1])
        by_row[self._equal] = equalities
        np.add.at(by_row, self._unequal, self._signs * inequalities)
        return by_row


class _Pattern:
    """Every entry seen so far. Callers' matrices drop their zeros, and each change of pattern
    costs the solver a new analysis."""

    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)

    def holding(self, matrix: csr_array) -> csr_array:
        (rows, columns), entries = matrix.shape, matrix.tocoo()
        keys = entries.row.astype(np.int64) * columns + entries.col
        if not np.array_equal(keys, self._keys):
            self._keys = np.union1d(self._keys, keys)
        data = np.zeros(self._keys.size)
        np.add.at(data, np.searchsorted(self._keys, keys), entries.data)
        indptr = np.searchsorted(self._keys, np.arange(rows + 1) * columns)
        return csr_array((data, self._keys % columns, indptr), shape=matrix.shape)
