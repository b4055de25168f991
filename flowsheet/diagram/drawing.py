"""Writes the laid-out plant as SVG."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from os import PathLike

from flowsheet.diagram.grid import LABEL_SIZE, TAG_WIDTH, Cell, Grid, Pin
from flowsheet.diagram.ordering import arrange
from flowsheet.diagram.routing import route
from flowsheet.diagram.sheet import Sheet
from flowsheet.diagram.symbols import NAME_SIZE, Point, shortened
from flowsheet.diagram.topology import Link, Topology
from flowsheet.exchange.writing import destination, write_file
from flowsheet.model.part import Part
from flowsheet.report.markup import Markup, points, svg, tag

_INK, _STREAM, _RECYCLE = "#1c2733", "#3d4b5c", "#0b7a75"
_LONG_RUN = 160  # of a stream that flows leftwards, which then gets an arrow of its own


class Diagram(str):
    """SVG text that a notebook shows as a picture."""

    __slots__ = ()

    def _repr_svg_(self) -> str:
        return str(self)


def plant_diagram(root: Part, path: str | PathLike[str] | None) -> Diagram:
    target = None if path is None else destination(path, (".svg",))
    text = draw(Topology([part for part in root.walk() if part.source is None][1:])) + "\n"
    if target:
        write_file(target, text.encode())
    return Diagram(text)


def draw(topology: Topology, details: Mapping[Part, str] | None = None) -> Markup:
    """`details` are shown, after a stream's name, to a reader who points at it."""
    grid = Grid(topology)
    arrange(grid)
    sheet = Sheet(grid.cells, *route(grid))
    streams = (
        tag(
            "g",
            tag("title", link.stream.path, (details or {}).get(link.stream)),
            _stream(line, _colour(link, grid)),
            _label(grid.starts[link], topology.streams[link.stream], _colour(link, grid)),
            class_="stream recycle" if link in grid.recycles else "stream",
        )
        for link, line in sheet.lines.items()
    )
    contents = [
        tag("rect", width=sheet.width, height=sheet.height, fill="#fff"),
        *streams,
        *filter(None, map(_unit, grid.cells)),
    ]
    lines = (("\n", each) for each in contents)
    return svg(sheet.width, sheet.height, lines, "\n", role="img", aria_label="Flow diagram")


def _colour(link: Link, grid: Grid) -> str:
    return _RECYCLE if link in grid.recycles else _STREAM


def _stream(line: list[Point], colour: str) -> Iterator[Markup]:
    # The white edge breaks the streams beneath, so that a crossing never looks like a junction.
    for stroke, width in (("#fff", "6"), (colour, "1.5")):
        yield tag("polyline", points=points(line), fill="none", stroke=stroke, stroke_width=width)
    yield _arrow(line[-2], line[-1], colour)
    for (x0, y), (x1, _) in pairwise(line):
        if x0 - x1 > _LONG_RUN:
            yield _arrow((x0, y), ((x0 + x1) // 2, y), colour)


def _arrow(tail: Point, tip: Point, colour: str) -> Markup:
    x, y = tip
    dx, dy = ((b > a) - (b < a) for a, b in zip(tail, tip, strict=True))
    barbs = [(x - 9 * dx + side * dy, y - 9 * dy + side * dx) for side in (4, -4)]
    return tag("polygon", points=points([tip, *barbs]), fill=colour)


def _label(start: Pin, number: int, colour: str) -> Iterator[Markup]:
    left = start.cell.x + start.lead[-1][0]
    x, y, w = left + TAG_WIDTH // 2 + 1, start.y, 10 if number < 100 else 14
    diamond = points([(x - w, y), (x, y - 9), (x + w, y), (x, y + 9)])
    yield tag("polygon", points=diamond, fill="#fff", stroke=colour)
    yield tag("text", number, x=x, y=y + 3, font_size=9, text_anchor="middle", fill=_INK)
    if start.label:
        x = left + TAG_WIDTH - 3
        yield tag("text", start.label, x=x, y=y - 4, font_size=LABEL_SIZE, fill=colour)


def _unit(cell: Cell) -> Markup | None:
    unit, symbol = cell.unit, cell.symbol
    if unit is None or symbol is None:
        return None
    y = 4 if symbol.holds_name else symbol.half_height + NAME_SIZE + 1
    font = {"font_size": NAME_SIZE, "font_weight": "bold", "text_anchor": "middle"}
    pen = {"stroke": _INK, "stroke_width": "1.5", "stroke_linejoin": "round"}
    return tag(
        "g",
        tag("title", f"{unit.name} ({type(unit.node).__name__})"),
        tag("g", symbol.art, fill=symbol.fill, **pen),
        tag("text", shortened(unit.name), y=y, fill=_INK, **font),
        class_="unit",
        transform=f"translate({cell.x} {cell.y})",
    )
