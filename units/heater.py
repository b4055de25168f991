"""Heats or cools a stream."""

from collections.abc import Iterable
from typing import Any

from flowsheet import Eq, Inlet, Outlet, Unit, Var


class Heater(Unit):
    """Specify one of `duty`, `T` and `vapor_fraction`. Giving `P` frees the `pressure_drop`."""

    inlet = Inlet()
    outlet = Outlet()
    duty = Var("W", start=0.0)
    pressure_drop = Var("Pa", fixed=0.0)

    def __init__(self, **specifications: Any) -> None:
        if specifications.get("P") is not None:
            specifications.setdefault("pressure_drop", None)
        super().__init__(**specifications)
        self.T, self.P = self.outlet.T, self.outlet.P
        self.vapor_fraction = self.outlet.vapor_fraction

    def equations(self) -> Iterable[tuple[str, Any]]:
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)
        yield "energy", Eq(self.outlet.H, self.inlet.H + self.duty)
        yield "pressure", Eq(self.outlet.P, self.inlet.P - self.pressure_drop)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        inlet, outlet = self.inlet, self.outlet
        P = {"P": inlet.P.value - self.pressure_drop.value}
        H = {"H": inlet.H.value + self.duty.value}
        state = P | H if self.pressure_drop.specified else H | P
        yield from outlet.estimate(inlet.flow.value, like=inlet, **state)
        yield self.duty, outlet.H.value - inlet.H.value
        yield self.pressure_drop, inlet.P.value - outlet.P.value

    def explain(self) -> Iterable[str]:
        P = {"P": self.inlet.P.value - self.pressure_drop.value}
        H = {"H": self.inlet.H.value + self.duty.value}
        known = (P if self.pressure_drop.specified else {}) | (H if self.duty.specified else {})
        return self.outlet.explain(**known)
