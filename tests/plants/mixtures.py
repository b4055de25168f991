"""Random components and property models whose liquids mix in all proportions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from flowsheet.thermo import NRTL, SRK, Component, Ideal, PengRobinson
from units.reactions import read_reactions


class Family(NamedTuple):
    models: tuple
    liquids: str
    gases: str
    bars: tuple[float, float]
    """The pressures: half of any liquid's critical pressure at most."""
    reactions: tuple[str, ...] = ()


ANY = Ideal, PengRobinson, SRK
FAMILIES = [
    Family(
        (PengRobinson, SRK), "propane butane isobutane pentane isopentane", "methane nitrogen",
        (3, 16), ("butane -> isobutane", "pentane -> isopentane", "2 butane -> propane + pentane"),
    ),
    Family(
        ANY, "pentane isopentane hexane heptane octane", "methane hydrogen", (1, 10),
        ("pentane -> isopentane", "2 hexane -> pentane + heptane", "hexane + octane -> 2 heptane"),
    ),
    Family(
        ANY, "benzene toluene p-xylene cyclohexane", "hydrogen methane", (1, 12),
        (
            "2 toluene -> benzene + p-xylene", "toluene + hydrogen -> benzene + methane",
            "benzene + 3 hydrogen -> cyclohexane", "cyclohexane -> benzene + 3 hydrogen",
        ),
    ),
    Family(
        (NRTL,), "methanol ethanol 1-propanol 2-propanol", "nitrogen", (0.8, 8),
        ("1-propanol -> 2-propanol", "2 ethanol -> methanol + 1-propanol"),
    ),
    Family((NRTL,), "methanol ethanol water acetone", "nitrogen", (0.8, 6)),
    Family((NRTL,), "acetone chloroform benzene toluene", "nitrogen", (0.8, 6)),
]  # fmt: skip
SHARES = np.array([4, 4, 6, 2, 2, 1]) / 19  # which give each property model about a quarter
IDEAL_PAIRS = {("methanol", "2-propanol"), ("ethanol", "1-propanol")}  # ChemSep has neither


@dataclass(frozen=True)
class Mixture:
    model: type
    liquids: tuple[str, ...]
    gases: tuple[str, ...]
    pressures: tuple[float, float]
    reactions: tuple[str, ...]

    @classmethod
    def random(cls, rng):
        family = FAMILIES[rng.choice(len(FAMILIES), p=SHARES)]
        liquids, gases = family.liquids.split(), family.gases.split()
        chosen = {*rng.choice(liquids, rng.integers(2, 5), replace=False)}
        if rng.random() < 0.35:
            chosen.add(rng.choice(gases))
        if family.reactions and rng.random() < 0.7:
            chosen = {*sorted(chosen, key=[*gases, *liquids].index)[:3]}
            chosen |= {*rng.choice(family.reactions).split()}
        needs = {text: {*text.split()} & {*liquids, *gases} for text in family.reactions}
        return cls(
            family.models[rng.integers(len(family.models))],
            tuple(name for name in liquids if name in chosen),
            tuple(name for name in gases if name in chosen),
            tuple(1e5 * bar for bar in family.bars),
            tuple(text for text in family.reactions if needs[text] <= chosen),
        )

    @property
    def components(self):
        return self.gases + self.liquids

    @cached_property
    def thermo(self):
        if self.model is not NRTL:
            return self.model(self.components)
        ideal = IDEAL_PAIRS & {*combinations(self.liquids, 2)}
        return NRTL(self.components, pairs=dict.fromkeys(ideal, 0))

    def coefficients(self, text):
        return np.array(read_reactions(text, self.components, None)[0].coefficients)

    def boiling_range(self, P):
        """The bubble and dew points of equal amounts of the liquids, by Wilson's estimate."""
        Tc, Pc, omega = self._constants

        def K(T):
            return Pc / P * np.exp(5.373 * (1 + omega) * (1 - Tc / T))

        bubble = brentq(lambda T: K(T).mean() - 1, 100, 1000)
        return bubble, brentq(lambda T: (1 / K(T)).mean() - 1, 100, 1000)

    @cached_property
    def _constants(self):
        return np.array([(c.Tc, c.Pc, c.omega) for c in map(Component, self.liquids)]).T
