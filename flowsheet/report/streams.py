"""The stream table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError, suggestion
from flowsheet.extras import require
from flowsheet.model import mass
from flowsheet.model.material import Material
from flowsheet.model.material_state import EMPTY
from flowsheet.model.part import Part
from flowsheet.model.paths import PathError
from flowsheet.quantities import convert
from flowsheet.report.measures import Measures
from flowsheet.report.readings import ROUND_OFF, molar_masses, quantity, readings, topology, values
from flowsheet.report.table import Table
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

Entry = tuple[str, str, float]
"""A row's name, its unit and a stream's value."""


class StreamTable(dict[str, dict[str, float]]):
    """Each stream's path, to its values by row. `units` holds their units in the same way."""

    def __init__(self) -> None:
        super().__init__()
        self.units: dict[str, dict[str, str]] = {}

    def __missing__(self, path: str) -> Any:
        advice = suggestion(str(path), self)
        raise PathError(f"there is no stream {path!r}; each is named after its source. {advice}")

    def to_pandas(self) -> Any:
        """A DataFrame with a column for each stream, indexed by quantity and unit."""
        frame = require("pandas", "to_pandas()").DataFrame(
            {path: {(n, self.units[path][n]): v for n, v in self[path].items()} for path in self}
        )
        return frame.rename_axis(["quantity", "unit"]) if len(frame) else frame

    def _tables(self) -> list[Table]:
        """One table for each kind of stream, with a column for each stream."""
        kinds: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for path in self:
            kinds.setdefault(tuple(self.units[path].items()), []).append(path)
        return [
            Table(
                "Streams",
                ["Stream", "", *paths],
                [[name, unit, *(self[path][name] for path in paths)] for name, unit in kind],
            )
            for kind, paths in kinds.items()
            if kind
        ]

    def __str__(self) -> str:
        from flowsheet.report.summary import streams_text

        return streams_text(self._tables())

    def _repr_html_(self) -> str:
        from flowsheet.report.notebook import tables_html

        return tables_html(self._tables())


def stream_table(result: "Result", measures: Measures) -> StreamTable:
    table = _read(result, measures)
    measures.refuse_unmet_names()
    return table


def stream_tables(result: "Result", measures: Measures, most: int | None = None) -> list[Table]:
    return _read(result, measures, most)._tables()


def brief_stream_tables(result: "Result", most: int) -> list[Table]:
    """As declared, and with nothing derived but the totals."""
    return _read(result, Measures(), most, brief=True)._tables()


def _read(
    result: "Result", measures: Measures, most: int | None = None, brief: bool = False
) -> StreamTable:
    table = StreamTable()
    for stream in list(topology(result).streams)[:most]:
        row, units = table.setdefault(stream.path, {}), table.units.setdefault(stream.path, {})
        for name, unit, value in _entries(result, stream, measures, brief):
            if name not in row:
                measure = measures.of(name, unit)
                row[name], units[name] = float(measure(value)), measure.unit
    return table


def _entries(result: "Result", stream: Part, measures: Measures, brief: bool) -> list[Entry]:
    """For a stream with component flows: conditions first, then totals, flows and fractions."""
    own = [(each.name, each.unit, each.value) for each in readings(result, stream)]
    flows = [entry for entry in own if entry[0].startswith("flow[")]
    if not flows or "flow" not in stream.declared or stream.declared["flow"].per != "component":
        return own
    conditions = sorted((e for e in own if e not in flows), key=lambda entry: entry[0] == "H")
    unit, amounts = flows[0][1], np.array([value for _, _, value in flows])
    total = ("total", unit, amounts.sum())
    if brief:
        return [*conditions, total, *flows]
    is_material = isinstance(stream.node, Material)
    z = _mole_fractions(result, stream, amounts)
    fractions = _vector(stream, "z", "", z) if is_material else []
    if measures.wants_mass(unit):
        weights = _required_molar_masses(stream)
        masses = amounts * weights * convert(f"1 {unit}", "mol/s")
        totals = [("total", "kg/s", masses.sum()), ("total_moles", unit, amounts.sum())]
        fractions += _vector(stream, "mass_fractions", "", _fractions(z * weights))
        return [*conditions, *totals, *_vector(stream, "flow", "kg/s", masses), *fractions]
    known = molar_masses(result) if is_material else None
    by_mass = [] if known is None else [("total_mass", "kg/s", amounts @ known)]
    return [*conditions, total, *by_mass, *flows, *fractions]


def _vector(stream: Part, name: str, unit: str, elements: Floats) -> list[Entry]:
    pairs = zip(stream.node.components, elements, strict=True)
    return [(f"{name}[{component}]", unit, value) for component, value in pairs]


def _required_molar_masses(stream: Part) -> list[float]:
    try:
        return mass.molar_masses(stream)
    except ModelError as error:
        raise ModelError(f"flows by mass need every molar mass. {error}") from None


def _mole_fractions(result: "Result", stream: Part, amounts: Floats) -> Floats:
    """Under a property model an empty stream has a composition too."""
    if amounts.sum() < EMPTY and isinstance(stream.node, Material) and stream.node.thermo:
        amounts = values(result, list(quantity(stream.node, "z")))
        amounts[abs(amounts) < ROUND_OFF] = 0.0
    return _fractions(amounts)


def _fractions(amounts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return amounts / (amounts.sum() or 1.0)
