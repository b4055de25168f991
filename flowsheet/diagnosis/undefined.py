"""Finds the operation within an equation that gave NaN or infinity, and what went into it."""

from typing import Any, NamedTuple

import numpy as np
import sympy

from flowsheet.compile.kernel import Kernel
from flowsheet.compile.lower import postorder, symbols_in
from flowsheet.compile.system import System
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.points import jacobian
from flowsheet.errors import listing
from flowsheet.model import state
from solvers.problem import Floats, Indices, Mask

_MOST_TRACED = 3


class Undefined(NamedTuple):
    message: str
    inputs: Indices
    """Of the operation at fault."""
    in_value: bool
    """False if only a derivative is undefined."""


def undefined(system: System, table: Floats, considered: Mask, moving: Mask) -> list[Undefined]:
    """The first rows with no value or, if there are none, with no derivative by what is moving."""
    values = table[:, state.VALUE]
    rows = np.flatnonzero(considered & ~np.isfinite(system.residuals(values)))
    in_value = len(rows) > 0
    if not in_value:
        entries = jacobian(system, values).tocoo()
        rows = np.unique(entries.row[~np.isfinite(entries.data) & moving[entries.col]])
        rows = rows[considered[rows]]
    found = [_trace(system, table, row, moving, in_value) for row in rows[:_MOST_TRACED].tolist()]
    if len(rest := rows[_MOST_TRACED:]):
        likewise = f"\n  Likewise {listing(Names.of(system).rows(rest.tolist()), 5)}."
        found[-1] = found[-1]._replace(message=found[-1].message + likewise)
    return found


def _trace(system: System, table: Floats, row: int, moving: Mask, in_value: bool) -> Undefined:
    names, number = Names.of(system), system.instance_of_row[row]
    part, template = system.instances[number]
    residual = template.rows[row - system.first_rows[number]].residual
    places = names.places(number)
    results, faulty = _evaluate(residual, places, table[:, state.VALUE], moving, in_value)
    culprit = residual
    while inner := [each for each in _operands(culprit, results) if each in faulty]:
        culprit = inner[0]
    inputs = list(dict.fromkeys(places[symbol] for symbol in symbols_in([culprit])))
    shown = names.shown(inputs) or names.shown(places[each] for each in symbols_in([residual]))
    fault = "is not a number (NaN)" if np.isnan(results[residual]) else "is infinite"
    message = f"{names.row(row)} {fault if in_value else 'has no finite derivative'}: "
    message += f"it takes {_operation(culprit, results)}"
    if text := names.formula(culprit, places, part):
        message += f" in {text}"
    if shown:
        message += f",\n  with {listing([names.setting(index, table) for index in shown])}"
    held = not moving[inputs].any()
    remedy = "Change what is fixed" if held else "Give start values or bounds that avoid this"
    return Undefined(f"{message}.\n  {remedy}.", np.array(inputs, np.intp), in_value)


def _evaluate(
    residual: Any, places: dict[Any, int], values: Floats, moving: Mask, in_value: bool
) -> tuple[dict[Any, float], set[Any]]:
    """Every subexpression's value, and those whose value, or else derivative, is not finite."""
    pieces: dict[Any, None] = {}
    for piece in postorder([residual], pieces):
        pieces[piece] = None
    expressions, indices = list(pieces), np.array(list(places.values()), np.intp)
    kernel, point = Kernel.of(expressions, list(places)), values[indices, None]
    results = kernel.values(point)[:, 0]
    if in_value:
        faulty = np.flatnonzero(~np.isfinite(results))
    else:
        rows, columns, program = kernel.jacobian
        faulty = rows[~np.isfinite(program(point)[:, 0]) & moving[indices[columns]]]
    return dict(zip(expressions, results.tolist(), strict=True)), {expressions[i] for i in faulty}


def _operands(expression: Any, results: dict[Any, float]) -> list[Any]:
    """Those that count: of a Piecewise, only the branch taken."""
    if not isinstance(expression, sympy.Piecewise):
        return list(expression.args)
    taken = (pair for pair in expression.args if results[pair[1]] != 0.0)
    return list(next(taken, ()))[::-1]


def _operation(culprit: Any, results: dict[Any, float]) -> str:
    if isinstance(culprit, sympy.Piecewise):
        return "no branch of a Piecewise"
    arguments = [f"{results[each] + 0.0:.6g}" for each in culprit.args]
    if not culprit.is_Pow:
        return f"{type(culprit).__name__}({listing(arguments)})"
    base, exponent = (results[each] for each in culprit.args)
    if base == 0.0 and exponent < 0.0:
        return "a division by 0"
    return f"sqrt({arguments[0]})" if exponent == 0.5 else f"({arguments[0]})**{arguments[1]}"
