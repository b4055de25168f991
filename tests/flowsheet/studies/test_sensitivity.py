import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from examples import evaporator, flexible_reactor, haverly_pooling, steam_price, williams_otto
from flowsheet import Eq, Flowsheet, ModelError, Var
from flowsheet.thermo import PengRobinson
from tests.flowsheet.plants import recycle
from tests.flowsheet.studies.small import nearest_point, root, variables
from units import Feed, Flash, Heater, Mixer

pytestmark = pytest.mark.filterwarnings("error")


def compare_with_full_solves(plant, solve, outputs, inputs):
    def read(result):
        return np.array([result.objective if o == "objective" else result[o] for o in outputs])

    result = solve()
    exact = result.sensitivity(outputs, inputs)
    for column, path in zip(exact.T, inputs, strict=True):
        variable, ends = plant[path], []
        value = variable.value
        for factor in (1.0001, 0.9999):
            variable.value = factor * value
            ends.append(read(solve()))
        variable.value = value
        differences = (ends[0] - ends[1]) / (2e-4 * value)
        noise = 1e-5 * abs(read(result) / value) + 1e-9
        assert (abs(column - differences) <= 1e-4 * abs(differences) + noise).all(), path


def test_one_of_each_is_a_float_and_lists_are_a_matrix():
    plant, unit = root()
    result = plant.simulate()
    slope = result.sensitivity(unit.x, "unit.a")
    assert type(slope) is float
    assert slope == pytest.approx(0.25)
    matrix = result.sensitivity([unit.x, "unit.y", unit.a * unit.x], [unit.a, unit.b])
    assert matrix == pytest.approx(np.array([[0.25, 0], [0.25, 1], [3, 0]]))
    assert result.sensitivity([unit.x], [unit.a]).shape == (1, 1)
    assert result.sensitivity(unit.y, [unit.a, unit.b]) == pytest.approx([0.25, 1])
    assert result.sensitivity(unit.a, [unit.a, unit.b]) == pytest.approx([1, 0])


def test_vectors_through_a_recycle():
    plant = recycle(conversion=0.5, purge=0.2)
    slopes = plant.simulate().sensitivity("splitter.purge.flow", "mixer.inlets[0].flow")
    assert slopes == pytest.approx(np.array([[1 / 6, 0], [5 / 6, 1]]))


def test_decisions_are_held_after_simulate_and_move_after_optimize():
    plant = nearest_point()
    held = plant.simulate()
    assert held.sensitivity(["x", "objective"], "p") == pytest.approx([0, 4])
    assert held.sensitivity("objective", "x") == pytest.approx(-4)
    moved = plant.optimize().sensitivity(["x", "y", "objective"], ["p", "limit"])
    assert moved == pytest.approx(np.array([[0.5, 0.5], [-0.5, 0.5], [2, -2]]))


def test_a_decision_stays_on_its_bound():
    plant = nearest_point()
    plant["x"].bound(upper=0.5)
    assert plant.optimize().sensitivity(["x", "y", "objective"], "p") == pytest.approx([0, 0, 5])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([1e-6, 1.0, -1.0, 1e6]))
def test_a_quadratic_programme_follows_its_linear_optimality_conditions(seed, scale):
    random = np.random.default_rng(seed)
    rows, weights = random.normal(size=(2, 4)), random.uniform(0.5, 2, 4)
    plant, x, b = variables(x=Var(per=4), b=Var(per=2, fixed=[1.0, 2.0]))
    for row, side in zip(rows, b, strict=True):
        plant.constrain(Eq((x * row).sum(), side))
    (plant.minimize if scale > 0 else plant.maximize)(scale * (weights * x**2).sum())
    spread = rows.T / weights[:, None]
    expected = spread @ np.linalg.inv(rows @ spread)
    assert plant.optimize().sensitivity(x, b) == pytest.approx(expected, abs=1e-7)


def test_it_solves_nothing_and_belongs_to_its_result(monkeypatch):
    plant, unit = root()
    first = plant.simulate()
    unit.a.unfix()
    unit.x.fix(5)
    plant.simulate()
    monkeypatch.setattr(Flowsheet, "simulate", None)
    assert first.sensitivity(unit.x, unit.a) == pytest.approx(0.25)
    assert (unit.a.value, unit.a.fixed) == (pytest.approx(25), False)


def test_williams_otto_simulated():
    plant = williams_otto.build()
    outputs = ["objective", "column.product", "splitter.recycle.flow[B]"]
    compare_with_full_solves(plant, plant.simulate, outputs, ["reactor.V", "splitter.fraction"])


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
def test_an_optimum_with_library_units(hessian):
    plant = steam_price.build()
    outputs = ["objective", "heater.duty", "drum.T", "drum.vapor.z[benzene]"]
    inputs = ["steam_price", "feed.T", "feed.flow[benzene]"]
    compare_with_full_solves(plant, lambda: plant.optimize(hessian), outputs, inputs)


def test_an_optimum_with_active_limits():
    plant = evaporator.build()
    outputs = ["objective", *plant.optimize().decisions]
    inputs = ["evaporator.feed.T", "evaporator.feed.solids"]
    compare_with_full_solves(plant, plant.optimize, outputs, inputs)


def test_a_design_for_several_scenarios():
    plant = flexible_reactor.build(3)
    outputs = ["objective", "reactor.volume", "scenario[0].reactor.T"]
    compare_with_full_solves(plant, plant.optimize, outputs, ["scenario[2].reactor.activity"])


@pytest.mark.parametrize("T", [250, 330, 450], ids=["liquid", "two phases", "vapour"])
def test_saturated_and_empty_streams_and_an_absent_component(T):
    plant = Flowsheet(thermo=PengRobinson(["methane", "propane", "n-hexane"]))
    feed = plant.add("feed", Feed(flow={"propane": 5, "n-hexane": 5}, T=300, P=5e5))
    drum, pipe = plant.add("drum", Flash(T=T, P=4e5)), plant.add("pipe", Heater(duty=0))
    mixer = plant.add("mixer", Mixer())
    plant.connect(feed.outlet, drum.inlet)
    plant.connect(drum.liquid, pipe.inlet)
    plant.connect(pipe.outlet, mixer.inlets[0])
    plant.connect(drum.vapor, mixer.inlets[1])
    outputs = ["drum.duty", "drum.vapor.total", "drum.liquid.z[propane]", "mixer.outlet.T"]
    compare_with_full_solves(plant, plant.simulate, outputs, ["drum.T", "feed.flow[propane]"])


def test_a_limit_with_no_multiplier_is_named():
    plant = nearest_point()
    plant["limit"].fix(4)
    with pytest.warns(UserWarning, match="degenerate: sum is"):
        plant.optimize().sensitivity("x", "p")


def test_limits_that_repeat_each_other_are_named():
    plant = nearest_point()
    plant.constrain(2 * plant["x"] + 2 * plant["y"] <= 4, name="twice")
    with pytest.warns(UserWarning, match="degenerate.*(sum|twice)"):
        assert plant.optimize().sensitivity("x", "p") == pytest.approx(0.5)


def test_haverlys_optimum_is_degenerate():
    with pytest.warns(UserWarning, match="degenerate"):
        haverly_pooling.build().optimize().sensitivity("objective", "Y.most_sulphur")


def test_an_optimum_that_is_not_unique_is_named():
    plant = nearest_point()
    plant.unconstrain("sum")
    plant.minimize((plant["x"] + plant["y"] - plant["p"]) ** 2)
    result = plant.optimize()
    assert result.sensitivity(plant["x"] + plant["y"], "p") == pytest.approx(1)
    with pytest.warns(UserWarning, match="not unique"):
        result.sensitivity("x", "p")


def test_a_trace_is_not_taken_for_a_bound():
    plant = nearest_point()
    trace = plant.add("trace", Var(lower=0))
    plant.constrain(Eq(trace, 1e-8 * plant["x"]))
    assert plant.optimize().sensitivity(trace, "p") == pytest.approx(0.5e-8, abs=1e-14)


def test_a_kink_is_named_only_by_a_change_that_crosses_it():
    plant, a, b, c, y = variables(a=Var(fixed=2), b=Var(fixed=2), c=Var(fixed=2), y=Var())
    plant.constrain(Eq(y, sympy.Min(a, b) * c), name="lowest")
    result = plant.simulate()
    assert result.sensitivity(y, c) == pytest.approx(2)
    with pytest.warns(UserWarning, match="kink of lowest"):
        result.sensitivity(y, [a, b])


def test_mistakes():
    plant, unit = root()
    result = plant.simulate()
    for of, wrt, message in [
        (unit.y, unit.x, "unit.x is an unknown"),
        (unit.y, 2 * unit.a, "computed from variables"),
        ("objective", unit.a, "no objective"),
        ("unit.z", unit.a, "has no 'z'"),
        (unit, unit.a, "not a variable"),
        (unit.y, root()[1].a, "not a variable of this plant"),
    ]:
        with pytest.raises(ModelError, match=message):
            result.sensitivity(of, wrt)
    with pytest.raises(ModelError, match="x is a decision"):
        nearest_point().optimize().sensitivity("y", "x")
    unit.a.fix(-1)
    with pytest.raises(ModelError, match="no sensitivities"):
        plant.simulate(check=False).sensitivity(unit.x, unit.a)
