import pickle

import numpy as np
import pytest
import sympy

from flowsheet import Eq, Flowsheet, FlowsheetError, ModelError, SolveError, Var
from tests.flowsheet.plants import recycle, unit_with


def pair():
    plant = Flowsheet()
    return plant, plant.add("x", Var()), plant.add("y", Var())


def test_simulate_writes_its_answer_and_says_nothing(capsys):
    plant = recycle()
    result = plant.simulate()
    assert (result.status, result.objective) == ("converged", None)
    assert plant["mixer.outlet.flow[A]"].value == pytest.approx(10 / 0.6)
    assert result[plant["splitter.purge"].total] == pytest.approx(10)
    assert capsys.readouterr().out == ""


def test_simulate_holds_decisions_and_only_reports_inequalities():
    plant = recycle()
    plant["reactor.conversion"].free()
    plant.constrain(plant["reactor.conversion"] >= 0.9, name="[bold]high")
    plant.maximize(plant["mixer.outlet.flow[A]"])
    result = plant.simulate()
    assert result.objective == pytest.approx(10 / 0.6)
    assert result.max_violation < 1e-9
    assert "[bold]high" in str(result) and "violated" in str(result)
    assert plant.optimize().objective == pytest.approx(10 / 0.92)


def test_a_result_never_changes_and_can_be_pickled():
    plant = recycle()
    first = plant.simulate()
    plant["splitter.fraction"].fix(1)
    plant.simulate()
    for result in (first, pickle.loads(pickle.dumps(first))):
        assert result["mixer.outlet.flow[A]"] == pytest.approx(10 / 0.6)


def test_constraints_and_the_objective_are_replaced():
    plant, x, y = pair()
    plant.maximize(x)
    plant.minimize(x**2 + (y - 1) ** 2)
    plant.constrain(x >= 5, name="floor")
    plant.constrain(x >= 2, name="floor")
    name = plant.constrain(y <= 0.5)
    assert name == "y <= 0.5"
    assert plant.optimize().objective == pytest.approx(4.25)
    plant.unconstrain(name)
    assert plant.optimize().objective == pytest.approx(4)
    plant.minimize(7)
    assert plant.optimize().objective == 7
    with pytest.raises(ModelError, match="Did you mean 'floor'"):
        plant.unconstrain("flor")


@pytest.mark.parametrize("direction", [1, -1])
def test_multipliers_are_derivatives_of_the_objective_as_written(direction):
    def equations(self):
        yield "target", Eq(self.v[:2], [1, 2])
        yield "cap", self.v[2] <= -3

    plant, unit = unit_with(equations, v=Var(per=5))
    unit.v[3].bound(4, None)
    plant.constrain(unit.v[4] >= 5, name="floor")
    (plant.minimize if direction == 1 else plant.maximize)(direction * sum(unit.v**2))
    prices = plant.optimize().multipliers
    assert prices["unit.target"] == pytest.approx(direction * np.array([2, 4]))
    found = [
        prices[name] for name in ("unit.target[1]", "unit.cap", "unit.v[3]", "floor", "unit.v[0]")
    ]
    assert found == pytest.approx(direction * np.array([4, -6, 8, 10, 0]))
    assert "floor" in prices and "flor" not in prices


def test_a_variable_in_no_equation_keeps_its_start():
    plant, x, y = pair()
    y.value = 42
    plant.minimize((x - 3) ** 2)
    assert plant.optimize()[[x, y]] == pytest.approx([3, 42])


def test_a_failed_solve_leaves_the_plant_as_it_was():
    plant, x, y = pair()
    x.value, y.value = 3, 4
    plant.constrain(Eq(x**2 + y**2, -1), name="circle")
    plant.constrain(Eq(x, 2 * y))
    for solve in (plant.simulate, plant.optimize):
        with pytest.raises(SolveError, match="circle") as caught:
            solve()
        assert isinstance(caught.value, FlowsheetError)
        assert not caught.value.result.converged
        assert not solve(check=False).converged
        assert (x.value, y.value) == (3, 4)


@pytest.mark.parametrize("method", ["simulate", "optimize"])
def test_limits_callbacks_and_ctrl_c(method):
    plant, x, _ = pair()
    x.value = 8
    plant.constrain(Eq(sympy.exp(x), 2))
    solve = getattr(plant, method)

    def press(iteration):
        if iteration.number == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(callback=press, startup=False)
    assert caught.value.result.status == "interrupted"
    assert caught.value.result[x] < 8
    stopped = solve(callback=lambda it: it.number == 1, startup=False, check=False)
    assert (stopped.status, stopped.iterations) == ("interrupted", 1)
    limited = solve(max_iterations=2, startup=False, check=False)
    assert (limited.status, limited.iterations) == ("iteration_limit", 2)
    assert solve(time_limit=1e-9, check=False).status == "time_limit"
    assert x.value == 8
    assert solve()[x] == pytest.approx(np.log(2))


@pytest.mark.parametrize("option", [{"hessian": "newton"}, {"tolerance": -1}, {"callback": 3}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ModelError, match=next(iter(option))):
        recycle().optimize(**option)


def test_a_unit_can_reject_a_false_root():
    def equations(self):
        yield "square", Eq(self.x**2, 4)

    def verify(self):
        if self.x.value < 0:
            yield self.x, 1.0

    plant, _ = unit_with(equations, x=Var(start=-3), verify=verify)
    assert plant.simulate()["unit.x"] == pytest.approx(2)
    plant, _ = unit_with(equations, x=Var(), verify=lambda self: ["it would freeze."])
    with pytest.raises(SolveError, match="unit: it would freeze"):
        plant.simulate()
