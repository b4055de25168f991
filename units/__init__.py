"""The library of unit models."""

from units.boundary import Feed, Product
from units.column import Column
from units.flash import Flash
from units.heater import Heater
from units.mixer import Mixer
from units.splitter import Splitter

__all__ = ["Column", "Feed", "Flash", "Heater", "Mixer", "Product", "Splitter"]
