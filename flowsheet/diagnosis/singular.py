"""Says what it means that the equations are dependent, though their count is right."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.circulation import WAY_OUT, Balance, balance
from flowsheet.diagnosis.dependence import Dependence, Tie
from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.points import Point, solved_points, trial_points
from flowsheet.diagnosis.properties import property_rows, stream_rows
from flowsheet.diagnosis.suspects import to_fix, to_unfix
from flowsheet.errors import listing
from flowsheet.model import state
from solvers.problem import Floats, Indices

_MOST_MESSAGES = 4
_EMPTY = 1e-12


@dataclass
class Singularities:
    contradictions: list[str] = field(default_factory=list)
    """Reasons why there is no solution."""
    ambiguities: list[str] = field(default_factory=list)
    """Reasons why there is no single one."""
    repeats: list[str] = field(default_factory=list)
    """Equations that add nothing, which by itself does no harm."""
    builds_up: bool = False


def singularities(
    system: System, table: Floats, columns: Indices, square: bool, solved: bool = False
) -> Singularities:
    """`square` asks that the equations determine all `columns`; `solved` says that they hold."""
    rows = system.equalities
    if not (len(rows) and len(columns)):
        return Singularities()
    found = []
    if solved:
        values = table[: system.size, state.VALUE]
        found.append(Dependence(system, Point(values, values, is_reached=True), rows, columns))
        if not Names.of(system).shown(found[0].moving):
            return Singularities()
    points = list(trial_points(system, table, rows, columns))
    if Layout.of(system).has_closed_loop and not solved:
        points += solved_points(system, table, rows, columns)
    found[:0] = [Dependence(system, point, rows, columns) for point in points]
    candidates = [
        (each, [tie for tie in each.ties if not _is_harmless(each, tie, each is found[0])])
        for each in found
    ]
    dependence, ties = max(candidates, key=lambda candidate: len(candidate[1]))
    if ties and _is_inner_matter(dependence, table):
        return Singularities()
    return _Account(dependence, table, square).of(ties)


def drifts(system: System, table: Floats, columns: Indices) -> list[str]:
    """Loops that change the pressure at each pass, on the branches that a solve took."""
    if not (Layout.of(system).loops and len(columns)):
        return []
    values = table[: system.size, state.VALUE]
    point = Point(values, values, is_reached=True)
    dependence = Dependence(system, point, system.equalities, columns)
    ties = [
        tie
        for tie in dependence.ties
        if tie.contradicts
        and not stream_rows(system)[tie.rows].any()
        and (around := balance(dependence, tie))
        and Names.of(system).unit(around.variables[0]) == "Pa"
    ]
    return _Account(dependence, table, square=False).of(ties).contradictions


def _is_inner_matter(dependence: Dependence, table: Floats) -> bool:
    """Whether a solve has left only hidden variables free, such as an absent component's log."""
    moving = dependence.moving
    solved = len(moving) > 0 and (table[moving, state.ORIGIN] == state.SOLVED).all()
    return bool(solved) and not Names.of(dependence.system).shown(moving)


def _is_harmless(dependence: Dependence, tie: Tie, at_random: bool) -> bool:
    """With no flow, a balance reads 0 = 0 and leaves a temperature free. That is no fault.

    Nor is a tie that needs made-up slopes to cancel: the point is merely ill-conditioned, as a
    long column is far from its profile.
    """
    if not dependence.point.is_reached and property_rows(dependence.system)[tie.rows].any():
        return True
    if len(tie.rows) == 1:
        return not (at_random and tie.contradicts)
    inputs = np.intersect1d(dependence.system.incidence[tie.rows].indices, dependence.columns)
    empty = (abs(dependence.point.values[inputs]) < _EMPTY).any()
    return bool(empty) and balance(dependence, tie) is None


class _Account:
    def __init__(self, dependence: Dependence, table: Floats, square: bool) -> None:
        self.dependence, self.table, self.square = dependence, table, square
        self.system = dependence.system
        self.names = Names.of(self.system)

    def of(self, ties: list[Tie]) -> Singularities:
        found = Singularities()
        loose = self.square and self.dependence.free > 0
        circulating: defaultdict[str, list[Balance]] = defaultdict(list)
        unexplained = False
        for tie in ties:
            around = balance(self.dependence, tie)
            if around and tie.contradicts:
                found.builds_up = True
                found.contradictions.append(self._build_up(tie, around))
            elif tie.contradicts:
                found.contradictions.append(self._dependent(tie))
            elif around and loose and np.isin(around.variables, self.dependence.moving).any():
                circulating[around.loop].append(around)
            elif loose and not around:
                found.ambiguities.append(self._dependent(tie))
                unexplained = True
            else:
                found.repeats.append(self._repeat(tie))
        found.ambiguities[:0] = [self._circulation(each) for each in circulating.values()]
        for messages in (found.contradictions, found.ambiguities, found.repeats):
            if (more := len(messages) - _MOST_MESSAGES) > 0:
                messages[_MOST_MESSAGES:] = [f"There are at least {more} more of that kind."]
        conflict = found.contradictions and not found.builds_up
        if loose and (unexplained or conflict or (found.repeats and not circulating)):
            found.ambiguities.append(self._undetermined())
        return found

    def _equations(self, tie: Tie) -> str:
        return self.names.equations(tie.rows)

    def _specifications(self, tie: Tie) -> str:
        return to_unfix(self.system, self.table, tie.specifications, tie.rows[:0])

    def _repeat(self, tie: Tie) -> str:
        opening = "These equations are dependent"
        opening += ", so one only repeats the rest" if tie.gap == 0.0 else ""
        return f"{opening}: {self._equations(tie)}."

    def _dependent(self, tie: Tie) -> str:
        equations = self._equations(tie)
        if len(tie.rows) == 1:
            text = f"No unknown has any effect on {equations}, and it does not hold."
        elif tie.contradicts:
            text = f"These equations are dependent and contradict each other: {equations}."
        else:
            text = self._repeat(tie)
        if not self.dependence.is_repeat(tie):
            return (
                f"These specifications compete, so unfix one: {self._specifications(tie)}.\n"
                f"  {text}"
            )
        return f"{text} Correct or remove one." if tie.contradicts else text

    def _build_up(self, tie: Tie, around: Balance) -> str:
        rises, first = around.gain > 0.0, int(around.variables[0])
        amount = f" by {self.names.amount(first, abs(around.gain))}" * bool(self.names.unit(first))
        text = (
            f"{around.quantity} {'builds up in' if rises else 'drains from'} the loop "
            f"{around.loop}, so there is no steady state: each pass "
            f"{'raises' if rises else 'lowers'} it{amount}, however much goes round."
        )
        if len(tie.specifications):
            text += f"\n  That follows from {self._specifications(tie)}."
        if around.is_component:
            return f"{text}\n  {WAY_OUT if rises else 'Feed more of it, or take less out.'}"
        if self.names.unit(first) == "Pa" and not rises:
            return f"{text}\n  Make up the loss with a pump or a compressor in the loop."
        return f"{text}\n  Give it a way {'out' if rises else 'in'}, or fix its level instead."

    def _circulation(self, balances: list[Balance]) -> str:
        quantities = listing(list(dict.fromkeys(each.quantity for each in balances)))
        variables = np.unique(np.concatenate([each.variables for each in balances]))
        variables = np.intersect1d(variables, self.dependence.moving)
        return (
            f"Too few specifications: the circulation of {quantities} in the loop "
            f"{balances[0].loop} is undetermined, because one balance round a closed loop only "
            f"repeats the rest.\n  Fix {len(balances)} of: "
            f"{to_fix(self.system, self.table, variables)}."
        )

    def _undetermined(self) -> str:
        candidates = to_fix(self.system, self.table, self.dependence.moving)
        if not candidates:
            return "That leaves inner variables undetermined. Add an equation that is independent."
        return f"That leaves these undetermined: {candidates}. Fix {self.dependence.free} of them."
