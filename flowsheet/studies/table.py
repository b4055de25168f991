"""What a sweep returns: a row for each case."""

import math
import os
from collections.abc import Hashable, Iterator
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from flowsheet.compile.system import System
from flowsheet.errors import ModelError, suggestion
from flowsheet.exchange.writing import write_csv
from flowsheet.extras import require
from flowsheet.model import paths
from flowsheet.model.paths import PathError
from flowsheet.model.variable import Variable
from flowsheet.model.vector import Vector
from flowsheet.report.markup import join, tag
from flowsheet.report.table import aligned
from flowsheet.studies import targets
from flowsheet.studies.cases import Cases
from flowsheet.studies.headings import heading
from flowsheet.studies.walk import Row
from solvers.problem import Indices, Mask

_PENDING = "pending"
_SHOWN = 60  # rows printed


class Table:
    """Rows in the order of the cases. `table[path or variable]` is a column, as an array, and
    `table[number]` a row, as a dict. A failed case has NaN outputs, and a `reason`."""

    def __init__(self, system: System, cases: Cases, outputs: dict[str, Any]) -> None:
        self._varied, self._reported = list(cases.variables), list(outputs)
        self._inputs = cases.values
        self._outputs = np.full((len(cases), len(outputs)), math.nan)
        self._statuses = np.full(len(cases), _PENDING, object)
        self._reasons = np.full(len(cases), "", object)
        self._warnings: dict[int, tuple[str, ...]] = {}
        self._finished = self._failed = self._resumed = 0
        contents = cases.variables | outputs
        self._units = {name: e.unit for name, e in contents.items() if isinstance(e, Variable)}
        self._system: System | None = system
        self._aliases = {_identity(each): name for name, each in reversed(contents.items())}
        self._labels = [np.array(texts, object) for texts in cases.labels.values()]
        numeric = [*self._varied, *self._reported]
        texts = [*cases.labels, "status", "reason"]
        for number, name in enumerate(texts):  # the user's variables keep their own names
            texts[number] = targets.unused(name, [*numeric, *texts[:number]])
        self.columns: tuple[str, ...] = (*texts[:-2], *numeric, *texts[-2:])

    @property
    def converged(self) -> Mask:
        """For each row, whether its case converged."""
        return self._statuses == "converged"

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt rows that converged, such as a correlation used beyond its range."""
        rows = sorted(self._warnings.items())
        return [f"Row {number}: {text}" for number, texts in rows for text in texts]

    def __len__(self) -> int:
        return len(self._statuses)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[number] for number in range(len(self)))

    def __contains__(self, key: Any) -> bool:
        try:
            return bool(self._headings(key))
        except ModelError:
            return False

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Integral):
            return dict(zip(self.columns, self._row(int(key)), strict=True))
        names, arrays = self._headings(key), self._arrays()
        if isinstance(names, str):
            return arrays[names].copy()
        return np.column_stack([arrays[name] for name in names])

    def __getstate__(self) -> dict[str, Any]:
        """A saved table does without its plant."""
        by_path = {key: name for key, name in self._aliases.items() if isinstance(key, str)}
        return {**vars(self), "_system": None, "_aliases": by_path}

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV, which is also written to `path` if that is given."""
        return write_csv([self.columns, *map(self._row, range(len(self)))], path)

    def to_pandas(self) -> Any:
        return require("pandas", "to_pandas()").DataFrame(self._arrays(), copy=True)

    def plot(
        self,
        outputs: Any = None,
        *,
        x: Any = None,
        kind: str | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> Any:
        """A matplotlib figure with a panel for each output, saved to `path` if that is given.

        `kind` is "lines" or, for two varied variables, "contours". `x` is the one along the axis.
        """
        from flowsheet.studies.plot import plot

        return plot(self, outputs, x, kind, path)

    def __str__(self) -> str:
        cells, failures = self._shown()
        return "\n".join([aligned(cells[0], cells[1:], ">" * len(cells[0])), *failures])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        (headings, *cells), failures = self._shown()
        head = tag("tr", (tag("th", each) for each in headings))
        body = (tag("tr", (tag("td", each) for each in row)) for row in cells)
        return str(join(tag("table", head, body), (tag("p", line) for line in failures)))

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        """Cells for the first and last rows, and the reasons of the first failures."""
        cells = [["", *self.columns[:-1]]]
        ends = [*range(_SHOWN // 2), None, *range(len(self) - _SHOWN // 2, len(self))]
        for number in range(len(self)) if len(self) <= _SHOWN else ends:
            row = ["..."] * len(self.columns) if number is None else [number, *self._row(number)]
            cells.append([_short(each) for each in row[: len(self.columns)]])
        failed = np.flatnonzero(self._reasons != "")
        return cells, [f"Row {number}: {self._reasons[number]}" for number in failed[:5]]

    def _headings(self, key: Any) -> str | list[str]:
        """The column for a heading, another path, a handle or an expression; for a vector, all."""
        found = key
        if isinstance(key, str):
            if (name := key.strip()) in self.columns:
                return name
            if elements := [each for each in self.columns if each.startswith(f"{name}[")]:
                return elements
            with suppress(ModelError):
                found = paths.find(self._system.root, name) if self._system else name
        if isinstance(found, Vector | list | tuple) and len(found):
            return [name for each in found for name in targets.listed(self._headings(each))]
        if _identity(found) not in self._aliases:
            name = heading(key)
            raise PathError(f"the table has no column {name!r}. {suggestion(name, self.columns)}")
        return self._aliases[_identity(found)]

    def _arrays(self) -> dict[str, Any]:
        arrays = [*self._labels, *self._inputs.T, *self._outputs.T, self._statuses, self._reasons]
        return dict(zip(self.columns, arrays, strict=True))

    def _row(self, number: int) -> list[Any]:
        numbers = [*self._inputs[number].tolist(), *self._outputs[number].tolist()]
        labels = [texts[number] for texts in self._labels]
        return [*labels, *numbers, self._statuses[number], self._reasons[number]]

    def _record(self, number: int, row: Row) -> None:
        earlier = self._statuses[number]
        self._finished += earlier == _PENDING
        self._failed += (row.outputs is None) - (earlier not in (_PENDING, "converged"))
        self._outputs[number] = math.nan if row.outputs is None else row.outputs
        self._statuses[number], self._reasons[number] = row.status, row.reason
        if row.warnings or number in self._warnings:
            self._warnings[number] = row.warnings

    def _unfinished(self) -> Indices:
        return np.flatnonzero(self._statuses == _PENDING)


def _identity(quantity: Any) -> Any:
    """A variable goes by its path, so that the handle of a copied plant finds its column too."""
    if isinstance(quantity, Variable):
        return quantity.path
    return quantity if isinstance(quantity, Hashable) else None


def _short(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    return str(value)
