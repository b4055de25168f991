"""Finds a unit, port or variable by its path, such as `mixer.inlets[0].flow[benzene]`."""

import re
from typing import Any

import sympy

from flowsheet.errors import ModelError, suggestion
from flowsheet.model.node import Node
from flowsheet.model.part import Part
from flowsheet.model.vector import Vector


class PathError(ModelError, KeyError):
    """Nothing has that path."""

    __str__ = ModelError.__str__


def find(root: Part, path: str) -> Any:
    if not isinstance(path, str):
        raise PathError(f"{path!r} is not a path. Write one as text: 'flash.vapor.T'.")
    found, rest = _member(root, path.strip(), path)
    while rest:
        if rest.startswith("."):
            if not isinstance(found, Node):
                raise PathError(f"{path!r}: {path[: -len(rest)]} has nothing within it.")
            found, rest = _member(found._part, rest[1:], path)
        else:
            found, rest = _element(found, rest, path)
    return found


def _member(part: Part, rest: str, path: str) -> tuple[Any, str]:
    part.origin.prepare()
    declared = part.origin.declared
    # Names such as inlets[0] hold brackets, so the longest that fits is the one meant.
    names = [rest[: match.start()] for match in re.finditer(r"[.\[]|$", rest)]
    for name in reversed(names):
        if name in declared:
            return part.variable(name), rest[len(name) :]
        if name in part.children:
            return part.children[name].node, rest[len(name) :]
    name = names[0]
    if isinstance(part.node, Node) and not name.startswith("_"):
        found = getattr(part.node, name, None)  # an alias, or a derived quantity
        if isinstance(found, Node | Vector | sympy.Expr | list | tuple | dict):
            return found, rest[len(name) :]
    advice = suggestion(name, part.names())
    raise PathError(f"{path!r}: {part.path or 'the plant'} has no {name!r}. {advice}")


def _element(container: Any, rest: str, path: str) -> tuple[Any, str]:
    # A component's name may hold brackets and dots, and nothing follows it.
    end = rest.rfind("]") if isinstance(container, Vector) else rest.find("]")
    key: Any = rest[1:end]
    names = container.labels if isinstance(container, Vector) else container
    if not (isinstance(names, tuple | dict) and key in names):
        key = int(key) if re.fullmatch(r"-?\d+", key) else key.strip("'\"")
    try:
        if end > 0:
            return container[key], rest[end + 1 :]
    except ModelError as error:
        raise PathError(str(error)) from None
    except (LookupError, TypeError):
        pass
    raise PathError(f"{path!r}: {path[: -len(rest)]} has no element {rest}.")
