"""Watches the SQP's iterations for trouble at a phase boundary."""

from collections.abc import Callable

import numpy as np

from flowsheet.model import state
from flowsheet.solve.mixtures import Mixtures
from solvers.outcome import Iteration
from solvers.problem import Floats, Indices, Mask

Watcher = Callable[[Iteration], bool]
"""Sees each iteration, with its point in the plant's state, and says whether to stop."""

ON, NEAR = 1e-6, 0.03  # distances in q from a boundary
_SHORT_STEP, _MOST_STUMBLES = 0.5, 3


class Stumbles:
    """Counts, for each stream, the short steps near a boundary and the crossings of one."""

    def __init__(self, table: Floats, q: Indices, counted: Mask) -> None:
        self._table, self._places, self._counted = table, q, counted
        self._q = table[q, state.VALUE]
        self._counts = np.zeros(len(q), int)

    def __call__(self, iteration: Iteration) -> bool:
        before, self._q = self._q, self._table[self._places, state.VALUE]
        clear = np.minimum(distance(before), distance(self._q)) > NEAR
        crossed = (np.digitize(before, (0, 1)) != np.digitize(self._q, (0, 1))) & clear
        crept = (distance(self._q) < NEAR) & (0 < iteration.step < _SHORT_STEP)
        self._counts += (crossed | crept) & self._counted
        return bool(self._counts.max() >= _MOST_STUMBLES)

    def stuck(self, failed: bool) -> Mask:
        if failed:
            return self._counted & (distance(self._q) < NEAR)
        return (self._counts >= _MOST_STUMBLES - 1) & (self._counts.max() >= _MOST_STUMBLES)


class DenseFluids:
    """Follows dense fluids. Their equations keep q at 0 or 1, whatever they are turning into."""

    def __init__(self, table: Floats, mixtures: Mixtures, followed: Mask) -> None:
        self._table, self._mixtures, self._followed = table, mixtures, followed
        self._dense = self.wrong = np.zeros_like(followed)
        self._check()

    def __call__(self, _: Iteration) -> bool:
        return self._check()

    def _check(self) -> bool:
        q = self._table[self._mixtures.q, state.VALUE]
        near = self._followed & (distance(q) < NEAR)
        fractions = self._mixtures.dense_fractions(near & (self._dense | (distance(q) < ON)))
        self.wrong = self._dense & near & (fractions != (q > 0.5))
        self._dense = ~np.isnan(fractions)
        return bool(self.wrong.any())


def either(first: Watcher, second: Watcher) -> Watcher:
    return lambda iteration: first(iteration) or second(iteration)


def distance(q: Floats) -> Floats:
    """From the nearer phase boundary."""
    return np.minimum(np.abs(q), np.abs(q - 1))
