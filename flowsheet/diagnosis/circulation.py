"""What goes round a loop: a balance that closes on itself, and a component with no way out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowsheet.compile.system import System
from flowsheet.diagnosis.dependence import CANCELLED, Dependence, Tie
from flowsheet.diagnosis.layout import Layout
from flowsheet.diagnosis.names import Names
from flowsheet.diagnosis.steady import has_flows
from flowsheet.model import state
from flowsheet.model.part import Part
from solvers.problem import Floats, Indices

WAY_OUT = "Give it a way out: add a purge, or open one further."
_PILED_UP = 20.0  # times the feed
_ESCAPING = 0.9  # of the feed
_CARRIED = 0.1  # of the worst component's pile
_MOST_NAMED = 4
_ROUNDING = 1e-12
_HOLDS = 0.1  # of a unit's imbalance: with residuals below this, the unit means it


class Balance(NamedTuple):
    """A tie that sums the balances of one quantity round a loop."""

    loop: str
    quantity: str
    is_component: bool
    variables: Indices
    """The quantity in the loop's streams."""
    gain: float
    """What enters less what leaves, in the unit of the first of them; NaN if that is not known."""


def balance(dependence: Dependence, tie: Tie) -> Balance | None:
    """A stream variable is *carried* if its source's equations add to the tie what its sink's
    take away. The tie is a balance round a loop if such streams make one."""
    system = dependence.system
    layout, names, owner = Layout.of(system), Names.of(system), system.root.state.owner
    entries = dependence.jacobian[tie.rows].tocoo()
    terms = tie.weights[entries.row] * entries.data
    at_source = layout.of_row[tie.rows[entries.row]] == layout.of_variable[entries.col]
    given, net, gross = (
        np.bincount(entries.col, each, system.size)
        for each in (terms * at_source, terms, abs(terms))
    )
    carried = np.flatnonzero((abs(given) > CANCELLED * gross) & (abs(net) <= CANCELLED * gross))
    carried = carried[np.argsort(-abs(given * dependence.point.values)[carried], kind="stable")]
    in_streams = [index for index in names.shown(carried) if owner(index)[0] in layout.ends]
    loop = layout.circuit(owner(index)[0] for index in in_streams)
    if loop is None:
        return None
    components = {names.component(index) for index in in_streams} - {None}
    component = components.pop() if len(components) == 1 else None
    first = next(i for i in in_streams if not component or names.component(i))
    quantity = component or owner(first)[1]
    variables = np.array([first, *in_streams])
    return Balance(loop, quantity, bool(component), variables, -tie.gap / given[first])


def accumulations(system: System, table: Floats, residuals: Floats) -> list[tuple[float, str]]:
    """Components that a failed solve has piled up in a loop, because too little of them leaves.

    Each text comes with the ratio of the pile to its feed, the largest first.
    A gas that piles up carries vapours round with it, which are not to blame.
    """
    found = sorted(_piled_up(system, table, residuals), reverse=True)
    return [each for each in found[:_MOST_NAMED] if each[0] >= _CARRIED * found[0][0]]


def _piled_up(system: System, table: Floats, residuals: Floats) -> Iterator[tuple[float, str]]:
    layout, names = Layout.of(system), Names.of(system)
    values = table[:, state.VALUE]
    for loop in layout.loops:
        streams = [list(filter(has_flows, each)) for each in layout.streams(loop)]
        for element, component in enumerate(system.root.node.components):
            entering, within, leaving = (_flows(each, element) for each in streams)
            fed, lost = values[entering].sum(), values[leaving].sum()
            piled = values[within] > _PILED_UP * fed
            circuit = layout.circuit(s for s, full in zip(streams[1], piled, strict=True) if full)
            if not (circuit and fed > 0.0 and lost < _ESCAPING * fed):
                continue
            if _consumed(system, values, residuals, loop, element) < _ESCAPING * fed - lost:
                amounts = [names.amount(within[0], x) for x in (fed, lost, values[within].max())]
                text = (
                    f"{component} builds up in the loop {circuit}: {amounts[0]} enters and "
                    f"{amounts[1]} leaves, even with {amounts[2]} going round.\n  {WAY_OUT}"
                )
                yield values[within].max() / fed, text


def _consumed(
    system: System, values: Floats, residuals: Floats, loop: set[int], element: int
) -> float:
    """What the loop's units lose of a component while their equations for it hold."""
    layout, consumed = Layout.of(system), 0.0
    for unit in loop:
        entering, _, leaving = (
            _flows(list(filter(has_flows, each)), element) for each in layout.streams({unit})
        )
        loss = values[entering].sum() - values[leaving].sum()
        rows = np.flatnonzero((layout.of_row == unit) & (system.senses == 0))
        for flows in (entering, leaving):
            rows = rows[system.incidence[rows][:, flows].sum(axis=1) > 0]
        rounding = _ROUNDING * values[entering].sum()
        if abs(residuals[rows]).max(initial=rounding) < _HOLDS * loss:
            consumed += loss
    return consumed


def _flows(streams: list[Part], element: int) -> Indices:
    return np.array([stream.offsets["flow"] + element for stream in streams], np.intp)
