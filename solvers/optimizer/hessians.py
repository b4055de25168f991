"""C, the Hessian of the Lagrangian: exact, or Powell's damped BFGS as stored rank-one terms."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from solvers.optimizer.linearization import Linearization, lagrangian_gradient
from solvers.optimizer.points import Point, largest
from solvers.optimizer.sparse import diagonal, scaled
from solvers.outcome import Multipliers
from solvers.problem import Floats
from solvers.storage import Kept, keep

DAMPING = 0.2
MOST_UPDATES = 150
LEAST_FIRST_SCALE = 1e-2
"""The first step rescales σ to the curvature that it met, but by no less than this."""
LEAST_SHRINK = 0.5
"""BFGS is slow to lower a curvature that it overstates, so all of C shrinks to what a step met
(Oren and Luenberger's self-scaling), but by no more than this at once."""
CANCELLATION = 1e-13
"""Below this share of its first term, δᵀCδ is rounding error."""
BLOCK_SIZE = 500_000
"""Short vectors are stored together, up to this many numbers."""


@dataclass(frozen=True)
class Curvature:
    """C = sparse + Σ ±wwᵀ in scaled variables.

    Each w is `size` times a row of a block, with the signs − and + in turn. A block may be
    on disk, so they are used one at a time.
    """

    sparse: csr_array
    size: Floats
    blocks: tuple[Kept, ...] = ()

    def times(self, step: Floats) -> Floats:
        product: Floats = self.sparse @ step
        if self.blocks:
            product += self.size * _rank_one_sum(self.blocks, self.size * step)
        return product

    def is_below(self, size: float) -> bool:
        return not self.blocks and largest(self.sparse.data) < size

    def reduced(self, model: Linearization) -> Floats:
        """ZᵀCZ."""
        matrix = model.null_space.project(self.sparse)
        for block in self.blocks:
            images = model.null_space.transposed_times((block() * self.size).T)
            matrix = matrix + (images * _signs(images.shape[1])) @ images.T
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
        return Curvature(matrix, model.size)

    def update(self, old: Point, new: Point, multipliers: Multipliers) -> None:
        """Nothing is carried from point to point."""

    def forget(self) -> None:
        """Nor is there anything to forget."""


class DampedBFGS:
    """Step 6 of the method (Powell, 1978). C is σI plus two signed rank-one terms a step."""

    is_exact = False

    def __init__(self) -> None:
        self._blocks: list[Kept] = []
        self._updates = self._last_size = 0
        self._diagonal = np.empty(0)
        self._scale = 1.0
        """C is this times what is stored."""

    def at(self, model: Linearization, multipliers: Multipliers) -> Curvature:
        if not self._updates:
            self._diagonal = (largest(model.gradient) or 1.0) / model.size**2
        size = model.size * np.sqrt(self._scale)
        return Curvature(diagonal(self._diagonal * size**2), size, tuple(self._blocks))

    def update(self, old: Point, new: Point, multipliers: Multipliers) -> None:
        step = new.z - old.z
        change = lagrangian_gradient(new, multipliers) - lagrangian_gradient(old, multipliers)
        measured, first_term = float(step @ change), float(step @ (self._diagonal * step))
        change, measured = change / self._scale, measured / self._scale
        if not first_term > 0:
            return
        image = self._diagonal * step + _rank_one_sum(self._blocks, step)
        if self._updates >= MOST_UPDATES or not step @ image > CANCELLATION * first_term:
            self.forget()
            return
        if not self._updates:
            if 0 < measured < first_term:
                self._diagonal = self._diagonal * max(measured / first_term, LEAST_FIRST_SCALE)
            image = self._diagonal * step
        expected = float(step @ image)
        if self._updates and 0 < measured < expected:
            shrink = max(measured / expected, LEAST_SHRINK)
            self._scale, change, measured = self._scale * shrink, change / shrink, measured / shrink
        if measured < DAMPING * expected:
            share = (1 - DAMPING) * expected / (expected - measured)
            change = share * change + (1 - share) * image
        terms = np.array([image / np.sqrt(expected), change / np.sqrt(step @ change)])
        if np.isfinite(terms).all():
            self._append(terms)

    def forget(self) -> None:
        self._blocks, self._updates, self._scale = [], 0, 1.0

    def _append(self, terms: Floats) -> None:
        self._updates += 1
        if self._blocks and self._last_size + terms.size <= BLOCK_SIZE:
            terms = np.vstack([self._blocks.pop()(), terms])
        self._blocks.append(keep(terms))
        self._last_size = terms.size


def _rank_one_sum(blocks: Iterable[Kept], step: Floats) -> Floats:
    total = np.zeros(step.size)
    for block in blocks:
        vectors = block()
        total += (_signs(len(vectors)) * (vectors @ step)) @ vectors
    return total


def _signs(count: int) -> Floats:
    return np.arange(count) % 2 * 2.0 - 1.0


Hessian = ExactHessian | DampedBFGS
