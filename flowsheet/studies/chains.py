"""Shares a tour of cases among workers, with the answers that one walk along it would give.

The tour is cut into chains, which all begin at once from the plant's own state. Where a plant has
several solutions, a chain may so begin on another than the one its predecessor arrives with. Each
is therefore entered again from its predecessor's end, and solved until the two agree: as a rule
that takes one case.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flowsheet.studies.walk import Leg, Row
from flowsheet.studies.workers import Routine, Workers
from solvers.problem import Floats, Indices

_LONGEST_LEG = 256
_CHAINS_A_WORKER = 8
_SHORT_CHAIN = 40  # cases; each chain costs a start from afar and a case solved twice
_AGREEMENT = 1e-5


@dataclass
class _Chain:
    cases: Indices
    start: Floats | None = None
    end: Floats | None = None
    """The state after its last case that converged."""


class Chains:
    """`record` is given each case's number and row, and again if a better row replaces it."""

    def __init__(
        self, values: Floats, order: Indices, workers: int, record: Callable[[int, Row], None]
    ) -> None:
        self._values, self._record = values, record
        self._outputs: dict[int, Floats | None] = {}
        each = min(max(len(order) // (workers * _SHORT_CHAIN), 1), _CHAINS_A_WORKER)
        count = 1 if workers == 1 else min(workers * each, len(order))
        self._chains = [_Chain(cases) for cases in np.array_split(order, count)]

    def solve(self, workers: Workers, batched: bool) -> None:
        """`batched` cases travel several at a time, where a task has a cost of its own."""
        longest_leg = _LONGEST_LEG if batched else 1
        workers.run([self._walk(chain, None, longest_leg) for chain in self._chains])
        workers.run([self._walk(*stale, longest_leg) for stale in self._stale()])
        # What is left follows from a chain that changed throughout, and must go in order.
        while stale_chains := self._stale():
            workers.run([self._walk(*stale_chains[0], longest_leg)])

    def _stale(self) -> list[tuple[_Chain, Floats | None]]:
        """The chains not yet walked from where the tour reaches them, each with that state."""
        found, reached = [], None
        for chain in self._chains:
            if chain.start is not reached:
                found.append((chain, reached))
            reached = reached if chain.end is None else chain.end
        return found

    def _walk(self, chain: _Chain, start: Floats | None, longest_leg: int) -> Routine:
        again = chain.cases[0] in self._outputs
        chain.start, done, moved = start, 0, False
        while done < len(chain.cases):
            cases = chain.cases[done:][: min(done + 1, longest_leg) if again else longest_leg]
            rows, start = yield Leg(self._values[cases], start)
            for case, row in zip(cases.tolist(), rows, strict=False):
                if again and _agree(row.outputs, self._outputs[case]):
                    return
                if not again or row.outputs is not None or self._outputs[case] is not None:
                    self._record(case, row)
                self._outputs[case] = row.outputs
                moved |= row.outputs is not None
            done += len(rows)
        chain.end = start if moved else None


def _agree(a: Floats | None, b: Floats | None) -> bool:
    if a is None or b is None:
        return False
    return np.allclose(a, b, rtol=_AGREEMENT, atol=_AGREEMENT**2, equal_nan=True)
