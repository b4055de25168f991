import pytest
from pytest import approx

from flowsheet import Flowsheet, ModelError
from tests.oracle import check_balances, check_streams
from tests.units.lines import MIXTURES, line, model
from units import ComponentSeparator, Feed


@pytest.mark.parametrize("name", ["Ideal", "SRK"])
@pytest.mark.parametrize("fractions", [[1, 0.9, 0.05], [1, 0, 0], [0, 0, 0]])
def test_a_two_phase_inlet_is_divided(name, fractions):
    arguments, flows = MIXTURES[name]
    unit = ComponentSeparator(fractions=fractions, pressure_drop=1e4)
    plant = line(model(*arguments), feed=Feed(flow=flows, P=1e5, vapor_fraction=0.4), unit=unit)
    result = plant.simulate()
    assert result[unit.outlets[0].flow] == approx(
        [a * b for a, b in zip(flows, fractions, strict=True)]
    )
    for outlet in unit.outlets:
        assert result[[outlet.T, outlet.P]] == approx([result[unit.inlet.T], 9e4])
    check_streams(plant, result)
    check_balances([unit.inlet], unit.outlets, result, result[unit.duty])


def test_a_fraction_is_found_from_a_flow():
    plant = Flowsheet(components=["a", "b", "c"])
    unit = plant.add("unit", ComponentSeparator(fractions={"a": 0.9}))
    unit.inlet.flow.fix([10, 4, 1])
    unit.fractions["b"].unfix()
    unit.outlets[1].flow["b"].fix(1)
    assert plant.simulate()[unit.outlets[0].flow] == approx([9, 3, 0])


def test_a_fraction_above_one():
    with pytest.raises(ModelError, match=r"1\.2"):
        Flowsheet(components=["a"]).add("unit", ComponentSeparator(fractions={"a": 1.2}))
