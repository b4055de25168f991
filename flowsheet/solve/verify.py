"""Lets units and streams reject a solution that meets their equations and is still wrong."""

from collections.abc import Callable
from dataclasses import replace

from flowsheet.diagnosis.steady import false_steady_state
from flowsheet.solve.answer import Answer
from flowsheet.solve.run import Run
from flowsheet.startup.guesses import assign
from solvers.outcome import Status

_REPAIRS = 4


def verified(run: Run, solve: Callable[[], Answer]) -> Answer:
    """Solve until no `verify` hook objects.

    A hook yields (variable, value) pairs to be solved from again, and text to say what is wrong.
    Text with no pair is a fault beyond repair.
    """
    for _ in range(_REPAIRS + 1):
        answer = solve()
        if answer.status is not Status.converged:
            return answer
        if remarks := false_steady_state(run.system, run.table):
            return replace(answer, status=Status.infeasible, remarks=remarks)
        repairs, hopeless = [], False
        for part, hook in run.system.hooks("verify").items():
            said = list(hook() or ())
            pairs = [each for each in said if not isinstance(each, str)]
            texts = [each for each in said if isinstance(each, str)]
            if said:
                remarks.append(f"{part.path}: {' '.join(texts) or 'the solution is a false root.'}")
            repairs += pairs
            hopeless |= bool(texts) and not pairs
        if not remarks:
            return answer
        if not repairs:
            break
        assign(repairs, overrule=True)
    status = Status.infeasible if hopeless else Status.stalled
    return replace(answer, status=status, remarks=remarks)
