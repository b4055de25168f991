"""Variables and equations by the names that the user wrote."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import sympy

from flowsheet.compile.lower import symbols_in
from flowsheet.compile.system import System
from flowsheet.diagnosis.properties import stream_rows
from flowsheet.errors import ModelError, listing
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.model.stream import Stream
from flowsheet.model.variable import Handle, VectorVariable
from solvers.problem import Floats, Indices

_LONGEST_FORMULA = 25  # nodes
_MOST_EQUATIONS = 12
_INDEX = re.compile(r"\[[^]]*\]")


class Names:
    def __init__(self, system: System) -> None:
        self._system = system
        self.aliases: dict[int, str] = {}
        """The outermost unit's own name for a variable of a port or of an inner unit."""
        for unit in reversed(system.parts):
            for name, value in reversed(vars(unit.node).items()):
                if unit.port is None and not name.startswith("_"):
                    for suffix, handle in _handles(value, unit):
                        self._add_alias(unit.path_of(name + suffix), handle)

    @staticmethod
    def of(system: System) -> "Names":
        if "names" not in system.derived:
            system.derived["names"] = Names(system)
        return system.derived["names"]

    def _add_alias(self, alias: str, handle: Any) -> None:
        with contextlib.suppress(ModelError):  # the variable has since been withdrawn
            index = self._system.index(handle)
            path = self._system.variable_path(index)
            if alias.count(".") < path.count(".") or (alias != path and not self._is_public(index)):
                self.aliases[index] = alias

    def shown(self, indices: Iterable[int]) -> list[int]:
        """Those that the user can name: an underscore hides a variable, or all within a part."""
        return [int(index) for index in indices if index in self.aliases or self._is_public(index)]

    def _is_public(self, index: int) -> bool:
        part, name, _ = self._system.root.state.owner(index)
        while not name.startswith("_") and part.parent is not None:
            part, name = part.parent, part.name
        return not name.startswith("_")

    def variable(self, index: int) -> str:
        path, alias = self._system.variable_path(index), self.aliases.get(index)
        if alias is None:
            return path
        return f"{alias} ({path})" if self._is_public(index) else alias

    def unit(self, index: int) -> str:
        part, name, _ = self._system.root.state.owner(index)
        return part.declared[name].unit if name in part.declared else ""

    def amount(self, index: int, value: float) -> str:
        """A number in that variable's unit of measure."""
        return f"{value + 0.0:.6g} {self.unit(index)}".rstrip()

    def setting(self, index: int, table: Floats) -> str:
        return f"{self.variable(index)} = {self.amount(index, table[index, state.VALUE])}"

    def component(self, index: int) -> str | None:
        part, name, element = self._system.root.state.owner(index)
        per_component = name in part.declared and part.declared[name].per == "component"
        return self._system.root.node.components[element] if per_component else None

    def is_constraint(self, row: int) -> bool:
        system = self._system
        own = system.instances[system.instance_of_row[row]].part is system.root
        return own and row != system.objective

    def row(self, row: int) -> str:
        path = self._system.row_path(row)
        return f"constraint {path!r}" if self.is_constraint(row) else path

    def rows(self, rows: Iterable[int]) -> list[str]:
        return [self.row(row) for row in rows]

    def equations(self, rows: Indices) -> str:
        """A list of them, where a long one has `stages[*].mass[*]` for all of a family."""
        own = rows[~stream_rows(self._system)[rows]]
        names = self.rows((own if len(own) else rows).tolist())
        if len(names) > _MOST_EQUATIONS:
            families = defaultdict(list)
            for name in names:
                families[_INDEX.sub("[*]", name)].append(name)
            names = [family if each[1:] else each[0] for family, each in families.items()]
        return listing(names, _MOST_EQUATIONS)

    def places(self, instance: int) -> dict[Any, int]:
        """The variable that each symbol of an instance's template stands for."""
        template, first = self._system.instances[instance][1], self._system.first_rows[instance]
        batch = next(each for each in self._system.batches if each.kernel is template.kernel)
        indices = batch.inputs[:, batch.rows[0] == first][:, 0]
        return dict(zip(template.inputs, indices.tolist(), strict=True))

    def formula(self, expression: Any, places: dict[Any, int], part: Part) -> str | None:
        """A piece of one of the part's equations, unless it is long or has hidden variables."""
        nodes = islice(sympy.preorder_traversal(expression), _LONGEST_FORMULA)
        if len(list(nodes)) == _LONGEST_FORMULA:
            return None
        indices = {symbol: places[symbol] for symbol in symbols_in([expression])}
        if not all(map(self._is_public, indices.values())):
            return None
        paths = {symbol: self._system.variable_path(index) for symbol, index in indices.items()}
        local = {s: sympy.Symbol(path.removeprefix(f"{part.path}.")) for s, path in paths.items()}
        return sympy.sstr(expression.xreplace(local), full_prec=False)


def _handles(value: Any, unit: Part) -> Iterator[tuple[str, Handle]]:
    """The scalar variables in an attribute, each with what follows the attribute's name."""
    if isinstance(value, VectorVariable | dict):
        members = list(value.items())
    elif isinstance(value, Stream):
        if value._part.parent is not unit:  # an inner unit's port, such as a column's bottoms
            for name in filter(lambda name: not name.startswith("_"), value._part.declared):
                for suffix, handle in _handles(value._part.variable(name), unit):
                    yield f".{name}{suffix}", handle
        return
    elif isinstance(value, list | tuple):
        members = list(enumerate(value))
    else:
        if isinstance(value, Handle):
            yield "", value
        return
    for key, member in members:
        if isinstance(member, Handle):
            yield from ((f"[{key}]{suffix}", handle) for suffix, handle in _handles(member, unit))
