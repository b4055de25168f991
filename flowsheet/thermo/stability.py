"""The tangent-plane test of phase stability (Michelsen, 1982).

A phase of composition z is stable if no trial composition w has a negative distance
Σ w (ln w + ln φ(w) − ln z − ln φ(z)). Its stationary points are found by successive substitution on
ln(W/z) = ln φ(z) − ln φ(w), with w = W / ΣW, which holds also for components that are absent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowsheet.thermo.evaluator import Evaluator
from flowsheet.thermo.state import LARGEST_LN_K, unit_sum
from solvers.problem import Floats

_ACCELERATE_EVERY = 4
_LONGEST_LEAP = 2.0
_MOST_SUBSTITUTIONS = 120
_DISTANCE_ACCURACY = 1e-4  # in ln W; the distance itself is then good to the square of this


class Trials(NamedTuple):
    """Stationary points, one a column. The first is a vapour and the others are liquids."""

    ln_ratio: Floats
    """ln(W/z)."""
    distance: Floats


def stationary_points(
    evaluate: Evaluator, T: float, P: float, z: Floats, ln_phi: Floats, ln_k: Floats
) -> Trials:
    """Search from a light vapour, a heavy liquid, and each component as a pure liquid."""
    column, ln_phi = z[:, None], ln_phi.reshape(-1, 1)
    ln_k = ln_k.reshape(-1, 1).clip(-LARGEST_LN_K, LARGEST_LN_K)

    def update(w: Floats) -> Floats:
        liquid, vapor = evaluate(T, P, w, w)
        trial = np.hstack([vapor.ln_phi[:, :1], liquid.ln_phi[:, 1:]])
        return (ln_phi - trial).clip(-LARGEST_LN_K, LARGEST_LN_K)

    starts = np.hstack([column * np.exp(ln_k), column * np.exp(-ln_k), np.eye(len(z))[:, z > 0]])
    ln_ratio, change = substitute(
        lambda ln_ratio: update(unit_sum(column * np.exp(ln_ratio))),
        update(unit_sum(starts)),
        _DISTANCE_ACCURACY,
    )
    W = column * np.exp(ln_ratio)
    distance = -np.log(W.sum(axis=0)) - (unit_sum(W) * change).sum(axis=0)
    return Trials(ln_ratio + change, np.nan_to_num(distance, nan=np.inf))


def substitute(
    update: Callable[[Floats], Floats],
    start: Floats,
    tolerance: float,
    most: int = _MOST_SUBSTITUTIONS,
) -> tuple[Floats, Floats]:
    """Iterate each column towards a fixed point. Returns the last iterate and its pending change.

    Every few steps the iterate leaps to where its dominant eigenvalue says it is heading (Crowe and
    Nishio, 1975), which also damps an oscillation.
    """
    point, change = start, update(start) - start
    for count in range(1, most):
        if not (np.abs(change) > tolerance).any():
            break
        point, previous = point + change, change
        change = update(point) - point
        if count % _ACCELERATE_EVERY == 0:
            rate = (change * previous).sum(axis=0) / ((previous * previous).sum(axis=0) + 1e-300)
            longest = np.maximum(1, _LONGEST_LEAP / (np.abs(change).max(axis=0) + 1e-300))
            point = point + change * np.where(rate < 1, np.minimum(1 / (1 - rate), longest), 1)
            change = update(point) - point
    return point, change
