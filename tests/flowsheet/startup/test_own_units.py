"""Columns and exchangers that users write themselves, with no guess, start from nothing."""

from itertools import pairwise

import numpy as np
import pytest

from flowsheet import Eq, Flowsheet, Inlet, Outlet, Stream, Unit, Var, log
from flowsheet.thermo import Ideal, PengRobinson
from tests import oracle
from units import Feed, Flash, Heater, Mixer, Splitter


class Stage(Unit):
    liquid, vapor = Outlet(phase="liquid"), Outlet(phase="vapor")
    duty = Var("W", fixed=0.0)

    def __init__(self, inlets):
        super().__init__()
        self.inlets = [Inlet() for _ in range(inlets)]

    def equations(self):
        liquid, vapor = self.liquid, self.vapor
        yield "mass", Eq(liquid.flow + vapor.flow, sum(each.flow for each in self.inlets))
        yield "energy", Eq(liquid.H + vapor.H, sum(each.H for each in self.inlets) + self.duty)
        yield "equilibrium", Eq(liquid.fugacity, vapor.fugacity)
        yield "temperature", Eq(liquid.T, vapor.T)
        yield "liquid pressure", Eq(liquid.P, 1e5)
        yield "vapor pressure", Eq(vapor.P, 1e5)


def own_stage(plant, name, inlets):
    stage = plant.add(name, Stage(inlets))
    return list(stage.inlets), stage


def mixer_and_flash(plant, name, inlets):
    mixer, drum = plant.add(f"{name}_in", Mixer(inlets)), plant.add(name, Flash(duty=0, P=1e5))
    plant.connect(mixer.outlet, drum.inlet)
    return list(mixer.inlets), drum


@pytest.mark.parametrize("add_stage", [own_stage, mixer_and_flash])
def test_a_column_of_single_stages_meets_its_distillate_rate(add_stage, count=30):
    plant = Flowsheet(thermo=Ideal(["benzene", "toluene"]))
    feed = plant.add("feed", Feed(flow=[5, 5], T=360, P=1e5))
    added = [add_stage(plant, f"s{n}", 1 + (n < count - 1) + (n == 15)) for n in range(count)]
    inlets, stages = zip(*added, strict=True)
    condenser = plant.add("condenser", Heater(vapor_fraction=0))
    splitter = plant.add("splitter", Splitter(fractions=[0.25, None]))
    plant.connect(feed.outlet, inlets[15].pop())
    plant.connect(stages[0].vapor, condenser.inlet)
    plant.connect(condenser.outlet, splitter.inlet)
    plant.connect(splitter.outlets[1], inlets[0].pop())
    for n in range(count - 1):
        plant.connect(stages[n].liquid, inlets[n + 1].pop())
        plant.connect(stages[n + 1].vapor, inlets[n].pop())
    stages[-1].duty.unfix()
    plant.constrain(Eq(splitter.outlets[0].total, 4.8))
    result = plant.simulate(time_limit=120)
    # At over twice the least reflux and stages, the distillate is all but pure.
    assert result[stages[-1].liquid.flow] == pytest.approx([0.2, 5.0], abs=1e-3)
    assert result.startup_iterations < 100
    oracle.check_equilibrium(stages[-1].liquid, stages[-1].vapor, result)


class Water(Stream):
    capacity = Var("W/K")
    T = Var("K")


class Exchanger(Unit):
    hot_in, cold_in, hot_out, cold_out = Inlet(Water), Inlet(Water), Outlet(Water), Outlet(Water)
    duty = Var("W")

    def equations(self):
        for sign, inlet, outlet in (
            (-1, self.hot_in, self.hot_out),
            (1, self.cold_in, self.cold_out),
        ):
            yield f"flow {sign}", Eq(outlet.capacity, inlet.capacity)
            yield f"heat {sign}", Eq(inlet.capacity * (outlet.T - inlet.T), sign * self.duty)
        a, b = self.hot_in.T - self.cold_out.T, self.hot_out.T - self.cold_in.T
        yield "transfer", Eq(self.duty, 1000 * (a - b) / log(a / b))


@pytest.mark.parametrize("count", [1, 10])
def test_counter_current_exchangers_with_a_plain_log_mean(count):
    plant = Flowsheet()
    shells = [plant.add(f"shell{n}", Exchanger()) for n in range(count)]
    for first, second in pairwise(shells):
        plant.connect(first.hot_out, second.hot_in)
        plant.connect(second.cold_out, first.cold_in)
    for inlet, capacity, T in (shells[0].hot_in, 4000, 360), (shells[-1].cold_in, 5000, 290):
        inlet.capacity.fix(capacity)
        inlet.T.fix(T)
    result = plant.simulate()
    decay = np.exp(-count * 1000 / 4000 * (1 - 0.8))
    effectiveness = (1 - decay) / (1 - 0.8 * decay)
    assert result[shells[-1].hot_out.T] == pytest.approx(360 - 70 * effectiveness)
    assert result.startup_iterations < 150


def test_a_minute_variable_is_solved_for():
    class Source(Unit):
        outlet = Outlet(Water)

        def equations(self):
            yield "capacity", Eq(1e16 * self.outlet.capacity, 7)
            yield "T", Eq(self.outlet.T, 300)

    plant = Flowsheet()
    source = plant.add("source", Source())
    assert plant.simulate()[1e16 * source.outlet.capacity] == pytest.approx(7)


def test_a_purity_decides_the_temperature_of_a_drum_in_a_dense_gas_loop():
    plant = Flowsheet(thermo=PengRobinson(["nitrogen", "ammonia"]))
    feed = plant.add("feed", Feed(flow=[9, 1], T=700, P="200 bar"))
    mixer, drum = plant.add("mixer", Mixer()), plant.add("drum", Flash(pressure_drop=0))
    splitter = plant.add("splitter", Splitter(fractions=[0.1, None]))
    plant.connect(feed.outlet, mixer.inlets[0])
    plant.connect(mixer.outlet, drum.inlet)
    plant.connect(drum.vapor, splitter.inlet)
    plant.connect(splitter.outlets[1], mixer.inlets[1])
    plant.constrain(Eq(drum.vapor.z["ammonia"], 0.03))
    result = plant.simulate(time_limit=120)
    assert result.startup_iterations < 100
    oracle.check_equilibrium(drum.liquid, drum.vapor, result)
