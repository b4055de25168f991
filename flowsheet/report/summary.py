"""The summary of a result: its end, decisions, active constraints and streams."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from flowsheet.model import state
from flowsheet.model.declarations import Inner
from flowsheet.model.part import Part

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_MOST_ROWS = 40
_MOST_STREAMS = 24
_WIDTH = 100


def summary_text(result: "Result") -> str:
    output = io.StringIO()
    console = Console(file=output, width=_WIDTH, color_system=None, force_jupyter=False)
    console.print(Text(str(result._size)), findings(result))
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).rstrip()


def findings(result: "Result") -> Group:
    """Every name goes in as `Text`, so that brackets in it are never read as markup."""
    lines = [Text(result.message, style="green" if result.converged else "red")]
    if result.objective is not None:
        lines.append(Text(f"Objective: {result.objective:.7g}", style="bold"))
    lines.append(Text(f"Largest violation: {result.max_violation:.1e}"))
    tables = [*_decisions(result), *_constraints(result), *_streams(result)]
    return Group(*lines, *(each for table in tables for each in (Text(), table)))


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]], most: int) -> Iterator[Table]:
    rows = list(rows)
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption_justify="left")
    for heading, cell in zip(headings, rows[0], strict=True):
        justify: Any = "left" if isinstance(cell, str) else "right"
        table.add_column(Text(heading), justify=justify, overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(cell if isinstance(cell, str) else _number(cell)) for cell in row))
    if len(rows) > most:
        table.caption = f"and {len(rows) - most:,} more"
    yield table


def _number(value: float) -> str:
    return "" if math.isinf(value) else f"{value + 0.0:.6g}"


def _unit(result: "Result", index: int) -> str:
    part, name, _ = result._system.root.state.owner(index)
    return part.declared[name].unit if name in part.declared else ""


def _decisions(result: "Result") -> Iterator[Table]:
    rows = [
        (path, *result._table[index, : state.ROLE], _unit(result, index))
        for path, index in zip(result.decisions, result._decisions, strict=True)
    ]
    return _table(("Decision", "value", "lower", "upper", "unit"), rows, _MOST_ROWS)


def _constraints(result: "Result") -> Iterator[Table]:
    system, answer = result._system, result._answer
    if answer.row_multipliers is None or answer.bound_multipliers is None:
        margins = system.senses * result._residuals
        checked = [
            (system.row_path(row), margins[row], "met" if margins[row] >= -1e-6 else "violated")
            for row in sorted(system.inequalities, key=lambda row: margins[row] >= -1e-6)
        ]
        return _table(("Inequality", "margin", ""), checked, _MOST_ROWS)
    own = np.array([each.part is system.root for each in system.instances], bool)
    shown = (abs(system.senses) == 1) | own[system.instance_of_row]
    prices = answer.row_multipliers
    rows = [(system.row_path(row), prices[row]) for row in np.flatnonzero(shown & (prices != 0.0))]
    for index in np.flatnonzero(answer.bound_multipliers):
        value, lower, upper = result._table[index, : state.ROLE]
        bound = f">= {lower:g}" if value - lower < upper - value else f"<= {upper:g}"
        rows.append((f"{system.variable_path(index)} {bound}", answer.bound_multipliers[index]))
    return _table(("Active constraint", "shadow price"), rows, _MOST_ROWS)


def plant_streams(parts: Iterable[Part]) -> list[Part]:
    """The sources of the streams that enter, leave or join the plant's own units."""
    ports = (port for port in parts if port.port is not None and not isinstance(port.port, Inner))
    return [
        port
        for port in ports
        if port.is_inlet or port.sink is None or _top(port) is not _top(_end(port)) or _leaves(port)
    ]


def _top(part: Part) -> Part:
    while part.parent is not None and part.parent.parent is not None:
        part = part.parent
    return part


def _end(port: Part) -> Part:
    while port.sink is not None:
        port = port.sink
    return port


def _leaves(port: Part) -> bool:
    return not _end(port).is_inlet or port.parent is _top(port)


def _streams(result: "Result") -> Iterator[Any]:
    streams = plant_streams(result._system.parts)
    kinds: dict[tuple[tuple[str, str], ...], dict[str, list[float]]] = {}
    for stream in streams[:_MOST_STREAMS]:
        names = [name for name in stream.declared if not name.startswith("_")]
        indices = [stream.offsets[name] + i for name in names for i in range(stream.size(name))]
        labels = tuple(
            (result._system.variable_path(index)[len(stream.path) + 1 :], _unit(result, index))
            for index in indices
        )
        kinds.setdefault(labels, {})[stream.path] = list(result._table[indices, state.VALUE])
    for labels, columns in kinds.items():
        margin = sum(max(map(len, each), default=0) + 3 for each in zip(*labels, strict=True))
        for paths in _side_by_side(list(columns), _WIDTH - 20 - margin):
            rows = [
                (*label, *(columns[path][i] for path in paths)) for i, label in enumerate(labels)
            ]
            yield from _table(("Stream", "", *paths), rows, len(rows))
    if len(streams) > _MOST_STREAMS:
        yield Text(f"and {len(streams) - _MOST_STREAMS:,} more streams")


def _side_by_side(paths: list[str], room: int) -> Iterator[list[str]]:
    group: list[str] = []
    for path in paths:
        if group and sum(max(len(each), 11) + 3 for each in [*group, path]) > room:
            yield group
            group = []
        group.append(path)
    yield group
