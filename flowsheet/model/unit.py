"""The class that users derive their unit models from."""

import copy
from collections.abc import Iterable
from typing import Any, TypeVar

from flowsheet.errors import ModelError, suggestion
from flowsheet.model import tree
from flowsheet.model.node import Node
from flowsheet.model.variable import Handle

Member = TypeVar("Member")


class Unit(Node):
    """A unit model: variables, ports, named equations and perhaps units within it.

    A keyword argument fixes the variable of that name, and None unfixes it. A subclass may also
    define `prepare`, `guess` and `verify`; see docs/writing-units.md.
    """

    _reserved = Node._reserved | {"add", "connect"}

    def __init__(self, /, *arguments: Any, **specifications: Any) -> None:
        if arguments:
            raise ModelError(f"{type(self).__name__} takes specifications by name, as in T=300.")
        self.__dict__["_specifications"] = specifications
        for name in list(specifications):
            self._specify(name)

    def equations(self) -> Iterable[tuple[str, Any]]:
        """Yield `(name, relation)`, where a relation is `Eq(a, b)`, `a <= b` or `a >= b`."""
        return ()

    def add(self, name: str, member: Member) -> Member:
        """Put a unit, or a `Var`, inside this one."""
        self._refuse_reserved(name)
        added = tree.add(self._part, name, member)
        self._specify(name)
        return added

    def connect(self, source: Any, destination: Any) -> None:
        """Join ports of inner units to each other, or to this unit's own."""
        tree.connect(self._part, source, destination)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        self._specify(name)

    def __copy__(self) -> "Unit":
        """Variables belong to one unit, so every copy is deep."""
        return copy.deepcopy(self)

    def _repr_html_(self) -> str:
        from flowsheet.report.notebook import unit_html

        return unit_html(self._part)

    def _variables_named(self, name: str) -> list[Handle]:
        if name in self._part.declared:
            return [self._part.variable(name)]
        found = self.__dict__.get(name)
        members: Any = found if isinstance(found, list | tuple) else [found]
        return list(members) if all(isinstance(each, Handle) for each in members) else []

    def _specify(self, name: str) -> None:
        """Apply a keyword argument, which may have had to wait for its variable's declaration."""
        specifications = self.__dict__.get("_specifications", ())
        if name not in specifications or not (variables := self._variables_named(name)):
            return
        values = given = specifications[name]
        if not isinstance(self.__dict__.get(name), list | tuple):
            values = [given]
        elif not isinstance(given, list | tuple):
            values = [given] * len(variables)
        if len(values) != len(variables):
            raise ModelError(f"{self._part.path_of(name)} takes {len(variables)} values.")
        for variable, value in zip(variables, values, strict=True):
            if value is None:
                variable.unfix()
            else:
                variable.fix(value)

    def _constructed(self) -> None:
        super()._constructed()
        if self._part.hook("prepare") is None:
            self._joined()

    def _joined(self) -> None:
        """All is declared by now, so a keyword that names no variable is a mistake."""
        for name in self.__dict__.get("_specifications", ()):
            if not self._variables_named(name):
                known = [*self._part.declared, *filter(self._variables_named, vars(self))]
                raise ModelError(f"{self.path} has no variable {name!r}. {suggestion(name, known)}")
        self.__dict__.pop("_specifications", None)
