"""Newton's method on the equations of one flash, from a nearby point."""

from collections.abc import Mapping

import numpy as np

from flowsheet.thermo.constants import REFERENCE_T, R
from flowsheet.thermo.evaluator import Evaluator
from flowsheet.thermo.state import State, amounts, unit_sum
from solvers.problem import Floats

SCALES = {"T": 1.0, "P": 1.0, "vapor_fraction": 1.0, "h": 10 * R * REFERENCE_T, "s": 10 * R}
"""What may be specified, and the size of a large error in it (in its logarithm, for T and P)."""

_TOLERANCE = 1e-11
_MOST_ITERATIONS = 30
_DIFFERENCE = 1e-7
_LONGEST_STEP = {"ln K": 4.0, "ln T": 0.1, "ln P": 1.0}
_PAST_BOUNDARY = 1e-7


def refine(
    evaluate: Evaluator,
    z: Floats,
    specifications: Mapping[str, float],
    start: tuple[Floats, float, float, float],
) -> State | None:
    """The state that meets the specifications, from a start (ln K, q, T, P), if Newton finds it.

    The Jacobian comes from differences, all in the same call as the residual. The result may be a
    false root: its stability is not tested.
    """
    ln_k, q, T, P = start
    u = np.append(ln_k, [specifications.get("vapor_fraction", q), np.log(T), np.log(P)])
    for _ in range(_MOST_ITERATIONS):
        steps = np.full(len(u), _DIFFERENCE)
        steps[-3] = _within_regime(u[-3], "vapor_fraction" in specifications)
        points = np.column_stack([u, u[:, None] + np.diag(steps)])
        misses, h, s = residuals(evaluate, z, specifications, points)
        if not np.isfinite(misses).all():
            return None
        if np.abs(misses[:, 0]).max() < _TOLERANCE:
            T, P = specifications.get("T", np.exp(u[-2])), specifications.get("P", np.exp(u[-1]))
            q = specifications.get("vapor_fraction", u[-3])
            return State(float(T), float(P), z, u[:-3], float(q), float(h[0]), float(s[0]))
        try:
            step = np.linalg.solve((misses[:, 1:] - misses[:, :1]) / steps, -misses[:, 0])
        except np.linalg.LinAlgError:
            return None
        if "vapor_fraction" in specifications:
            step[-3] = 0.0
        u = u + _length(u[-3], step) * step
    return None


def residuals(
    evaluate: Evaluator, z: Floats, specifications: Mapping[str, float], u: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each column (ln K, q, ln T, ln P): the equations' residuals, h and s."""
    ln_k, (q, ln_T, ln_P) = u[:-3], u[-3:]
    beta = q.clip(0, 1)
    x, y = amounts(z[:, None], ln_k, beta)
    liquid, vapor = evaluate(np.exp(ln_T), np.exp(ln_P), unit_sum(x), unit_sum(y))
    h, s = (1 - beta) * liquid.h + beta * vapor.h, (1 - beta) * liquid.s + beta * vapor.s
    actual = {"T": ln_T, "P": ln_P, "vapor_fraction": q, "h": h, "s": s}
    misses = [
        (actual[name] - (np.log(value) if name in ("T", "P") else value)) / SCALES[name]
        for name, value in specifications.items()
    ]
    equilibrium = ln_k - liquid.ln_phi + vapor.ln_phi + (q - beta)
    return np.vstack([equilibrium, np.log(y.sum(axis=0) / x.sum(axis=0)), *misses]), h, s


def _within_regime(q: float, specified: bool) -> float:
    """A difference step in q that crosses no phase boundary, and is small beside a small phase."""
    if not specified and not 0 < q < 1:
        return _DIFFERENCE if q >= 1 else -_DIFFERENCE
    return (1 if q < 0.5 else -1) * _DIFFERENCE * max(min(q, 1 - q), 1e-2)


def _length(q: float, step: Floats) -> float:
    """How much of a step to take. It ends just past a phase boundary, where the slopes change."""
    sizes = np.abs(step[:-3]).max(), abs(step[-2]), abs(step[-1])
    length = 1 / max(1, *(a / b for a, b in zip(sizes, _LONGEST_STEP.values(), strict=True)))
    for boundary in (0, 1):
        if (q - boundary) * (q + length * step[-3] - boundary) < 0:
            length = min(length, (abs(boundary - q) + _PAST_BOUNDARY) / abs(step[-3]))
    return length
