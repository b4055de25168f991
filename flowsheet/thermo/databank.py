"""Looks up component data, one datum at a time, and keeps each answer in the disk cache."""

import json
import math
import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import sympy

from flowsheet import cache as disk
from flowsheet.thermo.correlations import Correlation, HeatCapacity, PowerSeries
from flowsheet.thermo.symbolic import Expr, as_written


def identity(name: str) -> dict[str, Any]:
    """The `name`, `CAS`, `formula` and `MW` found, or else the `problem` with the name."""
    return _cached("identity", name)


def datum(CAS: str, name: str) -> float | Correlation | HeatCapacity | None:
    record = _cached("datum", CAS, name)
    if not isinstance(record, dict):
        return record
    limits = record["Tmin"], record["Tmax"]
    if name == "cp":
        hot = record["switch"], dict(record["hot"])
        return PowerSeries(dict(record["cold"]), limits[0], limits[1], hot)
    return Correlation(partial(_form, _FORMS[record["form"]], record["coefficients"]), *limits)


def pairs(table: str, numbers: Sequence[str | None]) -> dict[tuple[int, int], dict[str, Any]]:
    """ChemSep's binary parameters for these CAS numbers, by ordered pair of positions."""
    entries = _cached("pairs", table, tuple(sorted({number for number in numbers if number})))
    return {
        (i, j): entries[f"{a} {b}"]
        for i, a in enumerate(numbers)
        for j, b in enumerate(numbers)
        if f"{a} {b}" in entries
    }


@cache
def _cached(reader: str, *arguments: Any) -> Any:
    key = repr((_installation(), reader, arguments))
    if (stored := disk.read("databank", key)) is None:
        from flowsheet.thermo import tables

        stored = json.dumps(getattr(tables, reader)(*arguments)).encode()
        disk.write("databank", key, stored)
    return json.loads(stored)


@cache
def _installation() -> list[tuple[str, int]]:
    """Changes when the data, or the code that reads them, may have. It imports neither."""
    specs = map(find_spec, ["chemicals", "thermo", "flowsheet.thermo.tables"])
    return [(s.origin, os.stat(s.origin).st_mtime_ns) for s in specs if s and s.origin]


def _form(ln_form: Callable[..., Expr], coefficients: Sequence[float], T: Expr) -> Expr:
    with as_written():
        return sympy.exp(ln_form(T, *coefficients))


def _dippr101(T: Expr, a: float, b: float, c: float, d: float, e: float) -> Expr:
    return a + b / T + c * sympy.log(T) + d * T**e


def _antoine(T: Expr, a: float, b: float, c: float) -> Expr:
    return a - b / (T + c)


def _wagner(T: Expr, a: float, b: float, c: float, d: float, Pc: float, Tc: float) -> Expr:
    tau = 1 - T / Tc
    return math.log(Pc) + Tc / T * (a * tau + b * tau**1.5 + c * tau**2.5 + d * tau**5)


def _dippr105(T: Expr, a: float, b: float, Tc: float, d: float) -> Expr:
    return math.log(a) - math.log(b) * (1 + (1 - T / Tc) ** d)


def _dippr106(T: Expr, a: float, b: float, c: float, d: float, e: float, Tc: float) -> Expr:
    Tr = T / Tc
    return math.log(a) + (b + c * Tr + d * Tr**2 + e * Tr**3) * sympy.log(1 - Tr)


def _ppds(T: Expr, critical: float, a: float, b: float, c: float, d: float, Tc: float) -> Expr:
    tau = 1 - T / Tc
    return sympy.log(critical + a * tau**0.35 + b * tau ** (2 / 3) + c * tau + d * tau ** (4 / 3))


_FORMS: dict[str, Callable[..., Expr]] = {
    "antoine": _antoine,
    "dippr101": _dippr101,
    "dippr105": _dippr105,
    "dippr106": _dippr106,
    "ppds": _ppds,
    "wagner": _wagner,
}
"""The logarithm of each property."""
