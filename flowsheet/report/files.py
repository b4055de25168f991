"""Writes a report in the form that its file's suffix asks for."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowsheet.exchange.writing import destination, write_file
from flowsheet.report import findings
from flowsheet.report.closure import closure
from flowsheet.report.markup import printable
from flowsheet.report.measures import Measures
from flowsheet.report.page import page
from flowsheet.report.profiles import profiles
from flowsheet.report.streams import stream_tables
from flowsheet.report.table import Cell, Table, cell_text
from flowsheet.spreadsheet import csv_text

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_WIDEST_COLUMN = 70


def report_path(path: Any) -> Path:
    return destination(path, (".html", ".htm", ".xlsx", ".csv"))


def write_report(result: "Result", path: Any, measures: Measures) -> None:
    target = report_path(path)
    if target.suffix.lower() == ".xlsx":
        data = _workbook(_sheets(result, measures))
    elif target.suffix.lower() == ".csv":
        data = _csv([table for sheet in _sheets(result, measures).values() for table in sheet])
    else:
        data = page(result, target.stem, measures).encode()
    measures.refuse_unmet_names()
    write_file(target, data)


def _sheets(result: "Result", measures: Measures) -> dict[str, list[Table]]:
    sheets = {
        "Streams": stream_tables(result, measures),
        "Units": [findings.unit_results(result, measures)],
        "Decisions": [findings.decisions(result, measures)],
        "Constraints": [findings.active_constraints(result), findings.inequalities(result)],
        "Closure": [closure(result, measures)],
        "Profiles": [profile.table() for profile in profiles(result, measures)],
        "Convergence": [findings.history(result)],
    }
    # Last, so that its notes cover the molar masses and formulas that the others looked up.
    sheets = {"Summary": [findings.overview(result)], **sheets}
    filled = {name: [table for table in sheet if table.rows] for name, sheet in sheets.items()}
    return {name: sheet for name, sheet in filled.items() if sheet}


def _csv(tables: list[Table]) -> bytes:
    """Each table under its title, with all rows of one length, as strict readers want."""
    rows = [row for table in tables for row in ([table.title], table.headings, *table.rows, [])]
    width = max(map(len, rows))
    padded = ([*map(_clean, row), *[None] * (width - len(row))] for row in rows[:-1])
    return csv_text(padded).encode("utf-8-sig")  # without the mark, Excel misreads °C


def _workbook(sheets: dict[str, list[Table]]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, tables in sheets.items():
        _fill(book.create_sheet(name), tables)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _fill(sheet: Any, tables: list[Table]) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    bold, shaded = Font(bold=True), PatternFill("solid", fgColor="E3EEFA")
    widths: dict[str, int] = {}
    number = 0

    def add(row: Sequence[Cell]) -> list[Any]:
        nonlocal number
        number += 1
        cells = [sheet.cell(number, i, _clean(value)) for i, value in enumerate(row, 1)]
        for cell, value in zip(cells, row, strict=True):
            if isinstance(cell.value, str):
                # Or openpyxl would take =1+1 for a formula, as would Excel on editing it.
                cell.data_type, cell.quotePrefix = "s", cell.value.startswith(tuple("=+-@"))
            length = max(len(cell_text(value)), 0 if isinstance(value, str) else 11)
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 0), length)
        return cells

    for table in tables:
        if table.title.startswith("Profile"):
            add([table.title])[0].font = bold
        for column, cell in enumerate(add(table.headings)):
            cell.font, cell.fill = bold, shaded
            cell.alignment = Alignment(horizontal="right" if table.is_numeric(column) else "left")
        for row in table.rows:
            add(row)
        number += 1
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST_COLUMN) + 3
    sheet.freeze_panes = "B2" if len(tables) == 1 else "B1"


def _clean(value: Cell) -> Cell:
    """A spreadsheet has no NaN or infinity, so those are written as words."""
    if isinstance(value, str):
        return printable(value) or None
    return value if value is None or math.isfinite(value) else str(float(value))
