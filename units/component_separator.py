"""A separation given by its result."""

from collections.abc import Iterable
from typing import Any

from flowsheet import Eq, Inlet, Outlet, Unit, Var


class ComponentSeparator(Unit):
    """Sends `fractions[component]` of each component to `outlets[0]`, and the rest to `outlets[1]`.

    Both leave at the inlet's temperature, and `duty` is the heat that this takes.
    """

    inlet = Inlet()
    fractions = Var(start=0.5, lower=0.0, upper=1.0, per="component")
    duty = Var("W", start=0.0)
    pressure_drop = Var("Pa", fixed=0.0)

    def __init__(self, **specifications: Any) -> None:
        super().__init__(**specifications)
        self.outlets = [Outlet(), Outlet()]

    def prepare(self) -> None:
        if self.thermo is None:
            del self.duty, self.pressure_drop

    def equations(self) -> Iterable[tuple[str, Any]]:
        inlet, (first, second) = self.inlet, self.outlets
        yield "mass[0]", Eq(first.flow, self.fractions * inlet.flow)
        yield "mass[1]", Eq(second.flow, (1 - self.fractions) * inlet.flow)
        if self.thermo:
            yield "energy", Eq(first.H + second.H, inlet.H + self.duty)
            for outlet in self.outlets:
                yield "temperature", Eq(outlet.T, inlet.T)
                yield "pressure", Eq(outlet.P, inlet.P - self.pressure_drop)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        inlet, fractions, state = self.inlet, self.fractions.value, {}
        if self.thermo:
            state = {"T": inlet.T.value, "P": inlet.P.value - self.pressure_drop.value}
        for outlet, shares in zip(self.outlets, (fractions, 1 - fractions), strict=True):
            yield from outlet.estimate(shares * inlet.flow.value, **state, like=inlet)
