"""flowsheet sweep."""

import argparse
import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.cli.command import NOT_SOLVED, SOLVED, Report, add_command, add_file_options
from flowsheet.errors import FlowsheetError, ModelError
from flowsheet.model.plant import Flowsheet
from flowsheet.quantities import convert

if TYPE_CHECKING:
    from flowsheet.studies.cases import Cases
    from flowsheet.studies.table import Table

_NUMBER = re.compile(r"^[-+]?[\d.]+([eE][-+]?\d+)?")


def register(commands: Any) -> None:
    command = add_command(commands, "sweep", "solve a grid or a table of cases", _sweep)
    add = command.add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--vary", **repeated, metavar="PATH=LOW:HIGH:COUNT", help="an axis of the grid")
    add("--cases", type=Path, metavar="FILE", help="a table with a column for each varied path")
    add("--output", **repeated, metavar="PATH", help="a variable to report")
    add("--csv", type=Path, metavar="FILE", help="written as rows finish; run again to resume")
    add("--optimize", action="store_true", help="optimise each case, and not only simulate it")
    where = command.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes on this machine")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
    add("--hessian", choices=("exact", "bfgs"), help="used with --optimize")
    add("--max-iterations", type=int, metavar="N", help="for each case")
    add("--tolerance", type=float)
    add("--time-limit", type=float, metavar="SECONDS", help="for each case")
    add_file_options(command)


def _sweep(plant: Flowsheet, options: argparse.Namespace) -> Report:
    from flowsheet.studies.executors import executor_for

    cases = _cases(plant, options)
    names = ("hessian", "max_iterations", "tolerance", "time_limit", "optimize", "csv")
    settings = {name: vars(options)[name] for name in names}
    try:
        with warnings.catch_warnings(), executor_for(options.workers, options.scheduler) as pool:
            warnings.showwarning = lambda message, *_: _say(message)
            table = plant.sweep(cases, options.output or None, executor=pool, **settings)
    except (KeyboardInterrupt, FlowsheetError) as error:
        if isinstance(error, ModelError):
            raise
        if "table" not in vars(error):
            if isinstance(error, FlowsheetError):
                raise ModelError(str(error)) from None
            raise
        table = vars(error)["table"]
        _say(str(error) or "interrupted.")
        if options.csv:
            _say("run the same command again to resume.")
    if not options.json:
        print(table, _summary(table, options.csv), sep="\n")
    solved = bool(table.converged.all())
    report: dict[str, Any] = {"converged": solved, "cases": len(table), "failed": table._failed}
    report |= {"resumed": table._resumed, "rows": list(table) if options.json else []}
    return SOLVED if solved else NOT_SOLVED, report


def _cases(plant: Flowsheet, options: argparse.Namespace) -> "Cases":
    from flowsheet.studies.cases import from_table, read, refuse_too_many

    if not (options.vary or options.cases):
        raise ModelError(
            "there is nothing to vary. Give --vary PATH=LOW:HIGH:COUNT or --cases FILE."
        )
    system, axes, count = plant._system(), [_axis(plant, text) for text in options.vary], 1
    for *_, points in axes:
        refuse_too_many(count := count * points)
    parts = []
    if options.cases:
        parts = [from_table(system, options.cases, decimal=options.decimal, sheet=options.sheet)]
        for note in parts[0].notes:
            _say(note)
    parts += [read(system, {path: _spaced(low, high, n)}) for path, low, high, n in axes]
    for part in parts[1:]:
        parts[0] = parts[0].crossed(part)
    return parts[0]


def _axis(plant: Flowsheet, text: str) -> tuple[str, float, float, int]:
    from flowsheet.studies.targets import variables

    path, _, span = text.rpartition("=")
    *ends, count = (each.strip() for each in span.split(":"))
    try:
        if not (path and len(ends) == 2 and re.fullmatch(r"\d{1,30}", count) and int(count)):
            raise ModelError(
                "write PATH=LOW:HIGH:COUNT, with a whole COUNT of 1 or more, "
                "as in --vary 'heater.duty=0:500 kW:11'."
            )
        variable, *others = variables(plant._system(), path).values()
        if others:
            raise ModelError(f"it is a vector. Name one element, such as {variable.path}.")
        # In 20:80 degC, the unit is meant for both ends.
        units = [_NUMBER.sub("", end) for end in ends]
        if all(map(_NUMBER.match, ends)) and not all(units):
            ends[units.index("")] += max(units)
        low, high = (convert(end, variable.unit) for end in ends)
        if not np.isfinite(high - low):
            raise ModelError("both ends must be finite.")
    except ModelError as error:
        raise ModelError(f"--vary {text}: {error}") from None
    return path, low, high, int(count)


def _spaced(low: float, high: float, count: int) -> list[float]:
    """Evenly spaced values, with 0.3 for the 0.30000000000000004 that arithmetic gives."""
    inner = [float(f"{value:.15g}") for value in np.linspace(low, high, count)[1:-1]]
    return [low, *inner, high][:count]


def _summary(table: "Table", csv: Path | None) -> str:
    text = f"{table.converged.sum():,} of {len(table):,} cases converged"
    text += f", {table._failed:,} failed" if table._failed else ""
    text += f"; {table._resumed:,} were resumed from an earlier run" if table._resumed else ""
    return f"{text}. The rows are in {csv}." if csv else f"{text}."


def _say(message: object) -> None:
    print(f"flowsheet: {message}", file=sys.stderr)
