"""The value, bounds and role of every scalar variable of one plant, as a table of numbers."""

from bisect import bisect_right
from typing import TYPE_CHECKING

import numpy as np

from solvers.problem import Floats, Indices

if TYPE_CHECKING:
    from flowsheet.model.part import Part

VALUE, LOWER, UPPER, ROLE, ORIGIN = range(5)
UNKNOWN, FIXED, DECISION = range(3)
"""The roles."""
UNSET, DECLARED, GIVEN, SOLVED = range(4)
"""Where a value came from: nowhere, the `Var`, the user, or a solve."""


class State:
    def __init__(self) -> None:
        self._rows = np.empty((64, 5))
        self._size = 0
        self._offsets: list[int] = []
        self._owners: list[tuple[Part, str]] = []
        self._given = np.empty(0)
        """The start that the user last gave each variable, or NaN."""

    @property
    def table(self) -> Floats:
        """One row a variable. The view is good until the next `allocate`."""
        return self._rows[: self._size]

    def allocate(self, part: "Part", name: str, rows: Floats) -> int:
        offset = self._size
        self._size += len(rows)
        if self._size > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty((self._size, 5))])
        self._rows[offset : self._size] = rows
        self._offsets.append(offset)
        self._owners.append((part, name))
        return offset

    def remember_starts(self) -> None:
        """Keep the user's start values, which a solve is about to overwrite."""
        earlier = np.r_[self._given, np.full(self._size - len(self._given), np.nan)]
        self._given = np.where(self.table[:, ORIGIN] == GIVEN, self.table[:, VALUE], earlier)

    def has_given_starts(self, indices: Indices) -> bool:
        return bool(np.isfinite(self._given[indices]).any())

    def restart(self, indices: Indices, keep_given: bool) -> None:
        """Put these variables back to their declared starts or, if asked, to the user's."""
        declared = [part.declared.get(name) for part, name in self._owners]
        sizes = np.diff([*self._offsets, self._size])
        pieces = [
            np.zeros((size, 5)) if each is None else each.rows(part.labels(name))
            for each, size, (part, name) in zip(declared, sizes, self._owners, strict=True)
        ]
        value, origin = np.concatenate(pieces)[indices][:, [VALUE, ORIGIN]].T
        lower, upper = self.table[indices, LOWER:ROLE].T
        value = np.where(origin == UNSET, default_start(lower, upper), value)
        given = self._given[indices]
        kept = np.isfinite(given) & keep_given
        self.table[indices, VALUE] = np.clip(np.where(kept, given, value), lower, upper)
        self.table[indices, ORIGIN] = np.where(kept, GIVEN, origin)

    def firsts(self) -> Indices:
        """For each row, the first row of its variable."""
        return np.repeat(np.array(self._offsets, np.intp), np.diff([*self._offsets, self._size]))

    def owner(self, index: int) -> "tuple[Part, str, int]":
        """The part, the variable's name in it, and the position in that variable."""
        position = bisect_right(self._offsets, index) - 1
        return *self._owners[position], int(index) - self._offsets[position]

    def path(self, index: int) -> str:
        part, name, element = self.owner(index)
        return part.path_of(name, element)


def default_start(lower: Floats, upper: Floats) -> Floats:
    """1, or failing that a point well inside the bounds: at zero many equations are singular."""
    with np.errstate(invalid="ignore"):
        inside = np.where(
            np.isfinite(upper), upper - np.maximum(1.0, 0.1 * abs(upper)), 1.1 * lower
        )
        inside = np.where(np.isfinite(upper - lower), 0.5 * (lower + upper), inside)
    return np.where((lower < 1.0) & (upper > 1.0), 1.0, inside)
