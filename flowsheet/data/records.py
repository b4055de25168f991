"""A table of data or cases, read against a plant: numbers by variable, in the declared units."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.data.headings import Heading, Headings, is_label, tidy
from flowsheet.data.layout import Layout, locate
from flowsheet.data.numbers import Written, decimal_mark, is_number, parse
from flowsheet.data.sheet import is_blank
from flowsheet.data.sources import sheets
from flowsheet.errors import ModelError, listing
from flowsheet.exchange.measure import Measure
from flowsheet.model.variable import Variable
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

_RELATIVE = Measure("% of the reading", 0.01)


@dataclass
class Column:
    name: str
    """The path as the plant spells it."""
    target: Any
    """A scalar variable, or a quantity derived from variables."""
    measure: Measure
    """The unit that the table uses."""
    values: Floats
    """In the declared unit. A gap is NaN."""
    deviations: Floats | None = None


@dataclass
class Records:
    name: str
    places: list[str]
    """For each row, where it is in the source: "line 7"."""
    columns: list[Column] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)
    """The columns that are no variables, such as times, by heading."""
    notes: list[str] = field(default_factory=list)
    """What the user should know about how it was read."""

    def __len__(self) -> int:
        return len(self.places)


def read_records(
    plant: "Flowsheet", source: Any, decimal: str | None = None, sheet: str | None = None
) -> Records:
    """`source` is a path, an open file, a pandas frame, a dict of columns or a list of rows."""
    if decimal not in (None, ".", ","):
        raise ModelError(f"the decimal mark is '.' or ',', not {decimal!r}.")
    name = str(source) if isinstance(source, str | os.PathLike) else "the data"
    headings = Headings(plant._part)
    return _Reader(locate(sheets(source, sheet), headings, name), headings).read(decimal)


def read_cases(
    plant: "Flowsheet", source: Any, decimal: str | None = None, sheet: str | None = None
) -> Records:
    """Records in which each column sets a variable of its own."""
    records = read_records(plant, source, decimal, sheet)
    for column in records.columns:
        if not isinstance(column.target, Variable):
            raise ModelError(
                f"{records.name}: {column.name} is derived from other variables, so it cannot be "
                "set. Give columns for those."
            )
    require_distinct(records.name, records.columns)
    return records


def require_distinct(name: str, columns: Sequence[Column]) -> None:
    seen: dict[str, Column] = {}
    for column in columns:
        if (first := seen.setdefault(column.target.path, column)) is not column:
            raise ModelError(
                f"{name}: {first.name} and {column.name} are one variable. Remove one column."
            )


class _Reader:
    def __init__(self, layout: Layout, headings: Headings) -> None:
        self.layout, self.name = layout, layout.sheet.name
        self.headings: dict[int, Heading] = {}
        self.labels: list[int] = []
        for position, cell in enumerate(layout.headings):
            self._classify(position, cell, headings)
        self._take_units()
        # A row with a time and no readings is a blank row.
        layout.rows = [
            row for row in layout.rows if not all(_is_void(row[1][i]) for i in self.headings)
        ]
        if not layout.rows:
            raise ModelError(f"{self.name} has headings but no rows of numbers.")

    def read(self, decimal: str | None) -> Records:
        layout = self.layout
        records = Records(self.name, [layout.place(number) for number, _ in layout.rows])
        records.notes = layout.notes
        for position in self.labels:
            if text := tidy(layout.headings[position]):
                records.labels[text] = [tidy(cell) for cell in self._cells(position)]
        parsed = {position: self._parsed(position) for position in self.headings}
        written = (each for cells in parsed.values() for each in cells if isinstance(each, Written))
        mark = decimal or decimal_mark(written, layout.sheet.separator)
        columns: dict[str, Column] = {}
        for position, heading in sorted(self.headings.items(), key=lambda p: p[1].is_deviation):
            column = columns.get(heading.name)
            if column and (not heading.is_deviation or column.deviations is not None):
                raise self._fault(position, "it repeats an earlier column. Remove one of them.")
            if not heading.is_deviation:
                own = self._measure(position, heading.unit)
                values = self._values(position, parsed[position], mark, own, None)
                columns[heading.name] = Column(heading.name, heading.target, own, values)
            elif column:
                own = self._measure(position, heading.unit or column.measure.unit, column)
                column.deviations = self._values(position, parsed[position], mark, own, column)
            else:
                raise self._fault(position, f"there is no column of readings for {heading.name}.")
        records.columns = list(columns.values())
        return records

    def _cells(self, position: int) -> list[Any]:
        return [cells[position] for _, cells in self.layout.rows]

    def _classify(self, position: int, cell: Any, headings: Headings) -> None:
        """Numbers under an unknown heading may be a misspelt input, so they are refused."""
        has_numbers = any(is_number(cells[position]) for _, cells in self.layout.rows)
        try:
            heading = headings.read(cell)
        except ModelError as error:
            if is_blank(cell) and has_numbers and self.headings:
                raise ModelError(f"{self.name}: column {position + 1} has no heading.") from None
            if not is_label(cell) and (has_numbers or headings.begins_a_path(cell)):
                raise self._fault(position, f"{error} Correct or remove the column.") from None
            self.labels.append(position)
            return
        if is_label(cell) and not has_numbers and heading.name != heading.text:
            self.labels.append(position)  # "Time", in a plant that has a variable called time
        else:
            self.headings[position] = heading

    def _take_units(self) -> None:
        """The row under the headings may hold their units."""
        cells = self.layout.rows[0][1] if self.layout.rows else []
        units = {i: tidy(cells[i]) for i in self.headings if cells and not is_blank(cells[i])}
        readings = [cells[i] for i in units if not _is_word(cells[i])]
        if len(readings) == len(units) or not all(
            each in ("-", "–") for each in map(tidy, readings)
        ):
            return
        del self.layout.rows[0]
        for position, text in units.items():
            heading = self.headings[position]
            unit = text[1:-1] if text[0] + text[-1] in ("[]", "()") else text
            if heading.unit and heading.unit != unit:
                raise self._fault(position, f"the row below gives another unit, {unit!r}.")
            self.headings[position] = heading._replace(unit=unit)

    def _parsed(self, position: int) -> list[float | Written]:
        parsed = []
        try:
            for cell in self._cells(position):
                parsed.append(parse(cell))
        except ModelError as error:
            raise self._fault(position, str(error), len(parsed)) from None
        return parsed

    def _measure(
        self, position: int, unit: str, readings: Column | None = None, row: int | None = None
    ) -> Measure:
        """For the deviations of `readings`, % means of each reading, unless that is in % too."""
        if readings and unit == "%" and readings.measure.unit != "%":
            return _RELATIVE
        try:
            return self.headings[position].measure(unit)
        except ModelError as error:
            raise self._fault(position, str(error), row) from None

    def _values(
        self,
        position: int,
        parsed: list[float | Written],
        mark: str | None,
        usual: Measure,
        readings: Column | None,
    ) -> Floats:
        values = np.empty(len(parsed))
        thousands = []
        for row, number in enumerate(parsed):
            own = usual
            if isinstance(number, Written):
                if number.unit:
                    own = self._measure(position, number.unit, readings, row)
                if number.doubtful and mark is None:
                    raise self._fault(position, _ambiguity(number), row)
                if is_grouped := number.doubtful not in ("", mark):
                    thousands.append(f"{number.text} as {1000 * number.value:.0f}")
                number = round(1000 * number.value) if is_grouped else number.value
            if readings is None:
                values[row] = own(number)
            else:
                values[row] = (
                    own.scale * number * (abs(readings.values[row]) if own is _RELATIVE else 1)
                )
        if thousands:
            self.layout.notes.append(
                f"In {self.headings[position].text}, read {listing(thousands, 2)}."
            )
        return values

    def _fault(self, position: int, text: str, row: int | None = None) -> ModelError:
        place = "" if row is None else f", {self.layout.place(self.layout.rows[row][0])}"
        heading = tidy(self.layout.headings[position])[:100]
        return ModelError(f"{self.name}{place}, column {heading!r}: {text}")


def _is_void(cell: Any) -> bool:
    """Blank, or part of a rule drawn with dashes."""
    return cell is None or (isinstance(cell, str) and not cell.strip().strip("-–—"))


def _is_word(cell: Any) -> bool:
    try:
        parse(cell)
    except ModelError:
        return isinstance(cell, str) and not re.match(r"\s*[-+]?\d(?!/[^\W\d])", cell)
    return False


def _ambiguity(number: Written) -> str:
    return (
        f"{number.text!r} is ambiguous: {number.value:g} or {1000 * number.value:.0f}? Give the "
        "decimal mark with --decimal . or --decimal , (in Python, decimal=)."
    )
