"""A few of the random plants. tests/benchmarks/random_plants.py runs them all."""

import pytest

from tests.plants.confirm import confirm
from tests.plants.generator import generate
from tests.plants.trial import Verdict, trial


@pytest.mark.parametrize("seed", [10, 13])
def test_it_simulates_from_nothing_and_optimises(seed):
    assert trial(seed) == Verdict(seed, None, None)
