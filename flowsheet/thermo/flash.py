"""A flash from any two specifications, with no guess.

One of T and P is searched for. The quick way estimates the state along a whole grid in one call,
and refines it by Newton's method where the estimate meets the specification. The sure way, taken
if that fails or ends on a false root, brackets the answer with rigorous flashes.
"""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError, suggestion
from flowsheet.quantities import convert
from flowsheet.thermo.constants import Phase
from flowsheet.thermo.evaluator import Evaluator, PhaseValues
from flowsheet.thermo.isothermal import Verdict, is_inverted, is_one_fluid, isothermal, judge
from flowsheet.thermo.refine import SCALES, refine, residuals
from flowsheet.thermo.state import State, amounts, divide, unit_sum
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.thermo.model import PropertyModel

Specifications = Mapping[str, float]

_UNITS = {"T": "K", "P": "Pa", "h": "J/mol", "s": "J/(mol*K)", "vapor_fraction": ""}
_GRIDS = {"T": np.geomspace(3.0, 6000.0, 80), "P": np.geomspace(1e-6, 1e9, 80)}
_USUAL = {"T": 350.0, "P": 1e5}
_BISECTIONS = 40
_ZOOMS = 3
_REMEMBERED = 256
_NEWTON_EVERY = 4
_AGREEMENT = 1e-7


class Flasher:
    """Flashes and stability tests for one property model."""

    def __init__(self, model: "PropertyModel") -> None:
        self.model, self.evaluate = model, Evaluator(model)
        self._remembered = lru_cache(maxsize=_REMEMBERED)(self._quietly)

    def flash(self, z: Any, specifications: Mapping[str, Any]) -> State:
        fractions, given = self._fractions(z), _checked(specifications)
        if state := self._remembered(tuple(fractions.tolist()), tuple(sorted(given.items()))):
            return state
        wanted = " and ".join(f"{k} = {v:.6g} {_UNITS[k]}".strip() for k, v in given.items())
        reason = " It may be above its critical point, or hold a gas that never condenses."
        raise ModelError(
            f"No state of this mixture has {wanted}.{reason if 'vapor_fraction' in given else ''}"
        )

    def judge(self, state: State, saturated: bool = False) -> Verdict:
        """`saturated` says that the state must have two phases, if only just."""
        with np.errstate(all="ignore"):
            false = saturated and is_one_fluid(self.evaluate, state)
            return Verdict.FALSE_ROOT if false else judge(self.evaluate, state)

    def miss(self, state: State, phase: Phase | None) -> float:
        """How far a state is from meeting the equations of equilibrium, or those of one phase."""
        u = np.append(state.ln_k, [state.extended_fraction, np.log(state.T), np.log(state.P)])
        with np.errstate(all="ignore"):
            misses = residuals(self.evaluate, state.z, {"h": state.h}, u[:, None])[0]
        return float(np.abs(misses[-1] if phase else misses).max())

    def one_phase(self, phase: Phase, z: Floats, given: Specifications) -> State:
        """The state of a phase, stable or not, from P and one of T, h and s."""
        (target,) = given.keys() - {"P"} if "P" in given else ("",)
        if target not in ("T", "h", "s"):
            raise ModelError(f"One phase needs P and one of T, h and s, not {', '.join(given)}.")

        def at(T: Floats) -> PhaseValues:
            return self.evaluate(T, given["P"], z[:, None], z[:, None])[phase == "vapor"]

        grid = np.array([given["T"]]) if target == "T" else _GRIDS["T"]
        for level in range(0 if target == "T" else _ZOOMS):
            misses = getattr(at(grid), target) - given[target]
            rising = np.flatnonzero((misses[:-1] <= 0) & (misses[1:] >= 0))
            if not len(rising):
                raise ModelError(f"No {phase} of this mixture has {target} = {given[target]:g}.")
            i = rising[np.abs(np.log(grid[rising] / _USUAL["T"])).argmin()]
            if level < _ZOOMS - 1:
                grid = np.linspace(grid[i], grid[i + 1], 40)
            else:
                grid = np.interp([0.0], misses[i : i + 2], grid[i : i + 2])
        values = at(grid)
        fraction, h, s = float(phase == "vapor"), float(values.h[0]), float(values.s[0])
        return State(float(grid[0]), given["P"], z, 0 * z, fraction, h, s)

    def _fractions(self, z: Any) -> Floats:
        n = len(self.model.components)
        if isinstance(z, Mapping):
            named = {self.model.index(name): amount for name, amount in z.items()}
            z = [named.get(i, 0.0) for i in range(n)]
        z = np.array(z, float)
        if z.shape != (n,) or not (z >= 0).all() or not 0 < z.sum() < np.inf:
            raise ModelError(f"A flash needs {n} amounts, none negative and not all 0; got {z}.")
        return z / z.sum()

    def _quietly(self, z: tuple[float, ...], given: tuple[tuple[str, float], ...]) -> State | None:
        with np.errstate(all="ignore"):
            state = self._solve(np.array(z), dict(given))
        if state:  # it is shared between callers
            state.z.flags.writeable = state.ln_k.flags.writeable = False
        return state

    def _solve(self, z: Floats, given: Specifications) -> State | None:
        if "T" in given and "P" in given:
            return isothermal(self.evaluate, z, given["T"], given["P"])
        searched = "T" if "P" in given else "P"
        # The specification that the search must meet. The other holds at every trial.
        target = [name for name in ("vapor_fraction", "h", "s") if name in given][-1]
        quick = self._quick(z, given, searched, target) if {"T", "P"} & set(given) else None
        return quick or self._sure(z, given, searched, target)

    def _quick(self, z: Floats, given: Specifications, searched: str, target: str) -> State | None:
        grid = _GRIDS[searched]
        at: dict[str, Any] = {**given, searched: grid}
        ln_k, q = divide(z, self.evaluate.estimate_ln_k(at["T"], at["P"], z))
        misses = q - given[target]
        if target != "vapor_fraction":
            beta = q.clip(0, 1)
            phases = map(unit_sum, amounts(z[:, None], ln_k, beta))
            liquid, vapor = (getattr(p, target) for p in self.evaluate(at["T"], at["P"], *phases))
            misses = (1 - beta) * liquid + beta * vapor - given[target]
        crossings = [i for i in _outwards(searched) if misses[i] * misses[i + 1] <= 0]
        if not crossings:
            return None
        i = crossings[0]
        share = np.nan_to_num(misses[i] / (misses[i] - misses[i + 1]))
        at[searched] = grid[i] * (grid[i + 1] / grid[i]) ** share
        ln_k, q = divide(z, self.evaluate.estimate_ln_k(at["T"], at["P"], z))
        return self._refined(z, given, (ln_k[:, 0], q[0], at["T"], at["P"]))

    def _sure(self, z: Floats, given: Specifications, searched: str, target: str) -> State | None:
        held = {name: value for name, value in given.items() if name != target}

        @cache
        def trial(value: float) -> tuple[State | None, float]:
            """The state at this T or P, and the side on which it misses the target."""
            try:
                state = self._solve(z, {**held, searched: value})
            except ModelError:  # the model is not defined out there
                state = None
            return state, np.sign(_miss(state, target, given[target])) if state else np.nan

        for i in _outwards(searched):
            low, high = _GRIDS[searched][i : i + 2]
            if not trial(low)[1] * trial(high)[1] <= 0:
                continue
            for count in range(1, _BISECTIONS + 1):
                middle = np.sqrt(low * high)
                state, side = trial(middle)
                low, high = (middle, high) if side == trial(low)[1] else (low, middle)
                if state and count % _NEWTON_EVERY == 0:
                    start = state.ln_k, state.extended_fraction, state.T, state.P
                    if found := self._refined(z, given, start):
                        return found
            if (searched, target) == ("T", "vapor_fraction"):
                break  # it leaps from liquid to vapour, as a fluid above its critical pressure does
        return None

    def _refined(
        self, z: Floats, given: Specifications, start: tuple[Floats, float, float, float]
    ) -> State | None:
        """The state that Newton's method finds from there, unless it is a false root."""
        state = refine(self.evaluate, z, given, start)
        if state is None:
            return None
        if "vapor_fraction" in given or 0 < state.extended_fraction < 1:
            false = is_one_fluid(self.evaluate, state) or is_inverted(self.evaluate, state)
            return None if false or self.judge(state) is Verdict.FALSE_ROOT else state
        flashed = isothermal(self.evaluate, z, state.T, state.P)
        if abs(flashed.h - state.h) < _AGREEMENT * SCALES["h"]:
            return flashed
        saturated = abs(state.extended_fraction - state.vapor_fraction) < _AGREEMENT
        return state if saturated and self.judge(state) is Verdict.STABLE else None


def _miss(state: State, target: str, value: float) -> float:
    if target != "vapor_fraction":
        return getattr(state, target) - value
    q = state.extended_fraction
    return (q if 0 < q < 1 else 2 * q - 0.5) - value  # one phase misses even a target of 0 or 1


def _outwards(searched: str) -> Iterator[int]:
    """The grid's intervals, from ordinary conditions to extreme ones."""
    return iter(np.abs(np.log(_GRIDS[searched][:-1] / _USUAL[searched])).argsort().tolist())


def _checked(specifications: Mapping[str, Any]) -> dict[str, float]:
    for name in specifications.keys() - _UNITS.keys():
        raise ModelError(f"A flash takes no {name!r}. {suggestion(name, _UNITS)}")
    given = {k: convert(v, _UNITS[k]) for k, v in specifications.items() if v is not None}
    if len(given) != 2:
        raise ModelError(f"A flash takes two of {', '.join(_UNITS)}, not {len(given)}.")
    for name, value in given.items():
        if not np.isfinite(value) or (name in ("T", "P") and value <= 0):
            raise ModelError(f"A flash cannot have {name} = {value:g}.")
    if not 0 <= given.get("vapor_fraction", 0) <= 1:
        raise ModelError(f"A vapor_fraction lies from 0 to 1, not at {given['vapor_fraction']:g}.")
    return given
