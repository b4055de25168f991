"""Spellings that pint alone would read, silently, as something else."""

import pytest

from flowsheet import ModelError, convert


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("300 deg K", "K", 300),
        ("80 degrees Celsius", "K", 353.15),
        ("80 °C", "K", 353.15),
        ("18 °F", "delta_degC", 10),
        ("2 barg", "Pa", 301325),
        ("50 kPa(g)", "bar", 1.51325),
        ("14.5 psia", "Pa", 14.5 * 6894.757293),
        ("3.6 kgmol/h", "mol/s", 1),
        ("180 deg", "rad", 3.14159265),
    ],
)
def test_a_plant_spelling_is_read(text, unit, expected):
    assert convert(text, unit) == pytest.approx(expected)


@pytest.mark.parametrize(("text", "unit"), [("1 MT/h", "kg/s"), ("1 Nm3/h", "m3/s"), ("1 K!", "K")])
def test_an_ambiguous_spelling_is_refused(text, unit):
    with pytest.raises(ModelError, match=text[2:]):
        convert(text, unit)
