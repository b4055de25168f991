"""`plant.restore()`: a saved result's values and specifications, wherever they still fit."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.specifications import partition
from flowsheet.errors import ModelError, listing
from flowsheet.exchange import case_file
from flowsheet.exchange.case import ROLES, Case, Record, is_hidden, prefixes, renamed
from flowsheet.exchange.naming import attributes, connections, constraint_names, variable_paths
from flowsheet.exchange.writing import Location
from flowsheet.model import state
from flowsheet.model.variable import first_fault
from flowsheet.quantities import convert
from solvers.problem import Floats

_HEADINGS = {
    "not_in_file": "Not in the file, so left as they were",
    "not_in_plant": "Not in the plant, so passed over",
    "unusable": "Saved with no value or in another dimension, so passed over",
    "kept": "Specified otherwise in the file, and left as the plant has them",
}


@dataclass(frozen=True)
class Restored:
    """How a file fitted a plant. The lists hold variables' paths and constraints' names."""

    file: str
    matched: int
    """The number of variables that it had values for."""
    not_in_file: tuple[str, ...]
    not_in_plant: tuple[str, ...]
    unusable: tuple[str, ...]
    kept: tuple[str, ...]

    @property
    def complete(self) -> bool:
        return not any(getattr(self, name) for name in _HEADINGS)

    def __str__(self) -> str:
        lists = [(heading, getattr(self, name)) for name, heading in _HEADINGS.items()]
        lines = [f"  {heading}: {listing(paths, 12)}." for heading, paths in lists if paths]
        count = f"{self.matched:,} variable{'s' * (self.matched != 1)}"
        return "\n".join([f"Restored {count} from {self.file}.", *lines])

    __repr__ = __str__


def restore(
    system: System, location: Location, specifications: bool, warn: bool = True
) -> Restored:
    """The plant changes in one assignment at the end, so an error leaves it as it was."""
    fit = _Fit(system, case_file.read(location))
    if not fit.records and (fit.paths or fit.case.variables):
        raise ModelError(
            f"{location} is from another plant: none of its variables fits this one. "
            f"It holds {listing([each for each in fit.case.variables if not is_hidden(each)], 4)}."
        )
    table, kept = fit.table(specifications, roles=True)
    if specifications and fit.is_reshaped and not fit.is_as_sound(table):
        table, kept = fit.table(specifications, roles=False)
    changed = np.flatnonzero((table != system.root.state.table).any(axis=1))
    if fault := first_fault(table[changed], fixed_in_bounds=False):
        path = system.variable_path(changed[fault[0]])
        raise ModelError(f"{location} is damaged: in it, {path} {fault[1]}")
    restored = Restored(
        str(location), len(fit.records), fit.not_in_file, fit.not_in_plant, fit.unusable, kept
    )
    if warn and not restored.complete:
        warnings.warn(str(restored), stacklevel=3)
    system.root.state.table[:] = table
    return restored


class _Fit:
    """Pairs the plant's variables with the file's."""

    def __init__(self, system: System, case: Case) -> None:
        self.system, self.case, self.paths = system, case, variable_paths(system)
        self._outer_names = _outer_names(system)
        saved_as = {path: self._saved_as(path) for path in self.paths}
        taken = set(saved_as.values())
        self._displaced = {old for new, old in saved_as.items() if old != new}
        self.records: dict[str, Record] = {}
        unusable = []
        for path, old in saved_as.items():
            if old in case.variables:
                unit = Names.of(system).unit(self.paths[path])
                if record := _in_unit(case.variables[old], unit):
                    self.records[path] = record
                else:
                    unusable.append(path)
        new = [path for path, old in saved_as.items() if old not in case.variables]
        gone = [path for path in case.variables if path not in taken]
        self.is_reshaped = bool(new or gone or unusable)
        own, saved = (dict.fromkeys(x) for x in (constraint_names(system), case.constraints))
        self.not_in_file = (*(name for name in own if name not in saved), *_public(new))
        self.not_in_plant = (*(name for name in saved if name not in own), *_public(gone))
        self.unusable = _public(unusable)

    def _saved_as(self, path: str) -> str:
        """A unit's own name for something inside it outlasts a change of structure: the bottoms
        of a longer column are still its bottoms, though they leave another stage."""
        outer = renamed(path, self._outer_names)
        old = outer and renamed(outer, self.case.aliases)
        return old if old and old in self.case.variables else path

    def table(self, specifications: bool, roles: bool) -> tuple[Floats, tuple[str, ...]]:
        """The new state, and the specifications that it does not take. Without `roles`, the
        unknowns stay the same ones."""
        table, kept = self.system.root.state.table.copy(), []
        for path, record in self.records.items():
            row, role = table[self.paths[path]], ROLES.index(record.role)
            public = not is_hidden(path) or renamed(path, self._outer_names) is not None
            # The old reboiler's specifications are not those of the tray that now has its path.
            same = path not in self._displaced or self._saved_as(path) != path
            fits = roles or (role == state.UNKNOWN) == (row[state.ROLE] == state.UNKNOWN)
            if specifications and public and same and fits:
                row[[state.LOWER, state.UPPER, state.ROLE]] = record.lower, record.upper, role
                self._assign(row, self.paths[path], record.value)
            elif row[state.ROLE] != state.FIXED:
                start = min(max(record.value, row[state.LOWER]), row[state.UPPER])
                self._assign(row, self.paths[path], start)
            differs = row[state.ROLE] != role or (
                role == state.FIXED and row[state.VALUE] != record.value
            )
            if differs and public and same:
                kept.append(path)
        return table, tuple(kept)

    def _assign(self, row: Floats, index: int, value: float) -> None:
        if row[state.ROLE] == state.UNKNOWN and self.system.used[index]:
            row[state.ORIGIN] = state.SOLVED
        elif row[state.VALUE] != value or row[state.ORIGIN] in (state.UNSET, state.SOLVED):
            row[state.ORIGIN] = state.GIVEN if self.system.used[index] else row[state.ORIGIN]
        row[state.VALUE] = value

    def is_as_sound(self, table: Floats) -> bool:
        """Whether these specifications suit the equations as the plant's or the file's did."""
        (missing, excess), (were_missing, were_excess) = (
            self._imbalance(each) for each in (table, self.system.root.state.table)
        )
        saved = self.case.freedom
        return missing <= max(were_missing, saved) and excess <= max(were_excess, -saved)

    def _imbalance(self, table: Floats) -> tuple[int, int]:
        system = self.system
        unknown = system.in_equations & (table[: system.size, state.ROLE] == state.UNKNOWN)
        parts = partition(system, np.flatnonzero(unknown))
        return parts.missing, parts.excess


def _outer_names(system: System) -> dict[str, str]:
    """For a path within a unit, the name that the outermost unit gives it."""
    names = {}
    for name, own in reversed([*connections(system).items(), *attributes(system).items()]):
        unit = next((each for each in prefixes(name) if name[len(each) :][:1] == "."), None)
        if unit is not None and own.startswith(f"{unit}.") and not is_hidden(name):
            names[own] = name
    return names


def _in_unit(record: Record, unit: str) -> Record | None:
    if math.isnan(record.value):
        return None
    if record.unit == unit or not (record.unit and unit):
        return record
    try:
        value, lower, upper = (
            convert(f"{each!r} {record.unit}", unit) if math.isfinite(each) else each
            for each in (record.value, record.lower, record.upper)
        )
    except ModelError:
        return None
    return Record(value, unit, record.role, lower, upper)


def _public(paths: list[str]) -> tuple[str, ...]:
    return tuple(path for path in paths if not is_hidden(path))
