"""What the equations, linearised at a reconciled point, let the readings say of each other.

The plant can move only along the null space Z of its Jacobian. With G the weighted readings'
slopes along Z, and P the projector onto G's range, the reconciled values have covariance P and the
adjustments I − P, in deviations. An adjustment over its own deviation is the measurement test of
Mah and Tamhane (AIChE Journal 28, 1982).
"""

import numpy as np

from solvers.problem import Floats, Indices, Mask

_SINGULAR = 1e-9
_UNCHECKED = 1e-10  # an adjustment's variance, in deviations
_ALIKE = 1 - 1e-6  # a correlation between two adjustments


class Redundancy:
    """`moves` is Z in scaled variables, and `slopes` the predictions' by those at `places`."""

    def __init__(self, moves: Floats, places: Indices, slopes: Floats, weights: Floats) -> None:
        moves = np.linalg.qr(moves)[0]
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths == 0] = 1.0
        seen = slopes @ moves[places] / lengths[:, None]
        seen[np.linalg.norm(seen, axis=1) <= _SINGULAR] = 0.0
        used = weights > 0
        # The rank is judged without the weights, whose range may be wide.
        _, sizes, right = np.linalg.svd(seen * used[:, None])
        rank = int((sizes > _SINGULAR).sum())
        observed, hidden = right[:rank].T, right[rank:].T
        effects = seen @ observed * lengths[:, None]
        basis, triangle = np.linalg.qr(effects * weights[:, None])
        self.degrees_of_freedom = int(used.sum()) - rank
        self.unobservable: Mask = np.linalg.norm(moves @ hidden, axis=1) > 100 * _SINGULAR
        """The variables that can move with no effect on any reading."""
        self.errors: Floats = np.linalg.norm(np.linalg.solve(triangle.T, effects.T), axis=0)
        """The standard error of each reconciled value."""
        self.errors[np.linalg.norm(seen @ hidden, axis=1) > 100 * _SINGULAR] = np.inf
        self._covariance = np.diag(used * 1.0) - basis @ basis.T
        self.checked: Mask = self._covariance.diagonal() > _UNCHECKED
        """The readings that the others could stand in for."""
        self._spreads = np.sqrt(np.where(self.checked, self._covariance.diagonal(), np.nan))

    def scores(self, residuals: Floats) -> Floats:
        """Each adjustment in its own deviations, or NaN where nothing checks the reading."""
        return abs(residuals) / self._spreads

    def alike(self, reading: int) -> Indices:
        """The readings, this one included, of which any could explain the same imbalance."""
        correlations = self._covariance[reading] / self._spreads / self._spreads[reading]
        return np.flatnonzero(abs(correlations) > _ALIKE)

    def threshold(self, significance: float) -> float:
        """The score that chance exceeds anywhere in the row with that probability (Šidák)."""
        from scipy.special import ndtri

        tests = int(self.checked.sum()) if self.degrees_of_freedom > 1 else 1
        return float(-ndtri(-np.expm1(np.log1p(-significance) / max(tests, 1)) / 2))
