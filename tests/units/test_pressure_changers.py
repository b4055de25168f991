"""Valve, Pump, Compressor and Turbine, and closed loops of them."""

import pytest
from pytest import approx

from flowsheet import ModelError, SolveError
from flowsheet.thermo import Component, Ideal, PengRobinson, R
from tests.oracle import check_balances, check_streams, enthalpy, entropy
from tests.units.lines import MIXTURES, line, model
from units import Compressor, Feed, Heater, Pump, Turbine, Valve

CP = 3.5 * R
AIR = Ideal([Component("air", cp=CP, Hf=0, condensable=False)])
WATER = Ideal, "water"
PROPANE = PengRobinson, "propane"


@pytest.mark.parametrize("name", ["P", "pressure_ratio", "pressure_rise", "power", "T"])
def test_a_perfect_gas_is_compressed(name):
    rise = 300 * (5 ** (1 / 3.5) - 1) / 0.8
    values = {"P": 5e5, "pressure_ratio": 5, "pressure_rise": 4e5, "power": 2 * CP * rise}
    values["T"] = 300 + rise
    machine = Compressor(efficiency=0.8, **{name: values[name]})
    result = line(AIR, feed=Feed(flow=[2], T=300, P=1e5), m=machine).simulate()
    assert {each: result[f"m.{each}"] for each in values} == approx(values)


@pytest.mark.parametrize("name", ["P", "pressure_ratio", "pressure_drop", "power", "T"])
def test_a_perfect_gas_expands(name):
    fall = 900 * (1 - 0.05 ** (1 / 3.5)) * 0.8
    values = {"P": 1e5, "pressure_ratio": 0.05, "pressure_drop": 19e5, "power": 2 * CP * fall}
    values["T"] = 900 - fall
    machine = Turbine(efficiency=0.8, **{name: values[name]})
    result = line(AIR, feed=Feed(flow=[2], T=900, P=2e6), m=machine).simulate()
    assert {each: result[f"m.{each}"] for each in values} == approx(values)


def test_an_efficiency_is_found_from_a_temperature():
    machine = Compressor(P=5e5, T=520, efficiency=None)
    result = line(AIR, feed=Feed(flow=[2], T=300, P=1e5), m=machine).simulate()
    assert result[machine.efficiency] == approx(300 * (5 ** (1 / 3.5) - 1) / 220)


@pytest.mark.parametrize("name", ["P", "pressure_ratio", "pressure_rise", "power"])
def test_water_is_pumped(name):
    """1 kg/s at 25 °C is 1.003 litres."""
    values = {"P": 5e6, "pressure_ratio": 50, "pressure_rise": 4.9e6, "power": 4914.5 / 0.7}
    pump = Pump(efficiency=0.7, **{name: values[name]})
    result = line(model(*WATER), feed=Feed(mass_flow=[1], T=298.15, P=1e5), m=pump).simulate()
    assert {each: result[f"m.{each}"] for each in values} == approx(values, rel=5e-3)


@pytest.mark.parametrize(("name", "fraction"), [("Ideal", 1), ("NRTL", 0.5), ("SRK", 1)])
def test_wet_and_saturated_inlets(name, fraction):
    arguments, flows = MIXTURES[name]
    feed = Feed(flow=flows, P=3e5, vapor_fraction=fraction)
    up, down = Compressor(P=6e5, efficiency=0.7), Turbine(P=2e5, efficiency=0.8)
    plant = line(model(*arguments), feed=feed, up=up, down=down, valve=Valve(pressure_ratio=0.5))
    result = plant.simulate()
    check_streams(plant, result)
    for machine, sign, factor in (up, 1, 1 / 0.7), (down, -1, 0.8):
        inlet, ideal, power = machine.inlet, machine.isentropic, sign * result[machine.power]
        assert entropy(ideal, result) == approx(entropy(inlet, result), abs=1e-4)
        work = enthalpy(ideal, result) - enthalpy(inlet, result)
        assert power == approx(sum(flows) * work * factor, rel=1e-5)
        check_balances([inlet], [machine.outlet], result, power)
    check_balances([down.outlet], [plant["valve.outlet"]], result)
    assert result["valve.P"] == approx(1e5)


@pytest.mark.parametrize("given", [{"P": 101325}, {"pressure_drop": 898675}, {"T": 230.9}])
def test_liquid_propane_flashes_to_its_boiling_point(given):
    plant = line(model(*PROPANE), feed=Feed(flow=[1], T=290, P=1e6), valve=Valve(**given))
    result = plant.simulate()
    assert [result[path] for path in ("valve.T", "valve.P")] == approx([231, 101325], rel=5e-3)
    assert result["valve.outlet.vapor_fraction"] == approx(0.33, abs=0.02)
    check_streams(plant, result)


@pytest.mark.parametrize("kind", [Valve, Pump, Compressor, Turbine])
def test_an_empty_inlet(kind):
    rises, (arguments, flows) = kind in (Pump, Compressor), MIXTURES["SRK"]
    feed = Feed(flow=[0, 0, 0], T=300 if kind is Pump else 500, P=2e5)
    plant = line(model(*arguments), feed=feed, m=kind(P=4e5 if rises else 1e5))
    check_streams(plant, plant.simulate())
    feed.flow.fix(flows)
    check_streams(plant, plant.simulate())


def test_a_pump_takes_no_vapour():
    plant = line(model(*WATER), feed=Feed(flow=[1], T=400, P=1e5), pump=Pump(P=2e5))
    with pytest.raises(SolveError, match="pump: its inlet has a vapour fraction of 1"):
        plant.simulate()


@pytest.mark.parametrize(("kind", "P"), [(Valve, 3e5), (Compressor, 1e5)])
def test_pressure_the_wrong_way(kind, P):
    plant = line(AIR, feed=Feed(flow=[1], T=300, P=2e5), m=kind(P=P))
    with pytest.raises(SolveError, match=r"m: its outlet is at .e\+05 Pa and its inlet at 2e"):
        plant.simulate(max_iterations=20)


def test_no_property_model():
    with pytest.raises(ModelError, match="valve: a Valve needs a property model"):
        line(None, valve=Valve())


def ring(thermo, **units):
    plant, (first, *_, last) = line(thermo, **units), units.values()
    plant.connect(last.outlet, first.inlet)
    return plant


@pytest.mark.parametrize("held", ["pump", "cooler"])
def test_a_ring_with_no_feed(held):
    units = {"pump": Pump(P=5e5), "heater": Heater(T=360), "cooler": Heater(T=300)}
    plant = ring(model(*WATER), **units, valve=Valve(P=1e5))
    plant[f"{held}.outlet.flow"].fix([5])
    result = plant.simulate()
    assert result["pump.power"] == approx(5 * 18.07e-6 * 4e5, rel=5e-3)
    assert result["heater.duty"] == approx(5 * 75.4 * 60, rel=0.03)
    assert sum(result[path] for path in ("pump.power", "heater.duty", "cooler.duty")) == approx(
        0, abs=1e-4
    )


@pytest.mark.parametrize("by", ["pressures", "temperatures"])
@pytest.mark.parametrize("size", ["flow", "duty"])
def test_a_refrigeration_loop(by, size):
    """Propane between −20 and 40 °C, where its tables give 2.44 and 13.7 bar and a COP of 3.1."""
    compressor, condenser = Compressor(), Heater(vapor_fraction=0)
    valve, evaporator = Valve(), Heater(vapor_fraction=1)
    plant = ring(model(*PROPANE), c=compressor, h=condenser, v=valve, e=evaporator)
    if by == "pressures":
        compressor.P.fix(13.7e5), valve.P.fix(2.44e5)
    else:
        condenser.T.fix("40 degC"), evaporator.T.fix("-20 degC")
    compressor.outlet.flow.fix([9.2]) if size == "flow" else evaporator.duty.fix(1e5)
    result = plant.simulate()
    assert result[[condenser.T, evaporator.T]] == approx([313.15, 253.15], abs=0.3)
    assert result[evaporator.duty] == approx(1e5, rel=0.03)
    assert result[evaporator.duty / compressor.power] == approx(3.0, abs=0.1)
    check_streams(plant, result)
