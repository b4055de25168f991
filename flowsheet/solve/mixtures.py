"""The streams of a plant that may hold two phases, and what the rest of the plant asks of them."""

from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.system import System
from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.model.material_state import EMPTY, boiled, dense_fraction
from flowsheet.model.part import Part
from flowsheet.startup.guesses import assign
from solvers.problem import Floats, Indices, Mask

_PURE = 1 - 1e-6
_BROKEN = 1e-6


class Mixtures:
    """Each array has an entry for each such stream. Those of integers are places in the state."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.parts = [part for part in system.parts if _is_material(part) and "_q" in part.offsets]
        self._nodes: list[Any] = [part.node for part in self.parts]
        self.q, self.fraction, self.saturated = map(
            self._places, ("_q", "vapor_fraction", "_saturated")
        )

    @classmethod
    def of(cls, system: System) -> "Mixtures":
        if cls not in system.derived:
            system.derived[cls] = cls(system)
        return system.derived[cls]

    def note_saturation(self, table: Floats) -> None:
        """Tell each stream whether its vapour fraction is specified: 0 and 1 then mean saturated.

        It is if it is fixed, if it is a decision within [0, 1], or if an equation has no other
        unknown, as `Eq(outlet.vapor_fraction, 0)` in a user's condenser.
        """
        if not self.parts:
            return
        value, lower, upper, role, _ = table[self.fraction].T
        for place in self.fraction[(role != state.UNKNOWN) & ~((value >= 0) & (value <= 1))]:
            path, given = self._system.variable_path(place), table[place, state.VALUE]
            raise ModelError(f"{path} is {given:g}. Give a value from 0 to 1.")
        loose = (table[:, state.ROLE] != state.FIXED).astype(float)
        rows, streams = self._readers(self.fraction)
        alone = (self._system.senses[rows] == 0) & (self._system.incidence[rows] @ loose == 1)
        saturated = (role == state.FIXED) | ((role == state.DECISION) & (lower >= 0) & (upper <= 1))
        saturated[streams[alone]] = True
        table[self.saturated, state.VALUE] = saturated

    def flowing(self, table: Floats) -> Mask:
        return np.array([_total(part, table) >= EMPTY for part in self.parts], bool)

    def dense_fractions(self, streams: Mask) -> Floats:
        """For these, the vapour fraction that a dense fluid should have. NaN for all others."""
        found = np.full(len(streams), np.nan)
        found[streams] = [dense_fraction(node) for node in compress(self._nodes, streams)]
        return found

    def restart(self, streams: Mask, fraction: float | None = None) -> None:
        """Flash these afresh, at their enthalpy or at this vapour fraction, and their drums too."""
        for number in np.flatnonzero(streams):
            node, unit = self._nodes[number], self.parts[number].parent
            if fraction is None:
                assign(node.estimate(like=node), overrule=True)
            elif not (node.T.fixed and node.P.fixed):
                assign(boiled(node, fraction), overrule=True)
            for port in unit.children.values() if unit and self._in_drums[number] else ():
                outlet: Any = port.origin.node
                if _is_material(port) and not port.is_inlet and outlet.phase:
                    assign(outlet.estimate_from(node), overrule=True)

    def fraction_matters(self, table: Floats) -> Mask:
        """Whether its vapour fraction is limited or used, or a unit parts its phases."""
        _, lower, upper = table[self.fraction, : state.ROLE].T
        matters = (lower > 0) | (upper < 1) | self._in_drums
        matters[self._readers(self.fraction)[1]] = True
        return matters

    def valued(self, table: Floats) -> Mask:
        """Whether the objective asks for its phases, or for a stream that has run dry."""
        objective = self._system.objective
        return self._asked_by([] if objective is None else [objective], table)

    def demanded(self, table: Floats) -> Mask:
        """Whether a broken inequality does."""
        system = self._system
        broken = system.violations(system.residuals(table[:, state.VALUE])) > _BROKEN
        return self._asked_by(np.flatnonzero(broken & (system.senses != 0)).tolist(), table)

    def _asked_by(self, rows: list[int], table: Floats) -> Mask:
        read = self._system.incidence[rows].indices
        owners = map(self._system.root.state.owner, read)
        streams = {p for p, name, _ in owners if name in ("flow", "_z") and _is_material(p)}
        dry = any(_total(part, table) < EMPTY for part in streams)
        units = {part.parent for part in streams}
        beside = np.array([dry or part.parent in units for part in self.parts], bool)
        return np.isin(self.fraction, read) | np.isin(self.q, read) | (beside & self._in_drums)

    def boils_at_one_T(self, table: Floats) -> Mask:
        """Whether it is a pure fluid whose T is limited or valued. Boiling, T has no slope."""
        T = self._places("T")
        _, lower, upper, role, _ = table[T].T
        asked = (lower > Material.T.lower) | (upper < Material.T.upper)
        rows, streams = self._readers(T)
        asked[streams[self._system.senses[rows] != 0]] = True
        asked &= role != state.FIXED
        asked[asked] = [node._z.value.max() > _PURE for node in compress(self._nodes, asked)]
        return asked

    @cached_property
    def _in_drums(self) -> Mask:
        """Whether another stream's flows depend on how it splits."""
        flows = np.zeros(self._system.size)
        for part in filter(_is_material, self._system.parts):
            flows[part.offset("flow") :][: part.size("flow")] = 1.0
        rows, streams = self._readers(self.q)
        parted = streams[self._system.incidence[rows] @ flows > 0]
        return np.isin(np.arange(len(self.parts)), parted)

    def _readers(self, places: Indices) -> tuple[Indices, Indices]:
        """Pairs of a row, not one of the stream's own, and the stream whose variable it reads."""
        entries = self._columns[places].tocoo()
        foreign = self._system.instance_of_row[entries.col] != self._instances[entries.row]
        return entries.col[foreign], entries.row[foreign]

    @cached_property
    def _columns(self) -> csr_array:
        return self._system.incidence.T.tocsr()

    @cached_property
    def _instances(self) -> Indices:
        numbers = {part: number for number, (part, _) in enumerate(self._system.instances)}
        return np.array([numbers[part] for part in self.parts], np.intp)

    def _places(self, name: str) -> Indices:
        return np.array([part.offsets[name] for part in self.parts], np.intp)


def _is_material(part: Part) -> bool:
    return isinstance(part.node, Material)


def _total(stream: Part, table: Floats) -> float:
    return table[stream.offset("flow") :, state.VALUE][: stream.size("flow")].sum()
