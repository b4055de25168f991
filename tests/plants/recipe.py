"""A plant as plain data, so that it can be built afresh, with no trace of an earlier answer."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flowsheet import Flowsheet, exp
from tests.plants.mixtures import Mixture
from units import PFR


class Knob(NamedTuple):
    """A specification, and a range over which the plant stays sound."""

    unit: str
    keyword: str
    lower: float
    upper: float

    @property
    def path(self):
        return f"{self.unit}.{self.keyword}" + "[0]" * (self.keyword == "fractions")


@dataclass(frozen=True)
class RateLaw:
    """First order in each reactant's mole fraction, with an Arrhenius factor that is 1 at T."""

    k: float
    T: float
    reactants: tuple[int, ...]

    def __call__(self, s):
        rate = self.k * exp(3000 * (1 / self.T - 1 / s.T))
        for i in self.reactants:
            rate *= s.z[i]
        return rate


@dataclass(frozen=True)
class Recipe:
    mixture: Mixture
    units: dict = field(default_factory=dict)
    """By name, each unit's class and keywords."""
    connections: list = field(default_factory=list)
    fixed: dict = field(default_factory=dict)
    """Further specifications, by path."""
    knobs: list = field(default_factory=list)
    products: list = field(default_factory=list)

    def build(self):
        plant = Flowsheet(thermo=self.mixture.thermo)
        for name, (kind, keywords) in self.units.items():
            plant.add(name, kind(**keywords))
        for source, destination in self.connections:
            plant.connect(plant[source], plant[destination])
        for path, value in self.fixed.items():
            plant[path].unfix() if value is None else plant[path].fix(value)
        return plant

    def swapped(self, knob, path, value):
        """With the knob left to be found, and another variable fixed in its place."""
        kind, keywords = self.units[knob.unit]
        keywords = keywords | {knob.keyword: None}
        if kind is PFR and knob.keyword == "T":
            keywords["isothermal"] = True  # with no T given, it would spread its duty evenly
        units = self.units | {knob.unit: (kind, keywords)}
        return replace(self, units=units, fixed=self.fixed | {path: value})

    def __str__(self):
        lines = [f"{self.mixture.model.__name__}({list(self.mixture.components)})"]
        for name, (kind, keywords) in self.units.items():
            sources = [a for a, b in self.connections if b.startswith(f"{name}.")]
            given = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
            lines.append(f"{name} = {kind.__name__}({given}) <- {', '.join(sources)}")
        return "\n".join([*lines, *(f"{path} = {value}" for path, value in self.fixed.items())])
