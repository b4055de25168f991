"""Plants start from nothing. Expected values are closed forms, or come from the thermo package."""

import numpy as np
import pytest

from examples import ring
from flowsheet import Eq, Flowsheet, Inlet, Outlet, SolveError, Unit, Var, exp
from flowsheet.thermo import Ideal, PengRobinson
from tests import oracle
from units import Feed, Flash, Heater, Mixer, Splitter

ALKANES = ["propane", "butane", "pentane", "hexane"]


def chain(plant, *ports):
    for source, destination in zip(ports[::2], ports[1::2], strict=True):
        plant.connect(source, destination)


def flash_loop(purge, model=PengRobinson, **flash):
    """The drum's liquid returns, but for a purge."""
    plant = Flowsheet(thermo=model(ALKANES))
    feed = plant.add("feed", Feed(flow=dict.fromkeys(ALKANES, 2.5), T=300, P="5 bar"))
    mixer = plant.add("mixer", Mixer())
    drum = plant.add("drum", Flash(**(flash or {"T": 350}), pressure_drop=0))
    splitter = plant.add("splitter", Splitter(fractions=[purge, None]))
    chain(plant, feed.outlet, mixer.inlets[0], mixer.outlet, drum.inlet)
    chain(plant, drum.liquid, splitter.inlet, splitter.outlets[1], mixer.inlets[1])
    return plant


def heated_flash(**heater):
    plant = Flowsheet(thermo=PengRobinson(ALKANES))
    feed = plant.add("feed", Feed(flow=dict.fromkeys(ALKANES, 2.5), T=280, P="5 bar"))
    heater = plant.add("heater", Heater(**heater))
    drum = plant.add("drum", Flash(duty=0, pressure_drop=0))
    chain(plant, feed.outlet, heater.inlet, heater.outlet, drum.inlet)
    return plant


@pytest.mark.parametrize("model", [Ideal, PengRobinson])
def test_a_recycle_a_thousand_times_its_feed(model):
    """Whatever its size, a loop around one drum gives the products of the drum alone."""
    result = flash_loop(2e-4, model).simulate()
    alone = flash_loop(1.0, model).simulate()
    assert result["splitter.outlets[1].total"] > 1000 * 10
    assert result["drum.vapor.flow"] == pytest.approx(alone["drum.vapor.flow"], rel=1e-6)


@pytest.mark.parametrize(
    "goal",
    [
        lambda plant: plant["drum.vapor.flow[propane]"].fix(2.0),
        lambda plant: plant["drum.T"].fix(340),
        lambda plant: plant.constrain(Eq(plant["drum.vapor"].total, 4.0)),
        lambda plant: plant.constrain(Eq(plant["drum.liquid"].z["hexane"], 0.45)),
        lambda plant: plant["drum.liquid.flow[hexane]"].fix(1.0),
    ],
)
def test_a_specification_downstream_of_the_duty_that_meets_it(goal):
    plant = heated_flash()
    goal(plant)
    result = plant.simulate()
    assert 0 < result["drum.vapor_fraction"] < 1
    forward = heated_flash(duty=result["heater.duty"]).simulate()
    assert forward["drum.vapor.flow"] == pytest.approx(result["drum.vapor.flow"], rel=1e-6)


def test_a_product_flow_decides_the_feed_of_a_loop():
    plant = flash_loop(0.1)
    plant["feed.flow[hexane]"].unfix()
    plant["splitter.outlets[0].flow[hexane]"].fix(30.0)
    result = plant.simulate()
    leaving = result["drum.vapor.flow[hexane]"] + 30.0
    assert result["feed.flow[hexane]"] == pytest.approx(leaving)


class OwnStage(Unit):
    liquid_in, vapor_in = Inlet(), Inlet()
    liquid, vapor = Outlet(phase="liquid"), Outlet(phase="vapor")

    def equations(self):
        liquid, vapor = self.liquid, self.vapor
        yield "mass", Eq(liquid.flow + vapor.flow, self.liquid_in.flow + self.vapor_in.flow)
        yield "energy", Eq(liquid.H + vapor.H, self.liquid_in.H + self.vapor_in.H)
        yield "equilibrium", Eq(liquid.fugacity, vapor.fugacity)
        yield "temperature", Eq(liquid.T, vapor.T)
        yield "pressure", Eq(liquid.P, vapor.P)
        yield "no drop", Eq(vapor.P, self.vapor_in.P)


class OwnAbsorber(Unit):
    def __init__(self, count):
        super().__init__()
        self.stages = [OwnStage() for _ in range(count)]
        for upper, lower in zip(self.stages, self.stages[1:], strict=False):
            chain(self, upper.liquid, lower.liquid_in, lower.vapor, upper.vapor_in)


@pytest.mark.parametrize("count", [1, 8])
def test_stages_of_the_users_own_with_no_guess(count):
    plant = Flowsheet(thermo=PengRobinson(["methane", "propane", "decane"]))
    gas = plant.add("gas", Feed(flow={"methane": 90, "propane": 10}, T=300, P="20 bar"))
    oil = plant.add("oil", Feed(flow={"decane": 60}, T=300, P="20 bar"))
    stages = plant.add("absorber", OwnAbsorber(count)).stages
    chain(plant, oil.outlet, stages[0].liquid_in, gas.outlet, stages[-1].vapor_in)
    result = plant.simulate()
    assert result[stages[0].vapor.flow + stages[-1].liquid.flow] == pytest.approx([90, 10, 60])
    assert result[stages[0].vapor.z["methane"]] > 0.9 > result[stages[-1].liquid.z["methane"]]
    oracle.check_equilibrium(stages[-1].liquid, stages[-1].vapor, result)


def test_like_units_are_solved_as_a_batch():
    class Reactor(Unit):
        inlet, outlet = Inlet(), Outlet()

        def equations(self):
            rate = self.outlet.flow["A"] ** 2
            yield "mass", Eq(self.outlet.flow, self.inlet.flow + rate * np.array([-1, 1]))

    def solve(count):
        plant = Flowsheet(components=["A", "B"])
        for n in range(count):
            feed = plant.add(f"feed{n}", Feed(flow={"A": 6.0}))
            plant.connect(feed.outlet, plant.add(f"reactor{n}", Reactor()).inlet)
        return plant.simulate()

    many = solve(40)
    assert many["reactor39.outlet.flow"] == pytest.approx([2.0, 4.0])
    assert many.startup_iterations == solve(1).startup_iterations


def test_a_later_solve_starts_from_the_last_answer():
    plant = flash_loop(0.1)
    plant.simulate()
    plant["drum.T"].fix(351)
    result = plant.simulate()
    assert result.startup_iterations == 0
    # Steps after the third only clear rounding from zeros, so their number varies by processor.
    assert min(each.max_violation for each in result.history[:4]) < 1e-6


def test_a_hopeless_start_is_given_up():
    plant = flash_loop(0.1)
    expected = plant.simulate()["drum.vapor.flow"]
    for path in ("mixer.outlet", "drum.liquid", "splitter.outlets[1]"):
        plant[path].T.value, plant[path].P.value, plant[path].flow.value = 5000, 1e12, 1e15
    assert plant.simulate()["drum.vapor.flow"] == pytest.approx(expected)


class TwoRoots(Unit):
    inlet, outlet = Inlet(), Outlet()
    x = Var()

    def equations(self):
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)
        yield "roots", Eq(self.x**2, self.inlet.total)


@pytest.mark.parametrize("start", [-5.0, 5.0])
def test_a_given_start_chooses_the_root(start):
    plant = Flowsheet(components=["A"])
    unit = plant.add("unit", TwoRoots())
    plant.connect(plant.add("feed", Feed(flow={"A": 9})).outlet, unit.inlet)
    unit.x.value = start
    assert plant.simulate()[unit.x] == pytest.approx(np.sign(start) * 3)


def test_continuation_reaches_what_newton_cannot():
    class Steep(Unit):
        x = Var(start=0.0)
        y = Var(fixed=0.0)

        def equations(self):
            yield "curve", Eq(exp(self.x) - 1, self.y)

    plant = Flowsheet()
    unit = plant.add("unit", Steep())
    plant.simulate()
    unit.y.fix(1e30)
    assert plant.simulate()[unit.x] == pytest.approx(np.log(1e30))


def test_the_time_limit_holds_during_start_up():
    with pytest.raises(SolveError) as failure:
        flash_loop(0.1).simulate(time_limit=1e-4)
    assert failure.value.result.status == "time_limit"


def test_the_ring_with_136_stages():
    result = ring.build(sections=1, stages=136).simulate()
    assert result["column0.bottoms.F"] == pytest.approx(1.0)  # all that is fed leaves there


def test_a_loop_with_no_pressure_drop_keeps_its_feeds_pressure():
    """A lower pressure would boil more, and would be the lowest at the mixer too."""
    plant = flash_loop(0.1)
    plant["drum.T"].free(330, 352)
    plant.maximize(plant["drum.vapor"].total)
    assert plant.optimize()["drum.P"] == pytest.approx(5e5, rel=1e-12)
    plant["feed.P"].fix("6 bar")
    assert plant.optimize()["drum.P"] == pytest.approx(6e5, rel=1e-12)


def test_a_recycle_at_a_lower_pressure_sets_the_mixers():
    plant = flash_loop(0.1)
    plant["drum.pressure_drop"].unfix()
    for drum, expected in [(4.5e5, 4.5e5), (5.5e5, 5e5), (4.8e5, 4.8e5)]:
        plant["drum.P"].fix(drum)
        assert plant.simulate()["mixer.outlet.P"] == pytest.approx(expected, rel=1e-12)
