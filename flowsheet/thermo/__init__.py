"""Components and property models, written symbolically so that their derivatives are exact."""

from flowsheet.thermo.component import Component
from flowsheet.thermo.constants import R
from flowsheet.thermo.correlations import Correlation
from flowsheet.thermo.cubic import SRK, PengRobinson
from flowsheet.thermo.ideal import Ideal
from flowsheet.thermo.model import PropertyModel
from flowsheet.thermo.nrtl import NRTL
from flowsheet.thermo.state import State

__all__ = [
    "NRTL",
    "SRK",
    "Component",
    "Correlation",
    "Ideal",
    "PengRobinson",
    "PropertyModel",
    "R",
    "State",
]
