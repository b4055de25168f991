"""Mass flows, as values given to a molar flow and as a view of one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.model.declarations import Setting, Var, position
from flowsheet.model.part import Part
from flowsheet.model.vector import Vector
from flowsheet.quantities import convert, is_quantity
from flowsheet.thermo.component import Component


class _Mass(float):
    """kg/s, waiting for the plant to say of what."""


class Flow(Var):
    """Molar flows by component, which may also be given as masses: "100 kg/h"."""

    def read(self, value: Any) -> Setting:
        return _each(value, self._molar_or_mass)

    def completed(self, setting: Setting, part: Part, element: int | None) -> Setting:
        def molar(value: float, key: Any) -> float:
            if not isinstance(value, _Mass):
                return value
            return value / _molar_mass(part, position(key, part.labels("flow")))

        if isinstance(setting, dict):
            return {key: molar(value, key) for key, value in setting.items()}
        if isinstance(setting, tuple):
            return tuple(map(molar, setting, range(len(setting))))
        if element is None and isinstance(setting, _Mass):
            return tuple(molar(setting, i) for i in range(part.size("flow")))
        return molar(setting, element)

    def _molar_or_mass(self, value: Any) -> float:
        try:
            return convert(value, self.unit)
        except ModelError as error:
            try:
                return _Mass(convert(value, "kg/s"))
            except ModelError:
                raise error from None


class MassFlow(Vector):
    """A stream's flows in kg/s. `fix` and `value` act on the molar flows behind them."""

    def __init__(self, flow: Any) -> None:
        self._flow = flow

    @property
    def labels(self) -> Any:
        return self._flow.labels

    @property
    def value(self) -> Any:
        return self._flow.value * molar_masses(self._flow._part)

    def fix(self, value: Any) -> None:
        try:
            masses = _each(value, lambda each: f"{convert(each, 'kg/s')!r} kg/s")
        except ModelError as error:
            raise ModelError(f"{self._flow._part.origin.path_of('mass_flow')}: {error}") from None
        self._flow.fix(masses)

    def _element(self, index: int) -> Any:
        return self._flow[index] * _molar_mass(self._flow._part, index)


def molar_masses(stream: Part) -> list[float]:
    """kg/mol."""
    return [_molar_mass(stream, index) for index in range(stream.size("flow"))]


def _molar_mass(stream: Part, index: int) -> float:
    plant = stream.require_plant("the molar masses")
    component = plant.thermo.data[index] if plant.thermo else Component(plant.components[index])
    return component.MW / 1000


def _each(value: Any, read: Any) -> Any:
    """`read` applied to one value, to a dict's or to a sequence's."""
    if isinstance(value, Mapping):
        return {key: read(each) for key, each in value.items()}
    listed = isinstance(value, Sequence) and not isinstance(value, str)
    if listed or np.ndim(value.magnitude if is_quantity(value) else value) == 1:
        return tuple(map(read, value))
    return read(value)
