"""Physical constants and the reference state, in SI units."""

from typing import Literal

R = 8.31446261815324
"""The gas constant, J/(mol K)."""

REFERENCE_T = 298.15
REFERENCE_P = 101325.0

Phase = Literal["liquid", "vapor"]
PHASES: tuple[Phase, Phase] = ("liquid", "vapor")
