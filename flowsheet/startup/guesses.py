"""Writes start values into a plant without touching what the user specified or gave."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.part import Part
from flowsheet.model.variable import Handle


def apply_guess(part: Part) -> None:
    """Use the part's own `guess`, if it has one."""
    if hook := part.hook("guess"):
        try:
            assign(hook() or ())
        except ModelError as error:
            named = str(error).startswith(part.path)
            raise error if named else ModelError(f"{part.path}, in guess(): {error}") from None


def repair(parts: Iterable[Part]) -> bool:
    """Move these parts off any false root that their `verify` finds. Says if there was one."""
    hooks = [hook for part in parts if (hook := part.hook("verify"))]
    pairs = [each for hook in hooks for each in hook() or () if not isinstance(each, str)]
    assign(pairs, overrule=True)
    return bool(pairs)


def assign(pairs: Iterable[Any], overrule: bool = False) -> None:
    """Apply (variable, value) pairs, each before the next is asked for.

    Fixed variables and decisions are left alone and so, unless `overrule`, are given starts.
    """
    for pair in pairs:
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], Handle)):
            raise ModelError(f"guess() and verify() yield (variable, value), not {pair!r}.")
        variable, value = pair
        where = variable._rows()
        rows = variable._part.state.table[where]
        proposed = rows.copy()
        if isinstance(value, str | dict):
            variable._change(proposed, {state.VALUE: variable._convert(value)})
        else:
            proposed[:, state.VALUE] = value
        wanted = (rows[:, state.ROLE] == state.UNKNOWN) & np.isfinite(proposed[:, state.VALUE])
        if not overrule:
            wanted &= rows[:, state.ORIGIN] != state.GIVEN
        rows[wanted, state.VALUE] = np.clip(*proposed[wanted, : state.ROLE].T)
        rows[wanted, state.ORIGIN] = state.SOLVED
