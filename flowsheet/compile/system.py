"""Assembly: all of a plant's equations as kernels and index arrays."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.fingerprint import Fingerprints
from flowsheet.compile.kernel import Kernel
from flowsheet.compile.template import Template, trace
from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.model.variable import Handle
from solvers.problem import Floats, Indices, Mask

OBJECTIVE = 2
"""The sense of the objective's row; the others are those of `Row`."""


class Instance(NamedTuple):
    """A template applied to a part. Constraints and the objective belong to the plant's own."""

    part: Part
    template: Template


@dataclass(frozen=True)
class Batch:
    """The instances that one kernel evaluates together."""

    kernel: Kernel
    inputs: Indices
    """(inputs, instances): places in the plant's state."""
    rows: Indices
    """(outputs, instances): rows of the system."""


class System:
    """The structure of a plant, which fixing and freeing leave as it is. It never changes."""

    def __init__(self, root: Part, parts: list[Part], instances: list[Instance]) -> None:
        self.root, self.instances = root, instances
        self.parts = parts
        """The units, and the ports that are the sources of streams, parents first."""
        sizes = [len(instance.template.rows) for instance in instances]
        self.first_rows = np.cumsum([0, *sizes])
        self.instance_of_row = np.repeat(np.arange(len(instances)), sizes)
        self.senses = np.empty(self.first_rows[-1], np.int8)
        self.batches = self._batch()
        self.size = len(root.state.table)
        self.owned = self._owned()
        """False for what is left in the state of inlets that have since been connected."""
        self.derived: dict[Any, Any] = {}
        """What others have worked out from this structure, kept for the next solve."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "derived": {}}

    def hooks(self, name: str) -> dict[Part, Callable[[], Any]]:
        """The method of that name, for each part that has one."""
        if ("hooks", name) not in self.derived:
            found = {part: part.hook(name) for part in self.parts}
            self.derived["hooks", name] = {part: hook for part, hook in found.items() if hook}
        return self.derived["hooks", name]

    def _batch(self) -> list[Batch]:
        members: defaultdict[Template, list[int]] = defaultdict(list)
        for number, instance in enumerate(self.instances):
            members[instance.template].append(number)
        pieces: defaultdict[Kernel, list[tuple[Indices, Indices]]] = defaultdict(list)
        for template, numbers in members.items():
            rows = self.first_rows[numbers] + np.arange(len(template.rows))[:, None]
            self.senses[rows] = [[row.sense] for row in template.rows]
            inputs = template.indices([self.instances[number].part for number in numbers])
            pieces[template.kernel].append((inputs, rows))
        return [
            Batch(kernel, *(np.hstack(arrays) for arrays in zip(*each, strict=True)))
            for kernel, each in pieces.items()
        ]

    @cached_property
    def equalities(self) -> Indices:
        return np.flatnonzero(self.senses == 0)

    @cached_property
    def inequalities(self) -> Indices:
        return np.flatnonzero(abs(self.senses) == 1)

    @cached_property
    def objective(self) -> int | None:
        return next(iter(np.flatnonzero(self.senses == OBJECTIVE).tolist()), None)

    @cached_property
    def incidence(self) -> csr_array:
        """Which variables each row depends on."""
        rows = [batch.rows[batch.kernel.jacobian.rows] for batch in self.batches]
        columns = [batch.inputs[batch.kernel.jacobian.columns] for batch in self.batches]
        places = joined(rows, np.int32), joined(columns, np.int32)
        return csr_array((np.ones(len(places[0]), bool), places), (len(self.senses), self.size))

    def _owned(self) -> Mask:
        owned = np.zeros(self.size, bool)
        firsts = [first for part in (self.root, *self.parts) for first in part.offsets.values()]
        owned[firsts] = True
        return owned[self.root.state.firsts()]

    @cached_property
    def used(self) -> Mask:
        """The variables that any row depends on."""
        return np.bincount(self.incidence.indices, minlength=self.size) > 0

    @cached_property
    def in_equations(self) -> Mask:
        return np.bincount(self.incidence[self.equalities].indices, minlength=self.size) > 0

    def violations(self, residuals: Floats) -> Floats:
        """By how much each row fails to hold."""
        with np.errstate(invalid="ignore"):
            short = np.where(self.senses == 0, abs(residuals), -self.senses * residuals)
        return np.where(self.senses == OBJECTIVE, 0.0, np.maximum(short, 0.0))

    def residuals(self, values: Floats) -> Floats:
        """Each row's left side less its right."""
        residuals = np.empty(len(self.senses))
        for batch in self.batches:
            residuals[batch.rows] = batch.kernel.values(values[batch.inputs])
        return residuals

    def objective_value(self, values: Floats) -> float:
        """The objective as written, or 0 if there is none."""
        if self.objective is None:
            return 0.0
        part, template = self.instances[-1]
        return float(template.kernel.values(values[template.indices([part])])[0, 0])

    def decisions(self, table: Floats) -> Indices:
        """The variables that are decisions in this state of the plant."""
        return np.flatnonzero((table[: self.size, state.ROLE] == state.DECISION) & self.owned)

    def values_by_path(self, indices: Indices, table: Floats) -> dict[str, float]:
        return {self.variable_path(i): float(table[i, state.VALUE]) for i in indices.tolist()}

    def row_path(self, row: int) -> str:
        number = self.instance_of_row[row]
        part, template = self.instances[number]
        return part.path_of(template.rows[row - self.first_rows[number]].name)

    def variable_path(self, index: int) -> str:
        return self.root.state.path(index)

    def index(self, variable: Handle) -> int:
        """Where a variable begins, by the connections as they were at assembly."""
        part: Part | None = variable._part
        while part is not None and part not in self._owners:
            part = part.source
        offset = None if part is None else part.offsets.get(variable._name)
        if offset is None or offset >= self.size:
            raise ModelError(f"{variable.path} is not a variable of the plant that was solved.")
        return offset + (variable._position or 0)

    @cached_property
    def _owners(self) -> set[Part]:
        return {self.root, *self.parts}


def joined(arrays: list[Any], dtype: type = np.intp) -> Any:
    """All the arrays' elements in a row, even if there are no arrays."""
    return np.concatenate([np.empty(0, dtype), *(each.ravel() for each in arrays)], dtype=dtype)


class Assembler:
    """Keeps a plant's templates, and its system for as long as that is right."""

    def __init__(self, root: Part) -> None:
        self._root = root
        self._fingerprints = Fingerprints()
        self._templates: dict[int, Template] = {}
        self._parts: tuple[int, list[Part]] | None = None
        self._latest: tuple[Any, System] | None = None

    def system(self, own: list[Template]) -> System:
        """The system of the plant's units and streams, and of its own templates after them."""
        revision, parts = self._realize()
        # Plain attributes can change in place, unseen, so they are read anew each time.
        kinds = self._fingerprints.of(parts)
        if self._latest is None or self._latest[0] != (revision, kinds, own):
            instances = []
            for part, kind in zip(parts, kinds, strict=True):
                if kind not in self._templates:
                    self._templates[kind] = trace(part)
                instances.append(Instance(part, self._templates[kind]))
            instances += [Instance(self._root, template) for template in own]
            system = System(self._root, parts, [each for each in instances if each.template.rows])
            self._latest = (revision, kinds, own), system
        return self._latest[1]

    def variables_only(self) -> System:
        """A system with no equations, from which values can still be read."""
        return System(self._root, self._realize()[1], [])

    def _realize(self) -> tuple[int, list[Part]]:
        """The parts that own variables, all prepared and given room in the state."""
        plant = self._root.node
        if self._parts is None or self._parts[0] != plant._revision:
            parts = [part for part in self._root.walk() if part.source is None]
            for part in parts:
                part.prepare()
                for name in part.declared:
                    part.offset(name)
            self._parts = plant._revision, parts[1:]
        return self._parts
