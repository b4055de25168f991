"""The face on which a set of limits stays active, in the space of the decisions."""

from functools import cached_property

import numpy as np

from solvers.problem import Floats, Mask

RANK_TOLERANCE = 1e-11
FAINT = 1e-3
"""A row that lies almost wholly in held decisions is magnified by no more than 1 / FAINT."""


class Face:
    """Steps u with `rows` @ u given, and no move in the decisions that are `held` at a bound."""

    def __init__(self, rows: Floats, held: Mask) -> None:
        self.rows, self.held = rows, held

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats]:
        """An orthonormal basis of the rows, and the map from their values to its coordinates."""
        rows = np.where(self.held, 0.0, self.rows)
        if not rows.size:
            return np.empty((0, self.held.size)), np.empty((0, len(rows)))
        norms = np.maximum(np.linalg.norm(rows, axis=1), FAINT * np.linalg.norm(self.rows, axis=1))
        norms[norms == 0] = 1.0
        left, values, right = np.linalg.svd(rows / norms[:, None], full_matrices=False)
        kept = values > RANK_TOLERANCE
        return right[kept], (left[:, kept] / values[kept]).T / norms

    @property
    def dimension(self) -> int:
        return int((~self.held).sum()) - len(self._decomposition[0])

    def reach(self, values: Floats) -> Floats:
        """The shortest step that changes the rows by `values`, or as nearly as can be."""
        basis, inverse = self._decomposition
        return (inverse @ values) @ basis

    def forces(self, gradient: Floats) -> Floats:
        """The rows' least-squares multipliers."""
        basis, inverse = self._decomposition
        return (basis @ gradient) @ inverse

    def restricted(self, hessian: Floats) -> Floats:
        """A matrix that is H along the face, and positive definite across it."""
        basis = self._decomposition[0]
        matrix = hessian * np.outer(~self.held, ~self.held)
        matrix -= basis.T @ (basis @ matrix)
        matrix -= (matrix @ basis.T) @ basis
        return matrix + (np.abs(matrix).max() if self.dimension else 1.0) * self.across()

    def along(self, step: Floats) -> Floats:
        """The part of a step that stays on the face."""
        basis = self._decomposition[0]
        return np.where(self.held, 0.0, step - (basis @ step) @ basis)

    def across(self) -> Floats:
        """NᵀN, for orthonormal rows N that span the active limits."""
        basis = self._decomposition[0]
        return basis.T @ basis + np.diag(1.0 * self.held)
