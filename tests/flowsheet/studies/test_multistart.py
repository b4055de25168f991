import numpy as np
import pytest
import sympy

from examples import haverly_pooling, steam_price
from flowsheet import Eq, ModelError, SolveError, Var
from tests.flowsheet.studies.small import nearest_point, state_of, variables


@pytest.mark.parametrize(("case", "profit"), [(1, 400), (2, 600), (3, 750)])
def test_haverlys_published_optima(case, profit):
    plant = haverly_pooling.build(case)
    before = state_of(plant)
    assert plant.multistart(6)[0].objective == pytest.approx(profit)
    assert state_of(plant) == before


@pytest.mark.parametrize(
    ("price", "demand", "profits", "sulphur"),
    [
        (16, 100, [400, 100], [1, 3]),
        (16, 600, [600, 400], [3, 1]),
        (13, 100, [750, 125], [1.5, 2.5]),
    ],
)
def test_haverlys_local_optima_with_no_declared_decisions(price, demand, profits, sulphur):
    plant, q, flows = variables(q=Var(lower=1, upper=3), flows=Var(per=6, lower=0, upper=800))
    A, B, PX, PY, CX, CY = flows
    X, Y = PX + CX, PY + CY
    balances = Eq(A + B, PX + PY), Eq(3 * A + B, q * (PX + PY))
    qualities = q * PX + 2 * CX <= 2.5 * X, q * PY + 2 * CY <= 1.5 * Y
    for relation in (*balances, *qualities, demand >= X, Y <= 200):
        plant.constrain(relation)
    plant.maximize(9 * X + 15 * Y - 6 * A - price * B - 10 * (CX + CY))
    optima = plant.multistart(30)
    assert [each.objective for each in optima[:2]] == pytest.approx(profits)
    assert [each[q] for each in optima[:2]] == pytest.approx(sulphur)
    # Making nothing is optimal over a range of the pool's quality, and counts once.
    assert [each.objective for each in optima[2:]] in ([], pytest.approx([0], abs=1e-6))


def test_the_six_hump_camel_has_two_optima_of_each_height():
    plant, x, y = variables(x=Var(lower=-2, upper=2), y=Var(lower=-1, upper=1))
    plant.minimize((4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2)
    optima = plant.multistart(60)
    heights = np.repeat([-1.0316, -0.2155, 2.1043], 2)[: len(optima)]
    assert len(optima) >= 4
    assert [each.objective for each in optima] == pytest.approx(heights, abs=1e-4)
    assert optima[0][x] == pytest.approx(-optima[1][x])


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_equal_optima_apart_are_distinct_at_any_scale(scale):
    plant, x = variables(x=Var())
    x.free(-3, 15)
    plant.maximize(scale * (sympy.cos(x) - 1))
    places = sorted(each[x] for each in plant.multistart(12))
    assert places == pytest.approx([0, 2 * np.pi, 4 * np.pi], abs=1e-5)


def test_a_seed_repeats_its_starts():
    plant, x = variables(x=Var(lower=0, upper=1000))
    plant.minimize(sympy.sin(x))
    first, again, other = ([r[x] for r in plant.multistart(3, seed)] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("declared", [True, False])
def test_one_optimum_is_one_whole_result(declared, capsys):
    plant = steam_price.build()
    if not declared:
        plant["heater.duty"].unfix()
    (optimum,) = plant.multistart(3)
    assert "failed" not in capsys.readouterr().err
    assert optimum[plant["heater.duty"]] == pytest.approx(plant.optimize()["heater.duty"])
    assert optimum.sensitivity("objective", "steam_price") == pytest.approx(
        -3600e-9 * optimum["heater.duty"]
    )


def test_when_no_start_converges():
    plant, x = variables(x=Var(lower=0, upper=1))
    plant.constrain(x >= 2, name="too much")
    plant.minimize(x)
    with pytest.raises(SolveError, match=r"(?s)None of the 2 starts.*too much"):
        plant.multistart(2)
    assert plant.multistart(2, check=False) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0,), "1 or more"), ((2.5,), "whole"), ((10**9,), "limit"), ((2, -1), "seed")],
)
def test_mistakes(arguments, message):
    with pytest.raises(ModelError, match=message):
        haverly_pooling.build().multistart(*arguments)


def test_it_needs_bounds():
    with pytest.raises(ModelError, match=r"free\(lower, upper\) for x, y"):
        nearest_point().multistart(5)
