from pytest import approx

from examples.ethanol_water import build
from tests.oracle import check_streams, referee_of
from tests.units.column.checks import check_column


def test_the_optimum():
    plant = build()
    best, column = plant.optimize(), plant["column"]
    check_column(column, best)
    check_streams(plant, best)
    top = best[column.distillate.z]
    assert [top[0], best[column.bottoms.z[0]], best[column.top_T]] == approx([0.87, 2e-4, 318.15])
    fugacities = referee_of(plant.thermo).fugacities("liquid", 318.15, best[column.P], top)
    assert 1 < fugacities[0] / best[column.P] / top[0] < 1.02  # K, which is 1 at the azeotrope

    # The same products at a higher pressure take more steam.
    column.P.fix(1.2 * best[column.P])
    assert plant.optimize().objective > 1.01 * best.objective
