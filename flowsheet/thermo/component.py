"""A chemical component: the user's data, and the databank's for whatever they leave out."""

from collections.abc import Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from flowsheet.errors import ModelError, suggestion
from flowsheet.quantities import convert
from flowsheet.thermo import databank
from flowsheet.thermo.correlations import Correlation, HeatCapacity

Value = TypeVar("Value")


class _Kind(NamedTuple):
    meaning: str
    unit: str
    holds: type


_DATA = {
    "CAS": _Kind("CAS number", "", str),
    "formula": _Kind("formula", "", str),
    "MW": _Kind("molar mass", "g/mol", float),
    "Tc": _Kind("critical temperature", "K", float),
    "Pc": _Kind("critical pressure", "Pa", float),
    "omega": _Kind("acentric factor", "", float),
    "Hf": _Kind("enthalpy of formation of the gas", "J/mol", float),
    "S0": _Kind("absolute entropy of the gas", "J/(mol*K)", float),
    "cp": _Kind("ideal-gas heat capacity", "J/(mol*K)", HeatCapacity),
    "psat": _Kind("vapour pressure", "Pa", Correlation),
    "hvap": _Kind("heat of vaporisation", "J/mol", Correlation),
    "liquid_density": _Kind("liquid density", "mol/m**3", Correlation),
    "liquid_cp": _Kind("liquid heat capacity", "J/(mol*K)", HeatCapacity),
    "condensable": _Kind("say on whether it condenses", "", bool),
}
_IDENTITY = ("CAS", "formula", "MW")
_USERS_ONLY = ("liquid_cp", "condensable")
_NEEDED_TOGETHER: tuple[tuple[str, ...], ...] = (("Hf", "cp"), ("Tc", "Pc", "omega"))
_NEEDED_BY_A_MODEL = ("Tc", "Pc", "omega", "psat")  # and every model needs Hf and cp too
_POSITIVE = ("MW", "Tc", "Pc")


class _Datum(Generic[Value]):
    """An attribute that is looked up when it is first read, and must exist."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, component: "Component", owner: type) -> Value:
        return self if component is None else component._require(self._name)


class Component:
    """A component by name or CAS number. Keywords override the databank, or stand in for it.

    A constant is a number in SI units (`MW` in g/mol) or a quantity such as "46 bar". A property
    that depends on temperature is a function of a sympy T, a `Correlation`, or a constant.
    Reading a datum that neither the user nor the databank has is a `ModelError`.
    """

    CAS = _Datum[str]()
    formula = _Datum[str]()
    MW = _Datum[float]()
    Tc = _Datum[float]()
    Pc = _Datum[float]()
    omega = _Datum[float]()
    Hf = _Datum[float]()
    S0 = _Datum[float]()
    cp = _Datum[HeatCapacity]()
    psat = _Datum[Correlation]()
    hvap = _Datum[Correlation]()
    liquid_density = _Datum[Correlation]()
    liquid_cp = _Datum[HeatCapacity]()

    def __init__(self, name: str, **data: Any) -> None:
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"{name!r} is no component. Give a name or a CAS number.")
        self.name = name
        self._given = {k: self._checked(k, value) for k, value in data.items() if value is not None}
        self._found: dict[str, Any] = {}

    def __repr__(self) -> str:
        return f"Component({self.name!r})"

    def get(self, datum: str) -> Any:
        """The datum of this name, or None if there is none."""
        if datum in self._given or datum in _USERS_ONLY:
            return self._given.get(datum)
        if datum not in self._found:
            self._found[datum] = self._look_up(datum)
        return self._found[datum]

    @property
    def note(self) -> str | None:
        """Which compound the databank took this for, if any of its data are in use."""
        if not any(value is not None for value in self._found.values()):
            return None
        return f"{self.name} is {self._identity['name']}, CAS {self._identity['CAS']}."

    def outside_range(self, T: float, *data: str) -> Iterator[str]:
        """A message for each of these correlations that is in use but not valid at T."""
        for datum in data:
            used = self._given.get(datum) or self._found.get(datum)
            if used and not used.Tmin <= T <= used.Tmax:
                yield (
                    f"the {_DATA[datum].meaning} of {self.name} is extrapolated to {T:.1f} K from "
                    f"its range of {used.Tmin:.1f} to {used.Tmax:.1f} K"
                )

    @property
    def _identity(self) -> dict[str, Any]:
        return databank.identity(self._given.get("CAS", self.name))

    def _look_up(self, datum: str) -> Any:
        self._kind(datum)
        if "problem" in self._identity:
            return None
        if datum in _IDENTITY:
            return self._identity[datum]
        return databank.datum(self._identity["CAS"], datum)

    def _require(self, datum: str) -> Any:
        if (value := self.get(datum)) is not None:
            return value
        together = next((group for group in _NEEDED_TOGETHER if datum in group), (datum,))
        if datum in _NEEDED_BY_A_MODEL:
            together += _NEEDED_TOGETHER[0]
        lacking = [name for name in together if self.get(name) is None]
        meanings = " or ".join(_DATA[name].meaning for name in lacking)
        remedy = self._remedy(lacking)
        if not (problem := self._identity.get("problem")):
            raise ModelError(
                f"The databank has no {meanings} for {self.name!r}. Give it: {remedy}."
            )
        problem = f"{self._given.get('CAS', self.name)!r} {problem}"
        if self._given.keys() - {"CAS"}:
            raise ModelError(f"{self!r} has no {meanings}. Give it: {remedy}. Otherwise: {problem}")
        raise ModelError(f"{problem} For a component of your own, give its data: {remedy}.")

    def _remedy(self, data: list[str]) -> str:
        keywords = (
            f"{name}={'...' if _DATA[name].holds in (float, str) else 'lambda T: ...'}"
            for name in data
        )
        units = ", ".join(f"{name} in {_DATA[name].unit}" for name in data if _DATA[name].unit)
        zero = "; Hf=0 will do if it takes part in no reaction" * ("Hf" in data)
        return f"Component({self.name!r}, {', '.join(keywords)}){units and f', with {units}'}{zero}"

    def _kind(self, datum: str) -> _Kind:
        if datum not in _DATA:
            raise ModelError(f"{self!r} has no datum {datum!r}. {suggestion(datum, _DATA)}")
        return _DATA[datum]

    def _checked(self, datum: str, value: Any) -> Any:
        kind = self._kind(datum)
        try:
            return _converted(value, kind, positive=datum in _POSITIVE)
        except ModelError as error:
            raise ModelError(f"{datum} of {self!r}: {error}") from None


def _converted(value: Any, kind: _Kind, positive: bool) -> Any:
    if kind.holds is float:
        number = convert(value, kind.unit)
        if abs(number) == float("inf") or (positive and number <= 0):
            raise ModelError(f"{number:g} is no {kind.meaning}.")
        return number
    if isinstance(value, kind.holds):
        return value
    if kind.holds in (str, bool):
        raise ModelError(f"{value!r} is no {kind.holds.__name__}.")
    if not isinstance(value, Correlation):
        value = Correlation(value if callable(value) else lambda T: convert(value, kind.unit))
    return HeatCapacity.of(value) if kind.holds is HeatCapacity else value
