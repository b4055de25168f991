"""Leave a stationary point that is no minimum, along a direction of negative or no curvature."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.optimizer.face import Face
from solvers.optimizer.hessians import Hessian
from solvers.optimizer.large_qp import Operator, solve_diagonal
from solvers.optimizer.limits import Limits
from solvers.optimizer.line_search import Accepted, corrected
from solvers.optimizer.linearization import NEARLY_FEASIBLE, Linearization, lagrangian_gradient
from solvers.optimizer.merit import Merit
from solvers.optimizer.points import Evaluator, largest, shortfall
from solvers.optimizer.subproblem import Step
from solvers.outcome import Multipliers
from solvers.problem import Floats

BINDING = 1e-6
"""A limit whose multiplier is below this share of the objective's size may be left for nothing."""
NEGATIVE, FLAT = 1e-6, 1e-4
KRYLOV_STEPS = 30
DIFFERENCE = 1e-6
FRACTIONS = (1.0, 0.3, 0.1, 0.03, 0.01, 1e-3)
NEAR = 1e-2


def is_surely_minimum(step: Step, objective_size: float) -> bool:
    """An exact QP close by found positive curvature wherever a limit does not bind."""
    forces = np.abs(step.limits.model.of_limits(step.multipliers)[step.active])
    return step.convex and step.length < NEAR and bool((forces > BINDING * objective_size).all())


def escape(
    evaluator: Evaluator,
    hessian: Hessian,
    model: Linearization,
    multipliers: Multipliers,
    objective_size: float,
) -> Accepted | None:
    """A clearly better point nearby, or None if the curvature shows none."""
    binding = np.flatnonzero(np.abs(model.of_limits(multipliers)) > BINDING * objective_size)
    limits = Limits(model, binding)
    face = limits.face(binding)
    if face.dimension == 0:
        return None
    times: Operator = partial(_differenced, evaluator, model, multipliers)
    if hessian.is_exact:
        times = hessian.at(model, multipliers).times
    space = model.null_space
    curvature, u = _lowest_curvature(lambda u: space.transposed_times(times(space.times(u))), face)
    if not curvature < FLAT * objective_size:
        return None
    # With no curvature it may be a point of inflection, but only a feasible point can show that.
    allowed = np.inf if curvature < -NEGATIVE * objective_size else NEARLY_FEASIBLE

    merit = Merit(model)
    merit.reweigh(model, 2 * np.concatenate([multipliers.equalities, multipliers.inequalities]))
    start = merit(model.point.values) - merit.noise(model)
    for sign in (1.0, -1.0):
        nearest = partial(solve_diagonal, np.ones(u.size), -sign * u)
        found = limits.minimize(nearest, 0.0, 1.0)
        if found is None:
            continue
        direction = space.times(face.along(found.u))
        active = np.union1d(binding, found.active)
        bend = min(float(direction @ times(direction)), -NEGATIVE * objective_size)
        for fraction in FRACTIONS:
            for trial in corrected(evaluator, limits, active, fraction * direction):
                better = merit(trial.values) < start + 0.1 * fraction**2 * bend
                feasible = largest(shortfall(trial.values) / model.row_size) <= allowed
                if better and feasible and (point := evaluator.point(trial)) is not None:
                    return Accepted(point, fraction)
    return None


def _lowest_curvature(times: Operator, face: Face) -> tuple[float, Floats]:
    """The lowest Ritz pair on the face, by Lanczos' method with full orthogonalisation."""
    vector = face.along(np.random.default_rng(0).standard_normal(face.held.size))
    basis, images = np.empty((0, vector.size)), []
    for _ in range(min(face.dimension, KRYLOV_STEPS)):
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
        images.append(face.along(times(basis[-1])))
        vector = images[-1]
        for _ in range(2):
            vector = face.along(vector - (basis @ vector) @ basis)
        if not largest(vector) > 1e-10 * largest(images[-1]):
            break
    small = np.nan_to_num(basis @ np.transpose(images))
    values, vectors = np.linalg.eigh((small + small.T) / 2)
    return float(values[0]), vectors[:, 0] @ basis


def _differenced(
    evaluator: Evaluator, model: Linearization, multipliers: Multipliers, direction: Floats
) -> Floats:
    """C d from gradients alone. Whatever would cross a bound is differenced the other way."""
    z, length = model.point.z, DIFFERENCE / (largest(direction) or 1.0)
    move = length * model.size * direction
    blocked = evaluator.clip(z + move) != z + move
    here, change = lagrangian_gradient(model.point, multipliers), np.zeros(z.size)
    for sign, part in ((1.0, ~blocked), (-1.0, blocked)):
        if move[part].any():
            there = evaluator.clip(z + sign * move * part)
            near = replace(model.point, z=there, derivatives=model.problem.derivatives(there))
            change += sign * (lagrangian_gradient(near, multipliers) - here)
    return change * model.size / length
