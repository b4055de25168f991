"""A result as the terminal shows it: its end, decisions, active constraints and streams.

Every run of the command line prints this, so it looks up no data and compiles nothing.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from rich.cells import cell_len

from flowsheet.report import findings
from flowsheet.report.markup import printable
from flowsheet.report.measures import Measures
from flowsheet.report.readings import topology
from flowsheet.report.streams import brief_stream_tables
from flowsheet.report.table import Table, cell_text

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

Line = tuple[str, str]
"""Text, and its style in rich."""

_MOST_ROWS = 40
_MOST_STREAMS = 24
WIDTH = 100
_GAP = "   "


def summary_text(result: "Result") -> str:
    return "\n".join([str(result._size), *(text for text, _ in summary_lines(result, WIDTH))])


def streams_text(tables: list[Table]) -> str:
    return "\n".join(text for text, _ in _stream_lines(tables, WIDTH)).lstrip("\n")


def summary_lines(result: "Result", width: int) -> Iterator[Line]:
    """Lines of one style come as one text, which is quicker to print."""
    for style, lines in groupby(_summary(result, width), key=lambda line: line[1]):
        yield "\n".join(text for text, _ in lines), style


def _summary(result: "Result", width: int) -> Iterator[Line]:
    yield printable(result.message), "green" if result.converged else "red"
    if result.objective is not None:
        yield f"Objective: {result.objective:.7g}", "bold"
    yield f"Largest violation: {result.max_violation:.1e}", ""
    if result.warnings:
        yield (
            f"Warnings: {len(result.warnings)} (all are in result.warnings and the report)",
            "yellow",
        )
    for table in findings.main_tables(result, Measures()):
        yield from _lines(table._replace(rows=table.rows[:_MOST_ROWS]))
        yield from _more(len(table.rows) - _MOST_ROWS, "")
    yield from _stream_lines(brief_stream_tables(result, _MOST_STREAMS), width)
    yield from _more(len(topology(result).streams) - _MOST_STREAMS, " streams")


def _more(count: int, noun: str) -> Iterator[Line]:
    if count > 0:
        yield f"and {count:,} more{noun}, which a report lists", ""


def _stream_lines(tables: Iterable[Table], width: int) -> Iterator[Line]:
    for table in tables:
        for piece in table.pieces(width, repeated=2):
            yield from _lines(piece)


def _lines(table: Table) -> Iterator[Line]:
    columns = []
    for number, cells in enumerate(zip(table.headings, *table.rows, strict=True)):
        texts = [printable(" ".join(cell_text(cell).splitlines())) for cell in cells]
        width, on_right = max(map(cell_len, texts)), table.is_numeric(number)
        pads = (" " * (width - cell_len(text)) for text in texts)
        if width:
            columns.append([p + t if on_right else t + p for t, p in zip(texts, pads, strict=True)])
    heading, *rows = map(_GAP.join, zip(*columns, strict=True))
    yield "", ""
    yield heading.rstrip(), "bold"
    yield "-" * cell_len(heading), ""
    yield from ((row.rstrip(), "") for row in rows)
