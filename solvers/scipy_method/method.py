"""`scipy.optimize.minimize(fun, x0, method=solvers.sqp, ...)`."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from solvers.optimizer import Options, optimize
from solvers.optimizer.points import largest, shortfall
from solvers.outcome import Iteration, Outcome, Status
from solvers.problem import Floats
from solvers.scipy_method.arguments import read_bounds, read_constraints, read_objective
from solvers.scipy_method.function import Differences
from solvers.scipy_method.program import Program

DIFFERENCED_TOLERANCE = 1e-8
"""Differenced gradients are too rough to prove more."""
MOST_NAMED = 10
ENDINGS = {
    Status.converged: (0, "the optimality conditions hold"),
    Status.iteration_limit: (1, "raise maxiter to go on"),
    Status.infeasible: (2, "no point near here meets all of"),
    Status.unbounded: (3, "the objective falls without limit"),
    Status.stalled: (4, "no step improves on this point; check that the derivatives are right"),
    Status.time_limit: (5, "raise time_limit to go on"),
    Status.evaluation_error: (6, "a function or its derivative is not finite at or near x0"),
    Status.interrupted: (99, "the callback stopped the solve"),
}


def sqp(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    tol: float | None = None,
    maxiter: int | None = None,
    time_limit: float | None = None,
    hessian: str | None = None,
    disp: bool = False,
    **unknown: Any,
) -> OptimizeResult:
    """Minimise by the decomposed SQP. Pass it to `scipy.optimize.minimize` as the `method`.

    The arguments are those of `minimize`, and the keywords after them its `options`. `hessian` is
    "exact" if every function has a `hess`, and otherwise "bfgs". Missing derivatives are
    differenced, and no function is called outside the bounds. docs/optimizer.md has the rest.
    """
    if unknown:
        text = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(text, OptimizeWarning, stacklevel=3)
    start = np.atleast_1d(np.array(x0, float))
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError("x0 must be a vector of finite numbers")
    limits = read_bounds(bounds, start.size)
    differences = Differences(start, *limits)
    with np.errstate(all="ignore"):
        objective = read_objective(differences, fun, args, jac, hess, hessp)
        program = Program(objective, read_constraints(differences, constraints), start, limits)
        functions = [objective, *program.constraints]
        if hessian is None:
            hessian = "exact" if all(each.has_hessian for each in functions) else "bfgs"
        if isinstance(maxiter, float) and maxiter.is_integer():
            maxiter = int(maxiter)
        given: dict[str, Any] = {"tolerance": tol, "max_iterations": maxiter}
        options = Options(
            hessian,
            time_limit=time_limit,
            callback=None if callback is None else _reporter(callback),
            **{name: value for name, value in given.items() if value is not None},
        )
        if not all(each.has_exact_jacobian for each in functions):
            options = replace(options, tolerance=max(options.tolerance, DIFFERENCED_TOLERANCE))
        result = _result(program, optimize(program, options))
    if disp:
        print(f"{result.message}\nobjective {result.fun:.10g} after {result.nit} iterations")
    return result


def _reporter(callback: Callable[..., Any]) -> Callable[[Iteration, Floats], bool]:
    """scipy tells the styles of callback apart by their parameters."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        parameters = inspect.Signature().parameters
    required = [
        each
        for each in parameters.values()
        if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]

    def report(iteration: Iteration, x: Floats) -> bool:
        if iteration.number == 0:
            return False
        state = OptimizeResult(
            x=x,
            fun=iteration.objective,
            nit=iteration.number,
            maxcv=iteration.max_violation,
            optimality=iteration.optimality,
        )
        if len(required) == 2:
            return bool(callback(x, state))
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        else:
            callback(x)
        return False

    return report


def _result(program: Program, outcome: Outcome) -> OptimizeResult:
    code, reason = ENDINGS[outcome.status]
    if outcome.status is Status.infeasible:
        names = program.names(outcome.conflict)
        reason += f" {', '.join(names[:MOST_NAMED])}{', ...' * (len(names) > MOST_NAMED)}"
    values, objective = program.values(outcome.point), program.objective
    violation, multipliers = largest(shortfall(values)), outcome.multipliers
    return OptimizeResult(
        x=outcome.point,
        fun=values.objective,
        jac=objective.jacobian(outcome.point).toarray()[0],
        success=outcome.status is Status.converged,
        status=code,
        message=f"{outcome.status}: {reason}",
        nit=outcome.iterations,
        nfev=objective.calls,
        njev=objective.jacobian_calls,
        nhev=objective.hessian_calls,
        maxcv=violation,
        constr_violation=violation,
        optimality=outcome.history[-1].optimality if outcome.history else np.inf,
        multipliers=multipliers and program.prices(multipliers),
        bound_multipliers=multipliers and multipliers.bounds,
    )
