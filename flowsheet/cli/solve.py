"""flowsheet simulate, optimize and check."""

import argparse
import sys
import time
from dataclasses import asdict
from typing import Any

from flowsheet.cli import reports, saving
from flowsheet.cli.command import BAD_INPUT, NOT_SOLVED, SOLVED, Report, add_command, unsolved
from flowsheet.model.plant import Flowsheet
from flowsheet.solve.result import Result


def register(commands: Any) -> None:
    simulate = add_command(commands, "simulate", "solve with the decisions held", _solve)
    optimize = add_command(commands, "optimize", "find the best values of the decisions", _solve)
    check = add_command(commands, "check", "examine the model without solving it", _check)
    for command in (simulate, optimize, check):
        command.add_argument(
            "--hessian", choices=("exact", "bfgs"), default="exact", help="used by optimize"
        )
    for command in (simulate, optimize):
        command.add_argument("--max-iterations", type=int, metavar="N")
        command.add_argument("--tolerance", type=float)
        command.add_argument("--time-limit", type=float, metavar="SECONDS")
        reports.add_options(command)
        saving.add_options(command)
    optimize.add_argument(
        "--memory-limit", metavar="SIZE", help="such as 100MB; factors beyond it wait on disk"
    )


def _check(plant: Flowsheet, options: argparse.Namespace) -> Report:
    began = time.perf_counter()
    check = plant.check()
    if not options.json:
        print(check)
    report = unsolved(**asdict(check.size), ok=check.ok, problems=check.problems)
    system, table = plant._system(), plant._state.table
    report["decisions"] = system.values_by_path(system.decisions(table), table)
    report["seconds"] |= {"build": options.build_seconds, "compile": time.perf_counter() - began}
    return SOLVED if check.ok else BAD_INPUT, report


def _solve(plant: Flowsheet, options: argparse.Namespace) -> Report:
    reports.check(options)
    saving.prepare(plant, options)
    settings = {name: vars(options)[name] for name in ("max_iterations", "tolerance", "time_limit")}
    settings |= {"check": False, "verbose": not options.json}
    try:
        if options.command == "optimize":
            result = plant.optimize(options.hessian, memory_limit=options.memory_limit, **settings)
        else:
            result = plant.simulate(**settings)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "result"):
            raise
        result = interrupt.result
    if not result.converged and (options.json or result.status == "interrupted"):
        print(result.message, file=sys.stderr)
    saving.write(result, options)
    reports.write(result, options)
    return SOLVED if result.converged else NOT_SOLVED, _figures(result, options.build_seconds)


def _figures(result: Result, build_seconds: float) -> dict[str, Any]:
    names = "converged status objective iterations startup_iterations evaluations max_violation"
    return {
        **{name: getattr(result, name) for name in names.split()},
        "equations": result._size.equations,
        "decisions": result.decisions,
        "seconds": {"build": build_seconds, **result.seconds},
    }
