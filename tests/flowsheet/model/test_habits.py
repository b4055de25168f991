"""What a Python programmer tries out of habit either works or is refused with the remedy."""

import copy
from collections import deque
from dataclasses import dataclass

import numpy as np
import pytest
import sympy

from flowsheet import Eq, Flowsheet, ModelError, Unit, Var
from flowsheet.quantities import registry


@pytest.fixture
def plant():
    plant = Flowsheet(components=["A", "B"])
    plant.add("x", Var("Pa"))
    plant.add("v", Var(per="component"))
    return plant


def test_in_asks_for_a_path_and_nothing_iterates_for_ever(plant):
    result = plant.simulate()
    for holder in (plant, result):
        assert "v[A]" in holder and "v[C]" not in holder
        with pytest.raises(TypeError, match="not iterable"):
            iter(holder)


def test_a_simulation_has_no_multipliers(plant):
    multipliers = plant.simulate().multipliers
    assert (len(multipliers), dict(multipliers), repr(multipliers)) == (0, {}, "{}")


def test_a_multiplier_is_found_by_component_or_position(plant):
    plant.constrain(plant["v"] >= [1, 3], name="least")
    plant.minimize(np.sum(plant["v"] ** 2))
    multipliers = plant.optimize().multipliers
    assert multipliers["least[1]"] == multipliers["least[B]"] == pytest.approx(6)


@pytest.mark.parametrize(("setting", "expected"), [(2, 10), (3, 20)])
def test_an_equation_can_be_a_condition(plant, setting, expected):
    switch = plant.add("switch", Var(fixed=setting))
    plant.constrain(Eq(plant["x"], sympy.Piecewise((10, Eq(switch, 2)), (20, True))))
    assert plant.simulate()["x"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda plant, x: x <= "3 bar", "convert"),
        (lambda plant, x: x >= registry().Quantity(3, "bar"), "convert"),
        (lambda plant, x: plant.constrain(Eq(x, registry().Quantity(3, "bar"))), "convert"),
        (lambda plant, x: plant.constrain([x >= 0, x <= 1]), "each on its own"),
        (lambda plant, x: plant.minimize(plant["v"]), "sum"),
        (lambda plant, x: setattr(Unit(), "components", ["A"]), "is reserved"),
        (lambda plant, x: setattr(x, "upper", 3), r"bound\(upper"),
        (lambda plant, x: setattr(x, "fixed", True), r"\.fix\("),
    ],
)
def test_a_slip_is_told_its_remedy(plant, slip, remedy):
    with pytest.raises(ModelError, match=remedy):
        slip(plant, plant["x"])


@dataclass(slots=True)
class Settings:
    levels: deque


class Level(Unit):
    x = Var()

    def equations(self):
        yield "level", Eq(self.x, self.settings.levels[0])


def test_a_change_within_an_object_with_slots_is_seen(plant):
    unit = plant.add("unit", Level())
    unit.settings = Settings(deque([2]))
    assert plant.simulate()[unit.x] == pytest.approx(2)
    unit.settings.levels[0] = 5
    assert plant.simulate()[unit.x] == pytest.approx(5)


def test_a_copied_unit_has_variables_of_its_own():
    first = Level(x=2)
    second = Flowsheet().add("second", copy.copy(first))
    second.x.fix(second.x.value + 1)
    assert (first.x.value, second.x.value) == (2, 3)


def test_crossed_bounds_are_refused_even_on_a_variable_in_no_equation(plant):
    plant.add("idle", Var(lower=5, upper=3))
    with pytest.raises(ModelError, match="idle has lower bound 5 and upper bound 3"):
        plant.optimize()


@pytest.mark.parametrize("solve", [Flowsheet.simulate, Flowsheet.optimize])
def test_ctrl_c_while_tracing_carries_a_result(plant, solve):
    class Slow(Unit):
        x = Var(start=7)

        def equations(self):
            raise KeyboardInterrupt

    plant.add("slow", Slow())
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(plant)
    result = caught.value.result
    assert (result.status, result["slow.x"], result.max_violation) == ("interrupted", 7, np.inf)


def test_a_stall_on_a_corner_names_it(plant):
    x = plant["x"]
    plant.minimize(abs(x - 3) + x**2 / 10)
    result = plant.optimize(check=False)
    assert result[x] == pytest.approx(3, abs=1e-4)
    assert (
        result.converged or "corner of Abs, Min, Max or Piecewise, in objective" in result.message
    )
