"""The report as one HTML page. It holds no script and refers to no other file."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

from flowsheet.diagram.drawing import draw
from flowsheet.report import findings
from flowsheet.report.charts import chart
from flowsheet.report.closure import closure
from flowsheet.report.equations import plant_equations
from flowsheet.report.html_tables import note, streams_html, style, table_html
from flowsheet.report.markup import Markup, join, tag
from flowsheet.report.measures import Measures
from flowsheet.report.pattern import jacobian_figure
from flowsheet.report.profiles import Profile, profiles
from flowsheet.report.readings import topology
from flowsheet.report.streams import stream_tables
from flowsheet.report.table import Cell, Table, cell_text

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_PROFILES_IN_VIEW = 3
_ROWS_IN_VIEW = 40
_POINTED_AT = ("T", "P", "vapor_fraction", "total", "F")


def page(result: "Result", title: str, measures: Measures) -> str:
    plant, streams = topology(result), stream_tables(result, measures)
    numbers = {stream.path: number for stream, number in plant.streams.items()}
    sections: dict[str, Any] = {
        "Diagram": _diagram(result, streams),
        "Decisions": _decisions(findings.decisions(result, measures)),
        "Constraints": _constraints(result),
        "Streams": streams_html(streams, numbers),
        "Unit results": _units(findings.unit_results(result, measures)),
        "Mass and energy closure": table_html(closure(result, measures)) if plant.links else None,
        "Column profiles": (_profile(*each) for each in enumerate(profiles(result, measures))),
        "Convergence history": _convergence(result),
        "Jacobian": jacobian_figure(result),
        "Equations": plant_equations(result._system),
        "Property model": (tag("p", each) for each in findings.property_notes(result)),
    }
    filled = {name: text for name, contents in sections.items() if (text := join(contents))}
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style(),
    )
    body = (
        tag("header", tag("h1", title), verdict(result)),
        tag("nav", (tag("a", name, href=f"#{_anchor(name)}") for name in filled)),
        (("\n", tag("section", tag("h2", n), text, id=_anchor(n))) for n, text in filled.items()),
    )
    whole = tag("html", tag("head", head), tag("body", body, class_="flowsheet"), lang="en")
    return f"<!DOCTYPE html>\n{whole}\n"


def verdict(result: "Result") -> Markup:
    """How the solve ended, with its diagnosis and warnings, and its main figures."""
    first, _, diagnosis = result.message.partition("\n")
    figures = {
        "Objective": None if result.objective is None else f"{result.objective:.7g}",
        "Largest violation": f"{result.max_violation:.1e}",
        "Size": str(result._size),
    }
    caveat = "The values below are those of the last point reached. They are not a solution."
    ending = tag(
        "div",
        tag("strong", first),
        tag("pre", diagnosis) if diagnosis else None,
        None if result.converged else tag("p", caveat),
        class_=f"verdict {'good' if result.converged else 'bad'}",
    )
    listed = tag("ul", (tag("li", text) for text in result.warnings))
    doubts = tag("div", tag("strong", "Warnings"), listed, class_="verdict doubt")
    entries = (tag("div", tag("dt", n), tag("dd", text)) for n, text in figures.items() if text)
    return join(ending, doubts if result.warnings else None, tag("dl", entries))


def _anchor(name: str) -> str:
    return name.lower().replace(" ", "-")


def _diagram(result: "Result", streams: list[Table]) -> Markup | None:
    plant = topology(result)
    details = {
        path: "".join(
            f"\n{row[0]} = {cell_text(row[column])} {row[1]}".rstrip()
            for row in table.rows
            if row[0] in _POINTED_AT
        )
        for table in streams
        for column, path in enumerate(table.headings[2:], 2)
    }
    by_stream = {stream: details.get(stream.path, "") for stream in plant.streams}
    return tag("div", draw(plant, by_stream), class_="diagram") if plant.units else None


def _decisions(table: Table) -> Markup:
    rows = [(*row[:-1], _gauge(*row[1:4]), row[-1]) for row in table.rows]
    return table_html(table._replace(headings=[*table.headings, ""], rows=rows))


def _gauge(value: Any, lower: Any, upper: Any) -> Cell:
    """Where a value lies between its bounds."""
    if lower is None or upper is None or not lower <= value <= upper or lower == upper:
        return ""
    mark = tag("i", style=f"left:{100 * (value - lower) / (upper - lower):.1f}%")
    return tag("span", mark, class_="gauge")


def _constraints(result: "Result") -> Iterator[Markup]:
    active, margins = findings.active_constraints(result), findings.inequalities(result)
    if findings.is_priced(result):
        yield table_html(active) if active.rows else note("No constraint or bound is active.")
    yield table_html(margins._replace(rows=margins.rows[:_ROWS_IN_VIEW]))
    if rest := margins.rows[_ROWS_IN_VIEW:]:
        yield _folded(f"{len(rest):,} more", table_html(margins._replace(rows=rest)))


def _units(table: Table) -> Markup | None:
    cards = []
    for (path, kind), rows in groupby(table.rows, lambda row: row[:2]):
        own = Table("", table.headings[2:], [row[2:] for row in rows])
        heading = tag("h3", path or "The plant", " ", tag("small", kind))
        cards.append(tag("div", heading, table_html(own)))
    return tag("div", cards, class_="cards") if cards else None


def _profile(number: int, profile: Profile) -> Markup:
    figures = []
    for group, members in groupby(profile.curves, lambda curve: curve.group):
        curves = list(members)
        title = f"{group} ({curves[0].unit})" if curves[0].unit else group
        figures.append(chart(title, "stage", profile.stages, {c.name: c.values for c in curves}))
    charts = tag("div", figures, class_="cards")
    contents = charts, _folded("As a table", table_html(profile.table()))
    if number < _PROFILES_IN_VIEW:
        return join(tag("h3", profile.path), contents)
    return _folded(profile.path, contents)


def _convergence(result: "Result") -> Markup:
    steps = result.history
    if not steps:
        return note("The solve ended before its first iteration.")
    numbers = [each.number for each in steps]
    errors = {
        "largest violation": [each.max_violation for each in steps],
        "scaled error": [each.optimality for each in steps],
    }
    figures = [chart("Errors", "iteration", numbers, errors, logarithmic=True)]
    if result.objective is not None:
        objective = {"objective": [each.objective for each in steps]}
        figures.append(chart("Objective", "iteration", numbers, objective))
    return join(
        tag("div", figures, class_="cards"),
        note(f"Start-up iterations before these: {result.startup_iterations}."),
        _folded("As a table", table_html(findings.history(result))),
    )


def _folded(summary: str, contents: Any) -> Markup:
    return tag("details", tag("summary", summary), contents)
