"""An order of columns in which elimination makes little fill, whichever rows pivot."""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array
from scipy.sparse.linalg import splu

from solvers.problem import Indices


def column_order(pattern: csr_array) -> Indices:
    """The COLAMD order (Davis, Gilbert, Larimore and Ng) of a rectangular pattern M.

    scipy offers COLAMD only within SuperLU, so that is given [I εM; 0 I]. Its last columns meet
    one another just as M's do, and it factors on its diagonal with no fill.
    """
    m, n = pattern.shape
    if not pattern.nnz:
        return np.arange(n)
    indices, indptr = pattern.indices.astype(np.intc), pattern.indptr.astype(np.intc)
    faint = csr_array((np.full(pattern.nnz, 1e-9), indices, indptr), shape=(m, n))
    square = block_array([[eye_array(m), faint], [None, eye_array(n)]], format="csc")
    return splu(square, permc_spec="COLAMD", relax=1, panel_size=1).perm_c[m:].argsort()
