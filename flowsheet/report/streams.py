"""The stream table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError, suggestion
from flowsheet.extras import require
from flowsheet.model import mass
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from flowsheet.model.paths import PathError
from flowsheet.quantities import convert
from flowsheet.report.measures import Measures
from flowsheet.report.readings import molar_masses, readings, topology
from flowsheet.report.table import Table

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

Entry = tuple[str, str, float]
"""A row's name, its unit and a stream's value."""


class StreamTable(dict[str, dict[str, float]]):
    """Each stream's path, to its values by row. `units` holds their units in the same way."""

    def __init__(self) -> None:
        super().__init__()
        self.units: dict[str, dict[str, str]] = {}

    @classmethod
    def of(cls, result: "Result", measures: Measures) -> "StreamTable":
        table = _read(result, measures)
        measures.refuse_unmet_names()
        return table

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


def stream_tables(result: "Result", measures: Measures, most: int | None = None) -> list[Table]:
    return _read(result, measures, most)._tables()


def _read(result: "Result", measures: Measures, most: int | None = None) -> StreamTable:
    table = StreamTable()
    for stream in list(topology(result).streams)[:most]:
        entries = list(_shown(result, stream, measures))
        table[stream.path] = {name: value for name, _, value in entries}
        table.units[stream.path] = {name: unit for name, unit, _ in entries}
    return table


def _shown(result: "Result", stream: Part, measures: Measures) -> Iterator[Entry]:
    own = [(each.name, each.unit, each.value) for each in readings(result, stream)]
    for name, unit, value in _material(result, stream, own, measures):
        measure = measures.of(name, unit)
        yield name, measure.unit, float(measure(value))


def _material(result: "Result", stream: Part, own: list[Entry], measures: Measures) -> list[Entry]:
    """Conditions first, then totals, flows and fractions, for a stream with component flows."""
    flows = [entry for entry in own if entry[0].startswith("flow[")]
    if not flows or stream.declared["flow"].per != "component":
        return own
    unit, amounts = flows[0][1], np.array([value for _, _, value in flows])
    components = stream.node.components

    def vector(name: str, unit: str, values: Any) -> list[Entry]:
        return [(f"{name}[{c}]", unit, value) for c, value in zip(components, values, strict=True)]

    conditions = sorted((e for e in own if e not in flows), key=lambda entry: entry[0] == "H")
    totals: list[Entry] = [("total", unit, amounts.sum())]
    is_material = isinstance(stream.node, Material)
    fractions = vector("z", "", _fractions(amounts)) if is_material else []
    if measures.wants_mass(unit):
        try:
            weights = mass.molar_masses(stream)
        except ModelError as error:
            raise ModelError(f"flows by mass need every molar mass. {error}") from None
        by_mass = amounts * weights * convert(f"1 {unit}", "mol/s")
        flows = vector("flow", "kg/s", by_mass)
        totals = [("total", "kg/s", by_mass.sum()), ("total_moles", unit, amounts.sum())]
        fractions += vector("mass_fractions", "", _fractions(by_mass))
    elif is_material and (masses := molar_masses(result)) is not None:
        totals.append(("total_mass", "kg/s", amounts @ masses))
    taken = {name for name, _, _ in conditions}
    return [*conditions, *(each for each in totals + flows + fractions if each[0] not in taken)]


def _fractions(amounts: Any) -> Any:
    """An empty stream shows zeros."""
    with np.errstate(all="ignore"):
        return amounts / (amounts.sum() or 1.0)
