import pytest

from flowsheet import ModelError
from flowsheet.data.measures import measure


@pytest.mark.parametrize(
    ("spellings", "declared", "two"),
    [
        ("degC|°C|deg. C|DEGC|C|oC|℃|ºC|degrees Celsius", "K", 275.15),
        ("deg K|° K|degrees Kelvin|k", "K", 2),
        ("degF|F", "delta_degC", 10 / 9),
        ("t/h|T/H|tph|tonne/h", "kg/s", 2000 / 3600),
        ("KG/HR|kg h-1|kg·h⁻¹", "kg/s", 2 / 3600),
        ("kmol/h|KMOL/H|kgmole/h", "mol/s", 2000 / 3600),
        ("barg|bar(g)|BAR G", "Pa", 301_325),
        ("bar|bara|bar (a)", "Pa", 200_000),
        ("kPag|kPa(g)", "barg", 0.02),
        ("MPa|MPA|mpa", "Pa", 2e6),
        ("MMBtu/h", "W", 586_142.2),
        ("kJ/kg K|kJ/kg.K|kJ/kgK|kJ/(kg °C)", "J/(kg K)", 2000),
        ("m³/h|M3/H", "m**3/s", 2 / 3600),
        ("%|mol%|pct", "", 0.02),
        ("-|mole fraction", "", 2),
        ("bbl/h", "barrel/day", 48),
    ],
)
def test_units_as_plants_write_them(spellings, declared, two):
    for written in spellings.split("|"):
        _, scale, offset = measure(written, declared)
        assert 2 * scale + offset == pytest.approx(two), written


@pytest.mark.parametrize(
    ("spellings", "declared"),
    [
        ("MT/h|mt/h|tons/h|Mlb/h|MG/S", "kg/s"),
        ("Nm3/h|Sm³/h|ML/MIN|bbl/d", "m**3/s"),
        ("mw|MBtu/h", "W"),
        ("Mbar", "Pa"),
        ("°|°„C|K!", "K"),
    ],
)
def test_a_unit_that_could_be_misread_is_refused(spellings, declared):
    for written in spellings.split("|"):
        with pytest.raises(ModelError, match=r"ambiguous|not a known unit|cannot be converted"):
            measure(written, declared)
