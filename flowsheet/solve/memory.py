"""Reads `memory_limit`, and refuses an optimisation that this machine cannot hold."""

import contextlib
import math
import os
import re
import shutil
import tempfile
from numbers import Real
from pathlib import Path
from typing import Any

from flowsheet.compile.problem import Subproblem
from flowsheet.errors import ModelError
from flowsheet.quantities import is_quantity
from solvers.linear.demand import null_space_bytes

_SIZE = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?)\s*(?:([kmgt])(i?))?(?:b|bytes?)?\s*", re.I)
_SURELY_HELD = 2**27


def read_limit(limit: Any) -> float | None:
    """Bytes, from a number of them, text such as "100 MB" or "2 GiB", or a pint quantity."""
    if limit is None:
        return None
    if is_quantity(limit) and limit.is_compatible_with("byte"):
        limit = limit.to("byte").magnitude
    if isinstance(limit, str) and (found := _SIZE.fullmatch(limit)):
        number, prefix, binary = found.groups()
        return float(number) * (1024 if binary else 1000) ** " kmgt".index((prefix or " ").lower())
    if isinstance(limit, Real) and not isinstance(limit, bool) and float(limit) >= 0:
        return float(limit)
    raise ModelError(f"memory_limit is a size such as '100 MB' or '2 GB', not {limit!r}.")


def require_room(problem: Subproblem, limit: float | None) -> None:
    """The matrix A is what grows faster than the model: with equations times decisions."""
    equations, decisions = len(problem.equalities), len(problem.columns) - len(problem.equalities)
    if 8 * len(problem.columns) * decisions < _SURELY_HELD or not equations:
        return
    whole, at_once = null_space_bytes(problem.pattern, problem.blocks)
    memory = _memory()
    disk = shutil.disk_usage(tempfile.gettempdir()).free if whole > memory else math.inf
    if whole <= memory or (limit is not None and at_once <= memory and whole <= limit + disk):
        return
    remedy = "Fix some of the decisions, or divide the largest unit into connected ones."
    if at_once <= memory and whole <= disk:
        remedy = "Give a memory_limit, such as '1 GB', to keep most of it on disk."
    raise ModelError(
        f"{equations:,} equations with {decisions:,} free variables need {whole / 1e9:,.1f} GB "
        f"for their sensitivities, {at_once / 1e9:,.1f} GB of it in memory at once. This machine "
        f"has {memory / 1e9:,.1f} GB of memory and {disk / 1e9:,.1f} GB of free disk. {remedy}"
    )


def _memory() -> float:
    """The least of the machine's memory, a container's share and the process's own limit."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(each for each in limits if each > 0)
