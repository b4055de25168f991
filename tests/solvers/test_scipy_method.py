"""`solvers.sqp` by scipy's conventions. The optima are Hock and Schittkowski's, or by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import csr_array, csr_matrix, diags_array, eye_array

import solvers

HS071_START, HS071_OPTIMUM = [1, 5, 5, 1], 17.0140173


def solve(*arguments, **keywords):
    return minimize(*arguments, method=solvers.sqp, **keywords)


def hs071(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def square(x):
    return x @ x


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": "3-point"},
        {"jac": rosen_der},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": "2-point"},
        {"jac": rosen_der, "hess": BFGS()},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
    ],
    ids=lambda given: "+".join(given) or "none",
)
def test_each_way_to_give_derivatives(derivatives):
    result = solve(rosen, [-1.2, 1], **derivatives)
    assert (result.success, result.status) == (True, 0)
    assert result.x == approx([1, 1], abs=1e-5)


def test_arguments_and_a_gradient_returned_with_the_value():
    limit = {"type": "ineq", "fun": lambda x, most: most - x[0], "args": (2,)}
    both = lambda x, c: ((x[0] - c) ** 2, 2 * (x - c))  # noqa: E731
    result = solve(both, 0.0, args=(3,), jac=True, constraints=limit)
    assert (result.x[0], result.fun, result.jac[0]) == approx((2, 1, -2))


@pytest.mark.parametrize(
    "constraints",
    [
        [
            {"type": "ineq", "fun": lambda x: x.prod() - 25},
            {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
        ],
        [
            NonlinearConstraint(np.prod, 25, np.inf),
            NonlinearConstraint(square, 40, 40, jac=lambda x: csr_matrix(2 * x)),
        ],
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
    ],
    ids=["dicts", "objects", "vector"],
)
@pytest.mark.parametrize("bounds", [[(1, 5)] * 4, Bounds(1, 5)], ids=["pairs", "Bounds"])
def test_each_way_to_give_constraints(constraints, bounds):
    result = solve(hs071, HS071_START, bounds=bounds, constraints=constraints)
    assert result.success
    assert result.fun == approx(HS071_OPTIMUM)
    assert result.maxcv <= 1e-6
    assert result.multipliers == approx([-0.16146857, 0.55229366], rel=1e-5)


@pytest.mark.parametrize(("low", "high", "x", "price"), [(2, 4, 1, 2), (-4, -2, -1, -2)])
def test_a_linear_range_is_priced_at_either_end(low, high, x, price):
    result = solve(square, [5, -3], constraints=LinearConstraint([[1, 1]], low, high))
    assert result.x == approx([x, x])
    assert result.multipliers == approx([price])


def test_a_jacobian_whose_zeros_come_and_go():
    row = NonlinearConstraint(lambda x: x[0] * x[1], 1, 1, jac=lambda x: csr_array([[x[1], x[0]]]))
    assert solve(square, [0, 2], constraints=row).x == approx([1, 1])


def test_a_sparse_chain_of_thousands():
    n = 3000
    steps = diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    result = solve(
        square,
        np.zeros(n),
        jac=lambda x: 2 * x,
        hess=lambda x: 2 * eye_array(n),
        constraints=LinearConstraint(steps, 1, 1),
    )
    assert result.x == approx(np.arange(n) - (n - 1) / 2, abs=1e-6)


def test_nothing_is_called_outside_the_bounds():
    def guarded(x):
        assert (x >= 0).all() and x[1] == 2
        return x[0] + x[0] ** 1.5 + x[1]

    assert solve(guarded, [-3, 7], bounds=[(0, None), (2, 2)]).x.tolist() == [0, 2]


def test_callbacks_in_each_style():
    points, states, pairs = [], [], []
    result = solve(rosen, [0, 0], jac=rosen_der, callback=points.append)
    solve(rosen, [0, 0], callback=lambda intermediate_result: states.append(intermediate_result))
    solve(rosen, [0, 0], callback=lambda x, state: pairs.append(state.nit) or state.nit == 2)
    assert len(points) == result.nit
    assert points[-1].tolist() == result.x.tolist()
    assert all(state.fun == rosen(state.x) for state in states) and states
    assert pairs == [1, 2]


def stop(x):
    raise StopIteration


@pytest.mark.parametrize(
    ("keywords", "status", "word"),
    [
        ({"options": {"maxiter": 2}}, 1, "iteration_limit"),
        ({"constraints": LinearConstraint([[1, 1], [1, 1]], [1, -5], [5, 0])}, 2, "0[1]"),
        ({"fun": lambda x: -x[0]}, 3, "unbounded"),
        ({"jac": lambda x: -rosen_der(x)}, 4, "derivatives"),
        ({"options": {"time_limit": 0}}, 5, "time_limit"),
        ({"fun": lambda x: np.nan}, 6, "not finite"),
        ({"callback": stop}, 99, "callback"),
    ],
)
def test_each_failure_has_its_own_status(keywords, status, word):
    result = solve(**{"fun": rosen, "x0": [-1.2, 1], **keywords})
    assert (result.success, result.status) == (False, status)
    assert word in result.message


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": [(5, 3), (0, 1)]}, "between 5.0 and 3.0"),
        ({"bounds": [(0, 1)] * 3}, "expected 2"),
        ({"constraints": {"type": "less", "fun": square}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "3 columns"),
        ({"jac": lambda x: np.ones(3)}, "shape"),
        ({"options": {"hessian": "newton"}}, "'exact' or 'bfgs'"),
        ({"tol": -1}, "positive"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(rosen, [0, 0], **keywords)


def test_an_unknown_option_warns():
    with pytest.warns(OptimizeWarning, match="maxitr"):
        solve(square, [1.0], options={"maxitr": 3})
