"""Mass and energy balances round the whole plant, added up from its streams and duties.

They use none of the units' equations, so they are a check on those.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.model.part import Part
from flowsheet.model.vector import Vector
from flowsheet.quantities import convert
from flowsheet.report.measures import Measures, same_dimension
from flowsheet.report.readings import ROUND_OFF, molar_masses, quantity, readings, topology, values
from flowsheet.report.table import Cell, Table
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_HEAT = re.compile(r"Q|heat|(\w+_)?dut(y|ies)(\[.*\])?")
_WORK = re.compile(r"(\w+_)?(work|power)")
_HEADINGS = ("Balance", "unit", "in", "out", "out − in", "relative")
_NOTE = (
    "Lines with a relative error should close; the others differ by what reacted or was added. "
    "Counted are the streams that enter and leave by ports, and the units' variables named as a "
    "duty, work or power, taken as positive into the process."
)
Line = tuple[str, str, float, float, float | None]
"""A name, a unit, what enters, what leaves and, if the two should agree, the size of the terms."""


def closure(result: "Result", measures: Measures) -> Table:
    plant = topology(result)
    fed = {link.target for link in plant.links}
    drained = {link.source for link in plant.links}
    feeds = [link.stream for link in plant.links if not link.source or link.source not in fed]
    products = [
        link.stream for link in plant.links if not link.target or link.target not in drained
    ]
    lines: list[Line] = []
    if feeds and products:
        inner = [unit for unit in plant.units if unit in fed and unit in drained]
        lines = [*_mass(result, feeds, products), *_energy(result, feeds, products, inner)]
    rows: list[list[Cell]] = []
    for name, unit, entering, leaving, size in lines:
        measure = measures.of("", unit)
        gain = leaving - entering
        error = None if size is None else float(f"{abs(gain) / (size or 1.0):.1e}")
        is_round_off = abs(gain) < 10 * ROUND_OFF * max(abs(entering), abs(leaving))
        figures = [measure(each) for each in (entering, leaving, 0.0 if is_round_off else gain)]
        rows.append([name, measure.unit, *figures, error])
    missing = "No balance can be drawn: it needs streams with a flow that enter and leave by ports."
    return Table("Closure", _HEADINGS, rows, _NOTE if rows else missing)


def _carried(result: "Result", streams: list[Part], name: str) -> tuple[Floats, str] | None:
    """A (streams, elements) array and its unit, if all the streams carry this alike."""
    found = [quantity(stream.node, name) for stream in streams]
    if any(each is None for each in found):
        return None
    elements = [list(each) if isinstance(each, Vector) else [each] for each in found]
    units = {s.declared[name].unit if name in s.declared else "" for s in streams}
    if len(units) > 1 or len(set(map(len, elements))) > 1:
        return None
    flat = values(result, [element for each in elements for element in each])
    return flat.reshape(len(streams), -1), units.pop()


def _balance(name: str, unit: str, entering: float, leaving: float) -> Line:
    return name, unit, entering, leaving, max(abs(entering), abs(leaving))


def _mass(result: "Result", feeds: list[Part], products: list[Part]) -> Iterator[Line]:
    feeds, products = (
        [each for each in side if quantity(each.node, "flow") is not None]
        for side in (feeds, products)
    )
    if not (feeds and products) or (carried := _carried(result, feeds + products, "flow")) is None:
        return
    flows, unit = carried
    entering, leaving = flows[: len(feeds)].sum(axis=0), flows[len(feeds) :].sum(axis=0)
    components = feeds[0].node.components
    by_component = len(components) == len(entering)
    if by_component:
        yield from (
            (c, unit, a, b, None) for c, a, b in zip(components, entering, leaving, strict=True)
        )
    if same_dimension(unit, "kg/s"):
        yield _balance("Total mass", unit, entering.sum(), leaving.sum())
        return
    yield "Total flow", unit, entering.sum(), leaving.sum(), None
    if not (by_component and same_dimension(unit, "mol/s")):
        return
    for element, counts in _atoms(feeds[0].node.thermo).items():
        yield _balance(f"Element {element}", unit, entering @ counts, leaving @ counts)
    if (masses := molar_masses(result)) is not None:
        masses = masses * convert(f"1 {unit}", "mol/s")
        yield _balance("Total mass", "kg/s", entering @ masses, leaving @ masses)


def _atoms(thermo: Any) -> dict[str, Floats]:
    """For each element its count in each component, if every formula is known."""
    formulas = [each.get("formula") for each in getattr(thermo, "data", ())]
    if not formulas or not all(formulas):
        return {}
    from chemicals.elements import nested_formula_parser

    try:
        counts = [nested_formula_parser(formula) for formula in formulas]
    except (ValueError, IndexError):  # a formula of the user's own, in no known elements
        return {}
    elements = sorted({element for each in counts for element in each})
    return {element: np.array([each.get(element, 0) for each in counts]) for element in elements}


def _energy(
    result: "Result", feeds: list[Part], products: list[Part], units: list[Part]
) -> Iterator[Line]:
    carried = _carried(result, feeds + products, "H")
    if carried is None or carried[0].shape[1] != 1 or not same_dimension(carried[1], "W"):
        return
    H, unit = carried[0][:, 0], carried[1]
    lines: list[Line] = [
        ("Enthalpy of streams", unit, H[: len(feeds)].sum(), H[len(feeds) :].sum(), None)
    ]
    for name, pattern in (("Heat", _HEAT), ("Work", _WORK)):
        added = np.array([each for part in units for each in _added(result, part, pattern, unit)])
        if len(added):
            lines.append((name, unit, added.clip(min=0).sum(), -added.clip(max=0).sum(), None))
    yield from lines
    entering, leaving = (sum(line[side] for line in lines) for side in (2, 3))  # type: ignore[misc]
    size = abs(H).sum() + sum(line[2] + line[3] for line in lines[1:])
    yield "Total energy", unit, entering, leaving, size / 2


def _added(result: "Result", part: Part, pattern: re.Pattern[str], unit: str) -> list[float]:
    """What a unit's variables of these names, or else its inner units', put into the process."""
    kind = type(part.node)
    if any("Exchanger" in base.__name__ for base in kind.__mro__) and _inlets(part) > 1:
        return []  # its duty passes from one stream to another
    sign = -1 if pattern is _WORK and getattr(kind, "delivers_power", False) is True else 1
    own = [
        sign * each.value * convert(f"1 {each.unit}", unit)
        for each in readings(result, part)
        if pattern.fullmatch(each.name) and same_dimension(each.unit, unit)
    ]
    inner = (child for child in part.children.values() if child.port is None)
    return own or [each for child in inner for each in _added(result, child, pattern, unit)]


def _inlets(part: Part) -> int:
    return sum(child.is_inlet for child in part.children.values())
