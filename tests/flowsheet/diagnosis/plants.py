"""Small plants, mostly of a user's own units, whose answers can be worked by hand."""

import itertools

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var, log
from units import Feed

HEAT_CAPACITY = 75.0  # J/(mol K)


class Water(Stream):
    F = Var("mol/s", lower=0)
    T = Var("K", start=300)
    P = Var("Pa", start=1e5)


class Source(Unit):
    outlet = Outlet(Water)

    def __init__(self, **specifications):
        super().__init__(**specifications)
        self.F, self.T, self.P = self.outlet.F, self.outlet.T, self.outlet.P


class Heater(Unit):
    inlet = Inlet(Water)
    outlet = Outlet(Water)
    duty = Var("W")
    pressure_drop = Var("Pa", fixed=0)
    _rise = Var("K")

    def __init__(self, **specifications):
        super().__init__(**specifications)
        self.T, self.P = self.outlet.T, self.outlet.P

    def mass(self):
        return Eq(self.outlet.F, self.inlet.F)

    def equations(self):
        yield "mass", self.mass()
        yield "rise", Eq(self._rise, self.T - self.inlet.T)
        yield "energy", Eq(self.duty, HEAT_CAPACITY * self.inlet.F * self._rise)
        yield "pressure", Eq(self.P, self.inlet.P - self.pressure_drop)


class SquaringHeater(Heater):
    def mass(self):
        return Eq(self.outlet.F**2, self.inlet.F**2)


class LogarithmicHeater(Heater):
    def mass(self):
        return Eq(log(self.outlet.F), log(self.inlet.F))


def chain(*heaters):
    """10 mol/s at 300 K through heater, heater2, ..."""
    plant = Flowsheet()
    units = [plant.add("feed", Source(F=10, T=300, P=1e5))]
    units += [plant.add(f"heater{n + 1 if n else ''}", each) for n, each in enumerate(heaters)]
    for upstream, downstream in itertools.pairwise(units):
        plant.connect(upstream.outlet, downstream.inlet)
    return plant


def library_chain(model, components=("benzene", "toluene"), **members):
    """10 mol/s of each component at 300 K and 1 atm through the units, named by keyword."""
    plant = Flowsheet(thermo=model(list(components)))
    upstream = plant.add("feed", Feed(flow=10, T=300, P="1 atm"))
    for name, unit in members.items():
        plant.add(name, unit)
        plant.connect(upstream.outlet, unit.inlets[0] if hasattr(unit, "inlets") else unit.inlet)
        upstream = unit
    return plant


def closed_loop(kinds=(Heater,) * 4, flow=5):
    plant = Flowsheet()
    units = [
        plant.add("pump", kinds[0](duty=0, P=5e5, pressure_drop=None)),
        plant.add("heater", kinds[1](T=350)),
        plant.add("cooler", kinds[2](T=300)),
        plant.add("valve", kinds[3](duty=0, pressure_drop=4e5)),
    ]
    for upstream, downstream in itertools.pairwise([*units, units[0]]):
        plant.connect(upstream.outlet, downstream.inlet)
    if flow is not None:
        units[0].outlet.F.fix(flow)
    return plant


class Supply(Unit):
    outlet = Outlet()


class Mixer(Unit):
    fresh = Inlet()
    recycle = Inlet()
    outlet = Outlet()

    def equations(self):
        yield "mass", Eq(self.outlet.flow, self.fresh.flow + self.recycle.flow)


class Condenser(Unit):
    """Takes out all the product, and of the argon at most `solubility`."""

    inlet = Inlet()
    gas = Outlet()
    liquid = Outlet()

    def __init__(self, solubility=0.0):
        super().__init__()
        self.solubility = solubility

    def equations(self):
        argon, product = self.inlet.flow
        dissolved = self.solubility * argon / (argon + product)
        yield "liquid", Eq(self.liquid.flow, [dissolved, product])
        yield "mass", Eq(self.gas.flow + self.liquid.flow, self.inlet.flow)


class Splitter(Unit):
    inlet = Inlet()
    purge = Outlet()
    rest = Outlet()
    fraction = Var(lower=0, upper=1)
    kept = Var(lower=0, upper=1)

    def equations(self):
        yield "purge", Eq(self.purge.flow, self.fraction * self.inlet.flow)
        yield "rest", Eq(self.rest.flow, self.kept * self.inlet.flow)
        yield "sum", Eq(self.fraction + self.kept, 1)


def purged_loop(fraction, solubility=0.0):
    plant = Flowsheet(components=["argon", "product"])
    feed, mixer = plant.add("feed", Supply()), plant.add("mixer", Mixer())
    condenser = plant.add("condenser", Condenser(solubility))
    splitter = plant.add("splitter", Splitter(fraction=fraction))
    feed.outlet.flow.fix({"argon": 1, "product": 10})
    plant.connect(feed.outlet, mixer.fresh)
    plant.connect(mixer.outlet, condenser.inlet)
    plant.connect(condenser.gas, splitter.inlet)
    plant.connect(splitter.rest, mixer.recycle)
    return plant


def algebra(relations, **variables):
    """One unit, `u`, with these variables and the equations that `relations(u)` gives by name."""
    members = {**variables, "equations": lambda self: relations(self).items()}
    plant = Flowsheet()
    plant.add("u", type("Algebra", (Unit,), members)())
    return plant
