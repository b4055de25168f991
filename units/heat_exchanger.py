"""Passes heat from one stream to another."""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from flowsheet import Eq, Inlet, Material, Outlet, Unit, Var
from units.log_mean import log_mean, smaller
from units.support import is_flowing, require_count, require_properties
from units.temperature_curves import Side, duty_for, pinch

_CROSS = 1e-6  # K
_INNER_CROSS = 0.01  # K: more than a flash's error


class HeatExchanger(Unit):
    """Specify `duty`, `UA`, `approach`, or one outlet's `T` or `vapor_fraction`.

    The duty is divided equally among `zones`, each with a log-mean temperature difference of its
    own. `approach` is the least difference at the ends of any zone.
    """

    hot_inlet = Inlet()
    hot_outlet = Outlet()
    cold_inlet = Inlet()
    cold_outlet = Outlet()
    duty = Var("W", start=0.0)
    UA = Var("W/K", start=0.0)
    approach = Var("delta_degC", start=10.0)
    hot_pressure_drop = Var("Pa", fixed=0.0)
    cold_pressure_drop = Var("Pa", fixed=0.0)

    def __init__(self, *, cocurrent: bool = False, zones: int = 1, **specifications: Any) -> None:
        require_count(self, "zones", zones)
        super().__init__(**specifications)
        self.cocurrent, self.zones = cocurrent, zones
        self.hot = [Material() for _ in range(zones - 1)]
        self.cold = [Material() for _ in range(zones - 1)]
        self._zone_UA = Var("W/K", start=0.0, per=zones)

    def prepare(self) -> None:
        require_properties(self)

    def equations(self) -> Iterable[tuple[str, Any]]:
        for side, inlet, states, heat, drop in self._sides():
            for state, share in zip(states, self._shares, strict=True):
                yield f"{side} mass", Eq(state.flow, inlet.flow)
                yield f"{side} energy", Eq(state.H, inlet.H + share * heat * self.duty)
                yield f"{side} pressure", Eq(state.P, inlet.P - share * drop)
        differences = self.differences
        for UA, ends in zip(self._zone_UA, pairwise(differences), strict=True):
            yield "transfer", Eq(self.duty / self.zones, UA * log_mean(*ends))
        yield "conductance", Eq(self.UA, self._zone_UA.sum())
        yield "approach", Eq(self.approach, reduce(smaller, differences))

    @property
    def differences(self) -> list[Any]:
        """Hot less cold temperature at the ends of the zones, from the hot inlet on."""
        return [hot.T - cold.T for hot, cold in self._facing()]

    def guess(self) -> Iterable[tuple[Any, Any]]:
        held = []
        for _, inlet, (*_, outlet), heat, drop in self._sides():
            yield from outlet.estimate(inlet.flow.value, P=inlet.P.value - drop.value, like=inlet)
            yield drop, inlet.P.value - outlet.P.value
            if outlet.T.specified or outlet.vapor_fraction.specified:
                held.append(heat * (outlet.H.value - inlet.H.value))
        if not self.duty.specified:
            yield self.duty, held[0] if held else self._likely_duty()
        for _, inlet, states, heat, drop in self._sides():
            other = self.cold_inlet if heat < 0 else self.hot_inlet
            for state, share in zip(states, self._shares, strict=True):
                H = inlet.H.value + share * heat * self.duty.value
                level = {"H": H} if is_flowing(inlet) else {"T": other.T.value}
                P = inlet.P.value - share * drop.value
                yield from state.estimate(inlet.flow.value, P=P, **level, like=inlet)
        differences = [hot.T.value - cold.T.value for hot, cold in self._facing()]
        means = np.array([float(log_mean(*ends)) for ends in pairwise(differences)])
        yield self._zone_UA, self.duty.value / self.zones / np.where(means == 0, np.inf, means)
        if self.UA.specified:
            weights = abs(self._zone_UA.value) + 1e-30
            yield self._zone_UA, self.UA.value * weights / weights.sum()
        yield self.UA, self._zone_UA.value.sum()
        yield self.approach, min(differences)

    def verify(self) -> Iterable[str]:
        if not (is_flowing(self.hot_inlet) and is_flowing(self.cold_inlet)):
            return
        hot, cold = self.hot_inlet.T.value, self.cold_inlet.T.value
        if abs(self.duty.value) <= 1e-12 * (1 + abs(self.hot_inlet.H.value)):
            return
        if hot < cold - _CROSS or self.duty.value < 0:
            yield (
                f"there is a temperature cross: the hot side enters at {hot:.5g} K and the cold "
                f"side at {cold:.5g} K, and the duty is {self.duty.value:.5g} W. Heat must pass "
                "from hot to cold. Swap the sides, or change the specification."
            )
        elif self.approach.value < -_CROSS:
            facing = [(a.T.value, b.T.value) for a, b in self._facing()]
            hot, cold = min(facing, key=lambda pair: pair[0] - pair[1])
            yield (
                f"there is a temperature cross: the hot side is at {hot:.5g} K where the cold "
                f"side is at {cold:.5g} K. Ask for less heat, or specify the approach or UA."
            )
        elif self.hot_outlet.T.value < self.cold_outlet.T.value:
            hot, cold = pinch(*self._curves())
            if hot < cold - _INNER_CROSS:
                yield (
                    f"there is a temperature cross inside: the hot side is at {hot:.5g} K where "
                    f"the cold side is at {cold:.5g} K. Ask for less heat, or give it more "
                    "zones=, so that its approach and UA follow the bends in the temperatures."
                )

    def _likely_duty(self) -> float:
        if not (is_flowing(self.hot_inlet) and is_flowing(self.cold_inlet)):
            return 0.0
        approach = self.approach.value if self.approach.specified else None
        UA = self.UA.value if self.UA.specified else None
        return duty_for(*self._curves(), self.cocurrent, self.zones, approach, UA)

    def _curves(self) -> tuple[Side, Side]:
        return Side(self.hot_inlet, self.hot_outlet), Side(self.cold_inlet, self.cold_outlet)

    @property
    def _shares(self) -> list[float]:
        return [(zone + 1) / self.zones for zone in range(self.zones)]

    def _sides(self) -> Iterator[tuple[str, Any, list[Any], int, Any]]:
        """Each side's name, inlet, later states, sign of heat added, and pressure drop."""
        yield "hot", self.hot_inlet, [*self.hot, self.hot_outlet], -1, self.hot_pressure_drop
        yield "cold", self.cold_inlet, [*self.cold, self.cold_outlet], 1, self.cold_pressure_drop

    def _facing(self) -> list[tuple[Any, Any]]:
        hot, cold = ([inlet, *states] for _, inlet, states, _, _ in self._sides())
        return list(zip(hot, cold if self.cocurrent else cold[::-1], strict=True))
