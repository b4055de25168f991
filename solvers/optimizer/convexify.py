"""Make the reduced Hessian positive definite, changing it along the active face only if need be."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf

from solvers.optimizer.face import Face
from solvers.optimizer.points import largest
from solvers.problem import Floats

PENALTIES = (1e-2, 1.0, 1e2, 1e4)
LEAST_EIGENVALUE = 1e-11
"""Of the matrix scaled to a unit diagonal."""
FLAT = 1e-6
"""Curvature below this share of gradient / radius leaves the step to the limits, as none would."""
LEAST_REFLECTION = 0.3


class Convex(NamedTuple):
    matrix: Floats
    is_penalized: bool
    """ρNᵀN was added."""
    is_faithful: bool
    """The curvature along the face is unchanged, so it was positive there."""


def convexify(hessian: Floats, gradient: Floats, face: Face, radius: float) -> Convex:
    """H itself, else H + ρNᵀN, else that with its eigenvalues reflected.

    ρNᵀN is constant on the face, so it leaves Newton's step and quadratic convergence intact.
    """
    floor = FLAT * largest(gradient) / radius
    if _is_definite(hessian):
        return Convex(hessian + _lift(hessian, floor), False, True)
    size = max(largest(hessian), floor) or 1.0
    penalized = face.dimension < gradient.size
    if penalized:
        across = face.across()
        for penalty in PENALTIES:
            if _is_definite(hessian + penalty * size * across):
                matrix = hessian + 2 * penalty * size * across
                return Convex(matrix + _lift(matrix, floor), True, True)
        along = np.eye(gradient.size) - across
        hessian = along @ hessian @ along + across @ hessian @ across
    matrix = _reflected(hessian, gradient, radius, floor or LEAST_EIGENVALUE * size)
    return Convex(matrix, penalized, False)


def _lift(matrix: Floats, floor: float) -> Floats:
    return np.diag(np.maximum(1e-3 * floor - np.diag(matrix), 0.0))


def cholesky(matrix: Floats) -> Floats | None:
    """The upper Cholesky factor, or None unless the matrix is safely positive definite."""
    factor, failed = dpotrf(matrix)
    safe = not failed and (np.diag(factor) ** 2 > LEAST_EIGENVALUE * np.diag(matrix)).all()
    return factor if safe else None


def _is_definite(matrix: Floats) -> bool:
    return cholesky(matrix) is not None


def _reflected(hessian: Floats, gradient: Floats, radius: float, floor: float) -> Floats:
    """A negative eigenvalue becomes the one that would step to the radius, within limits."""
    values, vectors = np.linalg.eigh(hessian)
    to_radius = np.abs(gradient @ vectors) / radius
    values = np.where(values < 0, np.clip(to_radius, -LEAST_REFLECTION * values, -values), values)
    values = np.maximum(values, max(floor, LEAST_EIGENVALUE * largest(values)))
    return (vectors * values) @ vectors.T
