"""A gas that is absent from a column has a multiplier some 1e8 times the others."""

import pytest

from flowsheet import Flowsheet
from flowsheet.thermo import Ideal
from units import Column, ComponentSeparator, Feed, Heater


def build(gases, stages):
    plant = Flowsheet(thermo=Ideal([*gases, "toluene", "p-xylene"]))
    feed = plant.add("feed", Feed(flow=[4] * len(gases) + [13, 10], T=424, P=4.8e5))
    degasser = plant.add(
        "degasser", ComponentSeparator(fractions={"toluene": 0.4, "p-xylene": 0.8})
    )
    heater = plant.add("heater", Heater(vapor_fraction=0))
    column = plant.add("column", Column(stages, 3, P=4.1e5, reflux_ratio=4.7, boilup_ratio=4.2))
    plant.connect(feed.outlet, degasser.inlet)
    plant.connect(degasser.outlets[0], heater.inlet)
    plant.connect(heater.outlet, column.inlet)
    column.boilup_ratio.free(2, 8)
    flow = column.distillate.flow
    plant.maximize(flow["toluene"] - flow["p-xylene"] - 0.1 * column.boilup_ratio)
    return plant


@pytest.mark.parametrize("stages", [14, 30, 50])
def test_the_optimum_is_that_of_the_plant_without_it(stages):
    expected = build([], stages).optimize()
    found = build(["hydrogen", "methane"], stages).optimize()
    assert found.objective == pytest.approx(expected.objective, rel=1e-8)
    assert found.iterations <= expected.iterations + 2
    paths = "column.boilup_ratio", "column.reflux_ratio"
    assert found.sensitivity(*paths) == pytest.approx(expected.sensitivity(*paths), rel=1e-5)


def test_rounding_in_its_flows_is_not_blamed_for_a_failure():
    plant = build(["hydrogen", "methane"], 14)
    stopped = plant.optimize(max_iterations=2, check=False)
    assert not stopped.converged
    assert "hydrogen" not in stopped.message and "methane" not in stopped.message
