"""The reference programs, each as a one-unit flowsheet, against IPOPT's and SLSQP's records."""

from functools import cache
from statistics import median

import pytest

from tests.nlp.conditions import unmet_conditions
from tests.nlp.programs import Plant, reference, reference_names
from tests.shared_data import needs_shared

pytestmark = needs_shared


@cache
def plants():
    return [(program, Plant(program)) for program in map(reference, reference_names())]


@cache
def solutions(hessian):
    return [(program, plant.solve(program, hessian=hessian)) for program, plant in plants()]


def peers(name):
    return [program.record["peers"][name] for program, _ in plants()]


@pytest.mark.parametrize(("hessian", "peer"), [("exact", "ipopt"), ("bfgs", "slsqp")])
def test_more_are_solved_than_by_the_peer_and_none_falsely(hessian, peer):
    found = solutions(hessian)
    converged = [(program, solution) for program, solution in found if solution.result.converged]
    solved = sum(program.is_solved_by(solution.x) for program, solution in converged)
    assert solved > sum(each["solved"] for each in peers(peer))
    unmet = {program.name: unmet_conditions(program, solution) for program, solution in converged}
    assert {name: errors for name, errors in unmet.items() if errors} == {}
    assert all("Not converged" in s.result.message for _, s in found if not s.result.converged)


def test_the_median_of_iterations_is_below_ipopts_even_with_start_up():
    ours = [s.result.iterations + s.result.startup_iterations for _, s in solutions("exact")]
    assert median(ours) < median(each["iterations"] for each in peers("ipopt") if each["solved"])


def test_a_change_of_units_loses_few():
    lost = [
        program.name
        for (program, plant), (_, plain) in list(zip(plants(), solutions("exact"), strict=True))[
            ::3
        ]
        if program.is_solved_by(plain.x)
        and not program.is_solved_by(plant.solve(program.rescaled("all")).x)
    ]
    assert len(lost) <= 2, lost
