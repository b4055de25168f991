"""A table as the terminal, the page and the workbook all receive it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Cell = str | float | None


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def is_numeric(self, column: int) -> bool:
        return not any(isinstance(row[column], str) and row[column] for row in self.rows)

    def without(self, *headings: str) -> "Table":
        return self.columns([i for i, each in enumerate(self.headings) if each not in headings])

    def columns(self, kept: Sequence[int]) -> "Table":
        rows = [[row[i] for i in kept] for row in self.rows]
        return self._replace(headings=[self.headings[i] for i in kept], rows=rows)


def cell_text(cell: Cell) -> str:
    """Six figures, without an exponent for the sizes that pressures and duties have."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e10 else f"{cell + 0.0:.6g}"


def bound_cell(bound: float) -> float | None:
    return None if math.isinf(bound) else bound
