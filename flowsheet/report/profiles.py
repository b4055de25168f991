"""Temperatures, flows and compositions down each unit that is made of `stages`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy

from flowsheet.diagram.topology import stages_of
from flowsheet.model.node import Node
from flowsheet.model.variable import Variable
from flowsheet.model.vector import Vector
from flowsheet.report.measures import Measures
from flowsheet.report.readings import quantity, values
from flowsheet.report.table import Table

if TYPE_CHECKING:
    from flowsheet.solve.result import Result


class Curve(NamedTuple):
    group: str
    name: str
    unit: str
    values: list[float | None]


class Profile(NamedTuple):
    path: str
    stages: list[int]
    curves: list[Curve]

    def table(self) -> Table:
        headings = [f"{c.name} ({c.unit})" if c.unit else c.name for c in self.curves]
        rows = list(zip(self.stages, *(curve.values for curve in self.curves), strict=True))
        return Table(f"Profile of {self.path}", ["Stage", *headings], rows)


def profiles(result: "Result", measures: Measures) -> Iterator[Profile]:
    for part in result._system.parts:
        if not (stages := stages_of(part)):
            continue
        found = {n: dict(_variables(stage)) for n, stage in stages.items()}
        curves = []
        for key in dict.fromkeys(key for each in found.values() for key in each):
            known = {n: each[key] for n, each in found.items() if _is_used(result, each.get(key))}
            if known:
                measure = measures.of(key[1], _unit(next(iter(known.values()))))
                shown = measure(values(result, list(known.values()))).tolist()
                by_stage = dict(zip(known, shown, strict=True))
                curves.append(Curve(*key, measure.unit, [by_stage.get(n) for n in stages]))
        if curves:
            yield Profile(part.path, list(stages), curves)


def _variables(stage: Node) -> Iterator[tuple[tuple[str, str], Any]]:
    liquid, vapor = getattr(stage, "liquid", None), getattr(stage, "vapor", None)
    found: dict[tuple[str, str], Any] = {
        ("Temperature", "T"): quantity(stage, "T") or quantity(liquid, "T"),
        ("Pressure", "P"): quantity(stage, "P") or quantity(liquid, "P"),
        ("Flows", "liquid"): quantity(liquid, "total", "F", "flow"),
        ("Flows", "vapor"): quantity(vapor, "total", "F", "flow"),
    }
    for group, symbol, phase in (("Liquid", "x", liquid), ("Vapour", "y", vapor)):
        fractions = quantity(phase, "z", symbol, "x")
        if isinstance(fractions, Vector):
            found |= {(f"{group} composition", f"{symbol}[{c}]"): v for c, v in fractions.items()}
        else:
            found[f"{group} composition", symbol] = fractions
    return ((key, each) for key, each in found.items() if isinstance(each, sympy.Expr))


def _unit(expression: Any) -> str:
    """That of a variable, or of a sum of variables such as a stream's total."""
    terms = sympy.Add.make_args(expression)
    return terms[0].unit if all(isinstance(each, Variable) for each in terms) else ""


def _is_used(result: "Result", variable: Any) -> bool:
    """The vapour flow of a total condenser, say, is in no equation and means nothing."""
    if not isinstance(variable, Variable):
        return variable is not None
    return bool(result._system.used[result._system.index(variable)])
