"""Predicted against measured, in the units of the data."""

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from flowsheet.errors import ModelError
from flowsheet.report.figures import panels
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.data.estimate import Estimate

_PANEL = 3.6, 3.6  # inches
_MOST_PANELS = 36
_CROWD = 300  # points, above which they are drawn small and without error bars


def parity_plot(found: "Estimate", path: str | os.PathLike[str] | None) -> Any:
    observations = found._observations
    shown = [
        (column, deviations)
        for column, deviations in zip(
            observations.columns, observations.deviations[found._rows].T, strict=True
        )
        if np.isfinite(found.measured[column.name]).any()
    ]
    if not shown:
        raise ModelError("there is nothing to plot, since the plant was solved at no row.")
    count = min(len(shown), _MOST_PANELS)
    across = count if count <= 3 else math.ceil(math.sqrt(count))
    with panels(count, across, _PANEL, path) as (figure, all_axes):
        for axes, (column, deviations) in zip(all_axes, shown, strict=False):
            unit, scale, _ = measure = column.measure
            pair = found.measured[column.name], found.predicted[column.name]
            bars = deviations / scale if observations.is_weighted else None
            _draw(axes, measure.undo(pair[0]), measure.undo(pair[1]), bars)
            suffix = "" if unit in ("", "dimensionless") else f" [{unit}]"
            axes.set_title(column.name, fontsize="medium", parse_math=False)
            axes.set_xlabel(f"measured{suffix}", parse_math=False)
            axes.set_ylabel(f"predicted{suffix}", parse_math=False)
        if count < len(shown):
            figure.suptitle(f"The first {count} of {len(shown)} measurements")
    return figure


def _draw(axes: Any, measured: Floats, predicted: Floats, deviations: Floats | None) -> None:
    is_crowded = len(measured) > _CROWD
    style = {"markersize": 2, "alpha": 0.4} if is_crowded else {"markersize": 4}
    bars = None if is_crowded else deviations
    axes.errorbar(measured, predicted, xerr=bars, fmt="o", elinewidth=0.8, **style)
    ends = [*axes.get_xlim(), *axes.get_ylim()]
    limits = min(ends), max(ends)
    axes.plot(limits, limits, color="0.5", linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits)
    axes.locator_params(nbins=5)
    axes.grid(alpha=0.25)
