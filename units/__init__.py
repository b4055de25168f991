"""The library of unit models."""

from units.boundary import Feed, Product
from units.column import Column
from units.component_separator import ComponentSeparator
from units.equilibrium_reactors import EquilibriumReactor, GibbsReactor
from units.flash import Flash
from units.heat_exchanger import HeatExchanger
from units.heater import Heater
from units.kinetic_reactors import CSTR, PFR
from units.mixer import Mixer
from units.pressure_changers import Compressor, Pump, Turbine, Valve
from units.reactor import StoichiometricReactor
from units.splitter import Splitter

__all__ = [
    "CSTR",
    "PFR",
    "Column",
    "ComponentSeparator",
    "Compressor",
    "EquilibriumReactor",
    "Feed",
    "Flash",
    "GibbsReactor",
    "HeatExchanger",
    "Heater",
    "Mixer",
    "Product",
    "Pump",
    "Splitter",
    "StoichiometricReactor",
    "Turbine",
    "Valve",
]
