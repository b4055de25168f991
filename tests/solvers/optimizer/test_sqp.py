"""The method's safeguards and endings, on small programs and on plants of many blocks."""

import numpy as np
import pytest
from pytest import approx

from examples import ring
from flowsheet import Eq, Flowsheet, ModelError, Var, exp
from solvers.optimizer import hessians
from tests.nlp.programs import Plant, stated

ROSENBROCK = stated("rosenbrock", [-1.2, 1], "100*(x2 - x1**2)**2 + (1 - x1)**2", 0)
either_hessian = pytest.mark.parametrize("hessian", ["exact", "bfgs"])


def solve(program, **options):
    return Plant(program).solve(program, **options)


def test_full_steps_near_the_answer_despite_the_maratos_effect():
    start = [np.cos(0.3), np.sin(0.3)]
    program = stated("maratos", start, "10*(x1**2 + x2**2 - 1) - x1", -1, equal="x1**2 + x2**2 - 1")
    result = solve(program).result
    assert result.objective == approx(-1)
    assert [each.step for each in result.history[1:]] == [1.0] * result.iterations
    assert result.iterations <= 4


@either_hessian
def test_the_partition_changes_where_the_declared_one_is_singular(hessian):
    plant = Flowsheet()
    x, y = plant.add("x", Var(start=0.1)), plant.add("y", Var(start=1))
    x.free()
    plant.constrain(Eq(x**2 + y**2, 1))
    plant.maximize(x - y)  # the way there passes y = 0
    assert plant.optimize(hessian)[[x, y]] == approx([0.5**0.5, -(0.5**0.5)])


@either_hessian
def test_waechter_and_bieglers_counterexample(hessian):
    equal, lower = "x1**2 - x2 - 1; x1 - x3 - 0.5", [-np.inf, 0, 0]
    program = stated("wb", [-2, 1, 1], "x1", 1, equal=equal, lower=lower)
    assert solve(program, hessian=hessian).x == approx([1, 0, 0.5])


@either_hessian
def test_no_freedom_still_gives_multipliers(hessian):
    program = stated("square", [1, 1], "x1 + x2", 5, equal="x1**2 - 4; x2 - 3")
    assert solve(program, hessian=hessian, startup=False).of_rows == approx([0.25, 1])


@either_hessian
@pytest.mark.parametrize("size", [300, 2000])
def test_many_decisions_with_bounds_and_an_equation(hessian, size):
    """The nearest point of a simplex, which lowers every positive entry by the same amount."""
    targets = np.random.default_rng(0).normal(size=size)
    expected = np.maximum(targets - 0.25, 0)
    plant = Flowsheet()
    x = plant.add("x", Var(start=1, lower=0, per=size))
    plant.constrain(Eq(x.sum(), expected.sum()), name="total")
    plant.minimize(((x - targets) ** 2).sum())
    result = plant.optimize(hessian)
    assert result[x] == approx(expected, abs=1e-6)
    assert result.multipliers["total"] == approx(-0.5)


def test_hundreds_of_active_inequalities():
    limits = np.linspace(1, 5, 400)
    plant = Flowsheet()
    x = plant.add("x", Var(start=3, per=limits.size))
    plant.constrain(exp(x) <= limits, name="limit")
    plant.maximize(x.sum())
    result = plant.optimize()
    assert result[x] == approx(np.log(limits), abs=1e-7)
    assert result.multipliers["limit"] == approx(1 / limits)


@either_hessian
def test_the_bound_of_a_trace_does_not_hold_the_decision_back(hessian):
    plant = Flowsheet()
    reflux, trace = plant.add("reflux", Var(start=1)), plant.add("trace", Var(lower=0))
    reflux.free(0, 10)
    plant.constrain(Eq(trace, exp(-20 * reflux)))
    plant.minimize((reflux - 5) ** 2 + trace)
    result = plant.optimize(hessian)
    assert result[reflux] == approx(5)
    assert result.iterations <= 10


@either_hessian
def test_but_a_small_flow_that_can_reach_its_bound_stops_there(hessian):
    plant = Flowsheet()
    valve, flow = plant.add("valve", Var(start=1)), plant.add("flow", Var(lower=0))
    valve.free(0, 10)
    plant.constrain(Eq(flow, 1e-6 * (2 - valve)))
    plant.maximize(valve)
    assert plant.optimize(hessian)[valve] == approx(2)


def test_a_minimum_is_not_hidden_by_a_small_coefficient():
    """The only equation suggests that the bypass is of the order of 1e-9."""
    plant = Flowsheet()
    bypass, y = plant.add("bypass", Var(start=0, lower=0, upper=1)), plant.add("y", Var(start=1))
    plant.constrain(Eq(1e-9 * y, 1e-9 + bypass))
    plant.minimize((bypass - 0.5) ** 2)
    assert plant.optimize()[bypass] == approx(0.5)


def test_a_conflict_is_named_in_a_plant_of_many_blocks():
    plant = ring.build(2, 40)
    plant.constrain(plant["column0.reflux"] >= plant["column1.reflux"] + 1, name="more")
    plant.constrain(plant["column0.reflux"] <= plant["column1.reflux"], name="less")
    result = plant.optimize(check=False)
    assert result.status == "infeasible"
    assert result.max_violation == approx(1)
    assert "more" in result.message and "less" in result.message


def test_the_stored_vectors_may_wait_on_disk(monkeypatch):
    expected = solve(ROSENBROCK, hessian="bfgs")
    monkeypatch.setattr(hessians, "BLOCK_SIZE", 10)
    found = solve(ROSENBROCK, hessian="bfgs", memory_limit=100)
    assert found.x == approx([1, 1])
    assert found.result.history[10].objective == approx(expected.result.history[10].objective)


def test_a_looser_tolerance_stops_sooner():
    loose, tight = (solve(ROSENBROCK, hessian="bfgs", tolerance=t).result for t in (1e-2, 1e-10))
    assert loose.converged and tight.converged
    assert loose.iterations < tight.iterations


def test_the_time_limit():
    assert solve(ROSENBROCK, time_limit=1e-9).result.status == "time_limit"


def test_a_callback_sees_the_history_and_can_stop_it():
    seen = []
    result = solve(ROSENBROCK, callback=lambda each: seen.append(each) or each.number == 4).result
    assert (result.status, result.iterations) == ("interrupted", 4)
    assert tuple(seen) == result.history


def test_ctrl_c_keeps_the_last_point_and_restores_the_plant():
    def press(iteration):
        if iteration.number == 3:
            raise KeyboardInterrupt

    plant = Plant(ROSENBROCK)
    with pytest.raises(KeyboardInterrupt) as caught:
        plant.solve(ROSENBROCK, callback=press)
    result = caught.value.result
    assert result.status == "interrupted"
    assert result.objective == result.history[3].objective < result.history[0].objective
    assert plant.unit.x.value.tolist() == [-1.2, 1]


def test_a_minimum_with_no_multipliers_is_no_success():
    cusp = stated("cusp", [0, 0], "(x1 - 2)**2 + x2**2", 1, above="(1 - x1)**3 - x2", lower=0)
    solution = solve(cusp)
    assert solution.result.status == "stalled"
    assert solution.x == approx([1, 0], abs=1e-3)


@pytest.mark.parametrize(
    "option",
    [{"hessian": "sr1"}, {"max_iterations": -1}, {"tolerance": np.nan}, {"time_limit": "1 s"}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ModelError, match=next(iter(option))):
        solve(ROSENBROCK, **option)
