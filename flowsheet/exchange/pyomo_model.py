"""`plant.to_pyomo()`: the same variables, equations and objective, under the same names."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.errors import ModelError
from flowsheet.exchange.naming import variable_paths
from flowsheet.exchange.pyomo_expression import Translator, repeated
from flowsheet.exchange.pyomo_sharing import Sharing
from flowsheet.extras import require
from flowsheet.model import state
from flowsheet.model.part import Part

_INDEXED = re.compile(r"(\w[^\[]*)\[(.+)\]")
_WHOLE = re.compile(r"0|[1-9][0-9]*")


def pyomo_model(system: System, direction: int) -> Any:
    pyomo = require("pyomo.environ", "to_pyomo()")
    return _Exporter(pyomo, system).export(pyomo.minimize if direction == 1 else pyomo.maximize)


class _Exporter:
    """A block for each unit and stream. Where names collide, variables and units keep theirs."""

    def __init__(self, pyomo: Any, system: System) -> None:
        self.pyomo, self.system = pyomo, system
        self.model = pyomo.ConcreteModel(name="flowsheet")
        self.model.variables_by_path, self.model.constraints_by_path = {}, {}
        self.blocks: dict[Part, Any] = {system.root: self.model}
        self.variables: dict[int, Any] = {}
        self.sharing = Sharing(pyomo)

    def export(self, sense: Any) -> Any:
        self._add_blocks()
        self._add_variables()
        self._attach(self.model, "subexpressions", self.sharing.expressions)
        self._attach(self.model, "intermediates", self.sharing.variables)
        self._attach(self.model, "definitions", self.sharing.definitions)
        self._add_equations(sense)
        return self.model

    def _add_blocks(self) -> None:
        owners = set(self.system.parts)
        for parent in (self.system.root, *self.system.parts):
            children = {name: part for name, part in parent.children.items() if part in owners}
            made = self._declare(self.blocks[parent], children, self.pyomo.Block)
            self.blocks |= {children[name]: block for name, block in made.items()}

    def _add_variables(self) -> None:
        plant_state = self.system.root.state
        members: defaultdict[Part, dict[str, tuple[str, int]]] = defaultdict(dict)
        for path, index in variable_paths(self.system).items():
            part = plant_state.owner(index)[0]
            members[part][path.removeprefix(part.path_of(""))] = path, index
        for part, own in members.items():
            for name, variable in self._declare(self.blocks[part], own, self.pyomo.Var).items():
                path, index = own[name]
                value, lower, upper, role, _ = plant_state.table[index].tolist()
                variable.bounds = [each if math.isfinite(each) else None for each in (lower, upper)]
                variable.set_value(value, skip_validation=True)
                variable.fixed = role == state.FIXED
                self.variables[index] = self.model.variables_by_path[path] = variable

    def _add_equations(self, sense: Any) -> None:
        system = self.system
        members: defaultdict[Part, dict[str, tuple[Any, ...]]] = defaultdict(dict)
        templates = {template for _, template in system.instances}
        shared = {each: repeated([row.residual for row in each.rows]) for each in templates}
        for part, template in system.instances:
            variables = [self.variables[index] for index in template.indices([part])[:, 0]]
            symbols = dict(zip(template.inputs, variables, strict=True))
            translate = Translator(self.pyomo, symbols, shared[template], self.sharing.name)
            for row in template.rows:
                try:
                    body = translate(row.residual)
                except ModelError as error:
                    raise ModelError(f"{part.path_of(row.name)}: {error}") from None
                self.sharing.limit(body)
                if row.sense == OBJECTIVE:
                    objective = self.pyomo.Objective(expr=body, sense=sense)
                    self._attach(self.model, "objective", objective)
                else:
                    ranges = {0: (body, 0.0), 1: (0.0, body, None), -1: (None, body, 0.0)}
                    members[part][row.name] = ranges[row.sense]
        for part, own in members.items():
            made = self._declare(self.blocks[part], own, self.pyomo.Constraint, own)
            self.model.constraints_by_path |= {part.path_of(x): each for x, each in made.items()}

    def _declare(
        self,
        block: Any,
        names: Iterable[str],
        kind: Callable[..., Any],
        contents: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        """A Pyomo object for each name. Those that differ only in brackets make one component."""
        groups: defaultdict[tuple[str, bool], dict[str, Any]] = defaultdict(dict)
        for name in names:
            match = _INDEXED.fullmatch(name)
            if match and (key := self._key(match[2])) is not None:
                groups[match[1], True][name] = key
            else:
                groups[name, False][name] = None
        made = {}
        for (base, indexed), keys in groups.items():
            index = [self.pyomo.Set(initialize=list(keys.values()), dimen=None)] if indexed else []
            component = self._attach(block, base, kind(*index))
            for name, key in keys.items():
                if contents is not None:
                    component[key] = contents[name]
                made[name] = component[key]
        return made

    def _key(self, label: str) -> Any:
        """What stands between the outer brackets as an index, or None if it is none."""
        components, keys = self.system.root.node.components, []
        while label not in components and "][" in label:
            first, label = label.split("][", 1)
            keys.append(first)
        keys.append(label)
        if any("]" in key and key not in components for key in keys):
            return None  # a constraint named after its own text, such as x[0] <= x[1]
        plain = [int(k) if _WHOLE.fullmatch(k) and k not in components else k for k in keys]
        return plain[0] if len(plain) == 1 else tuple(plain)

    def _attach(self, block: Any, name: str, component: Any) -> Any:
        while hasattr(block, name):
            name += "_"
        block.add_component(name, component)
        return component
