"""Plants whose fits and reconciliations have closed forms, and readings for them."""

import numpy as np
import sympy

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var


class Liquid(Stream):
    flow = Var("kg/s", lower=0)
    T = Var("K")


class Heater(Unit):
    inlet = Inlet(Liquid)
    outlet = Outlet(Liquid)
    duty = Var("W", fixed=1e5)
    cp = Var("J/(kg K)", fixed=4000)
    loss = Var("W", fixed=0)

    def equations(self):
        warming = self.outlet.T - self.inlet.T
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)
        yield "energy", Eq(self.inlet.flow * self.cp * warming, self.duty - self.loss)


def build():
    plant = Flowsheet()
    heater = plant.add("heater", Heater())
    heater.inlet.flow.fix(1)
    heater.inlet.T.fix(300)
    return plant


CLEAN = """heater.inlet.flow [kg/h],heater.duty [kW],heater.outlet.T [degC]
3600,100.5,49.8
5400,150,50.15
1800,40.25,43.6
7200,120,40.7
"""
FLOW = np.array([1, 1.5, 0.5, 2])
DUTY = np.array([100_500, 150_000, 40_250, 120_000])
T = np.array([322.95, 323.3, 316.75, 313.85])


def curve(function, **start):
    """y = function(sympy, x, *parameters)."""
    plant = Flowsheet()
    x, y = plant.add("x", Var(fixed=1)), plant.add("y", Var())
    parameters = [plant.add(name, Var(fixed=value)) for name, value in start.items()]
    plant.constrain(Eq(y, function(sympy, x, *parameters)), name="curve")
    return plant


def line():
    return curve(lambda _, x, a, b: a + b * x, a=0, b=1)


def network(balances):
    """Flows f0, f1, … with balances @ f = 0, none of them fixed."""
    plant = Flowsheet()
    flows = [plant.add(f"f{i}", Var("kg/s")) for i in range(len(balances[0]))]
    for row in balances:
        plant.constrain(Eq(sum(int(sign) * f for sign, f in zip(row, flows, strict=True)), 0))
    return plant
