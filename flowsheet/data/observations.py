"""Sorts a table's columns into inputs and measurements, and evaluates what was measured."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.compile.lower import variables_in
from flowsheet.compile.system import System
from flowsheet.data.deviations import attach_deviations, weights_basis
from flowsheet.data.records import Column, Records, require_distinct
from flowsheet.data.spelling import find_loosely
from flowsheet.errors import ModelError, listing
from flowsheet.model import state
from flowsheet.model.variable import Variable, VectorVariable
from flowsheet.studies.targets import Readout
from solvers.problem import Floats, Indices

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

MOST_VALUES = 50_000_000
"""Rows times the plant's variables."""


class Observations:
    """With `adjustable`, a column for a held variable is a measurement if it has a deviation."""

    def __init__(
        self, plant: "Flowsheet", records: Records, fit: Any, deviations: Any, adjustable: bool
    ) -> None:
        self.system = system = plant._system()
        self.name, self.notes = records.name, list(records.notes)
        self.fitted = _fitted(plant, system, fit)
        """Each variable's place in the state, by the path that the user gave."""
        if len(records) * system.size > MOST_VALUES:
            raise ModelError(
                f"{records.name} is too large for this plant: {len(records):,} rows times "
                f"{system.size:,} variables is over the limit of {MOST_VALUES:,}. Use fewer rows."
            )
        unheld = [column for column in records.columns if not self._is_held(column)]
        attach_deviations(
            plant._part, records, deviations, records.columns if adjustable else unheld
        )
        inputs, measured = self._sort(records, adjustable)
        basis = weights_basis(records, measured)
        self.input_indices = np.array([system.index(each.target) for each in inputs], np.intp)
        values = np.array([each.values for each in inputs]).reshape(len(inputs), len(records)).T
        readings = np.column_stack([column.values for column in measured])
        kept = self._usable(records, inputs, values, readings)
        self.columns = measured
        self.metered = [i for each in filter(self._is_held, measured) for i in self._indices(each)]
        """The held variables that have readings of their own."""
        self.places = [records.places[row] for row in kept]
        self.labels = {key: [texts[row] for row in kept] for key, texts in records.labels.items()}
        self.inputs, self.readings = values[kept], readings[kept]
        self.is_weighted = basis is not None
        self.deviations = np.ones(self.readings.shape) if basis is None else basis[kept]
        self._require_in_bounds(inputs)
        readout = Readout(system, [column.target for column in measured])
        self.kernel, self.read = readout.kernel, readout.inputs
        """The places in the state that the kernel reads."""

    @property
    def table(self) -> Floats:
        return self.system.root.state.table

    def predictions(self, points: Floats) -> Floats:
        """From a (rows, variables) array, what each measurement should read."""
        return self.kernel.values(points[:, self.read].T).T

    def slopes(self, points: Floats) -> Floats:
        """A (rows, measurements, `read`) array."""
        return self.kernel.dense_jacobian(points[:, self.read].T).transpose(2, 0, 1)

    @contextmanager
    def borrowing(self) -> Iterator[None]:
        """Whatever happens within, the plant is left as it was."""
        before = self.table.copy()
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            self.table[: len(before)] = before

    def _indices(self, column: Column) -> list[int]:
        return [self.system.index(each) for each in variables_in([column.target])]

    def _is_held(self, column: Column) -> bool:
        indices = self._indices(column)
        is_fitted = not set(indices).isdisjoint(self.fitted.values())
        return not is_fitted and bool((self.table[indices, state.ROLE] != state.UNKNOWN).all())

    def _sort(self, records: Records, adjustable: bool) -> tuple[list[Column], list[Column]]:
        inputs, measured = [], []
        for column in records.columns:
            deviations = column.deviations
            is_uncertain = deviations is not None and bool(np.nan_to_num(deviations).any())
            if self._is_held(column) and not (adjustable and is_uncertain):
                inputs.append(self._as_input(column))
                if is_uncertain:
                    self.notes.append(f"{column.name} is an input, so its deviation is not used.")
                continue
            is_variable = isinstance(column.target, Variable)
            if is_variable and not adjustable and self._indices(column)[0] in self.fitted.values():
                raise ModelError(
                    f"{self.name} has a column for {column.name}, which is to be fitted. "
                    "Remove the column, or do not fit it."
                )
            if is_variable and not self.system.in_equations[self._indices(column)[0]]:
                raise ModelError(
                    f"{self.name}: {column.name} is in no equation, so the plant cannot predict it."
                )
            measured.append(column)
        require_distinct(self.name, inputs)
        if not measured:
            advice = (
                "Give deviations for those that may be adjusted, or add" if adjustable else "Add"
            )
            raise ModelError(
                f"{self.name} has no measurement: {listing([each.name for each in inputs])} are "
                f"all fixed, and so are inputs. {advice} a column for a variable that the plant "
                "computes."
            )
        if adjustable and inputs and all(each.deviations is None for each in records.columns):
            self.notes.append(
                f"Took {listing([each.name for each in inputs])} as exact, being fixed. "
                "Give deviations to have them adjusted too."
            )
        return inputs, measured

    def _as_input(self, column: Column) -> Column:
        """A multiple of one variable, such as a component's mass flow, sets that variable."""
        factor, variable = column.target.as_coeff_Mul()
        if not isinstance(variable, Variable):
            parts = listing([each.path for each in variables_in([column.target])], 4)
            raise ModelError(
                f"{self.name}: {column.name} follows from fixed variables, so it is neither an "
                f"input nor a measurement. Give columns for {parts} instead."
            )
        return replace(column, target=variable, values=column.values / float(factor))

    def _usable(
        self, records: Records, inputs: list[Column], values: Floats, readings: Floats
    ) -> Indices:
        unread = np.isnan(readings).all(axis=1)
        reasons = [(unread, "no measurement")]
        reasons += [
            (np.isnan(each.values) & ~unread, f"no value for the input {each.name}")
            for each in inputs
        ]
        remarks = [
            f"{listing([records.places[row] for row in np.flatnonzero(rows)], 5)}, with {reason}"
            for rows, reason in reasons
            if rows.any()
        ]
        kept = np.flatnonzero(~unread & ~np.isnan(values).any(axis=1))
        if not len(kept):
            raise ModelError(f"{self.name} has no row that can be used: {'; '.join(remarks)}.")
        self.notes += [f"Left out {remark}." for remark in remarks]
        return kept

    def _require_in_bounds(self, inputs: list[Column]) -> None:
        """A decision's bounds are limits on its design, which a real plant may well have passed."""
        _, lower, upper, role, _ = self.table[self.input_indices].T
        outside = ((self.inputs < lower) | (self.inputs > upper)) & (role == state.FIXED)
        for row, i in np.argwhere(outside):
            raise ModelError(
                f"{self.name}, {self.places[row]}: {inputs[i].name} is "
                f"{f'{self.inputs[row, i]:g} {inputs[i].target.unit}'.strip()}, outside its "
                f"bounds, {lower[i]:g} to {upper[i]:g}. Correct the value, or its heading's unit."
            )


def _fitted(plant: "Flowsheet", system: System, fit: Any) -> dict[str, int]:
    found: dict[int, str] = {}
    is_many = hasattr(fit, "__iter__") and not isinstance(fit, str | VectorVariable | dict)
    for item in fit if is_many else [fit]:
        path, member = (
            find_loosely(plant._part, item.strip()) if isinstance(item, str) else ("", item)
        )
        if isinstance(member, VectorVariable):
            for key, each in member.items():
                found.setdefault(system.index(each), f"{path}[{key}]" if path else each.path)
        elif isinstance(member, Variable):
            found.setdefault(system.index(member), path or member.path)
        else:
            raise ModelError(f"fit: {item!r} is not a variable. Give variables, or their paths.")
    return {path: index for index, path in found.items()}
