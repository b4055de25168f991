"""The first cost is Kariwala, Cao and Janardhanan's. Its digits and the other rows are IPOPT's."""

import pytest

from examples.evaporator import build


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
@pytest.mark.parametrize(
    ("conditions", "cost", "feed", "circulation", "water"),
    [
        ((5.0, 40, 25), -582.2330796, 9.4689978, 24.721059, 217.73931),
        ((4.75, 32, 30), -162.5217901, 6.5187019, 15.073192, 115.03876),
        ((5.25, 48, 20), -1215.964822, 13.491716, 51.034715, 314.66534),
    ],
)
def test_optimum(hessian, conditions, cost, feed, circulation, water):
    result = build(*conditions).optimize(hessian)
    assert result.objective == pytest.approx(cost, rel=1e-8)
    paths = "evaporator.feed.flow", "evaporator.circulation", "condenser.water"
    assert [result[path] for path in paths] == pytest.approx([feed, circulation, water], rel=1e-5)


def test_prices_of_the_active_limits():
    multipliers = build().optimize().multipliers
    assert multipliers["strength"] == pytest.approx(211.0238, rel=1e-5)
    assert multipliers["evaporator.steam_P"] == pytest.approx(-0.0840584, rel=1e-5)
