"""Puts one generated plant through simulation and optimisation, and judges each independently."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from flowsheet import FlowsheetError, RangeWarning, sqrt
from tests.plants.confirm import confirm
from tests.plants.generator import generate

SPECIFIED_DOWNSTREAM = 0.4  # the share of plants
NUDGE = 2e-3  # of a decision's range
GAIN = 1e-6  # in an objective of about 1: no nearby plant may do better by this
MOST_DECISIONS = 6


@dataclass
class Verdict:
    """Each is None for a success, and otherwise says what failed: "WRONG …" for a false answer."""

    seed: int
    simulation: str | None = "not reached"
    optimization: str | None = "not reached"


def trial(seed, time_limit=None, optimize=True):
    recipe, verdict, rng = generate(seed), Verdict(seed), np.random.default_rng([seed, 1])
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        plant = recipe.build()
        verdict.simulation = _fault(_simulate, recipe, plant, time_limit)
        if verdict.simulation:
            return verdict
        if rng.random() < SPECIFIED_DOWNSTREAM:
            fault = _fault(_specify_downstream, recipe, plant, rng, time_limit)
            verdict.simulation = fault and f"{fault} (specified downstream)"
        if optimize:
            rng = np.random.default_rng([seed, 2])
            verdict.optimization = _fault(_optimize, recipe, plant, rng, time_limit)
    return verdict


def _fault(step, *arguments):
    try:
        step(*arguments)
    except AssertionError as error:
        return f"WRONG {error}"
    except FlowsheetError as error:
        return str(error)
    return None


def _simulate(recipe, plant, time_limit):
    confirm(recipe, plant, plant.simulate(time_limit=time_limit))


def _specify_downstream(recipe, plant, rng, time_limit):
    """From nothing again, with a product's flow fixed at its confirmed value in place of a knob."""
    if swapped := downstream_recipe(recipe, plant, rng, time_limit):
        _simulate(swapped, swapped.build(), time_limit)


def downstream_recipe(recipe, plant, rng, time_limit=None):
    """The knob must have a clear effect on the flow, or else the flow would not determine it."""
    base = plant.simulate()
    paths = [f"{port}.flow[{name}]" for port in recipe.products for name in plant.components]
    paths = [path for path in paths if base[path] > 1e-3 * _throughput(recipe, base)]
    for i in rng.permutation(len(recipe.knobs))[:4]:
        knob = recipe.knobs[i]
        step = 0.01 * (knob.upper - knob.lower)
        moved = _simulated(plant, {knob.path: base[knob.path] + step}, time_limit)
        plant[knob.path].fix(base[knob.path])
        if telling := [path for path in paths if abs(moved[path] / base[path] - 1) > 5e-4]:
            path = telling[rng.integers(len(telling))]
            return recipe.swapped(knob, path, base[path])
    return None


def free(recipe, plant, rng):
    """Frees some knobs, to earn the most from the products less the energy, with one flow kept.

    Returns the knobs, and an expression that is at least 0 in a feasible plant.
    """
    base = plant.simulate()
    size, products = _throughput(recipe, base), [plant[port] for port in recipe.products]
    revenue = sum(port.flow @ rng.uniform(0, 1, len(plant.components)) for port in products) / size
    energies = [
        getattr(plant[name], each) / (4e4 * size)
        for name in recipe.units
        for each in ("duty", "power", "reboiler_duty")
        if hasattr(plant[name], each) and not hasattr(plant[name], "hot_inlet")
    ]
    order = rng.permutation(len(recipe.knobs))[: rng.integers(1, MOST_DECISIONS + 1)]
    knobs = [recipe.knobs[i] for i in order]
    wear = sum(((plant[k.path] - k.lower) / (k.upper - k.lower)) ** 2 for k in knobs)
    plant.minimize(0.05 * sum(sqrt(q**2 + 0.01) for q in energies) + 0.01 * wear - revenue)
    for knob in knobs:
        plant[knob.path].free(knob.lower, knob.upper)
    flows = [flow for port in products for flow in port.flow if base[flow] > 1e-2 * size]
    flow = flows[rng.integers(len(flows))]
    plant.constrain(flow >= 0.98 * base[flow], name="production")
    return knobs, flow / base[flow] - 0.98


def _optimize(recipe, plant, rng, time_limit):
    knobs, slack = free(recipe, plant, rng)
    best = plant.optimize(time_limit=time_limit)
    confirm(recipe, plant, best)
    assert best[slack] > -1e-6, "the optimum is infeasible"
    paths, (lower, upper) = [k.path for k in knobs], np.array([k[2:] for k in knobs]).T
    center = np.array([best[path] for path in paths])
    assert (np.abs(center - center.clip(lower, upper)) <= 1e-7 * upper).all(), "beyond its bounds"

    def probe(move):
        """The changes in objective and slack, and the move that the bounds allowed."""
        point = (center + NUDGE * move * (upper - lower)).clip(lower, upper)
        found = _simulated(plant, dict(zip(paths, point, strict=True)), time_limit)
        gain = best.objective - found.objective
        assert found[slack] < min(best[slack], 0) or gain < GAIN, f"{paths} = {point} gains {gain}"
        return np.array([-gain, found[slack] - best[slack]])

    # One decision alone can rarely follow a constraint, so the best blend of them is tried too.
    moves = np.vstack([np.eye(len(knobs)), -np.eye(len(knobs))])
    costs, slacks = np.array([probe(move) for move in moves]).T
    margin = 0.02 * np.abs(slacks)  # for the constraint's curvature
    blend = linprog(costs, [margin - slacks], [max(best[slack], 0)], bounds=(0, 1))
    probe(blend.x @ moves)


def _simulated(plant, values, time_limit):
    for path, value in values.items():
        plant[path].fix(value)
    return plant.simulate(time_limit=time_limit)


def _throughput(recipe, result):
    return sum(result[f"{port}.flow"].sum() for port in recipe.products)
