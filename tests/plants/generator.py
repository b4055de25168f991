"""Seeded plants of library units that are sure to have a steady state. No solver is consulted.

Each unit is given only specifications that it can meet for any inlet that could reach it, as told
by the facts kept of each `Line`. So a pass through the plant is a continuous map of its recycles.
Every recycle returns from a splitter that lets a share of everything go, which bounds the flows;
every compressor in a loop has a cooler, which bounds the temperatures; and a recycle comes back at
no less than its mixer's pressure. By Brouwer's theorem the map has a fixed point.
"""

from dataclasses import dataclass, replace

import numpy as np

import units
from tests.plants.mixtures import Mixture
from tests.plants.recipe import Knob, RateLaw, Recipe

FEWEST, MOST, DEEPEST = 3, 30, 4
MOST_COLUMNS = 2


@dataclass(frozen=True)
class Line:
    """A stream, and what is certain of it whatever the recycles carry."""

    port: str
    P: float
    least: float
    """A floor under its flow, in mol/s. At 0 it may be empty."""
    gassy: bool
    """Whether it may hold a permanent gas, and so have no bubble point."""
    phase: str | None = None
    T: float | None = None


def generate(seed):
    rng = np.random.default_rng(seed)
    mixture, size = Mixture.random(rng), int(rng.integers(FEWEST, MOST + 1))
    while True:
        recipe = _Designer(rng, mixture).design(size)
        if FEWEST <= len(recipe.units) <= MOST and recipe.knobs:
            return recipe


class _Designer:
    """Each step takes the main line and returns it, further on."""

    def __init__(self, rng, mixture):
        self.rng, self.mixture, self.recipe = rng, mixture, Recipe(mixture)
        self.scale = self.spread(0.1, 1000)
        self.loops, self.sides = [], []

    def design(self, size):
        line = self.feed(self.spread(*self.mixture.pressures))
        recycles = min(int(self.rng.integers(DEEPEST + 1)), size // 4)
        while (left := size - len(self.recipe.units) - 3 * len(self.loops)) > 0:
            if recycles and self.chance(max(0.4, 6 * recycles / left)):
                line, recycles = self.open_loop(line), recycles - 1
            elif self.loops and self.chance(0.1):
                line = self.close_loop(line)
                continue
            line = self.pick(self.steps(line))(line)
        while self.loops:
            line = self.close_loop(line)
        for each in [line, *self.sides]:
            self.finish(each)
        return self.recipe

    def steps(self, line):
        steps = [self.heat, self.flash, self.flash, self.change_pressure, self.change_pressure]
        steps += [self.separate, self.join] + [self.react] * 3 * bool(self.mixture.reactions)
        steps += [self.let_down] * 3 * (line.phase == "vapor")
        if not line.least:
            return steps + [self.join] * 4
        columns = sum(kind is units.Column for kind, _ in self.recipe.units.values())
        return (
            steps + [self.exchange, self.recuperate] + [self.distil] * 2 * (columns < MOST_COLUMNS)
        )

    def feed(self, P):
        liquids, gases = self.mixture.liquids, self.mixture.gases
        amounts = self.rng.dirichlet(np.ones(len(liquids))) + 0.03
        if len(liquids) > 2 and self.chance(0.3):
            amounts[self.rng.integers(len(liquids))] = self.pick([0.0, 1e-7])
        amounts = np.append([self.spread(0.01, 0.7) for _ in gases], amounts)
        total, T = self.scale * self.spread(0.5, 2), self.temperature(P)
        name = self.add(units.Feed, flow=(total * amounts / amounts.sum()).tolist(), T=T, P=P)
        return Line(f"{name}.outlet", P, total, bool(gases), T=T)

    def join(self, line):
        """Mixes in a stream that was set aside, or a new feed."""
        reuse = self.sides and self.chance(0.5)
        other = self.sides.pop() if reuse else self.feed(line.P * self.pick([1, 1, 1.2]))
        name = self.add(units.Mixer, {"inlets[0]": line, "inlets[1]": other})
        gassy = line.gassy or other.gassy
        return Line(f"{name}.outlet", min(line.P, other.P), line.least + other.least, gassy)

    def heat(self, line):
        if line.least and self.chance(0.2):
            name = self.add(units.Heater, line, duty=self.between(-1500, 2500) * line.least)
            return Line(f"{name}.outlet", line.P, line.least, line.gassy)
        if line.least and not line.gassy and self.chance(0.3):
            return self.boil(line, self.pick([0.0, 1.0, self.between(0, 1)]))
        return self.bring_to(line, self.temperature(line.P), adjustable=True)

    def boil(self, line, fraction):
        name = self.add(units.Heater, line, vapor_fraction=fraction)
        phase = {0.0: "liquid", 1.0: "vapor"}.get(fraction)
        return Line(f"{name}.outlet", line.P, line.least, False, phase)

    def bring_to(self, line, T, adjustable=False):
        drop = self.pick([0.0, 0.03]) * line.P
        name = self.add(units.Heater, line, T=T, pressure_drop=drop)
        if adjustable:
            self.knob(name, "T", T - 20, T + 20)
        known = None if adjustable else T
        return Line(f"{name}.outlet", line.P - drop, line.least, line.gassy, T=known)

    def change_pressure(self, line):
        low, high = self.mixture.pressures
        P = self.spread(max(low, line.P / 3), min(high, 3 * max(line.P, low)))
        if P > line.P:
            return self.raise_to(line, P) if line.phase else self.raise_to(self.flash(line), P)
        return self.let_down(line, P)

    def let_down(self, line, P=None):
        P = P or self.between(0.5, 0.9) * line.P
        given = self.pick([{"P": P}, {"pressure_drop": line.P - P}, {"pressure_ratio": P / line.P}])
        if line.phase == "vapor" and self.chance(0.6):
            name = self.add(units.Turbine, line, **given, efficiency=self.between(0.6, 0.9))
        else:
            name = self.add(units.Valve, line, **given)
        return Line(f"{name}.outlet", P, line.least, line.gassy)

    def raise_to(self, line, P, cooled=True):
        kind = units.Pump if line.phase == "liquid" else units.Compressor
        name = self.add(kind, line, P=P, efficiency=self.between(0.6, 0.9))
        port = f"{name}.outlet"
        if kind is units.Compressor and self.loops and cooled:
            name = self.add(units.Heater, replace(line, port=port), T=self.temperature(P))
        return Line(f"{name}.outlet", P, line.least, line.gassy)

    def flash(self, line):
        P, shares = line.P * self.pick([1.0, self.between(0.7, 1)]), (0.0, 0.0)
        given = {"P": P} if P < line.P else {"pressure_drop": 0.0}
        if line.least and not line.gassy and self.chance(0.45):
            beta = self.between(0.15, 0.85)
            name = self.add(units.Flash, line, vapor_fraction=beta, **given)
            self.knob(name, "vapor_fraction", beta - 0.1, beta + 0.1)
            shares = beta - 0.1, 0.9 - beta
        elif self.chance(0.35):
            name = self.add(units.Flash, line, duty=0.0, **given)
        else:
            T = self.temperature(P, margin=8)
            name = self.add(units.Flash, line, T=T, **given)
            self.knob(name, "T", T - 15, T + 15)
        return self.fork(
            Line(f"{name}.{phase}", P, share * line.least, line.gassy, phase)
            for phase, share in zip(("vapor", "liquid"), shares, strict=True)
        )

    def separate(self, line, degas=False):
        fractions = {name: self.between(0.1, 0.95) for name in self.mixture.liquids}
        name = self.add(units.ComponentSeparator, line, fractions=fractions)
        least = 0.0 if line.gassy else 0.05 * line.least
        if degas:  # a little fresh liquid is what makes sure that some is left
            least = 0.01 * line.least
        first = Line(f"{name}.outlets[0]", line.P, least, False)
        second = Line(f"{name}.outlets[1]", line.P, 0.05 * line.least, line.gassy)
        if not degas:
            return self.fork([first, second])
        self.sides.append(second)
        return first

    def distil(self, line):
        """With a feed that is mostly liquid, these ratios leave both phases on every stage."""
        if line.gassy:
            fresh = self.feed(line.P)
            name = self.add(units.Mixer, {"inlets[0]": line, "inlets[1]": fresh})
            line = self.separate(Line(f"{name}.outlet", line.P, fresh.least, True), degas=True)
        if line.phase != "liquid":
            line = self.boil(line, self.pick([0.0, self.between(0, 0.3)]))
        stages, partial = int(self.spread(6, 35)), self.chance(0.25)
        P, reflux = self.between(0.85, 0.9) * line.P, self.spread(2, 8)
        given = {"stages": stages, "feeds": int(self.rng.integers(2, stages)), "P": P}
        given |= {"pressure_drop": self.pick([0, 0.1]) * P, "reflux_ratio": reflux}
        given |= {"condenser": "partial"} if partial else {}
        given |= {"efficiency": self.between(0.5, 0.9)} if self.chance(0.2) else {}
        share, boilup = self.between(0.3, 0.75), self.spread(1, 5)
        keyword, value = self.pick([("distillate_to_feed", share), ("boilup_ratio", boilup)])
        name = self.add(units.Column, line, **given, **{keyword: value})
        self.knob(name, keyword, 0.85 * value, 1.2 * value)
        self.knob(name, "reflux_ratio", 0.75 * reflux, 1.5 * reflux)
        least, phase = 0.05 * line.least, "vapor" if partial else "liquid"
        top = Line(f"{name}.distillate", P, least, False, phase)
        bottom = Line(f"{name}.bottoms", P + given["pressure_drop"], least, False, "liquid")
        return self.fork([top, bottom])

    def exchange(self, line):
        """With a utility. Neither co-current flow nor outlets that stay apart can make a cross."""
        if line.T is None:
            line = self.bring_to(line, self.temperature(line.P))
        gap = self.pick([-1, 1]) * self.between(20, 50)
        own, other = ("cold", "hot") if gap > 0 else ("hot", "cold")
        key = self.mixture.liquids[self.rng.integers(len(self.mixture.liquids))]
        size = max(line.least, 0.1 * self.scale)
        supply = {"T": line.T + gap, "P": self.spread(*self.mixture.pressures)}
        given = self.pick([{"UA": self.spread(30, 1000) * size}, {"approach": abs(gap) / 3}, {}])
        flow = {name: size * (1.0 if name == key else 0.5) for name in self.mixture.liquids}
        feed = self.add(units.Feed, flow=flow, **supply)
        inlets = {f"{own}_inlet": line, f"{other}_inlet": replace(line, port=f"{feed}.outlet")}
        name = self.add(units.HeatExchanger, inlets, cocurrent=bool(given), **given)
        if "UA" in given:
            self.knob(name, "UA", given["UA"] / 2, 2 * given["UA"])
        if not given:  # the utility's flow is found
            self.recipe.units[feed] = units.Feed, {"total": None, "z": flow, **supply}
            self.recipe.fixed[f"{name}.{own}_outlet.T"] = line.T + 0.5 * gap
            self.recipe.fixed[f"{name}.{other}_outlet.T"] = line.T + 0.7 * gap
        return Line(f"{name}.{own}_outlet", line.P, line.least, line.gassy)

    def recuperate(self, line):
        """A stream is warmed by itself, after a heater. Its two curves are parallel."""
        if line.T is None:
            line = self.bring_to(line, self.temperature(line.P))
        UA = self.spread(30, 500) * max(line.least, 0.1 * self.scale)
        name = self.add(
            units.HeatExchanger, {"cold_inlet": line}, UA=UA, zones=self.pick([1, 1, 3])
        )
        self.knob(name, "UA", UA / 2, 2 * UA)
        warmed = replace(line, port=f"{name}.cold_outlet")
        heater = self.add(units.Heater, warmed, T=line.T + self.between(20, 80))
        self.recipe.connections.append((f"{heater}.outlet", f"{name}.hot_inlet"))
        return Line(f"{name}.hot_outlet", line.P, line.least, line.gassy)

    def react(self, line):
        """A conversion is given only of a lone reactant, which cannot run short of another."""
        text = self.pick(self.mixture.reactions)
        nu = self.mixture.coefficients(text)
        kinds = [units.StoichiometricReactor] * 2 * int((nu < 0).sum() == 1)
        kinds += [units.CSTR, units.PFR, units.EquilibriumReactor]
        kinds += [units.GibbsReactor] * int(np.count_nonzero(nu) <= 3)  # so one reaction joins them
        kind, T = self.pick(kinds), self.temperature(line.P) + self.pick([0, 0, 150])
        mild = not nu.sum() and "hydrogen" not in text and kind is not units.PFR
        given = {"reactions": text} | ({"duty": 0.0} if mild and self.chance(0.35) else {"T": T})
        knobs = [("T", T - 20, T + 20)] if "T" in given else []
        if kind is units.StoichiometricReactor:
            given["conversion"] = self.between(0.1, 0.9)
            knobs.append(("conversion", 0.05, 0.95))
        elif kind is units.GibbsReactor:
            del given["reactions"]
            given["inerts"] = [n for n, v in zip(self.mixture.components, nu, strict=True) if not v]
        elif kind is not units.EquilibriumReactor:
            k = self.spread(0.3, 3) * max(line.least, 0.1 * self.scale)
            given |= {"rate": RateLaw(k, T, tuple(np.flatnonzero(nu < 0).tolist())), "volume": 1.0}
            knobs.append(("volume", 0.3, 3.0))
        name = self.add(kind, line, **given)
        for knob in knobs:
            self.knob(name, *knob)
        gassy = line.gassy or "hydrogen" in text
        return Line(f"{name}.outlet", line.P, line.least / (4 if nu.sum() else 1), gassy)

    def open_loop(self, line):
        name = self.add(units.Mixer, {"inlets[0]": line})
        self.loops.append((name, line.P))
        return Line(f"{name}.outlet", line.P, line.least, bool(self.mixture.gases))

    def close_loop(self, line):
        """Returns most of a stream that was set aside within the loop, or part of the main line."""
        mixer, P = self.loops[-1]
        if not self.is_within(self.sides[-1:], mixer) and (not line.phase or self.chance(0.5)):
            line = self.flash(line)
        aside = self.is_within(self.sides[-1:], mixer) and self.chance(0.8)
        source = self.sides.pop() if aside else line
        purge = self.spread(0.03, 0.4) if aside else self.between(0.2, 0.8)
        name = self.add(units.Splitter, source, fractions=[purge, None])
        self.knob(name, "fractions", purge / 2, min(2 * purge, 0.9))
        rest = replace(source, port=f"{name}.outlets[0]", least=source.least * purge / 2)
        back = replace(source, port=f"{name}.outlets[1]")
        if back.P < P:
            back = self.raise_to(back, P * self.pick([1.0, 1.1]))
        self.recipe.connections.append((back.port, f"{mixer}.inlets[1]"))
        self.loops.pop()
        if aside:
            self.finish(rest)
        return line if aside else rest

    def is_within(self, lines, mixer):
        names = list(self.recipe.units)
        return any(names.index(each.port.split(".")[0]) > names.index(mixer) for each in lines)

    def finish(self, line):
        if line.phase and self.chance(0.1):
            P = line.P * self.between(1.5, 2)
            line = self.raise_to(line, P, cooled=False)
            self.knob(line.port.split(".")[0], "P", 0.8 * P, 1.2 * P)
        self.recipe.products.append(line.port)

    def fork(self, lines):
        main, side = sorted(lines, key=lambda _: self.rng.random())
        self.sides.append(side)
        return main

    def add(self, kind, inlets=None, **keywords):
        name = f"{kind.__name__.lower()}{len(self.recipe.units)}"
        self.recipe.units[name] = kind, keywords
        inlets = {"inlet": inlets} if isinstance(inlets, Line) else inlets or {}
        self.recipe.connections.extend((each.port, f"{name}.{to}") for to, each in inlets.items())
        return name

    def knob(self, *arguments):
        self.recipe.knobs.append(Knob(*arguments))

    def temperature(self, P, margin=25):
        """Below, within or above the boiling range. A permanent gas takes that range far down."""
        bubble, dew = self.mixture.boiling_range(P)
        return self.between(bubble - margin - 25 * bool(self.mixture.gases), dew + margin)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def spread(self, low, high):
        return float(low * (high / low) ** self.rng.random())
