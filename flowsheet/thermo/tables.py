"""Reads the tables of the `chemicals` and `thermo` packages. All it returns is plain JSON data.

Importing this module loads `chemicals` and pandas, so only a miss in the databank's cache does.
"""

import json
import math
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import chemicals
import numpy as np
from chemicals import heat_capacity, identifiers, phase_change, vapor_pressure, volume

from flowsheet.thermo.constants import R

Record = dict[str, Any]

_ALIASES = {
    "c1": "methane",
    "c3": "propane",
    "dme": "dimethyl ether",
    "mea": "ethanolamine",
    "thf": "tetrahydrofuran",
}
# `chemicals` resolves several of these to some pure compound: LPG to alanine.
_MIXTURES = {
    *("air", "benzine", "diesel", "gasoline", "kerosene", "lng", "lpg", "naphtha"),
    *("natural gas", "petroleum ether", "syngas", "xylene", "xylenes"),
}
# TRC's enthalpies of formation are at 0 K. The others are group-contribution estimates.
_UNTRUSTED = {"TRC", "JOBACK", "WILSON_JASPERSON"}
_CONSTANTS = {"Tc": "Tc", "Pc": "Pc", "omega": "omega", "Hf": "Hfg", "S0": "S0g"}
_NEAR_CRITICAL = 0.98  # of Tc, where latent heat and density end: at Tc their slope is infinite
_HOT = 1000.0  # K, where a heat capacity changes from powers of T to powers of 1/T
_MISPRINT = 0.1  # the relative gap between two heat capacities that marks Poling's as wrong


def identity(name: str) -> Record:
    """The compound's name, CAS number, formula and molar mass, or the `problem` with the name."""
    key = name.strip().lower()
    if key in _MIXTURES:
        return {"problem": "is a mixture. List its components."}
    if len(key) <= 1:  # "B" is far more often a placeholder than boron
        return {"problem": "is too short to name a compound. Give a full name or a CAS number."}
    try:
        found = identifiers.search_chemical(_ALIASES.get(key, name))
    except ValueError:
        return {"problem": f"is not in the databank.{_suggestions(key)}"}
    if len(isomers := _isomers(name.strip())) > 1:
        return {"problem": f"is the formula of {', '.join(isomers[:6])}. Name the isomer."}
    return {"name": found.common_name, "CAS": found.CASs, "formula": found.formula, "MW": found.MW}


def datum(CAS: str, name: str) -> Any:
    """A constant or a correlation's record, from the best source that has it, or None."""
    if name in _CONSTANTS:
        function = _CONSTANTS[name]
        methods = getattr(chemicals, f"{function}_methods")(CAS)
        trusted = [method for method in methods if method not in _UNTRUSTED]
        return float(getattr(chemicals, function)(CAS, method=trusted[0])) if trusted else None
    readers = {"psat": _psat, "hvap": _hvap, "liquid_density": _liquid_density, "cp": _cp}
    return readers[name](CAS)


def pairs(table: str, numbers: Sequence[str]) -> Record:
    """The entries of a ChemSep table of binary parameters for these CAS numbers."""
    spec = find_spec("thermo")  # found but not imported: only its data are wanted
    assert spec and spec.origin, "the thermo package is a declared dependency"
    path = Path(spec.origin).parent / "Interaction Parameters" / "ChemSep" / f"{table}.json"
    entries = json.loads(path.read_text(encoding="utf-8"))["data"]
    return {key: entry for key, entry in entries.items() if set(key.split()) <= set(numbers)}


@cache
def _common() -> list[Any]:
    """The compounds of Perry's and the VDI's tables: those an engineer is likely to mean."""
    numbers = {
        *vapor_pressure.Psat_data_Perrys2_8.index,
        *vapor_pressure.Psat_data_VDI_PPDS_3.index,
    }
    found = (identifiers.get_pubchem_db().search_CAS(each, False) for each in sorted(numbers))
    return [compound for compound in found if compound]


def _suggestions(key: str) -> str:
    names = {each.formula.lower(): each.formula for each in _common() if len(each.formula) < 5}
    names |= {each.common_name.lower(): each.common_name for each in _common()}
    close = [names[match] for match in get_close_matches(key, names)]
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""


def _isomers(formula: str) -> list[str]:
    if formula.isalpha() or not formula.startswith("C"):
        return []
    return [each.common_name for each in _common() if each.formula == formula]


def _row(table: Any, CAS: str, columns: str) -> list[float]:
    """The named columns, or nothing if the row is absent or has gaps."""
    values = [float(table.at[CAS, each]) for each in columns.split()] if CAS in table.index else []
    return [] if any(map(math.isnan, values)) else values


def _record(form: str, coefficients: Sequence[float], Tmin: float, Tmax: float) -> Record:
    return {"form": form, "coefficients": list(coefficients), "Tmin": Tmin, "Tmax": Tmax}


def _psat(CAS: str) -> Record | None:
    if row := _row(vapor_pressure.Psat_data_Perrys2_8, CAS, "C1 C2 C3 C4 C5 Tmin Tmax"):
        return _record("dippr101", row[:5], *row[5:])
    if row := _row(vapor_pressure.Psat_data_VDI_PPDS_3, CAS, "A B C D Pc Tc Tm"):
        return _record("wagner", row[:6], row[6], _NEAR_CRITICAL * row[5])
    if row := _chemsep(CAS, "VaporPressure", "101"):
        return _record("dippr101", row[:5], *row[5:])
    for table, ln_base in [
        ("Psat_data_AntoinePoling", math.log(10)),
        ("Psat_data_Landolt_Antoine", 1),
    ]:
        if row := _row(getattr(vapor_pressure, table), CAS, "A B C Tmin Tmax"):
            return _record("antoine", [ln_base * row[0], ln_base * row[1], row[2]], *row[3:])
    return None


def _hvap(CAS: str) -> Record | None:
    if row := _row(phase_change.phase_change_data_Perrys2_150, CAS, "C1 C2 C3 C4 Tc Tmin"):
        return _record("dippr106", [*row[:4], 0, row[4]], row[5], _NEAR_CRITICAL * row[4])
    if row := _chemsep(CAS, "HeatOfVaporization", "106"):
        Tc = float(_chemsep_compounds()[CAS].find("CriticalTemperature").get("value"))
        return _record("dippr106", [row[0] / 1e3, *row[1:5], Tc], row[5], _NEAR_CRITICAL * Tc)
    return None


def _liquid_density(CAS: str) -> Record | None:
    if row := _row(volume.rho_data_Perry_8E_105_l, CAS, "C1 C2 C3 C4 Tmin Tmax"):
        return _record("dippr105", row[:4], row[4], min(row[5], _NEAR_CRITICAL * row[2]))
    if row := _row(volume.rho_data_VDI_PPDS_2, CAS, "rhoc A B C D Tc MW"):
        molar = [1e3 * each / row[6] for each in row[:5]]
        return _record("ppds", [*molar, row[5]], 0, _NEAR_CRITICAL * row[5])
    if row := _chemsep(CAS, "LiquidDensity", "105"):
        Tmax = min(row[6], _NEAR_CRITICAL * row[2])
        return _record("dippr105", [1e3 * row[0], *row[1:4]], row[5], Tmax)
    return None


def _cp(CAS: str) -> Record | None:
    """Two power series, which integrate in closed form: Poling's quartic where it is sound.

    That quartic runs away above 1000 K, so the hot series is fitted to a source of wider range.
    """
    wide, Tmin, Tmax = _wide_cp(CAS)
    quartic = [R * a for a in _row(heat_capacity.Cp_data_Poling, CAS, "a0 a1 a2 a3 a4")]
    if quartic and wide and abs(np.polyval(quartic[::-1], 400.0) / wide(400.0) - 1) > _MISPRINT:
        quartic = []
    if quartic:
        # The monatomic gases have no limits: their heat capacity is constant.
        low, switch = _row(heat_capacity.Cp_data_Poling, CAS, "Tmin Tmax") or (0.0, 1e4)
        cold = list(enumerate(quartic))
    elif wide:
        low, switch = max(Tmin, 100.0), min(Tmax, _HOT)
        cold = _fitted(wide, range(7 if low < 200 else 4), low, switch)
    else:
        return None
    if wide and Tmax > switch:
        hot = _fitted(wide, range(0, -4, -1), switch, Tmax)
    else:
        hot, Tmax = [(0, sum(c * switch**power for power, c in cold))], switch
    return {"cold": cold, "switch": switch, "hot": hot, "Tmin": low, "Tmax": Tmax}


def _wide_cp(CAS: str) -> tuple[Callable[[float], float] | None, float, float]:
    if trc := _row(heat_capacity.TRC_gas_data, CAS, "a0 a1 a2 a3 a4 a5 a6 a7 Tmin Tmax"):
        return lambda T: heat_capacity.TRCCp(T, *trc[:8]), trc[8], trc[9]
    if row := _chemsep(CAS, "IdealGasHeatCapacityCp", "16"):
        a, b, c, d, e, Tmin, Tmax = row
        return lambda T: (a + math.exp(b / T + c + d * T + e * T * T)) / 1e3, Tmin, Tmax
    return None, 0.0, 0.0


def _fitted(
    function: Callable[[float], float], powers: range, low: float, high: float
) -> list[tuple[int, float]]:
    """The series of least relative squared error."""
    points = np.linspace(low, high, 60)
    values = np.array([function(T) for T in points])
    basis = (points[:, None] / high) ** np.array(powers) / values[:, None]
    scaled = np.linalg.lstsq(basis, np.ones(len(points)))[0]
    return [(power, float(c) / high**power) for power, c in zip(powers, scaled, strict=True)]


@cache
def _chemsep_compounds() -> dict[str, Any]:
    files = sorted((Path(chemicals.__file__).parent / "Misc").glob("ChemSep*.xml"))
    compounds = ElementTree.parse(files[-1]).getroot() if files else ()
    return {
        number.attrib["value"]: compound
        for compound in compounds
        if (number := compound.find("CAS")) is not None
    }


def _chemsep(CAS: str, tag: str, equation: str) -> list[float]:
    """A to E, Tmin and Tmax, in kmol units, if ChemSep gives this property by that equation."""
    compound = _chemsep_compounds().get(CAS)
    entry = None if compound is None else compound.find(tag)
    given = {} if entry is None else {child.tag: child.attrib["value"] for child in entry}
    if given.get("eqno") != equation:
        return []
    return [float(given.get(each, 0)) for each in (*"ABCDE", "Tmin", "Tmax")]
