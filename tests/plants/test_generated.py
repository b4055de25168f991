"""A few of the random plants. tests/benchmarks/random_plants.py runs them all."""

import pytest

import units
from tests.plants.confirm import confirm
from tests.plants.generator import generate
from tests.plants.trial import Verdict, trial


@pytest.mark.parametrize("seed", [17, 38])
def test_it_simulates_from_nothing_and_optimises(seed):
    assert trial(seed) == Verdict(seed, None, None)


def test_a_wrong_answer_is_not_confirmed():
    recipe = generate(17)
    plant = recipe.build()
    result = plant.simulate()
    confirm(recipe, plant, result)
    plant.thermo.data[-1].__dict__["Hf"] = plant.thermo.data[-1].Hf + 50  # only the oracle sees it
    with pytest.raises(AssertionError):
        confirm(recipe, plant, result)


def test_the_plants_are_varied_and_repeatable():
    recipes = [generate(seed) for seed in range(60)]
    assert {kind.__name__ for each in recipes for kind, _ in each.units.values()} == {
        *units.__all__
    } - {"Product"}
    assert len({each.mixture.model for each in recipes}) == 4
    assert all(3 <= len(each.units) <= 30 for each in recipes)
    assert str(generate(7)) == str(recipes[7])
