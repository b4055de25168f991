"""Copies of a plant that share some variables, as one plant with a block for each copy."""

import io
import math
import os
import pickle
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import sympy

from flowsheet.compile.system import System
from flowsheet.errors import ModelError
from flowsheet.model import tree
from flowsheet.model.declarations import Var
from flowsheet.model.part import Part
from flowsheet.model.plant import Flowsheet
from flowsheet.model.relations import SENSES, Eq
from flowsheet.model.unit import Unit
from flowsheet.model.variable import Variable
from flowsheet.model.vector import Relation
from flowsheet.studies import targets
from flowsheet.studies.cases import case_list, from_table, is_blank
from flowsheet.studies.headings import heading

MOST_SCENARIOS = 10_000
_OPERATORS = {sense: operator for operator, sense in SENSES.items()}


class Scenario(Unit):
    """One copy of a plant. The plant's constraints are its equations."""

    objective: Any
    """The plant's objective in this scenario, or None."""
    _relations: list[tuple[str, str, Any]]
    _links: list[str]

    def equations(self) -> Iterator[tuple[str, Any]]:
        for name, operator, residual in self._relations:
            yield name, Relation(operator, residual, 0)
        whole = self._part.require_plant("the shared variables")
        for path in self._links:
            yield f"shared {path}", Eq(whole[f"{self.path}.{path}"], whole[path])


def scenarios(plant: Flowsheet, cases: Any, shared: Any = (), weights: Any = None) -> Flowsheet:
    system = plant._system()
    settings = _settings(system, cases)
    shares = _weights(weights, list(settings))
    common = {
        each.path: (name, each)
        for key in targets.listed(shared)
        for name, each in targets.variables(system, key).items()
    }
    whole = Flowsheet(thermo=plant.thermo, components=plant.components)
    copier = _Copier(plant, whole, common.values())
    objectives = []
    for (name, setting), share in zip(settings.items(), shares, strict=True):
        scenario = copier.add(name)
        try:
            for key, value in setting.items():
                _specify(system, whole, name, key, value, common)
        except ModelError as error:
            raise ModelError(f"{name}: {error}") from None
        if scenario.objective is not None:
            objectives.append(share * scenario.objective)
    if objectives:
        whole._aim(sympy.Add(*objectives), plant._direction)
    return whole


def _settings(system: System, cases: Any) -> dict[str, Mapping[Any, Any]]:
    if isinstance(cases, Mapping) and all(isinstance(each, Mapping) for each in cases.values()):
        names, rows = list(cases), case_list(cases.values())
    else:
        if isinstance(cases, str | os.PathLike | Mapping) or hasattr(cases, "columns"):
            table = from_table(system, cases)
            cases = [dict(zip(table.variables.values(), row, strict=True)) for row in table.values]
        rows = case_list(cases)
        names = [f"scenario[{number}]" for number in range(len(rows))]
    if len(rows) > MOST_SCENARIOS:
        raise ModelError(f"{len(rows):,} scenarios are more than the limit of {MOST_SCENARIOS:,}.")
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or "." in name:
            raise ModelError(f"{name!r} cannot name a scenario. Write text with no dot in it.")
    return dict(zip(names, rows, strict=True))


def _weights(weights: Any, names: list[str]) -> list[float]:
    if weights is None:
        return [1 / len(names)] * len(names)
    if isinstance(weights, Mapping):
        weights = [weights[name] for name in names] if set(weights) == set(names) else []
    weights = targets.listed(weights)
    if len(weights) != len(names):
        raise ModelError(f"give one weight for each of the {len(names)} scenarios.")
    for name, weight in zip(names, weights, strict=True):
        if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
            raise ModelError(f"{name} has the weight {weight!r}. Give a number, 0 or more.")
    return [float(weight) for weight in weights]


def _specify(
    system: System, whole: Flowsheet, name: str, key: Any, value: Any, common: Mapping[str, Any]
) -> None:
    for variable in targets.variables(system, key).values():
        if variable.path in common:
            raise ModelError(f"{variable.path} is shared, so no scenario can have its own value.")
    if is_blank(value):
        raise ModelError(f"{heading(key)} has no value. Give one, or leave it out.")
    whole[f"{name}.{heading(key)}"].fix(value)


class _Copier:
    """Pickles the plant once and loads it for each scenario, several times faster than deepcopy.

    A shared variable has one place in the state, to which every copy points. Single elements of a
    vector cannot do so, and are tied to theirs by an equation.
    """

    def __init__(
        self, plant: Flowsheet, whole: Flowsheet, shared: Iterable[tuple[str, Variable]]
    ) -> None:
        self._whole, self._table = whole, plant._state.table
        self._sizes = np.bincount(plant._state.firsts())
        self._places: dict[int, int] = {}
        self._links: list[str] = []
        self._share(list(shared))
        relations = [
            (row.name, _OPERATORS[row.sense], row.residual)
            for template in plant._constraints.values()
            for row in template.rows
        ]
        objective = plant._objective and plant._objective.rows[0].residual
        self._kept: dict[int, Any] = {}

        def keep(thing: Any) -> int | None:
            uncopied = isinstance(thing, type | FunctionType | ModuleType | Var)
            if uncopied or thing is plant or (thing is not None and thing is plant.thermo):
                self._kept[id(thing)] = whole if thing is plant else thing
                return id(thing)
            return None

        self._saved = io.BytesIO()
        pickler = type("Saver", (pickle.Pickler,), {"persistent_id": staticmethod(keep)})
        try:
            pickler(self._saved).dump((plant._part, relations, objective))
        except (pickle.PicklingError, TypeError) as error:
            raise ModelError(f"the plant cannot be copied: {error}. Keep that out of it.") from None
        self._loader = type("Loader", (pickle.Unpickler,), {"persistent_load": self._kept.get})

    def add(self, name: str) -> Scenario:
        root = self._whole._part
        if name in root.declared:
            raise ModelError(f"{name} is a shared variable. Give the scenario another name.")
        self._saved.seek(0)
        copy, relations, objective = self._loader(self._saved).load()
        scenario = Scenario()
        vars(scenario).update(
            _part=copy, _relations=relations, _links=self._links, objective=objective
        )
        copy.node, copy.parent, copy.name, root.children[name] = scenario, root, name, copy
        for part in copy.walk():
            owned = part.offsets.items() if part.source is None else ()
            part.offsets = {each: self._place(part, each, first) for each, first in owned}
        for path in self._links:
            self._whole[f"{name}.{path}"].unfix()
        self._whole._revision += 1
        return scenario

    def _place(self, part: Part, name: str, first: int) -> int:
        if first in self._places:
            return self._places[first]
        rows = self._table[first : first + self._sizes[first]]
        return self._whole._state.allocate(part, name, rows)

    def _share(self, shared: list[tuple[str, Variable]]) -> None:
        """The new plant has each as a variable of its own, under the path that the user wrote."""
        root, indices = self._whole._part, {each._rows().start for _, each in shared}
        for path, variable in shared:
            part, name = variable._part.origin, variable._name
            first = part.offset(name)
            if first in self._places:
                continue
            if indices.issuperset(range(first, first + self._sizes[first])):
                if variable._position is not None:
                    path = path.removesuffix(variable.path.removeprefix(part.path_of(name)))
                tree.declare(root, path, part.declared[name])
                root.offsets[path] = self._places[first] = self._place(root, path, first)
            else:
                rows = self._table[variable._rows()]
                tree.declare(root, path, Var(variable.unit))
                root.offsets[path] = root.state.allocate(root, path, rows)
                self._links.append(path)
