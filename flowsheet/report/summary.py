"""A result as the terminal shows it: its end, decisions, active constraints and streams."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import rich.table
from rich import box
from rich.console import Console, Group
from rich.text import Text

from flowsheet.report.findings import active_constraints, decisions, inequalities
from flowsheet.report.markup import printable
from flowsheet.report.measures import Measures
from flowsheet.report.readings import topology
from flowsheet.report.streams import stream_tables
from flowsheet.report.table import Table, cell_text

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_MOST_ROWS = 40
_MOST_STREAMS = 24
_WIDTH = 100


def summary_text(result: "Result") -> str:
    return _text(Text(str(result._size)), findings(result, _WIDTH))


def streams_text(tables: list[Table]) -> str:
    pieces = [_rendered(piece) for table in tables for piece in _fitted(table, _WIDTH)]
    return _text(*(each for piece in pieces for each in (Text(), piece))).lstrip("\n")


def findings(result: "Result", width: int) -> Group:
    """Every name goes in as `Text`, so that brackets in it are never read as markup."""
    lines = [Text(printable(result.message), style="green" if result.converged else "red")]
    if result.objective is not None:
        lines.append(Text(f"Objective: {result.objective:.7g}", style="bold"))
    lines.append(Text(f"Largest violation: {result.max_violation:.1e}"))
    priced = result._answer.row_multipliers is not None
    limits = active_constraints(result) if priced else inequalities(result)
    tables = [_rendered(t, _MOST_ROWS) for t in (decisions(result, Measures()), limits) if t.rows]
    for table in stream_tables(result, Measures(), _MOST_STREAMS):
        rows = [row for row in table.rows if not str(row[0]).startswith("z[") or _no_flows(table)]
        tables += map(_rendered, _fitted(table._replace(rows=rows), width))
    lines += [each for table in tables for each in (Text(), table)]  # type: ignore[misc]
    if (more := len(topology(result).streams) - _MOST_STREAMS) > 0:
        lines.append(Text(f"and {more:,} more streams, which a report lists"))
    return Group(*lines)


def _no_flows(table: Table) -> bool:
    return not any(str(row[0]).startswith("flow[") for row in table.rows)


def _text(*renderables: Any) -> str:
    output = io.StringIO()
    console = Console(file=output, width=_WIDTH, color_system=None, force_jupyter=False)
    console.print(Group(*renderables))
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).rstrip()


def _rendered(table: Table, most: int | None = None) -> rich.table.Table:
    shown = rich.table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption_justify="left"
    )
    for column, heading in enumerate(table.headings):
        justify: Any = "right" if table.is_numeric(column) else "left"
        shown.add_column(Text(printable(heading)), justify=justify, overflow="fold")
    for row in table.rows[:most]:
        shown.add_row(*(Text(printable(cell_text(cell))) for cell in row))
    if most and len(table.rows) > most:
        shown.caption = f"and {len(table.rows) - most:,} more"
    return shown


def _fitted(streams: Table, width: int) -> Iterator[Table]:
    """A stream table in pieces no wider than `width`, each with the names and units."""
    columns = zip(streams.headings, *streams.rows, strict=True)
    widths = [3 + max(len(cell_text(cell)) for cell in column) for column in columns]
    group = [0, 1]
    for column in range(2, len(widths)):
        if len(group) > 2 and sum(widths[i] for i in (*group, column)) > width + 3:
            yield streams.columns(group)
            group = [0, 1]
        group.append(column)
    yield streams.columns(group)
