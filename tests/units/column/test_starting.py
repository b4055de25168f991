"""Hard columns start from nothing."""

import pytest
from pytest import approx

from flowsheet import Flowsheet
from flowsheet.thermo import NRTL, PengRobinson
from tests.oracle import check_balances
from tests.units.column.checks import check_column
from tests.units.column.random_columns import operated, respecified
from units import Column, Feed, Heater, Mixer, Pump


def test_a_150_stage_propylene_splitter():
    plant = Flowsheet(thermo=PengRobinson(["propylene", "propane"]))
    feed = plant.add("feed", Feed(flow=[70, 30], P="18 bar", vapor_fraction=0))
    purities = {"distillate_purity": {"propylene": 0.995}, "bottoms_purity": {"propane": 0.95}}
    column = plant.add("column", Column(150, 105, P="16 bar", pressure_drop="1 bar", **purities))
    plant.connect(feed.outlet, column.inlet)
    result = plant.simulate()
    check_column(column, result)
    assert result[column.distillate.total] == approx(100 * (0.7 - 0.05) / (0.995 - 0.05))
    assert 8 < result[column.reflux_ratio] < 25


@pytest.mark.parametrize("reboiled", [False, True])
def test_a_wide_boiling_absorber(reboiled):
    gas = {"hydrogen": 10, "methane": 60, "ethane": 15, "propane": 10, "butane": 5}
    plant = Flowsheet(thermo=PengRobinson([*gas, "dodecane"]))
    given = {"bottoms_purity": {"ethane": 0.002}} if reboiled else {}
    structure = {"feeds": [1, 10], "condenser": None, "reboiler": reboiled}
    column = plant.add("column", Column(20 if reboiled else 10, P="20 bar", **structure, **given))
    for name, flow, inlet in zip(
        ("oil", "gas"), ({"dodecane": 50}, gas), column.inlets, strict=True
    ):
        plant.connect(plant.add(name, Feed(flow=flow, T=305, P="20 bar")).outlet, inlet)
    result = plant.simulate()
    check_column(column, result)
    assert result[column.bottoms.flow["butane"]] > 4.9
    assert result[column.distillate.flow["methane"]] > 55


def test_a_pressure_swing_pair_with_its_recycle():
    plant = Flowsheet(thermo=NRTL(["acetone", "methanol"]))
    feed = plant.add("feed", Feed(flow=[50, 50], T=320, P="1.5 bar"))
    low = plant.add(
        "low", Column(40, [28, 30], P="1 bar", reflux_ratio=3, bottoms_purity={"methanol": 0.995})
    )
    pump = plant.add("pump", Pump(P="10 bar"))
    high = plant.add(
        "high", Column(50, 30, P="10 bar", reflux_ratio=4, bottoms_purity={"acetone": 0.99})
    )
    plant.connect(feed.outlet, low.inlets[0])
    plant.connect(low.distillate, pump.inlet)
    plant.connect(pump.outlet, high.inlet)
    plant.connect(high.distillate, low.inlets[1])
    result = plant.simulate()
    for column in (low, high):
        check_column(column, result)
    assert result[high.bottoms.total] == approx(100 * (0.5 - 0.005) / (0.99 - 0.005))
    assert result[high.distillate.total] > 20


def test_an_extractive_pair_with_its_recycle():
    """Water keeps methanol down, and acetone leaves beyond their azeotrope at 0.8."""
    plant = Flowsheet(thermo=NRTL(["acetone", "methanol", "water"]))
    feed = plant.add("feed", Feed(flow=[50, 50, 0], T=320, P="1.2 bar"))
    makeup = plant.add("makeup", Feed(flow=[0, 0, 1], T=320, P="1.2 bar"))
    mixer, cooler = plant.add("mixer", Mixer()), plant.add("cooler", Heater(T=320))
    first = plant.add("first", Column(50, [20, 36], P="1 bar", reflux_ratio=4, distillate_rate=50))
    second = plant.add("second", Column(24, 14, P="1 bar", reflux_ratio=2, bottoms_rate=200))
    plant.connect(makeup.outlet, mixer.inlets[0])
    plant.connect(second.bottoms, mixer.inlets[1])
    plant.connect(mixer.outlet, cooler.inlet)
    plant.connect(cooler.outlet, first.inlets[0])
    plant.connect(feed.outlet, first.inlets[1])
    plant.connect(first.bottoms, second.inlet)
    result = plant.simulate()
    for column in (first, second):
        check_column(column, result)
    heat = cooler.duty + sum(c.condenser_duty + c.reboiler_duty for c in (first, second))
    products = [first.distillate, second.distillate]
    check_balances([feed.outlet, makeup.outlet], products, result, result[heat])
    assert result[first.distillate.z["acetone"]] > 0.95


@pytest.mark.filterwarnings("ignore::flowsheet.RangeWarning")
@pytest.mark.parametrize("seed", [1, 6, 7, 9, 16, 17])
def test_random_columns_however_they_are_specified(seed):
    case = operated(seed)
    plant = case.build()
    check_column(plant["column"], plant.simulate())
    other = respecified(case, plant["column"], seed).build()
    check_column(other["column"], other.simulate())
