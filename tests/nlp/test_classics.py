"""Programs outside the reference set, and the check of the optimality conditions itself."""

from dataclasses import replace

import numpy as np
import pytest

from tests.nlp.classics import CLASSICS
from tests.nlp.conditions import unmet_conditions
from tests.nlp.programs import Plant, stated

OTHER_MINIMA = {"hs016": 23.1446609}
"""Published local minima that are as near to the start as the best one."""


@pytest.mark.parametrize("program", CLASSICS, ids=lambda program: program.name)
def test_each_reaches_its_published_optimum(program):
    program = replace(program, best_known=OTHER_MINIMA.get(program.name, program.best_known))
    solution = Plant(program).solve(program)
    assert solution.result.converged
    assert program.is_solved_by(solution.x)
    assert unmet_conditions(program, solution) == {}


@pytest.mark.parametrize(
    ("x", "price", "unmet"),
    [
        (1.0, 2.0, set()),
        (1.0, 1.0, {"stationarity"}),
        (0.5, 1.0, {"feasibility", "complementarity"}),
        (2.0, 4.0, {"complementarity"}),
        (-1.0, -2.0, {"feasibility", "complementarity", "signs"}),
    ],
)
def test_the_check_notices_each_kind_of_false_answer(x, price, unmet):
    program = stated("limit", [3], "x1**2", 1, above="x1 - 1")
    claim = replace(Plant(program).solve(program), x=np.array([x]), of_rows=np.array([price]))
    assert set(unmet_conditions(program, claim)) == unmet
