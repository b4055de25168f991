"""Variables at zero of which a mere trace would move everything else.

A gas that is absent from a column is one, since a total condenser would have to dissolve it. At its
usual size it draws pivots from the other components' equations, and their rounding comes back
magnified. So the Jacobian is factored with it at the size at which it begins to matter.
"""

import numpy as np
from scipy.sparse import csr_array

from solvers.linear import Factors
from solvers.linear.rounding import jitter
from solvers.optimizer.points import largest
from solvers.optimizer.sparse import column_terms
from solvers.problem import Floats, Mask

VANISHED, PRESENT = 1e-14, 1e-6
"""As shares of a variable's size."""
LOPSIDED = 1e5
"""An influence this many times that of any variable that is present calls for new sizes."""


def vanished(shares: Floats) -> Mask:
    return np.abs(shares) <= VANISHED


def telling_sizes(jacobian: csr_array, factors: Factors, shares: Floats) -> Floats:
    """For each scaled variable, the change that moves the others as much as any that is present."""
    sizes, absent, present = np.ones(shares.size), vanished(shares), np.abs(shares) > PRESENT
    absent[factors.free] = False
    if absent.any():
        influence = column_terms(jacobian, factors.solve_transposed(jitter(shares.size) * present))
        usual = largest(influence[present])
        if 0 < LOPSIDED * usual < largest(influence[absent]) < np.inf:
            sizes[absent] = usual / np.maximum(influence[absent], usual)
    return sizes
