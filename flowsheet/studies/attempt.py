"""What the studies' solves have in common."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

from flowsheet.compile.system import System
from flowsheet.diagnosis.specifications import specification_faults
from flowsheet.errors import FlowsheetError, ModelError, RangeWarning, suggestion
from flowsheet.solve.result import Result
from solvers.optimizer import Options

_OPTIONS = ("hessian", "max_iterations", "tolerance", "time_limit", "startup")


def solve_options(given: dict[str, Any], optimize: bool) -> dict[str, Any]:
    """The keywords for each solve. A mistake in them is refused now, and not case by case."""
    for name in given.keys() - _OPTIONS:
        raise ModelError(f"there is no option {name!r}. {suggestion(name, _OPTIONS)}")
    options = {name: value for name, value in sorted(given.items()) if value is not None}
    try:
        Options(**{name: value for name, value in options.items() if name != "startup"})
    except (TypeError, ValueError) as error:
        raise ModelError(f"{error}") from None
    if not optimize:
        options.pop("hessian", None)
    return options


def quietly(solve: Callable[..., Result], options: dict[str, Any]) -> Result:
    """A solve that keeps its failure and its warnings in the result, for the study to report."""
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        return solve(check=False, **options)


def describe(error: Exception) -> str:
    """Why a case could not be solved. Our own errors need no class name to be understood."""
    return str(error) if isinstance(error, FlowsheetError) else f"{type(error).__name__}: {error}"


def caution(texts: Sequence[str]) -> None:
    """One warning for a whole study, where each of its solves could have given several."""
    if texts:
        more = f" (and {len(texts) - 1:,} more, in .warnings)" if len(texts) > 1 else ""
        warnings.warn(texts[0] + more, RangeWarning, stacklevel=4)


def require_sound(system: System, optimize: bool, preface: str = "") -> None:
    if faults := specification_faults(system, not optimize):
        raise ModelError(preface + "\n".join(faults))
