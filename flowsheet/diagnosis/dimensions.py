"""Finds terms of one equation whose declared units cannot be added.

A number in an equation may stand for a heat capacity or a conversion factor, a variable declared
with no unit may have any, and so may the result of exp or log in a correlation. A term with any of
those could be in any unit, and is never reported.
"""

import json
import math
from collections import Counter
from functools import cache
from typing import Any, NamedTuple

import sympy
from sympy.core.relational import Relational

from flowsheet import cache as disk
from flowsheet.compile.lower import postorder
from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.compile.template import Template
from flowsheet.diagnosis.names import Names
from flowsheet.errors import ModelError
from flowsheet.quantities import parse_unit, registry

_MOST_MESSAGES = 8
_SAME_SIZE = 1e-4  # units closer than this, such as two kinds of calorie, are taken as one

Measure = dict[str, float]
"""A product of powers of declared units."""


class _Clash(NamedTuple):
    terms: tuple[Any, Any]
    measures: tuple[Measure, Measure]


def dimension_faults(system: System) -> list[str]:
    """A message for each equation at fault, once for all units of a kind."""
    counts = Counter(instance.template for instance in system.instances)
    messages = []
    for number, (_, template) in enumerate(system.instances):
        if count := counts.pop(template, 0):
            for position, clash in _clashes(system, number, template).items():
                messages.append(_message(system, number, position, clash, count - 1))
    if (more := len(messages) - _MOST_MESSAGES) > 0:
        messages[_MOST_MESSAGES:] = [f"Units disagree in {more:,} more equations."]
    return messages


def _clashes(system: System, number: int, template: Template) -> dict[int, _Clash]:
    """The first clash of each equation, by row. A vector's elements count as one equation."""
    names = Names.of(system)
    units = {symbol: names.unit(index) for symbol, index in names.places(number).items()}
    measures: dict[Any, Measure | None] = {s: {u: 1.0} if u else None for s, u in units.items()}
    found: dict[str, tuple[int, _Clash]] = {}
    for position, row in enumerate(template.rows):
        if row.sense == OBJECTIVE:  # it may weigh anything against anything
            continue
        for expression in postorder([row.residual], measures):
            measures[expression], clash = _measure(expression, measures)
            if clash:
                found.setdefault(row.name.partition("[")[0], (position, clash))
    return dict(found.values())


def _measure(expression: Any, measures: dict[Any, Any]) -> tuple[Measure | None, _Clash | None]:
    """The unit of an expression from those of its arguments. None is any unit."""
    arguments = expression.args
    if expression is sympy.S.NegativeOne:
        return {}, None
    if expression.is_Mul:
        factors = [measures[each] for each in arguments]
        return (None if None in factors else _product([(each, 1.0) for each in factors])), None
    if expression.is_Pow:
        base, exponent = measures[arguments[0]], arguments[1]
        plain = base is not None and exponent.is_Number and (2 * float(exponent)).is_integer()
        return (_product([(base, float(exponent))]) if plain else None), None
    if isinstance(expression, sympy.Piecewise):
        arguments = [value for value, _ in arguments]
    elif not isinstance(expression, sympy.Add | sympy.Min | sympy.Max | sympy.Abs | Relational):
        return None, None
    known = [each for each in arguments if measures[each] is not None and not each.is_Number]
    for term in known[1:]:
        pair = measures[known[0]], measures[term]
        if _disagreement(*pair):
            return None, _Clash((known[0], term), pair)
    return (measures[known[0]] if known else None), None


def _product(factors: list[tuple[Measure, float]]) -> Measure:
    product: Measure = {}
    for measure, exponent in factors:
        for unit, power in measure.items():
            product[unit] = product.get(unit, 0.0) + power * exponent
    return {unit: power for unit, power in product.items() if power}


def _disagreement(first: Measure, second: Measure) -> str | None:
    ratio = _product([(first, 1.0), (second, -1.0)])
    meanings = [(_meaning(unit), power) for unit, power in ratio.items()]
    known = [(meaning, power) for meaning, power in meanings if meaning is not None]
    if len(known) < len(meanings):
        return None
    if _product([(dimensions, power) for (dimensions, _), power in known]):
        return "Dimensions disagree"
    size = sum(power * math.log(factor) for (_, factor), power in known)
    return "Units of measure disagree" if abs(size) > _SAME_SIZE else None


@cache
def _meaning(unit: str) -> tuple[dict[str, float], float] | None:
    """A unit's dimensions and size, if it is a known one. Kept on disk, as pint starts slowly."""
    if stored := disk.read("dimensions", unit):
        return json.loads(stored)
    try:
        parsed = parse_unit(unit)
    except ModelError:
        return None
    dimensions = {name: float(power) for name, power in parsed.dimensionality.items()}
    meaning = dimensions, float(registry().get_root_units(parsed, check_nonmult=False)[0])
    disk.write("dimensions", unit, json.dumps(meaning).encode())
    return meaning


def _message(system: System, number: int, position: int, clash: _Clash, alike: int) -> str:
    names, part = Names.of(system), system.instances[number].part
    terms = [-each if each.could_extract_minus_sign() else each for each in clash.terms]
    first, second = (
        f"{names.formula(term, names.places(number), part) or 'a term'} is in {_text(measure)}"
        for term, measure in zip(terms, clash.measures, strict=True)
    )
    where = names.row(system.first_rows[number] + position)
    if alike:
        where += f" (and {alike:,} more {type(part.node).__name__})"
    return (
        f"{_disagreement(*clash.measures)} in {where}: {first}, but {second}. "
        "Correct the equation, or a variable's declared unit."
    )


def _text(measure: Measure) -> str:
    if list(measure.values()) == [1.0]:
        return next(iter(measure))
    factors = [
        (unit if unit.isalnum() else f"({unit})") + (f"^{power:g}" if power != 1.0 else "")
        for unit, power in measure.items()
    ]
    return "·".join(factors) or "no unit"
