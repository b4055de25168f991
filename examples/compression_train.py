"""An ideal gas is raised from 1 to 64 bar in stages, with a cooler after each, for least power.

With equal efficiencies the best pressure ratios are equal too, so the optimum is known for any
number of stages. Pressures are in bar and powers in kW.
"""

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var

HEAT_CAPACITY_FLOW = 0.1 * 29.1  # kW/K
EXPONENT = 2 / 7  # (γ − 1)/γ
SUCTION_P, DELIVERY_P = 1.0, 64.0
COOLED_T = 300.0


class Gas(Stream):
    P = Var("bar", lower=0.5, upper=100)
    T = Var("K", lower=250, upper=1000)


class Compressor(Unit):
    inlet = Inlet(Gas)
    outlet = Outlet(Gas)
    ratio = Var(start=2)
    efficiency = Var()
    power = Var("kW", lower=0)

    def equations(self):
        inlet, outlet = self.inlet, self.outlet
        heating = 1 + (self.ratio**EXPONENT - 1) / self.efficiency
        yield "pressure", Eq(outlet.P, self.ratio * inlet.P)
        yield "temperature", Eq(outlet.T, heating * inlet.T)
        yield "energy", Eq(self.power, HEAT_CAPACITY_FLOW * (outlet.T - inlet.T))


class Cooler(Unit):
    inlet = Inlet(Gas)
    outlet = Outlet(Gas)
    heat_removed = Var("kW")

    def equations(self):
        inlet, outlet = self.inlet, self.outlet
        yield "pressure", Eq(outlet.P, inlet.P)
        yield "temperature", Eq(outlet.T, COOLED_T)
        yield "energy", Eq(self.heat_removed, HEAT_CAPACITY_FLOW * (inlet.T - outlet.T))


def build(stages=3, odd_efficiency=0.8, even_efficiency=0.8):
    plant = Flowsheet()
    gas, powers = None, []
    for stage in range(1, stages + 1):
        efficiency = odd_efficiency if stage % 2 else even_efficiency
        compressor = plant.add(f"compressor{stage}", Compressor(efficiency=efficiency))
        cooler = plant.add(f"cooler{stage}", Cooler())
        if gas is None:
            compressor.inlet.P.fix(SUCTION_P)
            compressor.inlet.T.fix(COOLED_T)
        else:
            plant.connect(gas, compressor.inlet)
        plant.connect(compressor.outlet, cooler.inlet)
        compressor.ratio.free(1, 20)
        gas = cooler.outlet
        powers.append(compressor.power)

    plant.constrain(gas.P >= DELIVERY_P, name="delivery")
    plant.minimize(sum(powers))
    return plant
