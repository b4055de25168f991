import copy

import numpy as np
import pytest

from examples import flexible_reactor, steam_price
from flowsheet import ModelError, Var
from flowsheet.structure.blocks import whole_problem
from solvers.problem import BORDER
from tests.flowsheet.studies.small import nearest_point, state_of, variables


def test_a_shared_design_and_operation_of_their_own():
    plant, size, rate, demand = variables(size=Var(), rate=Var(), demand=Var(fixed=0))
    size.free(0)
    rate.free(0)
    plant.constrain(rate <= size, name="capacity")
    plant.minimize(size + (rate - demand) ** 2)
    before = state_of(plant)
    cases = {"slack": {demand: 1}, "busy": {"demand": 10}}
    result = plant.scenarios(cases, shared=[size], weights={"busy": 0.25, "slack": 0.75}).optimize()
    assert result.decisions == pytest.approx({"size": 8, "slack.rate": 1, "busy.rate": 8})
    assert (result.objective, result["busy.objective"]) == pytest.approx((9, 12))
    assert result.multipliers["busy.capacity"] == pytest.approx(-1)
    assert state_of(plant) == before


def test_one_element_of_a_vector_can_be_shared():
    plant, x, p = variables(x=Var(per=2), p=Var(fixed=0))
    x.free()
    plant.minimize(((x - p) ** 2).sum())
    whole = plant.scenarios([{p: 1}, {p: 5}], shared=x[0])
    for each in (copy.deepcopy(whole), whole):
        result = each.optimize()
        assert [*result["scenario[1].x"], result["x[0]"]] == pytest.approx([3, 5, 3])


def test_library_units_with_nothing_shared_are_separate_optima(tmp_path):
    (tmp_path / "prices.csv").write_text("steam_price\n5\n30\n")
    together = steam_price.build().scenarios(tmp_path / "prices.csv").optimize()
    alone = [steam_price.build(price).optimize().objective for price in (5, 30)]
    assert together.objective == pytest.approx(np.mean(alone))


def test_a_shared_variable_keeps_the_path_that_was_written():
    whole = steam_price.build().scenarios([{}, {}], shared=["feed.T", "feed.flow"])
    whole["feed.T"].fix(310)
    assert whole["scenario[1].feed.outlet.T"].value == 310
    assert whole["feed.flow[toluene]"].value == 10


def test_fifty_scenarios_are_fifty_blocks():
    plant = flexible_reactor.build()
    result = plant.optimize()
    assert len(result.decisions) == 52
    columns = np.flatnonzero(plant._system().used & (plant._state.table[:, 3] != 1))
    blocks = whole_problem(plant._system(), columns, 1).blocks
    assert len(set(blocks.of_row)) == 50
    border = map(plant._state.path, columns[blocks.of_column == BORDER])
    assert set(border) == {"reactor.volume", "reactor.area"}
    unconverted = [result[f"scenario[{n}].reactor.outlet.z[A]"] for n in range(50)]
    assert max(unconverted) <= 0.2 + 1e-6


def test_against_ipopt():
    casadi = pytest.importorskip("casadi")
    conditions, weights = flexible_reactor.conditions(4), [0.1, 0.2, 0.3, 0.4]
    model = casadi.Opti()

    def variable(lower, start, upper):
        made = model.variable()
        model.set_initial(made, start)
        model.subject_to(model.bounded(lower, made, upper))
        return made

    volume, area, profit, temperatures = variable(0.5, 5, 20), variable(5, 30, 200), 0, []
    for condition, weight in zip(conditions, weights, strict=True):
        feed, activity, water_T = condition.values()
        T, water = variable(320, 340, 360), variable(0.1, 5, 40)
        time = activity * volume * 8000 / feed
        A = feed / (1 + time * 2e-3 * casadi.exp(6000 * (1 / 350 - 1 / T)))
        B = (feed - A) / (1 + time * 1e-4 * casadi.exp(4000 * (1 / 350 - 1 / T)))
        removed = 4.18 * water * (1 - casadi.exp(-500 * area / (4180 * water))) * (T - water_T)
        model.subject_to(removed == 40 * (2 * (feed - A) - B))
        model.subject_to(0.2 * feed >= A)
        profit += weight * (36 * B - 14.4 * feed - 0.72 * water)
        temperatures.append(T)
    model.minimize(8 * volume**0.7 + 1.5 * area**0.6 - profit)
    model.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-10})
    expected = model.solve()

    shared = ["reactor.volume", "reactor.area"]
    result = flexible_reactor.nominal().scenarios(conditions, shared, weights).optimize()
    assert result.objective == pytest.approx(-expected.value(model.f), rel=1e-6)
    found = [result[path] for path in (*shared, *(f"scenario[{n}].reactor.T" for n in range(4)))]
    assert found == pytest.approx(list(map(expected.value, [volume, area, *temperatures])), 1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "at least one"),
        (([{"x": 1}], "x"), r"scenario\[0\]: x is shared"),
        (([{"q": 1}],), "has no 'q'"),
        (([{"p": np.nan}],), "p has no value"),
        (([{}, {}], "x", [1]), "one weight for each"),
        (([{}], "x", [-1]), "0 or more"),
        (({"a.b": {}},), "cannot name a scenario"),
        (({"x": {}}, "x"), "x is a shared variable"),
        (([{}] * 10_001,), "limit of 10,000"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ModelError, match=message):
        nearest_point().scenarios(*arguments)
