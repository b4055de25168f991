"""`plant.sweep()`: the plant solved for each of many cases."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.compile.system import System
from flowsheet.errors import FlowsheetError, ModelError, listing
from flowsheet.model import state
from flowsheet.studies import targets
from flowsheet.studies.attempt import caution, require_sound, solve_options
from flowsheet.studies.cases import Cases, read, refuse_too_many
from flowsheet.studies.chains import Chains
from flowsheet.studies.journal import Journal, fingerprint
from flowsheet.studies.progress import progress_bar
from flowsheet.studies.table import Table
from flowsheet.studies.tour import tour
from flowsheet.studies.walk import Row, Walk
from flowsheet.studies.workers import Workers
from solvers.problem import Indices

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet


def sweep(
    plant: "Flowsheet",
    cases: Any,
    outputs: Any = None,
    optimize: bool = False,
    executor: Any = None,
    *,
    csv: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Any,
) -> Table:
    options = solve_options(options, optimize)
    system = plant._system()
    cases = read(system, cases)
    varied = np.array([system.index(each) for each in cases.variables.values()], np.intp)
    _require_solvable(system, cases, varied, optimize)
    reported = _outputs(system, outputs, cases, optimize)
    refuse_too_many(len(cases), len(varied) + len(reported))
    walk = Walk(plant, varied, targets.Readout(system, [*reported.values()]), optimize, options)
    table = Table(system, cases, reported)
    try:
        with ExitStack() as stack:
            workers = stack.enter_context(Workers(walk, executor))
            journal = None
            if csv is not None:
                journal = stack.enter_context(Journal(csv, table, fingerprint(system, walk)))
            show = stack.enter_context(progress_bar("sweep", len(cases), progress))

            def record(case: int, row: Row) -> None:
                table._record(case, row)
                if journal:
                    journal.write(case)
                show(table._finished, table._failed)

            show(table._finished, table._failed)
            if len(left := table._unfinished()):
                Chains(cases.values, left[tour(cases.values[left])], workers, record).solve()
    except (KeyboardInterrupt, FlowsheetError) as error:
        vars(error)["table"] = table
        raise
    caution(table.warnings)
    return table


def _require_solvable(system: System, cases: Cases, varied: Indices, optimize: bool) -> None:
    """A fault that every case would meet is the model's, and is raised."""
    table = system.root.state.table
    before = table[varied]
    unknown = before[:, state.ROLE] == state.UNKNOWN
    loose = list(compress(cases.variables, unknown))
    preface = f"The sweep fixes {listing(loose)}, which the plant solves for.\n" if loose else ""
    try:
        table[varied, state.ROLE] = state.FIXED
        table[varied, state.VALUE] = np.clip(*before[:, : state.ROLE].T)
        require_sound(system, optimize, preface)
    finally:
        system.root.state.table[varied] = before


def _outputs(system: System, outputs: Any, cases: Cases, optimize: bool) -> dict[str, Any]:
    """The expressions to report, by heading. The objective is always one."""
    if outputs is None:
        roles = system.root.state.table[: system.size, state.ROLE]
        decisions = np.flatnonzero((roles == state.DECISION) & system.owned & bool(optimize))
        outputs = list(map(system.variable_path, decisions.tolist()))
    keys: list[tuple[str | None, Any]] = [(None, key) for key in targets.listed(outputs)]
    if isinstance(outputs, Mapping):
        keys = [(str(name), key) for name, key in outputs.items()]
    objective = system.objective is not None and system.instances[-1].template.rows[0].residual
    found: dict[str, Any] = {}
    for name, key in keys:
        if targets.is_objective(system, key):
            found[name or targets.OBJECTIVE] = objective
        elif name in cases.variables:
            raise ModelError(f"{name} heads a varied column. Give the output another name.")
        else:
            for heading, each in targets.expressions(system, key, name).items():
                # Two expressions can read alike, since their numbers are printed short.
                is_same = found.get(heading) == each
                found[heading if is_same else targets.unused(heading, found)] = each
    if system.objective is not None:
        found.setdefault(targets.OBJECTIVE, objective)
    return {name: each for name, each in found.items() if name not in cases.variables}
