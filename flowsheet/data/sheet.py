"""Rows of cells, wherever they came from, and the limits on their number."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flowsheet.errors import ModelError

MOST_BYTES = 100_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
SPARE_ROWS = 1000
"""Titles, headings and blank rows that a table of the greatest length may have as well."""

Row = tuple[int, Sequence[Any]]
"""The number by which the user knows a row, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a source: a worksheet, or a text file with one encoding and separator."""

    name: str
    rows: Callable[[], Iterator[Row]]
    row_word: str = "row"
    separator: str = ""
    is_worksheet: bool = False
    has_titles: bool = True
    """Whether anything may stand above the headings."""


def require_within(name: str, count: int, most: int, things: str, spare: int = 0) -> None:
    if count > most + spare:
        raise ModelError(
            f"{name} is too large: the limit is {most:,} {things}. "
            "Keep only the steady periods and the columns that are needed, or split it."
        )


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
