"""Writes start values into a plant without touching what the user specified or gave."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.model.variable import Handle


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
