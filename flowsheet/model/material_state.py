"""A material stream in numbers: its start values, and the checks on its answer."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError, suggestion
from flowsheet.model import state as roles
from flowsheet.model.declarations import spread
from flowsheet.thermo.constants import PHASES
from flowsheet.thermo.isothermal import Verdict, is_one_fluid
from flowsheet.thermo.state import State
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.material import Material

EMPTY = 1e-11
"""mol/s: a stream with less is empty."""

_STATE = ("P", "T", "vapor_fraction", "H", "h", "s")
_SETTLED = 1e-7
_FELT = 1e-3  # W

Pairs = Iterator[tuple[Any, Any]]


def is_held(variable: Any) -> bool:
    """Whether a simulation takes it as given: it is fixed, or a decision."""
    return bool(variable._read(roles.ROLE) != roles.UNKNOWN)


def estimate(
    stream: "Material", flow: Any, like: "Material | None", given: Mapping[str, Any]
) -> Pairs:
    for name in given.keys() - {*_STATE, "z"}:
        raise ModelError(f"estimate() takes no {name!r}. {suggestion(name, [*_STATE, 'z'])}")
    flows = stream.flow.value
    if flow is not None:
        wanted = spread(flow, stream.components, 0.0) if isinstance(flow, dict) else flow
        unknown = stream.flow._read(roles.ROLE) == roles.UNKNOWN
        flows = np.where(unknown & np.isfinite(wanted), np.maximum(wanted, 0.0), flows)
        yield stream.flow, flows
    if stream.thermo is None:
        return
    total = flows.sum()
    choices = (flows * (total >= EMPTY), given.get("z"), (like or stream)._z.value, 1.0 + 0 * flows)
    z = next(np.asarray(each, float) for each in choices if each is not None and np.sum(each) > 0)
    known = _known(stream, total, like, given)
    if found := _flashed(stream, z / z.sum(), known):
        yield from _pairs(stream, found, total)


def phase_of(stream: "Material", mixture: "Material") -> Pairs:
    if stream.phase is None:
        raise ModelError(f"{stream.path} takes no phase of a mixture. Give it one: Outlet(phase=).")
    state, total = present(mixture), mixture.flow.value.sum()
    beta = state.vapor_fraction
    share, z = (beta, state.y) if stream.phase == "vapor" else (1 - beta, state.x)
    return estimate(stream, share * total * z, None, {"z": z, "T": state.T, "P": state.P})


def boiled(stream: "Material", fraction: float) -> Pairs:
    """Its values with this vapour fraction, at its P or, if only its T is fixed, at that."""
    kept = "T" if stream.T.fixed and not stream.P.fixed else "P"
    known = {kept: getattr(stream, kept).value, "vapor_fraction": fraction}
    if found := _flashed(stream, stream._z.value, known):
        yield from _pairs(stream, found, stream.flow.value.sum())


def _known(
    stream: "Material", total: float, like: "Material | None", given: Mapping[str, Any]
) -> dict[str, float]:
    """All that is known of the state, the most binding first."""
    variables = {name: getattr(stream, name) for name in _STATE[:4]}
    held = [(name, each.value) for name, each in variables.items() if is_held(each)]
    offered = [(name, value) for name, value in given.items() if name != "z" and value is not None]
    borrowed = [("P", like.P.value), ("h", like._h.value), ("T", like.T.value)] if like else []
    known: dict[str, float] = {}
    for name, value in [*held, *offered, *borrowed, ("P", stream.P.value), ("T", stream.T.value)]:
        if name == "H":
            name, value = "h", value / total if total >= EMPTY else np.nan
        sensible = np.isfinite(value) and (value > 0 or name not in ("T", "P"))
        clashes = {name, *known} >= {"h", "s"} or (name == "vapor_fraction" and stream.phase)
        if sensible and not clashes:
            known.setdefault(name, float(value))
    return known


def _flashed(stream: "Material", z: Floats, known: dict[str, float]) -> State | None:
    """The state with the first two things known or, if there is none, with the T and P."""
    for names in (list(known)[:2], ["T", "P"]):
        with contextlib.suppress(ModelError, KeyError):
            specifications = {name: known[name] for name in names}
            if stream.phase:
                return stream.thermo.flasher.one_phase(stream.phase, z, specifications)
            return stream.thermo.flash(z, **specifications)
    return None


def _pairs(stream: "Material", found: State, total: float) -> Pairs:
    yield from [(stream.T, found.T), (stream.P, found.P), (stream._z, found.z)]
    yield from [(stream._h, found.h), (stream.H, found.h * total if total >= EMPTY else 0.0)]
    yield stream.vapor_fraction, found.vapor_fraction
    if stream.phase is None:
        yield from [(stream._ln_k, found.ln_k), (stream._q, found.extended_fraction)]


def present(stream: "Material") -> State:
    """The state that its variables hold. Its entropy is not worked out."""
    z = stream._z.value
    one_phase = 0 * z, float(stream.phase == "vapor")
    ln_k, q = one_phase if stream.phase else (stream._ln_k.value, stream._q.value)
    return State(stream.T.value, stream.P.value, z, ln_k, q, stream._h.value, np.nan)


def dense_fraction(stream: "Material") -> float:
    """The vapour fraction, 0 or 1, that names it if both phases are one fluid. Otherwise NaN."""
    state = present(stream)
    with np.errstate(all="ignore"):
        if not is_one_fluid(stream.thermo.flasher.evaluate, state):
            return np.nan
    return float(stream.thermo.lone_phase(state.T, state.P, state.z) == "vapor")


def is_settled(stream: "Material") -> bool:
    """Whether its values meet its own equations, so that a new flash could gain nothing."""
    state, flows = present(stream), stream.flow.value
    total = flows.sum()
    misses = [
        *(flows / total - state.z if total >= EMPTY else [state.z.sum() - 1]),
        (stream.H.value - total * state.h) / (1e4 * max(total, 1e-3)),
        stream.vapor_fraction.value - state.vapor_fraction,
        stream.thermo.flasher.miss(state, stream.phase),
    ]
    return bool(np.all(np.abs(misses) < _SETTLED))


def faults(stream: "Material") -> Iterator[Any]:
    """What `verify` says of an answer: text, and for a false root the values to restart from."""
    total = stream.flow.value.sum()
    if stream.phase or total < EMPTY or stream._rounding.value:
        return
    state, flasher = present(stream), stream.thermo.flasher
    if abs((fraction := stream.vapor_fraction.value) - 0.5) > 0.5 + _SETTLED:
        yield f"its vapor_fraction would be {fraction:g}. Ask for one from 0 to 1."
        return
    verdict = flasher.judge(state, saturated=bool(stream._saturated.value))
    where = f"{state.T:.5g} K and {state.P:.5g} Pa"
    if verdict is Verdict.TWO_LIQUIDS:
        yield (
            f"at {where} the mixture would split into two liquid phases, and a stream holds at "
            "most one liquid and a vapour. Change the conditions or the composition."
        )
    elif verdict is Verdict.FALSE_ROOT:
        yield f"its phases at {where} are a false root of the equilibrium equations."
        if stream._saturated.value:
            yield "It may be above its critical point, where it has no vapor_fraction."
        yield from estimate(stream, None, None, {})


def impossibility(stream: "Material", given: Mapping[str, float]) -> Iterator[str]:
    """Why there is no state with what is specified and `given`, if that is two things."""
    flows = stream.flow.value.clip(0)
    if _heats_nothing(stream):
        if not given:  # its unit, asking with what it knows, would only have this said twice
            yield "no flow reaches it, so it can take no heat or work. Give a flow, or a duty of 0."
    elif flows.sum() >= EMPTY and not stream.phase:
        known = {**given, **{n: v.value for n in _STATE[:4] if is_held(v := getattr(stream, n))}}
        if "H" in known:
            known["h"] = known.pop("H") / flows.sum()
        try:
            if len(known) == 2:
                stream.thermo.flash(flows, **known)
        except ModelError as error:
            yield f"{error}"


def _heats_nothing(stream: "Material") -> bool:
    """Whether it is to carry enthalpy away from a unit whose inlets are all empty."""
    unit = stream._part.parent
    inlets = [part.node for part in unit.children.values() if part.is_inlet] if unit else []
    if not inlets or any({"flow", "H"} - each._part.origin.declared.keys() for each in inlets):
        return False
    brought = sum(np.sum(each.flow.value) + abs(each.H.value) for each in inlets)
    return bool(brought < EMPTY and abs(stream.H.value) > _FELT)


def cautions(stream: "Material") -> Iterator[str]:
    """The correlations that the answer uses outside their ranges."""
    if stream.flow.value.sum() < EMPTY:
        return
    state = present(stream)
    shares = 1 - state.vapor_fraction, state.vapor_fraction
    for phase, share, x in zip(PHASES, shares, (state.x, state.y), strict=True):
        if share > _SETTLED:
            yield from stream.thermo.outside_range(phase, state.T, x)
