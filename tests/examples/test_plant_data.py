"""The examples recover what their synthetic readings were made from."""

import pytest

from examples import fouled_cooler, steam_meters
from tests.shared_data import ROOT


def test_the_cooler_s_conductance_is_found_within_its_errors():
    data = ROOT / "examples/fouled_cooler.csv"
    found = fouled_cooler.build().estimate(data, ["rated_UA", "exponent"], deviations="0.2 K")
    for path, true in {"rated_UA": 5200, "exponent": 0.6}.items():
        assert abs(found[path] - true) < 2 * found.standard_errors[path] < 0.03 * true
    assert found.warnings == []


def test_the_faulty_steam_meter_is_found():
    with pytest.warns(UserWarning, match="too high"):
        found = steam_meters.build().reconcile(ROOT / "examples/steam_meters.csv", deviations="2%")
    (fault,) = found.gross_errors
    assert (fault.row, fault.suspects) == ("line 5", ("turbine.inlets[0].flow",))
    assert fault.size == pytest.approx(8, abs=2)
    raised = found["high.inlets[0].flow"] + found["high.inlets[1].flow"]
    used = sum(
        found[f"{port}.flow"] for port in ("high.outlets[0]", "low.outlets[0]", "low.outlets[1]")
    )
    assert raised == pytest.approx(used)
