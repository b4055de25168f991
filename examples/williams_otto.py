"""The Williams–Otto plant: a reactor, a decanter and a column in a recycle with a purge.

After Williams and Otto (1960), in the form of Biegler, Nonlinear Programming (SIAM, 2010).
Flows are in 1000 lb/h, the volume in 1000 ft³ and the temperature in 100 °R.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var, exp

DENSITY = 50.0  # lb/ft³
ROUGH_FLOWS = {"A": 10, "B": 30, "C": 3, "E": 3, "P": 5, "G": 1}


class Mixture(Stream):
    flow = Var("klb/h", lower=0, start=ROUGH_FLOWS, per="component")


class Reactor(Unit):
    """A + B → C, B + C → P + E and C + P → G, in a stirred tank."""

    recycle = Inlet(Mixture)
    outlet = Outlet(Mixture)
    feed_A = Var("klb/h", start=10)
    feed_B = Var("klb/h", start=20)
    V = Var(start=0.06)
    T = Var(start=5.8)
    total = Var("klb/h", start=52, lower=1)
    w = Var(lower=0, upper=1, start={c: f / 52 for c, f in ROUGH_FLOWS.items()}, per="component")
    rate = Var("klb/h", start=2, per=3)

    def equations(self):
        w, T, holdup = self.w, self.T, DENSITY * self.V
        r1, r2, r3 = self.rate
        yield "rate 1", Eq(r1, 5.9755e9 * exp(-120 / T) * w["A"] * w["B"] * holdup)
        yield "rate 2", Eq(r2, 2.5962e12 * exp(-150 / T) * w["B"] * w["C"] * holdup)
        yield "rate 3", Eq(r3, 9.6283e15 * exp(-200 / T) * w["P"] * w["C"] * holdup)
        fed = {"A": self.feed_A, "B": self.feed_B}
        made = [-r1, -r1 - r2, 2 * r1 - 2 * r2 - r3, 2 * r2, r2 - 0.5 * r3, 1.5 * r3]
        yield "mass", Eq(self.outlet.flow, self.recycle.flow + fed + made)
        yield "total", Eq(self.total, sum(self.outlet.flow))
        yield "fractions", Eq(self.outlet.flow, self.total * w)


class Cooler(Unit):
    """This model has no energy balance, so the stream passes unchanged."""

    inlet = Inlet(Mixture)
    outlet = Outlet(Mixture)

    def equations(self):
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)


class Decanter(Unit):
    inlet = Inlet(Mixture)
    outlet = Outlet(Mixture)
    waste = Var("klb/h", start=1, lower=0)

    def equations(self):
        yield "waste", Eq(self.waste, self.inlet.flow["G"])
        yield "mass", Eq(self.outlet.flow, self.inlet.flow - {"G": self.inlet.flow["G"]})


class Column(Unit):
    """Takes P overhead, except what an azeotrope with E holds in the bottoms."""

    inlet = Inlet(Mixture)
    bottoms = Outlet(Mixture)
    product = Var("klb/h", start=0.5, lower=0, upper=4.763)

    def equations(self):
        yield "azeotrope", Eq(self.bottoms.flow["P"], 0.1 * self.inlet.flow["E"])
        yield "mass", Eq(self.bottoms.flow, self.inlet.flow - {"P": self.product})


class Splitter(Unit):
    inlet = Inlet(Mixture)
    recycle = Outlet(Mixture)
    fraction = Var(start=0.2)
    purge = Var("klb/h", start=0, lower=0)

    def equations(self):
        yield "recycle", Eq(self.recycle.flow, (1 - self.fraction) * self.inlet.flow)
        yield "purge", Eq(self.purge, self.fraction * sum(self.inlet.flow))


def build():
    plant = Flowsheet(components=list(ROUGH_FLOWS))
    reactor = plant.add("reactor", Reactor())
    cooler = plant.add("cooler", Cooler())
    decanter = plant.add("decanter", Decanter())
    column = plant.add("column", Column())
    splitter = plant.add("splitter", Splitter())
    plant.connect(reactor.outlet, cooler.inlet)
    plant.connect(cooler.outlet, decanter.inlet)
    plant.connect(decanter.outlet, column.inlet)
    plant.connect(column.bottoms, splitter.inlet)
    plant.connect(splitter.recycle, reactor.recycle)
    splitter.recycle.flow.value = 0

    reactor.V.free(0.03, 0.1)
    reactor.T.free(5.8, 6.8)
    reactor.feed_A.free(lower=1)
    reactor.feed_B.free(lower=1)
    splitter.fraction.free(0, 1)

    sales = 2207 * column.product + 50 * splitter.purge
    costs = 168 * reactor.feed_A + 252 * reactor.feed_B + 2.22 * reactor.total + 84 * decanter.waste
    investment = 600 * DENSITY * reactor.V
    plant.maximize(100 * (sales - costs - 0.1 * investment) / investment)  # % a year
    return plant
