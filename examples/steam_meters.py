"""Closes the balances of a steam system whose eight meters disagree, and finds the faulty one.

    flowsheet reconcile examples/steam_meters.py examples/steam_meters.csv --deviation 2%

Two boilers feed a high-pressure header. It supplies a reformer, and through a turbine and a
letdown valve the low-pressure header, which supplies a reboiler and the tracing.

The readings are synthetic: flows that balance, with random errors of 2 %. In the last row the
meter on the turbine's inlet also reads 8 t/h too high.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var


class Steam(Stream):
    flow = Var("t/h", lower=0)


class Junction(Unit):
    def __init__(self, inlets=1, outlets=1):
        super().__init__()
        self.inlets = [Inlet(Steam) for _ in range(inlets)]
        self.outlets = [Outlet(Steam) for _ in range(outlets)]

    def equations(self):
        entering = sum(port.flow for port in self.inlets)
        yield "mass", Eq(sum(port.flow for port in self.outlets), entering)


def build():
    plant = Flowsheet()
    high = plant.add("high", Junction(inlets=2, outlets=3))
    turbine = plant.add("turbine", Junction())
    low = plant.add("low", Junction(inlets=2, outlets=2))
    plant.connect(high.outlets[1], turbine.inlets[0])
    plant.connect(turbine.outlets[0], low.inlets[0])
    plant.connect(high.outlets[2], low.inlets[1])

    # The design case. A reading with a deviation releases the flow that it measures.
    high.inlets[0].flow.fix(60)
    high.inlets[1].flow.fix(40)
    high.outlets[0].flow.fix(45)
    turbine.inlets[0].flow.fix(40)
    low.outlets[0].flow.fix(42)
    return plant
