"""The plant: units, connections, constraints and an objective."""

import copy
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import sympy

from flowsheet.compile.system import OBJECTIVE, Assembler, System
from flowsheet.compile.template import Template
from flowsheet.errors import ModelError, suggestion
from flowsheet.model import paths, relations, tree
from flowsheet.model.part import Part
from flowsheet.model.state import State
from flowsheet.model.vector import scalar
from flowsheet.solve.answer import Answer
from flowsheet.solve.mixtures import Mixtures
from flowsheet.solve.optimize import optimize
from flowsheet.solve.result import Result
from flowsheet.solve.run import Run
from flowsheet.solve.simulate import simulate
from flowsheet.structure.returns import mark_returns
from solvers.outcome import Iteration, Status

if TYPE_CHECKING:
    from flowsheet.data.estimate import Estimate
    from flowsheet.data.reconciliation import Reconciliation
    from flowsheet.diagnosis.check import Check
    from flowsheet.exchange.restore import Restored
    from flowsheet.studies.table import Table

Member = TypeVar("Member")
Callback = Callable[[Iteration], Any]


class Flowsheet:
    """A plant. Its material streams follow the property model `thermo`, or carry only the flows
    of `components`; a plant with streams of the user's own needs neither."""

    def __init__(self, *, thermo: Any = None, components: Iterable[str] | None = None) -> None:
        self._thermo = thermo
        self._components = _component_names(thermo, components)
        self._state = State()
        self._revision = 0
        self._part = Part(self, {})
        self._part.plant = self
        self._constraints: dict[str, Template] = {}
        self._objective: Template | None = None
        self._direction = 1
        self._assembler = Assembler(self._part)

    @property
    def thermo(self) -> Any:
        return self._thermo

    @property
    def components(self) -> tuple[str, ...]:
        return self._components

    def add(self, name: str, member: Member) -> Member:
        """Add a unit and return it, or add a `Var` and return its handle."""
        return tree.add(self._part, name, member)

    def connect(self, source: Any, destination: Any) -> None:
        """Join an outlet to an inlet. They then share one stream, named after the outlet."""
        tree.connect(self._part, source, destination)

    def __getitem__(self, path: str) -> Any:
        """The variable, port or unit at a path such as `"feed.outlet.flow[benzene]"`."""
        return paths.find(self._part, path)

    def __contains__(self, path: str) -> bool:
        try:
            self[path]
        except paths.PathError:
            return False
        return True

    __iter__ = None  # Python would otherwise try plant[0]

    def constrain(self, relation: Any, name: str | None = None) -> str:
        """Require `Eq(a, b)`, `a <= b` or `a >= b`, replacing any constraint of that name.

        Returns the name, which by default is the relation's own text.
        """
        if name is None:
            text = relations.describe(relation)
            numbered = (f"{text} ({number})" for number in itertools.count(2))
            name = next(n for n in itertools.chain([text], numbered) if n not in self._constraints)
        elif not isinstance(name, str):
            raise ModelError(f"a constraint's name is text: constrain(relation, name='{name}').")
        try:
            rows = relations.rows(name, relation)
        except ModelError as error:
            raise ModelError(f"constraint {name!r}: {error}") from None
        self._constraints[name] = Template.of(rows, self._part)
        return name

    def unconstrain(self, name: str) -> None:
        if self._constraints.pop(name, None) is None:
            advice = suggestion(str(name), self._constraints)
            raise ModelError(f"there is no constraint {name!r}. {advice}")

    def minimize(self, objective: Any) -> None:
        self._aim(objective, 1)

    def maximize(self, objective: Any) -> None:
        self._aim(objective, -1)

    def check(self) -> "Check":
        """Examine the model without solving it. Print the answer to read what was found."""
        from flowsheet.diagnosis.check import check_model

        return check_model(self._system())

    def simulate(
        self,
        *,
        max_iterations: int | None = None,
        tolerance: float | None = None,
        time_limit: float | None = None,
        startup: bool = True,
        check: bool = True,
        verbose: bool = False,
        callback: Callback | None = None,
    ) -> Result:
        """Solve the equations with the decisions held. The options are those of `optimize`."""
        limits = {"max_iterations": max_iterations, "tolerance": tolerance}
        with self._interruptible():
            run = Run(self, time_limit=time_limit, verbose=verbose, callback=callback, **limits)
            return run.conduct(lambda: simulate(run, startup), check)

    def optimize(
        self,
        hessian: Literal["exact", "bfgs"] = "exact",
        *,
        max_iterations: int | None = None,
        tolerance: float | None = None,
        time_limit: float | None = None,
        memory_limit: float | str | None = None,
        startup: bool = True,
        check: bool = True,
        verbose: bool = False,
        callback: Callback | None = None,
    ) -> Result:
        """Find a local optimum; whatever is not fixed may move.

        `startup` first converges the plant with the decisions held. A solve that fails leaves the
        plant as it was and raises `SolveError`, or with `check=False` returns its result.
        `verbose` prints the iterations and a summary. `callback` is given each entry of the
        history as it is made, and stops the solve by returning True. `time_limit` is in seconds.
        Factors and stored vectors beyond `memory_limit`, such as "100 MB", wait on disk.
        """
        limits = {"max_iterations": max_iterations, "time_limit": time_limit}
        options = {"hessian": hessian, "tolerance": tolerance, "memory_limit": memory_limit}
        with self._interruptible():
            run = Run(self, verbose, callback, **limits, **options)
            return run.conduct(lambda: optimize(run, startup), check)

    def sweep(
        self,
        cases: Any,
        outputs: Any = None,
        optimize: bool = False,
        executor: Any = None,
        *,
        csv: str | PathLike[str] | None = None,
        progress: bool = True,
        **options: Any,
    ) -> "Table":
        """Solve a grid, `{variable: values, …}`, or a table of cases. The plant is left as it was.

        Rows are written to `csv` as they finish, and a sweep that finds its own file resumes.
        `executor` is from `concurrent.futures`, or a Dask client. `options` go to each solve.
        """
        from flowsheet.studies.sweep import sweep

        return sweep(
            self, cases, outputs, optimize, executor, csv=csv, progress=progress, **options
        )

    def multistart(
        self,
        starts: int,
        seed: int | None = 0,
        executor: Any = None,
        *,
        check: bool = True,
        progress: bool = True,
        **options: Any,
    ) -> list[Result]:
        """Optimise from points drawn within the bounds. Returns the distinct optima, best first."""
        from flowsheet.studies.multistart import multistart

        return multistart(self, starts, seed, executor, check=check, progress=progress, **options)

    def scenarios(self, cases: Any, shared: Any = (), weights: Any = None) -> "Flowsheet":
        """A new plant with a copy of this one for each case, and their weighted objective.

        The copies have the variables in `shared` in common, and keep their other decisions.
        """
        from flowsheet.studies.scenarios import scenarios

        return scenarios(self, cases, shared, weights)

    def estimate(
        self,
        data: Any,
        fit: Any,
        *,
        deviations: Any = None,
        decimal: str | None = None,
        sheet: str | None = None,
        max_iterations: int = 200,
        check: bool = True,
    ) -> "Estimate":
        """Fit the variables in `fit` to a table of steady states, by weighted least squares."""
        from flowsheet.data.fitting import estimate
        from flowsheet.data.records import read_records

        records = read_records(self, data, decimal, sheet)
        return estimate(self, records, fit, deviations, max_iterations, check)

    def reconcile(
        self,
        data: Any,
        fit: Any = (),
        *,
        deviations: Any = None,
        significance: float = 0.05,
        decimal: str | None = None,
        sheet: str | None = None,
        check: bool = True,
    ) -> "Reconciliation":
        """Adjust each row of measurements until the equations hold, and flag gross errors."""
        from flowsheet.data.reconciling import reconcile
        from flowsheet.data.records import read_records

        records = read_records(self, data, decimal, sheet)
        return reconcile(self, records, fit, deviations, significance, check)

    def restore(self, path: str | PathLike[str], *, specifications: bool = True) -> "Restored":
        """Take what matches from a saved result; with `specifications=False`, only as starts."""
        from flowsheet.exchange.restore import restore

        return restore(self._system(), path, specifications)

    def to_pyomo(self) -> Any:
        """The same model for Pyomo, with its names, present values and objective."""
        from flowsheet.exchange.pyomo_model import pyomo_model

        return pyomo_model(self._system(), self._direction)

    def diagram(self, path: str | PathLike[str] | None = None) -> str:
        """The flow diagram as SVG text, which is also written to `path` if one is given."""
        from flowsheet.diagram.drawing import plant_diagram

        return plant_diagram(self._part, path)

    def _repr_svg_(self) -> str:
        return self.diagram()

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Ctrl-C carries a result even while the equations are being traced."""
        try:
            yield
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "result"):
                system = self._assembler.variables_only()
                answer = Answer(Status.interrupted, assembled=False)
                seconds = dict.fromkeys(("compile", "startup", "solve"), 0.0)
                result = Result(system, self._state.table.copy(), answer, 0, seconds)
                interrupt.result = result  # type: ignore[attr-defined]
            raise

    def _aim(self, objective: Any, direction: int) -> None:
        try:
            row = relations.Row("objective", scalar(objective), OBJECTIVE)
        except ModelError as error:
            raise ModelError(f"objective: {error}") from None
        if row.residual is sympy.nan:
            raise ModelError("objective: it is NaN. Look for a missing number in its data.")
        self._objective, self._direction = Template.of([row], self._part), direction

    def _system(self) -> System:
        own = [*self._constraints.values(), *([self._objective] if self._objective else [])]
        system = self._assembler.system(own)
        mark_returns(system)
        Mixtures.of(system).note_saturation(self._state.table)
        return system

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_assembler": Assembler(self._part)}

    def __copy__(self) -> "Flowsheet":
        """Units belong to one plant, so every copy is deep."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Flowsheet of {len(self._part.children)} units>"


def _component_names(thermo: Any, components: Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(components, str):
        raise ModelError(f"components is a list of names: components=[{components!r}].")
    names = () if components is None else tuple(components)
    if thermo is not None:
        if not isinstance(getattr(thermo, "components", None), tuple):
            raise ModelError("thermo is a property model, such as PengRobinson(['methane']).")
        if names and names != thermo.components:
            raise ModelError("the property model names the components. Leave components= out.")
        return thermo.components
    for name in names:
        if not isinstance(name, str) or names.count(name) > 1:
            raise ModelError(f"component {name!r}: each needs a name of its own, as text.")
    return names
