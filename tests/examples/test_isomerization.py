from pytest import approx

from examples.isomerization import build
from tests.oracle import check_balances, check_streams
from tests.units.column.checks import check_column


def test_the_optimum():
    plant = build()
    base = plant.simulate()
    best = plant.optimize(max_iterations=100)
    assert best.objective > 1.1 * base.objective
    check_streams(plant, best)
    columns = plant["splitter"], plant["stabilizer"]
    for column in columns:
        check_column(column, best)

    feeds = [plant["pentanes.outlet"], plant["hydrogen.outlet"]]
    products = [*(column.distillate for column in columns), plant["purge.outlets[0]"]]
    energy = sum(column.condenser_duty + column.reboiler_duty for column in columns)
    energy += sum(plant[f"{name}.duty"] for name in ("furnace", "cooler"))
    energy += sum(plant[f"{name}.power"] for name in ("pump", "compressor"))
    check_balances(feeds, products, best, best[energy], reacts=True)
    for atoms in ([0, 2, 3, 5, 5], [2, 6, 8, 12, 12]):
        entering, leaving = (sum(best[s.flow] @ atoms for s in side) for side in (feeds, products))
        assert leaving == approx(entering)
    assert best[products[0].z["isopentane"]] == approx(0.95)

    furnace = plant["furnace"]
    furnace.T.fix(best[furnace.T] + 2)
    assert plant.optimize().objective < best.objective - 1e-3
