"""Seeded columns that are known to have a steady state, and other ways to specify the same one."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from flowsheet import Flowsheet
from flowsheet.thermo import NRTL, SRK, Ideal, PengRobinson
from units import Column, Feed

ALKANES = ["ethane", "propane", "isobutane", "butane", "isopentane", "pentane", "hexane", "heptane"]
SYSTEMS = [  # the model, its components, and the range of pressure in bar
    (Ideal, ["benzene", "toluene"], (0.3, 4)),
    (Ideal, ["benzene", "toluene", "p-xylene", "biphenyl"], (0.3, 4)),
    (Ideal, ["pentane", "hexane", "heptane", "octane", "decane"], (0.5, 5)),
    (Ideal, ["hydrogen", "methane", "benzene", "toluene"], (2, 12)),
    (NRTL, ["ethanol", "water"], (0.2, 6)),
    (NRTL, ["methanol", "ethanol", "water"], (0.5, 6)),
    (NRTL, ["acetone", "methanol", "water"], (0.5, 10)),
    (NRTL, ["acetone", "chloroform", "benzene"], (0.5, 3)),
    (PengRobinson, ALKANES, (4, 22)),
    (PengRobinson, ["propylene", "propane"], (8, 30)),
    (PengRobinson, ["methane", "ethane", "propane", "butane", "decane"], (4, 15)),
    (PengRobinson, ["nitrogen", "argon", "oxygen"], (1, 15)),
    (SRK, ["propane", "butane", "pentane", "octane"], (2, 22)),
    (SRK, ["hydrogen", "methane", "cyclohexane", "toluene"], (2, 20)),
]


@cache
def model(number):
    kind, components, _ = SYSTEMS[number]
    return kind(components)


@dataclass(frozen=True)
class Case:
    system: int
    feeds: list  # of each Feed's keywords
    structure: dict
    specifications: dict

    def build(self):
        plant = Flowsheet(thermo=model(self.system))
        column = plant.add("column", Column(**self.structure, **self.specifications))
        for i, (feed, inlet) in enumerate(zip(self.feeds, column.inlets, strict=True)):
            plant.connect(plant.add(f"feed{i}", Feed(**feed)).outlet, inlet)
        return plant


def operated(seed):
    """A column with its reflux and product rates given, which leave every stage wet."""
    rng = np.random.default_rng(seed)
    system = int(rng.integers(len(SYSTEMS)))
    thermo, (_, names, bars) = model(system), SYSTEMS[system]
    P, size = 1e5 * _spread(rng, *bars), _spread(rng, 0.1, 1000)
    gases = np.array([name in ("hydrogen", "methane") for name in names])
    z = rng.dirichlet(np.ones(len(names))) + 0.02
    if len(names) > 2 and rng.random() < 0.3:
        z[rng.integers(len(names))] = rng.choice([0.0, 1e-7])
    z[gases] *= 0.1
    z /= z.sum()
    kind = rng.choice(["full", "stripper", "rectifier", "absorber"], p=[0.75, 0.08, 0.07, 0.1])
    stages = int(_spread(rng, 5, 70))
    structure = {"stages": stages, "P": P, "pressure_drop": rng.choice([0, 0.1]) * P}
    structure["condenser"] = "partial" if gases.any() or rng.random() < 0.25 else "total"
    if rng.random() < 0.3:
        structure["efficiency"] = rng.uniform(0.3, 1.0)
    gas = z[gases].sum()
    share = gas + (1 - gas) * rng.uniform(0.1, 0.85)

    def boiling(amounts, vapor_fraction):
        lowest = 1.3 * amounts[gases].sum() / amounts.sum()
        return thermo.flash(amounts, P=1.1 * P, vapor_fraction=max(vapor_fraction, lowest))

    def feed(amounts, vapor_fraction, warmer=0.0):
        T = boiling(amounts, vapor_fraction).T + warmer
        return {"flow": list(size * amounts), "T": T, "P": 1.1 * P}

    if kind == "stripper":
        structure |= {"condenser": None, "feeds": 1}
        given = {"boilup_ratio": _spread(rng, 0.3, 4)}
        return Case(system, [feed(z, 0, -rng.uniform(0, 5))], structure, given)
    if kind == "rectifier":
        structure |= {"reboiler": False, "feeds": stages}
        given = {"reflux_ratio": _spread(rng, 0.5, 6)}
        return Case(system, [feed(z, 1, rng.uniform(0, 3))], structure, given)
    if kind == "absorber":
        structure |= {"condenser": None, "reboiler": False, "feeds": [1, stages]}
        split = boiling(z, rng.uniform(0.4, 0.9))
        solvent = boiling(split.x, 0.9).x * _spread(rng, 0.3, 3)
        cooler = boiling(solvent, 0).T - split.T if gases.any() else 0.0
        return Case(system, [feed(solvent, 0, -max(cooler, 0)), feed(split.y, 1)], structure, {})
    parts = [z]
    if rng.random() < 0.3:
        first = z * rng.uniform(0.2, 0.8, len(z))
        parts = [first, z - first]
    states = [(0, -rng.uniform(0, 30)), (rng.uniform(0.05, 0.9), 0), (1, rng.uniform(0, 10))]
    vapor, warmer = states[rng.choice(3, p=[0.5, 0.35, 0.15])]
    structure["feeds"] = [int(rng.integers(2, stages)) for _ in parts]
    latent = 2e3 if "argon" in names else 8e3  # J/mol, well under that of any reflux
    reflux = (
        _spread(rng, 0.5, 15) + (3 * gas + (boiling(z, vapor).h - boiling(z, 0).h) / latent) / share
    )
    if rng.random() < 0.25:
        drawn = 0.2 * min(share, 1 - share) * size
        structure[rng.choice(["liquid_draws", "vapor_draws"])] = {
            int(rng.integers(2, stages)): drawn
        }
    given = {"reflux_ratio": reflux, "distillate_rate": share * size}
    return Case(system, [feed(part, vapor, warmer) for part in parts], structure, given)


def respecified(case, column, seed):
    """The solved `column`, specified by a random choice of its other quantities."""
    if not case.specifications:
        return case
    rng = np.random.default_rng([seed, 1])
    energy = ["reflux_ratio", "reflux_rate", "condenser_duty"] * hasattr(column, "reflux_ratio")
    energy += ["boilup_ratio", "boilup_rate", "reboiler_duty"] * hasattr(column, "boilup_ratio")
    energy, rate = rng.choice(energy), rng.choice(["distillate_rate", "bottoms_rate"])
    top, bottom = (_composition(column, end, rng) for end in ("distillate", "bottoms"))
    energy, rate = ({name: getattr(column, name).value} for name in (energy, rate))
    if len(case.specifications) == 1:
        choices = [energy, rate, top, bottom]
    else:
        ratios = {name: getattr(column, name).value for name in ("reflux_ratio", "boilup_ratio")}
        choices = [energy | rate, ratios, energy | top, energy | bottom, top | bottom, top | bottom]
    choices = [each for each in choices if len(each) == len(case.specifications)]
    return replace(case, specifications=choices[rng.integers(len(choices))])


def _composition(column, end, rng):
    """The purity of the main component, or the recovery of a key, if an analyser could tell it."""
    fed = sum(inlet.flow.value for inlet in column.inlets)
    flow = getattr(column, end).flow.value
    shares = flow / np.maximum(fed, 1e-300)
    kind, fractions, i = "purity", flow / flow.sum(), flow.argmax()
    if rng.random() < 0.5:
        keys = np.flatnonzero((shares > 0.5) & (fed > 1e-3 * fed.sum()))
        if len(keys):
            kind, fractions, i = "recovery", shares, keys[shares[keys].argmin()]
    return {f"{end}_{kind}": {column.components[i]: fractions[i]}} if fractions[i] < 0.99999 else {}


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
