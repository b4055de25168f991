"""One Newton step on a column's equations and targets, by a banded LU with a border."""

from typing import Any, NamedTuple

import numpy as np

from units.column.mesh import Floats, Indices, Mesh
from units.column.targets import Target

TRACE = 1e-100  # the smallest mole fraction carried
_NEGLIGIBLE = 1e-16  # a mole fraction whose own balance need not close
_LATENT_HEAT = 3e4  # J/mol, as a scale


class Step(NamedTuple):
    change: Floats
    error: float
    """The largest residual before the step, as a share of the terms of its equation."""


def newton_step(
    mesh: Mesh, point: Floats, targets: list[Target], free: Indices, inertia: float = 0.0
) -> Step | None:
    """`free` holds the positions of the draws and duties that may move. None if it is singular."""
    residuals, entries = mesh.linearize(point, inertia)
    triples = [np.broadcast_arrays(*entry) for entry in entries]
    rows, columns, values = (np.concatenate([t[k].ravel() for t in triples]) for k in range(3))
    scale = _scale(mesh, point, TRACE)
    sizes = np.bincount(rows, abs(values) * scale[columns])
    misses, gradients = np.zeros(len(targets)), np.zeros((len(targets), len(point)))
    for k, target in enumerate(targets):
        miss, gradient = target.linearize(point)
        size = abs(gradient) @ scale
        misses[k], gradients[k] = miss / size, gradient * scale / size
    scaled = values * scale[columns] / sizes[rows]
    if not all(np.isfinite(each).all() for each in (scaled, residuals, misses, gradients)):
        return None
    try:
        change = _solve((rows, columns, scaled), residuals / sizes, gradients, misses, free)
    except np.linalg.LinAlgError:
        return None
    terms = np.bincount(rows, abs(values) * _scale(mesh, point, _NEGLIGIBLE)[columns])
    error = abs(np.append(residuals / terms, misses)).max()
    return Step(change * scale, error) if np.isfinite(change).all() else None


def moved(mesh: Mesh, point: Floats, change: Floats, geometric: bool = False) -> Floats:
    """The point after a step, in which no flow or mole fraction may fall more than tenfold.

    A `geometric` step is taken in the logarithms of the mole fractions, which suits their response
    to a change of reflux.
    """
    at, after = mesh.at, point + change
    for flows in (at.L, at.V, at.liquid_draw, at.vapor_draw):
        after[flows] = np.maximum(after[flows], point[flows] / 10)
    for z in (at.x, at.y, at.y_ideal):
        fractions = np.maximum(after[z], point[z] / 10)
        if geometric:
            fractions = point[z] * np.exp((change[z] / point[z]).clip(-10, 10))
        after[z] = np.maximum(fractions / fractions.sum(axis=1, keepdims=True), TRACE)
    return after


def _scale(mesh: Mesh, point: Floats, smallest_fraction: float) -> Floats:
    at, floor = mesh.at, np.full(len(point), 1e-6 * mesh.total_feed)
    floor[at.x] = floor[at.y] = floor[at.y_ideal] = smallest_fraction
    floor[at.h_vapor], floor[at.duty] = _LATENT_HEAT, _LATENT_HEAT * mesh.total_feed
    floor[at.T] = floor[mesh.one] = 0.0
    return np.maximum(abs(point), floor)


def _solve(
    jacobian: tuple[Indices, Indices, Floats],
    residuals: Floats,
    gradients: Floats,
    misses: Floats,
    free: Indices,
) -> Floats:
    """Eliminate the band, then solve for the free draws and duties, and refine once."""
    from scipy.linalg.lapack import dgbtrf, dgbtrs  # slow to import, and only start-up needs it

    rows, columns, values = jacobian
    size = len(residuals)
    inside = (columns < size) & (values != 0)
    offsets = (rows - columns)[inside]
    lower, upper = offsets.max(), -offsets.min()
    depth = 2 * lower + upper + 1
    places = columns[inside] * depth + lower + upper + offsets
    band = np.bincount(places, values[inside], size * depth).reshape(size, depth).T
    factors, pivots, _ = dgbtrf(band, lower, upper, overwrite_ab=True)

    def eliminated(right: Any) -> Floats:
        return dgbtrs(factors, lower, upper, right, pivots)[0]

    response = np.zeros((gradients.shape[1], len(free)))
    for k, column in enumerate(free):
        held = columns == column
        response[:size, k] = -eliminated(np.bincount(rows[held], values[held], size))
        response[column, k] = 1.0
    change = np.zeros(gradients.shape[1])
    for _ in range(2):
        change[:size] -= eliminated(residuals + np.bincount(rows, values * change[columns], size))
        change -= response @ np.linalg.solve(gradients @ response, misses + gradients @ change)
    return change
