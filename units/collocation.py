"""Radau collocation on finite elements, for dy/ds = f(y) from s = 0 to 1.

It is the Radau IIA method (Hairer and Wanner, Solving Ordinary Differential Equations II): with
m points an element it has order 2m − 1, damps stiff modes, and ends each element on a point.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, Polynomial


@dataclass(frozen=True)
class Mesh:
    """Elements that lengthen along the way, since a reactor changes fastest at its inlet."""

    elements: int
    points: int

    @property
    def positions(self) -> list[float]:
        """s at every collocation point."""
        nodes = _nodes(self.points)
        return [start + length * node for start, length in self._spans() for node in nodes]

    def integrals(self, start: Any, values: Sequence[Any], slopes: Sequence[Any]) -> Iterator[Any]:
        """What each of `values` must equal, given the slopes at the same points."""
        for element, (_, length) in enumerate(self._spans()):
            first = element * self.points
            own = slopes[first : first + self.points]
            for row in _integration_matrix(self.points):
                yield start + sum(length * a * slope for a, slope in zip(row, own, strict=True))
            start = values[first + self.points - 1]

    def error(self, slopes: Any) -> float:
        """A rough bound on the error in y, from the jumps in dy/ds where elements meet."""
        by_element = np.reshape(slopes, (self.elements, self.points, -1))
        at_start = [basis(0.0) for basis in _lagrange(self.points)]
        jumps = np.abs(at_start @ by_element[1:] - by_element[:-1, -1]).max(axis=1)
        reach = [length * _nodes(self.points)[0] / 2 for _, length in self._spans()[1:]]
        return float(np.max(jumps * reach, initial=0.0))

    def _spans(self) -> list[tuple[float, float]]:
        n = self.elements
        return [(k**2 / n**2, (2 * k + 1) / n**2) for k in range(n)]


@cache
def _nodes(points: int) -> list[float]:
    radau = Legendre.basis(points, domain=[0, 1]) - Legendre.basis(points - 1, domain=[0, 1])
    return [*np.sort(radau.roots().real)[:-1].tolist(), 1.0]


def _lagrange(points: int) -> list[Polynomial]:
    vandermonde = np.vander(_nodes(points), increasing=True)
    return [Polynomial(coefficients) for coefficients in np.linalg.inv(vandermonde).T]


@cache
def _integration_matrix(points: int) -> list[list[float]]:
    return [[float(basis.integ()(node)) for basis in _lagrange(points)] for node in _nodes(points)]
