"""A strictly convex dense QP, solved by DAQP and then checked."""

from typing import NamedTuple

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrs

from solvers.optimizer.convexify import cholesky
from solvers.optimizer.face import Face
from solvers.optimizer.points import largest
from solvers.problem import Floats

SOLVED = 1
INFINITY = 1e30
ATTEMPTS = ((0.0, 1e-12), (1e-6, 1e-11), (1e-2, 1e-9))
"""Added curvature, as a share of the gradient, and DAQP's tolerance: each more forgiving."""
STRICTLY, LOOSELY = 1e-13, 1e-8
DUAL_TOLERANCE = 1e-6


class Region(NamedTuple):
    """low ≤ [I; rows] u ≤ high."""

    rows: Floats
    low: Floats
    high: Floats


class Solution(NamedTuple):
    u: Floats
    multipliers: Floats
    """Positive at `low`, negative at `high`."""


def solve_dense(hessian: Floats, gradient: Floats, region: Region) -> Solution | None:
    """Minimise gradientᵀu + ½uᵀHu over the region. None if no point of it can be found."""
    for extra, tolerance in ATTEMPTS:
        matrix = hessian + np.diag(extra * (np.diag(hessian) + largest(gradient)))
        solution = _daqp(matrix, gradient, region, tolerance)
        if solution is not None and _is_stationary(matrix, gradient, region, solution):
            solution = checked(region, solution)
            if solution is not None:
                return solution
    return None


def solve_on_face(
    hessian: Floats, gradient: Floats, region: Region, sides: Floats
) -> Solution | None:
    """Newton's step with each limit at the side given (+1 low, −1 high), if that solves the QP.

    Near the end it does, and H need then be positive definite only along that face.
    """
    face, u = _onto_face(region, np.zeros(gradient.size), sides)
    factor = cholesky(face.restricted(hessian))
    if factor is None:
        return None
    u = u - face.along(dpotrs(factor, face.along(gradient + hessian @ u))[0])
    slope = gradient + hessian @ u
    multipliers = np.zeros(sides.size)
    of_rows = face.forces(slope)
    multipliers[: u.size] = np.where(face.held, slope - of_rows @ face.rows, 0.0)
    multipliers[u.size + np.flatnonzero(sides[u.size :])] = of_rows
    climbs = gradient @ u > 0 > u @ hessian @ u
    if climbs or (multipliers * sides < 0).any() or not _is_inside(region, u, STRICTLY):
        return None
    return Solution(u, multipliers)


def checked(region: Region, solution: Solution) -> Solution | None:
    """The solution with its active limits met to the last digit, if it then lies in the region."""
    _, u = _onto_face(region, solution.u, np.sign(solution.multipliers))
    return Solution(u, solution.multipliers) if _is_inside(region, u, LOOSELY) else None


def _onto_face(region: Region, u: Floats, sides: Floats) -> tuple[Face, Floats]:
    held, active = np.split(sides != 0, [u.size])
    at_box, at_rows = np.split(np.where(sides > 0, region.low, region.high), [u.size])
    face, u = Face(region.rows[active], held), np.where(held, at_box, u)
    return face, u + face.reach(at_rows[active] - face.rows @ u)


def _is_inside(region: Region, u: Floats, tolerance: float) -> bool:
    image = np.concatenate([u, region.rows @ u])
    terms = np.concatenate([np.abs(u), np.abs(region.rows) @ np.abs(u)])
    excess = np.maximum(region.low - image, image - region.high)
    return bool((excess <= tolerance * (1 + terms)).all())


def _daqp(hessian: Floats, gradient: Floats, region: Region, tolerance: float) -> Solution | None:
    """DAQP's tolerances are absolute, so it is given a unit diagonal and rows of unit length."""
    diagonal = np.diag(hessian)
    objective = float(diagonal.min())
    columns = np.sqrt(objective / diagonal)
    rows = region.rows * columns
    norms = np.linalg.norm(rows, axis=1)
    norms[norms == 0] = 1.0
    lengths = np.concatenate([columns, norms])
    u, _, flag, info = daqp.solve(
        np.ascontiguousarray(hessian * np.outer(columns, columns / objective)),
        gradient * columns / objective,
        np.ascontiguousarray(rows / norms[:, None]),
        np.minimum(region.high / lengths, INFINITY),
        np.maximum(region.low / lengths, -INFINITY),
        np.zeros(lengths.size, np.intc),
        primal_tol=tolerance,
        eps_prox=0.0,
        iter_limit=100 + 10 * lengths.size,
    )
    if flag != SOLVED:
        return None
    return Solution(np.asarray(u) * columns, -np.asarray(info["lam"]) * objective / lengths)


def _is_stationary(hessian: Floats, gradient: Floats, region: Region, solution: Solution) -> bool:
    of_box, of_rows = np.split(solution.multipliers, [gradient.size])
    terms = [gradient, hessian @ solution.u, -of_box, -of_rows @ region.rows]
    return largest(np.sum(terms, axis=0)) <= DUAL_TOLERANCE * largest(np.array(terms)) + 1e-300
