"""What to call a column that the user has given as a handle or an expression."""

from collections.abc import Iterator
from contextlib import suppress
from inspect import getattr_static
from typing import Any

import sympy

from flowsheet.compile.lower import variables_in
from flowsheet.model.variable import Handle
from flowsheet.model.vector import Vector

_LONGEST = 200  # operations; a property model's expression, written out, could fill the memory


def heading(key: Any) -> str:
    """A path as the user wrote it, or else its path, or else the expression's text."""
    if isinstance(key, str):
        return key.strip()
    if isinstance(key, Handle) and not key._name.startswith("_"):
        return key.path
    if not isinstance(key, sympy.Expr):
        return str(key)
    variables = variables_in([key])
    if len(parts := {each._part for each in variables}) == 1:
        for path, quantity in _derived(parts.pop().node):
            if quantity == key:
                return path
    if next((n for n, _ in enumerate(sympy.preorder_traversal(key)) if n > _LONGEST), None):
        return f"f({heading(variables[0])}, ...)" if variables else "constant"
    return sympy.sstr(key, full_prec=False).replace("._", ".")


def _derived(node: Any) -> Iterator[tuple[str, Any]]:
    """A stream's or unit's quantities that are properties, such as `total`, with their paths."""
    names = dict.fromkeys(name for base in type(node).__mro__[::-1] for name in vars(base))
    for name in names:
        if name.startswith("_") or not isinstance(getattr_static(node, name), property):
            continue
        found: list[tuple[str, Any]] = []
        with suppress(Exception):  # it may need data that this plant lacks
            quantity, path = getattr(node, name), node._part.path_of(name)
            if isinstance(quantity, Vector):
                found = [(f"{path}[{label}]", each) for label, each in quantity.items()]
            elif isinstance(quantity, sympy.Expr):
                found = [(path, quantity)]
        yield from found
