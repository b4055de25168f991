"""Refinement against 60-digit arithmetic, where a trace has a huge effect on all else."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from solvers.linear import BlockLU, RefinedFactors
from solvers.problem import Blocks

pytestmark = pytest.mark.usefixtures("method")


def exactly(matrix, b):
    with mpmath.workdps(60):
        return np.array(mpmath.lu_solve(matrix.tolist(), b.tolist()), float).ravel()


@pytest.mark.parametrize("seed", range(5))
def test_every_entry_is_accurate(seed):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(12, 13))
    dense[:6, :6] *= 1e-9
    dense[:6, 6:] = 0.0  # the first six are traces, which nothing else moves
    matrix, square = csr_array(dense), dense[:, :12]
    plain = BlockLU(matrix, Blocks.single(12, 13)).factor(matrix, 1e12 * (np.arange(13) == 12))
    factors = RefinedFactors(plain, matrix)
    b, c = rng.normal(size=12) * (np.arange(12) >= 6), rng.normal(size=13)
    close = {"rtol": 1e-11, "atol": 1e-18}
    assert_allclose(factors.solve(b)[:12], exactly(square, b), **close)
    assert_allclose(factors.solve_transposed(c), exactly(square.T, c[:12]), **close)
    assert_allclose(factors.tangent(np.ones(1)), [*exactly(square, -dense[:, 12]), 1], **close)
