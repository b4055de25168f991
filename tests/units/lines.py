"""Small plants in which each unit feeds the next."""

from functools import cache

from flowsheet import Flowsheet
from flowsheet.thermo import NRTL, SRK, Ideal, PengRobinson

AROMATICS = "benzene", "toluene"


@cache
def model(kind, *components):
    """Shared between tests, since a model compiles its flash on first use."""
    return kind(components)


def line(thermo, **units):
    plant, last = Flowsheet(thermo=thermo), None
    for name, unit in units.items():
        plant.add(name, unit)
        if last is not None:
            plant.connect(last.outlet, unit.inlet)
        last = unit
    return plant


MIXTURES = {
    "Ideal": ((Ideal, "hydrogen", "benzene", "toluene"), [0.2, 5, 5]),
    "NRTL": ((NRTL, "methanol", "ethanol", "water"), [2, 2, 6]),
    "PengRobinson": ((PengRobinson, "propane", "hexane", "octane"), [0.1, 5, 5]),
    "SRK": ((SRK, "propane", "hexane", "octane"), [0.1, 5, 5]),
}
"""For each property model: the arguments of `model`, and flows that boil near 360 K at 1 bar."""
