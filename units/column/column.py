"""The column as its user sees it: ports, specifications, and the stages they belong to."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, Literal

from flowsheet import Eq, Inlet, ModelError, Outlet, Unit, Var
from units.column import faults, guess
from units.column.layout import Layout, interpolated, listed, usual_feeds
from units.column.stage import Stage, Takeoff, murphree_efficiency
from units.support import blaming, require_properties

ByStage = Mapping[int, Any]
ByComponent = Mapping[str, Any]


class Column(Unit):
    """Equilibrium stages, counted from 1 at the top, the condenser and the reboiler included.

    Give the top pressure `P`, the `pressure_drop` over the whole column if any, and one more
    specification each for a condenser and a reboiler: `reflux_ratio`, `reflux_rate`,
    `boilup_ratio`, `boilup_rate`, `distillate_rate`, `bottoms_rate`, `distillate_to_feed`,
    `condenser_duty`, `reboiler_duty`, `top_T`, `bottom_T`, or an entry of a purity or a recovery,
    as in `distillate_purity={"benzene": 0.99}`.

    `feeds` lists the stage of each of `inlets`. `liquid_draws`, `vapor_draws` and `side_duties` map
    stages to mol/s or W. `efficiency` (Murphree's) and `P` are one value, or values by stage.
    """

    P = Var("Pa", start=1e5, lower=1e-3)
    pressure_drop = Var("Pa", fixed=0.0)
    distillate_rate = Var("mol/s", start=0.0, lower=0.0)
    bottoms_rate = Var("mol/s", lower=0.0)
    distillate_to_feed = Var(lower=0.0, upper=1.0)

    def __init__(
        self,
        stages: int,
        feeds: int | Iterable[int] | None = None,
        *,
        condenser: Literal["total", "partial"] | None = "total",
        reboiler: bool = True,
        liquid_draws: ByStage | None = None,
        vapor_draws: ByStage | None = None,
        side_duties: ByStage | None = None,
        efficiency: float | ByStage | None = None,
        distillate_purity: ByComponent | None = None,
        bottoms_purity: ByComponent | None = None,
        distillate_recovery: ByComponent | None = None,
        bottoms_recovery: ByComponent | None = None,
        **specifications: Any,
    ) -> None:
        profile = specifications.pop("P") if isinstance(specifications.get("P"), Mapping) else {}
        super().__init__(**specifications)
        if feeds is None:
            feeds = usual_feeds(stages, condenser, reboiler)
        self.layout = layout = Layout(stages, listed(feeds), condenser, reboiler)
        layout.check_keywords(specifications, profile)
        by_stage = {
            "liquid_draw": layout.by_stage("liquid_draws", liquid_draws, layout.liquid_sources),
            "vapor_draw": layout.by_stage("vapor_draws", vapor_draws, layout.numbers[1:]),
            "duty": layout.by_stage("side_duties", side_duties, layout.trays),
            "efficiency": self._efficiencies(efficiency),
        }
        self._stack(by_stage)
        self._declare_ends()
        self._declare_products(by_stage["liquid_draw"], by_stage["vapor_draw"])
        self._declare_pressures(layout.by_stage("P", profile, layout.numbers))
        self.side_duties = {number: self.stages[number].duty for number in by_stage["duty"]}
        self._declare_fractions("distillate_purity", distillate_purity)
        self._declare_fractions("bottoms_purity", bottoms_purity)
        self._declare_fractions("distillate_recovery", distillate_recovery)
        self._declare_fractions("bottoms_recovery", bottoms_recovery)

    def prepare(self) -> None:
        require_properties(self)
        with blaming(self):
            for product in self.products:
                for component in (*self.purities(product), *self.recoveries(product)):
                    self.thermo.index(component)

    def equations(self) -> Iterator[tuple[str, Any]]:
        top, bottom = self.stages[1], self.stages[self.layout.stages]
        feed: Any = sum(inlet.flow for inlet in self.inlets)
        D, B = self.distillate_rate, self.bottoms_rate
        yield "distillate rate", Eq(D, self.products[0].rate)
        yield "bottoms rate", Eq(B, self.products[-1].rate)
        yield "distillate to feed", Eq(D, self.distillate_to_feed * feed.sum())
        if self.layout.condenser:
            yield "reflux rate", Eq(self.reflux_rate, top.liquid.total)
            yield "reflux ratio", Eq(self.reflux_rate, self.reflux_ratio * D)
            yield "condenser duty", Eq(self.condenser_duty, top.duty)
        if self.layout.reboiler:
            yield "boilup rate", Eq(self.boilup_rate, bottom.vapor.total)
            yield "boilup ratio", Eq(self.boilup_rate, self.boilup_ratio * B)
            yield "reboiler duty", Eq(self.reboiler_duty, bottom.duty)
        for product in self.products:
            yield from product.equations()
            for name, purity in self.purities(product).items():
                yield f"{product.name} purity[{name}]", Eq(purity, product.phase.z[name])
            for name, share in self.recoveries(product).items():
                recovered = Eq(share * feed[name], product.port.flow[name])
                yield f"{product.name} recovery[{name}]", recovered
        yield "pressure drop", Eq(self.P + self.pressure_drop, bottom.P)
        for number, P in interpolated(self.pressures).items():
            yield f"pressure[{number}]", Eq(self.stages[number].P, P)
        if self.has_one_efficiency:
            for number in self.layout.trays:
                yield f"efficiency[{number}]", Eq(self.stages[number].efficiency, self.efficiency)

    def guess(self) -> Iterator[tuple[Any, Any]]:
        return guess.start_values(self)

    def verify(self) -> Iterator[Any]:
        return faults.in_answer(self)

    def explain(self) -> Iterator[str]:
        return faults.in_specifications(self)

    @property
    def products(self) -> list[Takeoff]:
        """The distillate, the side draws, and last the bottoms."""
        last = self.layout.stages
        top, bottom = self.stages[1], self.stages[last]
        overhead = ("liquid", top.liquid_draw) if top.condenses else ("vapor", top.vapor.total)
        return [
            Takeoff("distillate", self.distillate, 1, top, *overhead),
            *(
                Takeoff(f"{side} draw {n}", port, n, self.stages[n], side, rates[n])
                for side, ports, rates in (
                    ("liquid", self.liquid_draws, self.liquid_draw_rates),
                    ("vapor", self.vapor_draws, self.vapor_draw_rates),
                )
                for n, port in ports.items()
            ),
            Takeoff("bottoms", self.bottoms, last, bottom, "liquid", bottom.liquid.total),
        ]

    @property
    def product_rates(self) -> list[Any]:
        """The variables by which the rates of `products` are specified."""
        draws = [product.rate for product in self.products[1:-1]]
        return [self.distillate_rate, *draws, self.bottoms_rate]

    def purities(self, product: Takeoff) -> dict[str, Any]:
        return getattr(self, f"{product.name}_purity", {})

    def recoveries(self, product: Takeoff) -> dict[str, Any]:
        return getattr(self, f"{product.name}_recovery", {})

    def _efficiencies(self, given: Any) -> dict[int, Any]:
        trays = self.layout.trays
        self.has_one_efficiency = not (given is None or isinstance(given, Mapping))
        if not self.has_one_efficiency:
            return self.layout.by_stage("efficiency", given, trays)
        self.efficiency = murphree_efficiency()
        self.efficiency.fix(given)
        return dict.fromkeys(trays)

    def _stack(self, by_stage: dict[str, dict[int, Any]]) -> None:
        """Make the stages, fix what is given of their own variables, and join them."""
        layout = self.layout
        self.inlets = [Inlet() for _ in layout.feeds]
        self.inlet = self.inlets[0]
        self.stages = {
            n: Stage(layout, n, {name for name, given in by_stage.items() if n in given})
            for n in layout.numbers
        }
        for name, given in by_stage.items():
            _fix({n: getattr(self.stages[n], name) for n in given}, given)
        for upper, lower in pairwise(self.stages.values()):
            self.connect(upper.liquid, lower.above)
            self.connect(lower.vapor, upper.below)
        for i, number in enumerate(layout.feeds):
            self.connect(self.inlets[i], self.stages[number].feeds[layout.feeds[:i].count(number)])

    def _declare_ends(self) -> None:
        """A duty is heat added. Only a feed to the condenser or reboiler can turn its sign."""
        layout = self.layout
        if layout.condenser:
            self.reflux_ratio = Var(start=2.0, lower=0.0)
            self.reflux_rate = Var("mol/s", lower=0.0)
            self.condenser_duty = Var("W", upper=None if 1 in layout.feeds else 0.0)
        if layout.reboiler:
            self.boilup_ratio = Var(lower=0.0)
            self.boilup_rate = Var("mol/s", lower=0.0)
            self.reboiler_duty = Var("W", lower=None if layout.stages in layout.feeds else 0.0)

    def _declare_products(self, liquid_draws: ByStage, vapor_draws: ByStage) -> None:
        stages = self.stages
        self.distillate = Outlet(phase="liquid") if stages[1].condenses else stages[1].vapor_port()
        self.bottoms = Outlet(phase="liquid")
        self.top_T, self.bottom_T = stages[1].T, stages[self.layout.stages].T
        self.liquid_draws = {n: Outlet(phase="liquid") for n in liquid_draws}
        self.vapor_draws = {n: stages[n].vapor_port() for n in vapor_draws}
        self.liquid_draw_rates = {n: stages[n].liquid_draw for n in liquid_draws}
        self.vapor_draw_rates = {n: stages[n].vapor_draw for n in vapor_draws}

    def _declare_pressures(self, profile: ByStage) -> None:
        """`pressures` holds those of both ends and of the stages in the profile."""
        last = self.layout.stages
        knots = {n: Var("Pa", start=1e5, lower=1e-3) for n in sorted({*profile, last} - {1})}
        self.pressures = {1: self.P, **knots}
        _fix(self.pressures, profile)
        if last == 1 or last in profile:
            self.pressure_drop.unfix()

    def _declare_fractions(self, name: str, given: ByComponent | None) -> None:
        if not isinstance(given, Mapping | None):
            raise ModelError(f"Column: write {name}={{'component': {given!r}}}.")
        setattr(self, name, {key: Var(start=0.5, lower=0.0, upper=1.0) for key in given or {}})
        _fix(getattr(self, name), given or {})


def _fix(variables: Mapping[Any, Any], values: Mapping[Any, Any]) -> None:
    for key, value in values.items():
        if value is not None:
            variables[key].fix(value)
