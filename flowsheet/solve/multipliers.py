"""Shadow prices by name."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.errors import suggestion
from flowsheet.model import paths
from flowsheet.model.paths import PathError
from flowsheet.model.variable import Variable, VectorVariable, tracing
from flowsheet.solve.answer import Answer


class Multipliers(Mapping[str, Any]):
    """A constraint's name, an equation's path or a variable's path, in that order, to its price.

    A vector's name gives an array. It is empty unless the solve was an optimisation.
    """

    def __init__(self, system: System, answer: Answer) -> None:
        self._system = system
        self._of_rows, self._of_bounds = answer.row_multipliers, answer.bound_multipliers

    @cached_property
    def _rows(self) -> dict[str, int]:
        if self._of_rows is None:
            return {}
        rows = np.flatnonzero(self._system.senses != OBJECTIVE).tolist()
        return {self._system.row_path(row): row for row in rows}

    @cached_property
    def _names(self) -> dict[str, None]:
        if self._of_bounds is None:
            return {}
        variables = np.flatnonzero(self._system.owned).tolist()
        return dict.fromkeys([*self._rows, *map(self._system.variable_path, variables)])

    def __getitem__(self, key: Any) -> Any:
        if self._of_rows is None or self._of_bounds is None:
            raise PathError(
                f"{key!r} has no multiplier: they come only from a feasible optimize()."
            )
        found = key
        if isinstance(key, str):
            if (name := self._by_component(key)) in self._rows:
                return float(self._of_rows[self._rows[name]])
            if rows := [row for name, row in self._rows.items() if name.startswith(f"{key}[")]:
                return self._of_rows[rows]
            try:
                with tracing():
                    found = paths.find(self._system.root, key)
            except PathError:
                found = None
        if isinstance(found, Variable):
            return float(self._of_bounds[self._system.index(found)])
        if isinstance(found, VectorVariable):
            return self._of_bounds[[self._system.index(each) for each in found]]
        advice = suggestion(str(key), self._names)
        raise PathError(f"{key!r} is no constraint, equation or variable. {advice}")

    def _by_component(self, key: str) -> str:
        """`mass[0]` as `mass[benzene]`, since an index is a name or a position."""
        indexed = re.fullmatch(r"(.*)\[(\d+)\]", key)
        components = self._system.root.node.components
        if key in self._rows or not indexed or int(indexed[2]) >= len(components):
            return key
        return f"{indexed[1]}[{components[int(indexed[2])]}]"

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr({name: price for name, price in self.items() if price})
