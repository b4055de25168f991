"""Radau collocation on finite elements, for dy/ds = f(y) from s = 0 to 1.

It is the Radau IIA method (Hairer and Wanner, Solving Ordinary Differential Equations II) with
three points an element. That has order 5, ends each element on a point, and damps a stiff mode
without changing its sign.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

POINTS = 3
_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, POINTS + 1)
_BASIS = np.linalg.inv(np.vander(_NODES, increasing=True))  # a Lagrange polynomial in each column
_INTEGRALS = (_NODES[:, None] ** _POWERS / _POWERS) @ _BASIS


@dataclass(frozen=True)
class Mesh:
    """Elements that lengthen along the way, since a reactor changes fastest at its inlet."""

    elements: int

    @property
    def positions(self) -> list[float]:
        """s at every collocation point."""
        return (self._edges[:-1, None] + np.outer(np.diff(self._edges), _NODES)).ravel().tolist()

    def integrals(self, start: Any, values: Sequence[Any], slopes: Sequence[Any]) -> Iterator[Any]:
        """What each of `values` must equal, given the slopes at the same points."""
        for element, length in enumerate(np.diff(self._edges)):
            first = element * POINTS
            own = slopes[first : first + POINTS]
            for row in (length * _INTEGRALS).tolist():
                yield start + sum(a * slope for a, slope in zip(row, own, strict=True))
            start = values[first + POINTS - 1]

    def error(self, slopes: Any) -> float:
        """A rough bound on the error in y(1), from the jumps in dy/ds where elements meet.

        An error made on the way dies down as the slope does, which is exact for a single y.
        """
        by_element = np.reshape(slopes, (self.elements, POINTS, -1))
        jumps = np.abs(_BASIS[0] @ by_element[1:] - by_element[:-1, -1])
        reach = np.diff(self._edges)[1:, None] * _NODES[0] / 2
        ends = np.abs(by_element[1:, -1]) + 1e-300
        return float((jumps * reach * np.minimum(ends[-1:] / ends, 1)).sum(axis=0).max())

    @property
    def _edges(self) -> Any:
        return np.linspace(0, 1, self.elements + 1) ** 2
