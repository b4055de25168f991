"""What Jupyter shows for a unit, a result and a stream table."""

import copy
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy

from flowsheet.compile.template import traced_rows
from flowsheet.model.part import Part
from flowsheet.model.plant import Flowsheet
from flowsheet.report import findings
from flowsheet.report.equations import class_heading, typeset
from flowsheet.report.html_tables import note, streams_html, style, table_html
from flowsheet.report.markup import Markup, tag
from flowsheet.report.measures import Measures
from flowsheet.report.page import verdict
from flowsheet.report.readings import topology
from flowsheet.report.streams import stream_tables
from flowsheet.report.table import Table
from flowsheet.thermo import PropertyModel

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_MOST_STREAMS = 48


def result_html(result: "Result") -> str:
    more = len(topology(result).streams) - _MOST_STREAMS
    return _framed(
        verdict(result),
        map(table_html, findings.main_tables(result, Measures())),
        streams_html(stream_tables(result, Measures(), _MOST_STREAMS)),
        note(f"streams() has {more:,} more streams.") if more > 0 else None,
    )


def tables_html(tables: list[Table]) -> str:
    return _framed(streams_html(tables))


def unit_html(part: Part) -> str:
    """A unit's equations, then those of the first inner unit of each class."""
    try:
        return _framed(_equations(part if part.plant else _in_any_plant(part)))
    except Exception as error:  # its own code may need its own components, and fail in any way
        advice = str(error) if part.plant else "Add it to a plant to see its equations."
        return _framed(class_heading(type(part.node)), tag("pre", advice))


def _equations(unit: Part) -> Iterator[Markup]:
    firsts: dict[type, Part] = {}
    for part in unit.walk():
        if part.port is None:
            firsts.setdefault(type(part.node), part)
    for kind, part in firsts.items():
        if (rows := traced_rows(part)) or part is unit:
            yield class_heading(kind)
            yield typeset(rows, part) if rows else note("It has no equations of its own.")
    if isinstance(unit.node.thermo, _AnyProperties):
        yield note("It is in no plant yet, so it is shown for components A, B and C.")


def _in_any_plant(unit: Part) -> Part:
    """A copy of a unit that has no plant, without the specifications that need its components."""
    node = copy.deepcopy(unit.node)
    for part in node._part.walk():
        part.pending.clear()
    return Flowsheet(thermo=_AnyProperties(["A", "B", "C"])).add(unit.name, node)._part


class _AnyProperties(PropertyModel):
    """Properties as functions that are only named."""

    def ln_phi(self, phase: str, T: Any, P: Any, x: Sequence[Any]) -> list[Any]:
        return [sympy.Function(f"ln_phi_{phase}_{name}")(T, P, *x) for name in self.components]

    def enthalpy(self, phase: str, T: Any, P: Any, x: Sequence[Any]) -> Any:
        return sympy.Function(f"h_{phase}")(T, P, *x)

    def entropy(self, phase: str, T: Any, P: Any, x: Sequence[Any]) -> Any:
        return sympy.Function(f"s_{phase}")(T, P, *x)

    def volume(self, phase: str, T: Any, P: Any, x: Sequence[Any]) -> Any:
        return sympy.Function(f"v_{phase}")(T, P, *x)


def _framed(*contents: Any) -> str:
    # The last two classes keep MathJax from reading a $ in a name or a unit as mathematics.
    return str(tag("div", style(), contents, class_="flowsheet tex2jax_ignore mathjax_ignore"))
