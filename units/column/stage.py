"""One stage of a column.

The property model appears only in `Equilibrium`, which is the same for every stage of every
column and so is differentiated once. The balances differ from stage to stage, and are cheap.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flowsheet import Eq, Inlet, Outlet, Stream, Unit, Var, exp
from units.column.layout import Layout


def murphree_efficiency() -> Any:
    """A wide tray can better one equilibrium stage, but a percentage is a mistake."""
    return Var(start=1.0, lower=1e-3, upper=1.5)


class Phase(Stream):
    """A liquid or a vapour within a column. Its composition keeps a meaning at zero flow."""

    total = Var("mol/s", lower=0.0)
    # The balances keep a trace positive, but its tangent soon crosses 0, and a bound there would
    # cut the optimiser's steps short.
    z = Var(lower=-1e-3, per="component")
    h = Var("J/mol")

    @property
    def flow(self) -> Any:
        return self.total * self.z

    @property
    def H(self) -> Any:
        return self.total * self.h


class Equilibrium(Unit):
    """A saturated liquid and its vapour."""

    T = Var("K", start=300.0, lower=1.0)
    P = Var("Pa", start=1e5, lower=1e-3)

    def __init__(self) -> None:
        super().__init__()
        self.liquid, self.vapor = Phase(), Phase()

    def equations(self) -> Iterator[tuple[str, Any]]:
        ln_phi = []
        for name, phase in (("liquid", self.liquid), ("vapor", self.vapor)):
            state = name, self.T, self.P, list(phase.z)
            ln_phi.append(self.thermo.ln_phi(*state))
            yield f"{name} sum", Eq(phase.z.sum(), 1)
            yield f"{name} enthalpy", Eq(phase.h, self.thermo.enthalpy(*state))
        K = exp([liquid - vapor for liquid, vapor in zip(*ln_phi, strict=True)])
        yield "fugacity", Eq(self.vapor.z, K * self.liquid.z)


class Stage(Unit):
    """Balances around an equilibrium. `liquid` and `vapor` are what is left after the draws.

    `extras` names those of `liquid_draw`, `vapor_draw`, `duty` and `efficiency` that it has. Below
    an efficiency of 1, the rest of the entering vapour's composition and enthalpy passes through
    unchanged: y = E y* + (1 − E) yᵢₙ (Murphree, 1925). A stage that `condenses` lets no vapour out.
    """

    def __init__(self, layout: Layout, number: int, extras: set[str]) -> None:
        super().__init__()
        self.condenses = number == 1 and layout.condenser == "total"
        self.above = Inlet(Phase) if number > 1 else None
        self.below = Inlet(Phase) if number < layout.stages else None
        self.feeds = [Inlet() for _ in range(layout.feeds.count(number))]
        self.equilibrium = state = Equilibrium()
        self.T, self.P, self.liquid = state.T, state.P, state.liquid
        self.is_ideal = "efficiency" not in extras
        self.vapor = state.vapor if self.is_ideal else Phase()
        self.efficiency: Any = None if self.is_ideal else murphree_efficiency()
        draws_liquid = "liquid_draw" in extras or self.condenses
        self.liquid_draw: Any = Var("mol/s", lower=0.0) if draws_liquid else 0
        self.vapor_draw: Any = Var("mol/s", lower=0.0) if "vapor_draw" in extras else 0
        self.duty: Any = Var("W") if "duty" in extras or number not in layout.trays else 0

    def equations(self) -> Iterator[tuple[str, Any]]:
        liquid, vapor = self.liquid, self.vapor
        inlets = [inlet for inlet in (self.above, self.below, *self.feeds) if inlet is not None]
        down = liquid.total + self.liquid_draw
        up = 0 if self.condenses else vapor.total + self.vapor_draw
        yield "mass", Eq(down * liquid.z + up * vapor.z, sum(inlet.flow for inlet in inlets))
        heat = sum(inlet.H for inlet in inlets) + self.duty
        yield "energy", Eq(down * liquid.h + up * vapor.h, heat)
        if not self.is_ideal:
            ideal, E = self.equilibrium.vapor, self.efficiency
            z, h = self._entering_vapor()
            yield "Murphree", Eq(vapor.z, E * ideal.z + (1 - E) * z)
            yield "Murphree enthalpy", Eq(vapor.h, E * ideal.h + (1 - E) * h)

    @property
    def exchanges(self) -> dict[str, Any]:
        """The draws and the duty that it has, by name."""
        named = {"liquid_draw": self.liquid_draw, "vapor_draw": self.vapor_draw, "duty": self.duty}
        return {name: each for name, each in named.items() if not isinstance(each, int)}

    def vapor_port(self) -> Any:
        """A port for its vapour. What leaves an imperfect tray may hold a mist."""
        return Outlet(phase="vapor" if self.is_ideal else None)

    def _entering_vapor(self) -> tuple[Any, Any]:
        """Its composition and molar enthalpy. Under the lowest stage, it is that stage's feed."""
        if self.below is not None:
            return self.below.z, self.below.h
        total = sum(feed.total for feed in self.feeds)
        flow, H = sum(feed.flow for feed in self.feeds), sum(feed.H for feed in self.feeds)
        return flow / total, H / total


class Takeoff(NamedTuple):
    """A product: the port by which one `side` of stage `number`, "liquid" or "vapor", leaves."""

    name: str
    port: Any
    number: int
    stage: Stage
    side: str
    rate: Any

    @property
    def phase(self) -> Any:
        return getattr(self.stage, self.side)

    @property
    def is_saturated(self) -> bool:
        return self.side == "liquid" or self.stage.is_ideal

    def equations(self) -> Iterator[tuple[str, Any]]:
        yield f"{self.name} flow", Eq(self.port.flow, self.rate * self.phase.z)
        yield f"{self.name} pressure", Eq(self.port.P, self.stage.P)
        if self.is_saturated:
            yield f"{self.name} temperature", Eq(self.port.T, self.stage.T)
        else:
            yield f"{self.name} enthalpy", Eq(self.port.H, self.rate * self.phase.h)
