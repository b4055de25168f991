"""`result.save()`: everything in a result that has a name."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from flowsheet.compile.fingerprint import Fingerprints
from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.compile.template import Template
from flowsheet.diagnosis.names import Names
from flowsheet.exchange import case_file
from flowsheet.exchange.case import ROLES, Case, Prices, Record, is_hidden
from flowsheet.exchange.naming import aliases, constraint_names, variable_paths
from flowsheet.exchange.writing import Location
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.model.relations import Row
from flowsheet.model.variable import Handle, tracing
from flowsheet.model.vector import Vector
from flowsheet.solve.result import Result
from solvers.problem import Floats


def save(result: Result, location: Location) -> None:
    case_file.write(_case(result), location)


def _case(result: Result) -> Case:
    system, table = result._system, result._table
    paths, names = variable_paths(system), Names.of(system)
    variables = {}
    for path, index in paths.items():
        value, lower, upper, role, _ = table[index].tolist()
        variables[path] = Record(value, names.unit(index), ROLES[int(role)], lower, upper)
    unknown = system.in_equations & (table[: system.size, state.ROLE] == state.UNKNOWN)
    return Case(
        status=result.status,
        message=result.message,
        warnings=result.warnings,
        objective=result.objective,
        max_violation=result.max_violation,
        iterations=result.iterations,
        startup_iterations=result.startup_iterations,
        evaluations=result.evaluations,
        seconds=result.seconds,
        history=result.history,
        components=system.root.node.components,
        constraints=constraint_names(system),
        freedom=int(unknown.sum()) - len(system.equalities),
        variables=variables,
        derived=dict(_derived(system, table[:, state.VALUE])),
        aliases=aliases(system),
        multipliers=_prices(result, paths),
    )


def _prices(result: Result, paths: dict[str, int]) -> Prices | None:
    system, answer = result._system, result._answer
    of_rows, of_bounds = answer.row_multipliers, answer.bound_multipliers
    if of_rows is None or of_bounds is None:
        return None
    rows = np.flatnonzero(system.senses != OBJECTIVE).tolist()
    return Prices(
        {system.row_path(row): of_rows[row] for row in rows},
        {path: of_bounds[index] for path, index in paths.items() if of_bounds[index]},
    )


def _derived(system: System, values: Floats) -> Iterator[tuple[str, float]]:
    """The values of units' and streams' expressions, compiled once for each kind of part."""
    kinds: defaultdict[int, list[Part]] = defaultdict(list)
    shown = set(aliases(system).values())
    # A port connected since the solve has no fingerprint of its own, but its source has.
    present = [part for part in system.root.walk() if part.source is None][1:]
    solved = set(system.parts)
    for part, kind in zip(present, Fingerprints().of(present), strict=True):
        if part in solved and (not is_hidden(part.path) or part.path in shown):
            kinds[kind].append(part)
    for parts in kinds.values():
        for name in _attributes(parts[0]):
            # A user's property may mean nothing here, as entropy does with no property model.
            with contextlib.suppress(Exception):
                yield from _evaluated(name, parts, values)


def _attributes(part: Part) -> list[str]:
    members = {name: x for base in type(part.node).__mro__[::-1] for name, x in vars(base).items()}
    names = [name for name, x in members.items() if isinstance(x, property | cached_property)]
    if part.node.thermo is None:  # masses would be those of whatever the databank calls "A"
        names = [n for n in names if "mass" not in n or members[n] is not vars(Material).get(n)]
    names += [
        name
        for name, x in vars(part.node).items()
        if isinstance(x, Vector | sympy.Expr) and not isinstance(x, Handle)
    ]
    return [name for name in dict.fromkeys(names) if not is_hidden(name)]


def _evaluated(name: str, parts: list[Part], values: Floats) -> list[tuple[str, float]]:
    with tracing():
        found: Any = getattr(parts[0].node, name)
        if isinstance(found, Vector):
            rows = [Row(f"{name}[{key}]", sympy.sympify(x), 0) for key, x in found.items()]
        else:
            rows = [Row(name, found, 0)] if isinstance(found, sympy.Expr) else []
    if not rows:
        return []
    template = Template.of(rows, parts[0])
    numbers = template.kernel.values(values[template.indices(parts)])
    return [
        (part.path_of(row.name), number)
        for part, column in zip(parts, numbers.T.tolist(), strict=True)
        for row, number in zip(rows, column, strict=True)
    ]
