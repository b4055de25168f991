"""Equations and inequalities between scalars or vectors, and their residuals."""

from collections.abc import Iterator
from itertools import chain, islice
from numbers import Real
from typing import Any, NamedTuple

import sympy
from sympy.core.relational import Relational

from flowsheet.errors import ModelError
from flowsheet.model.vector import Relation, Vector, elementwise, scalar
from flowsheet.quantities import is_quantity

SENSES = {"==": 0, ">=": 1, "<=": -1}
_LONGEST_NAME = 60


class Row(NamedTuple):
    """One scalar relation: `residual`, its left side less its right, against zero."""

    name: str
    residual: Any
    sense: int
    """0 for an equation, 1 for ≥ and −1 for ≤."""
    sides: tuple[Any, Any] | None = None
    """Left and right as they were written, for showing."""


def Eq(left: Any, right: Any) -> Any:
    """The equation `left = right`, between scalars or, element by element, vectors."""
    if all(isinstance(side, sympy.Expr | Real) for side in (left, right)):
        return sympy.Eq(left, right, evaluate=False)  # which may also be a Piecewise's condition
    return Relation("==", left, right)


def rows(name: str, relation: Any) -> list[Row]:
    """The scalar rows of a relation, without those that always hold."""
    if relation is sympy.true:
        return []
    if relation is sympy.false:
        raise ModelError("it can never hold, whatever the variables' values. Correct it.")
    if isinstance(relation, sympy.Equality | sympy.GreaterThan | sympy.LessThan):
        relation = Relation(relation.rel_op, *relation.args)
    if not isinstance(relation, Relation):
        raise ModelError(_not_a_relation(relation))
    sense = SENSES[relation.operator]
    sides = elementwise(lambda a, b: (scalar(a), scalar(b)), relation.left, relation.right)
    if isinstance(sides, Vector):
        found = [Row(f"{name}[{key}]", a - b, sense, (a, b)) for key, (a, b) in sides.items()]
    else:
        found = [Row(name, sides[0] - sides[1], sense, sides)]
    return [row for row in found if not _always_holds(row)]


def describe(relation: Any) -> str:
    """A relation's text if that is short, to serve as its name."""
    if isinstance(relation, Relational):
        relation = Relation(relation.rel_op, *relation.args)
    if not isinstance(relation, Relation):
        return "constraint"
    sides = relation.left, relation.right
    if any(map(is_quantity, sides)):  # sympy cannot print one, and `rows` will refuse it
        return "constraint"
    terms = chain.from_iterable(map(sympy.preorder_traversal, sides))
    if len(list(islice(terms, _LONGEST_NAME))) == _LONGEST_NAME:  # printing it could take long
        return "constraint"
    left, right = (sympy.sstr(side, full_prec=False) for side in sides)
    text = f"{left} {relation.operator} {right}"
    return text if len(text) <= _LONGEST_NAME else "constraint"


def _always_holds(row: Row) -> bool:
    if not (row.residual.is_Number and row.residual.is_comparable):
        return False
    value = float(row.residual)
    if value == 0.0 or value * row.sense > 0.0:
        return True
    raise ModelError(f"it can never hold: the sides of {row.name} always differ by {value:g}.")


def _not_a_relation(thing: Any) -> str:
    if isinstance(thing, bool) or type(thing).__name__ == "bool":
        return f"it is Python's {thing}, which is what a == b gives. Write Eq(a, b) instead."
    if isinstance(thing, sympy.StrictGreaterThan | sympy.StrictLessThan):
        return "a strict inequality has no optimum on its boundary. Write <= or >= instead."
    if isinstance(thing, list | tuple | Iterator | sympy.And):
        return "it is several relations. Give each on its own, or compare vectors: Eq(a, b)."
    kind = "an expression" if isinstance(thing, sympy.Expr | Vector) else type(thing).__name__
    return f"it is {kind}, not a relation. Write Eq(a, b), a <= b or a >= b."
