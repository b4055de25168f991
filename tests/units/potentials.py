"""Chemical potentials from thermo's fugacities, enthalpies and entropies."""

import numpy as np

from flowsheet.thermo import R
from tests.oracle import P0, referee_of

DILUTE = 1e-3  # Pa: any vapour is an ideal gas


def potentials(stream, result, floor=1e-300):
    """μ/RT of each component, as if none had a mole fraction below `floor`."""
    referee, (T, P) = referee_of(stream.thermo), result[[stream.T, stream.P]]
    standard = [
        referee.h("vapor", T, DILUTE, pure) - T * (c.S0 + referee.s("vapor", T, DILUTE, pure))
        for c, pure in zip(stream.thermo.data, np.eye(len(stream.components)), strict=True)
    ]
    phase, x = ("vapor", stream.y) if result[stream.vapor_fraction] > 0 else ("liquid", stream.x)
    x, z = result[x].clip(1e-200), result[stream.z].clip(1e-200)
    fugacities = referee.fugacities(phase, T, P, x) * np.maximum(floor / z, 1)
    if phase == "liquid":  # a permanent gas is taken at the most it can reach, that of a bubble
        fugacities[~referee.condenses] = P
    # The entropies count from 1 atm, and S0 is at 1 bar.
    return np.array(standard) / (R * T) + np.log(fugacities / DILUTE * P0 / 1e5)
