"""Finds the table in a source: its sheet, its headings, and the rows that hold data."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowsheet.data.headings import Headings, tidy
from flowsheet.data.numbers import is_number
from flowsheet.data.sheet import MOST_CELLS, MOST_ROWS, Row, Sheet, is_blank, require_within
from flowsheet.errors import ModelError, listing

_MOST_TITLE_ROWS = 100
_MOST_TRIED = 500  # cells of a row that are tried as headings
_SUMMARY = re.compile(r"((sub|grand )?totals?|sum|mean|average|avg|std\.? ?dev)[:.]?", re.I)


@dataclass
class Layout:
    sheet: Sheet
    heading_number: int
    headings: list[Any]
    rows: list[Row] = field(default_factory=list)
    """Each has as many cells as there are headings."""
    notes: list[str] = field(default_factory=list)

    def place(self, number: int) -> str:
        return f"{self.sheet.row_word} {number}"


class _Candidate(NamedTuple):
    merit: tuple[float, ...]
    sheet: Sheet
    row: Row


def locate(sheets: Iterable[Sheet], headings: Headings, name: str) -> Layout:
    """The headings are the row, of all rows of all readings, that names the most variables."""
    candidates = [each for sheet in sheets if (each := _best_row(sheet, headings))]
    if not candidates:
        raise ModelError(f"{name} is empty. It needs a row of headings, then rows of numbers.")
    best = max(candidates, key=lambda each: each.merit)
    rivals = [each for each in candidates if each.sheet.is_worksheet and each.merit[0] >= 2]
    if len(rivals) > 1:
        names = listing([each.sheet.name.removeprefix(f"{name}, ") for each in rivals])
        raise ModelError(
            f"{name} has data in {names}. Choose one with --sheet NAME (in Python, sheet=)."
        )
    layout = Layout(best.sheet, best.row[0], _trimmed(best.row[1]))
    if best.merit[0] == 0 and best.merit[1] == 0:
        shown = listing([repr(tidy(cell)[:40]) for cell in layout.headings], 5)
        raise ModelError(
            f"{best.sheet.name}: no heading names a variable of the plant; found {shown}. Head "
            "each column with a path and, if you wish, a unit: 'heater.outlet.T [degC]'."
        )
    _gather(layout)
    return layout


def _filled(sheet: Sheet) -> Iterator[Row]:
    cells_read = 0
    for number, cells in sheet.rows():
        cells_read += len(cells)
        require_within(sheet.name, cells_read, MOST_CELLS, "cells")
        if not all(map(is_blank, cells)):
            yield number, cells


def _best_row(sheet: Sheet, headings: Headings) -> _Candidate | None:
    rows: list[Row] = []
    with suppress(ModelError):  # it comes again, if this reading proves the right one
        for row in itertools.islice(_filled(sheet), _MOST_TITLE_ROWS if sheet.has_titles else 1):
            rows.append(row)
    candidates = (_Candidate(_merit(row[1], headings), sheet, row) for row in rows)
    return max(candidates, key=lambda each: each.merit, default=None)


def _merit(cells: Sequence[Any], headings: Headings) -> tuple[float, ...]:
    """The variables named, the cells that come close, the units understood, and few numbers."""
    cells = [cell for cell in _uncommented(cells[:_MOST_TRIED]) if not is_blank(cell)]
    words = [cell for cell in cells if not is_number(cell)]
    close = list(filter(headings.begins_a_path, words))
    named = understood = 0
    for cell in close:
        with suppress(ModelError):
            heading = headings.read(cell)
            named += 1
            heading.measure(heading.unit)
            understood += 1
    return named, len(close), understood, len(words) - len(cells), len(words)


def _uncommented(cells: Sequence[Any]) -> list[Any]:
    """numpy.savetxt writes the headings as a comment."""
    first = [cell.lstrip("# ") or cell if isinstance(cell, str) else cell for cell in cells[:1]]
    return [*first, *cells[1:]]


def _trimmed(cells: Sequence[Any]) -> list[Any]:
    kept = list(cells)
    while kept and is_blank(kept[-1]):
        kept.pop()
    return kept


def _gather(layout: Layout) -> None:
    sheet, written = layout.sheet, list(layout.headings)
    is_spaced = sheet.separator == " "
    layout.headings = written[1:] if is_spaced and written[0] == "#" else _uncommented(written)
    width = len(layout.headings)
    for number, cells in _filled(sheet):
        if number <= layout.heading_number or _repeats(cells, written) or _is_comment(cells):
            continue
        cells = cells if len(cells) == width else _trimmed(cells)
        if len(cells) > width or (is_spaced and len(cells) < width):
            advice = {
                ",": "With decimal commas, separate the columns by semicolons.",
                " ": "Separate the columns by commas or tabs.",
            }.get(sheet.separator, "Give each column a heading.")
            raise ModelError(
                f"{sheet.name}, {layout.place(number)} has {len(cells)} cells under {width} "
                f"headings. {advice}"
            )
        layout.rows.append((number, [*cells, *[None] * (width - len(cells))]))
        require_within(sheet.name, len(layout.rows), MOST_ROWS, "rows")
    while sheet.has_titles and layout.rows and _is_footer(layout.rows[-1][1]):
        number, cells = layout.rows.pop()
        text = tidy(next(cell for cell in cells if not is_blank(cell)))
        layout.notes.append(f"Left out {layout.place(number)}, as a footer: {text[:40]!r}.")


def _repeats(cells: Sequence[Any], headings: list[Any]) -> bool:
    """Exports that were joined repeat their headings."""
    last = len(headings) - 1
    same = len(cells) > last and isinstance(cells[last], str) and cells[last] == headings[last]
    return same and _trimmed(cells) == headings


def _is_comment(cells: Sequence[Any]) -> bool:
    """#N/A is a gap, and #12 the name of a run."""
    return isinstance(cells[0], str) and bool(re.match(r"\s*#(?!N/A|[A-Z/0]+!|\s*\d)", cells[0]))


def _is_footer(cells: Sequence[Any]) -> bool:
    first, *others = [cell for cell in cells if not is_blank(cell)]
    if not isinstance(first, str):
        return False
    is_remark = not others and len(cells) > 1 and re.match(r"\W*[^\W\d]{3}", first)
    return bool(is_remark or _SUMMARY.fullmatch(first.strip()))
