import copy
import math
import pickle

import numpy as np
import pint
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from flowsheet import Eq, Flowsheet, ModelError, Unit, Var, convert, exp
from tests.flowsheet.plants import Convert, Split, plant_of, recycle


class Tank(Unit):
    T = Var("K", start=300, lower=200)
    rise = Var("delta_degC")
    level = Var("m", fixed="50 cm")
    holdup = Var("mol", per="component")
    profile = Var(per=3, start=[1, 2, 3])


def tank(**specifications):
    return plant_of(Tank(**specifications), components=["1,3-butadiene", "benzo[a]pyrene"])


def test_a_scalar_is_a_real_symbol_and_nothing_more():
    _, unit = tank()
    assert isinstance(unit.T, sympy.Symbol)
    assert unit.T.assumptions0 == sympy.Symbol("T", real=True).assumptions0
    assert str(unit.T**2) == "unit.T**2"


def test_keywords_fix_and_none_unfixes():
    _, unit = tank(T="80 degC", level=None, holdup={"benzo[a]pyrene": "2 kmol"})
    assert (unit.T.value, unit.T.fixed) == (353.15, True)
    assert (unit.level.value, unit.level.fixed) == (0.5, False)
    assert unit.holdup.value.tolist() == [0, 2000]


def test_a_unit_can_be_read_and_edited_before_it_is_added():
    unit = Tank(T=310)
    unit.profile[1].value = 7
    assert (unit.T.value, unit.profile.value.tolist()) == (310, [1, 7, 3])
    plant_of(unit, components=["A"])
    assert (unit.T.value, unit.profile.value.tolist()) == (310, [1, 7, 3])


def test_bounds_given_as_none_stay():
    _, unit = tank()
    unit.T.free(upper="100 degC")
    assert (unit.T.lower, unit.T.upper) == (200, 373.15)
    unit.T.bound(-math.inf)
    assert (unit.T.lower, unit.T.upper) == (-math.inf, 373.15)


def test_pint_quantities_and_differences():
    _, unit = tank(T=pint.UnitRegistry().Quantity(32, "degF"), rise="10 degC")
    assert (unit.T.value, unit.rise.value) == pytest.approx((273.15, 10))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-200, 2000))
def test_celsius_text_follows_its_definition(degrees):
    assert convert(f"{degrees!r} degC", "K") == pytest.approx(degrees + 273.15)


@pytest.mark.parametrize(
    ("specification", "words"),
    [
        ({"T": "3 kg"}, "Tank.T.*kg.*'K'"),
        ({"T": "1,5 K"}, "comma"),
        ({"T": "300 zorks"}, "zorks"),
        ({"T": math.nan}, "NaN"),
        ({"T": [1, 2]}, "not a value"),
        ({"levle": 1}, "no variable 'levle'. Did you mean 'level'"),
    ],
)
def test_a_bad_keyword_is_refused_at_the_call(specification, words):
    with pytest.raises(ModelError, match=words):
        Tank(**specification)


def test_a_refused_edit_changes_nothing():
    _, unit = tank()
    for edit, words in [
        (lambda: unit.T.fix(100), "unit.T is fixed at 100, beyond its lower bound 200"),
        (lambda: unit.T.free(500, 400), "lower bound 500 and upper bound 400"),
        (lambda: unit.T.fix(math.inf), "finite"),
        (lambda: unit.profile.fix([1, 2]), "3 elements"),
        (lambda: unit.holdup.fix({"butadiene": 1}), "Did you mean '1,3-butadiene'"),
        (lambda: setattr(unit, "T", 350), r"\.fix\(value\)"),
    ]:
        with pytest.raises(ModelError, match=words):
            edit()
    assert (unit.T.value, unit.T.lower, unit.T.fixed) == (300, 200, False)


def test_a_refused_unit_leaves_its_name_free():
    plant = Flowsheet(components=["A"])
    with pytest.raises(ModelError, match="lower bound 200"):
        plant.add("tank", Tank(T=5))
    assert plant.add("tank", Tank(T=300)).T.value == 300


def test_paths_hold_any_component_name():
    plant, unit = tank()
    for name in plant.components:
        assert plant[f"unit.holdup[{name}]"] is unit.holdup[name]
        assert unit.holdup[name].path == f"unit.holdup[{name}]"
    assert plant["unit.profile[2]"] is unit.profile[-1]
    with pytest.raises(ModelError, match="Did you mean 'level'"):
        plant["unit.levl"]


def test_vector_arithmetic_is_elementwise():
    plant, unit = tank(T=300, profile=[1, 2, 3])
    result, v, a = plant.simulate(), unit.profile, np.array([1.0, 2.0, 3.0])
    for form in (lambda x: 2 - x / a, lambda x: a**x * -x, lambda x: np.eye(3)[::-1] @ x[::-1]):
        assert result[form(v)] == pytest.approx(form(a))
    assert result[unit.T * exp(v)] == pytest.approx(300 * np.exp(a))
    assert result[sum(v[1:])] == 5
    with pytest.raises(ModelError, match="lengths 3 and 2"):
        v + unit.holdup


def test_like_named_variables_of_two_plants_stay_apart():
    first, second = recycle(), recycle()
    assert first["reactor.conversion"] != second["reactor.conversion"]
    with pytest.raises(ModelError, match=r"reactor\.conversion is not a variable of this plant"):
        first.minimize(second["reactor.conversion"])
    with pytest.raises(ModelError, match=r"reactor\.conversion"):
        first.simulate()[second["reactor.conversion"]]


def test_a_handle_taken_before_connecting_keeps_its_edits():
    plant = Flowsheet(components=["A", "B"])
    reactor, splitter = plant.add("r", Convert()), plant.add("s", Split(fraction=0.5))
    reactor.inlet.flow.fix({"A": 4})
    early = splitter.inlet.flow["B"]
    early.fix(1)
    plant.connect(reactor.outlet, splitter.inlet)
    result = plant.simulate()
    assert (result[early], result[reactor.conversion]) == pytest.approx((1, 0.25))
    assert early.path == "r.outlet.flow[B]"
    assert splitter.inlet.flow["B"] is reactor.outlet.flow["B"]


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_a_copy_is_a_plant_of_its_own(clone):
    plant = recycle()
    plant["reactor.conversion"].unfix()
    plant.constrain(Eq(plant["reactor.conversion"] ** 2, 0.25))
    plant.simulate()
    other = clone(plant)
    other["splitter.fraction"].fix(0.5)
    assert other.simulate()["mixer.outlet.flow[A]"] == pytest.approx(10 / 0.75)
    assert plant["mixer.outlet.flow[A]"].value == pytest.approx(10 / 0.6)
    with pytest.raises(ModelError):
        other.minimize(plant["reactor.conversion"])
