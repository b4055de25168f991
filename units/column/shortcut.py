"""Estimates from purities and recoveries how much of the feed goes overhead."""

import numpy as np

from units.column.mesh import Floats
from units.column.targets import Target, Targets

_SHARES = 1 / (1 + np.exp(-np.linspace(-6, 6, 241)))
_SHARPNESS = np.geomspace(0.02, 1.0, 12)  # Fenske's minimum stages over the column's stages
_USUAL_SHARPNESS = 0.4
_THRIFT = 0.3  # the weight against a product that is only a trickle
_MOST_OFFERED = 3


def likely_shares(make: Targets, compositions: list[Target], ln_k: Floats) -> list[float]:
    """The shares at which a split by Fenske's equation best fits the compositions, best first.

    There may be several: a middle component's purity rises and then falls with the distillate.
    """
    mesh = make.mesh
    z = mesh.feed.sum(axis=0)[:, None] / mesh.total_feed
    points = np.ones((mesh.one + 1, len(_SHARES)))
    for rate, fractions in make.products:
        points[rate], points[fractions] = 1e-9, z
    costs = []
    for sharpness in _SHARPNESS:
        parts = _distribute(z, ln_k[:, None] * max(sharpness * mesh.efficiency.sum(), 1))
        for (rate, fractions), part in zip(
            (make.products[0], make.products[-1]), parts, strict=True
        ):
            points[rate] = (z * part).sum(axis=0)
            points[fractions] = z * part / points[rate]
        misfit = sum(np.log(t.measure(points) / t.value) ** 2 for t in compositions)
        costs.append(misfit + 0.5 * np.log(sharpness / _USUAL_SHARPNESS) ** 2)
    cost = np.nan_to_num(np.array(costs), nan=np.inf).min(axis=0)
    cost -= _THRIFT * np.log(_SHARES * (1 - _SHARES))
    padded = np.pad(cost, 1, constant_values=np.inf)
    minima = np.flatnonzero((cost < padded[:-2]) & (cost <= padded[2:]))
    return _SHARES[minima[np.argsort(cost[minima])][:_MOST_OFFERED]].tolist()


def _distribute(z: Floats, ln_odds: Floats) -> tuple[Floats, Floats]:
    """Each component's recovery overhead and below, by bisection for the cut of each share."""
    low, high = (np.full(len(_SHARES), end) for end in (ln_odds.min() - 20, ln_odds.max() + 20))
    for _ in range(30):
        cut = (low + high) / 2
        excess = (ln_odds - cut).clip(-200, 200)
        top = 1 / (1 + np.exp(-excess))
        more = (z * top).sum(axis=0) > _SHARES
        low, high = np.where(more, cut, low), np.where(more, high, cut)
    return top, 1 / (1 + np.exp(excess))
