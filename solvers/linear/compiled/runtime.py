"""Compiling kernels, and running them on several cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from numba import njit

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
MOST_THREADS = 4
"""Beyond this the threads queue for the interpreter between kernels."""


def subroutine(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def kernel(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Compile on first use and cache on disk; a damaged or read-only cache only costs time.

    numba sees changes only to a kernel's own file, so constants from others must be arguments.
    """
    uncached = njit(**OPTIONS)(function)
    try:
        compiled = njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return uncached

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        nonlocal compiled
        if compiled.overloads:
            return compiled(*arguments, **keywords)
        try:
            return compiled(*arguments, **keywords)
        except Exception:  # Unpickling a damaged file can raise anything.
            damaged, compiled = compiled, uncached
            with suppress(OSError):
                damaged.recompile()  # Empties the cache, for the next process to refill.
            return uncached(*arguments, **keywords)

    return call


def in_parallel(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """`function` of each item. The threads end with the call, so forking stays safe."""
    threads = min(len(items), _cores(), MOST_THREADS)
    if threads < 2:
        return [function(item) for item in items]

    def run(share: int) -> list[Answer]:
        return [function(item) for item in items[share::threads]]

    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(copy_context().run, run, share) for share in range(1, threads)]
        shares = [run(0), *(each.result() for each in others)]
    return [shares[k % threads][k // threads] for k in range(len(items))]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
