"""Tables as HTML, and the style sheet that the page and notebooks share."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files

from flowsheet.report.markup import Markup, join, tag
from flowsheet.report.table import Table, cell_text

_WIDTH = 145  # letters that fit across the page


@cache
def style() -> Markup:
    return tag("style", Markup(files(__package__).joinpath("style.css").read_text("utf-8")))


def table_html(table: Table) -> Markup:
    kinds = ["number" if table.is_numeric(i) else None for i in range(len(table.headings))]

    def row(name: str, cells: Iterable[str]) -> Markup:
        pairs = zip(cells, kinds, strict=True)
        return tag("tr", (tag(name, text, class_=kind) for text, kind in pairs))

    head = tag("thead", row("th", table.headings))
    body = tag("tbody", (row("td", map(cell_text, cells)) for cells in table.rows))
    shown = tag("div", tag("table", head, body), class_="table") if table.rows else None
    return join(shown, note(table.note) if table.note else None)


def streams_html(tables: Iterable[Table], numbers: Mapping[str, int] | None = None) -> Markup:
    """`numbers` are those that the streams have in the diagram."""
    pieces = [piece for table in tables for piece in table.pieces(_WIDTH, repeated=2)]
    if numbers:
        for place, piece in enumerate(pieces):
            paths = [
                join(tag("b", numbers[path], class_="tag"), path) for path in piece.headings[2:]
            ]
            pieces[place] = piece._replace(headings=[*piece.headings[:2], *paths])
    return join(map(table_html, pieces))


def note(text: str) -> Markup:
    return tag("p", text, class_="note")
