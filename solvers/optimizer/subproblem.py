"""Step 3 of the method: the reduced QP, within a trust region and relaxed if it is inconsistent.

minimise (Zᵀ(∇φ + t C p))ᵀΔu + ½ Δuᵀ(ZᵀCZ)Δu  subject to the limits and |Δu| ≤ radius
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.optimizer.convexify import convexify
from solvers.optimizer.dense_qp import Region, Solution, solve_dense
from solvers.optimizer.hessians import Curvature
from solvers.optimizer.limits import Limits
from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import largest
from solvers.outcome import Multipliers
from solvers.problem import Floats, Indices

RELAXED_MARGIN = 0.9
"""Stop short of the largest share, where the region is a point and multipliers are unbounded."""
WIDE_RADIUS = 10.0
REFINEMENTS = 2


@dataclass(frozen=True)
class Step:
    limits: Limits
    direction: Floats
    """d, scaled."""
    length: float
    """|Δu|∞."""
    share: float
    """1 − ε."""
    active: Indices
    multipliers: Multipliers
    curvature: float
    """dᵀCd."""
    convex: bool
    """C is known to be positive definite along the active face."""
    stiffness: Floats
    """For each variable, how fast its scaled reduced gradient changes."""


def solve_subproblem(
    model: Linearization, curvature: Curvature, expected: Indices, radius: float
) -> Step | None:
    """The SQP step, given a guess at the active limits. None if the QP defeats its solver."""
    limits = Limits(model, expected)
    if not np.isfinite(limits.particular).all():
        return None
    subproblem = _Subproblem(limits, curvature, expected)
    step = subproblem.solve(1.0, radius)
    if step is None and radius < WIDE_RADIUS:
        radius = WIDE_RADIUS
        step = subproblem.solve(1.0, radius)
    if step is None:
        step = subproblem.solve(RELAXED_MARGIN * limits.largest_share(radius), radius)
    return step


class _Subproblem:
    def __init__(self, limits: Limits, curvature: Curvature, expected: Indices) -> None:
        self._limits, self._curvature, self._expected = limits, curvature, expected
        self._model = model = limits.model
        self._hessian = curvature.reduced(model) if limits.decisions else np.empty((0, 0))
        self._gradient = model.null_space.transposed_times(model.gradient)
        self._cross = model.null_space.transposed_times(curvature.times(limits.particular))

    def solve(self, share: float, radius: float) -> Step | None:
        """Solve a convex QP; if that was bent for the wrong face, go on from its answer."""
        gradient = self._gradient + share * self._cross
        if not (np.isfinite(gradient).all() and np.isfinite(self._hessian).all()):
            return None
        if not gradient.size:
            found = self._limits.minimize(_no_freedom, share, radius)
            return found and self._step(*found, share, convex=True)
        best, centre, active = None, np.zeros(gradient.size), self._expected
        for _ in range(1 + REFINEMENTS):
            convex = convexify(self._hessian, gradient, self._limits.face(active), radius)
            if best is not None and not convex.faithful:
                break
            shifted = gradient + (self._hessian - convex.matrix) @ centre
            solve = partial(solve_dense, convex.matrix, shifted)
            found = self._limits.minimize(solve, share, radius)
            if found is None or (best is not None and not self._descends(found[0].u, centre)):
                break
            previous, active = active, np.flatnonzero(found[0].multipliers)
            settled = np.isin(previous, active).all()
            bent = convex.penalized or not convex.faithful
            best, centre = (*found, share, convex.faithful and (settled or not bent)), found[0].u
            if not bent:
                break
        return best and self._step(*best)

    def _descends(self, u: Floats, before: Floats) -> bool:
        return bool(self._gradient @ u <= max(0.0, self._gradient @ before) + 1e-3 * abs(self._gradient @ before))

    def _step(self, solution: Solution, direction: Floats, share: float, convex: bool) -> Step:
        model, image = self._model, self._curvature.times(direction)
        stiffness = np.zeros(direction.size)
        stiffness[model.factors.free] = np.abs(self._hessian).sum(axis=1)
        return Step(
            limits=self._limits,
            direction=direction,
            length=largest(solution.u),
            share=share,
            active=np.flatnonzero(solution.multipliers),
            multipliers=model.multipliers(model.gradient + image, solution.multipliers),
            curvature=float(direction @ image),
            convex=convex,
            stiffness=stiffness,
        )


def _no_freedom(region: Region) -> Solution | None:
    holds = (region.low <= 0).all() and (region.high >= 0).all()
    return Solution(np.empty(0), np.zeros(region.low.size)) if holds else None
