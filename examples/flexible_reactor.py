"""Several scenarios, one design: a cooled reactor that must serve in 50 operating conditions.

A → B → C in a stirred tank, where B is the product. The feed rate, the catalyst's activity and
the cooling water's temperature vary. One volume and one cooling area are built for all of them,
and each scenario has its own temperature and water flow. The figures are illustrative.
"""

import numpy as np

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var, exp
from units import Feed

CONCENTRATION = 8000.0  # mol/m³
HEAT_OF_REACTION = 40e3  # J/mol, for each step
TRANSFER = 500.0  # W/(m² K)
WATER_HEAT_CAPACITY = 4180.0  # J/(kg K)


class Reactor(Unit):
    inlet = Inlet()
    outlet = Outlet()
    volume = Var("m**3", start=5)
    area = Var("m**2", start=30)
    activity = Var(fixed=1)
    T = Var("K", start=340)
    rate = Var("mol/s", per=2)
    water = Var("kg/s", start=5, lower=0.1, upper=40)
    water_T = Var("K", fixed=293)

    def equations(self):
        holdup = self.activity * self.volume * CONCENTRATION * self.outlet.z
        first, second = self.rate
        yield "first", Eq(first, 2e-3 * exp(6000 * (1 / 350 - 1 / self.T)) * holdup["A"])
        yield "second", Eq(second, 1e-4 * exp(4000 * (1 / 350 - 1 / self.T)) * holdup["B"])
        made = {"A": -first, "B": first - second, "C": second}
        yield "mass", Eq(self.outlet.flow, self.inlet.flow + made)
        capacity = WATER_HEAT_CAPACITY * self.water
        removed = capacity * (1 - exp(-TRANSFER * self.area / capacity)) * (self.T - self.water_T)
        yield "heat", Eq(HEAT_OF_REACTION * (first + second), removed)


def nominal():
    """The plant for one condition, and its profit in $/h."""
    plant = Flowsheet(components=["A", "B", "C"])
    feed = plant.add("feed", Feed(flow={"A": 10}))
    reactor = plant.add("reactor", Reactor())
    plant.connect(feed.outlet, reactor.inlet)

    reactor.volume.free(0.5, 20)
    reactor.area.free(5, 200)
    reactor.T.free(320, 360)
    plant.constrain(reactor.outlet.z["A"] <= 0.2, name="conversion")
    margin = 3600 * (
        0.01 * reactor.outlet.flow["B"] - 0.004 * feed.flow["A"] - 2e-4 * reactor.water
    )
    plant.maximize(margin - 8 * reactor.volume**0.7 - 1.5 * reactor.area**0.6)
    return plant


def conditions(count):
    draws = np.random.default_rng(0).uniform([7, 0.6, 283], [13, 1.1, 303], (count, 3))
    paths = "feed.flow[A]", "reactor.activity", "reactor.water_T"
    return [dict(zip(paths, draw, strict=True)) for draw in draws]


def build(scenarios=50):
    return nominal().scenarios(conditions(scenarios), shared=["reactor.volume", "reactor.area"])


if __name__ == "__main__":
    for title, plant in ("the nominal condition", nominal()), ("50 scenarios", build()):
        result = plant.optimize()
        volume, area = result["reactor.volume"], result["reactor.area"]
        print(f"For {title}: {volume:.2f} m³, {area:.1f} m² and {result.objective:.2f} $/h")
