"""The cases of a study, from a grid, a list of cases, a data frame or a file."""

import math
import os
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from flowsheet.compile.system import System
from flowsheet.errors import ModelError
from flowsheet.model.declarations import spread
from flowsheet.model.variable import Variable, VectorVariable
from flowsheet.quantities import convert
from flowsheet.studies import targets
from flowsheet.studies.headings import heading
from solvers.problem import Floats

MOST_CASES = 1_000_000
MOST_NUMBERS = 100_000_000


@dataclass
class Cases:
    variables: dict[str, Variable]
    """By heading."""
    values: Floats
    """(cases, variables), in the declared units. NaN is a blank."""
    labels: dict[str, list[str]] = field(default_factory=dict)
    """Columns of text, such as a case's name, that are only carried along."""
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.values)

    def crossed(self, other: "Cases") -> "Cases":
        """Every one of these cases with every one of the others, which change fastest."""
        refuse_too_many(len(self) * len(other), len(self.variables) + len(other.variables))
        for name, variable in other.variables.items():
            if variable.path in {each.path for each in self.variables.values()}:
                raise ModelError(f"{name} is varied twice. Give its values in one place.")
        mine, theirs = np.divmod(np.arange(len(self) * len(other)), len(other))
        labels = {
            name: [texts[row] for row in rows]
            for cases, rows in ((self, mine), (other, theirs))
            for name, texts in cases.labels.items()
        }
        values = np.hstack([self.values[mine], other.values[theirs]])
        return Cases(self.variables | other.variables, values, labels, self.notes + other.notes)


def refuse_too_many(count: int, columns: int = 1) -> None:
    if count > MOST_CASES:
        raise ModelError(
            f"{count:,} cases are more than the limit of {MOST_CASES:,}. "
            "Take fewer values, or divide the study into several."
        )
    if count * columns > MOST_NUMBERS:
        raise ModelError(
            f"{count:,} cases of {columns:,} variables are more than the limit of "
            f"{MOST_NUMBERS:,} numbers. Take fewer of either, or divide the study into several."
        )


def read(system: System, given: Any) -> Cases:
    """A dict is a grid of all its values' combinations; anything else lists the cases."""
    if isinstance(given, Cases):
        return given
    if isinstance(given, Mapping):
        return _grid(system, given)
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        return from_table(system, given)
    return _rows(system, case_list(given))


def from_table(system: System, source: Any, **options: Any) -> Cases:
    from flowsheet.data.records import read_cases

    records = read_cases(system.root.node, source, **options)
    refuse_too_many(len(records))
    return Cases(
        {column.name: column.target for column in records.columns},
        np.column_stack([column.values for column in records.columns]),
        {name: list(texts) for name, texts in records.labels.items()},
        list(records.notes),
    )


def case_list(given: Any) -> list[Mapping[Any, Any]]:
    rows = _bounded(given) if isinstance(given, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ModelError(
            "the cases are a list of at least one dict, [{variable: value, ...}, ...], "
            "a data frame or a file; for a sweep also a grid, {variable: values, ...}."
        )
    return rows


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _grid(system: System, grid: Mapping[Any, Any]) -> Cases:
    if not grid:
        raise ModelError("there is nothing to vary. Write sweep({variable: values}, ...).")
    axes = {key: _axis(values) for key, values in grid.items()}
    refuse_too_many(math.prod(map(len, axes.values())))
    cases = Cases({}, np.empty((1, 0)))
    for key, values in axes.items():
        if not len(values):
            raise ModelError(f"{heading(key)} is given no values. Give it at least one.")
        cases = cases.crossed(_column(system, key, values))
    return cases


def _axis(values: Any) -> Any:
    one = isinstance(values, str | Mapping) or getattr(values, "ndim", None) == 0
    return [values] if one or not isinstance(values, Iterable) else _bounded(values)


def _bounded(values: Iterable[Any]) -> list[Any]:
    """A list, without first building one that is far too long."""
    if isinstance(values, range):  # len() overflows on a long one
        refuse_too_many(-((values.start - values.stop) // values.step))
    elif isinstance(values, Sized):
        refuse_too_many(len(values))
    taken = list(islice(values, MOST_CASES + 1))
    refuse_too_many(len(taken))
    return taken


def _column(system: System, key: Any, values: list[Any]) -> Cases:
    variables, handle = targets.variables(system, key), targets.find(system, key)
    try:
        numbers = [_numbers(handle, len(variables), value) for value in values]
    except ModelError as error:
        raise ModelError(f"{heading(key)}: {error}") from None
    return Cases(variables, np.array(numbers, float).reshape(len(values), -1))


def _numbers(handle: Any, size: int, value: Any) -> Any:
    if is_blank(value):
        return np.full(size, math.nan)
    if isinstance(handle, VectorVariable):
        return spread(handle._declaration.read(value), handle.labels, 0.0)
    if not isinstance(handle, Variable):
        raise ModelError("it is a list of variables. Give each its own values.")
    return [convert(value, handle.unit)]


def _rows(system: System, rows: list[Mapping[Any, Any]]) -> Cases:
    """A variable that a case leaves out keeps the value it has in the plant."""
    columns: dict[int, Floats] = {}
    variables: dict[str, Variable] = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        giving = [number for number, row in enumerate(rows) if key in row]
        column = _column(system, key, [rows[number][key] for number in giving])
        for (name, variable), values in zip(column.variables.items(), column.values.T, strict=True):
            if (index := system.index(variable)) not in columns:
                columns[index], variables[name] = np.full(len(rows), variable.value), variable
            columns[index][giving] = values
    if not columns:
        raise ModelError("there is nothing to vary. Write each case as {variable: value}.")
    return Cases(variables, np.column_stack(list(columns.values())))
