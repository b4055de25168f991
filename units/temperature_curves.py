"""The temperatures along a heat exchanger, in numbers: for its start, and to find a cross."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from flowsheet import ModelError
from flowsheet.thermo import State
from units.support import fractions_of

_FLASHES = 5  # along a side, besides its bubble and dew points
_TRIAL_DUTIES = 1 - np.linspace(1, 0, 400, endpoint=False) ** 2  # shares of the most, crowded at 1


class Side(NamedTuple):
    inlet: Any
    outlet: Any

    def flashes(self, P: float, *specifications: dict[str, float]) -> Iterator[State]:
        """Those of these states that exist."""
        for each in specifications:
            with suppress(ModelError):
                yield self.inlet.thermo.flash(fractions_of(self.inlet), P=P, **each)

    def bends(self, *ends: float) -> list[State]:
        """The bubble and dew points, where they lie between these vapour fractions."""
        within = [b for b in (0.0, 1.0) if min(ends) <= b <= max(ends) and min(ends) < max(ends)]
        return list(self.flashes(self.outlet.P.value, *[{"vapor_fraction": b} for b in within]))

    def curve(self, limit: float) -> tuple[list[float], list[float]]:
        """The heat exchanged and the temperature reached, from the inlet up to that limit."""
        start, h, total = self.inlet.T.value, self.inlet.h.value, self.inlet.flow.value.sum()
        trials = [{"T": T} for T in np.linspace(start, limit, _FLASHES)[1:]]
        states = list(self.flashes(self.outlet.P.value, *trials))
        bends = self.bends(self.inlet.vapor_fraction.value, *[s.vapor_fraction for s in states])
        states += [state for state in bends if (limit - state.T) * (limit - start) > 0]
        points = [(np.sign(limit - start) * total * (s.h - h), s.T) for s in states]
        heats, temperatures = zip((0.0, start), *sorted(p for p in points if p[0] > 0), strict=True)
        return list(heats), list(temperatures)

    def temperature(self, share: float) -> float:
        """Where this share of the duty has been exchanged."""
        P = self.inlet.P.value + share * (self.outlet.P.value - self.inlet.P.value)
        h = self.inlet.h.value + share * (self.outlet.h.value - self.inlet.h.value)
        return next((state.T for state in self.flashes(P, {"h": h})), np.nan)

    def shares_at_bends(self) -> list[float]:
        first, last = self.inlet.h.value, self.outlet.h.value
        bends = self.bends(self.inlet.vapor_fraction.value, self.outlet.vapor_fraction.value)
        return [(s.h - first) / (last - first) for s in bends if (s.h - first) * (last - s.h) > 0]


def pinch(hot: Side, cold: Side) -> tuple[float, float]:
    """The hot and cold temperatures where they are closest, in counter-current flow."""
    shares = [*np.linspace(0, 1, _FLASHES + 2)[1:-1], *hot.shares_at_bends()]
    shares += [1 - share for share in cold.shares_at_bends()]
    pairs = [(hot.temperature(share), cold.temperature(1 - share)) for share in shares]
    return min(pairs, key=lambda pair: np.nan_to_num(pair[0] - pair[1], nan=np.inf))


def duty_for(
    hot: Side, cold: Side, cocurrent: bool, zones: int, approach: float | None, UA: float | None
) -> float:
    """Roughly the duty that gives this approach or UA; with neither, half the most possible."""
    if hot.inlet.T.value <= cold.inlet.T.value:
        return 0.0
    cooling, heating = hot.curve(cold.inlet.T.value), cold.curve(hot.inlet.T.value)
    duties = min(cooling[0][-1], heating[0][-1]) * _TRIAL_DUTIES
    given = np.outer(np.linspace(0, 1, zones + 1), duties)
    taken = given if cocurrent else given[::-1]
    differences = np.interp(given, *cooling) - np.interp(taken, *heating)
    allowed = differences.min(axis=0) > (approach or 0.0)
    if UA is not None:
        a, b = differences[:-1].clip(1e-12), differences[1:].clip(1e-12)
        means = (2 * np.sqrt(a * b) + (a + b) / 2) / 3  # Paterson's approximation to the log mean
        allowed &= duties * (1 / means).mean(axis=0) <= UA
    most = duties[allowed].max(initial=0.0)
    return float(most / 2 if approach is None and UA is None else most)
