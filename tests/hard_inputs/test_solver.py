"""Inputs on which optimisers fail or lie. Every expected value is worked by hand."""

import math

import numpy as np
import pytest
import sympy
from pytest import approx

from flowsheet import Eq, Flowsheet, ModelError, SolveError, Var, log, sqrt


@pytest.fixture(params=["exact", "bfgs"])
def hessian(request):
    return request.param


def plant_of(**variables):
    plant = Flowsheet()
    return plant, *(plant.add(name, variable) for name, variable in variables.items())


def test_a_step_into_nan_is_shortened(hessian):
    plant, x = plant_of(x=Var(start=5))
    plant.minimize(x - log(x))
    result = plant.optimize(hessian)
    assert (result[x], result.objective) == approx((1, 1))


def test_a_start_outside_the_domain_is_left(hessian):
    plant, x = plant_of(x=Var(start=-1))
    plant.minimize(x - log(x))
    assert plant.optimize(hessian)[x] == approx(1)


def test_a_start_with_no_derivative_is_left(hessian):
    plant, x, y = plant_of(x=Var(start=0), y=Var(start=0))
    plant.constrain(Eq(sqrt(x**2 + y**2), 5))
    plant.minimize((x - 6) ** 2 + (y - 8) ** 2)
    assert plant.optimize(hessian)[[x, y]] == approx([3, 4])


def test_an_objective_that_is_nan_everywhere_never_converges(hessian):
    plant, x = plant_of(x=Var(start=1))
    plant.minimize(log(-1 - x**2))
    result = plant.optimize(hessian, check=False)
    assert result.status == "evaluation_error"
    assert "objective" in result.message


def test_a_start_outside_the_bounds(hessian):
    plant, x = plant_of(x=Var(start=10, lower=0, upper=2))
    plant.minimize((x - 3) ** 2)
    result = plant.optimize(hessian)
    assert result[x] == 2
    assert result.multipliers["x"] == approx(-2)


def test_crossed_bounds_are_refused_with_their_numbers():
    plant, x = plant_of(x=Var())
    plant.minimize(x)
    with pytest.raises(ModelError, match=r"x.*5.*3"):
        x.bound(5, 3)
        plant.optimize()


def test_a_value_fixed_beyond_its_bound_is_refused():
    plant, x, flow = plant_of(x=Var(), flow=Var(lower=0))
    plant.minimize((x - flow) ** 2)
    with pytest.raises(ModelError, match=r"flow.*-1.*0"):
        flow.fix(-1)
        plant.optimize()


@pytest.mark.parametrize("size", [1e-16, 1, 1e12])
def test_the_size_of_the_objective_does_not_matter(hessian, size):
    plant, x = plant_of(x=Var(start=0))
    plant.minimize(size * (x - 3) ** 2)
    assert plant.optimize(hessian)[x] == approx(3)


def test_nor_does_a_large_constant_in_it(hessian):
    plant, x = plant_of(x=Var(start=0))
    plant.minimize(1e12 + (x - 3) ** 2)
    assert plant.optimize(hessian)[x] == approx(3)


@pytest.mark.parametrize("objective", [lambda x: -x, lambda x: -(x**2), lambda x: -sqrt(x + 1)])
def test_unbounded(hessian, objective):
    plant, x = plant_of(x=Var(start=1, lower=0))
    plant.minimize(objective(x))
    assert plant.optimize(hessian, check=False).status == "unbounded"


def test_unbounded_along_an_equation(hessian):
    plant, x, y = plant_of(x=Var(start=1), y=Var(start=0))
    plant.constrain(Eq(y, 2 * x + 1))
    plant.maximize(x + y)
    assert plant.optimize(hessian, check=False).status == "unbounded"


def test_a_spent_iteration_limit_is_no_success(hessian):
    plant, x, y = plant_of(x=Var(start=-1.2), y=Var(start=1))
    plant.minimize(100 * (y - x**2) ** 2 + (1 - x) ** 2)
    with pytest.raises(SolveError) as caught:
        plant.optimize(hessian, max_iterations=3)
    assert (caught.value.result.status, caught.value.result.iterations) == ("iteration_limit", 3)
    assert x.value == -1.2


@pytest.mark.parametrize("start", [(0, 0), (1, 0)])
def test_a_saddle_is_no_success(hessian, start):
    plant, x, y = plant_of(x=Var(start=start[0]), y=Var(start=start[1]))
    plant.minimize(x**2 + (y**2 - 1) ** 2)
    assert abs(plant.optimize(hessian)[y]) == approx(1)


def test_nor_is_a_maximum_on_a_constraint(hessian):
    plant, x, y = plant_of(x=Var(start=1), y=Var(start=0))
    plant.constrain(Eq(x**2 + y**2, 1))
    plant.minimize(x)
    assert plant.optimize(hessian).objective == approx(-1)


def test_nor_is_a_point_of_inflection(hessian):
    plant, x = plant_of(x=Var(start=0, lower=-1, upper=1))
    plant.minimize(x**3)
    assert plant.optimize(hessian)[x] == approx(-1)


def test_a_trace_balance_closes_relative_to_its_own_size(hessian):
    plant, bulk, trace, split = plant_of(bulk=Var(), trace=Var(), split=Var(start=0.9))
    plant.constrain(Eq(bulk, 100 * split**2))
    plant.constrain(Eq(trace, 1e-6 * split**3))
    plant.minimize((bulk - 25) ** 2)
    result = plant.optimize(hessian)
    assert result[trace] == approx(1e-6 * result[split] ** 3, rel=1e-7, abs=0)


def test_inconsistent_inequalities_are_both_named(hessian):
    plant, x, y = plant_of(x=Var(start=3), y=Var(start=0))
    plant.constrain(x >= 1, name="floor")
    plant.constrain(x <= 0, name="ceiling")
    plant.constrain(y >= 2, name="bystander")
    plant.minimize(x**2 + y**2)
    result = plant.optimize(hessian, check=False)
    assert result.status == "infeasible"
    assert result.max_violation >= 0.5 - 1e-9
    assert "floor" in result.message and "ceiling" in result.message
    assert "bystander" not in result.message


def test_a_bound_in_the_conflict_is_named(hessian):
    plant, area = plant_of(area=Var(start=1, lower=0, upper=2))
    plant.constrain(area**2 >= 9, name="duty")
    plant.minimize(area)
    result = plant.optimize(hessian, check=False)
    assert result.status == "infeasible"
    assert "duty" in result.message and "area" in result.message


@pytest.mark.parametrize("startup", [True, False])
def test_only_the_first_linearisation_is_inconsistent(hessian, startup):
    plant, x = plant_of(x=Var(start=0, lower=0))
    plant.constrain(Eq(x**2, 4))
    plant.minimize((x - 3) ** 2)
    result = plant.optimize(hessian, startup=startup)
    assert (result[x], result.objective) == approx((2, 1))


def repeated_equation(total):
    plant, x, y = plant_of(x=Var(start=3), y=Var(start=-1))
    plant.constrain(Eq(x + y, 1), name="once")
    plant.constrain(Eq(2 * x + 2 * y, total), name="twice")
    plant.minimize(x**2 + y**2)
    return plant


def test_a_repeated_equation_is_tolerated_and_named(hessian):
    result = repeated_equation(2).optimize(hessian)
    assert (result["x"], result["y"]) == approx((0.5, 0.5))
    assert "once" in result.message or "twice" in result.message
    assert result.multipliers["once"] + 2 * result.multipliers["twice"] == approx(1)


def test_a_contradicted_equation_is_infeasible(hessian):
    result = repeated_equation(3).optimize(hessian, check=False)
    assert result.status == "infeasible"
    assert "once" in result.message and "twice" in result.message


def test_more_active_limits_than_variables(hessian):
    plant, x, y = plant_of(x=Var(start=2, lower=0), y=Var(start=3, lower=0))
    for k in range(1, 6):
        plant.constrain(x + k * y >= 0)
    plant.minimize((x + 1) ** 2 + (y + 1) ** 2)
    assert plant.optimize(hessian)[[x, y]] == approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize(
    "limit", [lambda x: x >= 1, lambda x: Eq(x, 1), None], ids=["inequality", "equation", "bound"]
)
def test_multipliers_follow_one_rule(hessian, sense, sign, limit):
    plant, x = plant_of(x=Var(start=3, lower=None if limit else 1))
    if limit:
        plant.constrain(limit(x), name="limit")
    getattr(plant, sense)(sign * x**2)
    result = plant.optimize(hessian)
    assert result.objective == approx(sign)
    assert result.multipliers["limit" if limit else "x"] == approx(2 * sign)


def test_an_upper_limit_has_the_opposite_price(hessian):
    plant, x = plant_of(x=Var(start=0))
    plant.constrain(x <= 1, name="limit")
    plant.minimize((x - 3) ** 2)
    assert plant.optimize(hessian).multipliers["limit"] == approx(-4)


def test_a_minimum_on_a_corner_is_reached(hessian):
    plant, x, y = plant_of(x=Var(start=3), y=Var(start=3))
    plant.minimize(sympy.Abs(x - math.pi / 2) + (y - 1) ** 2)
    result = plant.optimize(hessian, check=False)
    assert result.status in ("converged", "stalled")
    assert result[x] == approx(math.pi / 2, abs=1e-5)
    assert not result.converged or result[y] == approx(1)


def test_a_sum_of_5000_squares():
    targets = np.arange(5000.0)
    plant, x = plant_of(x=Var(per=targets.size))
    plant.minimize(((x - targets) ** 2).sum())
    for hessian in ("exact", "bfgs"):
        x.value = 0
        assert plant.optimize(hessian)[x] == approx(targets, abs=1e-5)
