"""A table as the terminal, the page and the workbook all receive it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

Cell = str | float | None
_GAP = 3


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if row[column] not in ("", None)]
        return bool(cells) and not any(isinstance(cell, str) for cell in cells)

    def without(self, *headings: str) -> "Table":
        return self.columns([i for i, each in enumerate(self.headings) if each not in headings])

    def columns(self, kept: Sequence[int]) -> "Table":
        rows = [[row[i] for i in kept] for row in self.rows]
        return self._replace(headings=[self.headings[i] for i in kept], rows=rows)

    def pieces(self, width: int, repeated: int) -> Iterator["Table"]:
        """Its columns in groups of at most `width` letters, each with the first `repeated`."""
        columns = zip(self.headings, *self.rows, strict=True)
        widths = [_GAP + max(len(cell_text(cell)) for cell in column) for column in columns]
        group = list(range(repeated))
        for column in range(repeated, len(widths)):
            if len(group) > repeated and sum(widths[i] for i in (*group, column)) > width + _GAP:
                yield self.columns(group)
                del group[repeated:]
            group.append(column)
        yield self.columns(group)


def cell_text(cell: Cell) -> str:
    """Six figures, without an exponent for the sizes that pressures and duties have."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e10 else f"{cell + 0.0:.6g}"


def bound_cell(bound: float) -> float | None:
    return None if math.isinf(bound) else bound


def aligned(headings: Sequence[str], rows: Sequence[Sequence[str]], sides: str) -> str:
    """`sides` has < or > for each column."""
    columns = itertools.zip_longest(headings, *rows, fillvalue="")
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in (headings, *rows)
    )
