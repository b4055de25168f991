"""The factorisation against dense linear algebra and SuperLU, on every path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from solvers.linear import BlockLU, Factors
from solvers.problem import BORDER, Blocks, Floats
from tests.solvers.linear.matrices import bordered, cascades, sparse, with_pattern

pytestmark = pytest.mark.usefixtures("method")


def factor(matrix, blocks=None, **options) -> Factors:
    matrix = csr_array(matrix, dtype=float)
    return BlockLU(matrix, blocks or Blocks.single(*matrix.shape)).factor(matrix, **options)


def factor_in_turn(*matrices, blocks=None) -> list[Factors]:
    matrices = np.array(matrices, float)
    present = matrices.any(axis=0)
    lu = BlockLU(csr_array(present), blocks or Blocks.single(*present.shape))
    return [lu.factor(with_pattern(matrix, present)) for matrix in matrices]


def rank(matrix: Floats) -> int:
    return np.linalg.matrix_rank(matrix) if matrix.size else 0


def assert_factors(factors: Factors, matrix: Floats) -> None:
    """The rank is the SVD's, and both solves have a small backward error."""
    m, n = matrix.shape
    assert len(factors.basic) == m - len(factors.redundant) == rank(matrix)
    assert_array_equal(factors.free, np.setdiff1d(np.arange(n), factors.basic))
    generator = np.random.default_rng(0)
    for width in ((), (3,)):
        b, c = matrix @ generator.normal(size=(n, *width)), generator.normal(size=(n, *width))
        d, y = factors.solve(b), factors.solve_transposed(c)
        assert_allclose(matrix @ d, b, atol=1e-9 * np.abs(d).max(initial=1))
        assert_allclose((matrix.T @ y - c)[factors.basic], 0, atol=1e-9 * np.abs(y).max(initial=1))
        assert not d[factors.free].any()
        assert not y[factors.redundant].any()


@pytest.mark.parametrize("dependent", [0, 4])
def test_random_bordered_matrices(dependent):
    for seed in range(60):
        matrix, blocks = bordered(seed, dependent)
        assert_factors(factor(matrix, blocks, afresh=seed % 2 == 0), matrix)


def test_null_space_operations_match_the_dense_basis():
    for seed in range(40):
        matrix, blocks = bordered(seed, dependent=1)
        factors, generator = factor(matrix, blocks), np.random.default_rng(seed)
        n, r = matrix.shape[1], len(factors.free)
        z = np.eye(n)[:, factors.free]
        z[factors.basic] = -np.linalg.lstsq(matrix[:, factors.basic], matrix @ z)[0]
        c, picked = sparse(generator, n, n), generator.integers(0, n, 9)
        u, v = generator.normal(size=(r, 2)), generator.normal(size=(n, 2))
        space = factors.null_space()
        for found, expected in [
            (space.times(u), z @ u),
            (space.times(u[:, 0]), z @ u[:, 0]),
            (space.transposed_times(v), z.T @ v),
            (space.transposed_times(v[:, 0]), z.T @ v[:, 0]),
            (space.rows(picked), z[picked]),
            (space.rows(picked[:0]), z[:0]),
            (space.project(csr_array(c)), z.T @ c @ z),
            (space.largest(), np.abs(z[factors.basic]).max(initial=0)),
        ]:
            assert np.shape(found) == expected.shape
            assert_allclose(found, expected, atol=1e-7 * np.abs(expected).max(initial=1))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 3)])
def test_matrices_without_entries(shape):
    for factors in factor_in_turn(np.zeros(shape), np.zeros(shape)):
        assert_factors(factors, np.zeros(shape))
        assert_array_equal(factors.null_space().times(np.eye(shape[1])), np.eye(shape[1]))


def test_a_sequence_whose_values_and_rank_change_leaves_earlier_factors_valid():
    for seed in range(30):
        matrix, blocks = bordered(seed, dependent=3)
        generator = np.random.default_rng(seed)
        rescaled = matrix * generator.uniform(0.5, 2, matrix.shape[1])
        perturbed = matrix * generator.uniform(0.5, 2, matrix.shape)
        thinned = perturbed * (generator.random(matrix.shape) < 0.7)
        sequence = [matrix, rescaled, perturbed, matrix, thinned, 0 * matrix, perturbed]
        for factors, each in zip(factor_in_turn(*sequence, blocks=blocks), sequence, strict=True):
            assert_factors(factors, each)


def test_rank_ignores_the_scale_of_rows_and_columns():
    for seed in range(40):
        matrix, blocks = bordered(seed, dependent=2)
        generator = np.random.default_rng(seed)
        rows, columns = (generator.choice([1, 1, 1e-10, 1e-30], size) for size in matrix.shape)
        assert len(factor(rows[:, None] * matrix * columns, blocks).basic) == rank(matrix)


@pytest.mark.parametrize(("purge", "redundant"), [(1e-4, 0), (1e-9, 0), (0.0, 1)])
def test_a_recycle_is_singular_only_without_a_purge(purge, redundant):
    gains = np.random.default_rng(1).uniform(0.5, 2, 40)
    gains[-1] = (1 - purge) / gains[:-1].prod()
    loop = np.eye(40) - gains[:, None] * np.roll(np.eye(40), 1, axis=1)
    of_column = np.where(np.arange(40) % 10, np.arange(40) // 10, BORDER)
    blocks = Blocks(np.arange(40) // 10, of_column)
    assert len(factor(loop, blocks).redundant) == redundant
    open_loop = loop + np.eye(40)
    assert len(factor_in_turn(open_loop, loop, blocks=blocks)[1].redundant) == redundant


@pytest.mark.parametrize("ratio", [0.3, 1.0, 3.0])
@pytest.mark.parametrize("reluctance", [0.0, 1e6])
def test_long_cascades_agree_with_superlu(ratio, reluctance):
    matrix, blocks = cascades(3, 150, ratio)
    m, n = matrix.shape
    factors = factor(matrix, blocks, reluctance=reluctance * (np.arange(n) % 152 == 150))
    if reluctance:
        assert_array_equal(factors.free, [150, 302, 454])
    b = np.random.default_rng(0).normal(size=m)
    reference = splu(matrix[:, factors.basic].tocsc())
    assert_allclose(factors.solve(b)[factors.basic], reference.solve(b), rtol=1e-7)
    assert factors.null_space().largest() < 1e4


def test_a_reluctant_column_enters_the_basis_only_when_it_must():
    reluctance = np.array([1e6, 0, 1e6])
    assert_array_equal(factor([[5, 0.01, 1]], reluctance=reluctance).free, [0, 2])
    assert_array_equal(factor([[5, 0.01, 0], [0, 0, 1]], reluctance=reluctance).free, [0])
    assert_array_equal(factor([[5, 1e-12, 0]], reluctance=reluctance).free, [1, 2])


def test_the_partition_is_kept_until_it_nears_singularity():
    sequence = factor_in_turn([[1, 1e-3]], [[1, 20]], [[1e-9, 1]], [[20, 1]])
    assert [list(factors.free) for factors in sequence] == [[1], [1], [0], [0]]


def test_afresh_finds_a_small_a_where_every_pivot_looks_good():
    chain = np.eye(60, 61) - 1.5 * np.eye(60, 61, 1)  # x[0] = 1.5⁶⁰ x[60]
    triangle = np.eye(30, 31) - 0.9 * np.triu(np.ones((30, 31)), 1)
    for matrix in (chain, chain[:, ::-1], triangle, *(bordered(s)[0] for s in range(20))):
        assert factor(matrix, afresh=True).null_space().largest() <= 2.0 + 1e-9


def test_columns_that_stray_from_their_block_are_still_eliminated():
    matrix = np.random.default_rng(0).normal(size=(8, 10))
    assert_factors(factor(matrix, Blocks(np.arange(8) // 4, np.arange(10) // 5)), matrix)


def test_factors_do_not_depend_on_the_callers_arrays():
    matrix, b = csr_array([[2.0, 1.0]]), np.array([4.0])
    factors = BlockLU(matrix, Blocks.single(1, 2)).factor(matrix, np.array([0, 1e6]))
    matrix.data[:] = np.nan
    assert_allclose(factors.solve(b), [2, 0])
    assert_allclose(factors.null_space().times(np.ones(1)), [-0.5, 1])
    assert b[0] == 4.0


def test_bad_input_is_refused():
    matrix = csr_array(np.eye(2))
    lu = BlockLU(matrix, Blocks.single(2, 2))
    for call, message in [
        (lambda: BlockLU(matrix, Blocks.single(2, 3)), "label each"),
        (lambda: lu.factor(csr_array(np.ones((2, 2)))), "pattern"),
        (lambda: lu.factor(matrix * np.nan), "NaN"),
        (lambda: lu.factor(matrix, -np.ones(2)), "reluctance"),
        (lambda: lu.factor(matrix).solve(np.ones(3)), "2 rows"),
        (lambda: lu.factor(matrix).solve_transposed(np.ones(1)), "2 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
