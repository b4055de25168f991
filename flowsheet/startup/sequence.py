"""Passes through the plant in the order of flow, solving each unit alone from its inlets."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowsheet.compile.system import joined
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.solve.run import Run
from flowsheet.startup import seeds
from flowsheet.startup.attempt import Method
from flowsheet.startup.guesses import apply_guess, repair
from flowsheet.startup.patch import Patch
from flowsheet.structure.order import Group, flow_order, generations, unit_graph
from flowsheet.structure.returns import mixers
from solvers.problem import Indices

_CASCADE = 3  # the fewest stages in a loop that are started together
_LITTLE = 0.1  # liquid, as a share of the vapour
_BRIEF = 25  # iterations, for a unit that can fall back on its guess


class Plan(NamedTuple):
    recycle: float = 1.0
    """The flow that a torn stream starts with, as a multiple of its loop's feed."""
    passes: tuple[int, ...] = (2, 4, 10)
    """Newton's method is tried on a loop after each of these numbers of further passes."""
    careful: bool = False
    """Whether to test each unit for a false root."""


def sweep(run: Run, plan: Plan, parent: Part | None = None) -> Indices:
    """Give every unit within `parent`, by default the plant, the values that its inlets imply.

    Returns the variables that were held in units that have too few specifications of their own.
    """
    units = solved_alone(parent or run.system.root)
    if parent is None:
        for part in run.system.parts:
            if part.is_inlet:
                apply_guess(part)
    steps = [_Step(run, unit, plan) for unit in units]
    for groups in generations(unit_graph(units), [_specified(step) for step in steps]):
        _Batch([steps[group[0][0]] for group in groups if len(group) == 1]).solve()
        if loops := [_Loop(steps, group) for group in groups if len(group) > 1]:
            _converge(run, plan, loops)
            within = {step.unit for loop in loops for step in loop.steps}
            while repair(unit for unit in mixers(run.system) if unit in within):
                _converge(run, plan, loops)
    return joined([step.patch.settings for step in steps])


def solved_alone(parent: Part) -> list[Part]:
    """The units within, but one that only groups units with guesses gives way to those."""
    found = []
    for unit in parent.children.values():
        if unit.port is None:
            inner = (each for each in unit.walk() if each.port is None)
            opened = not unit.hook("guess") and any(each.hook("guess") for each in inner)
            found += solved_alone(unit) if opened else [unit]
    return found


def has_tears(parent: Part) -> bool:
    units = solved_alone(parent)
    in_order = all(len(group) == 1 for group in flow_order(unit_graph(units)))
    return not in_order or any(has_tears(unit) for unit in units if not unit.hook("guess"))


def _specified(step: "_Step") -> int:
    """How much is fixed of what enters a unit: a loop with no feed is torn where most is known."""
    roles = step.run.table[:, state.ROLE]
    return sum(
        (1 + 2 * (name == "flow")) * bool((roles[first:][: inlet.size(name)] != 0).any())
        for inlet in step.inlets
        for name, first in inlet.offsets.items()
        if not name.startswith("_")
    )


class _Step:
    """One unit."""

    def __init__(self, run: Run, unit: Part, plan: Plan) -> None:
        self.run, self.unit, self.plan = run, unit, plan
        self.patch, self.inlets = Patch(run, [unit]), seeds.inlets_of(unit)
        self.offers_guess = unit.hook("guess") is not None
        self.inner = [each for each in unit.children.values() if each.port is None]

    def guess(self) -> None:
        if self.offers_guess:
            apply_guess(self.unit)
            for port in self.unit.children.values():
                if port.port is not None and port.source is None and not _has_values(port):
                    apply_guess(port)
        else:
            self._seed()
        if self.is_stage and self.patch.freedom > 0:
            self._keep_boiling()
            self._hold_temperature_of_a_gas()

    @cached_property
    def is_stage(self) -> bool:
        return not self.inner and seeds.is_stage(self.unit)

    @cached_property
    def sides(self) -> dict[Part, Part]:
        if self.inner or self.is_stage:
            return {}
        return self.patch.sides(seeds.outlets_of(self.unit), self.inlets)

    def hold_vapor_fraction(self) -> None:
        """A column can meet any reflux and boil-up ratios, but two held duties may dry it."""
        own = (part for part in self.patch.parts if "_q" in part.offsets and self.is_stage)
        fractions = np.intersect1d([p.offset("vapor_fraction") for p in own], self.patch.columns)
        if len(fractions) == self.patch.freedom:
            self.patch.settings = fractions

    def _seed(self) -> None:
        if self.sides:
            seeds.pass_beside(self.sides)
        else:
            seeds.pass_through(self.unit, self.inlets)

    def _keep_boiling(self) -> None:
        """Find the duty that makes the vapour it starts with. With none, it would have no root."""
        table = self.run.table
        vapor: Any = next(s for s in seeds.outlets_of(self.unit) if seeds.phase_of(s) == "vapor")
        held = vapor.offset("flow") + vapor.node.flow.value.argmax()
        rows = table[self.patch.columns]
        is_given = rows[rows[:, state.ORIGIN] == state.GIVEN, state.VALUE].any()
        if table[held, state.ROLE] == state.UNKNOWN and not is_given:
            try:
                table[held, state.ROLE] = state.DECISION
                Patch(self.run, [self.unit]).solve([Method.LINE_SEARCH], max_iterations=_BRIEF)
            finally:
                table[held, state.ROLE] = state.UNKNOWN

    def _hold_temperature_of_a_gas(self) -> None:
        """A drum that knocks a little liquid out would dry up if its flow grew at a held duty."""
        streams = {seeds.phase_of(each): each for each in seeds.outlets_of(self.unit)}
        vapor, liquid = (streams[name].variable("flow").value for name in ("vapor", "liquid"))
        T = np.intersect1d([streams["vapor"].offset("T")], self.patch.columns)
        is_mixture = np.count_nonzero(vapor) > 1
        if len(T) == self.patch.freedom and is_mixture and 0 < liquid.sum() < _LITTLE * vapor.sum():
            self.patch.settings = T

    def solve_guessed(self) -> None:
        patch, keep = self.patch, not self.offers_guess
        if patch.freedom < 0:
            patch.solve([Method.LINE_SEARCH], keep, max_iterations=5)
        elif not self.inner:
            patch.solve([Method.LINE_SEARCH, Method.MOVE_LIMITS], keep)
        elif self.offers_guess:
            patch.solve([Method.LINE_SEARCH, Method.TRANSIENT])
        elif not patch.solve([Method.TRANSIENT]):
            sweep(self.run, self.plan._replace(passes=self.plan.passes[:2]), self.unit)
            patch.solve(Method, keep)
        patch.mark()

    def solve_again(self) -> bool:
        if self.patch.freedom < 0:
            return False
        methods = [Method.LINE_SEARCH, *[Method.TRANSIENT] * bool(self.inner)]
        return self.patch.solve(methods, max_iterations=_BRIEF) and self.is_true_root()

    def leave_trivial_root(self) -> None:
        """A dense gas whose two phases have become one stays so, however it is cooled."""
        if repair(part for part in self.patch.parts if seeds.is_one_fluid(part)):
            if self.offers_guess:
                self.guess()
            self.solve_again()

    def is_true_root(self) -> bool:
        return not (self.plan.careful and repair(self.patch.parts))


class _Batch:
    """Units that do not feed each other. Those of one class are solved together, if they can be."""

    def __init__(self, steps: Sequence[_Step]) -> None:
        kinds: defaultdict[type, list[_Step]] = defaultdict(list)
        for step in steps:
            kinds[type(step.unit.node)].append(step)
        self._kinds = [(like, _joint(like)) for like in kinds.values()]

    def solve(self) -> None:
        for like, joint in self._kinds:
            steps = like
            if steps[0].run.is_out_of_time:
                return
            if joint and joint.is_solved_before and self._together(joint):
                steps = [step for step in steps if not step.is_true_root()]
            else:
                steps = [s for s in steps if not (s.patch.is_solved_before and s.solve_again())]
            for step in steps:
                step.guess()
            if not (joint and len(steps) > 1 and self._together(joint)):
                for step in steps:
                    step.solve_guessed()
            for step in like:
                step.leave_trivial_root()

    @staticmethod
    def _together(joint: Patch) -> bool:
        return joint.solve([Method.LINE_SEARCH], max_iterations=_BRIEF)


def _joint(steps: Sequence[_Step]) -> Patch | None:
    if len(steps) < 2 or any(step.patch.freedom for step in steps):
        return None
    return Patch(steps[0].run, [step.unit for step in steps])


class _Loop:
    """Units in a recycle, by levels: only a torn stream runs to a level that is not later."""

    def __init__(self, steps: Sequence[_Step], group: Group) -> None:
        self.levels = [[steps[number] for number in level] for level in group]
        self.steps = [step for level in self.levels for step in level]

    @cached_property
    def patch(self) -> Patch:
        return Patch(self.steps[0].run, [step.unit for step in self.steps])

    def holding(self) -> Patch:
        """Its equations, with the settings held that its units hold."""
        self.patch.settings = joined([step.patch.settings for step in self.steps])
        return self.patch

    @cached_property
    def _inside(self) -> set[Part]:
        return {part for step in self.steps for part in step.patch.parts if not part.is_inlet}

    @cached_property
    def _feeds(self) -> list[Part]:
        return [each for step in self.steps for each in step.inlets if each not in self._inside]

    @cached_property
    def _received(self) -> set[Part]:
        return {each for step in self.steps for each in step.inlets}

    def solve_as_cascade(self) -> bool:
        """Solve counter-current stages all at once from a flat profile, or leave all as it was.

        One at a time they would run dry, since the reflux that wets them is yet to be made.
        """
        stages = [step for step in self.steps if self._is_tray(step)]
        if len(stages) < _CASCADE:
            return False
        table, columns = self.steps[0].run.table, self.patch.columns
        before = table[columns]
        if self._fill(stages) and self.holding().follow():
            return True
        table[columns] = before
        return False

    def _is_tray(self, step: _Step) -> bool:
        """Whether it parts a stream as its inlets dictate, and not to a specification."""
        outlets = seeds.outlets_of(step.unit)
        if not step.is_stage:
            returned = self._received.intersection(outlets)
            return len(returned) > 1 and not step.offers_guess and seeds.are_flows_only(outlets)
        return not (step.patch.freedom or seeds.has_set_state(step.unit))

    def _fill(self, stages: Sequence[_Step]) -> bool:
        for number, level in enumerate(self.levels):
            self.open_tears(number)
            _Batch(level).solve()
            if stages[0] in level:
                break
        if not seeds.fill([step.unit for step in stages], self._feeds, stages[0].plan.recycle):
            return False
        others = [step for step in self.steps if not self._is_tray(step)]
        for step in others * 2:  # twice, as one may feed another across a tear
            step.guess()
            if step.patch.freedom > 0:
                step.hold_vapor_fraction()
            if step.patch.freedom > 0 or not step.offers_guess:
                step.solve_guessed()
        return True

    def _upstream(self, tear: Part) -> Part:
        """The stream that it is before it passes through any exchangers."""
        sides = {outlet: inlet for step in self.steps for outlet, inlet in step.sides.items()}
        while tear in sides and not _has_values(tear):
            tear = sides.pop(tear)
        return tear

    def open_tears(self, level: int) -> None:
        """Start the streams that this level needs and no unit has yet given."""
        ahead = {p for steps in self.levels[level:] for step in steps for p in step.patch.parts}
        for step in self.levels[level]:
            tears = [each for each in step.inlets if each in self._inside and each in ahead]
            neighbors = [each for each in step.inlets if each not in tears]
            for tear in tears:
                if _has_values(tear):
                    continue
                if _has_values(source := self._upstream(tear)) or source in self._feeds:
                    seeds.open_tear(tear, [source], [source], 1.0)
                else:
                    seeds.open_tear(tear, neighbors, self._feeds, step.plan.recycle)


def _has_values(stream: Part) -> bool:
    table = stream.state.table
    return any(table[first, state.ORIGIN] == state.SOLVED for first in stream.offsets.values())


def _converge(run: Run, plan: Plan, loops: list[_Loop]) -> None:
    if not (loops := [loop for loop in loops if not loop.solve_as_cascade()]):
        return
    opened = False
    for passes in plan.passes:
        depth = max(len(loop.levels) for loop in loops)
        levels = [[loop for loop in loops if len(loop.levels) > n] for n in range(depth)]
        batches = [
            _Batch([step for loop in those for step in loop.levels[n]])
            for n, those in enumerate(levels)
        ]
        for _ in range(passes):
            for n, batch in enumerate(batches):
                for loop in () if opened else levels[n]:
                    loop.open_tears(n)
                batch.solve()
            opened = True
        joint = _joint([step for loop in loops for step in loop.steps]) if len(loops) > 1 else None
        if run.is_out_of_time or (joint and joint.solve([Method.TRANSIENT])):
            return
        methods = [Method.LINE_SEARCH, Method.TRANSIENT]
        if not (loops := [each for each in loops if not each.holding().solve(methods)]):
            return
