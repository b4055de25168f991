"""Separates a stream into a vapour and a liquid at equilibrium."""

from collections.abc import Iterable
from typing import Any

from flowsheet import Eq, Inlet, Material, Outlet, Portion, Unit, Var

_TWO_PHASES = (0.5, 0.95, 0.995)


class Flash(Unit):
    """Specify two of `T`, `P` (or `pressure_drop`), `duty` and `vapor_fraction`.

    A vapour fraction of 0 is the bubble point, and 1 the dew point. An outlet whose phase is absent
    is empty, at the drum's T and P, with the composition of the first bubble or drop.
    """

    inlet = Inlet()
    vapor = Outlet(Portion, phase="vapor")
    liquid = Outlet(Portion, phase="liquid")
    duty = Var("W", start=0.0)
    pressure_drop = Var("Pa", start=0.0)

    def __init__(self, **specifications: Any) -> None:
        super().__init__(**specifications)
        self.state = Material()
        self.T, self.P = self.vapor.T, self.vapor.P
        self.vapor_fraction = self.state.vapor_fraction

    def equations(self) -> Iterable[tuple[str, Any]]:
        state = self.state
        yield "mass", Eq(state.flow, self.inlet.flow)
        yield "energy", Eq(state.H, self.inlet.H + self.duty)
        yield "pressure", Eq(state.P, self.inlet.P - self.pressure_drop)
        for name, outlet, flow, z in self._phases():
            yield f"{name} flow", Eq(outlet.flow, flow)
            yield f"{name} composition", Eq(outlet.z, z)
            yield f"{name} temperature", Eq(outlet.T, state.T)
            yield f"{name} pressure", Eq(outlet.P, state.P)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        inlet, state, known = self.inlet, self.state, self._specified()
        # What is specified elsewhere is most likely met in two phases, where the outlets respond.
        # A gas may not half condense.
        is_open = "H" not in known and len(known) < 2 and not self.vapor_fraction.specified
        for fraction in _TWO_PHASES if is_open else (None,):
            yield from state.estimate(
                inlet.flow.value, like=inlet, **known, vapor_fraction=fraction
            )
            if 0 < self.vapor_fraction.value < 1:
                break
        yield self.duty, state.H.value - inlet.H.value
        yield self.pressure_drop, inlet.P.value - state.P.value
        for outlet in (self.vapor, self.liquid):
            yield from outlet.estimate_from(state)

    def explain(self) -> Iterable[str]:
        return self.state.explain(**self._specified())

    def _specified(self) -> dict[str, float]:
        """What the specifications, but for the vapour fraction, say of the state."""
        outlets, inlet = (self.vapor, self.liquid), self.inlet
        offers = [
            *[("P", each.P, each.P.value) for each in outlets],
            *[("T", each.T, each.T.value) for each in outlets],
            ("P", self.pressure_drop, inlet.P.value - self.pressure_drop.value),
            ("H", self.duty, inlet.H.value + self.duty.value),
        ]
        return {name: value for name, variable, value in offers if variable.specified}

    def _phases(self) -> Iterable[tuple[str, Any, Any, Any]]:
        yield "vapor", self.vapor, self.state.vapor_flow, self.state.y
        yield "liquid", self.liquid, self.state.liquid_flow, self.state.x
