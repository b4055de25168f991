"""A column's mass, equilibrium, summation and heat equations in numbers, for finding its start.

All unknowns lie in one vector. Each stage's are contiguous, so the Jacobian is banded but for a
border: a column for each draw and duty, and a row for each specification.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Entries = list[tuple[Any, Any, Any]]
"""A sparse matrix as (rows, columns, values), which broadcast within each triple."""

_DIFFERENCE = 1e-7


class Profile(NamedTuple):
    """Arrays by stage, and then by component. They hold values, or positions in the vector."""

    y: Any
    h_vapor: Any
    V: Any
    y_ideal: Any
    T: Any
    L: Any
    x: Any
    liquid_draw: Any
    vapor_draw: Any
    duty: Any


class Properties(NamedTuple):
    """The first axis holds the value, then its slopes by T and by each mole fraction."""

    ln_phi_liquid: Floats
    ln_phi_vapor: Floats
    h_liquid: Floats
    h_vapor: Floats


@dataclass
class Mesh:
    """The equations of one column with given feeds. Components that no feed holds are left out."""

    thermo: Any
    present: Indices
    feed: Floats
    feed_heat: Floats
    P: Floats
    efficiency: Floats

    def __post_init__(self) -> None:
        stages, n = self.feed.shape
        self.total_feed = float(self.feed.sum())
        self.banded = stages * (3 * n + 4)
        """How many unknowns belong to the stages' own equations."""
        blocks = np.arange(self.banded).reshape(stages, -1)
        fields = np.split(blocks, np.cumsum([n, 1, 1, n, 1, 1]), axis=1)
        y, h, V, ideal, T, L, x = fields
        border = self.banded + np.arange(3 * stages).reshape(3, stages)
        self.at = Profile(y, h[:, 0], V[:, 0], ideal, T[:, 0], L[:, 0], x, *border)
        self.one = self.banded + border.size
        """The position of a constant 1, which ends the vector."""

    def profile(self, point: Floats) -> Profile:
        return Profile(*(point[each] for each in self.at))

    def widened(self, fractions: Floats) -> Floats:
        """With a zero for each absent component."""
        full = np.zeros((*fractions.shape[:-1], len(self.thermo.components)))
        full[..., self.present] = fractions
        return full

    def properties(self, now: Profile) -> Properties:
        """Both phases on all stages, and their slopes by differences, in one call of the model."""
        stages, n = now.x.shape
        shifts = _DIFFERENCE * np.eye(n + 2)[:, None, :]
        T = now.T + 100 * shifts[..., 1]
        x, y = (self.widened(z + shifts[..., 2:]).reshape(T.size, -1) for z in (now.x, now.y_ideal))
        phases = self.thermo.flasher.evaluate(T.ravel(), np.tile(self.P, n + 2), x.T, y.T)
        found = [phase.ln_phi[self.present].T.reshape(n + 2, stages, n) for phase in phases]
        found += [phase.h.reshape(n + 2, stages) for phase in phases]
        for values in found:
            values[1:] = (values[1:] - values[0]) / _DIFFERENCE
            values[1] /= 100
        return Properties(*found)

    def one_phase_stages(self, point: Floats) -> Indices:
        """The numbers of those whose liquid and vapour are the same fluid: a false root."""
        now = self.profile(point)
        properties = self.properties(now)
        latent = properties.h_vapor[0] - properties.h_liquid[0]
        alike = (abs(now.x - now.y_ideal).max(axis=1) < 1e-3) & (abs(latent) < 1.0)
        return np.flatnonzero(alike) + 1

    def linearize(self, point: Floats, inertia: float) -> tuple[Floats, Entries]:
        """The residuals and their Jacobian.

        `inertia` is the holdup of each stage over the length of a time step, in mol/s. It makes a
        Newton step into a linearly implicit Euler step of the column's dynamics.
        """
        now, residuals = self.profile(point), np.empty(self.banded)
        properties = self.properties(now)
        return residuals, [
            *self._mass(now, inertia, residuals),
            *self._energy(now, properties, inertia, residuals),
            *self._equilibrium(now, properties, residuals),
            *self._murphree(now, properties, residuals),
        ]

    def _mass(self, now: Profile, inertia: float, residuals: Floats) -> Entries:
        at, rows = self.at, self.at.y_ideal
        L, V = now.L[:, None], now.V[:, None]
        down, up = L + now.liquid_draw[:, None], V + now.vapor_draw[:, None]
        residuals[rows] = down * now.x + up * now.y - self.feed - _entering(L * now.x, V * now.y)
        return [
            (rows, at.x, down + inertia),
            (rows, at.y, up),
            (rows[1:], at.x[:-1], -L[:-1]),
            (rows[:-1], at.y[1:], -V[1:]),
            *self._by_flows(rows, now.x, now.y),
        ]

    def _energy(
        self, now: Profile, properties: Properties, inertia: float, residuals: Floats
    ) -> Entries:
        at, rows = self.at, self.at.T
        h, slopes = properties.h_liquid[0], properties.h_liquid[1:]
        down, up = now.L + now.liquid_draw, now.V + now.vapor_draw
        entering = self.feed_heat + now.duty + _entering(now.L * h, now.V * now.h_vapor)
        residuals[rows] = down * h + up * now.h_vapor - entering
        state = np.vstack([at.T, at.x.T])
        return [
            (rows, state, (down + inertia) * slopes),
            (rows, at.h_vapor, up),
            (rows, at.duty, -1.0),
            (rows[1:], state[:, :-1], -(now.L * slopes)[:, :-1]),
            (rows[:-1], at.h_vapor[1:], -now.V[1:]),
            *self._by_flows(rows[:, None], h[:, None], now.h_vapor[:, None]),
        ]

    def _by_flows(self, rows: Indices, in_liquid: Floats, in_vapor: Floats) -> Entries:
        """The slopes of a balance by the flows, given what a mole of each phase carries."""
        at = self.at
        return [
            (rows, at.L[:, None], in_liquid),
            (rows, at.liquid_draw[:, None], in_liquid),
            (rows[1:], at.L[:-1, None], -in_liquid[:-1]),
            (rows, at.V[:, None], in_vapor),
            (rows, at.vapor_draw[:, None], in_vapor),
            (rows[:-1], at.V[1:, None], -in_vapor[1:]),
        ]

    def _equilibrium(self, now: Profile, properties: Properties, residuals: Floats) -> Entries:
        at, rows = self.at, self.at.x
        liquid, vapor = properties.ln_phi_liquid, properties.ln_phi_vapor
        K = np.exp(liquid[0] - vapor[0])
        y = K * now.x
        residuals[rows] = now.y_ideal - y
        residuals[at.L], residuals[at.V] = now.x.sum(axis=1) - 1, now.y_ideal.sum(axis=1) - 1
        return [
            (rows, at.y_ideal, 1.0),
            (rows, at.x, -K),
            (rows, at.T[:, None], y * (vapor[1] - liquid[1])),
            (rows, at.x.T[..., None], -y * liquid[2:]),
            (rows, at.y_ideal.T[..., None], y * vapor[2:]),
            (at.L[:, None], at.x, 1.0),
            (at.V[:, None], at.y_ideal, 1.0),
        ]

    def _murphree(self, now: Profile, properties: Properties, residuals: Floats) -> Entries:
        at, E = self.at, self.efficiency
        rest = 1 - E
        fed = self.feed[-1].sum() or 1.0
        y_below = np.vstack([now.y[1:], self.feed[-1] / fed])
        h_below = np.append(now.h_vapor[1:], self.feed_heat[-1] / fed)
        residuals[at.y] = now.y - E[:, None] * now.y_ideal - rest[:, None] * y_below
        residuals[at.h_vapor] = now.h_vapor - E * properties.h_vapor[0] - rest * h_below
        return [
            (at.y, at.y, 1.0),
            (at.y, at.y_ideal, -E[:, None]),
            (at.y[:-1], at.y[1:], -rest[:-1, None]),
            (at.h_vapor, at.h_vapor, 1.0),
            (at.h_vapor, np.vstack([at.T, at.y_ideal.T]), -E * properties.h_vapor[1:]),
            (at.h_vapor[:-1], at.h_vapor[1:], -rest[:-1]),
        ]


def _entering(liquid: Floats, vapor: Floats) -> Floats:
    """What each stage receives in the liquid from above and the vapour from below."""
    entering = np.zeros_like(liquid)
    entering[1:] += liquid[:-1]
    entering[:-1] += vapor[1:]
    return entering
