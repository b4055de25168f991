"""The flash at a given temperature and pressure, and the test that a state is the true one."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.thermo.evaluator import Evaluator, alike
from flowsheet.thermo.refine import refine
from flowsheet.thermo.stability import Trials, stationary_points, substitute
from flowsheet.thermo.state import LARGEST_LN_K, State, amounts, divide, unit_sum
from solvers.problem import Floats

_UNSTABLE = -2e-5  # a tangent-plane distance that no solver's tolerance explains
_TRIVIAL = 3e-3  # the largest |ln K| of two phases that count as one
_TOLERANCE = 1e-10
_BEFORE_NEWTON = 5


class Verdict(Enum):
    STABLE = auto()
    FALSE_ROOT = auto()
    TWO_LIQUIDS = auto()


def isothermal(evaluate: Evaluator, z: Floats, T: float, P: float) -> State:
    """Test the feed's stability, and split it from the trial phase that lowers its Gibbs energy."""
    liquid, vapor = evaluate(T, P, z[:, None], z[:, None])
    if not np.isfinite([*liquid.ln_phi, *vapor.ln_phi]).all():
        raise ModelError(f"{evaluate.model!r} gives no fugacity at {T:.6g} K and {P:.6g} Pa.")
    either = bool(alike(liquid, vapor)[0])
    is_vapor = bool(z @ (vapor.ln_phi - liquid.ln_phi)[:, 0] < 0)
    feed = vapor if is_vapor else liquid
    trials = stationary_points(evaluate, T, P, z, feed.ln_phi, evaluate.estimate_ln_k(T, P, z))
    if either:
        return _dense(evaluate, z, T, P, trials) or State(
            T, P, z, 0 * z, _lone_fraction(evaluate, z, T, P), float(feed.h[0]), float(feed.s[0])
        )
    if is_vapor:
        return _split(evaluate, z, T, P, -trials.ln_ratio[:, [1 + trials.distance[1:].argmin()]])
    return _split(evaluate, z, T, P, trials.ln_ratio[:, :1])


def judge(evaluate: Evaluator, state: State) -> Verdict:
    """Whether a solution of the equilibrium equations is the state that nature would choose."""
    T, P, z, beta = state.T, state.P, state.z, state.vapor_fraction
    both = np.column_stack([state.x, state.y])
    liquid, vapor = evaluate(T, P, both, both)
    same = alike(liquid, vapor)
    if same.all() and _is_trivial(state.ln_k):
        if beta != _lone_fraction(evaluate, z, T, P):
            return Verdict.FALSE_ROOT
    elif 0 < beta < 1 and same[1] and evaluate.model.lone_phase(T, P, state.y) == "liquid":
        return Verdict.TWO_LIQUIDS
    elif same.all() and _against_volatility(evaluate, state):
        return Verdict.FALSE_ROOT
    larger = int(beta > 0.5)
    ln_phi = (vapor if larger else liquid).ln_phi[:, larger]
    estimate = evaluate.estimate_ln_k(T, P, z)
    trials = stationary_points(evaluate, T, P, both[:, larger], ln_phi, estimate)
    if trials.distance.min() > _UNSTABLE:
        return Verdict.STABLE
    flashed = isothermal(evaluate, z, T, P)
    gain = _gibbs(evaluate, state) - _gibbs(evaluate, flashed)
    moved = abs(flashed.extended_fraction - state.extended_fraction) > -_UNSTABLE
    return Verdict.FALSE_ROOT if moved and gain > 0 else Verdict.TWO_LIQUIDS


def is_inverted(evaluate: Evaluator, state: State) -> bool:
    """Whether the phases could change names, and should: the vapour is the less volatile."""
    return _interchangeable(evaluate, state) and _against_volatility(evaluate, state)


def is_one_fluid(evaluate: Evaluator, state: State) -> bool:
    """Whether this is the trivial solution. An azeotrope and a boiling pure fluid are not."""
    return _is_trivial(state.ln_k) and _interchangeable(evaluate, state)


def _is_trivial(ln_k: Floats) -> bool:
    return bool(np.abs(ln_k).max() < _TRIVIAL)


def _interchangeable(evaluate: Evaluator, state: State) -> bool:
    both = np.column_stack([state.x, state.y])
    return bool(alike(*evaluate(state.T, state.P, both, both)).all())


def _against_volatility(evaluate: Evaluator, state: State) -> bool:
    return bool((state.y - state.x) @ evaluate.estimate_ln_k(state.T, state.P, state.z)[:, 0] < 0)


def _lone_fraction(evaluate: Evaluator, z: Floats, T: float, P: float) -> float:
    return float(evaluate.model.lone_phase(T, P, z) == "vapor")


def _dense(evaluate: Evaluator, z: Floats, T: float, P: float, trials: Trials) -> State | None:
    """A fluid that could be either phase is named by the nearest other phase, if it has one."""
    distinct = np.abs(trials.ln_ratio).max(axis=0) >= _TRIVIAL
    if not distinct.any():
        return None
    nearest = np.where(distinct, trials.distance, np.inf).argmin()
    state = _split(evaluate, z, T, P, trials.ln_ratio[:, [nearest]] * (-1 if nearest else 1))
    if is_one_fluid(evaluate, state):
        return None
    if is_inverted(evaluate, state):
        return replace(state, ln_k=-state.ln_k, extended_fraction=1 - state.extended_fraction)
    return state


def _split(evaluate: Evaluator, z: Floats, T: float, P: float, ln_ratio: Floats) -> State:
    """Successive substitution, which lowers the Gibbs energy, and Newton if that is slow."""
    latest: list[State] = []

    def update(ln_ratio: Floats) -> Floats:
        ln_k, q = divide(z, ln_ratio)
        beta = q.clip(0, 1)
        liquid, vapor = evaluate(T, P, *map(unit_sum, amounts(z[:, None], ln_k, beta)))
        h, s = (1 - beta) * liquid.h + beta * vapor.h, (1 - beta) * liquid.s + beta * vapor.s
        latest[:] = [State(T, P, z, ln_k[:, 0], float(q[0]), float(h[0]), float(s[0]))]
        return (liquid.ln_phi - vapor.ln_phi).clip(-LARGEST_LN_K, LARGEST_LN_K)

    for most in (_BEFORE_NEWTON, 30, 300):
        ln_ratio, change = substitute(update, ln_ratio, _TOLERANCE, most)
        state = latest[0]
        if np.abs(change).max() <= _TOLERANCE:
            break
        found = refine(evaluate, z, {"T": T, "P": P}, (state.ln_k, state.extended_fraction, T, P))
        if found and _gibbs(evaluate, found) <= _gibbs(evaluate, state) + _TOLERANCE:
            return found
    return state


def _gibbs(evaluate: Evaluator, state: State) -> float:
    """Σ amount · ln(fugacity / P) over both phases."""
    x, y, beta = state.x, state.y, state.vapor_fraction
    liquid, vapor = evaluate(state.T, state.P, x[:, None], y[:, None])
    in_liquid = x @ (np.log(x + 1e-300) + liquid.ln_phi[:, 0])
    in_vapor = y @ (np.log(y + 1e-300) + vapor.ln_phi[:, 0])
    return float((1 - beta) * in_liquid + beta * in_vapor)
