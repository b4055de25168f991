"""A result read back from its file, with no plant at hand."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from flowsheet.compile.kernel import Kernel
from flowsheet.compile.lower import variables_in
from flowsheet.errors import suggestion
from flowsheet.exchange import case_file
from flowsheet.exchange.case import Case, is_hidden, prefixes, renamed
from flowsheet.exchange.writing import Location
from flowsheet.model.node import Node
from flowsheet.model.paths import PathError
from flowsheet.model.variable import Handle
from flowsheet.model.vector import Vector, scalar
from solvers.outcome import Iteration, Status

_DEEPEST_ALIAS = 20  # a damaged file's may go round in a circle
_QUOTED = re.compile(r"""\[(['"])(.*?)\1\]""")
_POSITION = re.compile(r"(.*)\[(-?\d{1,9})\]")


def load_result(path: Location) -> "SavedResult":
    """Read what `Result.save` wrote, in this release or any earlier one."""
    return SavedResult(case_file.read(path))


class SavedResult:
    """The figures of a `Result`, and its values by path."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.status: Status = case.status
        self.converged: bool = case.status is Status.converged
        self.message: str = case.message
        self.warnings: tuple[str, ...] = case.warnings
        self.objective: float | None = case.objective
        self.max_violation: float = case.max_violation
        self.iterations: int = case.iterations
        self.startup_iterations: int = case.startup_iterations
        self.evaluations: int = case.evaluations
        self.history: tuple[Iteration, ...] = case.history
        self.seconds: dict[str, float] = dict(case.seconds)
        self.decisions: dict[str, float] = {
            path: each.value for path, each in case.variables.items() if each.role == "decision"
        }

    @cached_property
    def multipliers(self) -> Mapping[str, Any]:
        """d(objective) / d(right-hand side or active bound), as in `Result.multipliers`."""
        if (prices := self._case.multipliers) is None:
            return _Numbers({}, self._case, "multiplier: they come only from a feasible optimize()")
        of_bounds = dict.fromkeys(self._case.variables, 0.0) | prices.bounds
        return _Numbers(
            of_bounds | prices.relations, self._case, "constraint, equation or variable"
        )

    def __getitem__(self, key: Any) -> Any:
        """The value of a path, or of a variable or expression of any plant with the same paths."""
        if isinstance(key, str | Handle | Node):
            return self._values[key]
        if isinstance(key, Vector | list | tuple | np.ndarray):
            return np.array([self[each] for each in key])
        expression = scalar(key)
        inputs = variables_in([expression])
        return float(Kernel.of([expression], inputs).values(self[inputs][:, None])[0, 0])

    def save(self, path: Location) -> None:
        """Write it again, in this release's format."""
        case_file.write(self._case, path)

    def __str__(self) -> str:
        objective = [] if self.objective is None else [f"Objective: {self.objective:.7g}"]
        decisions = [
            f"  {path} = {value:.6g} {self._case.variables[path].unit}".rstrip()
            for path, value in self.decisions.items()
        ]
        return "\n".join([self.message, *objective, *decisions])

    def __repr__(self) -> str:
        return f"<SavedResult {self.status}, objective {self.objective}>"

    @cached_property
    def _values(self) -> "_Numbers":
        values = {path: each.value for path, each in self._case.variables.items()}
        return _Numbers(self._case.derived | values, self._case, "saved variable")


class _Numbers(Mapping[str, Any]):
    """Numbers under their own paths, found by any spelling that a plant accepts."""

    def __init__(self, numbers: dict[str, float], case: Case, noun: str) -> None:
        self._numbers, self._case, self._noun = numbers, case, noun

    def __getitem__(self, key: Any) -> Any:
        given = key.path if isinstance(key, Handle | Node) else str(key)
        if given in self._numbers:
            return self._numbers[given]
        path = _QUOTED.sub(r"[\2]", given.strip())
        if (found := self._find(path, _DEEPEST_ALIAS)) is not None:
            return found
        raise PathError(f"{given!r} is no {self._noun}. {self._advice(path)}".rstrip())

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr({name: number for name, number in self._numbers.items() if number})

    def _find(self, path: str, depth: int) -> Any:
        if path in self._numbers or not depth:
            return self._numbers.get(path)
        if labels := self._labels.get(path):
            elements = [self._find(f"{path}[{label}]", depth - 1) for label in labels]
            if all(isinstance(each, float) for each in elements):
                return np.array(elements)
        other = renamed(path, self._case.aliases) or self._by_label(path)
        return None if other is None else self._find(other, depth - 1)

    def _by_label(self, path: str) -> str | None:
        """The path with a position, such as flow[0] or stages[-1], written as it is saved."""
        for prefix in prefixes(path):
            if match := _POSITION.fullmatch(prefix):
                labels, position = self._labels.get(match[1], []), int(match[2])
                if match[2] not in labels and -len(labels) <= position < len(labels):
                    return f"{match[1]}[{labels[position]}]{path[len(prefix) :]}"
        return None

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        """The elements of each vector and list, in order, whatever the order of the file."""
        order = {name: n for n, name in enumerate(self._case.components)}
        found: dict[str, dict[str, None]] = {}
        for path in (*self._numbers, *self._case.aliases):
            for opening in re.finditer(r"\[", path):
                rest = path[opening.end() :]
                label = rest[:-1] if rest[:-1] in order else rest.partition("]")[0]
                found.setdefault(path[: opening.start()], {})[label] = None

        def rank(label: str) -> int:
            return order.get(label, int(label) if re.fullmatch(r"\d{1,9}", label) else 0)

        return {path: sorted(labels, key=rank) for path, labels in found.items()}

    def _advice(self, path: str) -> str:
        """Names near the path, from within the innermost unit or stream that it does name."""
        names = [each for each in (*self._numbers, *self._case.aliases) if not is_hidden(each)]
        own = renamed(path, self._case.aliases) or path
        for prefix in prefixes(own):
            if within := [each for each in names if each.startswith((f"{prefix}.", f"{prefix}["))]:
                return suggestion(own, within)
        return suggestion(path, names) if self._numbers else ""
