"""Where material enters and leaves a plant."""

from collections.abc import Iterable
from typing import Any

from flowsheet import Eq, Inlet, ModelError, Outlet, Unit, Var


class Feed(Unit):
    """A source. Specify `flow` and, under a property model, two of `T`, `P` and `vapor_fraction`.

    `mass_flow`, or `total` with the mole fractions `z`, may stand for `flow`.
    """

    outlet = Outlet()

    def __init__(self, *, mass_flow: Any = None, **specifications: Any) -> None:
        self.by_fractions = "z" in specifications or "total" in specifications
        if (mass_flow is not None) + ("flow" in specifications) + self.by_fractions > 1:
            raise ModelError("Feed takes one of flow, mass_flow, and total with z.")
        super().__init__(**specifications)
        outlet = self.outlet
        self.flow, self.T, self.P = outlet.flow, outlet.T, outlet.P
        self.H, self.vapor_fraction = outlet.H, outlet.vapor_fraction
        if mass_flow is not None:
            outlet.mass_flow.fix(mass_flow)
        if self.by_fractions:
            self.total = Var("mol/s", lower=0.0)
            self.z = Var(lower=0.0, per="component")

    def equations(self) -> Iterable[tuple[str, Any]]:
        if self.by_fractions:
            yield "flows", Eq(self.outlet.flow, self.total * self.z / self.z.sum())

    def guess(self) -> Iterable[tuple[Any, Any]]:
        if self.by_fractions and (z := self.z.value).any():
            yield from self.outlet.estimate(self.total.value * z / z.sum(), z=z)


class Product(Unit):
    """A sink, which gives a name to what leaves. An outlet left open is a product too."""

    inlet = Inlet()
