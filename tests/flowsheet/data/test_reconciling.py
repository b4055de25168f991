import math

import numpy as np
import pytest
from scipy.optimize import minimize

from flowsheet import Eq, Flowsheet, ModelError, SolveError, Var
from tests.flowsheet.data.plants import build, network
from units import Feed, Mixer, Splitter

pytestmark = pytest.mark.filterwarnings("error")
# A stream divides, each branch passes through a unit, and they join again.
BYPASS = np.array(
    [[1, -1, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 1, 0, -1, 0], [0, 0, 0, 1, 1, -1]]
)
TRUE = np.array([100.0, 64, 36, 64, 36, 100])


def named(values):
    return {f"f{i}": value for i, value in enumerate(values)}


def first_row(mapping):
    return np.array([each[0] for each in mapping.values()])


@pytest.mark.parametrize("seed", range(5))
def test_linear_balances_meet_the_closed_form(seed):
    random = np.random.default_rng(seed)
    size = 10.0 ** random.integers(-5, 6)
    deviations = size * random.uniform(0.1, 3, 6)
    readings = size * TRUE + deviations * random.standard_normal(6)
    V, imbalance = np.diag(deviations**2), BYPASS @ readings
    inverse = np.linalg.inv(BYPASS @ V @ BYPASS.T)
    gain = V @ BYPASS.T @ inverse
    spread = np.diag(gain @ BYPASS @ V)

    found = network(BYPASS).reconcile(named(readings), deviations=named(deviations), significance=0)
    np.testing.assert_allclose(first_row(found.reconciled), readings - gain @ imbalance, rtol=1e-7)
    np.testing.assert_allclose(first_row(found.standard_errors) ** 2, deviations**2 - spread)
    assert first_row(found.scores) == pytest.approx(abs(gain @ imbalance) / spread**0.5, abs=1e-5)
    assert found.chi_square == pytest.approx([imbalance @ inverse @ imbalance])
    assert found.degrees_of_freedom.tolist() == [4]


@pytest.mark.parametrize("faulty", range(6))
def test_a_biased_meter_is_found_and_smears_no_other(faulty):
    readings = TRUE - 9 * (np.arange(6) == faulty)
    with pytest.warns(UserWarning, match=f"f{faulty} reads 9 kg/s too low"):
        found = network(BYPASS).reconcile(named(readings), deviations=1)
    (fault,) = found.gross_errors
    assert (fault.suspects, fault.size) == ((f"f{faulty}",), pytest.approx(-9))
    assert first_row(found.reconciled) == pytest.approx(TRUE)


def test_meters_in_one_balance_cannot_be_told_apart():
    with pytest.warns(UserWarning, match="in one of f0, f1, f2"):
        found = network([[1, 1, -1]]).reconcile(named([10, 5, 21]), deviations=0.5)
    assert found.gross_errors[0].score == pytest.approx(6 / math.sqrt(3 * 0.25))
    assert first_row(found.reconciled) == pytest.approx([12, 7, 19])


def test_one_balance_is_tested_at_the_normal_quantile():
    data = {"f0": 10, "f1": 10 + np.array([1.95, 1.97]) * math.sqrt(2)}
    with pytest.warns(UserWarning, match="Gross error"):
        found = network([[1, -1]]).reconcile(data, deviations=1)
    assert [fault.row for fault in found.gross_errors] == ["row 2"]


def test_what_is_not_measured_is_inferred_or_said_to_be_open():
    data = {"f0": [101, 101], "f1": [64, None], "f5": [100, 100]}
    with pytest.warns(UserWarning, match="do not determine f1, f2, f3, f4"):
        found = network(BYPASS).reconcile(data, deviations=1)
    assert found["f4"] == pytest.approx([36.5, math.nan], nan_ok=True)
    assert found["f0"] == pytest.approx([100.5, 100.5])
    assert found.to_pandas()["verdict"].tolist() == ["", "unchecked", "", "", "no reading", ""]


def test_an_energy_balance_agrees_with_scipy_and_leaves_the_plant_alone():
    paths = [f"heater.{name}" for name in ("inlet.flow", "inlet.T", "outlet.T", "duty")]
    readings, deviations = np.array([2.05, 290, 310.4, 1.6e5]), np.array([0.04, 0.3, 0.3, 3e3])

    def state(moves):
        flow, cold, hot = readings[:3] + deviations[:3] * moves
        return np.array([flow, cold, hot, flow * 4000 * (hot - cold)])

    best = minimize(lambda moves: (((state(moves) - readings) / deviations) ** 2).sum(), [0, 0, 0])
    plant = build()
    found = plant.reconcile(
        dict(zip(paths, readings, strict=True)),
        deviations=dict(zip(paths, deviations, strict=True)),
    )
    assert first_row(found.reconciled) == pytest.approx(state(best.x), rel=1e-6)
    assert found.results[0].max_violation < 1e-6
    assert plant.simulate()["heater.outlet.T"] == pytest.approx(325)


def test_fixed_columns_without_deviations_are_exact_and_that_is_said():
    with pytest.warns(UserWarning) as caught:
        found = build().reconcile({"heater.duty": 8e4, "heater.outlet.T": 321})
    assert "Took heater.duty as exact" in str(caught[0].message)
    assert found.reconciled["heater.outlet.T"] == pytest.approx([320])


def test_library_units_with_a_split_left_to_the_readings():
    plant = Flowsheet(components=["water"])
    mixer = plant.add("mixer", Mixer())
    splitter = plant.add("splitter", Splitter(fractions=[0.9, None]))
    for name, inlet in zip("ab", mixer.inlets, strict=True):
        plant.connect(plant.add(name, Feed(flow={"water": 1})).outlet, inlet)
    plant.connect(mixer.outlet, splitter.inlet)
    data = {"a.outlet.total": 10.2, "b.flow[water]": 4.9}
    data |= {"splitter.outlets[0].total": 6.1, "splitter.outlets[1].total": 9.4}
    found = plant.reconcile(data, fit="splitter.fractions[0]", deviations=0.2)
    assert first_row(found.reconciled) == pytest.approx([10.3, 5, 6, 9.3])
    assert found["splitter.fractions[0]"] == pytest.approx([6 / 15.3])


def test_a_row_that_cannot_be_closed_spoils_no_other():
    plant = Flowsheet()
    x, y = plant.add("x", Var(fixed=1)), plant.add("y", Var(lower=0))
    plant.constrain(Eq(y**2, x))
    data = {"x": [4, -1, 9], "y": [2.1, 1, 3.1]}
    with pytest.raises(SolveError, match="Could not reconcile row 2") as failure:
        plant.reconcile(data, deviations={"y": 0.2})
    assert failure.value.result["y"] == pytest.approx([2, math.nan, 3], nan_ok=True)


def test_significance_is_a_probability():
    with pytest.raises(ModelError, match="significance"):
        network(BYPASS).reconcile(named(TRUE), significance=5)
