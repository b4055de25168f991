import csv
import math

import numpy as np
import pytest
from scipy.optimize import brentq, curve_fit

from flowsheet import Eq, Flowsheet, ModelError, SolveError, Var
from flowsheet.data import observations
from tests.flowsheet.data.plants import build, curve, line
from tests.flowsheet.plants import recycle

pytestmark = pytest.mark.filterwarnings("error")
X = np.array([1.0, 2, 3, 4, 5])
Y = np.array([3.1, 4.9, 7.2, 8.8, 11.1])


def values(mapping):
    return list(mapping.values())


def test_a_straight_line_has_the_textbook_errors():
    found = line().estimate({"x": X, "y": Y}, fit=["a", "b"])
    # Sxx = 10, Sxy = 19.9 and Syy = 39.708.
    variance = (39.708 - 19.9**2 / 10) / 3
    assert found.estimates == pytest.approx({"a": 1.05, "b": 1.99})
    assert found.standard_errors == pytest.approx(
        {"a": math.sqrt(variance * (1 / 5 + 9 / 10)), "b": math.sqrt(variance / 10)}
    )
    assert found.correlations[0, 1] == pytest.approx(-3 / math.sqrt(11))
    assert (found.sum_of_squares, found.degrees_of_freedom) == pytest.approx((3 * variance, 3))
    assert found.predicted["y"] == pytest.approx(1.05 + 1.99 * X)


@pytest.mark.parametrize("seed", range(5))
def test_weighted_polynomials_meet_the_normal_equations(seed):
    random = np.random.default_rng(seed)
    size = 10.0 ** random.integers(-8, 8)
    x, deviations = random.uniform(1, 4, 15), size * random.uniform(0.01, 0.05, 15)
    design = np.vander(x, 3, increasing=True)
    y = size * design @ [3, -2, 1] + deviations * random.standard_normal(15)
    covariance = np.linalg.inv((design.T / deviations**2) @ design)
    plant = curve(lambda _, x, a, b, c: a + b * x + c * x**2, a=0, b=0, c=1)
    found = plant.estimate({"x": x, "y": y, "sd(y)": deviations}, ["a", "b", "c"])
    expected = covariance @ design.T @ (y / deviations**2)
    np.testing.assert_allclose(values(found.estimates), expected, rtol=1e-6)
    np.testing.assert_allclose(found.covariance, covariance, rtol=1e-6)


def arrhenius(m, T, a, b):
    return a * m.exp(-b / 8.314 / T)


@pytest.mark.parametrize(
    ("function", "true", "start", "span"),
    [
        (arrhenius, (7.2e10, 72750), (1e6, 5e4), (320, 380)),
        (arrhenius, (7.2e10, 72750), (1, 1), (320, 380)),
        (lambda m, x, a, b: a * x / (b + x), (212, 0.064), (1, 1), (0.02, 1.1)),
        (lambda m, x, a, b: a * (1 - m.exp(b * x)), (213, -0.55), (1, -1), (1, 10)),
        (lambda m, x, a, b: a * m.exp(-b * x), (3e-12, 2), (1, 1), (0, 2)),
        (lambda m, x, a, b: a * m.sqrt(x - b), (2, 0.9), (1, 0), (1, 5)),
        (lambda m, x, a, b: a * x**b, (2, 0.8), (1, 1), (0, 5)),
    ],
    ids=["arrhenius", "far", "saturation", "negative", "tiny", "domain", "zero-to-a-power"],
)
def test_curves_agree_with_curve_fit_started_at_the_truth(function, true, start, span):
    x = np.linspace(*span, 12)
    y = function(np, x, *true)
    y += 0.02 * y.std() * np.random.default_rng(0).standard_normal(12)
    expected, covariance = curve_fit(lambda *given: function(np, *given), x, y, true, ftol=1e-14)
    found = curve(function, a=start[0], b=start[1]).estimate({"x": x, "y": y}, ["a", "b"])
    np.testing.assert_allclose(values(found.estimates), expected, rtol=1e-5)
    np.testing.assert_allclose(found.covariance, covariance, rtol=1e-3)
    assert found.iterations < 70


def test_an_implicit_model_agrees_with_curve_fit():
    def outlet(times, k, order):
        return [brentq(lambda c, t=t: 2 - c - t * k * c**order, 0, 2, xtol=1e-15) for t in times]

    plant = Flowsheet()
    time, k, order = (plant.add(name, Var(fixed=1)) for name in ("time", "k", "order"))
    c = plant.add("c", Var(lower=0))
    plant.constrain(Eq(2 - c, time * k * c**order))
    readings = np.array(outlet(X, 0.4, 1.7)) + 0.004 * np.array([1, -2, 1, 0, -1])
    expected, covariance = curve_fit(outlet, X, readings, sigma=[0.005] * 5, absolute_sigma=True)
    found = plant.estimate({time: X, c: readings}, [k, order], deviations=0.005)
    assert [found[k], found["order"]] == pytest.approx(expected, rel=1e-6)
    np.testing.assert_allclose(found.covariance, covariance, rtol=1e-4)


@pytest.mark.parametrize(
    ("columns", "deviations"),
    [
        ({}, "0.5 K"),
        ({}, {"heater.outlet.T": "0.5 degC"}),
        ({}, {"heater.outlet.T [degF]": 0.9}),
        ({}, {"heater.outlet.T": [0.5, "0.9 degF"]}),
        ({"sd(heater.outlet.T)": 0.5}, None),
        ({"heater.outlet.T sigma [degF]": 0.9}, None),
    ],
)
def test_a_deviation_of_temperature_is_a_difference(columns, deviations):
    data = {"heater.outlet.T [degC]": [50.6, 50.6], **columns}
    found = build().estimate(data, "heater.loss", deviations=deviations)
    assert found["heater.loss"] == pytest.approx(5000)
    assert found.standard_errors["heater.loss"] == pytest.approx(4000 * 0.5 / math.sqrt(2))


def test_a_redundant_equation_does_no_harm():
    plant = line()
    plant.constrain(Eq(2 * plant["y"], 2 * plant["a"] + 2 * plant["b"] * plant["x"]))
    assert plant.estimate({"x": X, "y": Y}, ["a", "b"]).estimates == pytest.approx(
        {"a": 1.05, "b": 1.99}
    )


def test_a_recycle_meets_its_closed_form():
    purge = np.array([0.05, 0.2, 0.5])
    data = {"splitter.fraction": purge, "mixer.outlet.flow[A]": 10 / (1 - 0.7 * (1 - purge))}
    found = recycle(conversion=0.9).estimate(data, "reactor.conversion")
    assert found["reactor.conversion"] == pytest.approx(0.3)


def test_a_vector_is_fitted_by_element():
    plant = Flowsheet(components=["A", "B"])
    k = plant.add("k", Var(per="component", fixed=1))
    x, y = plant.add("x", Var(fixed=1)), plant.add("y", Var())
    plant.constrain(Eq(y, k["A"] + k["B"] * x))
    found = plant.estimate({x: X, y: Y}, k)
    assert found.estimates == pytest.approx({"k[A]": 1.05, "k[B]": 1.99})
    assert found[k] == pytest.approx([1.05, 1.99])


def test_a_product_of_parameters_is_not_identified_and_spoils_no_other():
    plant = curve(lambda _, x, a, b, c: a + b * c * x, a=0, b=1, c=1)
    with pytest.warns(UserWarning, match="cannot identify b, c separately"):
        found = plant.estimate({"x": X, "y": Y}, ["a", "b", "c"])
    straight = line().estimate({"x": X, "y": Y}, ["a", "b"])
    assert found.unidentified == ["b", "c"]
    assert found["b"] * found["c"] == pytest.approx(1.99)
    assert found.standard_errors == pytest.approx(
        {"a": straight.standard_errors["a"], "b": math.inf, "c": math.inf}
    )


def test_a_parameter_with_no_effect_keeps_its_value():
    plant = line()
    plant.add("idle", Var(fixed=7))
    with pytest.warns(UserWarning, match="cannot identify idle"):
        found = plant.estimate({"x": X, "y": Y}, ["a", "b", "idle"])
    assert found.estimates == pytest.approx({"a": 1.05, "b": 1.99, "idle": 7})


@pytest.mark.parametrize(
    ("data", "deviations", "words"),
    [
        ({"x": 2, "y": Y}, None, "cannot identify a, b separately"),
        ({"x": 100 + X / 100, "y": [5, 5.2, 4.9, 5.1, 5]}, None, "hardly identify a and b"),
        ({"x": X[:2], "y": Y[:2]}, None, "No reading is left over"),
        ({"x": X, "y": Y + np.array([0, 0, 0, 3, 0])}, 0.2, "The worst is y at row 4"),
    ],
)
def test_weak_data_are_warned_of(data, deviations, words):
    with pytest.warns(UserWarning) as caught:
        found = line().estimate(data, ["a", "b"], deviations=deviations)
    assert words in " ".join(str(each.message) for each in caught)
    assert words in str(found)


def test_a_bound_holds_even_from_a_start_beyond_it():
    plant = line()
    plant["b"].free(0, 0.5)
    with pytest.warns(UserWarning, match="b is held at a bound"):
        found = plant.estimate({"x": X, "y": Y}, ["a", "b"])
    assert found.estimates == pytest.approx({"a": Y.mean() - 1.5, "b": 0.5})


def test_a_gap_costs_a_reading_or_its_row_and_is_never_zero():
    data = {"x": [*X, None, 7], "y": [*Y, 50, math.nan]}
    with pytest.warns(UserWarning, match="Left out row [67]"):
        found = line().estimate(data, ["a", "b"])
    assert found.estimates == pytest.approx({"a": 1.05, "b": 1.99})
    assert len(found.warnings) == 2


def test_a_row_with_no_solution_is_named_and_left_out():
    plant = curve(lambda m, x, a: a * m.sqrt(x), a=1)
    with pytest.warns(UserWarning, match="Left out row 1, where the plant has no solution"):
        found = plant.estimate({"x": [-1, 1, 4, 9], "y": [5, 2, 4, 6]}, "a")
    assert found["a"] == pytest.approx(2)


def test_only_the_parameters_change_in_the_plant():
    plant = line()
    plant.estimate({"x": X + 10, "y": Y}, ["a", "b"])
    assert [plant[name].fixed for name in "abxy"] == [True, True, True, False]
    assert plant.simulate()["y"] == pytest.approx(1.05 + 1.99 * (1 - 10))


def test_a_fit_that_fails_says_so_and_changes_nothing():
    plant = curve(arrhenius, a=1, b=1)
    data = {"x": 300 + 10 * X, "y": arrhenius(np, 300 + 10 * X, 7e10, 7e4)}
    with pytest.raises(SolveError, match="iteration_limit") as failure:
        plant.estimate(data, ["a", "b"], max_iterations=2)
    assert not failure.value.result.converged
    assert (plant["a"].value, plant["b"].value, plant["x"].value) == (1, 1, 1)


def test_a_start_with_no_solution_is_not_a_fit():
    plant = curve(lambda m, x, a: m.sqrt(x - a), a=9)
    found = plant.estimate({"x": X, "y": Y}, "a", check=False)
    assert not found.converged
    assert "starting values" in found.message


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({}, {"fit": []}, "nothing to fit"),
        ({}, {"fit": "heater.lose"}, "Did you mean 'loss'"),
        ({}, {"fit": "heater"}, "not a variable"),
        ({}, {"fit": "heater.outlet.flow"}, "must simulate with heater.outlet.flow fixed"),
        ({"heater.cp": 4000}, {}, "heater.cp, which is to be fitted"),
        ({"heater.inlet.flow": [1, -1]}, {}, "row 2: heater.inlet.flow is -1 kg/s"),
        ({"heater.duty": [1, 2, 3]}, {}, "differ in length"),
        ({"heater.outlet.T": None, "heater.duty": 5}, {}, "no row that can be used"),
        ({}, {"deviations": 0}, "Give a positive one"),
        ({}, {"deviations": "1 kg"}, "deviation: 'kg'"),
        ({}, {"deviations": {"heater.duty": 1}}, "no such column"),
        ({"heater.outlet.flow": 1}, {"deviations": {"heater.outlet.T": 1}}, "or for none"),
    ],
)
def test_bad_input_is_named(data, options, words):
    with pytest.raises(ModelError, match=words):
        build().estimate({"heater.outlet.T": [320, 321]} | data, **{"fit": "heater.cp"} | options)


def test_data_of_inputs_alone_are_refused():
    with pytest.raises(ModelError, match="no measurement: x"):
        line().estimate({"x": X}, "a")


def test_too_many_rows_for_the_plant_are_refused(monkeypatch):
    monkeypatch.setattr(observations, "MOST_VALUES", 10)
    with pytest.raises(ModelError, match="limit of 10"):
        line().estimate({"x": X, "y": Y}, "a")


def test_the_csv_has_numbers_and_no_formula(tmp_path):
    remarks = ["=1+1", "+A1", "-A1", "@SUM(A1)", "fine"]
    found = line().estimate({"=remark": remarks, "x": X, "y": -Y}, ["a", "b"])
    found.to_csv(tmp_path / "fit.csv")
    headings, *rows = csv.reader((tmp_path / "fit.csv").read_text().splitlines())
    assert headings == ["row", "'=remark", "y measured", "y predicted"]
    assert [row[1] for row in rows] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "fine"]
    assert [float(row[3]) for row in rows] == pytest.approx(-1.05 - 1.99 * X)


def test_the_parity_plot_is_in_the_units_of_the_data(tmp_path):
    pytest.importorskip("matplotlib")
    data = {"heater.duty [kW]": [45, 85, 125], "heater.outlet.T [degC]": [36.95, 46.65, 56.95]}
    figure = build().estimate(data, "heater.loss").plot(tmp_path / "parity.png")
    (axes,) = figure.axes
    expected = [[36.95, 36.85], [46.65, 46.85], [56.95, 56.85]]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), expected)
    assert (axes.get_title(), axes.get_xlabel()) == ("heater.outlet.T", "measured [degC]")
    assert (tmp_path / "parity.png").read_bytes().startswith(b"\x89PNG")
