"""A QP with too many decisions for a dense Hessian, solved from products with it.

The rows go into an augmented Lagrangian. That is minimised over the box by gradient projection,
which changes many bounds at once, and conjugate gradients on the face reached, after Moré and
Toraldo (1991). The box is finite, so negative curvature is simply followed to its edge.
"""

from collections.abc import Callable

import numpy as np

from solvers.optimizer.dense_qp import Region, Solution, checked, solve_dense
from solvers.optimizer.points import largest
from solvers.problem import Floats, Mask

Operator = Callable[[Floats], Floats]

DENSE_DECISIONS = 1200
TOLERANCE = 1e-10
MOST_MULTIPLIER_UPDATES = 25
MOST_FACES = 50
MOST_PRODUCTS = 1000
MOST_HALVINGS = 50
FIRST_PENALTY, LAST_PENALTY = 1e2, 1e12


def solve_diagonal(diagonal: Floats, gradient: Floats, region: Region) -> Solution | None:
    if gradient.size <= DENSE_DECISIONS:
        return solve_dense(np.diag(diagonal), gradient, region)
    return solve_large(lambda u: diagonal * u, diagonal, gradient, region)


def solve_large(
    times: Operator, diagonal: Floats, gradient: Floats, region: Region
) -> Solution | None:
    """A local minimum of gradientᵀu + ½uᵀHu. `diagonal` is a positive guess at that of H."""
    lagrangian = _Augmented(times, diagonal, gradient, region)
    u, previous = np.clip(np.zeros(gradient.size), *lagrangian.box), np.inf
    for _ in range(MOST_MULTIPLIER_UPDATES):
        u = lagrangian.minimize(u)
        slope, forces = lagrangian.slope(u), lagrangian.forces(u)
        missed = largest((forces - lagrangian.multipliers) / lagrangian.weights)
        lagrangian.multipliers = forces
        if missed <= TOLERANCE * largest(u) or lagrangian.penalty > LAST_PENALTY:
            break
        if missed > 0.1 * previous:
            lagrangian.penalty *= 30
        previous = missed
    of_box = np.where(lagrangian.held(u, slope), slope, 0.0)
    return checked(region, Solution(u, np.concatenate([of_box, forces])))


class _Augmented:
    def __init__(self, times: Operator, diagonal: Floats, gradient: Floats, region: Region) -> None:
        size = gradient.size
        self._times, self._diagonal, self._gradient = times, diagonal, gradient
        self._rows, self._range = region.rows, (region.low[size:], region.high[size:])
        self.box = region.low[:size], region.high[:size]
        lengths = region.rows**2 @ (1 / diagonal)
        self._unit_weights = 1 / np.where(lengths > 0, lengths, 1.0)
        self.multipliers = np.zeros(lengths.size)
        self.penalty = FIRST_PENALTY

    @property
    def weights(self) -> Floats:
        return self.penalty * self._unit_weights

    def forces(self, u: Floats) -> Floats:
        shifted = self._rows @ u - self.multipliers / self.weights
        return self.weights * (np.clip(shifted, *self._range) - shifted)

    def slope(self, u: Floats) -> Floats:
        return self._gradient + self._times(u) - self.forces(u) @ self._rows

    def held(self, u: Floats, slope: Floats) -> Mask:
        return np.where(slope > 0, u <= self.box[0], u >= self.box[1])

    def minimize(self, u: Floats) -> Floats:
        for _ in range(MOST_FACES):
            start, slope = u, self.slope(u)
            descent = np.where(self.held(u, slope), 0.0, -slope)
            if largest(descent) <= TOLERANCE * largest(self._gradient):
                break
            u = self._search(u, slope, descent / self._diagonal)
            slope = self.slope(u)
            u = self._search(u, slope, self._newton(u, slope))
            if largest(u - start) <= TOLERANCE * largest(u):
                break
        return u

    def _newton(self, u: Floats, slope: Floats) -> Floats:
        """Preconditioned conjugate gradients in the variables that are inside the box."""
        inside = (self.box[0] < u) & (u < self.box[1])
        weights, width = self.weights * (self.forces(u) != 0), largest(self.box[1] - self.box[0])
        step, residual = np.zeros(u.size), -slope * inside
        direction = residual / self._diagonal
        size = first = residual @ direction
        for _ in range(MOST_PRODUCTS):
            if size <= TOLERANCE**2 * first or largest(step) > width:
                break
            image = (
                self._times(direction) + (weights * (self._rows @ direction)) @ self._rows
            ) * inside
            if (curvature := direction @ image) <= 0:
                return step + direction * width / largest(direction)
            step, residual = (
                step + size / curvature * direction,
                residual - size / curvature * image,
            )
            size, previous = residual @ (residual / self._diagonal), size
            direction = residual / self._diagonal + size / previous * direction
        return step

    def _search(self, u: Floats, slope: Floats, step: Floats) -> Floats:
        """Halve the step until its projection on the box goes downhill."""
        before = self.forces(u)
        quadratic_slope = slope + before @ self._rows
        for _ in range(MOST_HALVINGS):
            trial = np.clip(u + step, *self.box)
            move, after = trial - u, self.forces(trial)
            change = move @ (quadratic_slope + self._times(move) / 2)
            change += (after - before) @ ((after + before) / self.weights) / 2
            if change <= 1e-2 * (slope @ move) <= 0:
                return trial
            step = step / 2
        return u
