"""Skogestad's column A: a binary column of 41 stages, each a unit with its own equations.

Stages count from the reboiler, 1, to the total condenser, 41. Volatility and molar overflow are
constant, flows are in kmol/min, and x is the mole fraction of the light component. The column is
from Skogestad and Morari (1988), and its economics from Jacobsen and Skogestad (2011).
"""

from itertools import pairwise

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var

STAGES, FEED_STAGE, VOLATILITY = 41, 21, 1.5


class Binary(Stream):
    flow = Var("kmol/min", lower=0)
    x = Var(lower=0, upper=1)

    @property
    def light(self):
        return self.flow * self.x


def equilibrium(x):
    return VOLATILITY * x / (1 + (VOLATILITY - 1) * x)


class Stage(Unit):
    """An equilibrium stage. The reboiler is one that no vapour enters."""

    above = Inlet(Binary)
    liquid = Outlet(Binary)
    vapor = Outlet(Binary)

    def __init__(self, reboiler=False, fed=False):
        super().__init__()
        self.below = None if reboiler else Inlet(Binary)
        self.feed = Inlet(Binary) if fed else None

    def equations(self):
        liquid, vapor = self.liquid, self.vapor
        inlets = [inlet for inlet in (self.above, self.below, self.feed) if inlet]
        yield "total", Eq(liquid.flow + vapor.flow, sum(inlet.flow for inlet in inlets))
        yield "light", Eq(liquid.light + vapor.light, sum(inlet.light for inlet in inlets))
        yield "equilibrium", Eq(vapor.x, equilibrium(liquid.x))
        if self.below:
            yield "overflow", Eq(vapor.flow, self.below.flow)


class Condenser(Unit):
    below = Inlet(Binary)
    liquid = Outlet(Binary)
    distillate = Var("kmol/min", lower=0, start=0.5)

    def equations(self):
        yield "total", Eq(self.liquid.flow + self.distillate, self.below.flow)
        yield "light", Eq(self.liquid.x, self.below.x)


def build(case="optimum", feed=None, boilup_price=0.012, start="linear"):
    """The "optimum" is the cheapest operation, and the "base" case makes two 99% products.

    `start` is a "linear" or "flat" composition profile, or "none".
    """
    if case not in ("base", "optimum") or start not in ("linear", "flat", "none"):
        raise ValueError("case is 'base' or 'optimum', and start is 'linear', 'flat' or 'none'")
    plant = Flowsheet()
    stages = [plant.add(f"stage{n}", Stage(n == 1, n == FEED_STAGE)) for n in range(1, STAGES)]
    reboiler, condenser = stages[0], plant.add("condenser", Condenser())
    for lower, upper in pairwise([*stages, condenser]):
        plant.connect(lower.vapor, upper.below)
        plant.connect(upper.liquid, lower.above)
    inlet = stages[FEED_STAGE - 1].feed
    inlet.flow.fix({"base": 1.0, "optimum": 1.2}[case] if feed is None else feed)
    inlet.x.fix(0.5)
    reflux, boilup, bottoms = condenser.liquid, reboiler.vapor, reboiler.liquid
    reflux.flow.value, boilup.flow.value = 2.5, 3.0
    reflux.flow.bound(0.1, 10)
    boilup.flow.bound(0.1, 4.008)
    if start != "none":
        for n, stage in enumerate([*stages, condenser]):
            stage.liquid.x.value = x = 0.5 if start == "flat" else 0.01 + 0.98 * n / (STAGES - 1)
            stage.liquid.flow.value = 2.5 + inlet.flow.value * (n < FEED_STAGE) if n else 0.5
            if stage is not condenser:
                stage.vapor.flow.value, stage.vapor.x.value = 3.0, equilibrium(x)

    if case == "base":
        reflux.x.fix(0.99)
        bottoms.x.fix(0.01)
    else:
        reflux.flow.free()
        boilup.flow.free()
        plant.constrain(reflux.x >= 0.95, name="distillate purity")
        plant.constrain(bottoms.x <= 0.01, name="bottoms purity")
        sales = 2 * condenser.distillate + bottoms.flow
        plant.minimize(inlet.flow + boilup_price * boilup.flow - sales)  # $/min
    return plant
