"""A rank-revealing LU factorisation of rectangular matrices in bordered block diagonal form."""

from solvers.linear.block_lu import BlockLU
from solvers.linear.factors import Factors, NullSpace
from solvers.linear.rescaled import RescaledFactors

__all__ = ["BlockLU", "Factors", "NullSpace", "RescaledFactors"]
