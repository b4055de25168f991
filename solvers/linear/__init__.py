"""A rank-revealing LU factorisation of rectangular matrices in bordered block diagonal form."""

from solvers.linear.block_lu import BlockLU
from solvers.linear.factors import Factors, NullSpace
from solvers.linear.refined import RefinedFactors

__all__ = ["BlockLU", "Factors", "NullSpace", "RefinedFactors"]
