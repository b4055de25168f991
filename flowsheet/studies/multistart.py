"""`plant.multistart()`: optimisations from many starts, and the distinct optima that they find."""

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.specifications import movable, unknowns
from flowsheet.errors import FlowsheetError, ModelError, SolveError, listing
from flowsheet.model import state
from flowsheet.model.material import Material
from flowsheet.solve.result import Result
from flowsheet.studies.attempt import caution, describe, quietly, require_sound, solve_options
from flowsheet.studies.cases import refuse_too_many
from flowsheet.studies.progress import progress_bar
from flowsheet.studies.workers import Routine, Workers
from solvers.problem import Floats, Indices

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet

_SAME_PLACE = 1e-4  # of the range that starts are drawn from
_SAME_HEIGHT = 1e-6
_BETWEEN = (0.5, 0.381966)  # the second is irrational, so that no periodic objective fools both


@dataclass
class _Descent:
    plant: "Flowsheet"
    drawn: Indices
    options: dict[str, Any]

    def __call__(self, start: Floats) -> tuple[Any, ...] | str:
        """What makes a `Result` on the user's own plant, or why there is none."""
        table = self.plant._state.table
        table[self.drawn, state.VALUE], table[self.drawn, state.ORIGIN] = start, state.GIVEN
        try:
            result = quietly(self.plant.optimize, self.options)
        except Exception as error:  # the user's own hooks may raise anything at a wild start
            return describe(error)
        return (
            result._table,
            result._answer,
            result.startup_iterations,
            result.seconds,
            result.warnings,
        )


def multistart(
    plant: "Flowsheet",
    starts: int,
    seed: int | None = 0,
    executor: Any = None,
    *,
    check: bool = True,
    progress: bool = True,
    **options: Any,
) -> list[Result]:
    if not isinstance(starts, Integral) or isinstance(starts, bool) or starts < 1:
        raise ModelError(f"starts is a whole number, 1 or more, not {starts!r}.")
    options = solve_options(options, optimize=True)
    system = plant._system()
    require_sound(system, optimize=True)
    drawn, low, high = _ranges(system)
    refuse_too_many(starts, len(drawn))
    points = low + (high - low) * _latin_hypercube(starts, len(drawn), seed)
    optima = _Optima(system, drawn, high - low)
    waiting = iter(enumerate(points))
    with (
        Workers(_Descent(plant, drawn, options), executor) as workers,
        progress_bar("multistart", starts, progress) as show,
    ):

        def descend() -> Routine:
            for number, point in waiting:
                optima.add(number, (yield point))
                show(optima.finished, optima.failed)

        try:
            workers.run([descend() for _ in range(2 * workers.count)])
        except (KeyboardInterrupt, FlowsheetError) as error:
            vars(error)["results"] = optima.ranked(plant._direction)
            raise
    if check and not optima.found:
        nearest, preface = optima.nearest, f"None of the {starts:,} starts converged."
        if nearest is None:
            raise ModelError(f"{preface} {optima.error}")
        raise SolveError(f"{preface} The one that came nearest:\n{nearest.message}", nearest)
    results = optima.ranked(plant._direction)
    caution([f"Optimum {n}: {text}" for n, each in enumerate(results) for text in each.warnings])
    return results


def _ranges(system: System) -> tuple[Indices, Floats, Floats]:
    """The decisions and, if they leave the plant undetermined, all else that has two bounds."""
    columns = movable(system)
    value, lower, upper, role, _ = system.root.state.table[columns].T
    bounded, drawn = np.isfinite(upper - lower), role == state.DECISION
    if not drawn.any() or (~drawn).sum() > len(system.equalities):
        drawn |= ~np.isin(columns, unknowns(system))
        drawn[bounded] |= ~np.array([_is_domain(system, i) for i in columns[bounded]], bool)
    if not (drawn & (np.isfinite(lower) | np.isfinite(upper))).any():
        names = [system.variable_path(index) for index in columns[drawn if drawn.any() else ~drawn]]
        raise ModelError(
            "multistart draws its starts within the decisions' bounds, and there are none. "
            f"Write .free(lower, upper) for {listing(names) or 'the variables that may move'}."
        )
    value = np.clip(value, lower, upper)
    reach = 2 * np.maximum(abs(value), 1.0)
    low = np.where(bounded, lower, np.maximum(lower, value - reach))
    high = np.where(bounded, upper, np.minimum(upper, value + reach))
    return columns[drawn], low[drawn], high[drawn]


def _is_domain(system: System, index: int) -> bool:
    """Whether the bounds are those that every material stream has, which say nothing of a plant."""
    part, name, element = system.root.state.owner(index)
    if not isinstance(part.node, Material):
        return False
    bounds = slice(state.LOWER, state.ROLE)
    declared = part.declared[name].rows(part.labels(name))[element, bounds]
    return bool((system.root.state.table[index, bounds] == declared).all())


def _latin_hypercube(count: int, dimensions: int, seed: int | None) -> Floats:
    """Points in the unit cube, one in each of `count` equal slices of every axis."""
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed is a whole number, 0 or more, not {seed!r}.") from None
    slices = random.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    return (slices + random.random(slices.shape)) / count


class _Optima:
    """Sorts out results in the order of their starts, whatever order they arrive in."""

    def __init__(self, system: System, drawn: Indices, widths: Floats) -> None:
        self._system, self._drawn, self._widths = system, drawn, widths
        self._early: dict[int, Result | str] = {}
        self._next = self.finished = self.failed = 0
        self.found: list[Result] = []
        self.nearest: Result | None = None
        self.error = ""

    def add(self, number: int, parts: tuple[Any, ...] | str) -> None:
        result = parts if isinstance(parts, str) else self._result(*parts)
        self._early[number] = result
        self.finished += 1
        self.failed += isinstance(result, str) or not result.converged
        while self._next in self._early:
            result = self._early.pop(self._next)
            self._next += 1
            if isinstance(result, str):
                self.error = result
            elif not result.converged:
                if self.nearest is None or result.max_violation < self.nearest.max_violation:
                    self.nearest = result
            elif not any(self._same(result, each) for each in self.found):
                self.found.append(result)

    def ranked(self, direction: int) -> list[Result]:
        return sorted(self.found, key=lambda result: direction * (result.objective or 0.0))

    def _result(self, *parts: Any) -> Result:
        result = Result(self._system, *parts[:-1])
        result.warnings = parts[-1]
        return result

    def _same(self, a: Result, b: Result) -> bool:
        """Equally good, and at one place or joined by a line of points that are as good."""
        heights = a.objective or 0.0, b.objective or 0.0
        # An optimum of zero has no size of its own, but the objective had one on the way.
        seen = [abs(step.objective) for each in (a, b) for step in each.history]
        level = _SAME_HEIGHT * max(*map(abs, heights), _SAME_HEIGHT * max(seen, default=0.0))
        if abs(heights[0] - heights[1]) > level:
            return False
        here, there = a._table[:, state.VALUE], b._table[:, state.VALUE]
        if (abs(here - there)[self._drawn] <= _SAME_PLACE * self._widths).all():
            return True
        system, allowed = self._system, 10 * max(a.max_violation, b.max_violation, 1e-7)
        return all(
            abs(system.objective_value(point) - heights[0]) <= 2 * level
            and (system.violations(system.residuals(point)) <= allowed).all()
            for point in (here + share * (there - here) for share in _BETWEEN)
        )
