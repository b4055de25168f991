import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from solvers.optimizer.sparse import MANY_ENTRIES, column_terms, row_terms, scaled, transposed_times


@pytest.mark.parametrize("entries", [0, 30, 2 * MANY_ENTRIES])
def test_operations_agree_with_dense_algebra_and_leave_their_arguments_alone(entries):
    random = np.random.default_rng(entries)
    dense = np.zeros((300, 400))
    dense.flat[random.choice(dense.size, entries, replace=False)] = random.normal(size=entries)
    matrix, rows, columns = csr_array(dense), random.normal(size=300), random.normal(size=400)
    for argument in (matrix.data, rows, columns):
        argument.flags.writeable = False

    assert_allclose(scaled(matrix, rows, columns).toarray(), rows[:, None] * dense * columns)
    assert_allclose(row_terms(matrix, columns), np.abs(dense * columns).max(axis=1))
    assert_allclose(transposed_times(matrix, rows), rows @ dense, atol=1e-12)
    assert_allclose(column_terms(matrix, rows), np.abs(rows) @ np.abs(dense))
