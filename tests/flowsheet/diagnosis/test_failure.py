import pytest

import units
from flowsheet import Eq, Flowsheet, SolveError, Var
from flowsheet.thermo import Ideal
from tests.flowsheet.diagnosis.plants import Heater, algebra, chain, library_chain
from tests.snapshot import snapshot


def failure(solve, **options):
    with pytest.raises(SolveError) as caught:
        solve(**options)
    assert str(caught.value) == caught.value.result.message
    assert len(str(caught.value).splitlines()) <= 14
    return str(caught.value)


def test_the_worst_equation_the_bound_and_what_was_specified():
    plant = algebra(
        lambda u: {"total": Eq(u.x + u.y, 1), "sound": Eq(u.z, u.y)},
        x=Var("mol/s", lower=0),
        y=Var("mol/s", fixed=4),
        z=Var(),
    )
    text = failure(plant.simulate)
    assert "u.total is off by 3" in text
    assert "u.x presses on its lower bound, 0 mol/s" in text
    assert "u.y = 4 mol/s" in text
    assert "sound" not in text


def test_a_valve_asked_to_raise_the_pressure():
    plant = library_chain(Ideal, heater=units.Heater(T=310), valve=units.Valve(P="3 bar"))
    text = failure(plant.simulate, max_iterations=20)
    assert "valve.outlet.P) = 300000 Pa" in text
    assert "heater.energy" not in text


def test_a_constraint_out_of_reach_is_named_first():
    flash = units.Flash(T=368, P="1 atm")
    plant = library_chain(Ideal, flash=flash)
    flash.T.free(360, 380)
    plant.constrain(flash.vapor.z["benzene"] >= 0.9, name="purity")
    plant.maximize(flash.vapor.total)
    text = failure(plant.optimize)
    assert text.splitlines()[3].startswith("  constraint 'purity' is off by")


def test_a_decision_whose_bound_is_in_the_way():
    plant = chain(Heater(duty=0), Heater(duty=0))
    plant["heater2.duty"].free(0, "1 kW")
    plant["heater.duty"].free(0, "7.5 kW")
    plant.constrain(plant["heater.T"] >= 350, name="hot")
    text = failure(plant.optimize)
    assert "heater.duty presses on its upper bound, 7500 W" in text
    assert "heater2" not in text


def test_a_spent_limit_says_which_to_raise():
    plant = algebra(lambda u: {"cube": Eq(u.x**3, 1000)}, x=Var(start=1))
    text = failure(plant.simulate, max_iterations=1, startup=False)
    assert "u.cube is off by" in text
    assert "Raise max_iterations" in text


def test_what_runs_away_is_named():
    plant = Flowsheet()
    x, y = plant.add("x", Var(lower=0)), plant.add("y", Var(lower=0, upper=1))
    plant.minimize(y - x)
    text = failure(plant.optimize)
    assert "run away: x = " in text
    assert "y = " not in text


def test_a_failure_carries_clashing_dimensions():
    plant = algebra(lambda u: {"a": Eq(u.P, -u.T)}, P=Var("Pa", lower=0), T=Var("K", fixed=300))
    assert "Dimensions disagree in u.a" in failure(plant.simulate)


class Explaining(Heater):
    def explain(self):
        yield f"it cools {self.inlet.F.value:g} mol/s by {-self.duty.value:g} W."


class Faulty(Heater):
    def explain(self):
        raise RuntimeError("a slip")


@pytest.mark.parametrize(
    ("kind", "words"), [(Explaining, "heater: it cools 10 mol/s by 1e+06 W"), (Faulty, "a slip")]
)
def test_a_unit_explains_the_point_where_the_solve_stopped(kind, words):
    heater = kind(duty=-1e6)
    plant = chain(heater)
    heater.T.bound(lower=273)
    result = plant.simulate(check=False)
    heater.duty.fix(0)
    before = snapshot(plant)
    assert words in result.message
    assert "273 K" in result.message
    assert snapshot(plant) == before
