"""A plant that grows to any size: reactors and columns in a ring of recycles.

Each section turns isomer 1 step by step into isomer 10 and distils off the light ones, returning
most to its own reactor and the rest to the next. 36 sections of 60 stages make 50,000 equations.
Flows are in mol/s, enthalpies in kJ/mol, duties in kW and temperatures in K.
"""

import math

import numpy as np

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var, exp

ISOMERS = [f"isomer {number}" for number in range(1, 11)]
BOILING_POINT = 340.0 + 3.0 * np.arange(10)
LATENT_HEAT = 0.088 * BOILING_POINT
RATE_AT_350_K = 10.0 * np.array([1, 1, 1, 1, 1, 0.1, 0.1, 0.1, 0.1, 0])
ACTIVATION = np.array([5000.0] * 5 + [9000.0] * 5)
PRICE = [0, 0, 0, 0, 0, 10, 10, 10, 2, 2]


def k_values(T):
    return exp(1000 * LATENT_HEAT / 8.314 * (1 / BOILING_POINT - 1 / T))


class Fluid(Stream):
    F = Var("mol/s", start=20, lower=0)
    z = Var(start=0.1, lower=0, per="component")
    T = Var("K", start=350, lower=300, upper=400)

    @property
    def flow(self):
        return self.F * self.z


class Liquid(Fluid):
    @property
    def H(self):
        return self.F * 0.18 * (self.T - 298.15)


class Vapor(Fluid):
    @property
    def H(self):
        at_zero = LATENT_HEAT + 0.18 * (BOILING_POINT - 298.15) - 0.13 * BOILING_POINT
        return self.F * (self.z @ at_zero + 0.13 * self.T * sum(self.z))


class Reactor(Unit):
    own = Inlet(Liquid)
    neighbor = Inlet(Liquid)
    outlet = Outlet(Liquid)
    fresh = Var("mol/s")

    def __init__(self, **specifications):
        super().__init__(**specifications)
        self.T = self.outlet.T
        self.outlet.F.value = 3

    def equations(self):
        rate = self.outlet.z * RATE_AT_350_K * exp(ACTIVATION * (1 / 350 - 1 / self.T))
        inflow = self.own.flow + self.neighbor.flow
        gained = [self.fresh, *rate[:-1]]
        yield "mass", Eq(self.outlet.flow, inflow + gained - rate)
        yield "sum", Eq(sum(self.outlet.z), 1)


class Stage(Unit):
    """An equilibrium stage, with an inlet for each kind of stream named."""

    liquid = Outlet(Liquid)
    vapor = Outlet(Vapor)
    duty = Var("kW", fixed=0)

    def __init__(self, *kinds, **specifications):
        super().__init__(**specifications)
        self.inlets = [Inlet(kind) for kind in kinds]

    def equations(self):
        liquid, vapor = self.liquid, self.vapor
        yield "mass", Eq(liquid.flow + vapor.flow, sum(inlet.flow for inlet in self.inlets))
        yield "energy", Eq(liquid.H + vapor.H, sum(inlet.H for inlet in self.inlets) + self.duty)
        yield "equilibrium", Eq(vapor.z, k_values(liquid.T) * liquid.z)
        yield "temperature", Eq(vapor.T, liquid.T)
        yield "liquid sum", Eq(sum(liquid.z), 1)
        yield "vapor sum", Eq(sum(vapor.z), 1)


class Divider(Unit):
    """Divides a liquid in the ratio first : second."""

    inlet = Inlet(Liquid)
    first = Outlet(Liquid)
    second = Outlet(Liquid)
    ratio = Var()

    def equations(self):
        yield "mass", Eq(self.first.F + self.second.F, self.inlet.F)
        yield "split", Eq(self.first.F, self.ratio * self.second.F)
        for outlet in (self.first, self.second):
            yield "composition", Eq(outlet.z, self.inlet.z)
            yield "temperature", Eq(outlet.T, self.inlet.T)


class Condenser(Unit):
    inlet = Inlet(Vapor)
    outlet = Outlet(Liquid)

    def equations(self):
        yield "flow", Eq(self.outlet.F, self.inlet.F)
        yield "composition", Eq(self.outlet.z, self.inlet.z)
        yield "bubble point", Eq(k_values(self.outlet.T) @ self.outlet.z, 1)


class Column(Unit):
    """Stages from the top down, under a total condenser. The last is the reboiler."""

    boilup = Var()

    def __init__(self, stages, **specifications):
        super().__init__(**specifications)
        fed = stages // 2 - 1
        trays = [Stage(Liquid, Vapor, *[Liquid] * (n == fed)) for n in range(stages - 1)]
        self.stages = [*trays, Stage(Liquid, duty=None)]
        top, reboiler = self.stages[0], self.stages[-1]
        condenser, drum = self.add("condenser", Condenser()), self.add("drum", Divider())
        self.connect(top.vapor, condenser.inlet)
        self.connect(condenser.outlet, drum.inlet)
        self.connect(drum.first, top.inlets[0])
        for upper, lower in zip(trays, self.stages[1:], strict=True):
            self.connect(upper.liquid, lower.inlets[0])
            self.connect(lower.vapor, upper.inlets[1])
        self.feed, self.distillate, self.bottoms = (
            trays[fed].inlets[2],
            drum.second,
            reboiler.liquid,
        )
        self.reflux, self.duty = drum.ratio, reboiler.duty
        self.distillate.F.value, self.bottoms.F.value, self.duty.value = 2, 1, 600

    def equations(self):
        yield "boilup", Eq(self.stages[-1].vapor.F, self.boilup * self.bottoms.F)


def build(sections=4, stages=60, optimized=None):
    """Only the first `optimized` sections, by default all, have decisions and a purity limit."""
    if sections < 1 or stages < 2:
        raise ValueError("the ring needs at least 1 section of 2 stages")
    plant = Flowsheet(components=ISOMERS)
    reactors, dividers, profits = [], [], []
    for k in range(sections):
        reactor = plant.add(f"reactor{k}", Reactor(fresh=1 + 0.2 * math.sin(k), T=350))
        column = plant.add(f"column{k}", Column(stages, reflux=10, boilup=20))
        divider = plant.add(f"divider{k}", Divider(ratio=0.8 / 0.2))
        plant.connect(reactor.outlet, column.feed)
        plant.connect(column.distillate, divider.inlet)
        plant.connect(divider.first, reactor.own)
        if optimized is None or k < optimized:
            reactor.T.free(330, 370)
            column.reflux.free(1, 50)
            column.boilup.free(1, 100)
            plant.constrain(sum(column.bottoms.z[:5]) <= 0.02, name=f"purity{k}")
        profits.append(column.bottoms.F * (column.bottoms.z @ PRICE) - 0.002 * column.duty)
        reactors.append(reactor)
        dividers.append(divider)
    for k, reactor in enumerate(reactors):
        plant.connect(dividers[k - 1].second, reactor.neighbor)
    plant.maximize(sum(profits))
    return plant
