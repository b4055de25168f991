"""One solve: its options, its clock and its progress, and the promise that nothing is lost."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flowsheet.diagnosis.specifications import specification_faults
from flowsheet.errors import FlowsheetError, ModelError, RangeWarning, SolveError
from flowsheet.model import state
from flowsheet.report.progress import Progress
from flowsheet.solve.answer import Answer
from flowsheet.solve.memory import read_limit
from flowsheet.solve.result import Result
from flowsheet.solve.size import Size
from solvers import storage
from solvers.optimizer import Options
from solvers.outcome import Iteration, Status
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.model.plant import Callback, Flowsheet

_WARNINGS_SHOWN = 5


class Run:
    """Solvers work on the plant's own state, where units' hooks read it; `conduct` guards it."""

    def __init__(
        self, plant: "Flowsheet", verbose: bool, callback: "Callback | None", **options: Any
    ) -> None:
        self.memory_limit = read_limit(options.pop("memory_limit", None))
        self.given = {name: value for name, value in options.items() if value is not None}
        try:
            self.options = Options(**self.given)
        except (TypeError, ValueError) as error:
            raise ModelError(f"{error}") from None
        if callback is not None and not callable(callback):
            raise ModelError(f"callback is a function of one iteration, not {callback!r}.")
        self._began, self._is_timing = time.perf_counter(), False
        self.seconds = {"compile": 0.0, "startup": 0.0, "solve": 0.0}
        with self.timing("compile"):
            self.system = plant._system()
        self.direction = plant._direction
        self.startup_iterations = 0
        self.history: list[Iteration] = []
        self.answer = Answer(Status.interrupted)
        """What is known so far, should the user interrupt."""
        self._callback = callback
        self._progress = Progress(self.system.objective is not None) if verbose else None

    @property
    def table(self) -> Floats:
        return self.system.root.state.table

    @property
    def time_left(self) -> float | None:
        limit = self.options.time_limit
        return None if limit is None else max(limit - (time.perf_counter() - self._began), 1e-9)

    @property
    def is_out_of_time(self) -> bool:
        left = self.time_left
        return left is not None and left <= 1e-9

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Time within another phase counts as that one's."""
        began, nested, self._is_timing = time.perf_counter(), self._is_timing, True
        try:
            yield
        finally:
            self._is_timing = nested
            self.seconds[phase] += 0.0 if nested else time.perf_counter() - began

    @contextmanager
    def limited_to(self, further_iterations: int | None) -> Iterator[None]:
        options = self.options
        if further_iterations is not None:
            limit = min(options.max_iterations, len(self.history) + further_iterations)
            self.options = replace(options, max_iterations=limit)
        try:
            yield
        finally:
            self.options = options

    def require_sound(self, square: bool) -> None:
        if faults := specification_faults(self.system, square):
            raise ModelError("\n".join(faults))
        if self._progress:
            self._progress.begin(Size.of(self.system))

    def record(self, iteration: Iteration, objective: float) -> Any:
        """Note an iteration. A solver that starts again goes on counting from where it was."""
        if iteration.number == 0 and self.history:
            return None
        iteration = replace(iteration, number=len(self.history), objective=objective)
        self.history.append(iteration)
        if self._progress:
            self._progress.show(iteration)
        return self._callback and self._callback(iteration)

    def conduct(self, solve: Callable[[], Answer], check: bool) -> Result:
        before = self.table.copy()
        self.system.root.state.remember_starts()
        result = None
        try:
            with storage.memory_limit(self.memory_limit):
                result = self._result(solve(), before)
            if result.converged:
                result.warnings = self._cautions()
        except KeyboardInterrupt as interrupt:
            stopped = replace(self.answer, status=Status.interrupted)
            interrupt.result = self._result(stopped, before)  # type: ignore[attr-defined]
            raise
        except storage.StorageError as error:
            raise FlowsheetError(f"memory_limit: {error}") from None
        finally:
            self.table[: len(before)] = (
                before if not (result and result.converged) else result._table
            )
        if self._progress:
            self._progress.end(result)
        for text in result.warnings[:_WARNINGS_SHOWN]:
            warnings.warn(text, RangeWarning, stacklevel=3)
        if check and not result.converged:
            raise SolveError(result.message, result)
        return result

    def _cautions(self) -> tuple[str, ...]:
        hooks = self.system.hooks("_cautions")
        return tuple(f"{part.path}: {text}" for part, hook in hooks.items() for text in hook())

    def _result(self, answer: Answer, before: Floats) -> Result:
        table = before.copy()
        table[:, state.VALUE] = self.table[: len(before), state.VALUE]
        size = self.system.size
        solved = self.system.used if answer.optimized else self.system.in_equations
        table[:size][solved & (table[:size, state.ROLE] == state.UNKNOWN), state.ORIGIN] = (
            state.SOLVED
        )
        answer = replace(
            answer, history=tuple(self.history), iterations=max(len(self.history) - 1, 0)
        )
        return Result(self.system, table, answer, self.startup_iterations, self.seconds)
