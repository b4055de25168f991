"""Telling an entry that has cancelled from one that is merely small.

Size says nothing: 1e-30 may be the exact flow of a trace, and 1e-16 all that rounding left of a
repeated balance. So elimination carries a *drift* beside each entry: its derivative as every
multiplier and pivot row is perturbed by a fixed pseudo-random relative amount, which is how
rounding perturbs them. An entry's error is about its drift times the machine precision, and one
below `CANCELLED` times its drift is zero. The test ignores the scale of rows and columns and,
unlike a bound on absolute values, does not grow pessimistic along a chain of stages.
"""

from typing import NamedTuple

import numpy as np

from solvers.problem import Floats, Mask

CANCELLED = 1e-12
UNDERFLOW = 1e-290
"""Smaller entries have lost their precision, and dividing by one could overflow."""
HARMLESS = 1e4
"""A cancelled entry may hold a few good digits, so it is kept unless its drift is this many times
its pivot. Then it is taken as an exact zero, lest the division spread its error everywhere."""

JITTER_SIZE = 4096
_generator = np.random.default_rng(1979)
JITTER = _generator.uniform(0.5, 1.5, JITTER_SIZE) * _generator.choice([-1.0, 1.0], JITTER_SIZE)


class Rounding(NamedTuple):
    """These constants as one argument for a compiled kernel."""

    cancelled: float = CANCELLED
    underflow: float = UNDERFLOW
    harmless: float = HARMLESS


def has_cancelled(values: Floats, drifts: Floats) -> Mask:
    return np.abs(values) <= CANCELLED * np.abs(drifts) + UNDERFLOW


def jitter(count: int, offset: int = 0) -> Floats:
    """Reproducible numbers of either sign and of size about 1."""
    return JITTER.take(np.arange(offset, offset + count), mode="wrap")
