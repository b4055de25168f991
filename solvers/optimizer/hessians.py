"""C, the Hessian of the Lagrangian: exact, or Powell's damped BFGS as stored rank-one terms."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from solvers.optimizer.linearization import Linearization, lagrangian_gradient
from solvers.optimizer.points import Point, largest
from solvers.optimizer.sparse import scaled
from solvers.outcome import Multipliers
from solvers.problem import Floats

DAMPING = 0.2
MOST_UPDATES = 150
LEAST_FIRST_SCALE = 1e-2
"""The first step rescales σ to the curvature that it met, but by no less than this."""
CANCELLATION = 1e-13
"""Below this share of its first term, δᵀCδ is rounding error."""


@dataclass(frozen=True)
class Curvature:
    """C = sparse + Σ signᵢ wᵢwᵢᵀ in scaled variables, with a row of `vectors` for each w."""

    sparse: csr_array
    vectors: Floats
    signs: Floats

    def times(self, step: Floats) -> Floats:
        return self.sparse @ step + (self.signs * (self.vectors @ step)) @ self.vectors

    def is_below(self, size: float) -> bool:
        return not self.signs.size and largest(self.sparse.data) < size

    def reduced(self, model: Linearization) -> Floats:
        """ZᵀCZ."""
        matrix = model.null_space.project(self.sparse)
        if self.signs.size:
            images = np.array([model.null_space.transposed_times(w) for w in self.vectors])
            matrix = matrix + (images.T * self.signs) @ images
        return (matrix + matrix.T) / 2


class ExactHessian:
    is_exact = True

    def at(self, model: Linearization, multipliers: Multipliers) -> Curvature:
        matrix = model.problem.hessian(
            model.point.z, 1.0, multipliers.equalities, multipliers.inequalities
        )
        matrix = scaled(matrix, model.size, model.size)
        # Such as x^1.5 at 0: the line search makes up for the curvature that is left out.
        matrix.data[~np.isfinite(matrix.data)] = 0.0
        return Curvature(matrix, np.empty((0, model.size.size)), np.empty(0))

    def update(self, old: Point, new: Point, multipliers: Multipliers) -> None:
        """Nothing is carried from point to point."""

    def forget(self) -> None:
        """Nor is there anything to forget."""


class DampedBFGS:
    """Step 6 of the method (Powell, 1978). C is σI plus two signed rank-one terms a step."""

    is_exact = False

    def __init__(self) -> None:
        self._vectors: list[Floats] = []
        self._diagonal = np.empty(0)

    def at(self, model: Linearization, multipliers: Multipliers) -> Curvature:
        if not self._vectors:
            self._diagonal = (largest(model.gradient) or 1.0) / model.size**2
        return self._curvature(model.size)

    def update(self, old: Point, new: Point, multipliers: Multipliers) -> None:
        step = new.z - old.z
        change = lagrangian_gradient(new, multipliers) - lagrangian_gradient(old, multipliers)
        measured, first_term = step @ change, step @ (self._diagonal * step)
        if not first_term > 0:
            return
        image = self._curvature(np.ones(step.size)).times(step)
        if len(self._vectors) >= 2 * MOST_UPDATES or not step @ image > CANCELLATION * first_term:
            self.forget()
            return
        if not self._vectors:
            if 0 < measured < first_term:
                self._diagonal = self._diagonal * max(measured / first_term, LEAST_FIRST_SCALE)
            image = self._diagonal * step
        expected = step @ image
        if measured < DAMPING * expected:
            share = (1 - DAMPING) * expected / (expected - measured)
            change = share * change + (1 - share) * image
        terms = [image / np.sqrt(expected), change / np.sqrt(step @ change)]
        if np.isfinite(terms).all():
            self._vectors += terms

    def forget(self) -> None:
        self._vectors = []

    def _curvature(self, size: Floats) -> Curvature:
        count = len(self._vectors)
        return Curvature(
            diags_array(self._diagonal * size**2, format="csr"),
            np.reshape(self._vectors, (count, size.size)) * size,
            np.resize([-1.0, 1.0], count),
        )


Hessian = ExactHessian | DampedBFGS
