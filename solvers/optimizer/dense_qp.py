"""A strictly convex dense QP, solved by DAQP and then checked."""

from typing import NamedTuple

import daqp
import numpy as np

from solvers.optimizer.face import Face
from solvers.optimizer.points import largest
from solvers.problem import Floats

SOLVED = 1
INFINITY = 1e30
ATTEMPTS = ((0.0, 1e-12), (1e-6, 1e-11), (1e-2, 1e-9))
"""Added curvature, as a share of the gradient, and DAQP's tolerance: each more forgiving."""
PRIMAL_TOLERANCE = 1e-8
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


def checked(region: Region, solution: Solution) -> Solution | None:
    """The solution with its active limits met to the last digit, if it then lies in the region."""
    size = solution.u.size
    active = solution.multipliers != 0
    target = np.where(solution.multipliers > 0, region.low, region.high)
    u = np.where(active[:size], target[:size], solution.u)
    face = Face(region.rows[active[size:]], active[:size])
    u = u + face.reach(target[size:][active[size:]] - face.rows @ u)
    image = np.concatenate([u, region.rows @ u])
    terms = np.concatenate([np.abs(u), np.abs(region.rows) @ np.abs(u)])
    inside = np.maximum(region.low - image, image - region.high) <= PRIMAL_TOLERANCE * (1 + terms)
    return Solution(u, solution.multipliers) if inside.all() else None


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
