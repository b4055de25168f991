"""Pseudo-transient continuation: the plant is left to settle, as if its pipes had a hold-up.

Write the Jacobian as U + I, where I holds the entries by which units see their inlets. Let each
unit relax towards its own solution, U ż = −g(z), and an implicit Euler step of length 1/ε is, but
for its scale, (U + (1 − ε) I) d = −g. With ε = 1 every unit is solved alone, all in one batch,
and with ε = 0 this is Newton's method. In between, each stream leaks the share ε of a change,
which tames the nearly singular modes of long columns and large recycles, and the matrix keeps its
pattern.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from solvers.newton.linearization import Linearization
from solvers.newton.steps import Box, Stepper, Trial
from solvers.problem import Floats, Indices

_FIRST_LEAK, _LARGEST_LEAK, _LEAST_LEAK = 1e-2, 0.5, 1e-7
_NEARLY_LINEAR, _TOO_CURVED = 0.02, 3.0
_LENGTHS = (1.0, 0.4, 0.15, 0.03, 1e-3)


class PseudoTransient(Stepper):
    """The leak follows the curvature met: the next correction as a share of the step."""

    def __init__(self, box: Box, residuals: Callable[[Floats], Floats], lagged: Indices) -> None:
        super().__init__(box, residuals)
        self._lagged, self._leak = lagged, _FIRST_LEAK

    def matrix(self, jacobian: csr_array) -> csr_array:
        self._jacobian, self.is_exact = jacobian, self._leak < _LEAST_LEAK
        if self.is_exact:
            return jacobian
        data = jacobian.data.copy()
        data[self._lagged] *= 1.0 - self._leak
        return csr_array((data, jacobian.indices, jacobian.indptr), jacobian.shape)

    def advance(self, z: Floats, g: Floats, step: Floats, model: Linearization) -> Trial | None:
        scale = np.maximum(abs(z), 1.0)
        size = max(float(np.linalg.norm(step / scale)), 1e-9)
        change = self._jacobian @ step
        for length in _LENGTHS:
            point = self._box.move(z, length * step)
            residuals = self._residuals(point)
            if not np.isfinite(residuals).all():
                continue
            correction = model.step(residuals - g - length * change)
            curvature = float(np.linalg.norm(correction / scale)) / (length * size)
            if curvature > _TOO_CURVED:
                continue
            if length < 1.0:
                self._leak = min(4.0 * max(self._leak, _LEAST_LEAK) / length, _LARGEST_LEAK)
            elif curvature < _NEARLY_LINEAR:
                self._leak *= 1e-3
            else:
                self._leak = min(self._leak * np.clip(curvature, 0.1, 2.0), _LARGEST_LEAK)
            return Trial(point, residuals, length)
        return None
