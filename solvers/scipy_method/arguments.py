"""Reads the objective, bounds and constraints in each form that `minimize` accepts."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from solvers.problem import Floats
from solvers.scipy_method.function import Differences, Function

LIMITS_OF_TYPE = {"eq": (0.0, 0.0), "ineq": (0.0, np.inf)}


class Constraint(NamedTuple):
    """low ≤ function(x) ≤ high."""

    function: Function
    low: Floats
    high: Floats


def read_objective(
    differences: Differences, fun: Any, args: Any, jac: Any, hess: Any, hessp: Any
) -> Function:
    fun, jac, hess, hessp = (_with_arguments(each, args) for each in (fun, jac, hess, hessp))
    if jac is True:
        fun, jac = partial(_part, fun, 0), partial(_part, fun, 1)
    if hess is None and callable(hessp):
        hess = partial(_operator, hessp)
    # The objective's weight is always 1.
    weighted = (lambda x, _: hess(x)) if callable(hess) else hess
    objective = Function("the objective", differences, fun, jac, weighted)
    if objective.size != 1:
        raise ValueError(f"the objective must return one number, not {objective.size}")
    return objective


def read_bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if isinstance(bounds, Bounds):
        return _limits("bounds", bounds.lb, bounds.ub, size)
    pairs = [] if bounds is None else list(bounds)
    if any(np.ndim(np.array(pair, object)) == 0 or len(pair) != 2 for pair in pairs):
        raise ValueError("bounds must be a Bounds, or one (lower, upper) pair for each variable")
    lower, upper = zip(*pairs, strict=True) if pairs else (None, None)
    return _limits("bounds", lower, upper, size)


def read_constraints(differences: Differences, constraints: Any) -> list[Constraint]:
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    return [
        _constraint(f"constraint {number}", differences, each)
        for number, each in enumerate(() if constraints is None else constraints)
    ]


def _constraint(name: str, differences: Differences, given: Any) -> Constraint:
    if isinstance(given, LinearConstraint):
        matrix, size = csr_array(given.A), differences.start.size
        if matrix.shape[1] != size:
            raise ValueError(f"{name} has {matrix.shape[1]} columns for {size} variables")
        flat = csr_array((size, size))
        function = Function(name, differences, matrix.dot, lambda x: matrix, lambda x, v: flat)
        limits = given.lb, given.ub
    elif isinstance(given, NonlinearConstraint):
        sparsity = given.finite_diff_jac_sparsity
        function = Function(name, differences, given.fun, given.jac, given.hess, sparsity)
        limits = given.lb, given.ub
    elif isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in LIMITS_OF_TYPE or not callable(given.get("fun")):
            raise ValueError(f"{name} needs a 'type', 'eq' or 'ineq', and a function 'fun'")
        args = given.get("args", ())
        args = tuple(args) if isinstance(args, list) else args
        parts = (_with_arguments(given.get(key), args) for key in ("fun", "jac", "hess"))
        function, limits = Function(name, differences, *parts), LIMITS_OF_TYPE[kind]
    else:
        raise TypeError(
            f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}"
        )
    return Constraint(function, *_limits(name, *limits, function.size))


def _limits(name: str, lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    sides = []
    for side, absent in ((lower, -np.inf), (upper, np.inf)):
        given = np.array(side, object).ravel()
        if given.size not in (1, size):
            raise ValueError(f"{name}: expected {size} limits, not {given.size}")
        values = np.array([absent if each is None else each for each in given], float)
        sides.append(np.resize(values, size))
    low, high = sides
    for i in np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf)):
        raise ValueError(f"{name}: no number lies between {low[i]} and {high[i]}, at index {i}")
    return low, high


def _with_arguments(function: Any, args: Any) -> Any:
    extra = args if isinstance(args, tuple) else (args,)
    return (lambda *first: function(*first, *extra)) if callable(function) else function


def _part(both: Callable[[Floats], Any], index: int, x: Floats) -> Any:
    return both(x)[index]


def _operator(hessp: Callable[[Floats, Floats], Floats], x: Floats) -> LinearOperator:
    return LinearOperator((x.size, x.size), partial(hessp, x), dtype=float)
