"""Factors of a rescaled matrix answer for the original, as dense linear algebra has it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from solvers.linear import BlockLU, RescaledFactors
from solvers.problem import Blocks

pytestmark = pytest.mark.usefixtures("method")


@pytest.mark.parametrize("seed", range(3))
def test_the_scales_leave_no_trace(seed):
    rng = np.random.default_rng(seed)
    dense, bends = rng.normal(size=(7, 10)), rng.normal(size=(10, 10))
    rows, columns = (10 ** rng.uniform(-2, 2, size) for size in dense.shape)
    matrix = csr_array(rows[:, None] * dense * columns)
    factors = RescaledFactors(BlockLU(matrix, Blocks.single(7, 10)).factor(matrix), rows, columns)
    basic, free, space = factors.basic, factors.free, factors.null_space()
    z = np.eye(10)[:, free]
    z[basic] = -np.linalg.solve(dense[:, basic], dense[:, free])
    for width in ((), (2,)):
        b, c, u = (rng.normal(size=(size, *width)) for size in (7, 10, 3))
        assert_allclose(factors.solve(b)[basic], np.linalg.solve(dense[:, basic], b))
        assert_allclose(factors.solve_transposed(c), np.linalg.solve(dense[:, basic].T, c[basic]))
        assert_allclose(space.times(u), z @ u)
        assert_allclose(space.transposed_times(c), z.T @ c)
    assert_allclose(space.rows(np.arange(10)), z)
    assert_allclose(space.project(csr_array(bends)), z.T @ bends @ z)
    assert space.largest() == pytest.approx(np.abs(z[basic]).max())
