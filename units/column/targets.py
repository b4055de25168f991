"""A column's specifications in numbers, each a ratio of two sums of products of its unknowns."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from units.column.mesh import Floats, Indices, Mesh

Kind = Literal["reflux", "boilup", "split", "draw", "duty", "composition", "temperature"]
_SMALLEST_SHARE = 1e-14


@dataclass(frozen=True, eq=False)
class Target:
    """Σ a·b over the pairs of positions in `above`, divided by the same over `below`."""

    kind: Kind
    above: Indices
    below: Indices
    value: float
    variable: Any = None
    """The user's specification, if it stands for one."""
    scale: float = 1.0

    def of(self, variable: Any, scale: float = 1.0) -> "Target":
        return replace(self, variable=variable, scale=scale)

    @property
    def is_direct(self) -> bool:
        """Whether an operator could set it with a valve, and wait for the column to settle."""
        return self.kind not in ("composition", "temperature")

    @property
    def position(self) -> int:
        """That of the one unknown that it sets, if it is a level."""
        return int(self.above[0, 0])

    def sums(self, point: Floats) -> tuple[Any, Any]:
        above, below = (point[pairs].prod(axis=0).sum(axis=0) for pairs in (self.above, self.below))
        return above, below

    def measure(self, point: Floats) -> Any:
        above, below = self.sums(point)
        return above / below

    def miss(self, point: Floats) -> float:
        """How far off it is, as the logarithm of a ratio."""
        return abs(np.log(abs(self.measure(point) / self.value))) if self.value else 0.0

    def attained(self, point: Floats) -> float:
        """What the user's `variable` would be at this point."""
        above, below = self.sums(point)
        return self.scale * above / (above + below if self.kind == "composition" else below)

    def linearize(self, point: Floats) -> tuple[float, Floats]:
        """The residual and its gradient. Compositions span decades, so theirs is logarithmic."""
        above, below = self.sums(point)
        if self.is_direct:
            residual, weights = above - self.value * below, (1.0, -self.value)
        else:
            residual, weights = np.log(above / below / self.value), (1 / above, -1 / below)
        gradient = np.zeros(len(point))
        for pairs, weight in zip((self.above, self.below), weights, strict=True):
            np.add.at(gradient, pairs, weight * point[pairs[::-1]])
        return residual, gradient

    def partway(self, start: Floats, share: float) -> "Target":
        """This share of the way from what the point `start` has to what is wanted."""
        first = self.measure(start)
        if first * self.value > 0:
            return replace(self, value=first * (self.value / first) ** share)
        return replace(self, value=first + share * (self.value - first))


class Targets:
    """Makes the targets of one column. `products` holds the positions of each product's rate and
    mole fractions, the distillate first and the bottoms last."""

    def __init__(self, mesh: Mesh, products: list[tuple[int, Indices]]) -> None:
        self.mesh, self.products = mesh, products
        self.distillate, self.bottoms = products[0][0], products[-1][0]

    def ratio(self, kind: Kind, above: Any, below: Any, value: float) -> Target:
        return Target(kind, self._pairs(above), self._pairs(below), value)

    def level(self, kind: Kind, position: int, value: float) -> Target:
        return self.ratio(kind, position, self.mesh.one, value)

    def reflux_ratio(self, value: float) -> Target:
        return self.ratio("reflux", self.mesh.at.L[0], self.distillate, value)

    def boilup_ratio(self, value: float) -> Target:
        return self.ratio("boilup", self.mesh.at.V[-1], self.bottoms, value)

    def distillate_rate(self, value: float) -> Target:
        return self.level("split", self.distillate, value)

    def purity(self, product: int, component: int, value: float) -> Target:
        """As the odds of the component against the rest, which keeps the digits of both."""
        fractions = self.products[product][1]
        rest = np.delete(fractions, component)
        return self.ratio("composition", fractions[component], rest, _odds(value))

    def recovery(self, product: int, component: int, value: float) -> Target:
        """As the odds of its leaving in this product against all the others."""
        pairs = np.array([(rate, z[component]) for rate, z in self.products]).T
        others = np.delete(pairs, product, axis=1)
        return Target("composition", pairs[:, [product]], others, _odds(value))

    def _pairs(self, positions: Any) -> Indices:
        positions = np.atleast_1d(positions)
        return np.vstack([positions, np.full_like(positions, self.mesh.one)])


def _odds(share: float) -> float:
    return max(share, _SMALLEST_SHARE) / max(1 - share, _SMALLEST_SHARE)
