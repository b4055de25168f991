from pytest import approx

from examples.depropanizer import build
from tests.oracle import check_streams
from tests.units.column.checks import check_column


def test_the_optimum():
    plant = build()
    best, column, duty = plant.optimize(), plant["column"], plant["preheater.duty"]
    check_column(column, best)
    check_streams(plant, best)
    butanes = best[column.distillate.z["isobutane"] + column.distillate.z["n-butane"]]
    assert [butanes, best[column.bottoms.z["propane"]]] == approx([0.02, 0.01])
    assert best[column.top_T] == approx(318.15)
    for factor in (0.9, 1.1):
        duty.fix(factor * best[duty])
        assert plant.optimize().objective > best.objective + 1e-4
