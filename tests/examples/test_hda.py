"""The HDA plant, against the results of IDAES."""

from pytest import approx

from examples import hda
from tests.oracle import check_balances, check_streams


def check(plant, result):
    check_streams(plant, result)
    feeds = [plant["toluene.outlet"], plant["hydrogen.outlet"]]
    products = [plant[path] for path in ("S101.outlets[0]", "F102.vapor", "F102.liquid")]
    heat = sum(result[f"{unit}.duty"] for unit in ("H101", "R101", "F101", "F102"))
    check_balances(feeds, products, result, heat, reacts=True)


def test_the_base_case():
    plant = hda.build("base")
    result = plant.simulate()
    assert result.objective == approx(419008.28, abs=1)
    assert result["R101.T"] == approx(771.857, abs=0.002)
    assert result["F102.vapor.flow"] == approx([0.141981, 0.030264, 0, 0], abs=2e-6)
    duties = [result[path] for path in ("H101.duty", "F101.duty", "F102.duty")]
    assert duties == approx([47271.42, -70334.19, 7346.67], abs=0.1)
    check(plant, result)


def test_the_optimum():
    plant = hda.build()
    result = plant.optimize()
    assert result.objective == approx(312674.24, abs=1)
    assert [result[path] for path in ("H101.T", "F101.T", "F102.T")] == approx(
        [500, 301.881, 362.935], abs=0.002
    )
    prices = [result.multipliers[name] for name in ("benzene loss", "production", "H101.outlet.T")]
    assert prices == approx([-37774, 268903, 928.3], rel=1e-3)
    check(plant, result)
