"""What a solve gives the user: a snapshot, read by variable, path or expression."""

import math
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.compile.kernel import Kernel
from flowsheet.compile.lower import variables_in
from flowsheet.compile.system import System
from flowsheet.errors import ModelError, listing
from flowsheet.model import paths, state
from flowsheet.model.node import Node
from flowsheet.model.variable import Variable, tracing
from flowsheet.model.vector import Vector, scalar
from flowsheet.solve.answer import Answer
from flowsheet.solve.multipliers import Multipliers
from flowsheet.solve.size import Size
from solvers.outcome import Iteration, Status
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.report.streams import StreamTable


class Result:
    """The end of a solve, which later changes to the plant leave as it is. Nothing is scaled."""

    def __init__(
        self,
        system: System,
        table: Floats,
        answer: Answer,
        startup_iterations: int,
        seconds: Mapping[str, float],
    ) -> None:
        self._system, self._table, self._answer = system, table, answer
        self._size = Size.of(system)
        self.status: Status = answer.status
        self.iterations: int = answer.iterations
        self.startup_iterations: int = startup_iterations
        self.evaluations: int = answer.evaluations
        self.history: tuple[Iteration, ...] = answer.history
        self.seconds: dict[str, float] = dict(seconds)
        self.warnings: tuple[str, ...] = ()
        """Reasons to doubt a converged answer, such as a correlation used beyond its range."""

    @property
    def converged(self) -> bool:
        return self.status is Status.converged

    @property
    def objective(self) -> float | None:
        """The objective as written, or None if the plant has none."""
        row = self._system.objective
        return None if row is None else float(self._residuals[row])

    @property
    def max_violation(self) -> float:
        """The most by which an equation fails, or after `optimize` an inequality."""
        if not self._answer.assembled:
            return math.inf
        violations = self._system.violations(self._residuals)[self._answer.enforced(self._system)]
        worst = float(violations.max(initial=0.0))
        return math.inf if math.isnan(worst) else worst

    @cached_property
    def multipliers(self) -> Mapping[str, Any]:
        """d(objective) / d(right-hand side or active bound), by the name of either."""
        return Multipliers(self._system, self._answer)

    @cached_property
    def decisions(self) -> dict[str, float]:
        """The value of each decision, by path."""
        return self._system.values_by_path(self._system.decisions(self._table), self._table)

    @cached_property
    def message(self) -> str:
        """How the solve ended and, if it failed, why."""
        count = f"{self.iterations} iteration{'s' * (self.iterations != 1)}"
        if not self.converged:
            from flowsheet.diagnosis.failure import explain

            lines = explain(self._system, self._answer, self._table, self._residuals)
            return "\n".join([f"Not converged ({self.status}) after {count}.", *lines])
        repeats = [self._system.row_path(row) for row in self._answer.redundant_rows]
        note = f" Redundant, as repeating the other equations: {listing(repeats)}."
        return f"Converged in {count}.{note if repeats else ''}"

    def __getitem__(self, key: Any) -> Any:
        """The value of a variable, a path or an expression: a float, or for a vector an array."""
        if isinstance(key, str):
            with tracing():  # so that a port connected since then still shows its own values
                key = paths.find(self._system.root, key)
        if isinstance(key, Node):
            raise ModelError(f"{key.path} is not a variable. Name one of its variables.")
        if isinstance(key, Vector | list | tuple | np.ndarray):
            return self._evaluate(list(key))
        return float(self._evaluate([key])[0])

    def __contains__(self, key: Any) -> bool:
        try:
            self[key]
        except ModelError:
            return False
        return True

    __iter__ = None  # Python would otherwise read result[0], result[1], ... for ever

    def sensitivity(self, of: Any, wrt: Any) -> Any:
        """d(of) / d(wrt) for variables, expressions or `"objective"`, by fixed variables.

        One of each gives a float, and lists a matrix. After `optimize` the decisions stay optimal.
        """
        from flowsheet.studies.sensitivity import sensitivity

        return sensitivity(self, of, wrt)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, for `load_result` and `Flowsheet.restore`."""
        from flowsheet.exchange.save import save

        save(self, path)

    def streams(self, *units: Any, **named: Any) -> "StreamTable":
        """The stream table, read as `table["flash.vapor"]["T"]`.

        Choose units by dimension, `streams("degC", "kg/h")`, or by name, `streams(P="bar")`.
        """
        from flowsheet.report.measures import Measures
        from flowsheet.report.streams import stream_table

        return stream_table(self, Measures(*units, **named))

    def report(self, path: str | PathLike[str], *units: Any, **named: Any) -> None:
        """Write a page (.html) or the tables (.xlsx, .csv), in units chosen as for `streams`."""
        from flowsheet.report.files import write_report
        from flowsheet.report.measures import Measures

        write_report(self, path, Measures(*units, **named))

    def _repr_html_(self) -> str:
        from flowsheet.report.notebook import result_html

        return result_html(self)

    def __str__(self) -> str:
        from flowsheet.report.summary import summary_text

        return summary_text(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {self.objective}, {self.iterations} iterations>"

    @property
    def _decisions(self) -> list[int]:
        return self._system.decisions(self._table).tolist()

    @cached_property
    def _residuals(self) -> Floats:
        return self._system.residuals(self._table[:, state.VALUE])

    def _evaluate(self, expressions: list[Any]) -> Floats:
        if all(isinstance(each, Variable) for each in expressions):
            return self._table[[self._system.index(each) for each in expressions], state.VALUE]
        expressions = [scalar(each) for each in expressions]
        inputs = variables_in(expressions)
        return Kernel.of(expressions, inputs).values(self._evaluate(inputs)[:, None])[:, 0]
