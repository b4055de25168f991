"""What a reconciliation gives the user."""

import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flowsheet.data.cautions import chance_of
from flowsheet.data.measures import declared_unit
from flowsheet.data.observations import Observations
from flowsheet.data.tables import Tabular
from flowsheet.errors import listing
from flowsheet.exchange.case import is_hidden
from flowsheet.model import state
from flowsheet.report.table import aligned
from flowsheet.solve.result import Result
from solvers.problem import Floats, Indices

_MOST_ROWS_SHOWN = 5
_MOST_WARNINGS = 10


class GrossError(NamedTuple):
    """A reading that is further from what the others imply than chance explains."""

    row: str
    suspects: tuple[str, ...]
    """The measurement at fault, or several that the equations cannot tell apart."""
    size: float
    """The reading less what the others imply. NaN if there are several suspects."""
    score: float
    """Its adjustment, in the standard deviations of that."""


class ReconciledRow(NamedTuple):
    result: Result
    values: Floats
    errors: Floats
    scores: Floats
    chi_square: float
    degrees_of_freedom: int
    gross_errors: list[GrossError]
    unobservable: Indices

    @classmethod
    def failed(cls, result: Result, count: int) -> "ReconciledRow":
        unknown = np.full(count, np.nan)
        everything = np.arange(result._system.size)
        return cls(result, unknown, unknown, unknown, math.nan, 0, [], everything)


class Reconciliation(Tabular):
    """Each array has an entry for each row of the data. All figures are in the declared units."""

    def __init__(
        self, observations: Observations, rows: list[ReconciledRow], significance: float
    ) -> None:
        self._observations, self._rows = observations, rows
        names = [column.name for column in observations.columns]

        def by_name(values: Any) -> dict[str, Floats]:
            return dict(zip(names, np.array(values).T, strict=True))

        unknown = 1.0 if observations.is_weighted else math.nan
        self.rows = list(observations.places)
        self.results = [row.result for row in rows]
        """The whole plant at each row, as after a simulation."""
        self.measured = by_name(observations.readings)
        self.reconciled = by_name([row.values for row in rows])
        self.standard_errors = by_name([row.errors * unknown for row in rows])
        self.scores = by_name([row.scores * unknown for row in rows])
        """The measurement test, with all readings in. NaN where nothing checks a reading."""
        self.chi_square: Floats = np.array([row.chi_square for row in rows])
        self.degrees_of_freedom: Indices = np.array([row.degrees_of_freedom for row in rows])
        self.gross_errors = [fault for row in rows for fault in row.gross_errors]
        faults = list(self._faults(significance))
        if (more := len(faults) - _MOST_WARNINGS) > 0:
            faults[_MOST_WARNINGS:] = [f"There are {more:,} more findings of gross errors."]
        self.warnings = [*observations.notes, *faults, *self._limits()]

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results)

    @property
    def message(self) -> str:
        failed = [i for i, result in enumerate(self.results) if not result.converged]
        if not failed:
            return f"Reconciled {len(self.rows):,} row{'s' * (len(self.rows) != 1)}."
        return (
            f"Could not reconcile {listing([self.rows[i] for i in failed], 5)}. "
            f"At {self.rows[failed[0]]}: {self.results[failed[0]].message}"
        )

    def __getitem__(self, key: Any) -> Floats:
        """A variable, path or expression at each row; NaN where the readings leave it open."""
        values = []
        for row in self._rows:
            known = copy.copy(row.result)
            known._table = known._table.copy()
            known._table[row.unobservable, state.VALUE] = np.nan
            values.append(known[key])
        return np.array(values)

    def _faults(self, significance: float) -> Iterator[str]:
        columns = {column.name: column for column in self._observations.columns}
        for place, row in zip(self.rows, self._rows, strict=True):
            for fault in row.gross_errors:
                if len(fault.suspects) > 1:
                    yield (
                        f"Gross error at {place}, in one of {listing(fault.suspects)}. The "
                        "equations cannot tell which, so all were kept. Check them, or suspect a "
                        "leak."
                    )
                    continue
                unit, scale, _ = columns[fault.suspects[0]].measure
                yield (
                    f"Gross error at {place}: {fault.suspects[0]} reads "
                    f"{f'{abs(fault.size) / scale:.3g} {unit}'.strip()} too "
                    f"{'high' if fault.size > 0 else 'low'}, and was left out."
                )
            is_tested = self._observations.is_weighted and row.degrees_of_freedom
            chance = chance_of(row.chi_square, row.degrees_of_freedom) if is_tested else 1.0
            if chance < significance and not row.gross_errors:
                yield (
                    f"At {place} the readings disagree more than their deviations allow "
                    f"(probability {chance:.2g}), though none stands out."
                )

    def _limits(self) -> Iterator[str]:
        system = self._observations.system
        solved = [row for row in self._rows if row.result.converged]
        if not self._observations.is_weighted:
            yield "With no deviations the weights are equal, and gross errors cannot be tested for."
        if solved and not any(row.degrees_of_freedom for row in solved):
            yield "No reading is redundant, so none can be checked against the others."
        indices = sorted({int(index) for row in solved for index in row.unobservable})
        if paths := [p for p in map(system.variable_path, indices) if not is_hidden(p)]:
            yield f"The readings do not determine {listing(paths)}. Measure or fix more."

    def _table(self) -> Iterator[list[Any]]:
        observations = self._observations
        figures = {
            "measured": self.measured,
            "reconciled": self.reconciled,
            "standard error": self.standard_errors,
            "score": self.scores,
        }
        yield ["row", *observations.labels, "variable", "unit", *figures, "verdict"]
        for i, place in enumerate(self.rows):
            labels = [texts[i] for texts in observations.labels.values()]
            for column in observations.columns:
                name, unit = column.name, declared_unit(column.target, column.name)
                numbers = (each[name][i] for each in figures.values())
                yield [place, *labels, name, unit, *numbers, self._verdict(i, name)]

    def _verdict(self, i: int, name: str) -> str:
        if not self.results[i].converged:
            return "not solved"
        for fault in self._rows[i].gross_errors:
            if name in fault.suspects:
                return "gross error" if len(fault.suspects) == 1 else "suspect"
        if np.isnan(self.measured[name][i]):
            return "no reading"
        return (
            "unchecked" if np.isnan(self._rows[i].scores[list(self.measured).index(name)]) else ""
        )

    def __str__(self) -> str:
        parts = [self.message, *map(self._row_text, range(min(len(self.rows), _MOST_ROWS_SHOWN)))]
        if (more := len(self.rows) - _MOST_ROWS_SHOWN) > 0:
            parts.append(f"And {more:,} more. The CSV has them all.")
        if self.warnings:
            parts.append("\n".join(f"Warning: {text}" for text in self.warnings))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return f"<Reconciliation of {len(self.rows)} rows, {len(self.gross_errors)} gross errors>"

    def _row_text(self, i: int) -> str:
        """In the units of the data, which are those that the user reads the meters in."""
        lines = []
        for column in self._observations.columns:
            name, measure = column.name, column.measure
            cells = (
                f"{measure.undo(self.measured[name][i]):.6g}",
                f"{measure.undo(self.reconciled[name][i]):.6g}",
                f"{self.standard_errors[name][i] / measure.scale:.3g}",
                f"{self.scores[name][i]:.2f}",
            )
            shown = (cell.replace("nan", "-").replace("inf", "-") for cell in cells)
            lines.append([name, measure.unit, *shown, self._verdict(i, name)])
        labels = (texts[i] for texts in self._observations.labels.values())
        kind = "Chi-square" if self._observations.is_weighted else "Sum of squares"
        headings = ["Measurement", "unit", "measured", "reconciled", "standard error", "score", ""]
        return (
            f"{', '.join(filter(None, [self.rows[i].capitalize(), *labels]))}. {kind}: "
            f"{self.chi_square[i]:.4g}. Degrees of freedom: {self.degrees_of_freedom[i]}.\n"
            + aligned(headings, lines, "<<>>>><")
        )
