"""Tables of what a solve found: its end, decisions, constraints, unit results and history."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.diagram.topology import is_hidden, stages_of
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.report.measures import Measures
from flowsheet.report.readings import reading, readings, topology
from flowsheet.report.table import Cell, Table, bound_cell

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_ROLES = {state.UNKNOWN: "", state.FIXED: "specified", state.DECISION: "decision"}
_TOUCHING = 1e-6
_NO_MARGIN = 1e-9


def main_tables(result: "Result", measures: Measures) -> list[Table]:
    """What a short summary shows before the streams."""
    limits = active_constraints(result) if is_priced(result) else inequalities(result)
    tables = decisions(result, measures), _plant_unknowns(result, measures), limits
    return [table for table in tables if table.rows]


def is_priced(result: "Result") -> bool:
    """Away from an optimum a multiplier is no shadow price."""
    return result.converged and result._answer.row_multipliers is not None


def overview(result: "Result") -> Table:
    rows: list[tuple[Cell, Cell]] = [
        ("Status", str(result.status)),
        *(("Message" if i == 0 else "", s) for i, s in enumerate(result.message.splitlines())),
        *([] if result.objective is None else [("Objective", result.objective)]),
        ("Largest violation", result.max_violation),
        ("Iterations", result.iterations),
        ("Start-up iterations", result.startup_iterations),
        ("Size", str(result._size)),
        *(("Warning", text) for text in result.warnings),
        *(("Property model", note) for note in property_notes(result)),
    ]
    return Table("Summary", ("Item", "Value"), rows)


def property_notes(result: "Result") -> list[str]:
    """The model's name, then the compounds it found and the parameters it assumed."""
    thermo = result._system.root.node.thermo
    if thermo is None:
        return []
    return [
        f"{type(thermo).__name__}: {', '.join(thermo.components)}.",
        *getattr(thermo, "notes", ()),
    ]


def decisions(result: "Result", measures: Measures) -> Table:
    rows = []
    for path, index in zip(result.decisions, result._decisions, strict=True):
        own = reading(result, index)
        measure = measures.of(own.name, own.unit)
        value, lower, upper = result._table[index, : state.ROLE].tolist()
        near = _TOUCHING * min(upper - lower, max(abs(value), 1.0))
        gaps = {"at lower": abs(value - lower), "at upper": abs(upper - value)}
        place = next((name for name, gap in gaps.items() if gap <= near), "")
        bounds = (bound_cell(measure(each)) for each in (lower, upper))
        rows.append((path, measure(value), *bounds, measure.unit, place))
    return Table("Decisions", ("Decision", "value", "lower", "upper", "unit", ""), rows)


def _plant_unknowns(result: "Result", measures: Measures) -> Table:
    rows = []
    for each in readings(result, result._system.root):
        if each.role == state.UNKNOWN:
            measure = measures.of(each.name, each.unit)
            rows.append((each.name, measure(each.value), measure.unit))
    return Table("Variables", ("Variable", "value", "unit"), rows)


def active_constraints(result: "Result") -> Table:
    """Empty unless the solve found an optimum."""
    system, prices = result._system, result._answer.row_multipliers
    rows: list[tuple[Cell, Cell]] = []
    if result.converged and prices is not None and result._answer.bound_multipliers is not None:
        own = np.array([each.part is system.root for each in system.instances], bool)
        shown = (abs(system.senses) == 1) | own[system.instance_of_row]
        rows += [
            (system.row_path(row), prices[row])
            for row in np.flatnonzero(shown & (prices != 0)).tolist()
        ]
        rows += _active_bounds(result, result._answer.bound_multipliers)
    note = (
        "A shadow price is the change in the objective for each unit that the limit is raised, "
        "in the units in which the model is written."
    )
    return Table("Active constraints", ("Active constraint", "shadow price"), rows, note)


def _active_bounds(result: "Result", prices: np.ndarray) -> Iterator[tuple[Cell, Cell]]:
    for index in np.flatnonzero(prices).tolist():
        own, (lower, upper) = reading(result, index), result._table[index, state.LOWER : state.ROLE]
        bound = f">= {lower:g}" if own.value - lower < upper - own.value else f"<= {upper:g}"
        if not own.name.startswith("_"):
            yield f"{result._system.variable_path(index)} {bound} {own.unit}".strip(), prices[index]


def inequalities(result: "Result") -> Table:
    """Those that fail come first."""
    system = result._system
    margins = system.senses * result._residuals
    met = margins >= -_TOUCHING
    verdicts = np.where(met, "met", "violated")
    if is_priced(result):
        active = result._answer.row_multipliers != 0
        verdicts[active], margins[active & (abs(margins) < _NO_MARGIN)] = "active", 0.0
    rows = [
        (system.row_path(row), margins[row], str(verdicts[row]))
        for row in sorted(system.inequalities.tolist(), key=lambda row: bool(met[row]))
    ]
    return Table("Inequalities", ("Inequality", "margin", ""), rows)


def unit_results(result: "Result", measures: Measures) -> Table:
    rows = []
    for part in (*_with_inner_units(topology(result).units), result._system.root):
        for each in readings(result, part):
            measure = measures.of(each.name, each.unit)
            kind = type(part.node).__name__
            rows.append(
                (part.path, kind, each.name, measure(each.value), measure.unit, _ROLES[each.role])
            )
    return Table("Units", ("Unit", "class", "variable", "value", "unit", "role"), rows)


def _with_inner_units(units: Iterable[Part]) -> Iterator[Part]:
    """A column's stages are left to its profile."""
    for unit in units:
        yield unit
        stages = {stage._part for stage in stages_of(unit).values()}
        inner = (each for each in unit.children.values() if each.port is None)
        yield from _with_inner_units(e for e in inner if e not in stages and not is_hidden(e))


def history(result: "Result") -> Table:
    rows = [
        (each.number, each.objective, each.max_violation, each.optimality, each.step)
        for each in result.history
    ]
    table = Table("Convergence", ("Iteration", "objective", "violation", "error", "step"), rows)
    return table.without("objective") if result.objective is None else table
