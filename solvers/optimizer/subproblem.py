"""Step 3 of the method: the reduced QP, within a trust region and relaxed if it is inconsistent.

minimise (Zᵀ(∇φ + t C p))ᵀΔu + ½ Δuᵀ(ZᵀCZ)Δu  subject to the limits and |Δu| ≤ radius
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.optimizer.convexify import FLAT, convexify
from solvers.optimizer.dense_qp import Region, Solution, solve_dense, solve_on_face
from solvers.optimizer.hessians import Curvature
from solvers.optimizer.large_qp import DENSE_DECISIONS, solve_large
from solvers.optimizer.limits import Found, Limits
from solvers.optimizer.linearization import Linearization
from solvers.optimizer.points import EPSILON, largest
from solvers.optimizer.sparse import diagonal
from solvers.outcome import Multipliers
from solvers.problem import Floats, Indices

RELAXED_MARGIN = 0.9
"""Stop short of the largest share, where the region is a point and multipliers are unbounded."""
WIDE_RADIUS = 10.0
MOST_FACES = 3
CREDIT = 10.0
PROXIMAL = 10.0


@dataclass(frozen=True)
class Step:
    limits: Limits
    direction: Floats
    """d, scaled."""
    length: float
    """|Δu|∞."""
    share: float
    """t = 1 − ε."""
    active: Indices
    multipliers: Multipliers
    estimate: Multipliers
    """For the next Hessian: the same, unless they are far beyond what the gradient calls for."""
    curvature: float
    """dᵀCd."""
    convex: bool
    """C is known to be positive definite along the active face."""
    stiffness: Floats
    """For each variable, how fast its scaled reduced gradient changes."""


def solve_subproblem(
    model: Linearization, curvature: Curvature, expected: Floats, radius: float
) -> Step | None:
    """The SQP step, given a guess at the limits' multipliers. None if the QP defeats its solver."""
    limits = Limits(model, np.flatnonzero(expected))
    expected = np.where((expected > 0) & np.isinf(model.low), 0.0, expected)  # waived
    # With no curvature to speak of, many steps may tie. The shortest is the one to trust.
    least = FLAT * (largest(model.gradient) or 1.0) / max(radius, 1.0)
    if limits.decisions and not model.is_nearly_feasible and curvature.is_below(PROXIMAL * least):
        curvature = replace(curvature, sparse=diagonal(np.full(model.size.size, least)))
    qp = _ReducedQP(limits, curvature, expected)
    if not qp.is_finite:
        return None
    step = qp.solve(1.0, radius)
    if step is None and radius < WIDE_RADIUS:
        radius = WIDE_RADIUS
        step = qp.solve(1.0, radius)
    return step or qp.solve(RELAXED_MARGIN * limits.largest_share(radius), radius)


class _ReducedQP:
    def __init__(self, limits: Limits, curvature: Curvature, expected: Floats) -> None:
        self._limits, self._curvature, self._expected = limits, curvature, expected
        self._model = model = limits.model
        self._gradient = model.null_space.transposed_times(model.gradient)
        self._cross = model.null_space.transposed_times(curvature.times(limits.particular))
        self._is_dense = 0 < limits.decisions <= DENSE_DECISIONS
        if self._is_dense:
            self._hessian = curvature.reduced(model)
            self._stiffness = np.abs(self._hessian).sum(axis=1)
        else:
            self._stiffness = np.abs(curvature.sparse.diagonal()[model.factors.free])
        parts = limits.particular, self._gradient, self._cross, self._stiffness
        self.is_finite = all(np.isfinite(part).all() for part in parts)

    def solve(self, share: float, radius: float) -> Step | None:
        gradient = self._gradient + share * self._cross
        if self._is_dense:
            found = self._limits.minimize(partial(self._on_expected_face, gradient), share, radius)
            if found:
                return self._step(found, share, convex=True)
            return self._solve_convexified(gradient, share, radius)
        least = FLAT * max(largest(self._stiffness), largest(gradient) / radius) or 1.0
        solve = partial(solve_large, self._times, np.maximum(self._stiffness, least), gradient)
        found = self._limits.minimize(solve if gradient.size else _no_freedom, share, radius)
        return found and self._step(found, share, convex=not gradient.size)

    def _on_expected_face(self, gradient: Floats, region: Region) -> Solution | None:
        sides = np.sign(self._expected[self._limits.working])
        return solve_on_face(self._hessian, gradient, region, sides)

    def _solve_convexified(self, gradient: Floats, share: float, radius: float) -> Step | None:
        """Make the QP convex for the expected face, and again if its answer lies on another.

        Centring the next QP on the last answer takes out the bias of ρNᵀN, which would otherwise
        hold the step back from a face that it has yet to reach.
        """
        best: Found | None = None
        active, settled, convex = np.flatnonzero(self._expected), False, False
        for _ in range(MOST_FACES):
            bent = convexify(self._hessian, gradient, self._limits.face(active), radius)
            if best and settled and not bent.is_faithful:
                break
            centre = best.u if best and bent.is_faithful else np.zeros(gradient.size)
            shifted = gradient + (self._hessian - bent.matrix) @ centre
            found = self._limits.minimize(partial(solve_dense, bent.matrix, shifted), share, radius)
            if found is None or (centre.any() and _climbs(gradient, centre, found.u)):
                break
            settled = np.array_equal(active, found.active)
            best, active = found, found.active
            convex = bent.is_faithful and (settled or not bent.is_penalized)
            if convex and (centre.any() or not bent.is_penalized):
                break
        return best and self._step(best, share, convex)

    def _times(self, u: Floats) -> Floats:
        space = self._model.null_space
        return space.transposed_times(self._curvature.times(space.times(u)))

    def _credit(self, found: Found) -> float:
        """Large multipliers give a large Hessian and that gives larger ones, without end. So they
        are cut to a multiple of the first-order ones, which owe nothing to the Hessian."""
        rows = self._limits.with_rows(found.active)
        if not rows.size:
            return 1.0
        called_for = largest(self._limits.face(found.active).forces(self._gradient))
        most = CREDIT * max(called_for, largest(self._model.gradient))
        return float(np.clip(most / largest(found.multipliers[rows]), EPSILON, 1.0))

    def _step(self, found: Found, share: float, convex: bool) -> Step:
        model, image = self._model, self._curvature.times(found.direction)
        stiffness = np.zeros(image.size)
        stiffness[model.factors.free] = self._stiffness
        multipliers = model.multipliers(model.gradient + image, found.multipliers)
        credit = self._credit(found)
        return Step(
            limits=self._limits,
            direction=found.direction,
            length=largest(found.u),
            share=share,
            active=found.active,
            multipliers=multipliers,
            estimate=replace(
                multipliers,
                inequalities=credit * multipliers.inequalities,
                bounds=credit * multipliers.bounds,
            ),
            curvature=float(found.direction @ image),
            convex=convex,
            stiffness=stiffness,
        )


def _climbs(gradient: Floats, before: Floats, after: Floats) -> bool:
    """A step that sets off uphill may lower an indefinite QP, but not the line search's merit."""
    return bool(gradient @ after > max(0.0, 2 * float(gradient @ before)))


def _no_freedom(region: Region) -> Solution | None:
    holds = (region.low <= 0).all() and (region.high >= 0).all()
    return Solution(np.empty(0), np.zeros(region.low.size)) if holds else None
