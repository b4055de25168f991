"""Where material enters and leaves a plant."""

from collections.abc import Iterable
from typing import Any

from flowsheet import Eq, Inlet, ModelError, Outlet, Unit, Var
from flowsheet.thermo import Component

_TOTALS = {"total": "mol/s", "total_mass": "kg/s"}


class Feed(Unit):
    """A source. Specify `flow` and, under a property model, two of `T`, `P` and `vapor_fraction`.

    In place of `flow`, give `mass_flow`, or one of `total` and `total_mass` with one of the mole
    fractions `z` and `mass_fractions`.
    """

    outlet = Outlet()

    def __init__(self, *, mass_flow: Any = None, **specifications: Any) -> None:
        totals = [name for name in _TOTALS if name in specifications]
        shares = [name for name in ("z", "mass_fractions") if name in specifications]
        self.by_fractions = bool(totals or shares)
        ways = (mass_flow is not None) + ("flow" in specifications) + self.by_fractions
        if max(ways, len(totals), len(shares)) > 1:
            raise ModelError(
                "Feed takes one of flow, mass_flow, and a total (total or total_mass) with "
                "fractions (z or mass_fractions)."
            )
        super().__init__(**specifications)
        outlet = self.outlet
        self.flow, self.T, self.P = outlet.flow, outlet.T, outlet.P
        self.H, self.vapor_fraction = outlet.H, outlet.vapor_fraction
        if mass_flow is not None:
            outlet.mass_flow.fix(mass_flow)
        if self.by_fractions:
            self._names = total, fractions = (totals or ["total"])[0], (shares or ["z"])[0]
            self.add(total, Var(_TOTALS[total], lower=0.0))
            self.add(fractions, Var(lower=0.0, per="component"))

    def equations(self) -> Iterable[tuple[str, Any]]:
        if self.by_fractions:
            total, fractions = (getattr(self, name) for name in self._names)
            yield "flows", Eq(self.outlet.flow, total * self._flows_per_total(fractions))

    def guess(self) -> Iterable[tuple[Any, Any]]:
        if self.by_fractions:
            total, fractions = (getattr(self, name).value for name in self._names)
            if fractions.any():
                flows = self._flows_per_total(fractions)
                yield from self.outlet.estimate(total * flows, z=flows)

    def _flows_per_total(self, fractions: Any) -> Any:
        total, shares = self._names
        moles = fractions if shares == "z" else fractions / self._molar_masses()
        return moles / (moles.sum() if total == "total" else moles @ self._molar_masses())

    def _molar_masses(self) -> list[float]:
        data = self.thermo.data if self.thermo else map(Component, self.components)
        return [component.MW / 1000 for component in data]


class Product(Unit):
    """A sink, which gives a name to what leaves. An outlet left open is a product too."""

    inlet = Inlet()
