import re

import numpy as np
import pytest
import sympy

import units
from examples import cavett, column_a, ring, williams_otto
from flowsheet import Eq, Flowsheet, ModelError, Var, exp, log, sqrt
from flowsheet.thermo import Ideal
from tests.flowsheet.diagnosis.plants import Heater, algebra, chain, library_chain
from tests.snapshot import snapshot


@pytest.mark.parametrize("example", [cavett, column_a, williams_otto])
def test_a_sound_plant_passes_and_is_left_alone(example):
    plant = example.build()
    before, check = snapshot(plant), plant.check()
    assert (check.problems, check.notes) == ((), ())
    assert "No problem found" in str(check)
    assert snapshot(plant) == before


def test_only_those_that_compete_are_listed():
    heaters = Heater(duty=1e3), Heater(T=320), Heater(duty=1e5, T=350), Heater(T=300)
    (problem,) = chain(*heaters).check().problems
    listed = re.findall(r"(?:  |, )([\w.]+)", problem.splitlines()[1])
    assert listed == ["heater3.duty", "heater3.T", "heater2.T", "feed.F"]


@pytest.mark.parametrize("seed", range(12))
def test_following_the_first_advice_mends_the_plant(seed):
    random = np.random.default_rng(seed)
    heaters = [Heater(**[{"duty": 1e3}, {"T": 310 + n}][random.integers(2)]) for n in range(5)]
    plant, wrong = chain(*heaters), heaters[random.integers(5)]
    for variable in (wrong.duty, wrong.T):
        variable.fix() if seed % 2 else variable.unfix()
    (problem,) = plant.check().problems
    advised = plant[re.match(r"  ([\w.]+)", problem.splitlines()[1])[1]]
    assert advised in (wrong.duty, wrong.T)
    advised.unfix() if seed % 2 else advised.fix()
    assert plant.check()


def test_variables_that_start_far_from_their_size_are_not_missed():
    def relations(u):
        return {"in": Eq(u.a, 1e13 * u.T), "out": Eq(u.b, 1e13 * u.U), "sum": Eq(u.b, u.a + u.Q)}

    plant = algebra(relations, a=Var(), b=Var(), T=Var(fixed=300), U=Var(fixed=350), Q=Var(fixed=1))
    assert all(f"u.{name} = " in str(plant.check()) for name in "TUQ")
    for name in "UQ":
        plant[f"u.{name}"].unfix()
    assert set(re.findall(r"u\.(\w)", str(plant.check()))) == {"b", "U", "Q"}


def test_a_constraint_competes_under_its_name():
    flash = units.Flash(T=368, P="1 atm")
    plant = library_chain(Ideal, flash=flash)
    plant.constrain(Eq(flash.vapor.z["benzene"], 0.6), name="purity")
    assert "constraint 'purity', flash.T" in str(plant.check())


def test_a_column_is_spoken_of_by_its_specifications():
    column = units.Column(10, 5, P="1 atm", distillate_rate=10, bottoms_rate=10)
    plant = library_chain(Ideal, column=column)
    text = str(plant.check())
    competing = text.splitlines()[1]
    assert all(x in competing for x in ("compete", "bottoms_rate", "distillate_rate", "feed.flow"))
    assert "column.stages[*].mass[*]" in text
    assert "undetermined: column.reflux_ratio" in text


def test_a_port_of_an_inner_unit_goes_by_its_outer_name():
    plant = ring.build(2, 4, optimized=0)
    plant["column1.bottoms.F"].fix(1)
    with pytest.raises(ModelError, match=r"column1\.bottoms\.F \(column1\.stages\[3\]"):
        plant.simulate()


def test_an_optimisation_may_have_freedom_left():
    plant = chain(Heater())
    plant.minimize(plant["heater.duty"] ** 2)
    assert plant.check()
    assert "leave 1 free" in plant.check().notes[0]


@pytest.mark.parametrize(("right", "words"), [(2, "only repeats"), (3, "contradict each other")])
def test_dependent_equations_are_named(right, words):
    def relations(u):
        twice = Eq(2 * u.x + 2 * u.y, right)
        return {"once": Eq(u.x + u.y, 1), "twice": twice, "other": Eq(u.z, u.x)}

    check = algebra(relations, x=Var(), y=Var(), z=Var()).check()
    assert not check
    assert re.search(rf"{words}.*: u\.once, u\.twice\.", str(check))


def test_one_of_many_solutions_is_not_passed_off_as_the_answer():
    plant = algebra(lambda u: {"a": Eq(u.x * u.y, 2), "b": Eq(u.y, 2 / u.x)}, x=Var(), y=Var())
    with pytest.raises(ModelError, match=r"dependent.*u\.a, u\.b"):
        plant.simulate()


def test_hidden_variables_left_free_do_not_spoil_an_answer():
    def relations(u):
        return {
            "a": Eq(u._p + u._r, u.x),
            "b": Eq(2 * u._p + 2 * u._r, 2 * u.x),
            "c": Eq(u.x**3, 8),
        }

    plant = algebra(relations, x=Var(), _p=Var(), _r=Var())
    assert plant.simulate()["u.x"] == pytest.approx(2)
    assert plant.check()


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: log(x - 5), "is not a number (NaN): it takes log(-3) in log(x - 5)"),
        (lambda x: 1 + sqrt(1 - x), "it takes sqrt(-1)"),
        (lambda x: 1 / (x - 2), "is infinite: it takes a division by 0"),
        (lambda x: exp(500 * x), "it takes exp(1000)"),
        (lambda x: sympy.Piecewise((log(-x), x < 0), (sympy.asin(x), True)), "it takes asin(2)"),
    ],
)
def test_nan_is_traced_to_its_operation_and_inputs(function, words):
    plant = algebra(lambda u: {"law": Eq(u.y, function(u.x))}, x=Var("m", fixed=2), y=Var())
    for text in (plant.check().problems[0], plant.simulate(check=False).message):
        assert all(each in text for each in ("u.law", words, "u.x = 2 m"))


def measured(relation):
    declared = {"T": "K", "rise": "delta_degC", "P": "Pa", "Q": "W", "kQ": "kW", "F": "mol/s"}
    variables = {name: Var(unit, fixed=1) for name, unit in declared.items()}
    variables |= {"cp": Var("J/(mol*K)", fixed=1), "any": Var(fixed=1), "H": Var("W")}
    return algebra(lambda u: {"law": Eq(u.H, relation(u))}, **variables).check()


@pytest.mark.parametrize(
    ("relation", "words"),
    [
        (lambda u: u.Q + u.T, "T is in K"),
        (lambda u: u.F * u.cp, "F*cp is in"),
        (lambda u: sympy.Max(u.Q, u.P), "P is in Pa"),
        (lambda u: u.kQ, "kQ is in kW"),
    ],
)
def test_dimensions_that_disagree(relation, words):
    (problem,) = measured(relation).problems
    assert "disagree in u.law" in problem
    assert words in problem


@pytest.mark.parametrize(
    "relation",
    [
        lambda u: u.Q + u.F * u.cp * u.rise,
        lambda u: u.F * u.cp * (u.T + u.rise - 298.15),
        lambda u: 75 * u.F * u.T,
        lambda u: 1000 * u.kQ + u.any * u.P,
        lambda u: sqrt(u.Q * u.Q) * exp(-300 / u.T),
    ],
)
def test_dimensions_that_may_agree(relation):
    assert measured(relation)


def test_an_empty_plant_has_nothing_wrong():
    assert Flowsheet().check()
