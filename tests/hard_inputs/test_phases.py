"""Zero flows, absent components, phases that disappear, traces and stale state."""

import copy
import math
import pickle
import warnings

import numpy as np
import pytest
from pytest import approx

from flowsheet import Eq, Flowsheet, Inlet, Outlet, RangeWarning, SolveError, Unit, Var
from flowsheet.thermo import NRTL, Component, Ideal, PengRobinson, PropertyModel
from tests.oracle import check_streams
from tests.units.lines import AROMATICS, line, model
from units import Feed, Flash, Heater, Mixer, Splitter

either_model = pytest.mark.parametrize("kind", [Ideal, PengRobinson])


class OwnHeater(Unit):
    """As a user writes it, with no guess."""

    inlet = Inlet()
    outlet = Outlet()
    duty = Var("W")
    pressure_drop = Var("Pa", fixed=0.0)

    def equations(self):
        yield "mass", Eq(self.outlet.flow, self.inlet.flow)
        yield "energy", Eq(self.outlet.H, self.inlet.H + self.duty)
        yield "pressure", Eq(self.outlet.P, self.inlet.P - self.pressure_drop)


class ConstantK(PropertyModel):
    def __init__(self, K):
        super().__init__([Component(name, Hf=0, cp=30) for name in ("light", "heavy")])
        self.K = K

    def ln_phi(self, phase, T, P, x):
        return [math.log(K) if phase == "liquid" else 0 for K in self.K]


def drum(thermo, flow, **specifications):
    flash = Flash(**specifications)
    return line(thermo, feed=Feed(flow=flow, T=300, P="1 atm"), flash=flash), flash


@either_model
def test_an_empty_feed_changes_nothing(kind):
    plant = Flowsheet(thermo=model(kind, *AROMATICS))
    mixer = plant.add("mixer", Mixer())
    for i, (flow, T) in enumerate([(5, 300), (0, 350)]):
        plant.connect(plant.add(f"feed{i}", Feed(flow=flow, T=T, P=1e5)).outlet, mixer.inlets[i])
    result = plant.simulate()
    assert result[[mixer.outlet.total, mixer.outlet.T]] == approx([10, 300], rel=1e-10)
    check_streams(plant, result)


@either_model
@pytest.mark.parametrize("heater", [Heater, OwnHeater])
def test_an_empty_branch_opens_and_closes(kind, heater):
    feed, splitter = Feed(flow=[3, 7], T=320, P=2e5), Splitter(fractions=[1, None])
    plant = line(model(kind, *AROMATICS), feed=feed, splitter=splitter)
    heater, mixer = plant.add("heater", heater(duty=0)), plant.add("mixer", Mixer())
    plant.connect(splitter.outlets[0], mixer.inlets[0])
    plant.connect(splitter.outlets[1], heater.inlet)
    plant.connect(heater.outlet, mixer.inlets[1])
    for fraction in (1, 0.5, 1 - 1e-9, 1):
        splitter.fractions[0].fix(fraction)
        result = plant.simulate()
        assert "Redundant" not in result.message
        assert result[[*mixer.outlet.flow, mixer.outlet.T]] == approx([3, 7, 320], rel=1e-9)
        assert result[[*heater.outlet.z, heater.outlet.T]] == approx([0.3, 0.7, 320], rel=1e-4)
        check_streams(plant, result)
    heater.duty.fix(1000)
    with pytest.raises(SolveError, match="heater"):
        plant.simulate()


@either_model
@pytest.mark.parametrize("specifications", [{"T": 368}, {"duty": 0}, {"vapor_fraction": 0.5}])
def test_an_empty_drum(kind, specifications):
    plant, flash = drum(model(kind, *AROMATICS), 0, P=1e5, **specifications)
    result = plant.simulate()
    assert result[[flash.vapor.total, flash.liquid.total, flash.duty]] == approx([0] * 3, abs=1e-9)
    check_streams(plant, result)


@either_model
@pytest.mark.parametrize("T", [300, 368, 420])
def test_a_component_at_exactly_zero(kind, T):
    plant, flash = drum(model(kind, *AROMATICS, "methane"), [10, 10, 0], T=T, P="1 atm")
    binary = model(kind, *AROMATICS).flash([1, 1], T=T, P="1 atm")
    result = plant.simulate()
    assert result[flash.vapor.flow] == approx([*(20 * binary.vapor_fraction * binary.y), 0])
    assert result[flash.vapor.z] == approx([*binary.y, 0])
    assert result[flash.liquid.z] == approx([*binary.x, 0])


@pytest.mark.parametrize(
    ("K", "fraction", "x", "y"),
    [((2, 0.5), 0.5, 1 / 3, 2 / 3), ((3, 1.5), 1, 1 / 3, 0.5), ((0.8, 0.2), 0, 0.5, 0.8)],
)
def test_constant_k_values(K, fraction, x, y):
    plant, flash = drum(ConstantK(K), [0.5, 0.5], T=350, P=2e5)
    result = plant.simulate()
    assert result[flash.vapor.total] == approx(fraction, abs=1e-12)
    for outlet, light in [(flash.liquid, x), (flash.vapor, y)]:
        assert result[[outlet.T, outlet.P, outlet.z["light"]]] == approx([350, 2e5, light])


def test_a_liquid_comes_and_goes_with_the_pressure():
    plant, flash = drum(model(PengRobinson, "methane", "ethane", "propane"), 1, T=233.15)
    for bar, phases in [(10, 2), (1, 1), (10, 2), (150, 1), (30, 2)]:
        flash.P.fix(bar * 1e5)
        result = plant.simulate()
        assert np.count_nonzero(result[[flash.vapor.total, flash.liquid.total]] > 1e-12) == phases
        check_streams(plant, result)


@either_model
@pytest.mark.parametrize("heater", [Heater, OwnHeater])
def test_pure_hexane_boils(kind, heater):
    feed, heater = Feed(flow=[1], T=300, P="1 atm"), heater()
    plant = line(model(kind, "hexane"), feed=feed, heater=heater)
    outlet, duties = heater.outlet, []
    outlet.T.fix(400)
    assert plant.simulate()[outlet.vapor_fraction] == approx(1)
    outlet.T.unfix()
    for fraction in (0, 1):
        outlet.vapor_fraction.fix(fraction)
        duties.append(plant.simulate()[heater.duty])
    assert duties[1] - duties[0] == approx(28850, rel=0.02)
    outlet.vapor_fraction.unfix()
    heater.duty.fix(sum(duties) / 2)
    result = plant.simulate()
    assert result[[outlet.T, outlet.vapor_fraction]] == approx([341.9, 0.5], rel=1e-3)


@pytest.mark.parametrize("duty", [-2e4, 2e5, 1e6])
def test_a_users_heater_needs_no_guess(duty):
    for kind in (Ideal, PengRobinson):
        feed, heater = Feed(flow=[0.5, 5, 5], T=300, P=2e5), OwnHeater(duty=duty)
        plant = line(model(kind, "hydrogen", *AROMATICS), feed=feed, heater=heater)
        check_streams(plant, plant.simulate())


def test_a_dense_fluid_is_heated_around_its_critical_point():
    feed, heater = Feed(flow=[1], T=260, P="90 bar"), Heater()
    plant = line(model(PengRobinson, "carbon dioxide"), feed=feed, heater=heater)
    for duty, fraction in [(1e3, 0), (15e3, 1), (3e3, 0)]:
        heater.duty.fix(duty)
        result = plant.simulate()
        assert result[heater.vapor_fraction] == approx(fraction, abs=1e-9)
        check_streams(plant, result)


@either_model
def test_a_trace_balances_relative_to_its_own_size(kind):
    plant, flash = drum(model(kind, "decane", *AROMATICS), [1e-6, 50, 50], T=368, P="1 atm")
    result = plant.simulate()
    assert result[(flash.vapor.flow + flash.liquid.flow)["decane"]] == approx(
        1e-6, rel=1e-10, abs=0
    )
    check_streams(plant, result)


@pytest.mark.parametrize(
    "thermo",
    [
        lambda: PengRobinson(["water", "hexane"]),
        lambda: NRTL(["water", "hexane"], pairs={("water", "hexane"): (1500, 1000, 0.2)}),
    ],
)
def test_two_liquids_are_reported(thermo):
    with pytest.raises(SolveError, match=r"feed\.outlet.*two liquid"):
        drum(thermo(), [1, 1], T=300, P=1e5)[0].simulate()


def test_a_false_root_is_repaired():
    plant, flash = drum(model(PengRobinson, "methane", "propane"), [6, 4], T=300, P="150 bar")
    plant.simulate()
    flash.P.fix("93 bar")  # the one dense fluid still meets the equations here
    result = plant.simulate(startup=False)
    assert 0.01 < result[flash.vapor_fraction] < 0.99
    check_streams(plant, result)


def test_a_correlation_beyond_its_range_is_a_warning_at_the_answer_only():
    plant, flash = drum(model(Ideal, *AROMATICS), [1, 1], T=260, P=1e5)
    with pytest.warns(RangeWarning, match="of benzene is extrapolated to 260"):
        assert any("vapour pressure" in text for text in plant.simulate().warnings)
    flash.T.free(250, 350)
    plant.maximize(flash.T)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert plant.optimize().objective == approx(350)


def test_an_impossible_request_leaves_no_trace():
    plant, flash = drum(model(Ideal, *AROMATICS), [1, 1], T=368, P="1 atm")
    first = plant.simulate()[flash.vapor.flow]
    flash.T.unfix()
    plant.constrain(Eq(flash.vapor.z["benzene"], 1.2), name="purity")
    with pytest.raises(SolveError):
        plant.simulate(max_iterations=20)
    plant.unconstrain("purity")
    flash.T.fix()
    for each in (plant, copy.copy(plant), pickle.loads(pickle.dumps(plant))):
        assert each.simulate()["flash.vapor.flow"] == approx(first, rel=1e-10)


@either_model
def test_a_sweep_is_the_same_forwards_and_backwards(kind):
    plant, flash = drum(model(kind, *AROMATICS), [1, 1], P="1 atm")
    temperatures, found = [330, 366, 369, 371, 400], []
    for T in temperatures + temperatures[::-1]:
        flash.T.fix(T)
        found.append(plant.simulate()[[flash.duty, *flash.vapor.z, *flash.liquid.z]])
    assert np.array(found) == approx(np.array(found[::-1]), rel=1e-8)
