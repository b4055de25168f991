"""The executors that the command line starts or joins."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.extras import require

MOST_WORKERS = 1024
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_PATIENCE = 10  # seconds, for a scheduler to answer


def executor_for(workers: int | None, scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is not None:
        return _client(scheduler)
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise ModelError(f"--workers {workers}: give a number from 1 to {MOST_WORKERS:,}.")
    return nullcontext() if workers in (None, 1) else _processes(workers or 1)


def _client(address: str) -> Any:
    distributed = require("distributed", "--scheduler")
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ModelError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). "
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        ) from None


@contextmanager
def _processes(count: int) -> Iterator[ProcessPoolExecutor]:
    # Each worker has a core to itself, so threads of its own would only crowd the others.
    unset = [name for name in _THREAD_COUNTS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # rather than wait for the cases under way
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
