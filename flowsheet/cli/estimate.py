"""flowsheet estimate and reconcile."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flowsheet.cli.command import NOT_SOLVED, SOLVED, Report, add_command, add_file_options
from flowsheet.errors import ModelError
from flowsheet.extras import require
from flowsheet.model.plant import Flowsheet


def register(commands: Any) -> None:
    estimate = add_command(commands, "estimate", "fit parameters to plant data", _estimate)
    reconcile = add_command(commands, "reconcile", "adjust readings to the balances", _reconcile)
    for command in (estimate, reconcile):
        add = command.add_argument
        add("data", type=Path, metavar="DATA.csv", help="a CSV, TSV or xlsx file")
        add(
            "--fit",
            action="append",
            default=[],
            required=command is estimate,
            metavar="PATH",
            help="a fixed variable for the data to determine",
        )
        add(
            "--deviation",
            action="append",
            default=[],
            metavar="[PATH=]VALUE",
            help="a standard deviation, such as '0.5 K' or '2%%'; with no path, of all the others",
        )
        add("--csv", type=Path, metavar="FILE", help="write the readings and the model's values")
        add_file_options(command)
    estimate.add_argument("--plot", type=Path, metavar="FILE", help="draw a parity plot")
    estimate.add_argument("--max-iterations", type=int, default=200, metavar="N")
    reconcile.add_argument(
        "--significance",
        type=float,
        default=0.05,
        metavar="P",
        help="the chance of a false gross error in a row (default: 0.05)",
    )


def _estimate(plant: Flowsheet, options: argparse.Namespace) -> Report:
    _require_writable(options, options.csv, options.plot)
    if options.plot:
        canvas = require("matplotlib.backend_bases", "--plot").FigureCanvasBase
        if options.plot.suffix[1:].lower() not in canvas.get_supported_filetypes():
            raise ModelError(f"cannot write {options.plot}. End its name in .png, .svg or .pdf.")
    with _quiet():
        found = plant.estimate(max_iterations=options.max_iterations, **_settings(options))
    status = _show(found, options)
    if options.plot and found.converged:
        found.plot(options.plot)
    names = "converged status estimates standard_errors unidentified sum_of_squares"
    names += " degrees_of_freedom iterations warnings"
    paths = list(found.estimates)
    correlations = {
        path: dict(zip(paths, row, strict=True))
        for path, row in zip(paths, found.correlations.tolist(), strict=True)
    }
    return status, {name: getattr(found, name) for name in names.split()} | {
        "correlations": correlations
    }


def _reconcile(plant: Flowsheet, options: argparse.Namespace) -> Report:
    _require_writable(options, options.csv)
    with _quiet():
        found = plant.reconcile(significance=options.significance, **_settings(options))
    report: dict[str, Any] = {"converged": found.converged, "rows": found.rows}
    for name in ("measured", "reconciled", "standard_errors", "scores"):
        report[name] = {path: each.tolist() for path, each in getattr(found, name).items()}
    return _show(found, options), report | {
        "chi_square": found.chi_square.tolist(),
        "degrees_of_freedom": found.degrees_of_freedom.tolist(),
        "gross_errors": [each._asdict() for each in found.gross_errors],
        "warnings": found.warnings,
    }


def _settings(options: argparse.Namespace) -> dict[str, Any]:
    pairs = (text.rpartition("=") for text in options.deviation)
    deviations = {path.strip() or None: value for path, _, value in pairs}
    given = {name: vars(options)[name] for name in ("data", "fit", "decimal", "sheet")}
    return given | {"deviations": deviations, "check": False}


@contextmanager
def _quiet() -> Iterator[None]:
    """The command prints the findings' warnings itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)
        yield


def _show(found: Any, options: argparse.Namespace) -> int:
    if options.json:
        failure = [] if found.converged else [found.message]
        for line in [*failure, *(f"Warning: {text}" for text in found.warnings)]:
            print(line, file=sys.stderr)
    else:
        print(found)
    if options.csv:
        found.to_csv(options.csv)
    return SOLVED if found.converged else NOT_SOLVED


def _require_writable(options: argparse.Namespace, *outputs: Path | None) -> None:
    for path in filter(None, outputs):
        if path.is_dir() or not path.parent.is_dir():
            raise ModelError(f"cannot write {path}. Name a file in a folder that exists.")
        inputs = (each for each in (options.data, options.model) if each.exists())
        if path.exists() and any(map(path.samefile, inputs)):
            raise ModelError(f"{path} is an input, and would be overwritten. Name another file.")
