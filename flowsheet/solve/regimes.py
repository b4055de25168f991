"""Takes an optimisation across phase boundaries, and lets it end exactly on one.

A stream's equations are smooth within each of three regimes of its extended vapour fraction q:
liquid (q < 0), two phases, and vapour (q > 1). Most boundaries the SQP simply steps over. But it
may stick at the corner; it may take for an optimum the point where a vanishing phase's flow meets
its bound; and in one phase it cannot feel the other. So a stream in such trouble is confined to one
regime by bounds on q, which makes the problem smooth, and an answer that rests on a boundary is
accepted only once the regimes on both sides offer nothing better. This is the piecewise method for
programs with complementarity constraints.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from flowsheet.model import state
from flowsheet.solve.answer import Answer
from flowsheet.solve.mixtures import Mixtures
from flowsheet.solve.run import Run
from flowsheet.solve.steering import steer
from flowsheet.solve.watchers import NEAR, ON, DenseFluids, Stumbles, Watcher, distance, either
from solvers.outcome import Iteration, Status
from solvers.problem import Floats, Indices, Mask

_FREE, _LIQUID, _BOTH, _VAPOR = range(4)
_GOALS = {_LIQUID: -0.1, _BOTH: 0.5, _VAPOR: 1.1}
_OUTSIDE = 1e-13  # on a boundary itself, the slopes are those of two phases
_BOUNDS = np.array([(-np.inf, np.inf), (-np.inf, -_OUTSIDE), (0, 1), (1 + _OUTSIDE, np.inf)])
_MOST_PROBES, _MOST_RENAMINGS = 4, 6
_PROBING_ITERATIONS = 50  # spent in looking for a better optimum than one in hand
_GAIN = 1e-8
FAILED = (Status.infeasible, Status.stalled, Status.evaluation_error)


def across_phases(run: Run, solve: Callable[[Watcher], Answer]) -> Answer:
    """`solve` runs the SQP from the plant's state, and leaves its last point there."""
    mixtures = Mixtures.of(run.system)
    return _Search(run, mixtures, solve).answer() if mixtures.parts else solve(lambda _: False)


@dataclass(frozen=True)
class _Trial:
    answer: Answer
    values: Floats
    regimes: Indices
    cost: float
    """The objective to be minimised, or infinity if the solve did not converge."""
    last: Iteration | None
    stuck: Mask
    """The streams on whose account the solve was stopped."""

    @property
    def is_solved(self) -> bool:
        return self.answer.status is Status.converged

    @property
    def is_final(self) -> bool:
        """Whether a limit or the user ended it, or the problem is unbounded."""
        return not (self.is_solved or self.answer.status in FAILED or self.stuck.any())

    def beats(self, other: "_Trial") -> bool:
        return self.is_solved and other.cost - self.cost > _GAIN * abs(self.cost)


class _Search:
    def __init__(self, run: Run, mixtures: Mixtures, solve: Callable[[Watcher], Answer]) -> None:
        self._run, self._mixtures, self._solve = run, mixtures, solve
        self._start = run.table[:, state.VALUE].copy()
        self._free = np.full(len(mixtures.parts), _FREE)
        self._movable = self._start[mixtures.saturated] == 0
        # A stream that starts on a boundary is mostly there for good, like a drum's product.
        self._born_on = distance(self._start[mixtures.q]) < ON

    def answer(self) -> Answer:
        # A limit on a phase that is absent has no slope, so the SQP need not try it from here.
        foreseen = self._lone(self._start, self._mixtures.demanded)[:1]
        best = self._probe(self._start, *foreseen[0]) if foreseen else None
        if best is None or not (best.is_solved or best.is_final):
            best = self._descend(self._start, self._free)
        probes = [each for each in self._probes(best)[:_MOST_PROBES] if each not in foreseen]
        with self._run.limited_to(_PROBING_ITERATIONS if best.is_solved else None):
            best = self._bettered(best, probes)
        return self._restored(self._released(best))

    def _bettered(self, best: _Trial, probes: list[tuple[int, int]]) -> _Trial:
        for probe in probes:
            trial = self._probe(best.values if best.is_solved else self._start, *probe)
            if trial.beats(best) or trial.answer.status is Status.interrupted:
                return trial
            if trial.is_final:
                break
        return best

    def _probes(self, best: _Trial) -> list[tuple[int, int]]:
        """Streams that the SQP could not feel its way from, each with a regime to try it in."""
        if best.is_final:
            return []
        mixtures = self._mixtures
        flat = mixtures.boils_at_one_T(self._table_at(self._start)) & self._movable
        if best.is_solved:
            flat &= ~_is_lone(best.values[mixtures.q])
            lone = self._lone(best.values, mixtures.valued)
        else:
            lone = self._lone(self._start, mixtures.fraction_matters)
        streams = np.flatnonzero(flat).tolist()
        return [(stream, side) for stream in streams for side in (_VAPOR, _LIQUID)] + lone

    def _lone(self, values: Floats, wanted: Callable[[Floats], Mask]) -> list[tuple[int, int]]:
        """Probes of the wanted streams that are in one phase: the nearest to two phases first."""
        q = values[self._mixtures.q]
        lone = _is_lone(q) & self._movable
        found = np.flatnonzero(lone & (lone.any() and wanted(self._table_at(values))))
        distinct = np.unique(distance(q[found]).round(6), return_index=True)[1]
        return [(stream, _BOTH) for stream in found[distinct].tolist()]

    def _probe(self, values: Floats, stream: int, regime: int) -> _Trial:
        """The optimum from a start with this stream in that regime.

        Any others whose absent phases are then demanded start in two phases.
        """
        table, regimes, moves = self._table_at(values), self._free.copy(), [(stream, regime)]
        while moves and np.count_nonzero(regimes) < _MOST_PROBES:
            stream, regime = moves[0]
            regimes[stream] = regime
            if self._move(stream, regimes) is Status.interrupted:
                stopped = Answer(Status.interrupted, optimized=True)
                return _Trial(stopped, values, regimes, np.inf, None, regimes < 0)
            values = table[:, state.VALUE].copy()
            moves = [m for m in self._lone(values, self._mixtures.demanded) if not regimes[m[0]]]
        return self._descend(values, regimes)

    def _move(self, stream: int, regimes: Indices) -> Status:
        """Put a stream in its regime: with the plant converged if that can be, or else alone."""
        table, places = self._run.table, self._mixtures.q
        values, goal = table[:, state.VALUE].copy(), _GOALS[regimes[stream]]
        status = steer(self._run, places[stream], goal, held=places[regimes != _FREE])
        lower, upper = _BOUNDS[regimes[stream]]
        if not lower <= table[places[stream], state.VALUE] <= upper:
            # Those in the same state, as a drum's inlet may be, are likely to move with it.
            twins = (np.abs(values[places] - values[places[stream]]) < ON) & self._movable
            self._table_at(values)
            self._mixtures.restart(twins, min(max(goal, 0.0), 1.0))
        return status

    def _descend(self, values: Floats, regimes: Indices) -> _Trial:
        """The local optimum from there, by way of as many regimes as it takes."""
        best = self._unstuck(values, regimes)
        while best.is_solved and (resting := self._resting(best)).any():
            for side in (_BOTH, _beyond(best.values[self._mixtures.q])):
                # Streams that have left their boundaries go free again.
                regimes = np.where(resting, side, _FREE)
                if (regimes == best.regimes)[resting].all():
                    continue
                trial = self._unstuck(best.values, regimes)
                if trial.is_final or trial.beats(best):
                    best = trial
                    break
                if side is _BOTH and trial.is_solved and not best.beats(trial):
                    best = trial  # its multipliers are the informative ones
            else:
                break
        return best

    def _unstuck(self, values: Floats, regimes: Indices) -> _Trial:
        """Solve. A stream at which the SQP sticks is confined to two phases, and one that presses
        on a boundary when the SQP fails is taken across it."""
        first = trial = self._trial(values, regimes)
        tried = {tuple(regimes)}
        while not (trial.is_solved or trial.is_final):
            if trial.stuck.any():
                regimes = np.where(trial.stuck, _BOTH, regimes)
                values = values if trial.answer.status in FAILED else trial.values
            else:
                values, q = trial.values, trial.values[self._mixtures.q]
                pressing = (regimes != _FREE) & (distance(q) < NEAR)
                regimes = np.where(pressing, np.where(regimes == _BOTH, _beyond(q), _BOTH), regimes)
            if tuple(regimes) in tried:
                # A failure with no stream confined is explained in the user's own terms.
                own = first.answer.status in FAILED
                return replace(first, stuck=trial.stuck) if own else trial
            tried.add(tuple(regimes))
            trial = self._trial(values, regimes)
        return trial

    def _resting(self, trial: _Trial) -> Mask:
        """The streams on a boundary that may be what holds the answer there."""
        table, mixtures = self._table_at(trial.values), self._mixtures
        on = (distance(trial.values[mixtures.q]) < ON) & self._movable
        if not on.any():
            return on
        on &= mixtures.flowing(table)
        confined = (trial.regimes != _FREE) & ~self._born_on
        holding = on & (confined | mixtures.fraction_matters(table))
        return holding | (on & ~self._born_on & holding.any())

    def _released(self, best: _Trial) -> _Trial:
        """If it is an optimum without the bounds on q too, the user's limits get the prices."""
        forces = best.answer.bound_multipliers
        if not best.is_solved or forces is None or not forces[self._mixtures.q].any():
            return best
        self._table_at(best.values)
        answer = self._solve(lambda iteration: iteration.number > 0)
        if answer.status is not Status.converged:
            return best
        return replace(best, answer=answer, values=self._run.table[:, state.VALUE].copy())

    def _restored(self, best: _Trial) -> Answer:
        run = self._run
        self._table_at(best.values)
        if best.last and run.history[-1] is not best.last:
            objective = run.system.objective_value(best.values)
            run.history[-1] = replace(best.last, number=run.history[-1].number, objective=objective)
        run.answer = replace(best.answer, evaluations=run.answer.evaluations)
        return run.answer

    def _trial(self, values: Floats, regimes: Indices) -> _Trial:
        run = self._run
        self._table_at(values)
        with self._confined(regimes):
            answer, stumbles = self._watched((regimes == _FREE) & self._movable)
        values = run.table[:, state.VALUE].copy()
        stuck = stumbles.stuck(failed=answer.status in FAILED and not answer.remarks)
        if (stuck & ~self._born_on).any():
            stuck &= ~self._born_on
        solved = answer.status is Status.converged
        cost = run.direction * run.system.objective_value(values) if solved else np.inf
        return _Trial(answer, values, regimes, cost, next(reversed(run.history), None), stuck)

    def _watched(self, watched: Mask) -> tuple[Answer, Stumbles]:
        """Solve, pausing to rename any dense fluid that turns from liquid to vapour or back."""
        for renamings in range(_MOST_RENAMINGS, -1, -1):
            stumbles = Stumbles(self._run.table, self._mixtures.q, watched)
            names = DenseFluids(self._run.table, self._mixtures, watched & (renamings > 0))
            answer = self._solve(either(stumbles, names))
            if not names.wrong.any():
                break
            self._mixtures.restart(names.wrong)
        return answer, stumbles

    @contextmanager
    def _confined(self, regimes: Indices) -> Iterator[None]:
        table, q = self._run.table, self._mixtures.q
        table[q, state.LOWER : state.ROLE] = _BOUNDS[regimes]
        table[q, state.VALUE] = np.clip(*table[q, : state.ROLE].T)
        try:
            yield
        finally:
            table[q, state.LOWER : state.ROLE] = _BOUNDS[_FREE]

    def _table_at(self, values: Floats) -> Floats:
        self._run.table[:, state.VALUE] = values
        return self._run.table


def _beyond(q: Floats) -> Indices:
    """The regime of one phase at the nearer boundary."""
    return np.where(q < 0.5, _LIQUID, _VAPOR)


def _is_lone(q: Floats) -> Mask:
    return np.abs(q - 0.5) > 0.5 + ON
