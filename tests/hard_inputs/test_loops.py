"""Closed loops, and recycles with no way out."""

import pytest

import units
from flowsheet import Flowsheet, ModelError, SolveError
from flowsheet.thermo import Ideal
from tests.flowsheet.diagnosis import plants


def library_loop(flow):
    plant = Flowsheet(thermo=Ideal(["water"]))
    members = [units.Pump(P=5e5), units.Heater(T=350), units.Heater(T=300), units.Valve(P=1e5)]
    for name, unit in zip(("pump", "heater", "cooler", "valve"), members, strict=True):
        plant.add(name, unit)
    for number, unit in enumerate(members):
        plant.connect(members[number - 1].outlet, unit.inlet)
    if flow is not None:
        plant["pump.outlet.flow"].fix(flow)
    return plant


def own_loop(kind):
    return lambda flow: plants.closed_loop((kind, plants.Heater) * 2, flow)


closed_loops = pytest.mark.parametrize(
    "build",
    [
        *map(own_loop, (plants.Heater, plants.SquaringHeater, plants.LogarithmicHeater)),
        library_loop,
    ],
    ids=["linear", "squared", "logarithmic", "library"],
)


@closed_loops
def test_a_closed_loop_needs_no_closing_block(build):
    plant = build(5)
    assert plant.check()
    result = plant.simulate()
    assert result["heater.duty"] == pytest.approx(5 * plants.HEAT_CAPACITY * 50, rel=0.05)
    assert ".mass" in result.message


@closed_loops
def test_with_no_flow_fixed_the_circulation_is_undetermined(build):
    words = "circulation .* pump → heater → cooler → valve → pump is undetermined"
    assert not build(None).check()
    with pytest.raises(ModelError, match=words):
        build(None).simulate()


@pytest.mark.parametrize(("fraction", "recycled"), [(0.05, 19), (1e-4, 9999)])
def test_a_purge_sets_the_recycle(fraction, recycled):
    plant = plants.purged_loop(fraction)
    assert plant.check()
    assert plant.simulate()["splitter.rest.flow[argon]"] == pytest.approx(recycled)


@pytest.mark.parametrize("method", ["simulate", "optimize"])
@pytest.mark.parametrize("solubility", [0.0, 0.5], ids=["no exit", "too small an exit"])
def test_no_purge_is_no_steady_state(method, solubility):
    plant = plants.purged_loop(0, solubility)
    words = "argon builds up in the loop mixer → condenser → splitter → mixer"
    with pytest.raises(SolveError, match=words) as caught:
        getattr(plant, method)()
    assert "product" not in str(caught.value)


@pytest.mark.parametrize("method", ["simulate", "optimize"])
@pytest.mark.parametrize(
    ("fed", "start", "solubility"), [(1, 1e18, 0), (1, 1e18, 0.5), (1e-7, 1, 0)]
)
def test_a_feed_lost_beside_the_recycle_is_no_steady_state(method, fed, start, solubility):
    plant = plants.purged_loop(0, solubility)
    plant["feed.outlet.flow[argon]"].fix(fed)
    for stream in ("mixer.outlet", "condenser.gas", "splitter.rest"):
        plant[f"{stream}.flow[argon]"].value = start
    with pytest.raises(SolveError, match="argon builds up"):
        getattr(plant, method)()


def pressure_loop(drop):
    plant = plants.library_chain(
        Ideal,
        mixer=units.Mixer(),
        heater=units.Heater(T=310, pressure_drop=drop),
        splitter=units.Splitter([0.5, None]),
    )
    plant["feed.P"].fix("5 bar")
    plant.connect(plant["splitter.outlets[1]"], plant["mixer.inlets[1]"])
    return plant


def test_a_feed_sets_the_pressure_of_a_loop_that_loses_none():
    plant = pressure_loop(0)
    assert plant.check()
    assert plant.simulate()["heater.P"] == pytest.approx(5e5)


def test_a_loop_that_only_loses_pressure():
    with pytest.raises(
        SolveError, match=r"(?s)P drains from the loop.*heater\.pressure_drop.*pump"
    ):
        pressure_loop("0.5 bar").simulate(max_iterations=20)


def test_check_sees_a_missing_exit_before_any_solve():
    plant = Flowsheet(thermo=Ideal(["nitrogen", "toluene"]))
    feed = plant.add("feed", units.Feed(flow=[1, 10], T=300, P=1e5))
    mixer, flash = plant.add("mixer", units.Mixer()), plant.add("flash", units.Flash(T=300, P=1e5))
    splitter = plant.add("splitter", units.Splitter([0, None]))
    plant.connect(feed.outlet, mixer.inlets[0])
    plant.connect(mixer.outlet, flash.inlet)
    plant.connect(flash.vapor, splitter.inlet)
    plant.connect(splitter.outlets[1], mixer.inlets[1])
    (problem,) = plant.check().problems
    assert problem.startswith("nitrogen builds up in the loop mixer → flash → splitter → mixer")
    assert "splitter.fractions[0] = 0" in problem
