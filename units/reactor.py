"""What all reactors share, and the reactor whose reactions go as far as they are told."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from flowsheet import Eq, Inlet, Outlet, Unit, Var
from units.reactions import Reaction, listed, production, read_reactions
from units.support import EMPTY, blaming


class Reactor(Unit):
    """Under a property model, specify `duty` or `T`. Giving `P` frees the `pressure_drop`.

    Enthalpies count from the elements, so the energy balance needs no heat of reaction.
    """

    inlet = Inlet()
    outlet = Outlet()
    duty = Var("W", start=0.0)
    pressure_drop = Var("Pa", fixed=0.0)
    reactions: Sequence[Reaction]

    def __init__(self, reactions: str | Sequence[str] | None, **specifications: Any) -> None:
        if specifications.get("P") is not None:
            specifications.setdefault("pressure_drop", None)
        super().__init__(**specifications)
        self.T, self.P = self.outlet.T, self.outlet.P
        self.written = reactions

    def prepare(self) -> None:
        with blaming(self):
            self.reactions = self._read()
        if self.thermo is None:
            del self.duty, self.pressure_drop, self.T, self.P

    def _read(self) -> Sequence[Reaction]:
        return read_reactions(self.written, self.components, self.thermo)

    def _for_each_reaction(self, *arguments: Any, **keywords: Any) -> Any:
        """A variable if the reaction was given as one text, and a list of them if as a list."""
        if isinstance(self.written, list | tuple):
            return [Var(*arguments, **keywords) for _ in self.written]
        return Var(*arguments, **keywords)

    def _balances(self, outflow: Any) -> Iterable[tuple[str, Any]]:
        inlet, outlet = self.inlet, self.outlet
        yield "mass", Eq(outlet.flow, outflow)
        if self.thermo:
            yield "energy", Eq(outlet.H, inlet.H + self.duty)
            yield "pressure", Eq(outlet.P, inlet.P - self.pressure_drop)

    def _estimates(self, outflow: Any) -> Iterable[tuple[Any, Any]]:
        inlet, outlet = self.inlet, self.outlet
        if not self.thermo:
            yield from outlet.estimate(outflow)
            return
        level = {"T": inlet.T.value}
        if self.duty.specified:
            level = {"H": inlet.H.value + self.duty.value, **level}
        yield from outlet.estimate(outflow, P=self._outlet_pressure, **level, like=inlet)
        yield self.duty, outlet.H.value - inlet.H.value
        yield self.pressure_drop, inlet.P.value - outlet.P.value

    @property
    def _outlet_pressure(self) -> float:
        return self.P.value if self.P.specified else self.inlet.P.value - self.pressure_drop.value

    @property
    def _coefficients(self) -> Any:
        return np.array([reaction.coefficients for reaction in self.reactions])


class StoichiometricReactor(Reactor):
    """Specify each reaction's `conversion` of its first reactant, or its `extent`.

    A conversion is a share of what enters, or with `series=True` of what the reactions listed
    before it leave.
    """

    def __init__(
        self, reactions: str | Sequence[str], *, series: bool = False, **specifications: Any
    ) -> None:
        super().__init__(reactions, **specifications)
        self.series = series
        self.extent = self._for_each_reaction("mol/s", start=0.0)
        self.conversion = self._for_each_reaction(start=0.5, lower=0.0, upper=1.0)
        given = specifications.get("extent")
        given = given if isinstance(given, list | tuple) else [given] * len(listed(reactions))
        self._by_extent = [each is not None for each in given]
        for conversion, by_extent in zip(listed(self.conversion), self._by_extent, strict=False):
            if by_extent:
                conversion.bound(-np.inf, np.inf)

    def equations(self) -> Iterable[tuple[str, Any]]:
        fed = flow = self.inlet.flow
        for (reaction, conversion, extent), by_extent in zip(
            self._steps(), self._by_extent, strict=True
        ):
            available, used = (flow if self.series else fed)[reaction.key], reaction.uses * extent
            if by_extent:  # its reactant may be made here and not fed: the conversion then reads 0
                yield "conversion", Eq(conversion, used * available / (available**2 + EMPTY**2))
            else:
                yield "conversion", Eq(used, conversion * available)
            flow = flow + production([reaction], [extent])
        yield from self._balances(flow)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        fed = flow = self.inlet.flow.value
        for reaction, conversion, extent in self._steps():
            available = (flow if self.series else fed)[reaction.key]
            yield extent, conversion.value * available / reaction.uses
            if available > 0:
                yield conversion, reaction.uses * extent.value / available
            flow = flow + production([reaction], [extent.value])
        yield from self._estimates(flow)

    def explain(self) -> Iterable[str]:
        fed = self.inlet.flow.value
        used = -np.array([extent.value for extent in listed(self.extent)]) @ self._coefficients
        for name, has, needs in zip(self.components, fed, used, strict=True):
            if needs > (1 + 1e-4) * has + EMPTY:
                yield (
                    f"its reactions take {needs:.5g} mol/s of {name}, and {has:.5g} mol/s enter. "
                    f"Feed more, or lower the conversion or extent."
                )

    def _steps(self) -> Iterable[tuple[Reaction, Any, Any]]:
        return zip(self.reactions, listed(self.conversion), listed(self.extent), strict=True)
