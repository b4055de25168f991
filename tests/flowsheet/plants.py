"""Small units and plants for the tests of the core, with answers that can be worked by hand."""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var


class Mix(Unit):
    outlet = Outlet()

    def __init__(self, inlets=2):
        super().__init__()
        self.inlets = [Inlet() for _ in range(inlets)]

    def equations(self):
        yield "mass", Eq(self.outlet.flow, sum(inlet.flow for inlet in self.inlets))


class Convert(Unit):
    inlet = Inlet()
    outlet = Outlet()
    conversion = Var(lower=0, upper=1)

    def equations(self):
        extent = self.conversion * self.inlet.flow["A"]
        yield "mass", Eq(self.outlet.flow, self.inlet.flow + {"A": -extent, "B": extent})


class Split(Unit):
    inlet = Inlet()
    kept = Outlet()
    purge = Outlet()
    fraction = Var(lower=0, upper=1)

    def equations(self):
        yield "purge", Eq(self.purge.flow, self.fraction * self.inlet.flow)
        yield "mass", Eq(self.kept.flow + self.purge.flow, self.inlet.flow)


def recycle(conversion=0.5, purge=0.2):
    """10 mol/s of A enters; the mixer's outlet holds 10 / (1 − (1 − conversion)(1 − purge))."""
    plant = Flowsheet(components=["A", "B"])
    mixer = plant.add("mixer", Mix())
    reactor = plant.add("reactor", Convert(conversion=conversion))
    splitter = plant.add("splitter", Split(fraction=purge))
    mixer.inlets[0].flow.fix({"A": 10})
    plant.connect(mixer.outlet, reactor.inlet)
    plant.connect(reactor.outlet, splitter.inlet)
    plant.connect(splitter.kept, mixer.inlets[1])
    return plant


def plant_of(unit, **options):
    plant = Flowsheet(**options)
    return plant, plant.add("unit", unit)


def unit_with(equations, **variables):
    """A one-unit plant from a function of the unit that yields its equations."""
    return plant_of(type("Custom", (Unit,), {**variables, "equations": equations})())
