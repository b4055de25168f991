"""What a study varies or reports, named by handle, path or expression."""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np

from flowsheet.compile.kernel import Kernel
from flowsheet.compile.lower import variables_in
from flowsheet.compile.system import System
from flowsheet.errors import ModelError
from flowsheet.model import paths
from flowsheet.model.node import Node
from flowsheet.model.variable import Handle, Variable, tracing
from flowsheet.model.vector import Vector, scalar
from flowsheet.studies.headings import heading
from solvers.problem import Floats

OBJECTIVE = "objective"
_SEVERAL = Vector | list | tuple | Mapping


def is_one(key: Any) -> bool:
    """Whether `key` names one thing, which may be a vector, and is not a list of them."""
    return isinstance(key, str | Vector) or not isinstance(key, Iterable)


def listed(keys: Any) -> list[Any]:
    return [keys] if is_one(keys) else list(keys)


def find(system: System, key: Any) -> Any:
    if isinstance(key, str):
        with tracing():  # so that a port connected since the solve still shows its own values
            key = paths.find(system.root, key)
    if isinstance(key, Node):
        raise ModelError(f"{key.path} is not a variable. Name one of its variables.")
    return key


def scalars(system: System, key: Any) -> list[Any]:
    """The scalars that `key` stands for."""
    found = find(system, key)
    if not isinstance(found, _SEVERAL):
        return [scalar(found)]
    members = found.values() if isinstance(found, Mapping) else found
    return [scalar(find(system, each)) for each in members]


def expressions(system: System, key: Any, name: str | None = None) -> dict[str, Any]:
    """The scalars that `key` stands for, by heading."""
    found, members = find(system, key), scalars(system, key)
    if not isinstance(found, _SEVERAL):
        return {name or heading(key): members[0]}
    if name is None and not isinstance(key, str | Handle):
        named: dict[str, Any] = {}
        for each in members:
            named[unused(heading(each), named)] = each
        return named
    items = enumerate(found) if isinstance(found, list | tuple) else found.items()
    base = name or heading(key)
    return {f"{base}[{label}]": each for (label, _), each in zip(items, members, strict=True)}


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def variables(system: System, key: Any) -> dict[str, Variable]:
    """The scalar variables that `key` stands for, by heading."""
    found = expressions(system, key)
    for name, each in found.items():
        if not isinstance(each, Variable) or each._name.startswith("_"):
            raise ModelError(
                f"{name} is computed from variables, and is not one. Name a variable, or tie one "
                "to it: plant.constrain(Eq(expression, plant.add('target', Var(fixed=...))))."
            )
        if each._part.plant is not system.root.plant:
            raise ModelError(f"{name} is not a variable of this plant. Use plant[{name!r}].")
    return found


def is_objective(system: System, key: Any) -> bool:
    """A variable that the user has called "objective" is meant only if there is no objective."""
    if not (isinstance(key, str) and key.strip() == OBJECTIVE):
        return False
    if system.objective is None and OBJECTIVE not in system.root.declared:
        raise ModelError("the plant has no objective. Give it one with minimize() or maximize().")
    return system.objective is not None


class Readout:
    """Expressions, compiled once to be evaluated at many states. It holds no handles."""

    def __init__(self, system: System, outputs: list[Any]) -> None:
        inputs = variables_in(outputs)
        self.inputs = np.array([system.index(each) for each in inputs], np.intp)
        self.kernel = Kernel.of(outputs, inputs)

    def __call__(self, values: Floats) -> Floats:
        return self.kernel.values(values[self.inputs, None])[:, 0]
