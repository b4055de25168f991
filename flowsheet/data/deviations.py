"""Standard deviations, as the user gives them beside the data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flowsheet.data.headings import Headings
from flowsheet.data.measures import declared_unit, measure
from flowsheet.data.numbers import Written, parse
from flowsheet.data.records import Column, Records
from flowsheet.data.spelling import find_loosely
from flowsheet.errors import ModelError, listing
from flowsheet.model.part import Part
from flowsheet.model.vector import Vector
from solvers.problem import Floats


def attach_deviations(root: Part, records: Records, given: Any, usual: list[Column]) -> None:
    """`given` maps paths to deviations, or is one for each `usual` column that has none."""
    if given is None:
        return
    if not isinstance(given, Mapping):
        given = {None: given}
    for key, value in sorted(given.items(), key=lambda pair: pair[0] is None):
        try:
            if key is None:
                chosen = [(column, "") for column in usual if column.deviations is None]
            else:
                chosen = list(_columns(root, records, key))
            for column, unit in chosen:
                column.deviations = _deviations(column, value, unit)
        except ModelError as error:
            raise ModelError(f"deviation{'' if key is None else f' of {key}'}: {error}") from None


def weights_basis(records: Records, measured: list[Column]) -> Floats | None:
    """The deviations as a (rows, columns) array, or None if none is given."""
    given = [column.deviations for column in measured if column.deviations is not None]
    if not given:
        return None
    if without := [column.name for column in measured if column.deviations is None]:
        raise ModelError(
            f"{records.name}: {listing(without)} {'has' if len(without) == 1 else 'have'} no "
            "standard deviation. Give one for every measurement, or for none."
        )
    for column, deviations in zip(measured, given, strict=True):
        for row in np.flatnonzero(~(deviations > 0) & ~np.isnan(column.values)):
            found = "missing" if np.isnan(deviations[row]) else f"{deviations[row]:g}"
            raise ModelError(
                f"{records.name}, {records.places[row]}: the standard deviation of {column.name} "
                f"is {found}. Give a positive one; a reading of 0 needs one that is not in %."
            )
    return np.column_stack(given)


def _columns(root: Part, records: Records, key: Any) -> Iterator[tuple[Column, str]]:
    """The columns that a key names, with the unit in it. A vector names all its elements."""
    try:
        heading = Headings(root).read(key)
        targets, unit = [heading.target], heading.unit
        named = [column for column in records.columns if column.name == heading.name]
    except ModelError as error:
        try:
            vector = find_loosely(root, key)[1] if isinstance(key, str) else key
        except ModelError:
            raise error from None
        if not isinstance(vector, Vector):
            raise
        targets, unit, named = list(vector), "", []
    columns = named or [column for column in records.columns if column.target in targets]
    if not columns:
        known = listing([column.name for column in records.columns])
        raise ModelError(f"{records.name} has no such column. It has {known}.")
    return ((column, unit) for column in columns)


def _deviations(column: Column, value: Any, unit: str) -> Floats:
    if isinstance(value, str) or np.ndim(getattr(value, "magnitude", value)) == 0:
        return np.zeros(len(column.values)) + _size(column, value, unit)
    values = list(value)
    if len(values) != len(column.values):
        raise ModelError(f"{len(values)} are given for {len(column.values)} rows.")
    sizes = (np.broadcast_to(_size(column, each, unit), len(values)) for each in values)
    return np.array([size[row] for row, size in enumerate(sizes)])


def _size(column: Column, value: Any, unit: str) -> Any:
    """A deviation is a difference, so a unit's offset plays no part."""
    if isinstance(value, str) and "," in value:
        raise ModelError(f"{value!r} has a comma. Write a decimal point, and no thousands mark.")
    number = parse(value)
    if isinstance(number, Written):
        unit = number.unit or unit
        number = number.value
    if unit not in ("%", "percent"):
        unit = unit.removeprefix("delta_")
        return number * measure(unit, declared_unit(column.target, column.name)).scale
    if column.measure.unit == "%":
        raise ModelError(
            f"{column.name} is itself in %, so {number:g} % could be of the reading or in points. "
            f"For points write {number / 100:g}."
        )
    return number / 100 * abs(column.values)
