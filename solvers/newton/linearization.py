"""The equations linearised at one point: scaled, factored, and measured."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from solvers.linear import BlockLU, Factors
from solvers.problem import Floats, Indices

_SMALLEST_SCALE = 1e-3  # of a variable: smaller ones are measured against this
_NEGLIGIBLE = 1e-6  # a variable's size below which the tolerance on it becomes absolute
_RELUCTANCE = 1e6


class Linearization:
    def __init__(self, lu: BlockLU, z: Floats, jacobian: csr_array, held: Indices) -> None:
        self._lu, self._jacobian, self._held = lu, jacobian, held
        self._sizes = csr_array(
            (abs(jacobian.data), jacobian.indices, jacobian.indptr), jacobian.shape
        )
        self.terms: Floats = self._sizes @ (abs(z) + _NEGLIGIBLE)
        """The size of each equation's terms, against which its residual is judged."""
        self.variable_scale = np.maximum(abs(z), _SMALLEST_SCALE)
        self.equation_scale: Floats = self._sizes @ self.variable_scale
        self.equation_scale[self.equation_scale == 0.0] = 1.0

    @cached_property
    def factors(self) -> Factors:
        jacobian = self._jacobian
        data = jacobian.data * self.variable_scale[jacobian.indices]
        data /= np.repeat(self.equation_scale, np.diff(jacobian.indptr))
        reluctance = np.zeros(jacobian.shape[1])
        reluctance[self._held] = _RELUCTANCE
        scaled = csr_array((data, jacobian.indices, jacobian.indptr), jacobian.shape)
        return self._lu.factor(scaled, reluctance if len(self._held) else None)

    def step(self, residuals: Floats) -> Floats:
        """The step that cancels these residuals, but for those of redundant equations."""
        return self.factors.solve(-residuals / self.equation_scale) * self.variable_scale

    def relative(self, residuals: Floats) -> float:
        """The largest residual as a share of its own terms, so that a trace counts in full."""
        return float((abs(residuals) / np.maximum(self.terms, 1e-300)).max(initial=0.0))

    def coarse(self, residuals: Floats) -> float:
        """The same, with no variable counting as smaller than 1."""
        sizes = self._sizes @ np.maximum(self.variable_scale, 1.0)
        return float((abs(residuals) / np.maximum(sizes, 1e-300)).max(initial=0.0))
