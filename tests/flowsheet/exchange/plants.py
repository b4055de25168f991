"""The plant that format_1.json was saved from. Its names must stay as they are.

The profit is 30 X − 40 X² − 0.01 T for a conversion X. The demand holds X at 0.3 and its bound
holds T at 300 K, so the profit is 2.4, and their prices are (30 − 80 X) / 10 = 0.6 and −0.01.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var


class Reactor(Unit):
    inlet = Inlet()
    outlet = Outlet()
    conversion = Var(start=0.1, lower=0, upper=1)
    T = Var("K", start=350)

    def __init__(self, **specifications):
        super().__init__(**specifications)
        self.product = self.outlet.flow

    def equations(self):
        made = self.conversion * self.inlet.flow["A"]
        yield "mass", Eq(self.outlet.flow - self.inlet.flow, [-made, made])


class Pipe(Unit):
    inlet = Inlet()
    outlet = Outlet()
    leak = Var(fixed=0)

    def equations(self):
        yield "mass", Eq(self.outlet.flow, (1 - self.leak) * self.inlet.flow)


def build(pipes=1, price=3, reactor=Reactor):
    plant = Flowsheet(components=["A", "B"])
    reactor, price = plant.add("reactor", reactor()), plant.add("price", Var(fixed=price))
    reactor.inlet.flow.fix({"A": 10})
    stream = reactor.outlet
    for number in range(pipes):
        pipe = plant.add(f"pipe{number}", Pipe())
        plant.connect(stream, pipe.inlet)
        stream = pipe.outlet
    reactor.conversion.free()
    reactor.T.free("300 K", "400 K")
    plant.constrain(stream.flow["B"] <= 3, name="demand")
    plant.maximize(price * stream.flow["B"] - 40 * reactor.conversion**2 - 0.01 * reactor.T)
    return plant
