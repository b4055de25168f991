"""Mass memory: large arrays wait in a temporary file once they exceed a limit together."""

import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import IO

import numpy as np

from solvers.problem import Floats

Kept = Callable[[], Floats]
"""Gives an array back, from memory or from disk. The array must not be changed."""

_PAGE = 1 << 14  # room in the file is given out in these, so that like arrays can reuse it
_store: ContextVar["_Store | None"] = ContextVar("store", default=None)


class StorageError(Exception):
    """The temporary file could not be written or read."""


def keep(array: Floats) -> Kept:
    """Hold an array until the returned function is dropped."""
    store = _store.get()
    return (lambda: array) if store is None else store.keep(array)


@contextmanager
def memory_limit(limit: float | None) -> Iterator[None]:
    """Within this, what is kept takes at most `limit` bytes of memory. The rest ends with it."""
    store = None if limit is None else _Store(limit)
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)
        if store is not None:
            store.close()


class _Store:
    def __init__(self, limit: float) -> None:
        self._room = limit
        self._file: IO[bytes] | None = None
        self._end = 0
        self._vacant: defaultdict[int, list[int]] = defaultdict(list)
        self._lock = threading.RLock()  # a finaliser may run at any allocation

    def keep(self, array: Floats) -> Kept:
        with self._lock:
            if array.nbytes > self._room:
                return self._write(np.ascontiguousarray(array))
            self._room -= array.nbytes

        def give() -> Floats:
            return array

        weakref.finalize(give, self._release, array.nbytes)
        return give

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _release(self, size: int) -> None:
        with self._lock:
            self._room += size

    def _write(self, array: Floats) -> Kept:
        shape, pages = array.shape, -(-array.nbytes // _PAGE)
        vacant = self._vacant[pages]
        if not vacant:
            vacant.append(self._end)
            self._end += pages * _PAGE
        offset = vacant.pop()
        with self._at(offset) as file:
            left = array.reshape(-1).view(np.uint8)
            while len(left):
                left = left[file.write(left.data) :]

        def give() -> Floats:
            loaded = np.empty(shape)
            with self._lock, self._at(offset) as file:
                left = loaded.reshape(-1).view(np.uint8)
                while len(left):
                    if not (count := file.readinto(left.data)):  # type: ignore[attr-defined]
                        raise OSError("the file has been cut short")
                    left = left[count:]
            return loaded

        weakref.finalize(give, vacant.append, offset)
        return give

    @contextmanager
    def _at(self, offset: int) -> Iterator[IO[bytes]]:
        folder = "the temporary folder"
        try:
            folder = tempfile.gettempdir()
            if self._file is None:
                # The system removes such a file itself, even if the process is killed.
                self._file = tempfile.TemporaryFile(buffering=0, prefix="flowsheet-")  # noqa: SIM115
            self._file.seek(offset)
            yield self._file
        except OSError as error:
            raise StorageError(
                f"cannot keep {self._end / 1e6:,.1f} MB in {folder}: {error.strerror or error}. "
                "Free some disk space, set TMPDIR to a larger disk, or raise the memory limit."
            ) from error
