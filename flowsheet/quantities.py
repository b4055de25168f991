"""Values with units of measure, such as "80 degC". pint is loaded only when one is met."""

import contextlib
import math
import re
from functools import cache, lru_cache
from typing import Any

from flowsheet import cache as disk
from flowsheet.errors import ModelError
from flowsheet.unit_names import standard

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+|inf\b)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_ATMOSPHERE = 101325.0
_PLANT_UNITS = (
    "pound_mole = 453.59237 * mole = lbmol",
    "USD = [currency]",
    "psia = psi",
    "bara = bar",
    "barg = 1e5 * pascal; offset: 101325",
    "psig = 6894.757293168361 * pascal; offset: 101325",
)


def convert(value: Any, unit: str) -> float:
    """`value` as a number in `unit`: `convert("3 bar", "Pa")` is 300000.0.

    It may be a string, a pint quantity, or a number, which is taken to be in `unit` already.
    """
    if isinstance(value, str):
        return _from_text(value, unit)
    if is_quantity(value):
        # By name, because the user's quantity belongs to a registry of their own.
        return _rescale(_number(value.magnitude), format(value.units, "D"), unit)
    return _number(value)


def is_quantity(value: Any) -> bool:
    return hasattr(type(value), "magnitude") and hasattr(type(value), "units")


def parse_unit(text: str) -> Any:
    """The pint unit written as `text`, where m3 may stand for m**3 and $ for USD."""
    written = text.replace("$", "USD")
    for spelling in (written, re.sub(r"(?<=[A-Za-z])([23])\b", r"**\1", written)):
        with contextlib.suppress(Exception):  # pint's parser raises many kinds
            return registry().parse_units(f"1{spelling}" if text.startswith("/") else spelling)
    raise ModelError(f"{text!r} is not a known unit of measure. Write it as in 'kmol/h' or 'degC'.")


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    for definition in _PLANT_UNITS:
        units.define(definition)
    return units


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            f"{value!r} is not a value. Give a number, or a quantity such as '80 degC'."
        ) from None
    if math.isnan(number):
        raise ModelError("NaN is not a value. Give a number.")
    return number


@lru_cache(maxsize=1024)
def _from_text(text: str, unit: str) -> float:
    if "," in text:
        raise ModelError(f"{text!r} has a comma. Write a decimal point, and no thousands mark.")
    match = _NUMBER_AND_UNIT.fullmatch(text.replace("−", "-"))
    if not match:
        raise ModelError(f"{text!r} is not a quantity. Write a number and a unit: '80 degC'.")
    number, given = float(match[1]), match[2]
    if given in ("", unit):
        return number
    # Starting pint takes longer than solving a small plant, so its answers are kept.
    given, is_gauge = standard(given, unit)
    key = repr((_PLANT_UNITS, number, given, is_gauge, unit))
    if stored := disk.read("quantities", key):
        return float(stored)
    if is_gauge:
        number, given = _rescale(number, given, "Pa") + _ATMOSPHERE, "Pa"
    converted = _rescale(number, given, unit)
    disk.write("quantities", key, repr(converted).encode())
    return converted


def _rescale(number: float, given: str, wanted: str) -> float:
    source, target = parse_unit(given), parse_unit(wanted)
    if source.dimensionality != target.dimensionality:
        expected = repr(wanted) if wanted else "a pure number"
        raise ModelError(
            f"{given!r} ({source.dimensionality}) cannot be converted to {expected} "
            f"({target.dimensionality}). Give a value of that dimension."
        )
    quantity = registry().Quantity(number, source)
    if str(target).startswith("delta_"):
        quantity = quantity - registry().Quantity(0.0, source)
    elif str(source).startswith("delta_") and registry().Quantity(0.0, target).to_root_units().m:
        raise ModelError(f"{given!r} is a difference and {wanted!r} is not. Give a temperature.")
    return float(quantity.to(target).magnitude)
