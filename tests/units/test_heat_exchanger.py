"""HeatExchanger, against the effectiveness–NTU relations and thermo."""

import math

import pytest
import sympy
from pytest import approx

from flowsheet import Flowsheet, ModelError, SolveError
from flowsheet.thermo import Component, Ideal
from tests.oracle import check_balances, check_streams
from tests.units.lines import MIXTURES, model
from units import Feed, Heater, HeatExchanger
from units.log_mean import log_mean

GAS = Ideal([Component("gas", cp=100.0, Hf=0, condensable=False)])


def exchange(thermo, hot, cold, **options):
    plant = Flowsheet(thermo=thermo)
    exchanger = plant.add("x", HeatExchanger(**options))
    plant.connect(plant.add("hot", Feed(**hot)).outlet, exchanger.hot_inlet)
    plant.connect(plant.add("cold", Feed(**cold)).outlet, exchanger.cold_inlet)
    return plant


def gases(hot=1.0, cold=2.0, T=400, **options):
    sides = {"flow": [hot], "T": T, "P": 1e5}, {"flow": [cold], "T": 300, "P": 1e5}
    return exchange(GAS, *sides, **options)


def test_the_log_mean_has_no_pole():
    ends = sympy.symbols("a b", real=True)
    mean = log_mean(*ends)
    assert float(log_mean(30, 10)) == approx(18.2048, abs=1e-4)
    for b in (20, 20.0001, 20.4, 20.41):
        exact = (b - 20) / math.log1p((b - 20) / 20) if b != 20 else 20
        assert float(log_mean(20, b)) == approx(exact, rel=1e-12)
    assert float(mean.diff(ends[0]).subs(dict.fromkeys(ends, 20))) == approx(0.5)
    assert float(log_mean(0, 0)) == 0 > float(log_mean(20, -5))


@pytest.mark.parametrize("NTU", [0, 1, 8, 1e4])
@pytest.mark.parametrize("ratio", [0.1, 1])
@pytest.mark.parametrize("options", [{}, {"cocurrent": True}, {"zones": 3}])
def test_effectiveness(NTU, ratio, options):
    if options.get("cocurrent"):
        effectiveness = (1 - math.exp(-NTU * (1 + ratio))) / (1 + ratio)
    elif ratio == 1:
        effectiveness = NTU / (1 + NTU)
    else:
        effectiveness = -math.expm1(-NTU * (1 - ratio)) / (1 - ratio * math.exp(-NTU * (1 - ratio)))
    result = gases(cold=1 / ratio, UA=100 * NTU, **options).simulate()
    assert result["x.duty"] == approx(1e4 * effectiveness, rel=2e-5, abs=1e-6)


@pytest.mark.parametrize("name", ["duty", "UA", "approach", "hot_outlet.T", "cold_outlet.T"])
def test_every_specification(name):
    values = {"duty": 8e3, "approach": 20, "hot_outlet.T": 320, "cold_outlet.T": 340}
    values["UA"] = 8e3 * math.log(3) / 40
    plant = gases()
    plant[f"x.{name}"].fix(values[name])
    result = plant.simulate()
    assert {each: result[f"x.{each}"] for each in values} == approx(values)


def test_a_coolant_flow_is_found():
    plant = gases(duty=8e3)
    plant["cold.flow"].unfix()
    plant["x.cold_outlet.T"].fix(390)
    assert plant.simulate()["cold.flow"] == approx([8 / 9])


@pytest.mark.parametrize(
    ("name", "given"),
    [("Ideal", {"approach": 30}), ("NRTL", {"UA": 5e3}), ("SRK", {"duty": 3e5})],
)
def test_one_side_condenses_and_the_other_boils(name, given):
    arguments, flows = MIXTURES[name]
    hot, cold = {"flow": flows, "T": 500, "P": 6e5}, {"flow": flows, "T": 300, "P": 1e5}
    plant = exchange(model(*arguments), hot, cold, zones=3, hot_pressure_drop=1e4, **given)
    result, x = plant.simulate(), plant["x"]
    assert result[x.cold_outlet.vapor_fraction] > 0.1 < 1 - result[x.hot_outlet.vapor_fraction]
    assert result[x.hot_outlet.P] == approx(5.9e5)
    check_streams(plant, result)
    check_balances([x.hot_inlet], [x.hot_outlet], result, -result[x.duty])
    check_balances([x.cold_inlet], [x.cold_outlet], result, result[x.duty])


def test_steam_boils_water():
    hot = {"flow": [10], "T": 420, "vapor_fraction": 1}
    cold = {"flow": [20], "T": 380, "vapor_fraction": 0}
    result = exchange(model(Ideal, "water"), hot, cold, UA=5e3).simulate()
    assert result["x.duty"] == approx(5e3 * 40)


@pytest.mark.parametrize("flows", [(0, 2), (1, 0), (0, 0)])
@pytest.mark.parametrize("given", [{"UA": 100}, {"approach": 10}])
def test_an_empty_side(flows, given):
    plant = gases(*flows, **given)
    result = plant.simulate()
    assert result["x.duty"] == approx(0, abs=1e-6)
    assert (
        300 - 1e-6
        <= min([result[path] for path in ("x.hot_outlet.T", "x.cold_outlet.T")])
        <= 400 + 1e-6
    )


@pytest.mark.parametrize(
    "options",
    [
        {"duty": 10.5e3},
        {"duty": 8e3, "cocurrent": True},
        {"duty": 1e3, "T": 290},
        {"UA": 100, "T": 290},
        {"approach": 10, "T": 290},
        {"approach": 150},
    ],
)
def test_a_temperature_cross_is_reported(options):
    with pytest.raises(SolveError, match="x: there is a temperature cross"):
        gases(**options).simulate()


def test_a_cross_inside_is_reported():
    """Steam condenses at 373 K, opposite liquid that its superheat has taken past that."""
    hot, cold = {"flow": [1], "T": 600, "P": 101325}, {"flow": [5], "T": 300, "P": 2e6}
    with pytest.raises(SolveError, match="cross inside: the hot side is at 373"):
        exchange(model(Ideal, "water"), hot, cold, duty=4.2e4).simulate()


def test_a_feed_is_warmed_by_its_own_effluent_at_the_best_size():
    """With equal sides the heater adds 100·200/(1 + NTU) W, so the best NTU is 9."""
    plant = Flowsheet(thermo=GAS)
    feed = plant.add("feed", Feed(flow=[1], T=300, P=1e5))
    x, heater = plant.add("x", HeatExchanger(UA=50)), plant.add("heater", Heater(T=500))
    plant.connect(feed.outlet, x.cold_inlet)
    plant.connect(x.cold_outlet, heater.inlet)
    plant.connect(heater.outlet, x.hot_inlet)
    assert plant.simulate()[heater.duty] == approx(2e4 / 1.5)
    x.UA.free(0, 1e5)
    plant.minimize(heater.duty + 2 * x.UA)
    assert plant.optimize()[x.UA] == approx(900)


def test_zones_are_counted():
    with pytest.raises(ModelError, match=r"zones=0.*at least 1"):
        HeatExchanger(zones=0)
