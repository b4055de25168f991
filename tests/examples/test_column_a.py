"""Column A against IPOPT's solutions at tol=1e-11. The base case's flows are also published."""

import pytest
from pytest import approx

from examples.column_a import build

REFLUX, BOILUP = "condenser.liquid.flow", "stage1.vapor.flow"
every_start = pytest.mark.parametrize("start", ["linear", "flat", "none"])


@every_start
def test_two_purities_give_the_published_flows(start):
    result = build("base", start=start).simulate()
    assert [result[REFLUX], result[BOILUP]] == approx([2.706292960, 3.206292960], abs=1e-7)
    assert [result["condenser.distillate"], result["stage1.liquid.flow"]] == approx([0.5, 0.5])
    profile = [result[f"stage{n}.liquid.x"] for n in (11, 21, 31)]
    assert profile == approx([0.15154333, 0.49872493, 0.84686637], abs=1e-7)


@every_start
@pytest.mark.parametrize(
    ("feed", "price", "cost", "reflux", "boilup", "impurity"),
    [
        (1.2, 0.012, -0.5863478011, 2.7363523, 3.3630568, 0.00807741),
        (1.2, 0.03, -0.5271169397, 2.6549673, 3.2804992, 0.01),
        (1.4, 0.002, -0.7240278118, 3.2759562, 4.008, 0.00682437),
    ],
)
def test_optimum_of_each_active_set(start, feed, price, cost, reflux, boilup, impurity):
    result = build(feed=feed, boilup_price=price, start=start).optimize()
    assert result.objective == approx(cost, abs=1e-8)
    assert [result[REFLUX], result[BOILUP]] == approx([reflux, boilup], abs=1e-5)
    assert result["stage1.liquid.x"] == approx(impurity, abs=1e-6)
    assert result["condenser.liquid.x"] == approx(0.95)


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
@pytest.mark.parametrize("start", ["linear", "flat"])
def test_price_of_purity_without_start_up(start, hessian):
    result = build(start=start).optimize(hessian, startup=False)
    assert result["condenser.distillate"] == approx(0.62670448, abs=1e-6)
    assert result.multipliers["distillate purity"] == approx(0.7374604, rel=1e-4)


def test_boilup_limit_caps_the_feed():
    plant = build()
    feed = plant["stage21.feed.flow"]
    feed.free()
    plant.maximize(feed)
    assert plant.optimize().objective == approx(1.46612, abs=1e-5)


@every_start
def test_feed_beyond_the_cap_is_infeasible(start):
    result = build(feed=1.6, boilup_price=0.01, start=start).optimize(check=False)
    assert result.status == "infeasible"
