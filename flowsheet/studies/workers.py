"""Runs a study's tasks in this process, on a `concurrent.futures` executor or on Dask.

A process keeps one plant for a study, so that it compiles once, and its threads take turns on it.
"""

import os
import sys
import threading
import uuid
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol, Self

from flowsheet.errors import FlowsheetError, ModelError
from flowsheet.studies.shipping import pack, unpack

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

Routine = Generator[Any, Any, None]
"""Yields a task, is sent the job's answer to it, and so on."""
_KEPT = 4  # plants on a worker, which is not told when a study ends


class Job(Protocol):
    @property
    def plant(self) -> "Flowsheet": ...

    def __call__(self, task: Any, /) -> Any: ...


class _Desk:
    """A job in this process. Whatever a task does to the plant's state is undone after it."""

    def __init__(self, job: Job | None) -> None:
        self.job, self.lock = job, threading.Lock()

    def perform(self, task: Any) -> Any:
        with self.lock:
            if self.job is None:
                return None
            state = self.job.plant._state
            before = state.table.copy()
            try:
                return self.job(task)
            finally:
                state.table[: len(before)] = before


_own: dict[str, _Desk] = {}
"""Studies begun in this process. Unpickling them here would overwrite the user's classes."""
_received: dict[str, _Desk] = {}
_receiving = threading.Lock()


def _perform(study: str, packed: bytes, task: Any) -> Any:
    if study in _own:
        return _own[study].perform(task)
    with _receiving:
        if study not in _received:
            if len(_received) == _KEPT:
                del _received[next(iter(_received))]
            _received[study] = _Desk(unpack(packed))
        desk = _received[study]
    return desk.perform(task)


def _count(executor: Any) -> int:
    if executor is None:
        return 1
    if _is_dask(executor):
        if threads := executor.nthreads():
            return len(threads)
        warnings.warn("The Dask scheduler has no workers yet. Waiting for some.", stacklevel=5)
    elif isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ModelError(
            f"executor is a concurrent.futures executor or a Dask Client, not {executor!r}. "
            "Write executor=ProcessPoolExecutor(4)."
        )
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def _is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


class Workers:
    def __init__(self, job: Job, executor: Any) -> None:
        self.count = _count(executor)
        self._desk, self._study, self._executor = _Desk(job), uuid.uuid4().hex, executor
        self._running: dict[Future[Any], Routine] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self.here = executor is None or isinstance(executor, ThreadPoolExecutor)
        # It goes with every task: data left on a worker would die with it, and draw tasks to it.
        self._packed = b"" if self.here else pack(job)
        if _is_dask(executor):
            self._executor = executor.get_executor(pure=False)

    def __enter__(self) -> Self:
        if self._executor is not None:
            _own[self._study] = self._desk
        return self

    def __exit__(self, *_: object) -> None:
        self._desk.job = None
        for future in self._running:
            future.cancel()
        with self._desk.lock:  # a thread may still have the user's plant in hand
            pass

    def run(self, routines: Iterable[Routine]) -> None:
        """Drive the routines to their ends, each with one task under way at a time."""
        if self._executor is None:
            for routine in routines:
                answer = None
                with suppress(StopIteration):
                    while True:
                        answer = self._desk.perform(routine.send(answer))
            return
        for routine in routines:
            self._advance(routine, None)
        while self._running:
            future = self._finished.get()
            try:
                answer = future.result()
            except FlowsheetError:
                raise
            except Exception as error:
                raise _lost(error) from error
            self._advance(self._running.pop(future), answer)

    def _advance(self, routine: Routine, answer: Any) -> None:
        try:
            task = routine.send(answer)
        except StopIteration:
            return
        try:
            future = self._executor.submit(_perform, self._study, self._packed, task)
        except Exception as error:
            raise _lost(error) from error
        self._running[future] = routine
        future.add_done_callback(self._finished.put)


def _lost(error: Exception) -> FlowsheetError:
    return FlowsheetError(
        f"the workers failed ({type(error).__name__}: {error}). They must be running, with the "
        "same versions of Python, flowsheet and the model's packages as this process."
    )
