"""Units as plant records spell them, in the spelling that pint reads rightly."""

import re
import unicodedata

from flowsheet.errors import ModelError

# MW and mW are left out: in one letter case there is no telling which is meant.
_COMMON = (
    "K degC degF degR delta_degC delta_degF Pa hPa kPa MPa mbar bar atm psi mmHg W kW J kJ MJ GJ "
    "kWh cal kcal Gcal Btu mol kmol g kg t lb klb s min h hr d m m2 m3 cm mm ft ft2 ft3 L gal ppm "
    "USD"
)
_CASES = {each.casefold(): each for each in _COMMON.split()} | {"c": "degC", "f": "degF"}
_DEGREES = r"(?:°|\bo(?=[CF]\b)|\bdeg(?:rees?)?[ ._]?) ?"
_SYNONYMS = (
    (rf"{_DEGREES}(?:K|kelvin)\b", "K"),
    (rf"{_DEGREES}(?:C|celsius|centigrade)\b", "degC"),
    (rf"{_DEGREES}(?:F|fahrenheit)\b", "degF"),
    (rf"{_DEGREES}(?:R|rankine)\b", "degR"),
    (r"^(?:[-–1]|(?:mole? )?frac(?:tion)?)$", "dimensionless"),
    (r"^(?:mole? ?-?%|pct)$", "%"),
    (r"\bkg-?mole?\b", "kmol"),
    (r"\bmm Hg\b", "mmHg"),
    (r"\bMMBtu\b", "megaBtu"),
    (r"^tph$", "t/h"),
    (r"(?<=[a-z])[-−](?=\d\b)", "**-"),
)
# pint knows all of these, but as something else than a plant means: MT is a millitonne.
_MISLEADING = (
    (r"\b(?:mt|MT|Mt|(?i:tons?))\b", "Write t for tonnes, or short_ton."),
    (r"(?i)\b[NS]m(?:\*\*|\^)?3\b", "A standard volume is an amount: give it in kmol."),
    (r"(?i)\bM(?:Btu|lb)\b", "Write kBtu or klb for thousands, MMBtu for millions."),
    (r"(?i)\b(?:bbl|barrels?)\b", "Write oil_barrel."),
    (r"(?i)°|\bdeg(?:rees?)?\b|\brad(?:ians?)?\b", "Write degC, degF or K."),
    (r"\b(?:mw|Mw)\b", "Write MW or mW."),
    (r"\bM(?:bar|m)\b", "Write m for milli."),
)
_STRAY = re.compile(r"[^\w %‰$/*^.()·⋅×+−-]")
_PRESSURE = re.compile(r"(.*(?:bar|pa|psi)) ?\(?(?:(g|gauge)|a|abs)\)?", re.IGNORECASE)


def standard(written: str, declared: str) -> tuple[str, bool]:
    """The unit, and whether it is a gauge pressure."""
    unit = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", written)).strip()
    for pattern, name in _SYNONYMS:
        unit = re.sub(pattern, name, unit, flags=re.IGNORECASE)
    for pattern, advice in _MISLEADING:
        if re.search(pattern, unit) and not re.search(pattern, declared):
            raise ModelError(f"the unit {written!r} is ambiguous. {advice}")
    if _STRAY.search(unit.replace("°", "")):  # pint would skip it
        raise ModelError(f"{written!r} is not a known unit. Write it as in 'kmol/h' or 'degC'.")
    pressure = _PRESSURE.fullmatch(unit)
    return (pressure[1], bool(pressure[2])) if pressure else (unit, False)


def alternatives(unit: str) -> list[str]:
    """What may be meant by a unit that is wrong as it stands: KG/H, or kJ/kg K for kJ/(kg K)."""
    words = re.findall(r"\w+", unit)
    # With its letter case in doubt, the M of ML could be mega or milli.
    is_open = any(
        re.match("(?i)m(?!ol|in|et|il|eg)", w) and w.casefold() not in _CASES for w in words
    )
    recased = unit if is_open else re.sub(r"\w+", _recased, unit)
    return [recased, *(re.sub(r"/([^/()]+)$", _denominator, each) for each in (unit, recased))]


def _recased(word: re.Match[str]) -> str:
    return _CASES.get(word[0].casefold(), word[0].lower())


def _denominator(factors: re.Match[str]) -> str:
    return "/({})".format(re.sub(r"\.|(?<=kg|m2|ol)(?=K$)", " ", factors[1]))
