"""Catches a solve that converged only because a loop's feed is lost beside what goes round it."""

import numpy as np

from flowsheet.compile.system import System
from flowsheet.model import state
from flowsheet.model.part import Part
from solvers.problem import Floats, Indices

_PILED_UP = 1e3  # times a feed: below this, no tolerance hides it
_DROWNED = 1e9  # above this, no balance can be told from rounding


def false_steady_state(system: System, table: Floats) -> list[str]:
    """Why a point that meets the equations is no steady state, or nothing if it is one."""
    if not _dwarfs_a_feed(system, table):
        return []
    from flowsheet.diagnosis.circulation import accumulations
    from flowsheet.diagnosis.singular import singularities

    with np.errstate(all="ignore"):
        piles = accumulations(system, table, system.residuals(table[:, state.VALUE]))
        if not piles or piles[0][0] > _DROWNED:
            return [text for _, text in piles]
        moving = system.in_equations & (table[: system.size, state.ROLE] == state.UNKNOWN)
        found = singularities(system, table, np.flatnonzero(moving), square=False)
    return found.contradictions if found.builds_up else []


def _dwarfs_a_feed(system: System, table: Floats) -> bool:
    """Quick, as every solve asks: whether any component's flow far exceeds a given one."""
    rows = table[_flows(system)]
    flows, given = rows[..., state.VALUE], rows[..., state.ROLE] != state.UNKNOWN
    least = np.where(given & (flows > 0.0), flows, np.inf).min(axis=0, initial=np.inf)
    return bool((flows > _PILED_UP * least).any())


def _flows(system: System) -> Indices:
    """(streams, components)."""
    if "flows" not in system.derived:
        firsts = [part.offsets["flow"] for part in system.parts if has_flows(part)]
        count = len(system.root.node.components)
        system.derived["flows"] = np.array(firsts, np.intp)[:, None] + np.arange(count)
    return system.derived["flows"]


def has_flows(stream: Part) -> bool:
    return "flow" in stream.declared and stream.declared["flow"].per == "component"
