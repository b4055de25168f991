"""Shares a tour of cases among workers, with the answers that one walk along it would give.

The tour is cut into a chain for each worker, and one that runs out of cases takes over half of
what another has left. Where a plant has several solutions, a chain may so begin on another than
the one its predecessor arrives with. Each is therefore entered again from its predecessor's end,
and solved until the two agree: as a rule that takes one case.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowsheet.studies.walk import Leg, Row
from flowsheet.studies.workers import Routine, Workers
from solvers.problem import Floats, Indices

_LONGEST_LEG = 1024
_WORTH_SHARING = 6  # cases; a new chain costs a start from afar and a case solved twice
_AGREEMENT = 1e-5


@dataclass(eq=False)
class _Chain:
    cases: Indices
    start: Floats | None = None
    end: Floats | None = None
    """The state after the last of its cases that has converged."""
    taken: int = 0
    """How many of its cases are finished or under way."""

    @property
    def spare(self) -> int:
        return len(self.cases) - self.taken


class Chains:
    """`record` is given each case's number and row, and again if a better row replaces it."""

    def __init__(
        self, values: Floats, order: Indices, workers: Workers, record: Callable[[int, Row], None]
    ) -> None:
        self._values, self._workers, self._record = values, workers, record
        self._outputs: dict[int, Floats | None] = {}
        count = min(workers.count, len(order))
        self._chains = [_Chain(cases) for cases in np.array_split(order, count)]

    def solve(self) -> None:
        self._workers.run([self._work(chain) for chain in self._chains])
        self._workers.run([self._walk(*stale) for stale in self._stale()])
        # What is left follows from a chain that changed throughout, and must go in order.
        while stale_chains := self._stale():
            self._workers.run([self._walk(*stale_chains[0])])

    def _work(self, chain: _Chain) -> Routine:
        yield from self._walk(chain, None)
        while (busiest := max(self._chains, key=lambda each: each.spare)).spare >= _WORTH_SHARING:
            busiest.cases, rest = np.split(busiest.cases, [busiest.taken + busiest.spare // 2])
            chain = _Chain(rest)
            self._chains.insert(self._chains.index(busiest) + 1, chain)
            yield from self._walk(chain, busiest.end)

    def _stale(self) -> list[tuple[_Chain, Floats | None]]:
        """The chains not yet walked from where the tour reaches them, each with that state."""
        found: list[tuple[_Chain, Floats | None]] = []
        reached = None
        for chain in self._chains:
            if chain.start is not reached:
                found.append((chain, reached))
            reached = reached if chain.end is None else chain.end
        return found

    def _walk(self, chain: _Chain, start: Floats | None) -> Routine:
        again = chain.cases[0] in self._outputs
        # Where a task has a cost of its own, legs grow to what a worker finishes in a moment.
        longest = 1 if self._workers.here else _LONGEST_LEG
        chain.start, done, length, end = start, 0, 1, None
        while done < len(chain.cases):
            cases = chain.cases[done : done + length]
            chain.taken = done + len(cases)
            rows, start = yield Leg(self._values[cases], start)
            for case, row in zip(cases.tolist(), rows, strict=False):
                if again and _agree(row.outputs, self._outputs[case]):
                    return
                if not again or row.outputs is not None or self._outputs[case] is not None:
                    self._record(case, row)
                self._outputs[case] = row.outputs
                end = end if row.outputs is None else start
            done, length = done + len(rows), min(2 * len(rows), longest)
            chain.end = chain.end if again else end
        chain.end = end


def _agree(a: Floats | None, b: Floats | None) -> bool:
    if a is None or b is None:
        return False
    return np.allclose(a, b, rtol=_AGREEMENT, atol=_AGREEMENT**2, equal_nan=True)
