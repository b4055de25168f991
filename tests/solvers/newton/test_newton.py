"""Newton's method on small systems with known roots."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from solvers import newton
from solvers.linear import BlockLU
from solvers.problem import Blocks, Derivatives, Values


class Equations:
    def __init__(self, function, start, lower=-np.inf, upper=np.inf):
        self.function, self.start = function, np.array(start, float)
        n = len(self.start)
        self.lower, self.upper = np.full(n, lower, float), np.full(n, upper, float)
        self.shape = m, _ = len(function(self.start)), n
        self.blocks, self.decisions = Blocks.single(m, n), np.empty(0, np.intp)

    def values(self, z):
        return Values(0.0, np.array(self.function(z), float), np.empty(0))

    def derivatives(self, z):
        """By the complex step, which is exact to rounding."""
        columns = [np.imag(self.function(z + 1e-30j * e)) / 1e-30 for e in np.eye(len(z))]
        matrix = csr_array(np.ones(self.shape))
        matrix.data = np.array(columns).T.ravel()
        return Derivatives(0 * z, matrix, csr_array((0, len(z))))

    def solve(self, **options):
        lu = BlockLU(csr_array(np.ones(self.shape)), self.blocks)
        return newton.solve(self, lu, newton.Options(**options))


METHODS = [{}, {"limited": True}, {"lagged": np.array([1])}]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_where_a_line_meets_a_circle(method):
    outcome = Equations(lambda z: [z[0] - 0.75 * z[1], z @ z - 25], [1, 9], 0).solve(**method)
    assert outcome.status == "converged"
    assert outcome.point == pytest.approx([3, 4], rel=1e-9)


def test_damping_tames_the_arctangent():
    outcome = Equations(lambda z: [np.arctan(z[0] - 1)], [8]).solve()
    assert outcome.point == pytest.approx([1])


def test_a_step_into_nan_is_shortened():
    assert Equations(lambda z: [np.log(z[0])], [50]).solve().point == pytest.approx([1])


def test_a_target_shifts_the_root():
    outcome = Equations(lambda z: z**3, [1]).solve(target=np.array([8.0]))
    assert outcome.point == pytest.approx([2])


def test_a_repeated_equation_is_borne_only_if_it_holds():
    def system(total):
        return Equations(lambda z: [z[0] + z[1] - 1, z[0] - z[1], 2 * z.sum() - total], [3, 0])

    assert (system(2).solve().status, len(system(2).solve().redundant)) == ("converged", 1)
    assert system(3).solve().status != "converged"


@pytest.mark.parametrize("limited", [False, True])
def test_no_root_is_never_converged(limited):
    assert Equations(lambda z: z**2 + 1, [2]).solve(limited=limited).status != "converged"


def test_a_root_beyond_a_bound_names_the_bound():
    outcome = Equations(lambda z: [z[0] - 1, z[1] + 2], [1, 1], lower=0).solve()
    assert (outcome.status, list(outcome.conflict.bounds)) == ("infeasible", [1])
