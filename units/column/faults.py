"""What is wrong with a column's answer, or with specifications that have none."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.thermo import State
from units.column.mesh import Floats
from units.column.reading import (
    fed,
    given_purities,
    given_recoveries,
    is_fed,
    mesh_of,
    profile_of,
    start_of,
)
from units.column.stage import Stage
from units.column.start import Found, Start

if TYPE_CHECKING:
    from units.column.column import Column

_ALIKE = 0.05  # liquids this close in every mole fraction need only one test of stability
_NOTICEABLE = 1e-8  # of the feed, or as a mole fraction
_NEARLY_DRY = 0.01  # of the feed
_CRITICAL = "Lower the pressure, which may be above the mixture's critical point."


def in_answer(column: "Column") -> Iterator[Any]:
    """Text for a profile that meets the equations and is not physical, and values to repair it."""
    mesh = mesh_of(column)
    point = profile_of(column, mesh)
    negative = [n for n, s in column.stages.items() if s.liquid.z.value.min() < -_NOTICEABLE]
    least = _NOTICEABLE * fed(column).sum()
    idle = [n for n, stage in column.stages.items() if is_fed(column) and _outflow(stage) < least]
    if negative:
        yield f"a mole fraction on stage {negative[0]} is negative."
    elif idle:
        yield f"nothing flows through stage {idle[0]}, so its composition means nothing."
    elif point is not None and len(stages := mesh.one_phase_stages(point)):
        yield f"the liquid and the vapour on stage {stages[0]} are the same fluid. {_CRITICAL}"
    else:
        yield from _second_liquid(column) if is_fed(column) else ()
        return
    if said := list(in_specifications(column)):
        yield from (f"The cause: {text}" for text in said)
    else:
        yield from column.guess()


def _outflow(stage: Stage) -> float:
    draws = [rate for name, rate in stage.exchanges.items() if name != "duty"]
    flows = [stage.liquid.total, *draws, *([] if stage.condenses else [stage.vapor.total])]
    return sum(flow.value for flow in flows)


def _second_liquid(column: "Column") -> Iterator[str]:
    tested = np.inf
    for number, stage in column.stages.items():
        x, y = stage.liquid.z.value.clip(0), stage.equilibrium.vapor.z.value
        if abs(x - tested).max() < _ALIKE:
            continue
        tested, T = x, stage.T.value
        ln_k = np.log(np.maximum(y, 1e-300) / np.maximum(x, 1e-300))
        state = State(T, stage.P.value, x, ln_k, 0.0, stage.liquid.h.value, np.nan)
        if column.thermo.flasher.judge(state).name == "TWO_LIQUIDS":
            yield (
                f"the liquid on stage {number}, at {T:.5g} K, would split into two liquid phases, "
                "and a stage holds only one. Change the conditions or the composition."
            )
            return


def in_specifications(column: "Column") -> Iterator[str]:
    """Why it has no steady state with the feeds as they stand. Nothing if it has one."""
    if said := list(against_the_balance(column)):
        yield from said
    elif is_fed(column):
        mesh = mesh_of(column)
        start = start_of(column, mesh)
        if not (found := start.find(profile_of(column, mesh))).met:
            yield _out_of_reach(start, found)


def against_the_balance(column: "Column") -> Iterator[str]:
    """Specifications that no number of stages could meet."""
    feed, names = fed(column), column.components
    total, slack = feed.sum(), _NOTICEABLE * feed.sum()
    rates = column.product_rates
    given = [rate for rate in rates if rate.specified]
    excess = sum(rate.value for rate in given) - total
    if excess > slack or (len(given) == len(rates) and excess < -slack):
        yield (
            f"the feeds bring {total:.6g} mol/s, and the products cannot then have "
            f"{_settings(given)}. Change that, or specify a purity or distillate_to_feed instead."
        )
    for product, rate in zip(column.products, rates, strict=True):
        amount = rate.value if rate.specified else 0.0
        if product.name == "distillate" and (share := column.distillate_to_feed).specified:
            rate, amount = share, share.value * total
        for i, purity in given_purities(column, product):
            if feed[i] == 0 < purity.value:
                yield f"no feed holds {names[i]}, so it cannot have {_settings([purity])}."
            elif purity.value * amount > feed[i] + slack:
                yield (
                    f"{_settings([rate, purity])} take {purity.value * amount:.6g} mol/s of "
                    f"{names[i]}, and the feeds bring {feed[i]:.6g}. Lower one of them."
                )
        for i, recovery, whole in given_recoveries(column, product):
            if recovery.value > whole or feed[i] == 0 < recovery.value:
                yield (
                    f"the feeds bring {feed[i]:.6g} mol/s of {names[i]}, so it cannot have "
                    f"{_settings([recovery])}."
                )
    gases = [name for name in column.thermo.noncondensable if feed[names.index(name)] > slack]
    if gases and column.layout.condenser == "total" and not column.vapor_draws:
        yield f"a total condenser cannot condense {', '.join(gases)}. Write condenser='partial'."


def _out_of_reach(start: Start, found: Found) -> str:
    if found.point is None or not start.has_dew_point:
        return f"its feed does not form two phases at {start.mesh.P.mean():.5g} Pa. {_CRITICAL}"
    variables = [target.variable for target in start.wanted]
    text = f"no steady state was found with {_settings(variables) or 'these feeds'}."
    if found.nearest is not None and variables:
        reached = " and ".join(f"{t.attained(found.nearest):.6g}" for t in start.wanted)
        text += f" The nearest has {reached}."
    last = start.solver.stuck if found.nearest is None else found.nearest
    if last is not None and (dry := _dryness(start, last)):
        return f"{text} {dry}"
    if all(target.is_direct for target in start.wanted):
        return f"{text} Check that the mixture has two phases at this pressure on every stage."
    return (
        f"{text} Ask for less or add stages; an azeotrope or another component may be in the way."
    )


def _dryness(start: Start, point: Floats) -> str | None:
    no_liquid, no_vapor = start.solver.dry_stages(point, _NEARLY_DRY)
    if len(no_liquid):
        return (
            f"Almost no liquid then leaves stage {no_liquid[0]}. Give it more reflux or liquid "
            "feed, or less heat, distillate or side draw."
        )
    if len(no_vapor):
        return (
            f"Almost no vapour then leaves stage {no_vapor[-1]}. Give it more reflux or boil-up, "
            "or less vapour in a feed above that stage."
        )
    return None


def _settings(variables: list[Any]) -> str:
    return " and ".join(f"{v.path} = {v.value:.6g} {v.unit}".strip() for v in variables)
