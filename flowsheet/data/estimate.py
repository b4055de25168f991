"""What a fit gives the user."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from flowsheet.data.cautions import fit_cautions, identification_cautions
from flowsheet.data.measures import declared_unit
from flowsheet.data.observations import Observations
from flowsheet.data.points import Solutions
from flowsheet.data.regression import Information
from flowsheet.data.spelling import find_loosely
from flowsheet.data.tables import Tabular
from flowsheet.errors import ModelError, listing
from flowsheet.model.variable import Handle
from flowsheet.model.vector import Vector
from flowsheet.report.table import aligned
from solvers.outcome import Status
from solvers.problem import Floats, Mask

_MOST_CORRELATIONS = 10


class Estimate(Tabular):
    """Fitted parameters and how well they are known. All figures are in the declared units."""

    def __init__(
        self, observations: Observations, solutions: Solutions, status: Status, iterations: int
    ) -> None:
        self._observations, self._rows = observations, solutions.rows
        paths, count = list(observations.fitted), len(observations.fitted)
        names = [column.name for column in observations.columns]
        self.status, self.iterations = status, iterations
        self.estimates = dict(zip(paths, solutions.parameters.tolist(), strict=True))
        self.standard_errors = dict.fromkeys(paths, math.nan)
        """Infinite for a parameter that the data cannot identify."""
        self.covariance: Floats = np.full((count, count), np.nan)
        self.correlations: Floats = np.full((count, count), np.nan)
        """Both matrices are in the order of `estimates`."""
        self.unidentified: list[str] = []
        self.sum_of_squares, self.degrees_of_freedom = math.nan, 0
        self.measured = dict(zip(names, observations.readings[self._rows].T, strict=True))
        self.predicted = dict(zip(names, solutions.predictions.T, strict=True))
        self.warnings = list(observations.notes)
        steps = f"{iterations} iteration{'s' * (iterations != 1)}"
        self.message = (
            f"Converged in {steps}."
            if self.converged
            else f"Not converged ({status}) after {steps}."
        )

    @classmethod
    def _unstarted(
        cls, observations: Observations, start: Floats, status: Status, reason: str
    ) -> "Estimate":
        nothing = np.empty((0, len(observations.columns)))
        solutions = Solutions(start, np.empty(0, np.intp), nothing, nothing, nothing)
        found = cls(observations, solutions, status, 0)
        found.message = reason
        return found

    @property
    def converged(self) -> bool:
        return self.status is Status.converged

    def __getitem__(self, key: Any) -> Any:
        """The estimate of a variable or path: a float, or for a vector an array."""
        system, fitted = self._observations.system, self._observations.fitted
        member = find_loosely(system.root, key)[1] if isinstance(key, str) else key
        if isinstance(member, Vector):
            return np.array([self[each] for each in member])
        paths = {index: path for path, index in fitted.items()}
        if not (isinstance(member, Handle) and system.index(member) in paths):
            raise ModelError(f"{key} was not fitted. These were: {listing(list(fitted))}.")
        return self.estimates[paths[system.index(member)]]

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A parity plot for each measurement. Returns the figure, saved to `path` if given."""
        from flowsheet.data.parity import parity_plot

        return parity_plot(self, path)

    def _assess(
        self, residuals: Floats, jacobian: Floats, at_bounds: Mask, notes: list[str]
    ) -> None:
        """Given deviations are taken as true. Without them, the residuals show the scatter."""
        paths, information = list(self.estimates), Information.of(jacobian)
        self.sum_of_squares = float(residuals @ residuals)
        self.degrees_of_freedom = spare = len(residuals) - information.rank
        scatter = self.sum_of_squares / spare if spare else math.inf
        inverse, loose = information.inverse, sorted(i for each in information.groups for i in each)
        inverse[loose], inverse[:, loose] = np.nan, np.nan
        roots = np.sqrt(inverse.diagonal())
        self.correlations = np.clip(inverse / np.outer(roots, roots), -1.0, 1.0)
        self.covariance = inverse * (1.0 if self._observations.is_weighted else scatter)
        self.covariance[loose, loose] = np.inf
        errors = np.sqrt(self.covariance.diagonal()).tolist()
        self.standard_errors = dict(zip(paths, errors, strict=True))
        self.unidentified = [paths[i] for i in loose]
        self.warnings += notes
        if self.converged:
            self.warnings += identification_cautions(self, information.groups, at_bounds)
            self.warnings += fit_cautions(self)

    def _table(self) -> Iterator[list[Any]]:
        observations = self._observations
        headings = ["row", *observations.labels]
        for column in observations.columns:
            unit = declared_unit(column.target, column.name)
            suffix = f" [{unit}]" if unit else ""
            headings += [f"{column.name} {kind}{suffix}" for kind in ("measured", "predicted")]
        yield headings
        for i, row in enumerate(self._rows):
            pairs = ((self.measured[name][i], self.predicted[name][i]) for name in self.measured)
            labels = (texts[row] for texts in observations.labels.values())
            yield [observations.places[row], *labels, *(each for pair in pairs for each in pair)]

    def __str__(self) -> str:
        if not len(self._rows):
            return self.message
        observations, state = self._observations, self._observations.system.root.state
        readings = sum(int(np.isfinite(each).sum()) for each in self.measured.values())
        summary = (
            f"{self.message} Readings: {readings:,}, in {len(self._rows):,} rows.\n"
            f"{'Chi-square' if observations.is_weighted else 'Sum of squares'}: "
            f"{self.sum_of_squares:.6g}. Degrees of freedom: {self.degrees_of_freedom:,}."
        )
        rows = []
        for path, index in observations.fitted.items():
            part, name, _ = state.owner(index)
            error = f"{self.standard_errors[path]:.3g}".replace("inf", "unknown")
            rows.append([path, f"{self.estimates[path]:.7g}", error, part.declared[name].unit])
        parts = [
            summary,
            aligned(["Parameter", "estimate", "standard error", "unit"], rows, "<>><"),
        ]
        if 1 < len(rows) <= _MOST_CORRELATIONS:
            parts.append(self._correlations_text())
        parts.append(self._residuals_text())
        if self.warnings:
            parts.append("\n".join(f"Warning: {text}" for text in self.warnings))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return f"<Estimate {self.status}, {self.estimates}>"

    def _correlations_text(self) -> str:
        count = len(self.estimates)
        rows = [
            [
                f"{i + 1} {path}",
                *(f"{r:.3f}".replace("nan", "-") for r in self.correlations[i, : i + 1]),
            ]
            for i, path in enumerate(self.estimates)
        ]
        return aligned(["Correlation", *map(str, range(1, count + 1))], rows, "<" + ">" * count)

    def _residuals_text(self) -> str:
        rows = []
        for column in self._observations.columns:
            gaps = (self.measured[column.name] - self.predicted[column.name]) / column.measure.scale
            if len(gaps := gaps[np.isfinite(gaps)]):
                figures = (f"{each:.3g}" for each in (gaps.mean(), np.sqrt(np.mean(gaps**2))))
                rows.append([column.name, *figures, column.measure.unit])
        return aligned(["Measured less predicted", "mean", "rms", "unit"], rows, "<>><")
