"""An order for a sweep's cases in which each follows a near one."""

import numpy as np

from solvers.problem import Floats, Indices

_GROUP = 1024  # cases searched for the nearest at each step


def tour(values: Floats) -> Indices:
    """From the first case on, always to the nearest not yet visited; on a grid, a serpentine.

    Distance is counted in ranks, which suits any units and any spacing.
    """
    ranks = np.column_stack([np.unique(each, return_inverse=True)[1] for each in values.T])
    points = ranks / np.maximum(ranks.max(axis=0, initial=0), 1)
    order: list[int] = []
    groups = [np.arange(len(points))]
    while groups:
        group = groups.pop()
        members = points[group]
        distances = abs(members - points[order[-1] if order else 0]).sum(axis=1)
        if len(group) > _GROUP:
            along = np.argsort(members[:, np.ptp(members, axis=0).argmax()], kind="stable")
            halves = sorted(np.array_split(along, 2), key=lambda half: -distances[half].min())
            groups += [np.sort(group[half]) for half in halves]
            continue
        for _ in group:
            nearest = distances.round(12).argmin()
            order.append(group[nearest])
            here, members[nearest] = members[nearest].copy(), np.inf
            distances = abs(members - here).sum(axis=1)
    return np.array(order, np.intp)
