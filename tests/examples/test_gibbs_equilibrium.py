import numpy as np
import pytest

from examples.gibbs_equilibrium import ATOMS, POTENTIALS, build


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
def test_published_optimum(hessian):
    result = build().optimize(hessian)
    assert result.objective == pytest.approx(-47.76109086, abs=1e-7)
    assert result["reactor.amount[NH]"] == pytest.approx(0.00069317208, rel=1e-4)


@pytest.mark.parametrize(("hydrazine", "oxygen"), [(0.5, 0.5), (0.3, 0.9)])
def test_each_species_has_the_potential_of_its_atoms(hydrazine, oxygen):
    result = build(hydrazine, oxygen).optimize()
    n = result["reactor.amount"]
    of_atoms = [result.multipliers[f"reactor.atoms[{element}]"] for element in range(3)]
    assert n @ ATOMS == pytest.approx([4 * hydrazine, 2 * hydrazine, 2 * oxygen])
    assert POTENTIALS + np.log(n / n.sum()) == pytest.approx(np.dot(ATOMS, of_atoms), abs=1e-5)
